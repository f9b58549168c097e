//! R's generator, as the source of a sampler's random numbers.

use extendr_api::prelude::*;
use extendr_ffi::{GetRNGstate, PutRNGstate, R_NilValue};
use sampling::{Halt, Random};

use super::seed::UNTOUCHED;
use super::session::Session;

unsafe extern "C" {
    fn unif_rand() -> f64;
    fn norm_rand() -> f64;
    fn Rf_rgamma(shape: f64, scale: f64) -> f64;
}

/// R's generator, on loan. Dropping it writes the state back as a plain `.Random.seed`.
pub struct Generator<'a>(&'a Session);

impl<'a> Generator<'a> {
    /// `bind_seed` is the R function of that name.
    pub fn borrow(session: &'a Session, bind_seed: &Robj) -> Result<Self, Halt> {
        // SAFETY: the closure owns nothing.
        unsafe {
            session.protect(|| {
                GetRNGstate();
                R_NilValue
            })?;
        }
        let generator = Self(session);
        session.first_seed.replace(session.call(bind_seed, &[])?);
        UNTOUCHED.set(true);
        session.shares_generator.set(true);
        Ok(generator)
    }

    /// Whether any R code has touched the generator during the loan.
    pub fn was_used_by_r(&self) -> bool {
        !UNTOUCHED.get()
    }
}

impl Drop for Generator<'_> {
    fn drop(&mut self) {
        self.0.shares_generator.set(false);
        // R code that a jump left has put the state where it wants it, as `with_seed()` does.
        if !UNTOUCHED.replace(false) && self.0.held_jump().is_some() {
            return;
        }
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
