//! Metropolis moves of many integers for one evaluation. Those of one *colour* share no term, so
//! each is judged by its own terms while all of them move (Gonzalez et al. 2011).

use std::sync::Arc;

use super::terms::Terms;
use crate::machine::{Machine, Unfinished};

/// A new value for an integer.
#[derive(Clone, Copy, Debug)]
pub struct Proposal {
    pub value: f64,
    /// It is accepted if the log density changes by more than this.
    pub threshold: f64,
}

/// Clone it for each thread.
#[derive(Clone)]
pub struct Sweep {
    terms: Arc<Terms>,
    machine: Machine,
    /// The integers of each colour, and the factors of each integer.
    colours: Arc<[Vec<usize>]>,
    factors: Arc<[Vec<usize>]>,
}

impl Sweep {
    /// `None` if there would be too many colours for any gain.
    pub fn of(terms: Arc<Terms>, joint: &Machine) -> Option<Self> {
        let count = terms.integers.len();
        let mut factors = vec![Vec::new(); count];
        for (factor, members) in terms.factors.iter().enumerate() {
            members.iter().for_each(|&integer| factors[integer as usize].push(factor));
        }
        let (mut colours, mut colour_of) = (Vec::<Vec<usize>>::new(), vec![usize::MAX; count]);
        for integer in 0..count {
            let neighbours = factors[integer].iter().flat_map(|&factor| &terms.factors[factor]);
            let taken: Vec<usize> = neighbours.map(|&other| colour_of[other as usize]).collect();
            colour_of[integer] = (0..).find(|colour| !taken.contains(colour))?;
            colours.resize(colours.len().max(colour_of[integer] + 1), Vec::new());
            colours[colour_of[integer]].push(integer);
        }
        let pipeline = joint.pipeline();
        // The terms as they stand, and the whole density afterwards, take one evaluation each.
        ((colours.len() + 2) * pipeline.tuning.integers.integers_per_colour <= count)
            .then_some(())?;
        let machine = pipeline.machine(terms.program.clone())?;
        Some(Self { terms, machine, colours: colours.into(), factors: factors.into() })
    }

    fn factors_at(
        &mut self,
        point: &[f64],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<Vec<f64>, Unfinished> {
        let mut factors = vec![0.0; self.terms.factors.len()];
        self.machine.run(point, go_on)?;
        self.terms.add_up(self.machine.result(0), &mut factors);
        Ok(factors)
    }

    /// Changes the integers of `point` whose proposals are accepted. There is one for each, in the
    /// order that they were given in. It says whether it was not interrupted.
    pub fn run(
        &mut self,
        point: &mut [f64],
        proposals: &[Proposal],
        go_on: &mut dyn FnMut() -> bool,
    ) -> bool {
        !matches!(self.move_all(point, proposals, go_on), Err(Unfinished::Interrupted))
    }

    fn move_all(
        &mut self,
        point: &mut [f64],
        proposals: &[Proposal],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Unfinished> {
        let (mut current, terms) = (self.factors_at(point, go_on)?, self.terms.clone());
        for colour in self.colours.clone().iter() {
            let mut moved = point.to_vec();
            colour.iter().for_each(|&own| moved[terms.integers[own].column] = proposals[own].value);
            let proposed = self.factors_at(&moved, go_on)?;
            for &integer in colour {
                let (own, column) = (&self.factors[integer], terms.integers[integer].column);
                let change: f64 =
                    own.iter().map(|&factor| proposed[factor] - current[factor]).sum();
                if change > proposals[integer].threshold {
                    point[column] = moved[column];
                    own.iter().for_each(|&factor| current[factor] = proposed[factor]);
                }
            }
        }
        Ok(())
    }
}
