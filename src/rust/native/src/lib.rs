//! Runs R functions without R: expression, then typed program, then register machine.

pub mod maths;
