//! R's side of what a running program asks of it: counters, and calls that have no native form.

use extendr_ffi::{
    R_BaseEnv, R_NilValue, REAL, Rf_ScalarInteger, Rf_allocVector, Rf_cons, Rf_defineVar,
    Rf_isObject, Rf_lcons, Rf_protect, Rf_unprotect, Rf_xlength, SEXP, SEXPTYPE, TYPEOF,
};
use native::{Callee, Counter, Type, Unanswered};

use crate::r::session::{Rf_eval, Session};

unsafe extern "C" {
    fn Rf_ScalarReal(value: f64) -> SEXP;
    fn Rf_asReal(value: SEXP) -> f64;
}

/// An R value that a program holds.
pub struct Held(SEXP);

// SAFETY: it is used only within a session, and there is one only on R's thread.
unsafe impl Send for Held {}
// SAFETY: likewise.
unsafe impl Sync for Held {}

impl Held {
    /// # Safety
    /// The value is alive for as long as the program can run.
    pub unsafe fn new(value: SEXP) -> Self {
        Self(value)
    }
}

/// Runs `body`, which says whether all was as usual.
///
/// # Safety
/// As [`Session::protect`].
unsafe fn ask(
    may_change_variables: bool,
    mut body: impl FnMut() -> bool,
) -> Result<(), Unanswered> {
    let asked = Session::with_current(|session| {
        let mut is_usual = false;
        session.callbacks.set(session.callbacks.get() + u64::from(may_change_variables));
        // SAFETY: the caller vouches for `body`.
        let ran = unsafe {
            session.run_r(|| {
                is_usual = body();
                R_NilValue
            })
        };
        ran.map(|_| is_usual)
    });
    match asked {
        Some(Ok(true)) => Ok(()),
        Some(Ok(false)) | None => Err(Unanswered::Unusual),
        Some(Err(_)) => Err(Unanswered::Interrupted),
    }
}

pub struct RCounter {
    /// An environment and a symbol.
    pub place: [Held; 2],
    pub first: f64,
}

impl Counter for RCounter {
    fn first(&self) -> f64 {
        self.first
    }

    fn read(&self) -> Result<f64, Unanswered> {
        let ([Held(owner), Held(symbol)], mut number) = (&self.place, 0.0);
        // SAFETY: the closure owns nothing, and the variable keeps its value alive.
        unsafe {
            ask(false, || {
                let value = Rf_eval(*symbol, *owner);
                let is_plain = matches!(TYPEOF(value), SEXPTYPE::REALSXP | SEXPTYPE::INTSXP)
                    && Rf_xlength(value) == 1
                    && !bool::from(Rf_isObject(value));
                if is_plain {
                    number = Rf_asReal(value);
                }
                is_plain
            })?;
        }
        Ok(number)
    }

    fn write(&self, number: f64, kind: Type) -> Result<(), Unanswered> {
        let [Held(owner), Held(symbol)] = self.place;
        let is_whole = kind != Type::Double && f64::from(number as i32) == number;
        // SAFETY: the closure owns nothing, and protects the value.
        unsafe {
            ask(true, || {
                let value =
                    if is_whole { Rf_ScalarInteger(number as i32) } else { Rf_ScalarReal(number) };
                Rf_defineVar(symbol, Rf_protect(value), owner);
                Rf_unprotect(1);
                true
            })
        }
    }
}

/// The functions that `site_functions()` in R made.
pub struct RCallee {
    pub call: Held,
    pub probe: Held,
}

impl Callee for RCallee {
    fn call(&self, input: &[f64], out: &mut [f64]) -> Result<(), Unanswered> {
        self.call.apply(input, out)
    }

    fn probe(&self, input: &[f64], out: &mut [f64]) -> Result<(), Unanswered> {
        self.probe.apply(input, out)
    }
}

impl Held {
    /// Calls it as a function of one double vector, which must give another as long as `out`.
    fn apply(&self, input: &[f64], out: &mut [f64]) -> Result<(), Unanswered> {
        let Self(function) = *self;
        // SAFETY: the closure owns nothing. It protects what it allocates, and checks the type and
        // the length of the value before it reads it.
        unsafe {
            ask(true, || {
                let argument = Rf_protect(Rf_allocVector(SEXPTYPE::REALSXP, input.len() as isize));
                REAL(argument).copy_from_nonoverlapping(input.as_ptr(), input.len());
                let call = Rf_protect(Rf_lcons(function, Rf_cons(argument, R_NilValue)));
                let value = Rf_protect(Rf_eval(call, R_BaseEnv));
                let fits =
                    TYPEOF(value) == SEXPTYPE::REALSXP && Rf_xlength(value) as usize == out.len();
                if fits && !out.is_empty() {
                    out.as_mut_ptr().copy_from_nonoverlapping(REAL(value), out.len());
                }
                Rf_unprotect(3);
                fits
            })
        }
    }
}
