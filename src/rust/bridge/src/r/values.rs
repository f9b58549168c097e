//! Reads the named lists that R sends to Rust. R has checked the user's
//! arguments, so a field of the wrong type is an internal error.
//!
//! extendr enters each `Robj` in a large table, which for a short run takes longer than the
//! sampling. So none is made here for a name, or for a field that is only read.

use std::cell::OnceCell;
use std::ffi::CStr;

use extendr_api::prelude::*;
use extendr_ffi::{
    ALTREP, INTEGER, LOGICAL, R_CHAR, R_NamesSymbol, R_NilValue, REAL, Rf_getAttrib, Rf_xlength,
    SEXP, SEXPTYPE, STRING_ELT, TYPEOF, VECTOR_ELT,
};
use sampling::Halt;

use super::session::Session;

/// A named list from R.
pub struct Fields {
    /// It keeps the names and the values alive, and R never changes a list that is held.
    _list: Robj,
    fields: Vec<(&'static [u8], SEXP, OnceCell<Robj>)>,
}

impl Fields {
    pub fn new(list: &Robj) -> Result<Self, Halt> {
        list.is_list().then_some(()).ok_or_else(|| malformed("list"))?;
        // SAFETY: it is a protected list, whose names are none or one for each element.
        let fields = unsafe {
            let names = Rf_getAttrib(list.get(), R_NamesSymbol);
            let field = |place| {
                let name = CStr::from_ptr(R_CHAR(STRING_ELT(names, place))).to_bytes();
                (name, VECTOR_ELT(list.get(), place), OnceCell::new())
            };
            (0..Rf_xlength(names)).map(field).collect()
        };
        Ok(Self { _list: list.clone(), fields })
    }

    fn find(&self, name: &str) -> Option<(SEXP, &OnceCell<Robj>)> {
        let (_, value, object) = self.fields.iter().find(|(own, ..)| *own == name.as_bytes())?;
        // SAFETY: R sets it once, when it starts.
        (*value != unsafe { R_NilValue }).then_some((*value, object))
    }

    /// The elements of a field of that type. `data` is R's accessor for the type.
    fn elements<T>(
        &self,
        name: &str,
        kind: SEXPTYPE,
        data: unsafe extern "C" fn(SEXP) -> *mut T,
    ) -> Option<&[T]> {
        let (value, _) = self.find(name)?;
        // SAFETY: it only reads a flag.
        if unsafe { ALTREP(value) } != 0 {
            materialise(self.optional(name)?).ok()?;
        }
        // SAFETY: the list keeps the vector alive, and it has the type that `data` reads.
        (unsafe { TYPEOF(value) } == kind).then(|| unsafe {
            match Rf_xlength(value) as usize {
                0 => &[][..],
                length => std::slice::from_raw_parts(data(value), length),
            }
        })
    }

    /// The field, unless it is absent or `NULL`.
    pub fn optional(&self, name: &str) -> Option<&Robj> {
        let (value, object) = self.find(name)?;
        // SAFETY: the list keeps it alive.
        Some(object.get_or_init(|| unsafe { Robj::from_sexp(value) }))
    }

    pub fn get(&self, name: &str) -> Result<&Robj, Halt> {
        self.optional(name).ok_or_else(|| malformed(name))
    }

    /// The field, or `NULL` if it is absent.
    pub fn or_null(&self, name: &str) -> Robj {
        self.optional(name).cloned().unwrap_or_else(|| ().into())
    }

    /// The field as R holds it, or `NULL`. It is protected for as long as these fields live.
    pub fn borrowed(&self, name: &str) -> SEXP {
        // SAFETY: R sets it once, when it starts.
        self.find(name).map_or(unsafe { R_NilValue }, |(value, _)| value)
    }

    /// A double vector or matrix.
    pub fn numbers(&self, name: &str) -> Result<&[f64], Halt> {
        self.elements(name, SEXPTYPE::REALSXP, REAL).ok_or_else(|| malformed(name))
    }

    /// An integer vector, unless the field is absent or of another type.
    pub fn integers(&self, name: &str) -> Option<&[i32]> {
        self.elements(name, SEXPTYPE::INTSXP, INTEGER)
    }

    /// One double or integer, which is not `NA`.
    pub fn number(&self, name: &str) -> Result<f64, Halt> {
        match (self.elements(name, SEXPTYPE::REALSXP, REAL), self.integers(name)) {
            (Some(&[number]), _) if !number.is_na() => Ok(number),
            (_, Some(&[whole])) if whole != i32::MIN => Ok(whole.into()),
            _ => Err(malformed(name)),
        }
    }

    pub fn count(&self, name: &str) -> Result<usize, Halt> {
        Ok(self.number(name)? as usize)
    }

    pub fn flag(&self, name: &str) -> Result<bool, Halt> {
        match self.elements(name, SEXPTYPE::LGLSXP, LOGICAL) {
            Some(&[flag]) if flag != i32::MIN => Ok(flag != 0),
            _ => Err(malformed(name)),
        }
    }

    pub fn bytes(&self, name: &str) -> Result<&[u8], Halt> {
        self.get(name)?.as_raw_slice().ok_or_else(|| malformed(name))
    }

    pub fn text(&self, name: &str) -> Result<&str, Halt> {
        let value = self.borrowed(name);
        // SAFETY: the list keeps the string alive.
        let text = unsafe {
            (TYPEOF(value) == SEXPTYPE::STRSXP && Rf_xlength(value) == 1)
                .then(|| CStr::from_ptr(R_CHAR(STRING_ELT(value, 0))))
        };
        text.and_then(|text| text.to_str().ok()).ok_or_else(|| malformed(name))
    }
}

#[cold]
pub fn malformed(name: &str) -> Halt {
    Halt::Failed(format!("Internal error in ironwalk; please report it (bad `{name}`)."))
}

/// As [`Session::materialise`], in the session of this call from R.
fn materialise(value: &Robj) -> Result<(), Halt> {
    Session::with_current(|session| session.materialise(value)).unwrap_or(Err(Halt::Outside))
}

/// Appends a double, integer or logical vector's values, and says whether it was one.
pub fn append_numbers(value: &Robj, numbers: &mut Vec<f64>) -> Result<bool, Halt> {
    let widen = |whole: i32| if whole == i32::MIN { f64::na() } else { f64::from(whole) };
    materialise(value)?;
    if let Some(doubles) = value.as_real_slice() {
        numbers.extend_from_slice(doubles);
    } else if let Some(integers) = value.as_integer_slice() {
        numbers.extend(integers.iter().map(|&whole| widen(whole)));
    } else if let Some(logicals) = value.as_logical_slice() {
        let number = |x: &Rbool| if x.is_na() { f64::na() } else { f64::from(x.is_true()) };
        numbers.extend(logicals.iter().map(number));
    } else {
        return Ok(false);
    }
    Ok(true)
}
