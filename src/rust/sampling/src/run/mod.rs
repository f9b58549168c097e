//! A run of `ironwalk()`: several chains that warm up together and stop when they are done.
//!
//! Chains run alone through a *window*, and meet between windows, to pool what they learnt or to
//! check the stopping rule. Only counts decide where a window ends. Within a window they advance in
//! *chunks*, which the clock decides and which leave no trace in the draws. So the draws
//! depend neither on where the chains run nor on where a run is cut.

mod draws;
mod executor;
mod sampler;
mod search;
#[cfg(test)]
mod search_tests;
mod status;
mod stopping;
mod tail_check;
#[cfg(test)]
mod tests;
mod threads;
mod warmup;
mod whole;

pub use draws::Columns;
pub use executor::{Executor, InTurn, Until};
pub use sampler::Sampler;
pub use search::Search;
pub(crate) use search::StoredSearch;
pub use status::Status;
pub use stopping::Ending;
pub(crate) use stopping::Stopping;
pub(crate) use tail_check::StoredTailCheck;
pub use threads::{StopFlag, Threads};
pub use whole::{Run, Start};
