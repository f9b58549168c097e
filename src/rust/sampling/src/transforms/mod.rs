//! Constraints, as a layer that any kernel can use: a kernel sees only a [`Posterior`].
//! `docs/constraints.md` has the formulae.

mod angle;
mod blocks;
mod bounds;
mod constraints;
mod moves;
mod posterior;
mod space;
#[cfg(test)]
mod tests;
mod whole;

pub use bounds::{Axis, Map};
pub use constraints::{Kind, StoredConstraints};
pub use moves::WithOwnMoves;
pub use posterior::{Posterior, Usage};
pub use space::Space;
