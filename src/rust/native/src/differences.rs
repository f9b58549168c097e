//! The derivative of a call to R, by forward differences. If each result depends on just one
//! element of an argument, one call moves all its elements at once (Curtis, Powell and Reid 1974).

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::maths::chain;
use crate::outside::{Callee, Unanswered};
use crate::tuning::options;

options! { DifferenceOptions "differences" {
    /// A relative step. It is longer than the root of the rounding error, since compiled code is
    /// often accurate only to a tolerance of its own.
    step: f64 = 1e-6,
    /// The relative step that shows which results an element reaches.
    trial_step: f64 = 1e-3,
    /// A smaller argument takes the step of this size.
    least_size: f64 = 1e-2,
    /// A gradient may take `parameters / parameters_per_call` calls to R. A random walk needs about
    /// as many evaluations for each draw as there are parameters.
    parameters_per_call: usize = 10,
}}

/// Elements of the input that one call moves together.
struct Direction {
    inputs: Range<usize>,
    /// For each result, which of those elements it depends on. Empty if there is only one.
    owners: Vec<u32>,
}

/// A call to R as it was made at the starting point.
pub struct Trial {
    pub callee: Arc<dyn Callee>,
    /// The number by which the host knows it.
    pub number: usize,
    pub input: Vec<f64>,
    pub value: Vec<f64>,
}

/// A call to R in a program.
pub struct CallSite {
    pub trial: Trial,
    /// The part of the input that each vector among the arguments takes.
    arguments: Vec<Range<usize>>,
    options: DifferenceOptions,
    /// Set by a survey that succeeds.
    directions: OnceLock<Vec<Direction>>,
}

impl CallSite {
    pub fn new(trial: Trial, arguments: Vec<Range<usize>>, options: DifferenceOptions) -> Self {
        Self { trial, arguments, options, directions: OnceLock::new() }
    }

    pub fn inputs(&self) -> usize {
        self.trial.input.len()
    }

    pub fn results(&self) -> usize {
        self.trial.value.len()
    }

    fn moved(&self, x: f64, step: f64) -> f64 {
        x + step * x.abs().max(self.options.least_size)
    }

    /// Tries the call around the start, and says whether it has a derivative. It has none if that
    /// would take more than `most` calls, or if its value depends on earlier calls: NUTS is exact
    /// only with a gradient that depends on the position alone.
    pub(crate) fn survey(&self, most: usize) -> Result<bool, Unanswered> {
        let (Trial { callee, input, value, .. }, mut directions) = (&self.trial, Vec::new());
        if self.directions.get().is_some() {
            return Ok(true);
        }
        for inputs in self.arguments.iter().filter(|_| !value.is_empty()).cloned() {
            if directions.len() >= most {
                return Ok(false);
            }
            match self.owners(input, &inputs)? {
                Some(owners) => directions.push(Direction { inputs, owners }),
                None => directions
                    .extend(inputs.map(|at| Direction { inputs: at..at + 1, owners: Vec::new() })),
            }
        }
        if directions.len() > most {
            return Ok(false);
        }
        let (mut again, mut adjoint) = (value.clone(), input.clone());
        if !value.is_empty() {
            // The derivative's own calls come between the two.
            self.differences(&directions, [input, value, value], &mut adjoint)?;
            callee.probe(input, &mut again)?;
        }
        let is_repeated = again.iter().zip(value).all(|(a, b)| a == b || a.is_nan() && b.is_nan());
        Ok(is_repeated && self.directions.set(directions).is_ok())
    }

    /// The calls that a derivative takes.
    pub(crate) fn directions(&self) -> usize {
        self.directions.get().map_or(0, Vec::len)
    }

    /// Finds each result's one element a bit at a time, by moving the elements whose number has the
    /// bit, and then those that lack it. `None` if a result moves with both.
    fn owners(&self, input: &[f64], inputs: &Range<usize>) -> Result<Option<Vec<u32>>, Unanswered> {
        let count = inputs.len() as u32;
        if count < 2 {
            return Ok(None);
        }
        // A start is often all zeros, at which a product hides what it depends on.
        let step = self.options.trial_step;
        let irregular =
            |(place, &x): (usize, &f64)| self.moved(x, step * (2.0 + (place as f64).sin()));
        let centre: Vec<f64> = input.iter().enumerate().map(irregular).collect();
        let value_at = |is_moved: &dyn Fn(u32) -> bool| {
            let (mut point, mut value) = (centre.clone(), vec![0.0; self.results()]);
            for (_, x) in (0..).zip(&mut point[inputs.clone()]).filter(|&(own, _)| is_moved(own)) {
                *x = self.moved(*x, step);
            }
            self.trial.callee.probe(&point, &mut value).map(|()| value)
        };
        let (unmoved, mut owners) = (value_at(&|_| false)?, vec![None; self.results()]);
        for bit in (0..=(count - 1).ilog2()).map(|place| 1 << place) {
            let (with, without) =
                (value_at(&|own| own & bit != 0)?, value_at(&|own| own & bit == 0)?);
            for (place, owner) in owners.iter_mut().enumerate() {
                let differs = |value: &[f64]| value[place].to_bits() != unmoved[place].to_bits();
                match (differs(&with), differs(&without)) {
                    (true, true) => return Ok(None),
                    (true, false) => *owner.get_or_insert(0) |= bit,
                    (false, true) => _ = owner.get_or_insert(0),
                    (false, false) => {}
                }
            }
        }
        // A result that is flat here is taken to follow R's recycling.
        let owner = |(place, owner): (u32, Option<u32>)| {
            Some(owner.unwrap_or(place % count)).filter(|&own| own < count)
        };
        Ok((0..).zip(owners).map(owner).collect())
    }

    /// Fills `out` with the adjoint of `input`, where `g` is that of the `value` there.
    pub(crate) fn adjoint(&self, at: [&[f64]; 3], out: &mut [f64]) -> Result<(), Unanswered> {
        self.differences(self.directions.get().ok_or(Unanswered::Unusual)?, at, out)
    }

    fn differences(
        &self,
        directions: &[Direction],
        [input, value, g]: [&[f64]; 3],
        out: &mut [f64],
    ) -> Result<(), Unanswered> {
        let (mut point, mut changed) = (input.to_vec(), vec![0.0; self.results()]);
        out.fill(0.0);
        for Direction { inputs, owners } in directions {
            inputs.clone().for_each(|at| point[at] = self.moved(input[at], self.options.step));
            self.trial.callee.probe(&point, &mut changed)?;
            for (place, &adjoint) in g.iter().enumerate() {
                let at = inputs.start + owners.get(place).map_or(0, |&own| own as usize);
                out[at] +=
                    chain(adjoint, (changed[place] - value[place]) / (point[at] - input[at]));
            }
            point[inputs.clone()].copy_from_slice(&input[inputs.clone()]);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Formula(fn(&[f64], usize) -> f64);

    impl Callee for Formula {
        fn call(&self, input: &[f64], out: &mut [f64]) -> Result<(), Unanswered> {
            let Self(formula) = self;
            out.iter_mut().enumerate().for_each(|(place, y)| *y = formula(input, place));
            Ok(())
        }

        fn probe(&self, input: &[f64], out: &mut [f64]) -> Result<(), Unanswered> {
            self.call(input, out)
        }
    }

    /// Of five results, from a vector of five and a number.
    fn surveyed(formula: Formula, most: usize) -> Option<CallSite> {
        let trial = Trial {
            callee: Arc::new(formula),
            number: 0,
            input: vec![0.0; 6],
            value: vec![0.0; 5],
        };
        let site = CallSite::new(trial, vec![0..5, 5..6], DifferenceOptions::default());
        site.survey(most).unwrap().then_some(site)
    }

    #[test]
    fn an_element_wise_argument_takes_one_call_in_any_order() {
        let site = surveyed(Formula(|x, place| x[4 - place].powi(2) * x[5]), 2).unwrap();
        let (input, mut value, mut found) = ([1.0, 2.0, 3.0, 4.0, 5.0, 0.5], [0.0; 5], [0.0; 6]);
        site.trial.callee.call(&input, &mut value).unwrap();
        site.adjoint([&input, &value, &[1.0, 0.0, 0.0, 0.0, 10.0]], &mut found).unwrap();
        let wanted = [10.0, 0.0, 0.0, 0.0, 5.0, 35.0];
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-4), "{found:?}");
    }

    #[test]
    fn any_other_takes_one_for_each_element() {
        let running = || Formula(|x, place| x[..=place].iter().sum());
        assert_eq!(surveyed(running(), 6).map(|site| site.directions()), Some(6));
        assert!(surveyed(running(), 5).is_none());
    }
}
