//! The pieces that kernels build their warm-ups from.

mod meeting;
mod scale_search;
mod standing;
mod window;

pub use meeting::{Goal, Meeting, Verdict, Warmup};
pub use scale_search::ScaleSearch;
pub use standing::{Standing, is_climbing};
pub use window::{Mixing, Window};
