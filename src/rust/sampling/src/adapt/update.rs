//! What chains can do when they meet during warm-up: pool their draws, and judge how far they are.

use super::chain_summary::{ChainSummary, stuck};
use crate::chains::{Chains, Mixing, Pool};
use crate::core::Point;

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
    /// Enough for R-hat to show chains that disagree.
    pub const LEAST_ESS: f64 = 200.0;
    /// A random walk loses little on a covariance from this many draws for each parameter.
    const COVARIANCE_ESS: f64 = 15.0;
    /// A random walk crosses a posterior in about `3 d` iterations, and a window should do so a few
    /// times: so many iterations for each parameter, and so many more.
    const WINDOW: (usize, usize) = (10, 20);
    /// Chains that share nothing meet as often as for so many parameters: every 100 iterations.
    const NOMINAL_SIZE: usize = 8;
    /// With fewer chains than this, windows are twice as long, to pool as many draws.
    const FEW_CHAINS: usize = 3;
    /// Thinning to so many rows for each effective draw wanted loses little.
    const ROWS_PER_DRAW: f64 = 2.0;
    /// Fewer rows than these, in all and for each chain, are not worth thinning.
    const FEWEST_ROWS: (usize, usize) = (2000, 100);

    pub fn covariance_ess(size: usize) -> f64 {
        (Self::COVARIANCE_ESS * size as f64).max(Self::LEAST_ESS)
    }

    /// For Metropolis chains that learn from each other.
    pub fn pooled(ess: f64, chains: &Chains) -> Self {
        Self::new(ess, chains.size(), chains.members.len())
    }

    /// For Metropolis chains that each tune themselves.
    pub fn alone(ess: f64, chains: &Chains) -> Self {
        Self::new(ess, Self::NOMINAL_SIZE, chains.members.len())
    }

    fn new(ess: f64, size: usize, chains: usize) -> Self {
        let window = (Self::WINDOW.0 * size + Self::WINDOW.1) as u64;
        let fewest_rows = Self::FEWEST_ROWS.0.max(Self::FEWEST_ROWS.1 * chains);
        Self {
            ess,
            shortest_window: if chains < Self::FEW_CHAINS { 2 * window } else { window },
            most_rows: ((Self::ROWS_PER_DRAW * ess) as usize).max(fewest_rows),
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
    /// Looser than the stopping rule's limit, since these draws only tune.
    const RHAT_LIMIT: f64 = 1.05;
    /// Slow growth refits often, which matters most while the fit is poor.
    const GROWTH: f64 = 1.25;
    /// With the end in sight, a window aims a tenth of the pool past it, and is within these
    /// multiples of the last.
    const COUNTED_SHARE: f64 = 0.9;
    const FINAL_GROWTH: (f64, f64) = (0.5, 1.5);
    /// Each restart multiplies the effective size wanted by this.
    const RESTART_EFFORT: f64 = 4.0;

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
        let mut length = Self::GROWTH * last;
        if mixing.rhat < Self::RHAT_LIMIT {
            let missing = self.wanted(goal) / mixing.least_ess - Self::COUNTED_SHARE;
            length = (self.covered() as f64 * missing)
                .clamp(Self::FINAL_GROWTH.0 * last, Self::FINAL_GROWTH.1 * last);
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
        goal.ess * Self::RESTART_EFFORT.powf(self.warmup.restarts.into())
    }

    fn is_enough(&self, goal: &Goal, mixing: &Mixing) -> bool {
        mixing.least_ess >= self.wanted(goal) && mixing.rhat < Self::RHAT_LIMIT
    }
}
