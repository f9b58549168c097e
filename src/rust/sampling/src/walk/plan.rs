//! What the user asked for, and the budgets that follow from it.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Method {
    Adaptive,
    RandomWalk { adapt: bool },
    Componentwise { uniform: bool, adapt: bool },
    Dram { tries: u16 },
    Hastings { symmetric: bool },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub method: Method,
    /// Iterations of each chain. `None` means automatic.
    pub warmup: Option<u64>,
    pub draws: Option<u64>,
    pub thin: u64,
    /// The bulk and tail effective size that every parameter should reach.
    pub ess: f64,
}

impl Method {
    pub(super) fn adapts(self) -> bool {
        match self {
            Self::Adaptive | Self::Dram { .. } => true,
            Self::RandomWalk { adapt } | Self::Componentwise { adapt, .. } => adapt,
            Self::Hastings { .. } => false,
        }
    }

    /// Whether the chains propose from one fit to the draws of them all.
    pub(super) fn pools(self) -> bool {
        matches!(self, Self::Adaptive | Self::Dram { .. })
    }

    pub(super) fn is_componentwise(self) -> bool {
        matches!(self, Self::Componentwise { .. })
    }

    /// How many kinds of move have their acceptance counted apart.
    pub(super) fn kinds(self, size: usize) -> usize {
        match self {
            Self::Adaptive => 3,
            Self::Componentwise { .. } => size,
            _ => 1,
        }
    }
}

impl Plan {
    /// The effective size of warm-up draws that ends an automatic warm-up. A longer run repays
    /// a better fit, and a bent one must have seen the tails that it extrapolates to.
    pub(super) fn warmup_ess(&self, size: usize, is_bent: bool) -> f64 {
        let size = size as f64;
        match self.method {
            Method::Adaptive => {
                (40.0 * size).max(200.0)
                    * (self.ess / 1200.0).sqrt().clamp(if is_bent { 4.0 } else { 1.0 }, 6.0)
            }
            Method::RandomWalk { adapt: true } | Method::Dram { .. } => (15.0 * size).max(200.0),
            _ => 200.0,
        }
    }

    /// The most iterations of each chain in an automatic warm-up.
    pub(super) fn warmup_budget(&self, size: usize, chains: usize) -> u64 {
        let evaluations = (2e5 + 1000.0 * (size * size) as f64).min(1e7);
        (self.iterations(evaluations, size) / chains.min(4) as f64) as u64
    }

    /// The most iterations of each chain after warm-up, when their number is automatic.
    pub(super) fn sampling_budget(&self, size: usize, chains: usize) -> u64 {
        /// 400 MB.
        const MOST_NUMBERS: f64 = 5e7;
        let ess = self.ess.max(1000.0);
        let rows = self.iterations(ess * (500.0 + 50.0 * size as f64), size) / self.thin as f64;
        let rows = rows.min(MOST_NUMBERS / (size + 1) as f64).max(4.0 * ess);
        ((rows / chains as f64).max(1000.0) as u64).saturating_mul(self.thin)
    }

    fn iterations(&self, evaluations: f64, size: usize) -> f64 {
        if self.method.is_componentwise() {
            evaluations / (size as f64).sqrt()
        } else {
            evaluations
        }
    }
}
