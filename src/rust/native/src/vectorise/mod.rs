//! Splits a loop of known length into work on whole vectors before it, a scalar loop for what is
//! truly sequential, and work on whole vectors after it. Often no loop is left.

mod after;
mod lift;
mod recurrence;
mod split;
#[cfg(test)]
mod tests;

pub use split::{SplitOptions, split_loops};
