//! The contract of a kernel, and the pieces that kernels build their warm-ups from.

mod chain_summary;
mod contract;
mod scale_search;
mod tuned;
mod tuning;
mod update;

pub use chain_summary::{ChainSummary, is_rising};
pub use contract::{Kernel, LearntShape, Settings, Traits};
pub use scale_search::ScaleSearch;
pub use tuned::{Erased, StoredTuned, Tuned};
pub use tuning::{as_factor, move_one, retune, window_gain};
pub use update::{Goal, NextWindow, Update, Warmup};
