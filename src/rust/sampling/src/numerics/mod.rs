//! Small numerical pieces that several samplers share.

mod scaling;
mod vectors;

pub use scaling::{ideal_acceptance, ideal_scale};
pub use vectors::{add_multiple, dot, dot_of_difference, geometric_mean, products, sum};
