//! What may be wrong with draws whose R-hat and effective size pass. Each check reads draws,
//! perhaps tries the density, and returns findings. `docs/modes.md` and `docs/constraints.md`
//! describe them.

mod audit;
mod draws;
mod marginal;
mod modes;
mod neck;
mod plateau;
#[cfg(test)]
mod plateau_tests;
mod rounding;
mod stuck;
mod tails;

pub use audit::{Comparison, Discrepancy, Source, choose_draws};
pub use draws::{Draws, End};
pub(crate) use modes::other_start;
pub use modes::{Findings, ModeRecord, Restart, Visited, search};
pub use neck::narrow_neck;
pub use plateau::{Plateau, find_plateau};
pub use rounding::{Rounding, lost_to_rounding};
pub use stuck::stuck_integers;
pub use tails::{StoredTail, Tail, follow_tails};
