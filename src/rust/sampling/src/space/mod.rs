//! Constraints, as a layer that any kernel can use: a kernel sees only a [`Posterior`].
//! `docs/constraints.md` has the formulae.

mod angle;
mod blocks;
mod bounds;
mod constraints;
mod map;
mod moves;
mod surface;
#[cfg(test)]
mod tests;
mod view;
mod whole;

pub use bounds::{Axis, Map};
pub use constraints::{Kind, StoredConstraints};
pub use map::Space;
pub use moves::WithOwnMoves;
pub use surface::{Probe, Surface};
pub use view::{Posterior, Reparameterisation, Usage};
