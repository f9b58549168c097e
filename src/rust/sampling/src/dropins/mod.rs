//! The kernels and recorders that reproduce other packages' samplers.

mod batches;
mod initial_sequence;
mod mod_mcmc;
mod morph;
mod normal_approximation;
mod pilot;
mod tempering;
mod windowed;

pub use batches::{BatchMeans, BatchRecorder, Batching, Elements, Functional};
pub use initial_sequence::{convex_minorant, leading_autocovariances};
pub use mod_mcmc::{
    CovarianceUpdates, Incidents, JumpFunction, Misfit, MisfitFunction, ModMcmc, ModMcmcOutput,
    Posterior, Thinning, VariancePrior,
};
pub use morph::{Exponential, Morph, Morphed, Polynomial};
pub use normal_approximation::{NormalApproximation, Unfit};
pub use pilot::Pilot;
pub use tempering::{Component, TemperedMove, Tempering, TieBreak};
pub use windowed::{Schedule, WindowedWalk};
