//! Algebra that saves work on data. Unlike the optimiser's changes, these may round differently.

mod distinct;
mod inverses;
mod logarithms;
mod rewriter;
mod squares;
#[cfg(test)]
mod tests;

pub use distinct::{DistinctOptions, compact_rows};
pub use logarithms::use_canonical_links;
pub use squares::SquaresOptions;

use crate::ir::Program;
use logarithms::Logarithms;
use rewriter::rewrite;

/// Sums of squares, inverses and logarithms, in one walk through the program.
pub fn rewrite_algebra(program: &mut Program, options: &SquaresOptions) {
    let mut logarithms = Logarithms::of(program);
    rewrite(program, |code, next| {
        squares::summarise(code, next, options)
            .or_else(|| inverses::solve_instead(code, next))
            .or_else(|| logarithms.shorten(code, next))
    });
}
