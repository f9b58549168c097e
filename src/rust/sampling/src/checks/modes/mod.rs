//! The search for other modes, at the end of warm-up.

mod conclusion;
mod explore;
mod maps;
mod peaks;
mod starts;

pub use conclusion::{Findings, Restart, Visited, search};
