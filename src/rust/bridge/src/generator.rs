//! R's generator, shared between a sampler and the R code that it calls.
//!
//! Saving and loading it around each call costs more than a cheap density. So during a run
//! `.Random.seed` is a promise that publishes the live state. Until R code forces it, no R code
//! has looked at the generator, and nothing needs saving.

use std::cell::Cell;

use extendr_api::prelude::*;
use extendr_ffi::{GetRNGstate, PutRNGstate, R_NilValue, Rf_protect, Rf_unprotect, SEXP};
use sampling::{Halt, Random};

use crate::session::Session;

unsafe extern "C" {
    fn unif_rand() -> f64;
    fn norm_rand() -> f64;
    fn Rf_rgamma(shape: f64, scale: f64) -> f64;
}

thread_local! {
    /// Whether `.Random.seed` is the unforced promise. A nested sampler forces the outer
    /// one's promise before it makes its own, so one flag serves both.
    static PROMISED: Cell<bool> = const { Cell::new(false) };
}

/// R's generator, on loan. Dropping it writes the state back as a plain `.Random.seed`.
pub struct Generator<'a>(&'a Session);

impl<'a> Generator<'a> {
    /// `promise_seed` is the R function of that name.
    pub fn borrow(session: &'a Session, promise_seed: &Robj) -> Result<Self, Halt> {
        // SAFETY: the closure owns nothing.
        unsafe {
            session.protect(|| {
                GetRNGstate();
                R_NilValue
            })?;
        }
        let generator = Self(session);
        session.call(promise_seed, &[])?;
        PROMISED.set(true);
        session.shares_generator.set(true);
        Ok(generator)
    }

    /// Whether any R code has touched the generator during the loan.
    pub fn was_used_by_r(&self) -> bool {
        !PROMISED.get()
    }
}

impl Drop for Generator<'_> {
    fn drop(&mut self) {
        self.0.shares_generator.set(false);
        PROMISED.set(false);
        // A session of its own, since ours may be holding a jump.
        // SAFETY: the closure owns nothing.
        let _ = unsafe {
            Session::new().protect(|| {
                PutRNGstate();
                R_NilValue
            })
        };
    }
}

// SAFETY, for all three: the state is loaded, and `Generator` cannot leave R's thread.
impl Random for Generator<'_> {
    #[inline]
    fn uniform(&mut self) -> f64 {
        unsafe { unif_rand() }
    }

    #[inline]
    fn normal(&mut self) -> f64 {
        unsafe { norm_rand() }
    }

    fn gamma(&mut self, shape: f64, scale: f64) -> f64 {
        unsafe { Rf_rgamma(shape, scale) }
    }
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
    mod generator;
    fn publish_seed;
}
