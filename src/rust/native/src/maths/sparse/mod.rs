//! Sparse matrices, whose patterns are constant. `docs/sparse.md` has the design.

mod product;
mod system;

pub use product::{Entry, LinearMap};
pub use system::{System, Workspace};
