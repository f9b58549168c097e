//! Takes a run through its warm-up: the scale search if the kernel wants one, then windows of
//! tuning.

use super::phase::Efficiency;
use super::policy::Policy;
use super::sampler::Sampler;
use crate::adapt::{ChainSummary, NextWindow, ScaleSearch, Update, Warmup, is_rising};
use crate::chains::{Chains, Stage};
use crate::core::{Tally, ideal_scale, options};
use crate::kernels::AnyKernel;

options! {
    "warmup" {
        /// The sweeps of the scale search in its first window, in each further one, and at most.
        /// With the gain that streaks give, the first cover scales that are wrong by a factor of a
        /// million.
        first_sweeps: u64 = 14,
        more_sweeps: u64 = 8,
        most_sweeps: u64 = 150,
        /// After a restart, the first window is this many times shorter than the sampling was.
        restart_shrinkage: u64 = 4,
    }
}

/// Each method returns an efficiency once warm-up is over.
pub struct WarmupDriver<'a> {
    pub sampler: &'a mut Sampler,
    pub warmup: &'a mut Warmup,
}

impl WarmupDriver<'_> {
    /// Sets the first window. `scale` is a step for each parameter, or the lower Cholesky factor
    /// of the step's covariance, or empty for the searches' first guess.
    pub fn begin(&mut self, scale: &[f64]) -> Option<Efficiency> {
        let Sampler { chains, kernel, searches, .. } = self.sampler;
        let sweeps = Self::most_sweeps(chains).min(OPTIONS.first_sweeps);
        if scale.len() <= chains.size()
            && kernel.scaled_jointly(chains.size()).is_some()
            && sweeps > 0
        {
            searches
                .iter_mut()
                .for_each(|search| search.steps[..scale.len()].copy_from_slice(scale));
            self.schedule(Stage::ScaleSearch, sweeps);
            return None;
        }
        let scale = if scale.is_empty() { searches[0].steps.clone() } else { scale.to_vec() };
        self.begin_tuning(&scale)
    }

    /// Makes the adaptation update at the end of a window.
    pub fn update(&mut self, policy: &mut Policy) -> Option<Efficiency> {
        self.warmup.trace.extend(trace_of(&self.sampler.chains));
        self.context().adapt_space();
        if self.sampler.chains.window.stage == Stage::ScaleSearch {
            return self.end_search_window();
        }
        self.warmup.windows += 1;
        let limit = self.limit();
        let mut update = Update { chains: &mut self.sampler.chains, warmup: self.warmup, limit };
        let NextWindow { length, mixing } = self.sampler.kernel.update(&mut update);
        if let Some(kernel) = policy.successor(&self.sampler.kernel, &update, &mixing) {
            return self.hand_over(kernel);
        }
        let iterations = (update.covered().max(1) * update.chains.members.len() as u64) as f64;
        self.go_on(
            length,
            Efficiency { per_iteration: mixing.least_ess / iterations, slowest: mixing.slowest },
        )
    }

    /// Begins warm-up afresh with another kernel, from where the chains are.
    fn hand_over(&mut self, kernel: AnyKernel) -> Option<Efficiency> {
        let size = self.sampler.chains.size();
        for chain in &mut self.sampler.chains.members {
            chain.tallies = vec![Tally::default(); kernel.tallies(size)];
        }
        self.sampler.kernel = kernel;
        self.forget();
        self.begin_tuning(&vec![1.0; size])
    }

    /// Begins a whole new warm-up, for modes that the search has found. The first of them has
    /// the standard deviations `sds`.
    pub fn begin_again(&mut self, sds: &[f64]) -> Option<Efficiency> {
        self.forget();
        self.warmup.began_again = self.sampler.chains.window.end;
        let scale: Vec<f64> = sds.iter().map(|sd| sd * ideal_scale(sds.len())).collect();
        self.begin_tuning(&scale)
    }

    fn forget(&mut self) {
        let Chains { members, window, .. } = &self.sampler.chains;
        let Warmup { resets, trace, began_again, .. } = std::mem::take(self.warmup);
        let (lags, handed_over) = (vec![0; members.len()], window.end);
        *self.warmup =
            Warmup { resets, trace, lags, handed_over, began_again, ..Warmup::default() };
    }

    /// Makes the draws so far the latest window of warm-up. They have shown a region that the
    /// fit had missed, so the next fit must rest on more.
    pub fn restart(&mut self) {
        let limit = self.limit();
        let Sampler { chains, kernel, .. } = self.sampler;
        let (size, count) = (chains.size(), chains.members.len());
        let every = (chains.common_rows() * count).div_ceil(kernel.goal(chains).pool_rows()).max(1);
        chains.records = (0..count).map(|chain| chains.free_rows(chain, every)).collect();
        let width = size + 1 + chains.window.reported;
        for row in chains.records.iter_mut().flat_map(|record| record.chunks_exact_mut(width)) {
            row[size] += chains.modes.to_local(&mut row[..size]);
        }
        chains.window.every *= every as u64;
        chains.window.stage = Stage::Tuning;
        self.warmup.restarts += 1;
        self.warmup.trace.extend(trace_of(chains));
        kernel.restart(&mut Update { chains, warmup: self.warmup, limit });
        let length = (chains.window.length() / OPTIONS.restart_shrinkage)
            .max(kernel.goal(chains).shortest_window);
        self.schedule(Stage::Tuning, length);
    }

    /// The search may take half of a warm-up whose length is set.
    fn most_sweeps(chains: &Chains) -> u64 {
        chains.plan.warmup.map_or(u64::MAX, |all| all / 2).min(OPTIONS.most_sweeps)
    }

    fn end_search_window(&mut self) -> Option<Efficiency> {
        let Sampler { chains, kernel, searches, .. } = &*self.sampler;
        let is_done = searches.iter().all(ScaleSearch::has_settled)
            && !is_rising(&ChainSummary::of_all(chains), chains.size());
        if !is_done && chains.window.end + OPTIONS.more_sweeps <= Self::most_sweeps(chains) {
            self.schedule(Stage::ScaleSearch, OPTIONS.more_sweeps);
            return None;
        }
        let jointly = kernel.scaled_jointly(chains.size()).unwrap_or(1);
        self.begin_tuning(&ScaleSearch::found(searches, jointly))
    }

    fn begin_tuning(&mut self, scale: &[f64]) -> Option<Efficiency> {
        let Sampler { chains, kernel, searches, .. } = self.sampler;
        searches.clear();
        kernel.begin(chains, scale);
        chains.window.tuning_began = chains.window.end;
        let shortest = kernel.goal(chains).shortest_window;
        let length = self.context().without_stub(shortest);
        self.go_on(length, Efficiency { per_iteration: 1.0, slowest: 0 })
    }

    /// The iteration at which warm-up must end.
    pub fn limit(&self) -> u64 {
        let Sampler { chains, kernel, .. } = &*self.sampler;
        let (budget, count) = (kernel.budget(chains.size()), chains.members.len());
        let limit = chains.plan.warmup_limit(budget, count, self.warmup.handed_over);
        // A warm-up of a set length has all of it again.
        limit.saturating_add(chains.plan.warmup.map_or(0, |_| self.warmup.began_again))
    }

    fn context(&mut self) -> Update<'_> {
        Update { limit: self.limit(), chains: &mut self.sampler.chains, warmup: self.warmup }
    }

    /// Sets a window of `length` iterations, unless warm-up is over.
    fn go_on(&mut self, length: u64, efficiency: Efficiency) -> Option<Efficiency> {
        if self.context().is_last() {
            self.sampler.kernel.freeze();
            return Some(efficiency);
        }
        let length = length.clamp(1, self.context().left());
        self.schedule(Stage::Tuning, length);
        None
    }

    fn schedule(&mut self, stage: Stage, length: u64) {
        let reported = self.sampler.reported(stage);
        let Sampler { chains, kernel, .. } = self.sampler;
        let iterations = length.saturating_mul(chains.members.len() as u64);
        let every = iterations.div_ceil(kernel.goal(chains).most_rows as u64).max(1);
        chains.schedule(stage, length, every, reported);
    }
}

/// Some rows for [`Warmup::trace`] from the present window.
pub fn trace_of(chains: &Chains) -> Vec<f64> {
    /// Enough for a plot, over a dozen windows.
    const POINTS: usize = 60;
    let (size, width, rows) = (chains.size(), chains.layout().width(), chains.common_rows());
    let mut natural = vec![0.0; chains.space.width()];
    let mut trace = Vec::new();
    for row in (0..rows).step_by(rows.div_ceil(POINTS).max(1)) {
        trace.push(chains.window.origin as f64 + (row + 1) as f64 * chains.window.every as f64);
        for record in &chains.records {
            let row = &record[row * width..][..=size];
            trace.push(row[size] - chains.space.to_natural(row, &mut natural));
        }
    }
    trace
}
