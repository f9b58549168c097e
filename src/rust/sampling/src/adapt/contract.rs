//! What a kernel of `ironwalk()` must provide. The run knows no more of it than this.

use std::collections::BTreeMap;
use std::fmt::Debug;

use crate::adapt::{Goal, NextWindow, Update};
use crate::chains::{Budget, Chains, Chunk};
use crate::core::{Halt, Mirror, Tally};

/// The user's settings for a kernel, by name. A flag is 0 or 1.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    values: BTreeMap<String, f64>,
}

impl<S: Into<String>> FromIterator<(S, f64)> for Settings {
    fn from_iter<I: IntoIterator<Item = (S, f64)>>(values: I) -> Self {
        Self { values: values.into_iter().map(|(name, value)| (name.into(), value)).collect() }
    }
}

impl Settings {
    pub fn number(&self, name: &str) -> Option<f64> {
        self.values.get(name).copied()
    }

    pub fn flag(&self, name: &str) -> bool {
        self.number(name).is_some_and(|value| value != 0.0)
    }
}

/// What a kernel needs and what it can do. The run and R ask this, and never test its name.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    pub needs_gradient: bool,
    /// Whether its proposals come from the user's own function, and not from the density alone.
    pub has_user_proposal: bool,
    /// Whether it moves one parameter at a time, and so has a step and an acceptance rate for each.
    pub moves_singly: bool,
    /// Whether the chains move on a scale without bounds. If not, the bounds are walls.
    pub maps_bounds: bool,
    /// Whether it moves the coordinates of integer parameters too, which have moves of their own.
    pub moves_integers: bool,
    /// Whether [`Kernel::restart`] can learn from sampling that went badly.
    pub restarts: bool,
    /// Whether it can be made to jump between modes. Its step must then be reversible and implement
    /// [`resume_at`](crate::core::Step::resume_at), and [`Kernel::begin`] must forget all that it
    /// has learnt.
    pub jumps: bool,
    pub most_parameters: Option<usize>,
    /// What its step [reports](crate::core::Step::report) during sampling, to be kept with each
    /// draw.
    pub statistics: &'static [&'static str],
}

impl Traits {
    /// Those of a Metropolis kernel that holds a dense covariance matrix, which limits its size.
    pub const METROPOLIS: Self = Self {
        needs_gradient: false,
        has_user_proposal: false,
        moves_singly: false,
        maps_bounds: false,
        moves_integers: true,
        restarts: false,
        jumps: false,
        most_parameters: Some(1000),
        statistics: &[],
    };
}

/// How far a posterior is from one Gaussian, as a kernel's fit shows it.
#[derive(Clone, Copy, Debug)]
pub struct LearntShape {
    pub modes: usize,
    /// The log of how much thinner the first mode is than its Gaussian approximation.
    pub transport_gain: f64,
    /// How many parameters have a log scale that is linear in others, and the sum of the squares of
    /// those slopes.
    pub changing_scales: usize,
    pub squared_slopes: f64,
}

/// A step with its warm-up. `Self` is what all chains share, and changes only at an
/// adaptation update.
pub trait Kernel: Clone + Debug + Sync {
    /// What each chain keeps for itself. It may adapt only during warm-up.
    type Tuning: Clone + Debug + Send;
    type Stored: Mirror<Self>;
    type StoredTuning: Mirror<Self::Tuning>;

    const TRAITS: Traits = Traits::METROPOLIS;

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

    /// Whether, after so many restarts, its goal falls short of what a good fit needs.
    fn is_hasty(&self, _chains: &Chains, _restarts: u32) -> bool {
        false
    }

    /// Learns from the window of warm-up that has just ended.
    fn update(&mut self, _tunings: &mut [Self::Tuning], update: &mut Update) -> NextWindow {
        let goal = self.goal(update.chains);
        let mixing = update.pool(&goal);
        update.next_window(&goal, mixing)
    }

    /// As [`Self::update`], where the window was sampling and warm-up must go on.
    fn restart(&mut self, _tunings: &mut [Self::Tuning], _update: &mut Update) {}

    /// What it has learnt of the posterior's shape, if it fits one.
    fn shape(&self) -> Option<LearntShape> {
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
