//! Markov chain samplers. Each is a [`Kernel`] and a [`Recorder`] over the one loop, [`run`].

pub mod walk;

mod accept;
mod batches;
mod chain;
mod delayed_rejection;
mod diagnostics;
mod halt;
mod mod_mcmc;
mod model_cost;
mod moments;
mod morph;
mod noted;
mod pilot;
mod random;
mod random_walk;
mod reference;
mod screened;
mod tally;
mod target;
mod tempering;
mod windowed;

pub use accept::{accept, accept_given};
pub use batches::{BatchMeans, BatchRecorder, Batching, Elements, Functional};
pub use chain::{Kernel, Point, Recorder, Step, Unwatched, Watch, run};
pub use delayed_rejection::DelayedRejection;
pub use diagnostics::{Diagnosis, diagnose};
pub use halt::{Halt, Unusable};
pub use mod_mcmc::{
    CovarianceUpdates, Incidents, JumpFunction, Misfit, ModMcmc, ModMcmcOutput, Model, Posterior,
    Thinning, VariancePrior,
};
pub use model_cost::{Observation, Residuals, Weighting, fit_mean, fit_series};
pub use moments::Moments;
pub use morph::{Exponential, Morph, Morphed, Polynomial};
pub use pilot::Pilot;
pub use random::{Random, Stream};
pub use random_walk::{ProposalScale, RandomWalk};
pub use screened::{Screened, spell};
pub use tally::Tally;
pub use target::{FnTarget, Target};
pub use tempering::{Component, TemperedMove, Tempering, TieBreak};
pub use windowed::{Schedule, WindowedWalk};
