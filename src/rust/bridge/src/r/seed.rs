//! `.Random.seed`, shared between a sampler and the R code that it calls.
//!
//! Saving and loading it around each call costs more than a cheap density. So during a run
//! `.Random.seed` is a promise that publishes the live state. Until R code forces it, no R code
//! has looked at the generator, and nothing needs saving.

use std::cell::Cell;

use extendr_api::prelude::*;
use extendr_ffi::{GetRNGstate, PutRNGstate, Rf_protect, Rf_unprotect, SEXP};

thread_local! {
    /// Whether `.Random.seed` is the unforced promise. A nested sampler forces the outer
    /// one's promise before it makes its own, so one flag serves both.
    pub static PROMISED: Cell<bool> = const { Cell::new(false) };
}

/// Runs R code that may use the generator, and takes the state back after.
///
/// # Safety
/// Only under [`Session::protect`].
#[inline]
pub unsafe fn lend(body: &mut impl FnMut() -> SEXP) -> SEXP {
    // SAFETY: the caller catches R's jumps; the value is protected while R allocates.
    unsafe {
        if !PROMISED.get() {
            PutRNGstate();
        }
        let value = body();
        if !PROMISED.get() {
            Rf_protect(value);
            GetRNGstate();
            Rf_unprotect(1);
        }
        value
    }
}

/// The body of the promise: writes the live state to `.Random.seed`.
#[extendr]
fn publish_seed() {
    PROMISED.set(false);
    // SAFETY: called from R, with no Rust value to drop.
    unsafe { PutRNGstate() }
}

extendr_module! {
    mod seed;
    fn publish_seed;
}
