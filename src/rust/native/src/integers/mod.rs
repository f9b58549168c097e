//! What a program shows of its integer parameters: which terms of the log density each touches. So
//! they can be summed out, or moved many at a time. `docs/integers.md` describes it.

mod control;
mod forest;
mod levels;
mod scopes;
mod straighten;
mod summation;
mod sweep;
mod terms;
#[cfg(test)]
mod tests;
mod values;
mod verify;

pub use summation::Summation;
pub use sweep::{Proposal, Sweep};
pub use terms::Terms;

use crate::tuning::options;

options! { IntegerOptions "integers" {
    /// The instructions that a program may have once its loops are unrolled, and the elements that
    /// may be moved about on the way.
    most_instructions: usize = 400_000,
    most_elements: usize = 300_000_000,
    /// A term of more integers than this ties them too closely for any gain.
    widest_term: usize = 16,
    /// An integer with at most so many values is summed over them all.
    whole_range: usize = 256,
    /// The most evaluations of the terms in one sum.
    most_levels: usize = 4096,
    /// Fewer integers with more values than that are not taken for counts. One may be a change point,
    /// whose mass need not lie together.
    fewest_counts: usize = 10,
    /// Counts are summed out if that takes at most this many evaluations for each of them at the
    /// start. Moving them costs one each, and mixes about so many times more slowly.
    levels_per_count: usize = 20,
    /// A count's sum ends where its log term is this far below the largest, and falls by at least
    /// `tail_fall` a step. What is left out is then below `exp(-23) / 0.01 = 1e-8` of the sum.
    tail_depth: f64 = 23.0,
    tail_fall: f64 = 0.01,
    /// So many of the first levels get a program of their own, with the integers as constants, as
    /// long as those hold fewer numbers than `specialised_size` in all.
    specialised_levels: usize = 128,
    specialised_size: usize = 4_000_000,
    /// A sweep by colours is used if it takes at most one evaluation for so many integers.
    integers_per_colour: usize = 4,
    /// The changes of one integer by which the terms are checked at a point.
    verified_changes: usize = 600,
}}

/// An integer parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Integer {
    /// Its offset in the program's input.
    pub column: usize,
    pub lower: f64,
    pub upper: f64,
}

impl Integer {
    /// How many values it has.
    fn range(self) -> f64 {
        self.upper - self.lower + 1.0
    }
}
