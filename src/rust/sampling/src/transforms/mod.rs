//! Constraints, as a layer that any kernel can use: a kernel sees only a [`Posterior`].

mod bounds;
mod posterior;

pub use bounds::{Axis, Map, Space};
pub use posterior::{Posterior, Usage};
