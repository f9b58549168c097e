//! What the chains may have missed. Each check reads draws and returns findings.
//! `docs/modes.md` describes them.

mod audit;
mod marginal;
mod modes;
mod tails;

pub use audit::{Comparison, Discrepancy, Source, choose_draws};
pub use modes::{Findings, Restart, Visited, search};
pub use tails::{StoredTail, Tail, follow_tails};
