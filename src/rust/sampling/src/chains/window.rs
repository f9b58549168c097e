//! The iterations between two adaptation updates or checks, and the rows that chains keep of them.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    ScaleSearch,
    Tuning,
    Sampling,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub stage: Stage,
    /// The iteration after which the records begin: the window's start, or the end of warm-up.
    pub origin: u64,
    /// The last iteration of the window.
    pub end: u64,
    /// Iterations between rows of the records.
    pub every: u64,
    /// How many numbers the kernel reports with each row.
    pub reported: usize,
    pub tuning_began: u64,
}

impl Window {
    pub const NONE: Self =
        Self { stage: Stage::Tuning, origin: 0, end: 0, every: 1, reported: 0, tuning_began: 0 };

    pub fn length(&self) -> u64 {
        self.end - self.origin
    }

    pub fn rows_at(&self, iteration: u64) -> usize {
        (iteration.saturating_sub(self.origin) / self.every) as usize
    }

    pub fn is_sampling(&self) -> bool {
        self.stage == Stage::Sampling
    }
}

/// A row is a position, its log density, and then what the kernel reported. Warm-up rows are on
/// the chains' own scale, and draws on the natural one.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// The length of the position.
    pub size: usize,
    pub reported: usize,
}

impl Layout {
    pub fn width(self) -> usize {
        self.size + 1 + self.reported
    }
}
