//! R's generator, as the source of a sampler's random numbers.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::OnceLock;

use extendr_api::prelude::*;
use extendr_ffi::{GetRNGstate, R_NilValue};
use sampling::{Halt, Random};

use super::seed::{STAND_IN, UNTOUCHED, publish};
use super::session::Session;
use super::twister::Twister;

unsafe extern "C" {
    fn unif_rand() -> f64;
    fn norm_rand() -> f64;
    fn Rf_rgamma(shape: f64, scale: f64) -> f64;
}

/// R's generator, on loan. Dropping it writes the state back as a plain `.Random.seed`.
pub struct Generator<'a> {
    session: &'a Session,
    bind_seed: Robj,
    /// It draws in R's place, until R code touches the seed.
    twister: Rc<RefCell<Option<Twister>>>,
}

/// Whether the twister gives this R's very draws, which one that fuses multiplications would not.
/// R's generator must be in the twister's state. The first call uses up some of its draws.
fn draws_as_r(twister: &Twister) -> bool {
    const TRIALS: usize = 400;
    static AGREES: OnceLock<bool> = OnceLock::new();
    *AGREES.get_or_init(|| {
        let mut ours = twister.clone();
        // SAFETY: the state is loaded.
        (0..TRIALS)
            .all(|_| (ours.normal(), ours.uniform()) == unsafe { (norm_rand(), unif_rand()) })
    })
}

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
        let generator = Self { session, bind_seed: bind_seed.clone(), twister: Rc::default() };
        let seed = generator.bind()?;
        if let Some(twister) = seed.as_integer_slice().and_then(Twister::from_seed) {
            let agrees = draws_as_r(&twister);
            generator.twister.replace(Some(twister));
            STAND_IN.set(Some(generator.twister.clone()));
            if !agrees {
                generator.bind()?;
            }
        }
        session.first_seed.replace(seed);
        Ok(generator)
    }

    /// Leaves the live state with R, behind the active binding, and returns it.
    fn bind(&self) -> Result<Robj, Halt> {
        self.session.shares_generator.set(false);
        let seed = self.session.call(&self.bind_seed, &[])?;
        UNTOUCHED.set(true);
        self.session.shares_generator.set(true);
        Ok(seed)
    }

    /// Whether any R code has touched the generator during the loan.
    pub fn was_used_by_r(&self) -> bool {
        !UNTOUCHED.get()
    }
}

impl Drop for Generator<'_> {
    fn drop(&mut self) {
        self.session.shares_generator.set(false);
        // R code that a jump left has put the state where it wants it, as `with_seed()` does.
        if !UNTOUCHED.replace(false) && self.session.held_jump().is_some() {
            return;
        }
        // A session of its own, since ours may be holding a jump.
        // SAFETY: the closure owns nothing.
        let _ = unsafe {
            Session::new().protect(|| {
                publish();
                R_NilValue
            })
        };
    }
}

// SAFETY, for all: without a twister R has the state, and `Generator` cannot leave R's thread.
impl Random for Generator<'_> {
    #[inline]
    fn uniform(&mut self) -> f64 {
        self.twister.borrow_mut().as_mut().map_or_else(|| unsafe { unif_rand() }, Twister::uniform)
    }

    #[inline(always)]
    fn normal(&mut self) -> f64 {
        match &mut *self.twister.borrow_mut() {
            Some(twister) => twister.normal(),
            None => unsafe { norm_rand() },
        }
    }

    /// Only R draws these. If R jumps as it takes the state back, the run ends at its next check.
    fn gamma(&mut self, shape: f64, scale: f64) -> f64 {
        if self.twister.borrow().is_some() {
            let _ = self.bind();
        }
        unsafe { Rf_rgamma(shape, scale) }
    }
}
