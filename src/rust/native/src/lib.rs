//! Runs R functions without R: expression, then typed program, then register machine.

pub mod maths;

mod machine;

pub use machine::{Evaluation, Machine};
