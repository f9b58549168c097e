//! The usual call of a function from `as_native()` or `as_gradient()`. It makes no `Robj` and no
//! session, which would take longer than a small R function does.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice::{from_raw_parts, from_raw_parts_mut};

use extendr_api::prelude::*;
use extendr_ffi::{
    CAR, CDR, R_ExternalPtrAddr, R_MakeExternalPtr, R_NilValue, REAL, Rf_duplicate, Rf_protect,
    Rf_unprotect, Rf_xlength, SEXP, SEXPTYPE, TYPEOF, VECTOR_ELT,
};

use sampling::Halt;

use super::Compiled;
use crate::r::session::Session;

/// A plain external pointer to a program, which keeps extendr's own alive.
pub fn address_of(session: &Session, pointer: &ExternalPtr<Compiled>) -> Result<Robj, Halt> {
    let address: *const Compiled = pointer.addr();
    // SAFETY: the closure owns nothing, and its result is protected at once.
    unsafe {
        let make = || R_MakeExternalPtr(address.cast_mut().cast(), R_NilValue, pointer.get());
        Ok(Robj::from_sexp(session.protect(make)?))
    }
}

/// For `.External()`: `(program, input, template)`. It gives the value or the gradient, in a copy
/// of the template, or `NULL` if anything is unusual.
///
/// # Safety
/// The program comes from `translate_function()`, or is `NULL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ironwalk_call_program(arguments: SEXP) -> SEXP {
    // SAFETY: R protects the arguments, and the program has its lists and its address first. While
    // R runs, and so may jump, nothing here needs dropping.
    unsafe {
        let rest = CDR(CDR(arguments));
        let (program, input, template) = (CAR(CDR(arguments)), CAR(rest), CAR(CDR(rest)));
        let is_double = |value| TYPEOF(value) == SEXPTYPE::REALSXP && Rf_xlength(value) > 0;
        if TYPEOF(program) != SEXPTYPE::VECSXP || !is_double(input) || !is_double(template) {
            return R_NilValue;
        }
        let [variables, functions, address] = [0, 1, 2].map(|part| VECTOR_ELT(program, part));
        let compiled = match R_ExternalPtrAddr(address).cast::<Compiled>().as_ref() {
            Some(compiled) if !compiled.is_slow.get() => compiled,
            _ => return R_NilValue,
        };
        if !compiled.is_current(variables, functions) {
            return R_NilValue;
        }
        let result = Rf_protect(Rf_duplicate(template));
        let input = from_raw_parts(REAL(input), Rf_xlength(input) as usize);
        let out = from_raw_parts_mut(REAL(result), Rf_xlength(result) as usize);
        let is_filled = catch_unwind(AssertUnwindSafe(|| fill(compiled, input, out)));
        Rf_unprotect(1);
        if is_filled.unwrap_or(false) { result } else { R_NilValue }
    }
}

fn fill(compiled: &Compiled, input: &[f64], out: &mut [f64]) -> bool {
    // Only a session can look for an interrupt.
    let give_up = &mut || {
        compiled.is_slow.set(true);
        false
    };
    let copy = |values: &[f64]| {
        let fits = values.len() == out.len() && !values.iter().any(|value| value.is_nan());
        fits.then(|| out.copy_from_slice(values))
    };
    matches!(compiled.evaluate(input, true, give_up, copy), Ok(Some(Some(()))))
}
