//! Algebra that saves work on data. Unlike the optimiser's changes, these may round differently.

mod distinct;
mod inverses;
mod logarithms;
mod rewriter;
mod squares;

pub use logarithms::use_canonical_links;

use crate::ir::{Program, remove_unused};
use distinct::DistinctRows;
use logarithms::Logarithms;
use rewriter::rewrite;

pub fn simplify(program: &mut Program) {
    let mut logarithms = Logarithms::of(program);
    rewrite(program, |code, next| {
        squares::summarise(code, next)
            .or_else(|| inverses::solve_instead(code, next))
            .or_else(|| logarithms.shorten(code, next))
    });
    remove_unused(program);
    let mut rows = DistinctRows::default();
    rewrite(program, |code, next| rows.compact(code, next));
    remove_unused(program);
}
