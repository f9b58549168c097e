//! The last test of a run that has met its targets: it goes on while a tail is short of draws.

use super::phase::Ending;
use super::stopping::Stopping;
use crate::approx::Gaussian;
use crate::chains::Chains;
use crate::checks::{StoredTail, Tail, follow_tails};
use crate::core::{Halt, options, stored};
use crate::density::Density;

options! {
    "tail_check" {
        /// With fewer effective draws, next to none lie beyond the quantile that is tested.
        least_ess: f64 = 400.0,
        /// A tail is short of draws if `mass > 0.002 + shortfall * max(shortfall_ess / ess, 1)`.
        /// With 1,000 effective draws, chance alone gives that to one tail in 2,000.
        shortfall: f64 = 0.008,
        shortfall_ess: f64 = 1000.0,
        /// A run is doubled so many times at most. By then chance is no explanation.
        growth: f64 = 2.0,
        most_extensions: u32 = 3,
        /// Quantiles from so many rows are as good as from all.
        most_rows: usize = 20_000,
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct TailCheck {
    is_wanted: bool,
    /// The iteration at which it was last made.
    made_at: u64,
    extensions: u32,
    /// Those that were followed then.
    tails: Vec<Tail>,
}

stored! {
    StoredTailCheck for TailCheck {
        "is_wanted" => is_wanted: bool,
        "made_at" => made_at: u64,
        "extensions" => extensions: u32,
        "tails" => tails: Vec<StoredTail>,
    }
}

impl TailCheck {
    pub(super) fn new(is_wanted: bool) -> Self {
        Self { is_wanted, ..Self::default() }
    }

    /// The approximation needs a whole Hessian, one mode and no integer parameters.
    fn applies(&self, chains: &Chains, stopping: &Stopping) -> bool {
        let ess = chains.plan.ess.max(OPTIONS.least_ess);
        self.is_wanted
            && chains.space.continuous() == chains.size()
            && chains.size() <= Gaussian::MOST_FULL
            && chains.modes.regions.is_empty()
            && stopping.has_reached(ess, chains)
    }

    pub(super) fn is_due(&self, chains: &Chains, stopping: &Stopping) -> bool {
        self.made_at != chains.window.end && self.applies(chains, stopping)
    }

    /// Whether it has been made on the draws as they are.
    pub(super) fn is_current(&self, chains: &Chains, stopping: &Stopping) -> bool {
        self.made_at == chains.window.end && self.applies(chains, stopping)
    }

    /// The tails that are short of draws.
    pub(super) fn short(&self, stopping: &Stopping) -> Vec<&Tail> {
        let is_short = |tail: &&Tail| {
            let ess = stopping.diagnoses.get(tail.parameter).map_or(0.0, |found| found.ess_tail);
            tail.mass > Tail::NOMINAL + OPTIONS.shortfall * (OPTIONS.shortfall_ess / ess).max(1.0)
        };
        self.tails.iter().filter(is_short).collect()
    }

    /// Returns whether it has lengthened the run. After a halt, nothing has changed.
    pub(super) fn make(
        &mut self,
        chains: &mut Chains,
        stopping: &Stopping,
        ending: Ending,
        model: &mut dyn Density,
    ) -> Result<bool, Halt> {
        let (size, count) = (chains.size(), chains.records.len());
        let every = (chains.common_rows() * count).div_ceil(OPTIONS.most_rows).max(1);
        let free: Vec<f64> = (0..count).flat_map(|chain| chains.free_rows(chain, every)).collect();
        let rows = free.chunks_exact(size + 1 + chains.window.reported).map(|row| &row[..=size]);
        self.tails = follow_tails(&rows.collect::<Vec<_>>(), &chains.space, model)?;
        self.made_at = chains.window.end;

        let may_go_on = ending == Ending::TargetsMet
            && self.extensions < OPTIONS.most_extensions
            && chains.window.end < stopping.limit;
        let goes_on = may_go_on && !self.short(stopping).is_empty();
        if goes_on {
            self.extensions += 1;
            stopping.extend(&mut chains.window, OPTIONS.growth);
        }
        Ok(goes_on)
    }
}
