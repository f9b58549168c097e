//! The Gaussian approximation of a density, and the optimiser that finds its centre.

mod affine;
mod climb;
mod curvature;
mod gaussian;

pub use affine::{Affine, StoredAffine};
pub use climb::{Ascent, climb};
pub use curvature::{ARRIVED, polish, widths};
pub use gaussian::{Gaussian, StoredGaussian};
