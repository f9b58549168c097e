//! A random walk whose covariance follows that of the chain's recent past, as in MHadaptive.

use std::cell::Cell;
use std::collections::VecDeque;

use crate::core::{Halt, Moments, Point, Random, Step, Transition};
use crate::density::Density;
use crate::metropolis::{ProposalScale, RandomWalk};

/// The covariance is renewed at each multiple of `every` that lies between `after` and `before`.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub after: f64,
    pub every: u64,
    /// At iteration `i`, the window is the states from iteration `forget * i` on.
    pub forget: f64,
    pub before: f64,
}

impl Schedule {
    pub const NEVER: Self = Self { after: 0.0, every: 1, forget: 0.0, before: 0.0 };
}

/// The states that the window may still need. Those that the run keeps are read from its output.
struct History<'a> {
    /// A column-major matrix of the states from iteration `first_kept` on. A row is written
    /// after its iteration's step.
    kept: &'a [Cell<f64>],
    first_kept: u64,
    /// The states of the burn-in from iteration `oldest` on, end to end.
    early: VecDeque<f64>,
    oldest: u64,
}

impl History<'_> {
    fn read(&self, iteration: u64, state: &mut [f64]) {
        let dimension = state.len();
        if iteration < self.first_kept {
            let values = self.early.range((iteration - self.oldest) as usize * dimension..);
            state.iter_mut().zip(values).for_each(|(value, early)| *value = *early);
        } else {
            let row = &self.kept[(iteration - self.first_kept) as usize..];
            let cells = row.iter().step_by(self.kept.len() / dimension);
            state.iter_mut().zip(cells).for_each(|(value, cell)| *value = cell.get());
        }
    }

    /// Reads the oldest state for the last time.
    fn take_oldest(&mut self, state: &mut [f64]) {
        self.read(self.oldest, state);
        if self.oldest < self.first_kept {
            self.early.drain(..state.len());
        }
        self.oldest += 1;
    }
}

/// Each state enters the window once and leaves it once, so an iteration's cost stays flat.
pub struct WindowedWalk<'a> {
    pub walk: RandomWalk,
    schedule: Schedule,
    iteration: u64,
    history: History<'a>,
    /// The iterations of the latest moves, up to one more than there are parameters.
    latest_moves: VecDeque<u64>,
    moments: Moments,
    state: Vec<f64>,
}

impl<'a> WindowedWalk<'a> {
    /// A window with no move in this many states shows that the steps are far too long.
    const STUCK: u64 = 50;

    /// Unless the schedule is [`Schedule::NEVER`], the recorder must write every state from
    /// iteration `first_kept` on to the rows of `kept`, a column-major matrix.
    pub fn new(
        scale: ProposalScale,
        schedule: Schedule,
        kept: &'a [Cell<f64>],
        first_kept: u64,
    ) -> Self {
        Self {
            moments: Moments::new(scale.dimension()),
            state: vec![0.0; scale.dimension()],
            walk: RandomWalk::new(scale),
            schedule,
            iteration: 0,
            history: History { kept, first_kept, early: VecDeque::new(), oldest: 1 },
            latest_moves: VecDeque::new(),
        }
    }

    fn observe(&mut self, position: &[f64], moved: bool) {
        if self.iteration < self.history.first_kept {
            self.history.early.extend(position);
        }
        if moved {
            self.latest_moves.truncate(position.len());
            self.latest_moves.push_front(self.iteration);
        }
        self.moments.add(position);
    }

    fn adapt(&mut self, position: &[f64]) {
        let first = ((self.schedule.forget * self.iteration as f64) as u64).max(1);
        while self.history.oldest < first {
            self.history.take_oldest(&mut self.state);
            self.moments.remove(&self.state);
        }
        if self.moments.is_worn() {
            self.moments.clear();
            for iteration in first..self.iteration {
                self.history.read(iteration, &mut self.state);
                self.moments.add(&self.state);
            }
            self.moments.add(position);
        }
        let moves = self.latest_moves.partition_point(|&iteration| iteration >= first);
        // Fewer moves span only a subspace, though rounding may let a factor be found.
        if moves > position.len() {
            if let Some(scale) = ProposalScale::from_covariance(self.moments.covariance()) {
                self.walk.scale = scale;
            }
        } else if moves == 0 && self.moments.count() >= Self::STUCK {
            self.walk.scale.stretch(0.5);
        }
    }
}

impl<T: Density> Step<T> for WindowedWalk<'_> {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let step = self.walk.step(point, target, random)?;
        self.iteration += 1;
        let Schedule { after, every, before, .. } = self.schedule;
        if (self.iteration as f64) < before {
            self.observe(&point.position, step.accepted);
            if self.iteration as f64 > after && self.iteration % every == 0 {
                self.adapt(&point.position);
            }
        }
        Ok(step)
    }
}
