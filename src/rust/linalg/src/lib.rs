//! The factorisations that programs and NUTS share. It is the only crate that names faer, so that
//! faer's generic code is compiled once. Nothing here starts a thread.

mod analysis;
pub mod dense;
mod reverse;
#[cfg(test)]
mod tests;
mod triangle;

pub use analysis::{Analysis, Ordering, Scratch};
pub use triangle::Triangle;
