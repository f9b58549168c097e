//! The sampler behind `modMCMC()`: adaptive Metropolis with delayed rejection (Haario et al.
//! 2006) on a sum of squares whose error variances may be sampled too. It draws its random
//! numbers in the order that FME does.

mod adaptation;
mod kernel;
mod output;
mod posterior;

pub use adaptation::{CovarianceUpdates, Thinning};
pub use kernel::{JumpFunction, ModMcmc};
pub use output::ModMcmcOutput;
pub use posterior::{Incidents, Misfit, MisfitFunction, Posterior, VariancePrior};
