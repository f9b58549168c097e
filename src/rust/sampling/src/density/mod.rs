//! The distribution to sample, as every sampler sees it.

mod black_box;
mod contract;
mod finite;

pub use black_box::*;
pub use contract::{Capabilities, Density, FnDensity};
pub use finite::{FiniteDensity, describe_non_finite};
