//! A random walk whose covariance follows that of the chain's recent past, as in MHadaptive.

use std::collections::VecDeque;

use crate::{Halt, Kernel, Moments, Point, ProposalScale, Random, RandomWalk, Step, Target};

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

/// Each state enters the window once and leaves it once, so an iteration's cost stays flat.
pub struct WindowedWalk {
    pub walk: RandomWalk,
    schedule: Schedule,
    iteration: u64,
    /// The window's states, end to end, and whether each was a move.
    states: VecDeque<f64>,
    moved: VecDeque<bool>,
    moves: usize,
    moments: Moments,
    leaving: Vec<f64>,
}

impl WindowedWalk {
    /// A window with no move in this many states shows that the steps are far too long.
    const STUCK: usize = 50;

    pub fn new(scale: ProposalScale, schedule: Schedule) -> Self {
        Self {
            moments: Moments::new(scale.dimension()),
            leaving: vec![0.0; scale.dimension()],
            walk: RandomWalk::new(scale),
            schedule,
            iteration: 0,
            states: VecDeque::new(),
            moved: VecDeque::new(),
            moves: 0,
        }
    }

    fn adapt(&mut self) {
        let dimension = self.leaving.len();
        let first = ((self.schedule.forget * self.iteration as f64) as u64).max(1);
        while self.moved.len() as u64 > self.iteration - first + 1 {
            self.leaving.clear();
            self.leaving.extend(self.states.drain(..dimension));
            self.moments.remove(&self.leaving);
            self.moves -= usize::from(self.moved.pop_front() == Some(true));
        }
        if self.moments.is_worn() {
            self.moments.clear();
            let states = self.states.make_contiguous().chunks_exact(dimension);
            states.for_each(|state| self.moments.add(state));
        }
        // Fewer moves span only a subspace, though rounding may let a factor be found.
        if self.moves > dimension {
            if let Some(scale) = ProposalScale::from_covariance(self.moments.covariance()) {
                self.walk.scale = scale;
            }
        } else if self.moves == 0 && self.moved.len() >= Self::STUCK {
            self.walk.scale.stretch(0.5);
        }
    }
}

impl<T: Target> Kernel<T> for WindowedWalk {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Step, Halt> {
        let step = self.walk.step(point, target, random)?;
        self.iteration += 1;
        let Schedule { after, every, before, .. } = self.schedule;
        if (self.iteration as f64) < before {
            self.states.extend(&point.position);
            self.moved.push_back(step.accepted);
            self.moves += usize::from(step.accepted);
            self.moments.add(&point.position);
            if self.iteration as f64 > after && self.iteration % every == 0 {
                self.adapt();
            }
        }
        Ok(step)
    }
}
