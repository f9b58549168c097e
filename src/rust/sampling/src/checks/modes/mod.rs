//! The search for other modes at the end of warm-up, and the record of those in a result.

mod conclusion;
mod explore;
mod lines;
mod maps;
mod peaks;
mod record;
mod starts;

pub use conclusion::{Findings, Restart, Visited, search};
pub use record::ModeRecord;
pub(crate) use starts::start as other_start;
