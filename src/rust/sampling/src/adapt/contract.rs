//! What a kernel of `ironwalk()` must provide. The run knows no more of it than this.

use std::fmt::Debug;

use crate::adapt::{Goal, NextWindow, Update};
use crate::chains::{Budget, Chains, Chunk, Mixing};
use crate::core::{Halt, Mirror, Tally};

/// The user's settings for a kernel, by name. A flag is 0 or 1.
#[derive(Clone, Debug, Default)]
pub struct Settings(pub Vec<(String, f64)>);

impl Settings {
    pub fn number(&self, name: &str) -> Option<f64> {
        self.0.iter().find(|setting| setting.0 == name).map(|setting| setting.1)
    }

    pub fn flag(&self, name: &str) -> bool {
        self.number(name).is_some_and(|value| value != 0.0)
    }
}

/// A kernel with its warm-up. `Self` is what all chains share, and changes only when they meet.
pub trait Kernel: Clone + Debug + Sync {
    /// What each chain keeps for itself. It may adapt only during warm-up.
    type Tuning: Clone + Debug + Send;
    type Stored: Mirror<Self>;
    type StoredTuning: Mirror<Self::Tuning>;

    /// Whether the chains move on a scale without bounds. If not, the bounds are walls.
    const MAPS_BOUNDS: bool = false;
    /// Whether it moves the coordinates of whole numbers too, which have moves of their own.
    const MOVES_WHOLES: bool = true;
    /// Whether [`Self::restart`] can learn from sampling that went badly.
    const RESTARTS: bool = false;
    /// Whether it can be made to jump between modes. Its step must then be reversible and implement
    /// [`resume_at`](crate::core::Step::resume_at), and [`Self::begin`] must forget all that it has
    /// learnt.
    const JUMPS: bool = false;
    /// What its step [reports](crate::core::Step::report) during sampling, to be kept with each draw.
    const STATISTICS: &[&str] = &[];

    fn new(settings: &Settings) -> Self;

    /// How many numbers its step reports during warm-up, to be kept with each row, if it moves
    /// `size` coordinates.
    fn warmup_report(&self, _size: usize) -> usize {
        0
    }

    /// How many things each chain counts. The counts begin afresh with each window of warm-up.
    fn tallies(&self, _size: usize) -> usize {
        1
    }

    /// The acceptance rates to show, from the tallies of all chains.
    fn acceptance(&self, tallies: &[Tally]) -> Vec<f64> {
        vec![Tally::pooled_rate(tallies.iter().copied())]
    }

    /// Other figures to show, by name.
    fn counts(&self, _tallies: &[Tally]) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    fn budget(&self, size: usize) -> Budget {
        Budget::of_random_walk(size)
    }

    /// How many parameters a step moves at once, if warm-up should open with a search for their
    /// scales.
    fn scaled_jointly(&self, size: usize) -> Option<usize> {
        Some(size)
    }

    /// Returns every chain's first tuning. `scale` is a step for each parameter, or the lower
    /// Cholesky factor of a step's covariance.
    fn begin(&mut self, chains: &Chains, scale: &[f64]) -> Self::Tuning;

    fn goal(&self, chains: &Chains) -> Goal;

    /// Learns from the window of warm-up that has just ended.
    fn update(&mut self, _tunings: &mut [Self::Tuning], update: &mut Update) -> NextWindow {
        let goal = self.goal(update.chains);
        let mixing = update.pool(&goal);
        update.next_window(&goal, mixing)
    }

    /// As [`Self::update`], where the window was sampling and warm-up must go on.
    fn restart(&mut self, _tunings: &mut [Self::Tuning], _update: &mut Update) {}

    /// Asked after each update: the name of a kernel that would do better from here, which must
    /// map bounds as this one does. It gets its default settings.
    fn successor(&self, _update: &Update, _mixing: &Mixing) -> Option<&'static str> {
        None
    }

    /// Warm-up is over.
    fn freeze(&mut self, _tunings: &mut [Self::Tuning]) {}

    /// Takes one chain through a chunk, by giving a [`Step`](crate::core::Step) to
    /// [`Chunk::run`]. Where a chunk begins and ends must leave no trace in the draws.
    fn advance(
        &self,
        tuning: &mut Self::Tuning,
        tallies: &mut [Tally],
        chunk: Chunk,
    ) -> Result<(), Halt>;

    /// Whether a stored state fits the `size` coordinates that it moves, so that no index can be
    /// out of range.
    fn is_sound(&self, tuning: &Self::Tuning, size: usize) -> bool;
}
