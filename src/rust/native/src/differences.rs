//! The derivative of a call to R, by forward differences. If each result depends on just one
//! element of an argument, one call moves all its elements at once (Curtis, Powell and Reid 1974).

use std::ops::Range;
use std::sync::Arc;

use crate::maths::chain;
use crate::outside::{Callee, Unanswered};

/// A relative step. It is longer than the root of the rounding error, since compiled code is often
/// accurate only to a tolerance of its own.
const STEP: f64 = 1e-6;
/// The relative step that shows which results an element reaches.
const TRIAL_STEP: f64 = 1e-3;
/// A smaller argument takes the step of this size.
const LEAST_SIZE: f64 = 1e-2;

/// Elements of the input that one call moves together.
struct Direction {
    inputs: Range<usize>,
    /// For each result, which of those elements it depends on. Empty if there is only one.
    owners: Vec<u32>,
}

/// A call to R in a program.
pub struct CallSite {
    pub callee: Arc<dyn Callee>,
    pub results: usize,
    directions: Vec<Direction>,
}

fn moved(x: f64, step: f64) -> f64 {
    x + step * x.abs().max(LEAST_SIZE)
}

impl CallSite {
    /// One that is never differentiated.
    pub fn plain(callee: Arc<dyn Callee>, results: usize) -> Self {
        Self { callee, results, directions: Vec::new() }
    }

    /// Tries the call around `input`, whose `arguments` are those parts of it. `None` if its
    /// derivative would take more than `most` calls, or if its value depends on earlier calls: NUTS
    /// is exact only with a gradient that depends on the position alone.
    pub fn survey(
        self,
        input: &[f64],
        arguments: &[Range<usize>],
        most: usize,
    ) -> Result<Option<Self>, Unanswered> {
        let bits = || {
            let mut value = vec![0.0; self.results];
            self.callee.call(input, &mut value)?;
            Ok(value.into_iter().map(f64::to_bits).collect::<Vec<_>>())
        };
        let (first, mut directions) = (bits()?, Vec::new());
        for inputs in arguments.iter().cloned() {
            match self.owners(input, &inputs)? {
                Some(owners) => directions.push(Direction { inputs, owners }),
                None => directions
                    .extend(inputs.map(|at| Direction { inputs: at..at + 1, owners: Vec::new() })),
            }
            if directions.len() > most {
                return Ok(None);
            }
        }
        let site = Self { directions, callee: self.callee.clone(), ..self };
        // The derivative's own calls come between the two.
        let (zeros, mut adjoint) = (vec![0.0; self.results], input.to_vec());
        site.adjoint([input, &zeros, &zeros], &mut adjoint)?;
        Ok((bits()? == first).then_some(site))
    }

    /// The calls that a derivative takes.
    pub fn directions(&self) -> usize {
        self.directions.len()
    }

    /// Finds each result's one element a bit at a time, by moving the elements whose number has the
    /// bit, and then those that lack it. `None` if a result moves with both.
    fn owners(&self, input: &[f64], inputs: &Range<usize>) -> Result<Option<Vec<u32>>, Unanswered> {
        let count = inputs.len() as u32;
        if count < 2 {
            return Ok(None);
        }
        // A start is often all zeros, at which a product hides what it depends on.
        let irregular =
            |(place, &x): (usize, &f64)| moved(x, TRIAL_STEP * (2.0 + (place as f64).sin()));
        let centre: Vec<f64> = input.iter().enumerate().map(irregular).collect();
        let value_at = |is_moved: &dyn Fn(u32) -> bool| {
            let (mut point, mut value) = (centre.clone(), vec![0.0; self.results]);
            for (_, x) in (0..).zip(&mut point[inputs.clone()]).filter(|&(own, _)| is_moved(own)) {
                *x = moved(*x, TRIAL_STEP);
            }
            self.callee.call(&point, &mut value).map(|()| value)
        };
        let (unmoved, mut owners) = (value_at(&|_| false)?, vec![None; self.results]);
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
    pub fn adjoint(
        &self,
        [input, value, g]: [&[f64]; 3],
        out: &mut [f64],
    ) -> Result<(), Unanswered> {
        let (mut point, mut changed) = (input.to_vec(), vec![0.0; self.results]);
        out.fill(0.0);
        for Direction { inputs, owners } in &self.directions {
            inputs.clone().for_each(|at| point[at] = moved(input[at], STEP));
            self.callee.call(&point, &mut changed)?;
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
    }

    /// Of five results, from a vector of five and a number.
    fn surveyed(formula: Formula, most: usize) -> Option<CallSite> {
        CallSite::plain(Arc::new(formula), 5).survey(&[0.0; 6], &[0..5, 5..6], most).unwrap()
    }

    #[test]
    fn an_element_wise_argument_takes_one_call_in_any_order() {
        let site = surveyed(Formula(|x, place| x[4 - place].powi(2) * x[5]), 2).unwrap();
        let (input, mut value, mut found) = ([1.0, 2.0, 3.0, 4.0, 5.0, 0.5], [0.0; 5], [0.0; 6]);
        site.callee.call(&input, &mut value).unwrap();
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
