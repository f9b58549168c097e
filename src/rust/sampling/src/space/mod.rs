//! Constraints, as a layer that any kernel can use: a kernel sees only a [`FreeDensity`].
//! `docs/constraints.md` has the formulae.

mod angle;
mod blocks;
mod bounds;
mod constraints;
mod correlation;
mod ends;
mod integer;
mod map;
mod moves;
mod noise;
mod ordered;
mod restricted;
#[cfg(test)]
mod tests;
mod view;
mod zero_sum;

pub use blocks::{Block, Shape};
pub use bounds::{Axis, Map};
pub use constraints::{Kind, StoredConstraints};
pub use integer::Integer;
pub use map::Space;
pub use moves::WithOwnMoves;
pub use noise::{Noise, StoredNoise};
pub use restricted::Restricted;
pub use view::{FreeDensity, Reparameterisation, Usage};
