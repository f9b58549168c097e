//! Sampling several modes with a kernel that knows only one. `docs/modes.md` has the formulae.
//!
//! Each mode has a region, and a linear map from the first mode onto it. The kernel moves in the
//! first mode's coordinates, whichever region the chain is in, and a jump changes the map (as in
//! the Warp-U sampler of Wang, Jones and Meng 2022).

mod ellipse;
mod jumps;
mod map;
mod set;

pub use ellipse::Ellipse;
pub use jumps::Jumping;
pub use map::ModeMap;
pub use set::{ModeSet, Region, StoredModeSet};
