//! A run of `ironwalk()`: several chains that warm up together and stop when they are done.
//!
//! Chains run alone through a *round*, and meet between rounds, to pool what they learnt or to
//! check the stopping rule. Only counts decide where a round ends. Within a round they advance in
//! *stretches*, which the clock decides and which leave no trace in the draws. So the draws
//! depend neither on where the chains run nor on where a run is cut.

mod chain;
mod chains;
mod draws;
mod executor;
mod plan;
mod round;
mod sampler;
mod search;
mod status;
mod stopping;
mod stretch;
mod tail_check;
#[cfg(test)]
mod tests;
mod threads;
mod warmup;
mod whole;

pub(crate) use chain::Chain;
pub(crate) use chains::{Chains, pick, put_back};
pub use draws::Columns;
pub use executor::{Executor, InTurn, Job, Until};
pub(crate) use plan::Budget;
pub use plan::Plan;
pub use round::Stage;
pub(crate) use round::{Layout, Round};
pub use sampler::Sampler;
pub use search::Search;
pub(crate) use search::StoredSearch;
pub use status::Status;
pub use stopping::Ending;
pub(crate) use stopping::Stopping;
pub(crate) use stretch::Stretch;
pub(crate) use tail_check::StoredTailCheck;
pub use threads::{Portable, Threads};
pub use whole::{Run, Start};
