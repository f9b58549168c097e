//! The No-U-Turn sampler, with a learnt metric and non-centring, and steps that refine themselves.
//! `docs/nuts.md` has the formulae.

mod integrator;
mod step;
#[cfg(test)]
mod tests;
mod trajectory;

use integrator::Integrator;
use step::{DEEPEST, DIVERGENT, Iterations, MOVED, STATISTICS, Tuning};

use crate::adapt::{ChainSummary, Goal, Kernel, NextWindow, Settings, Traits, Update};
use crate::chains::{Budget, Chains, Chunk};
use crate::core::{Halt, Tally, geometric_mean, stored};
use crate::reparam::noncentring::{Noncentring, StoredNoncentring, fit_noncentring};
use crate::reparam::{Metric, StoredMetric, fit_metric};

#[derive(Clone, Debug, PartialEq)]
pub struct Nuts {
    max_depth: u32,
    target_accept: f64,
    noncentring: Noncentring,
    metric: Metric,
    /// How often the chains have met.
    updates: u32,
    /// Whether the fit is final, and only the step size is still tuned.
    is_fitted: bool,
}

stored! {
    StoredNuts for Nuts {
        "max_depth" => max_depth: u32,
        "target_accept" => target_accept: f64,
        "noncentring" => noncentring: StoredNoncentring,
        "metric" => metric: StoredMetric,
        "meetings" => updates: u32,
        "is_fitted" => is_fitted: bool,
    }
    StoredTuning for Tuning {
        "step_size" => step_size: f64,
        "was_above" => was_above: bool,
        "crossings" => crossings: u32,
        "gradient" => gradient: Vec<f64>,
    }
}

impl Nuts {
    /// The defaults of `kernel_nuts()`, and of Stan.
    const MAX_DEPTH: u32 = 10;
    const TARGET_ACCEPT: f64 = 0.8;
    /// The most that R lets a user ask for.
    const MOST_DEPTH: u32 = 20;
    /// A step may be cut into 256 parts before it counts as divergent.
    const MOST_HALVINGS: u32 = 8;
    /// Until so many updates, chains are on their way in: energy errors are large, and refining
    /// would not repay its cost.
    const COARSE_UPDATES: u32 = 5;
    /// Long trajectories are wasted on a poor metric. The depth starts here, and gains one a window.
    const FIRST_DEPTH: u32 = 3;
    const FIRST_STEP_SIZE: f64 = 0.25;
    /// Iterations of all chains together: in the first window that moves, and in the last, which
    /// finds the step size to about 5%.
    const FIRST_WINDOW: u64 = 20;
    const LAST_WINDOW: u64 = 100;
    /// Each chain must tune its own step, so more chains than this make no window shorter.
    const SHARING_CHAINS: usize = 4;
    const GROWTH: f64 = 1.4;
    /// Gradients make a fit accurate from few draws. This effective size is for the tails to have
    /// been seen; it grows as the square root of a target beyond the second number.
    const ESS: (f64, f64) = (100.0, 1000.0);
    /// A window keeps at most so many numbers (32 MB), but a number of rows within the second range.
    const WINDOW_NUMBERS: usize = 4_000_000;
    const WINDOW_ROWS: (usize, usize) = (200, 1000);
    /// The least effective size among thousands of parameters is a fraction of the rows kept.
    const ROWS_PER_DRAW: f64 = 3.0;

    fn per_chain(iterations: u64, chains: &Chains) -> u64 {
        iterations / chains.members.len().min(Self::SHARING_CHAINS) as u64
    }

    /// Before any move, a steep slope is the only sign of a small scale.
    fn guess_scales(&mut self, tunings: &[Tuning]) {
        for (j, scale) in self.metric.scales.iter_mut().enumerate() {
            let slopes = tunings.iter().filter_map(|tuning| tuning.gradient.get(j));
            *scale = slopes.fold(1.0, |steepest, slope| slope.abs().max(steepest)).sqrt().recip();
        }
    }

    fn refit(&mut self, update: &Update) {
        let mut rows = update.rows();
        rows.retain(|row| !row[row.len() - 1].is_nan());
        let (size, moved) = (update.chains.size(), update.chains.space.continuous());
        let without_integers: Vec<Vec<f64>>;
        if moved < size {
            without_integers =
                rows.iter().map(|row| [&row[..moved], &row[size..]].concat()).collect();
            rows = without_integers.iter().map(Vec::as_slice).collect();
        }
        if rows.len() > 1 {
            let (noncentring, sample) =
                fit_noncentring(&rows, &update.chains.space, &self.noncentring);
            (self.noncentring, self.metric) = (noncentring, fit_metric(sample, &self.metric));
        }
    }
}

impl Kernel for Nuts {
    type Tuning = Tuning;
    type Stored = StoredNuts;
    type StoredTuning = StoredTuning;

    const TRAITS: Traits = Traits {
        needs_gradient: true,
        has_user_proposal: false,
        moves_singly: false,
        maps_bounds: true,
        moves_integers: false,
        restarts: true,
        jumps: true,
        // Beyond this, the draws that R-hat needs no longer fit the budget of memory.
        most_parameters: Some(20_000),
        statistics: &STATISTICS,
    };

    fn new(settings: &Settings) -> Self {
        Self {
            max_depth: settings.number("max_depth").map_or(Self::MAX_DEPTH, |depth| depth as u32),
            target_accept: settings.number("target_accept").unwrap_or(Self::TARGET_ACCEPT),
            noncentring: Noncentring::default(),
            metric: Metric::default(),
            updates: 0,
            is_fitted: false,
        }
    }

    fn warmup_report(&self, size: usize) -> usize {
        size
    }

    fn tallies(&self, _: usize) -> usize {
        3
    }

    fn acceptance(&self, tallies: &[Tally]) -> Vec<f64> {
        vec![tallies[MOVED].rate()]
    }

    fn counts(&self, tallies: &[Tally]) -> Vec<(&'static str, f64)> {
        vec![
            ("divergences", tallies[DIVERGENT].accepted as f64),
            ("deepest", tallies[DEEPEST].accepted as f64),
            ("noncentred", self.noncentring.all_effects().count() as f64),
            ("rank", self.metric.rank() as f64),
        ]
    }

    /// In iterations: three times Stan's warm-up, and a hundredth of an effective draw for each.
    /// The draws may take 800 MB, since R-hat needs 5,000 or more to pass for 10,000 parameters.
    fn budget(&self, _: usize) -> Budget {
        Budget { warmup: 12_000.0, per_draw: 100.0, cost: 1.0, numbers: 1e8 }
    }

    fn scaled_jointly(&self, _: usize) -> Option<usize> {
        None
    }

    fn begin(&mut self, chains: &Chains, _: &[f64]) -> Tuning {
        (self.noncentring, self.updates, self.is_fitted) = (Noncentring::default(), 0, false);
        let start = &chains.members[0].point.position[..chains.space.continuous()];
        self.metric = Metric::diagonal(start.to_vec(), vec![1.0; start.len()]);
        Tuning {
            step_size: Self::FIRST_STEP_SIZE,
            was_above: true,
            crossings: 0,
            gradient: Vec::new(),
        }
    }

    /// The first window is one iteration that stays put, to see the gradient.
    fn goal(&self, chains: &Chains) -> Goal {
        let most_rows = (Self::WINDOW_NUMBERS / (2 * chains.size()))
            .clamp(Self::WINDOW_ROWS.0, Self::WINDOW_ROWS.1);
        let ess = Self::ESS.0 * (chains.plan.ess / Self::ESS.1).max(1.0).sqrt();
        Goal {
            ess: ess.min(most_rows as f64 / Self::ROWS_PER_DRAW),
            shortest_window: 1,
            most_rows: most_rows.max(Self::FIRST_WINDOW as usize * chains.members.len()),
        }
    }

    fn update(&mut self, tunings: &mut [Tuning], update: &mut Update) -> NextWindow {
        self.updates = self.updates.saturating_add(1);
        if self.updates > Self::COARSE_UPDATES {
            update.reset_stuck(&ChainSummary::of_all(update.chains), tunings);
        }
        let goal = self.goal(update.chains);
        let mixing = update.pool(&goal);
        let is_enough = mixing.least_ess >= goal.ess * (1.0 + f64::from(update.warmup.restarts))
            && self.updates > Self::COARSE_UPDATES;
        update.warmup.has_settled = is_enough && self.is_fitted;
        let mut length = (Self::GROWTH * update.chains.window.length() as f64).ceil() as u64;
        if self.updates == 1 {
            self.guess_scales(tunings);
            length = Self::per_chain(Self::FIRST_WINDOW, update.chains);
        } else if !update.is_last() {
            self.refit(update);
        }
        tunings.iter_mut().for_each(|tuning| tuning.crossings = 0);
        // Every warm-up ends with a window on the final fit.
        let last = Self::per_chain(Self::LAST_WINDOW, update.chains);
        let spare = update.left().saturating_sub(last.min(update.limit / 3));
        self.is_fitted = spare == 0 || (is_enough && update.chains.plan.warmup.is_none());
        length = if self.is_fitted {
            last
        } else if spare < 2 * length {
            spare
        } else {
            length
        };
        NextWindow { length, mixing }
    }

    /// The draws have no gradients to learn from, so warm-up only goes on from where they ended.
    fn restart(&mut self, _: &mut [Tuning], update: &mut Update) {
        (self.is_fitted, update.warmup.has_settled) = (false, false);
    }

    fn freeze(&mut self, tunings: &mut [Tuning]) {
        let step_size = geometric_mean(tunings.iter().map(|tuning| tuning.step_size));
        tunings.iter_mut().for_each(|tuning| tuning.step_size = step_size);
    }

    fn advance(
        &self,
        tuning: &mut Tuning,
        tallies: &mut [Tally],
        chunk: Chunk,
    ) -> Result<(), Halt> {
        let adapts = chunk.age().is_some();
        let (max_depth, halvings) = match self.updates {
            _ if !adapts || self.is_fitted => (self.max_depth, Self::MOST_HALVINGS),
            0 => (0, 0),
            met => (
                self.max_depth.min(Self::FIRST_DEPTH.saturating_add(met)),
                if met < Self::COARSE_UPDATES { 0 } else { Self::MOST_HALVINGS },
            ),
        };
        chunk.run(Iterations {
            integrator: Integrator::new(&self.noncentring, &self.metric, halvings),
            max_depth,
            target_accept: adapts.then_some(self.target_accept),
            tuning,
            tallies,
            statistics: Default::default(),
        })
    }

    fn is_sound(&self, tuning: &Tuning, size: usize) -> bool {
        self.max_depth <= Self::MOST_DEPTH
            && self.metric.is_sound(size)
            && self.noncentring.is_sound(size)
            && [0, size].contains(&tuning.gradient.len())
    }
}
