//! `.Random.seed`, shared between a sampler and the R code that it calls.
//!
//! Saving and loading it around each call costs more than a cheap density. So during a run it is
//! an active binding, which publishes the live state and becomes a plain variable when R code first
//! reads or assigns it. While the binding stands, nothing needs saving.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::ffi::c_int;
use std::rc::Rc;

use extendr_api::prelude::*;
use extendr_ffi::{
    GetRNGstate, INTEGER, PutRNGstate, R_GlobalEnv, Rf_allocVector, Rf_defineVar, Rf_install,
    Rf_protect, Rf_unprotect, SEXP, SEXPTYPE,
};

use super::twister::Twister;

unsafe extern "C" {
    fn ironwalk_seed_is_active() -> c_int;
    fn ironwalk_seed_fingerprint() -> u64;
}

thread_local! {
    /// Whether `.Random.seed` is the active binding. A nested sampler reads the outer one's
    /// binding before it makes its own, so one flag serves both.
    pub static UNTOUCHED: Cell<bool> = const { Cell::new(false) };
    /// Holds the live state in R's place, if it can, for as long as the binding stands.
    pub static STAND_IN: Cell<Option<Rc<RefCell<Option<Twister>>>>> = const { Cell::new(None) };
}

/// Writes the live state to `.Random.seed`, and leaves it with R.
///
/// # Safety
/// Only where R may jump.
pub unsafe fn publish() {
    let twister = STAND_IN.take().and_then(|held| held.take());
    // SAFETY: a twister needs no dropping. The seed has its length, and is protected.
    unsafe {
        let Some(twister) = twister else { return PutRNGstate() };
        let seed = Rf_protect(Rf_allocVector(SEXPTYPE::INTSXP, Twister::SEED_LENGTH as isize));
        twister.write_seed(std::slice::from_raw_parts_mut(INTEGER(seed), Twister::SEED_LENGTH));
        Rf_defineVar(Rf_install(c".Random.seed".as_ptr()), seed, R_GlobalEnv);
        Rf_unprotect(1);
        GetRNGstate();
    }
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
            if UNTOUCHED.replace(false) {
                STAND_IN.take().inspect(|held| *held.borrow_mut() = None);
            }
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
    unsafe { publish() }
}

extendr_module! {
    mod seed;
    fn publish_seed;
}
