//! What failed solves leave to be counted. Samplers and optimisers read the count of observations
//! that `modCost()` has skipped around each call of a user's function, since a solver that stops
//! early would otherwise fit best.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

use extendr_api::prelude::*;

thread_local! {
    pub static SKIPPED: Cell<f64> = const { Cell::new(0.0) };
}

/// Sets the count, and returns what it was.
#[extendr]
fn swap_skipped(count: f64) -> f64 {
    SKIPPED.replace(count)
}

static DIVERGED: AtomicU64 = AtomicU64::new(0);

/// Counts a point that is rejected because a native solution diverged. Any thread may call it.
#[cold]
pub fn count_diverged() {
    DIVERGED.fetch_add(1, Ordering::Relaxed);
}

/// Sets the count of those points, and returns what it was.
#[extendr]
fn swap_diverged(count: f64) -> f64 {
    DIVERGED.swap(count as u64, Ordering::Relaxed) as f64
}

extendr_module! {
    mod skipped;
    fn swap_skipped;
    fn swap_diverged;
}
