//! The distribution to sample, as every sampler sees it.

mod contract;
mod finite;

pub use contract::{Capabilities, Density, FnDensity};
pub use finite::{FiniteDensity, describe_non_finite};
