//! The lean callback: one prebuilt call to an R function, evaluated again and again.

use std::ffi::c_int;

use extendr_api::prelude::*;
use extendr_ffi::{
    CAR, CDR, DATAPTR_OR_NULL, R_NamesSymbol, R_NilValue, REAL, Rf_allocVector, Rf_cons,
    Rf_isFactor, Rf_lcons, Rf_protect, Rf_setAttrib, Rf_unprotect, Rf_xlength, SET_VECTOR_ELT,
    SEXP, SEXPTYPE, TYPEOF, VECTOR_ELT,
};
use sampling::Halt;

use super::session::{Rf_eval, Session};
use super::values::{Fields, append_numbers};

unsafe extern "C" {
    fn ironwalk_is_shared(value: SEXP) -> c_int;
}

/// What a user's function returned.
pub enum Returned<'a> {
    /// The values of a double, integer or logical vector or array.
    Numbers(&'a [f64]),
    Other(Robj),
}

pub struct Callback<'a> {
    session: &'a Session,
    /// `f(NULL, ...)`, whose first argument is to be replaced.
    pattern: Robj,
    scope: Robj,
    names: Robj,
    /// A list of one: the call in use. A list, because its references can be counted.
    current: Robj,
    numbers: Vec<f64>,
}

impl<'a> Callback<'a> {
    /// `function` is a result of `user_function()` in R.
    pub fn new(session: &'a Session, function: &Fields) -> Result<Self, Halt> {
        Ok(Self {
            session,
            pattern: function.get("call")?.clone(),
            scope: function.get("scope")?.clone(),
            names: function.or_null("names"),
            current: List::new(1).into(),
            numbers: Vec::new(),
        })
    }

    #[inline]
    pub fn call(&mut self, argument: &[f64]) -> Result<Returned<'_>, Halt> {
        self.numbers.clear();
        self.session.callbacks.set(self.session.callbacks.get() + 1);
        // SAFETY: the closure owns nothing. Its result is read, or protected, before R
        // allocates again.
        unsafe {
            let value = self.session.run_r(|| Rf_eval(self.call_on(argument), self.scope.get()))?;
            if TYPEOF(value) == SEXPTYPE::REALSXP {
                let (data, length) = (DATAPTR_OR_NULL(value), Rf_xlength(value) as usize);
                if length > 0 && !data.is_null() {
                    self.numbers.extend_from_slice(std::slice::from_raw_parts(data.cast(), length));
                    return Ok(Returned::Numbers(&self.numbers));
                }
            }
            let value = Robj::from_sexp(value);
            let is_factor = bool::from(Rf_isFactor(value.get()));
            Ok(if !is_factor && append_numbers(&value, &mut self.numbers) {
                Returned::Numbers(&self.numbers)
            } else {
                Returned::Other(value)
            })
        }
    }

    /// The call, with `argument` in it. The last call and its vector are written over only if
    /// no R code kept them, as a variable or as the call of a condition.
    #[inline]
    unsafe fn call_on(&self, argument: &[f64]) -> SEXP {
        // SAFETY: runs under `Session::protect`; the new vector is protected until the call
        // holds it.
        unsafe {
            let mut call = VECTOR_ELT(self.current.get(), 0);
            let reusable = call != R_NilValue
                && ironwalk_is_shared(call) == 0
                && ironwalk_is_shared(CDR(call)) == 0
                && ironwalk_is_shared(CAR(CDR(call))) == 0
                && Rf_xlength(CAR(CDR(call))) as usize == argument.len();
            if !reusable {
                let vector = Rf_protect(Rf_allocVector(SEXPTYPE::REALSXP, argument.len() as isize));
                Rf_setAttrib(vector, R_NamesSymbol, self.names.get());
                let pattern = self.pattern.get();
                call = Rf_lcons(CAR(pattern), Rf_cons(vector, CDR(CDR(pattern))));
                SET_VECTOR_ELT(self.current.get(), 0, call);
                Rf_unprotect(1);
            }
            if !argument.is_empty() {
                REAL(CAR(CDR(call))).copy_from_nonoverlapping(argument.as_ptr(), argument.len());
            }
            call
        }
    }
}
