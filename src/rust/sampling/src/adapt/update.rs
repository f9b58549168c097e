//! An adaptation update, between two windows of warm-up: the chains pool their draws, and the
//! kernel judges how far they have come.

use super::chain_summary::{ChainSummary, stuck};
use crate::chains::{Chains, Mixing, Pool};
use crate::core::{Point, options};

options! {
    "warmup_update" {
        /// Enough for R-hat to show chains that disagree.
        least_ess: f64 = 200.0,
        /// A random walk loses little on a covariance from this many draws for each parameter.
        covariance_ess: f64 = 15.0,
        /// A random walk crosses a posterior in about `3 d` iterations, and a window should do so a
        /// few times. The shortest has `window_base + window_per_parameter * d` iterations.
        window_base: usize = 20,
        window_per_parameter: usize = 10,
        /// Chains that share nothing take this for `d`, which gives an update every 100 iterations.
        nominal_size: usize = 8,
        /// With fewer chains than this, windows are twice as long, to pool as many draws.
        few_chains: usize = 3,
        /// A window is thinned to
        /// `max(rows_per_draw * ESS, fewest_rows, fewest_rows_per_chain * chains)` rows. That loses
        /// little, and fewer rows are not worth thinning.
        rows_per_draw: f64 = 2.0,
        fewest_rows: usize = 2000,
        fewest_rows_per_chain: usize = 100,
        /// Looser than the stopping rule's limit, since these draws only tune.
        rhat_limit: f64 = 1.05,
        /// Slow growth refits often, which matters most while the fit is poor.
        growth: f64 = 1.25,
        /// With the end in sight, the next window has
        /// `pooled iterations * (ESS wanted / ESS - counted_share)` iterations, which aims a little
        /// past the end.
        counted_share: f64 = 0.9,
        /// It is then between these multiples of the last window.
        least_final_growth: f64 = 0.5,
        most_final_growth: f64 = 1.5,
        /// Each restart multiplies the effective size wanted by this.
        restart_effort: f64 = 4.0,
    }
}

/// What a warm-up has seen so far.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Warmup {
    pub pool: Pool,
    /// Windows of tuning so far.
    pub windows: u32,
    /// For each chain, how many windows in a row it has been far behind the best.
    pub lags: Vec<u32>,
    /// How often a chain was moved out of a place of negligible mass.
    pub resets: u32,
    /// How often sampling went so badly that it was made part of the warm-up.
    pub restarts: u32,
    /// The iteration at which the present kernel took over from another, or 0.
    pub handed_over: u64,
    /// The iteration at which it began again for the modes that the search found, or 0.
    pub began_again: u64,
    /// Whether the kernel had what it needs, after the last window.
    pub has_settled: bool,
    /// Rows of an iteration and each chain's natural log density there.
    pub trace: Vec<f64>,
}

/// What a kernel needs of its warm-up.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The effective size of warm-up draws that ends an automatic warm-up.
    pub ess: f64,
    /// The iterations of the first window, and the fewest of any.
    pub shortest_window: u64,
    /// The most rows, of all chains together, that one window keeps.
    pub most_rows: usize,
}

impl Goal {
    pub fn least_ess() -> f64 {
        OPTIONS.least_ess
    }

    /// `per_parameter * d`, or the least that shows chains that disagree.
    pub fn ess_for(per_parameter: f64, size: usize) -> f64 {
        (per_parameter * size as f64).max(OPTIONS.least_ess)
    }

    pub fn covariance_ess(size: usize) -> f64 {
        Self::ess_for(OPTIONS.covariance_ess, size)
    }

    /// For Metropolis chains that learn from each other.
    pub fn pooled(ess: f64, chains: &Chains) -> Self {
        Self::new(ess, chains.size(), chains.members.len())
    }

    /// For Metropolis chains that each tune themselves.
    pub fn alone(ess: f64, chains: &Chains) -> Self {
        Self::new(ess, OPTIONS.nominal_size, chains.members.len())
    }

    fn new(ess: f64, size: usize, chains: usize) -> Self {
        let window = (OPTIONS.window_per_parameter * size + OPTIONS.window_base) as u64;
        let fewest_rows = OPTIONS.fewest_rows.max(OPTIONS.fewest_rows_per_chain * chains);
        Self {
            ess,
            shortest_window: if chains < OPTIONS.few_chains { 2 * window } else { window },
            most_rows: ((OPTIONS.rows_per_draw * ess) as usize).max(fewest_rows),
        }
    }

    /// The pool holds two windows' worth.
    pub fn pool_rows(&self) -> usize {
        2 * self.most_rows
    }
}

/// A kernel's conclusion from a window.
pub struct NextWindow {
    /// The iterations of the next window, if there is one.
    pub length: u64,
    pub mixing: Mixing,
}

pub struct Update<'a> {
    pub chains: &'a mut Chains,
    pub warmup: &'a mut Warmup,
    /// The iteration at which warm-up must end.
    pub limit: u64,
}

impl Update<'_> {
    /// Whether warm-up ends with this update, as things stand.
    pub fn is_last(&self) -> bool {
        self.left() == 0 || (self.warmup.has_settled && self.chains.plan.warmup.is_none())
    }

    /// The most iterations of warm-up that may follow.
    pub fn left(&self) -> u64 {
        self.limit.saturating_sub(self.chains.window.end)
    }

    /// Adds the window to the pool, and notes whether that meets the goal.
    pub fn pool(&mut self, goal: &Goal) -> Mixing {
        let mixing =
            self.warmup.pool.add(&self.chains.records, self.chains.layout(), goal.pool_rows());
        self.warmup.has_settled = self.is_enough(goal, &mixing);
        mixing
    }

    /// The pool's rows, without stragglers.
    pub fn rows(&self) -> Vec<&[f64]> {
        self.warmup.pool.settled_rows(self.chains.layout())
    }

    /// The iterations of one chain that the pool covers.
    pub fn covered(&self) -> u64 {
        self.warmup.pool.rows(self.chains.layout().width()) as u64 * self.chains.window.every
    }

    /// Lets windows grow until the goal is met.
    pub fn next_window(&mut self, goal: &Goal, mixing: Mixing) -> NextWindow {
        self.warmup.has_settled &= self.is_enough(goal, &mixing);
        let last = self.chains.window.length() as f64;
        let mut length = OPTIONS.growth * last;
        if mixing.rhat < OPTIONS.rhat_limit {
            let missing = self.wanted(goal) / mixing.least_ess - OPTIONS.counted_share;
            length = (self.covered() as f64 * missing)
                .clamp(OPTIONS.least_final_growth * last, OPTIONS.most_final_growth * last);
        }
        NextWindow { length: self.without_stub((length as u64).max(goal.shortest_window)), mixing }
    }

    /// `length`, or all that is left if the window after it would be too short for a good last fit.
    pub fn without_stub(&self, length: u64) -> u64 {
        if self.left() < 2 * length { self.left() } else { length }
    }

    /// Suits the moves of whole numbers and the cuts of angles to the window that has just ended.
    pub fn adapt_space(&mut self) {
        let (size, width) = (self.chains.size(), self.chains.layout().width());
        let Chains { space, modes, members, records, .. } = self.chains;
        // Among several modes, rows are in the first one's coordinates, and regions are set.
        if space.constraints().is_none() || !modes.regions.is_empty() {
            return;
        }
        let old = space
            .learn(&records.iter().flat_map(|all| all.chunks_exact(width)).collect::<Vec<_>>());
        if old.is_empty() {
            return;
        }
        for record in records.iter_mut().chain(&mut self.warmup.pool.chains) {
            for row in record.chunks_exact_mut(width) {
                row[size] += space.follow_cuts(&old, row);
            }
        }
        for Point { position, log_density } in members.iter_mut().map(|chain| &mut chain.point) {
            *log_density += space.follow_cuts(&old, position);
        }
    }

    /// Moves chains that stay in a place of negligible mass to where the best chain is.
    pub fn reset_stuck<T: Clone>(&mut self, summaries: &[ChainSummary], tunings: &mut [T]) {
        let (best, found) = stuck(summaries, self.chains.size(), &mut self.warmup.lags);
        let Chains { members, records, .. } = self.chains;
        for k in found {
            self.warmup.resets += 1;
            members[k].point = members[best].point.clone();
            members[k].tallies = members[best].tallies.clone();
            tunings[k] = tunings[best].clone();
            records[k] = records[best].clone();
        }
    }

    fn wanted(&self, goal: &Goal) -> f64 {
        goal.ess * OPTIONS.restart_effort.powf(self.warmup.restarts.into())
    }

    fn is_enough(&self, goal: &Goal, mixing: &Mixing) -> bool {
        mixing.least_ess >= self.wanted(goal) && mixing.rhat < OPTIONS.rhat_limit
    }
}
