//! The count of observations that `modCost()` has skipped. Samplers and optimisers read it around
//! each call of a user's function, since a solver that stops early would otherwise fit best.

use std::cell::Cell;

use extendr_api::prelude::*;

thread_local! {
    pub static SKIPPED: Cell<f64> = const { Cell::new(0.0) };
}

/// Sets the count, and returns what it was.
#[extendr]
fn swap_skipped(count: f64) -> f64 {
    SKIPPED.replace(count)
}

extendr_module! {
    mod skipped;
    fn swap_skipped;
}
