//! The one way into R's evaluator. An error, an interrupt or any other jump out of R code is
//! held here until Rust has dropped its values, and R then completes it.

use std::cell::{Cell, RefCell};
use std::ffi::{c_int, c_void};
use std::mem::ManuallyDrop;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use extendr_api::prelude::*;
use extendr_ffi::{
    R_DimNamesSymbol, R_MakeUnwindCont, R_NilValue, Rf_allocMatrix, Rf_allocVector, Rf_protect,
    Rf_setAttrib, Rf_unprotect, SET_VECTOR_ELT, SEXP, SEXPTYPE,
};
use sampling::run::Until;
use sampling::{Halt, Watch};

use super::export::Value;
use super::seed;

unsafe extern "C" {
    pub fn Rf_eval(expression: SEXP, environment: SEXP) -> SEXP;
    fn DATAPTR_RO(vector: SEXP) -> *const c_void;
    fn R_CheckUserInterrupt();
    fn ironwalk_protect(
        body: unsafe extern "C" fn(*mut c_void) -> SEXP,
        data: *mut c_void,
        token: SEXP,
    ) -> SEXP;
}

/// One call from R into Rust. It stays on R's thread.
pub struct Session {
    token: Robj,
    jumped: Cell<bool>,
    /// How often users' functions have run in R, any of which may have changed what a native
    /// program read.
    pub(crate) callbacks: Cell<u64>,
    /// Whether the sampler draws from R's generator, which R code must then be given.
    pub(crate) shares_generator: Cell<bool>,
    /// When a long native evaluation is given up.
    pub(crate) deadline: Cell<Option<Instant>>,
    /// `.Random.seed` when the sampler borrowed the generator.
    pub(crate) first_seed: RefCell<Robj>,
    /// The name and the argument of the user's function that R jumped out of.
    pub(crate) failed_call: RefCell<Option<(String, Vec<f64>)>>,
}

thread_local! {
    /// Holds the jump if R has no room for a session's own token.
    static SPARE_TOKEN: ManuallyDrop<Robj> =
        // SAFETY: a fresh R object, protected at once.
        ManuallyDrop::new(unsafe { Robj::from_sexp(R_MakeUnwindCont()) });
    static CURRENT: Cell<*const Session> = const { Cell::new(std::ptr::null()) };
}

impl Session {
    /// Runs `body`, with this as the session that [`Self::with_current`] finds.
    pub(crate) fn as_current<T>(&self, body: impl FnOnce() -> T) -> T {
        struct Restore(*const Session);
        impl Drop for Restore {
            fn drop(&mut self) {
                let Self(outer) = *self;
                CURRENT.set(outer);
            }
        }
        let _restore = Restore(CURRENT.replace(self));
        body()
    }

    /// For a native program, which is handed no session. `None` on any thread but R's.
    pub fn with_current<T>(body: impl FnOnce(&Self) -> T) -> Option<T> {
        // SAFETY: the pointer is set only while `as_current` borrows the session.
        unsafe { CURRENT.get().as_ref() }.map(body)
    }

    pub(crate) fn new() -> Self {
        let mut session = Self::holding(SPARE_TOKEN.with(|spare| Robj::clone(spare)));
        // SAFETY: the closure owns nothing, and its result is protected at once.
        unsafe {
            if let Ok(token) = session.protect(|| R_MakeUnwindCont()) {
                session.token = Robj::from_sexp(token);
            }
        }
        session
    }

    fn holding(token: Robj) -> Self {
        Self {
            token,
            jumped: Cell::new(false),
            callbacks: Cell::new(0),
            shares_generator: Cell::new(false),
            deadline: Cell::new(None),
            first_seed: RefCell::new(().into()),
            failed_call: RefCell::new(None),
        }
    }

    /// The token of the jump that is being held, if any.
    pub(crate) fn held_jump(&self) -> Option<Robj> {
        self.jumped.get().then(|| self.token.clone())
    }

    /// Abandons the held jump, so that R code can run again.
    pub(crate) fn drop_jump(&self) {
        self.jumped.set(false);
    }

    /// Runs `body`, which may call any of R's C functions. Its result is not protected.
    /// Once a jump is held, no more R code runs.
    ///
    /// # Safety
    /// R may jump out of `body`, so it must own nothing that needs dropping, and not panic.
    #[inline]
    pub unsafe fn protect<F: FnMut() -> SEXP>(&self, mut body: F) -> Result<SEXP, Halt> {
        unsafe extern "C" fn enter<F: FnMut() -> SEXP>(body: *mut c_void) -> SEXP {
            // SAFETY: `body` points at the closure below, which outlives this call.
            unsafe { (*body.cast::<F>())() }
        }
        if self.jumped.get() {
            return Err(Halt::Outside);
        }
        // SAFETY: the token is protected, and the caller vouches for `body`.
        let value =
            unsafe { ironwalk_protect(enter::<F>, (&raw mut body).cast(), self.token.get()) };
        if value.is_null() {
            self.jumped.set(true);
            return Err(Halt::Outside);
        }
        Ok(value)
    }

    /// As [`Self::protect`], for a body that runs users' code, which may draw random numbers.
    ///
    /// # Safety
    /// As [`Self::protect`].
    #[inline]
    pub unsafe fn run_r(&self, mut body: impl FnMut() -> SEXP) -> Result<SEXP, Halt> {
        let shares = self.shares_generator.get();
        // SAFETY: `lend` owns nothing, and the caller vouches for `body`.
        unsafe { self.protect(|| if shares { seed::lend(&mut body) } else { body() }) }
    }

    /// Calls an R function. Arguments that are symbols or calls are evaluated, so wrap them.
    pub fn call(&self, function: &Robj, arguments: &[Value]) -> Result<Robj, Halt> {
        let arguments: Vec<Robj> =
            arguments.iter().map(|value| self.export(value)).collect::<Result<_, _>>()?;
        // SAFETY: every part of the call is protected, and the closure owns nothing.
        unsafe {
            let value = self.run_r(|| {
                let mut tail = R_NilValue;
                for argument in arguments.iter().rev() {
                    tail = extendr_ffi::Rf_cons(argument.get(), tail);
                }
                let call = Rf_protect(extendr_ffi::Rf_lcons(function.get(), tail));
                let value = Rf_eval(call, extendr_ffi::R_BaseEnv);
                Rf_unprotect(1);
                value
            })?;
            Ok(Robj::from_sexp(value))
        }
    }

    pub fn check_interrupt(&self) -> Result<(), Halt> {
        // SAFETY: the closure owns nothing.
        unsafe {
            self.run_r(|| {
                R_CheckUserInterrupt();
                R_NilValue
            })
        }
        .map(drop)
    }

    /// Whether a long native evaluation may go on.
    pub fn may_go_on(&self) -> bool {
        self.check_interrupt().is_ok() && !Until::has_passed(self.deadline.get())
    }

    /// Runs `evaluate`, whose native evaluations at a starting point may take `seconds`.
    pub fn at_start<T>(
        &self,
        seconds: f64,
        evaluate: impl FnOnce() -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        self.deadline.set(moment_in(seconds));
        evaluate().map_err(|halt| match halt {
            Halt::Outside if Until::has_passed(self.deadline.get()) => Halt::Failed(
                "`max_time` passed while `log_density` was still being evaluated at its start. \
                 It may loop for ever there."
                    .to_owned(),
            ),
            other => other,
        })
    }

    /// Has R write out a vector that it holds in a compact form, as it does `1:n`, so that reading
    /// its elements allocates nothing.
    pub fn materialise(&self, value: &Robj) -> Result<(), Halt> {
        if !value.is_altrep() {
            return Ok(());
        }
        // SAFETY: whatever has a compact form is a vector, and the closure owns nothing.
        unsafe {
            self.protect(|| {
                DATAPTR_RO(value.get());
                R_NilValue
            })
        }
        .map(drop)
    }

    /// Gives R a Rust value to own.
    pub fn external<T: 'static>(&self, value: T) -> Result<ExternalPtr<T>, Halt> {
        let (mut value, mut pointer) = (Some(value), None);
        // SAFETY: the closure only borrows. If R jumps, extendr has already turned the value into a
        // raw pointer, which is leaked.
        unsafe {
            self.protect(|| {
                pointer = value.take().map(ExternalPtr::new);
                R_NilValue
            })?;
        }
        pointer.ok_or(Halt::Outside)
    }

    /// A double vector for Rust to fill; its values are not set. Want of memory is an R error.
    pub fn vector(&self, length: usize) -> Result<Robj, Halt> {
        // SAFETY: the closure owns nothing, and its result is protected at once.
        unsafe {
            let vector = self.protect(|| Rf_allocVector(SEXPTYPE::REALSXP, length as isize))?;
            Ok(Robj::from_sexp(vector))
        }
    }

    /// As [`Self::vector`], for a matrix, so that R need not copy it to give it a shape.
    /// `column_names` is a character vector or `NULL`.
    pub fn matrix(&self, rows: usize, columns: usize, column_names: &Robj) -> Result<Robj, Halt> {
        let (Ok(rows), Ok(columns)) = (c_int::try_from(rows), c_int::try_from(columns)) else {
            return Err(Halt::Failed("The output is too large for an R matrix.".to_owned()));
        };
        let named = !column_names.is_null();
        // SAFETY: the closure owns nothing, and protects what it allocates.
        unsafe {
            let matrix = self.protect(|| {
                let matrix = Rf_protect(Rf_allocMatrix(SEXPTYPE::REALSXP, rows, columns));
                if named {
                    let labels = Rf_protect(Rf_allocVector(SEXPTYPE::VECSXP, 2));
                    SET_VECTOR_ELT(labels, 1, column_names.get());
                    Rf_setAttrib(matrix, R_DimNamesSymbol, labels);
                    Rf_unprotect(1);
                }
                Rf_unprotect(1);
                matrix
            })?;
            Ok(Robj::from_sexp(matrix))
        }
    }
}

/// `None` for a time too far off to come.
pub fn moment_in(seconds: f64) -> Option<Instant> {
    Instant::now().checked_add(Duration::try_from_secs_f64(seconds.max(0.0)).ok()?)
}

/// The value of a routine that is too quick to go through `finish()` in R. It is `NULL` if R has no
/// room for one number.
pub fn bare_number(number: f64) -> Robj {
    let session = Session::holding(SPARE_TOKEN.with(|spare| Robj::clone(spare)));
    session.export(&number.into()).unwrap_or_else(|_| ().into())
}

/// Seconds from some fixed moment. `proc.time()` takes as long as a few iterations in R.
#[extendr]
fn clock() -> Robj {
    static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);
    bare_number(ORIGIN.elapsed().as_secs_f64())
}

#[extendr]
fn unused_tuning() -> Robj {
    super::outcome::with_value(|_| Ok(sampling::unused_overrides().into()))
}

extendr_module! {
    mod session;
    fn clock;
    fn unused_tuning;
}

impl Watch for &Session {
    fn check(&mut self) -> Result<(), Halt> {
        self.check_interrupt()
    }
}
