//! What the user asked for, and the budgets that follow from it.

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
    /// In evaluations. A tuned random walk needs about `3 d` for an effective draw, and so some
    /// `100 d^2` to learn a covariance. The budgets are ten times that and more, with a base for
    /// hard posteriors of few parameters.
    pub fn of_random_walk(size: usize) -> Self {
        const WARMUP: (f64, f64) = (2e5, 1000.0);
        const MOST_WARMUP: f64 = 1e7;
        const PER_DRAW: (f64, f64) = (500.0, 50.0);
        /// 400 MB.
        const NUMBERS: f64 = 5e7;
        Self {
            warmup: (WARMUP.0 + WARMUP.1 * (size * size) as f64).min(MOST_WARMUP),
            per_draw: PER_DRAW.0 + PER_DRAW.1 * size as f64,
            cost: 1.0,
            numbers: NUMBERS,
        }
    }
}

impl Plan {
    /// Every chain must find the posterior itself, so more chains than this share no budget.
    const SHARING_CHAINS: usize = 4;
    /// R-hat needs about this effective size to pass, however small the target.
    const LEAST_BUDGETED_ESS: f64 = 1000.0;
    /// Whatever the memory, there may be so many rows for each effective draw, and for each chain.
    const LEAST_ROWS_PER_DRAW: f64 = 4.0;
    const LEAST_ROWS: f64 = 1000.0;

    /// The iteration at which warm-up must end, for a kernel that `began` at that one.
    pub(crate) fn warmup_limit(&self, budget: Budget, chains: usize, began: u64) -> u64 {
        let automatic = budget.warmup / budget.cost / chains.min(Self::SHARING_CHAINS) as f64;
        self.warmup.unwrap_or(began.saturating_add(automatic as u64))
    }

    /// The most iterations of each chain after warm-up, when their number is automatic.
    pub(crate) fn sampling_limit(&self, budget: Budget, size: usize, chains: usize) -> u64 {
        let ess = self.ess.max(Self::LEAST_BUDGETED_ESS);
        let rows = ess * budget.per_draw / budget.cost / self.thin as f64;
        let rows =
            rows.min(budget.numbers / (size + 1) as f64).max(Self::LEAST_ROWS_PER_DRAW * ess);
        ((rows / chains as f64).max(Self::LEAST_ROWS) as u64).saturating_mul(self.thin)
    }
}
