//! The self-tuning sampler: several chains that warm up together and stop when they are done.
//!
//! Chains run alone through a *round*, and meet between rounds, to pool what they learnt or to
//! check the stopping rule. Only counts decide where a round ends. Within a round they advance in
//! *stretches*, which the clock decides and which leave no trace in the draws. So the draws
//! depend neither on where the chains run nor on where a run is cut.

mod crew;
mod kernels;
mod model;
mod plan;
mod run;
mod seal;
mod space;
mod stopping;
mod storage;
mod team;
#[cfg(test)]
mod tests;
mod threads;
mod walker;
mod warmup;
mod window;

pub use crew::{Crew, InTurn};
pub use model::Model;
pub use plan::{Method, Plan};
pub use run::{Run, Status};
pub use seal::{FORMAT, SealError, unseal, write_sealed};
pub use stopping::Ending;
pub use team::{Stage, Team, Until};
pub use threads::{Portable, Threads};
