//! The kernel for slow models. `docs/emulator.md` has the formulae.
//!
//! Warm-up fits a [`Surrogate`](surrogate::Surrogate) to the outputs of the costly model. Sampling
//! runs a Markov chain on the emulated posterior, evaluates the true density at its states, and
//! holds each for a time in proportion to its importance weight (Andral, Douc, Marival and Robert
//! 2024). The states keep their order, so an emulated chain that mixes poorly shows in the draws.
//!
//! The model's runs are made in batches, which [`Emulation`] plans. This kernel only walks through
//! their results.

mod batch;
mod chart;
mod design;
mod emulation;
mod exact;
mod instrumental;
mod moves;
mod outputs;
mod process;
mod reml;
mod stored;
mod surrogate;
mod tempering;
mod training;

pub use batch::Request;
pub use emulation::{Emulation, Outcome};
pub use stored::StoredEmulation;

use crate::adapt::{Goal, Kernel, Settings, Traits};
use crate::chains::{Budget, Chains, Chunk};
use crate::core::{Halt, Mirror, Point, Random, Step, Tally, Transition, options};

options! {
    "emulator" {
        /// The iterations that a run of the model is worth, on average. With 1, rounding the
        /// holding times to whole iterations would waste a sixth of the runs.
        iterations_per_run: f64 = 2.0,
        /// Sampling gives up after this many runs for each effective draw.
        most_runs_per_draw: f64 = 20.0,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Emulator;

/// A state of the emulated chain, with its true density.
#[derive(Clone, Debug, PartialEq)]
pub struct Visit {
    pub point: Point,
    /// How long the chain holds it, in iterations.
    pub duration: f64,
}

/// The states that one chain has yet to visit.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Queue {
    pub visits: Vec<Visit>,
    /// How much longer the chain holds its present state.
    pub left: f64,
}

impl Queue {
    /// How many iterations it can supply, up to `most`.
    pub fn iterations(&self, most: u64) -> u64 {
        let (mut left, mut visits) = (self.left, self.visits.iter());
        for iteration in 0..most {
            left -= 1.0;
            while left < 0.0 {
                let Some(visit) = visits.next() else { return iteration };
                left += visit.duration;
            }
        }
        most
    }
}

struct Walk<'a> {
    queue: &'a mut Queue,
    /// Counts the iterations that move.
    tally: &'a mut Tally,
}

impl<T> Step<T> for Walk<'_> {
    fn step(
        &mut self,
        point: &mut Point,
        _: &mut T,
        _: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let (Queue { visits, left }, mut accepted) = (&mut *self.queue, false);
        *left -= 1.0;
        while *left < 0.0 && !visits.is_empty() {
            let visit = visits.remove(0);
            *left += visit.duration;
            (*point, accepted) = (visit.point, true);
        }
        self.tally.count(accepted);
        Ok(Transition { accepted, log_ratio: 0.0 })
    }
}

impl Mirror<Emulator> for () {
    fn of(_: &Emulator) -> Self {}

    fn restore(self) -> Emulator {
        Emulator
    }
}

impl Kernel for Emulator {
    type Tuning = Queue;
    type Stored = ();
    type StoredTuning = stored::StoredQueue;

    // Bounds are mapped as the adaptive kernel maps them, which may take over.
    const TRAITS: Traits =
        Traits { maps_bounds: true, most_parameters: Some(100), ..Traits::METROPOLIS };

    fn new(_: &Settings) -> Self {
        Self
    }

    fn budget(&self, size: usize) -> Budget {
        let per_draw = OPTIONS.most_runs_per_draw * OPTIONS.iterations_per_run;
        Budget { per_draw, ..Budget::of_random_walk(size) }
    }

    fn scaled_jointly(&self, _: usize) -> Option<usize> {
        None
    }

    fn begin(&mut self, _: &Chains, _: &[f64]) -> Queue {
        Queue::default()
    }

    fn goal(&self, chains: &Chains) -> Goal {
        Goal::alone(Goal::least_ess(), chains)
    }

    fn advance(&self, queue: &mut Queue, tallies: &mut [Tally], chunk: Chunk) -> Result<(), Halt> {
        chunk.run_alone(Walk { queue, tally: &mut tallies[0] })
    }

    fn is_sound(&self, queue: &Queue, size: usize) -> bool {
        queue.visits.iter().all(|visit| visit.point.position.len() == size)
    }
}
