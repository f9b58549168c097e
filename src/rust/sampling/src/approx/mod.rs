//! The Gaussian approximation of a density, and the optimiser that finds its centre.

mod affine;
mod clusters;
mod gaussian;
mod hessian;
mod laplace;
mod mass;
mod optimiser;

pub use affine::{Affine, StoredAffine};
pub use clusters::{Clusters, Cut, ess_by_jumps};
pub use gaussian::{Gaussian, StoredGaussian};
pub use hessian::Precision;
pub use laplace::{Laplace, OPTIONS as LAPLACE, conditional_sds, sd_by_falls};
pub use mass::MassEstimate;
pub use optimiser::{Optimiser, Optimum};
