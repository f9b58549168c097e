//! An initial value problem, solved at its output times.

use super::crossing::Signal;
use super::integrator::Integrator;
use super::step::{Failure, System, Watch};
use super::tolerance::Limits;

/// The derivative as a function of the time, the states and some fixed parameters.
pub trait RightSide {
    /// NaN wherever there is none.
    fn derivative(&mut self, time: f64, state: &[f64], out: &mut [f64]) -> Result<(), Failure>;
    /// The gradient of `weights . derivative`, in the states and then the parameters.
    fn pull_back(&mut self, time: f64, state: &[f64], weights: &[f64]) -> Result<&[f64], Failure>;

    fn watch(&self) -> Watch {
        Watch::States
    }

    /// The switching functions that depend on the state.
    fn signals(&mut self, _time: f64, _: &[f64], _: &mut Vec<Signal>) -> Result<(), Failure> {
        Ok(())
    }
}

pub struct Problem<'a> {
    pub start: &'a [f64],
    /// Finite, and in order.
    pub times: &'a [f64],
    /// Where the derivative may jump, bend or peak, in order.
    pub breaks: &'a [f64],
    pub limits: &'a Limits,
}

struct Forward<'a, F> {
    right_side: &'a mut F,
    states: usize,
}

impl<F: RightSide> System for Forward<'_, F> {
    const IS_TRANSPOSED: bool = true;

    fn coupled(&self) -> usize {
        self.states
    }

    #[inline]
    fn derivative(&mut self, time: f64, state: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.right_side.derivative(time, state, out)
    }

    fn product(&mut self, time: f64, state: &[f64], vector: &[f64]) -> Result<&[f64], Failure> {
        Ok(&self.right_side.pull_back(time, state, vector)?[..self.states])
    }

    fn watch(&self) -> Watch {
        self.right_side.watch()
    }

    fn signals(&mut self, time: f64, state: &[f64], out: &mut Vec<Signal>) -> Result<(), Failure> {
        self.right_side.signals(time, state, out)
    }
}

impl Problem<'_> {
    /// Fills a matrix with a row for each time: with NaN for those that it fails to reach.
    /// `observe` sees each step, and sees the first time again if the solve starts over.
    pub fn solve(
        &self,
        right_side: &mut impl RightSide,
        integrator: &mut Integrator,
        out: &mut [f64],
        mut observe: impl FnMut(&Integrator) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        integrator
            .with_fallback(|integrator| self.attempt(right_side, integrator, out, &mut observe))
    }

    fn attempt(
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
        let breaks = self.breaks.iter().filter(|&&time| first < time && time < last);
        let solved = breaks.chain([&last]).try_for_each(|&end| {
            // A step that a break cuts short is not held against the solve.
            steps -= f64::from(end < last);
            integrator.advance(&mut system, self.limits, end, times, |integrator, reached| {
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
            })
        });
        if solved == Err(Failure::Stalled) {
            out.chunks_mut(rows).for_each(|column| column[row..].fill(f64::NAN));
            if integrator.runs_away(&mut system)? {
                return Err(Failure::Diverged);
            }
        }
        solved
    }
}
