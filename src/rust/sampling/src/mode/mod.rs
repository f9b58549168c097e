//! The maximum of a density on the natural scale, for `find_mode()`: the search, the covariance,
//! the directions in which the density is flat, and profiles. `docs/find-mode.md` describes it.

mod ascent;
mod curvature;
mod estimate;
mod frame;
mod integers;
mod line;
mod objective;
mod profile;
mod ridges;
mod search;
#[cfg(test)]
mod tests;

pub use estimate::{Estimate, Group};
pub use profile::{Profile, profiles};
pub use search::{Search, find_groups, find_mode};
