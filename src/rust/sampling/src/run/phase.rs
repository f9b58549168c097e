//! Where a run is on its way from warm-up to its end.

#[derive(Clone, Debug, PartialEq)]
pub enum Phase {
    Warmup,
    /// Warm-up is over, and [`Run::find_modes`](super::Run::find_modes) is due.
    ModeSearch(Efficiency),
    Sampling,
    /// The run would end, and [`Run::check_tails`](super::Run::check_tails) is due.
    TailCheck(Ending),
    Ended(Ending),
}

impl Phase {
    /// Whether the chains have iterations to make.
    pub fn is_advancing(&self) -> bool {
        matches!(self, Self::Warmup | Self::Sampling)
    }

    /// Why the sampling stopped, even if the check of the tails may yet reopen it.
    pub fn ending(&self) -> Option<Ending> {
        match self {
            Self::TailCheck(ending) | Self::Ended(ending) => Some(*ending),
            Self::Warmup | Self::ModeSearch(_) | Self::Sampling => None,
        }
    }
}

/// What the end of warm-up tells the stopping rule.
#[derive(Clone, Debug, PartialEq)]
pub struct Efficiency {
    /// The slowest parameter's effective draws for each iteration of one chain.
    pub per_iteration: f64,
    pub slowest: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// The number of draws that the user set has been made.
    Counted,
    TargetsMet,
    BudgetSpent,
}
