//! The distribution to sample, as every sampler sees it.

mod contract;
mod finite;

pub use contract::{FnTarget, Model, Target};
pub use finite::{FiniteTarget, describe_non_finite};
