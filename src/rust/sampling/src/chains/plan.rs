//! What the user asked for, and the budgets that follow from it.

use crate::core::options;

options! {
    "budget" {
        /// A tuned random walk needs about `3 d` evaluations for an effective draw, and so some
        /// `100 d^2` to learn a covariance. The budgets are ten times that and more, with a base
        /// for hard posteriors of few parameters. That of warm-up is
        /// `min(warmup_base + warmup_per_square * d^2, most_warmup)`.
        warmup_base: f64 = 2e5,
        warmup_per_square: f64 = 1000.0,
        most_warmup: f64 = 1e7,
        /// That of each effective draw is `draw_base + draw_per_parameter * d`.
        draw_base: f64 = 500.0,
        draw_per_parameter: f64 = 50.0,
        /// The most numbers in the draws: 400 MB.
        numbers: f64 = 5e7,
        /// Every chain must find the posterior itself, so more chains than this share no budget.
        sharing_chains: usize = 4,
        /// R-hat needs about this effective size to pass, however small the target.
        least_budgeted_ess: f64 = 1000.0,
        /// Whatever the memory, each chain may have
        /// `max(least_rows_per_draw * ESS / chains, least_rows)` rows.
        least_rows_per_draw: f64 = 4.0,
        least_rows: f64 = 1000.0,
    }
}
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// Iterations of each chain. `None` means automatic.
    pub warmup: Option<u64>,
    pub draws: Option<u64>,
    pub thin: u64,
    /// The bulk and tail effective size that every parameter should reach.
    pub ess: f64,
}

/// The work, of all chains together, after which an automatic run gives up.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub warmup: f64,
    /// For each effective draw that was asked for.
    pub per_draw: f64,
    /// The work of one iteration.
    pub cost: f64,
    /// The most numbers that the draws may hold.
    pub numbers: f64,
}

impl Budget {
    /// In evaluations.
    pub fn of_random_walk(size: usize) -> Self {
        Self {
            warmup: (OPTIONS.warmup_base + OPTIONS.warmup_per_square * (size * size) as f64)
                .min(OPTIONS.most_warmup),
            per_draw: OPTIONS.draw_base + OPTIONS.draw_per_parameter * size as f64,
            cost: 1.0,
            numbers: OPTIONS.numbers,
        }
    }
}

impl Plan {
    /// The iteration at which warm-up must end, for a kernel that `began` at that one.
    pub(crate) fn warmup_limit(&self, budget: Budget, chains: usize, began: u64) -> u64 {
        let automatic = budget.warmup / budget.cost / chains.min(OPTIONS.sharing_chains) as f64;
        self.warmup.unwrap_or(began.saturating_add(automatic as u64))
    }

    /// The most iterations of each chain after warm-up, when their number is automatic.
    pub(crate) fn sampling_limit(&self, budget: Budget, size: usize, chains: usize) -> u64 {
        let ess = self.ess.max(OPTIONS.least_budgeted_ess);
        let rows = ess * budget.per_draw / budget.cost / self.thin as f64;
        let rows =
            rows.min(budget.numbers / (size + 1) as f64).max(OPTIONS.least_rows_per_draw * ess);
        ((rows / chains as f64).max(OPTIONS.least_rows) as u64).saturating_mul(self.thin)
    }
}
