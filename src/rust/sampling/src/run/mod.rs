//! A run of `ironwalk()`: several chains that warm up together and stop when they are done.
//!
//! Chains run alone through a *window* of iterations. Between windows they pool what they have
//! learnt, or the stopping rule is checked. Only counts decide where a window ends. Within one they
//! advance in *chunks*, which the clock decides and which leave no trace in the draws. So the draws
//! depend neither on where the chains run nor on where a run is cut.

mod batches;
#[cfg(test)]
mod batches_tests;
mod draws;
mod driver;
mod executor;
mod phase;
mod points;
mod policy;
mod sampler;
mod search;
#[cfg(test)]
mod search_tests;
mod status;
mod stopping;
mod tail_check;
#[cfg(test)]
pub(crate) mod tests;
mod threads;
mod warmup;

pub use crate::kernels::emulator::Request;
pub use batches::EmulatorStatus;
pub use draws::Columns;
pub use driver::{Run, Start};
pub use executor::{Executor, InTurn, Until};
pub use phase::{Efficiency, Ending, Phase};
pub use policy::{Policy, Problem};
pub use sampler::Sampler;
pub use search::Search;
pub(crate) use search::StoredSearch;
pub use status::Status;
pub(crate) use stopping::Stopping;
pub(crate) use tail_check::StoredTailCheck;
pub use threads::{StopFlag, Threads};
