//! `.Random.seed`, shared between a sampler and the R code that it calls.
//!
//! Saving and loading it around each call costs more than a cheap density. So during a run it is
//! an active binding, which publishes the live state and becomes a plain variable when R code first
//! reads or assigns it. While the binding stands, nothing needs saving.

use std::cell::Cell;
use std::collections::HashSet;
use std::ffi::c_int;

use extendr_api::prelude::*;
use extendr_ffi::{GetRNGstate, PutRNGstate, Rf_protect, Rf_unprotect, SEXP};

unsafe extern "C" {
    fn ironwalk_seed_is_active() -> c_int;
    fn ironwalk_seed_fingerprint() -> u64;
}

thread_local! {
    /// Whether `.Random.seed` is the active binding. A nested sampler reads the outer one's
    /// binding before it makes its own, so one flag serves both.
    pub static UNTOUCHED: Cell<bool> = const { Cell::new(false) };
}

/// Runs R code that may use the generator, and takes the state back after.
///
/// # Safety
/// Only under `Session::protect`.
#[inline]
pub unsafe fn lend(body: &mut impl FnMut() -> SEXP) -> SEXP {
    // SAFETY: the caller catches R's jumps; the value is protected while R allocates.
    unsafe {
        if !UNTOUCHED.get() {
            PutRNGstate();
        }
        let value = Rf_protect(body());
        // `rm()` removes a binding without calling it.
        if !UNTOUCHED.get() || ironwalk_seed_is_active() == 0 {
            UNTOUCHED.set(false);
            GetRNGstate();
        }
        Rf_unprotect(1);
        value
    }
}

/// A hash of `.Random.seed`, or 0 while it is the active binding or absent.
///
/// # Safety
/// Only under `Session::protect`.
#[inline]
pub unsafe fn fingerprint() -> u64 {
    // SAFETY: the caller catches R's jumps.
    if UNTOUCHED.get() { 0 } else { unsafe { ironwalk_seed_fingerprint() } }
}

/// The states in which one function has left the generator. Drawing numbers never leads to the
/// same state twice, so a repeat means `set.seed()` or its like.
#[derive(Default)]
pub struct StatesLeft(HashSet<u64>);

impl StatesLeft {
    /// A function with more seeds than this, and no repeat among them, is as good as random.
    const MOST: usize = 1 << 20;

    #[cold]
    pub fn is_repeat(&mut self, fingerprint: u64) -> bool {
        if self.0.len() == Self::MOST {
            self.0.clear();
        }
        !self.0.insert(fingerprint)
    }
}

/// Writes the live state to `.Random.seed`, once the binding has withdrawn.
#[extendr]
fn publish_seed() {
    UNTOUCHED.set(false);
    // SAFETY: called from R, with no Rust value to drop.
    unsafe { PutRNGstate() }
}

extendr_module! {
    mod seed;
    fn publish_seed;
}
