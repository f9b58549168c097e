//! Looking for what the chains have missed: other modes at the end of warm-up, and tails at the end
//! of sampling. `docs/modes.md` describes both.
//!
//! The search has a stream and a count of its own, so a search that finds nothing leaves no trace
//! in the draws.

mod climb;
mod conclusion;
mod curvature;
mod explore;
mod maps;
mod peaks;
mod starts;
mod surface;
mod tails;
#[cfg(test)]
mod tests;

pub(crate) use conclusion::{Findings, Restart, Visited, search};
pub use surface::Probe;
pub use tails::Tail;
pub(crate) use tails::{StoredTail, follow_tails};
