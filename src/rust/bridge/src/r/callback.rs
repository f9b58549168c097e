//! The lean callback: one prebuilt call to an R function, evaluated again and again.

use std::ffi::c_int;

use extendr_api::prelude::*;
use extendr_ffi::{
    CAR, CDR, DATAPTR_OR_NULL, R_NamesSymbol, R_NilValue, REAL, Rf_allocVector, Rf_cons,
    Rf_isFactor, Rf_lcons, Rf_protect, Rf_setAttrib, Rf_unprotect, Rf_xlength, SET_VECTOR_ELT,
    SEXP, SEXPTYPE, TYPEOF, VECTOR_ELT,
};
use sampling::Halt;

use super::export::Value;
use super::seed::{self, StatesLeft};
use super::session::{Rf_eval, Session};
use super::values::{Fields, append_numbers, malformed};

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
    /// A result of `user_function()` in R, which keeps the next three alive.
    function: Fields,
    /// `f(NULL, ...)`, whose first argument is to be replaced.
    pattern: SEXP,
    scope: SEXP,
    names: SEXP,
    /// A list of one: the call in use. A list, because its references can be counted.
    current: Robj,
    numbers: Vec<f64>,
    states_left: StatesLeft,
}

impl<'a> Callback<'a> {
    /// `function` is a result of `user_function()` in R.
    pub fn new(session: &'a Session, function: Fields) -> Result<Self, Halt> {
        let [pattern, scope, names] =
            ["call", "scope", "names"].map(|name| function.borrowed(name));
        // SAFETY: the fields protect both.
        let kinds = unsafe { (TYPEOF(pattern), TYPEOF(scope)) };
        if kinds != (SEXPTYPE::LANGSXP, SEXPTYPE::ENVSXP) {
            return Err(malformed("call"));
        }
        Ok(Self {
            session,
            function,
            pattern,
            scope,
            names,
            current: session.export(&Value::List(vec![Value::Null]))?,
            numbers: Vec::new(),
            states_left: StatesLeft::default(),
        })
    }

    /// The name of the argument that the function was given as.
    pub fn name(&self) -> &str {
        self.function.text("name").unwrap_or_default()
    }

    #[inline]
    pub fn call(&mut self, argument: &[f64]) -> Result<Returned<'_>, Halt> {
        self.numbers.clear();
        self.session.callbacks.set(self.session.callbacks.get() + 1);
        // SAFETY: the value is read, or protected, before R allocates again.
        unsafe {
            let value = self.evaluate(argument).inspect_err(|_| self.blame(argument))?;
            if TYPEOF(value) == SEXPTYPE::REALSXP {
                let (data, length) = (DATAPTR_OR_NULL(value), Rf_xlength(value) as usize);
                if length > 0 && !data.is_null() {
                    self.numbers.extend_from_slice(std::slice::from_raw_parts(data.cast(), length));
                    return Ok(Returned::Numbers(&self.numbers));
                }
            }
            let value = Robj::from_sexp(value);
            let is_factor = bool::from(Rf_isFactor(value.get()));
            Ok(if !is_factor && append_numbers(&value, &mut self.numbers)? {
                Returned::Numbers(&self.numbers)
            } else {
                Returned::Other(value)
            })
        }
    }

    /// A field of the result of `user_function()` in R.
    pub fn field(&self, name: &str) -> Result<&Robj, Halt> {
        self.function.get(name)
    }

    /// As [`Self::call`], with the function looked up in the environment `scope`.
    #[cold]
    pub fn call_in(&mut self, scope: &Robj, argument: &[f64]) -> Result<Returned<'_>, Halt> {
        if !scope.is_environment() {
            return Err(malformed("scope"));
        }
        // SAFETY: `scope` outlives its use.
        let own = std::mem::replace(&mut self.scope, unsafe { scope.get() });
        let other = self.call(argument).map(|returned| match returned {
            Returned::Numbers(_) => None,
            Returned::Other(value) => Some(value),
        });
        self.scope = own;
        Ok(other?.map_or(Returned::Numbers(&self.numbers), Returned::Other))
    }

    /// The function's value, which is not protected.
    ///
    /// # Safety
    /// The caller reads or protects it before R allocates again.
    #[inline]
    unsafe fn evaluate(&mut self, argument: &[f64]) -> Result<SEXP, Halt> {
        let shares_generator = self.session.shares_generator.get();
        let mut states = [0; 2];
        // SAFETY: the closure owns nothing, and protects the value while R may allocate.
        let value = unsafe {
            self.session.run_r(|| {
                states[0] = if shares_generator { seed::fingerprint() } else { 0 };
                let value = Rf_protect(Rf_eval(self.call_on(argument), self.scope));
                states[1] = if shares_generator { seed::fingerprint() } else { 0 };
                Rf_unprotect(1);
                value
            })
        }?;
        let was_reset = states[1] != states[0] && self.states_left.is_repeat(states[1]);
        // SAFETY: R has not allocated since it released the value.
        if was_reset { unsafe { self.after_reset(value) } } else { Ok(value) }
    }

    /// Has R deal with a function that reset the generator, and returns `value` again.
    ///
    /// # Safety
    /// As [`Self::evaluate`], and R has not allocated since it released `value`.
    #[cold]
    unsafe fn after_reset(&self, value: SEXP) -> Result<SEXP, Halt> {
        // SAFETY: R has not allocated since it released the value.
        let value = unsafe { Robj::from_sexp(value) };
        let seed = self.session.first_seed.borrow().clone();
        self.session.call(self.function.get("on_reset")?, &[seed.into()])?;
        // SAFETY: releasing an object does not allocate, and the caller reads it at once.
        Ok(unsafe { value.get() })
    }

    #[cold]
    pub fn blame(&self, argument: &[f64]) {
        self.session.failed_call.replace(Some((self.name().to_owned(), argument.to_vec())));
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
                Rf_setAttrib(vector, R_NamesSymbol, self.names);
                let pattern = self.pattern;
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
