//! The contract of a kernel, and the pieces that kernels build their warm-ups from.

mod contract;
mod meeting;
mod scale_search;
mod standing;
mod tuned;
mod tuning;

pub use contract::{Method, Settings};
pub use meeting::{Goal, Meeting, Verdict, Warmup};
pub use scale_search::ScaleSearch;
pub use standing::{Standing, is_climbing};
pub use tuned::{Erased, StoredTuned, Tuned};
pub use tuning::{as_factor, move_one, retune, round_gain};
