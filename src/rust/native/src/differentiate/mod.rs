//! Reverse-mode differentiation, from a program to a program.
//!
//! The result runs the original, the *forward sweep*, and then its statements backwards, carrying
//! each register's *adjoint*: the derivative of the value in that register. It is ordinary code,
//! so it is optimised and fused as any other.

mod adjoints;
mod algebra;
mod control;
mod elementwise;
mod matrices;
mod programs;
mod rules;
mod single_exit;
mod sparse;
mod sweep;
mod tape;
#[cfg(test)]
mod tests;

pub use programs::{Seed, append_reverse_sweep, differentiate, pull_back, pull_back_weights};
pub use single_exit::single_exit;
pub use tape::TapeOptions;
