//! The No-U-Turn sampler, with a learnt metric and non-centring, and steps that refine themselves.
//! `docs/nuts.md` has the formulae.

mod approach;
mod field_search;
mod integrator;
mod step;
#[cfg(test)]
mod tests;
mod trajectory;

use field_search::{Maps, Progress, Search, StoredSearch};
use integrator::Integrator;
use step::{DEEPEST, DIVERGENT, Iterations, MOVED, STATISTICS, Tuning};

use crate::adapt::{ChainSummary, Goal, Kernel, NextWindow, Settings, Traits, Update};
use crate::chains::{Budget, Chains, Chunk};
use crate::core::{Halt, Tally, geometric_mean, options, stored};
use crate::reparam::field::{Field, Setting, StoredField, StoredSetting};
use crate::reparam::noncentring::{Noncentring, StoredNoncentring};
use crate::reparam::{Metric, StoredMetric, fit_metric};

options! {
    "nuts" {
        /// A step may be cut into 256 parts before it counts as divergent.
        most_halvings: u32 = 8,
        /// Until this many updates, chains are on their way in: energy errors are large, and
        /// refining would not repay its cost.
        coarse_updates: u32 = 5,
        /// Long trajectories are wasted on a poor metric. The depth starts here, and gains one a
        /// window.
        first_depth: u32 = 3,
        first_step_size: f64 = 0.25,
        /// Iterations of all chains together: in the first window that moves, and in the last,
        /// which finds the step size to about 5%.
        first_window: u64 = 20,
        last_window: u64 = 100,
        /// Each chain must tune its own step, so more chains than this make no window shorter.
        sharing_chains: usize = 4,
        growth: f64 = 1.4,
        /// Gradients make a fit accurate from few draws. Warm-up wants an ESS of
        /// `wanted_ess * max(1, sqrt(ESS asked for / ordinary_target))` so that the tails have been
        /// seen.
        wanted_ess: f64 = 100.0,
        ordinary_target: f64 = 1000.0,
        /// A window keeps `clamp(window_numbers / (2 d), fewest_rows, most_rows)` rows: at most 32
        /// MB, unless that is too few.
        window_numbers: usize = 4_000_000,
        fewest_rows: usize = 200,
        most_rows: usize = 1000,
        /// The least effective size among thousands of parameters is a fraction of the rows kept.
        rows_per_draw: f64 = 3.0,
        /// The budget of warm-up, in iterations of all chains: three times Stan's.
        warmup_budget: f64 = 12_000.0,
        /// The budget of sampling, in iterations for each effective draw.
        draw_budget: f64 = 100.0,
        /// The draws may take 800 MB, since R-hat needs 5,000 or more to pass for 10,000
        /// parameters.
        most_numbers: f64 = 1e8,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Nuts {
    max_depth: u32,
    target_accept: f64,
    noncentring: Noncentring,
    metric: Metric,
    field: Field,
    search: Search,
    /// How many adaptation updates there have been.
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
        #[serde(default)] "field" => field: StoredField,
        #[serde(default)] "field_search" => search: StoredSearch,
        "meetings" => updates: u32,
        "is_fitted" => is_fitted: bool,
    }
    StoredTuning for Tuning {
        "step_size" => step_size: f64,
        "was_above" => was_above: bool,
        "crossings" => crossings: u32,
        "gradient" => gradient: Vec<f64>,
        #[serde(default)] "steps" => steps: u64,
        #[serde(default)] "requests" => requests: Vec<StoredSetting>,
        #[serde(default)] "found" => found: Vec<StoredField>,
    }
}

impl Nuts {
    /// The defaults of `kernel_nuts()`, and of Stan.
    const MAX_DEPTH: u32 = 10;
    const TARGET_ACCEPT: f64 = 0.8;
    /// The most that R lets a user ask for.
    const MOST_DEPTH: u32 = 20;

    fn per_chain(iterations: u64, chains: &Chains) -> u64 {
        iterations / chains.members.len().min(OPTIONS.sharing_chains) as u64
    }

    /// Before any move, a large gradient is the only sign of a small scale.
    fn guess_scales(&mut self, tunings: &[Tuning]) {
        for (j, scale) in self.metric.scales.iter_mut().enumerate() {
            let entries = tunings.iter().filter_map(|tuning| tuning.gradient.get(j));
            *scale = entries.fold(1.0, |largest, entry| entry.abs().max(largest)).sqrt().recip();
        }
    }

    /// Returns what to fit fields from, if that is to be done next.
    fn refit(&mut self, update: &Update, found: Vec<Field>, progress: Progress) -> Vec<Setting> {
        let mut rows = update.rows();
        rows.retain(|row| !row[row.len() - 1].is_nan());
        let (size, moved) = (update.chains.size(), update.chains.space.continuous());
        let without_integers: Vec<Vec<f64>>;
        if moved < size {
            without_integers =
                rows.iter().map(|row| [&row[..moved], &row[size..]].concat()).collect();
            rows = without_integers.iter().map(Vec::as_slice).collect();
        }
        if rows.len() < 2 {
            return Vec::new();
        }
        let space = &update.chains.space;
        let mut maps = Maps::fit(std::mem::take(&mut self.field), &rows, space, &self.noncentring);
        if !found.is_empty() {
            maps = self.search.weigh(maps, found, &rows, space);
        }
        let requests = self.search.requests(&maps, &rows, space, progress);
        self.metric = fit_metric(maps.sample, &self.metric);
        (self.field, self.noncentring) = (maps.field, maps.noncentring);
        requests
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
            field: Field::default(),
            search: Search::default(),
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
            ("whitened", self.field.fit.latents.len() as f64),
            ("rank", self.metric.rank() as f64),
        ]
    }

    /// In iterations.
    fn budget(&self, _: usize) -> Budget {
        Budget {
            warmup: OPTIONS.warmup_budget,
            per_draw: OPTIONS.draw_budget,
            cost: 1.0,
            numbers: OPTIONS.most_numbers,
        }
    }

    fn scaled_jointly(&self, _: usize) -> Option<usize> {
        None
    }

    fn begin(&mut self, chains: &Chains, _: &[f64]) -> Tuning {
        (self.noncentring, self.updates, self.is_fitted) = (Noncentring::default(), 0, false);
        (self.field, self.search) = Default::default();
        let start = &chains.members[0].point.position[..chains.space.continuous()];
        self.metric = Metric::diagonal(start.to_vec(), vec![1.0; start.len()]);
        Tuning {
            step_size: OPTIONS.first_step_size,
            was_above: true,
            crossings: 0,
            gradient: Vec::new(),
            steps: 0,
            requests: Vec::new(),
            found: Vec::new(),
        }
    }

    /// The first window is one iteration that stays put, to see the gradient.
    fn goal(&self, chains: &Chains) -> Goal {
        let most_rows = (OPTIONS.window_numbers / (2 * chains.size()))
            .clamp(OPTIONS.fewest_rows, OPTIONS.most_rows);
        let ess = OPTIONS.wanted_ess * (chains.plan.ess / OPTIONS.ordinary_target).max(1.0).sqrt();
        Goal {
            ess: ess.min(most_rows as f64 / OPTIONS.rows_per_draw),
            shortest_window: 1,
            most_rows: most_rows.max(OPTIONS.first_window as usize * chains.members.len()),
        }
    }

    fn update(&mut self, tunings: &mut [Tuning], update: &mut Update) -> NextWindow {
        self.updates = self.updates.saturating_add(1);
        let (steps, found) = self.search.collect(tunings);
        if self.updates > OPTIONS.coarse_updates {
            update.reset_stuck(&ChainSummary::of_all(update.chains), tunings);
        }
        let goal = self.goal(update.chains);
        let mixing = update.pool(&goal);
        let is_enough = mixing.least_ess >= goal.ess * (1.0 + f64::from(update.warmup.restarts))
            && self.updates > OPTIONS.coarse_updates;
        update.warmup.has_settled = is_enough && self.is_fitted;
        let mut length = (OPTIONS.growth * update.chains.window.length() as f64).ceil() as u64;
        let mut requests = Vec::new();
        if self.updates == 1 {
            self.guess_scales(tunings);
            length = Self::per_chain(OPTIONS.first_window, update.chains);
        } else if !update.is_last() {
            let iterations = update.chains.window.length() * tunings.len() as u64;
            let progress = Progress { updates: self.updates, steps, iterations, is_enough };
            requests = self.refit(update, found, progress);
        }
        tunings.iter_mut().for_each(|tuning| tuning.crossings = 0);
        // Every warm-up ends with a window on the final fit.
        let last = Self::per_chain(OPTIONS.last_window, update.chains);
        let spare = update.left().saturating_sub(last.min(update.limit / 3));
        let may_end = is_enough && update.chains.plan.warmup.is_none();
        tunings[0].requests = if spare > 0 { requests } else { Vec::new() };
        self.is_fitted = spare == 0 || (may_end && tunings[0].requests.is_empty());
        length = if self.is_fitted {
            last
        } else if may_end {
            last.min(spare)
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
            _ if !adapts || self.is_fitted => (self.max_depth, OPTIONS.most_halvings),
            0 => (0, 0),
            updates => (
                self.max_depth.min(OPTIONS.first_depth.saturating_add(updates)),
                if updates < OPTIONS.coarse_updates { 0 } else { OPTIONS.most_halvings },
            ),
        };
        chunk.run(Iterations {
            integrator: Integrator::new(&self.metric, &self.noncentring, &self.field, halvings),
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
            && [&self.field].into_iter().chain(&tuning.found).all(|field| field.is_sound(size))
            && tuning.requests.iter().all(|setting| setting.is_sound(size))
            && [0, size].contains(&tuning.gradient.len())
    }
}
