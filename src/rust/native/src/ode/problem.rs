//! An initial value problem, solved at its output times.

use super::integrator::{Integrator, Limits};
use super::step::{Failure, System};
use crate::limits::MOST_STATES;

/// The derivative as a function of the time, the states and some fixed parameters.
pub trait RightSide {
    /// NaN wherever there is none.
    fn derivative(&mut self, time: f64, state: &[f64], out: &mut [f64]) -> Result<(), Failure>;
    /// The gradient of `weights . derivative`, in the states and then the parameters.
    fn pull_back(&mut self, time: f64, state: &[f64], weights: &[f64]) -> Result<&[f64], Failure>;
}

pub struct Problem<'a> {
    pub start: &'a [f64],
    /// Finite, and in order.
    pub times: &'a [f64],
    /// Where the derivative may jump or bend, in order.
    pub breaks: &'a [f64],
    pub limits: &'a Limits,
}

struct Forward<'a, F> {
    right_side: &'a mut F,
    states: usize,
}

impl<F: RightSide> System for Forward<'_, F> {
    fn coupled(&self) -> usize {
        self.states
    }

    #[inline]
    fn derivative(&mut self, time: f64, state: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.right_side.derivative(time, state, out)
    }

    fn jacobian(&mut self, time: f64, state: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        for_each_unit(self.states, |row, unit| {
            let slopes = self.right_side.pull_back(time, state, unit)?;
            out[row..]
                .iter_mut()
                .step_by(self.states)
                .zip(slopes)
                .for_each(|(to, from)| *to = *from);
            Ok(())
        })
    }
}

/// Visits each unit vector of that length, with its number.
pub fn for_each_unit(
    length: usize,
    mut visit: impl FnMut(usize, &[f64]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut line = [0.0; 2 * MOST_STATES];
    line[MOST_STATES] = 1.0;
    (0..length).try_for_each(|place| visit(place, &line[MOST_STATES - place..][..length]))
}

impl Problem<'_> {
    /// Fills a matrix with a row for each time. `observe` sees each step.
    pub fn solve(
        &self,
        right_side: &mut impl RightSide,
        integrator: &mut Integrator,
        out: &mut [f64],
        mut observe: impl FnMut(&Integrator) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (times, rows) = (self.times, self.times.len());
        let (first, last) = (times[0], times[rows - 1]);
        let mut row = times.partition_point(|&time| time == first);
        for (column, &start) in out.chunks_mut(rows).zip(self.start) {
            column[..row].fill(start);
        }
        let (mut system, mut steps) = (Forward { right_side, states: self.start.len() }, 0.0);
        integrator.start(first, self.start.iter().copied(), last);
        for &end in self.breaks.iter().filter(|&&time| first < time && time < last).chain([&last]) {
            integrator.advance(&mut system, self.limits, end, |integrator, reached| {
                let passed = times[row..].iter().take_while(|&&time| time <= reached).count();
                if passed > 0 {
                    let (start, size) = integrator.step();
                    for (column, path) in out.chunks_mut(rows).zip(integrator.dense()) {
                        for (to, time) in column[row..row + passed].iter_mut().zip(&times[row..]) {
                            *to = path.at((time - start) / size);
                        }
                    }
                }
                (row, steps) = (row + passed, if passed > 0 { 0.0 } else { steps + 1.0 });
                if steps > self.limits.most_steps {
                    Err(Failure::Stalled)
                } else {
                    observe(integrator)
                }
            })?;
        }
        Ok(())
    }
}
