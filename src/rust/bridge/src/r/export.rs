//! Values on their way to R. They stay in Rust's memory until [`Session::export`] makes their R
//! objects, all under one [`Session::protect`], so that want of memory is an error like any other.
//! extendr's own conversions to `Robj` allocate where a jump would skip Rust's frames.

use std::ffi::c_int;

use extendr_api::prelude::*;
use extendr_ffi::{
    INTEGER, LOGICAL, R_NamesSymbol, R_NilValue, RAW, REAL, Rf_allocVector, Rf_mkCharLenCE,
    Rf_protect, Rf_setAttrib, Rf_unprotect, SET_STRING_ELT, SET_VECTOR_ELT, SEXP, SEXPTYPE,
    cetype_t,
};
use sampling::Halt;

use super::session::Session;

pub enum Value {
    Null,
    Logicals(Vec<c_int>),
    Integers(Vec<c_int>),
    Numbers(Vec<f64>),
    Bytes(Vec<u8>),
    Text(Vec<String>),
    List(Vec<Value>),
    /// A named list.
    Record {
        names: Vec<&'static str>,
        values: Vec<Value>,
    },
    /// One that R has already.
    Object(Robj),
}

impl Value {
    pub fn record(fields: impl IntoIterator<Item = (&'static str, Self)>) -> Self {
        let (names, values) = fields.into_iter().unzip();
        Self::Record { names, values }
    }

    /// The result is not protected.
    ///
    /// # Safety
    /// Only under [`Session::protect`]. It owns nothing while R allocates.
    unsafe fn allocate(&self) -> SEXP {
        // SAFETY: each vector has the type and the length that it is filled for, and is protected
        // while R allocates its elements. The caller catches R's jumps.
        unsafe {
            match self {
                Self::Null => R_NilValue,
                Self::Logicals(values) => copied(SEXPTYPE::LGLSXP, LOGICAL, values),
                Self::Integers(values) => copied(SEXPTYPE::INTSXP, INTEGER, values),
                Self::Numbers(values) => copied(SEXPTYPE::REALSXP, REAL, values),
                Self::Bytes(values) => copied(SEXPTYPE::RAWSXP, RAW, values),
                Self::Text(strings) => character_vector(strings),
                Self::List(items) => list_of(items),
                Self::Record { names, values } => {
                    let list = Rf_protect(list_of(values));
                    Rf_setAttrib(list, R_NamesSymbol, Rf_protect(character_vector(names)));
                    Rf_unprotect(2);
                    list
                }
                Self::Object(object) => object.get(),
            }
        }
    }
}

/// # Safety
/// As [`Value::allocate`], and `data` is R's accessor for that type.
unsafe fn copied<T: Copy>(
    kind: SEXPTYPE,
    data: unsafe extern "C" fn(SEXP) -> *mut T,
    values: &[T],
) -> SEXP {
    // SAFETY: the vector has room for the values.
    unsafe {
        let vector = Rf_allocVector(kind, values.len() as isize);
        if !values.is_empty() {
            data(vector).copy_from_nonoverlapping(values.as_ptr(), values.len());
        }
        vector
    }
}

/// # Safety
/// As [`Value::allocate`].
unsafe fn list_of(items: &[Value]) -> SEXP {
    // SAFETY: the list is protected while its items are made.
    unsafe {
        let list = Rf_protect(Rf_allocVector(SEXPTYPE::VECSXP, items.len() as isize));
        for (place, item) in (0..).zip(items) {
            SET_VECTOR_ELT(list, place, item.allocate());
        }
        Rf_unprotect(1);
        list
    }
}

/// # Safety
/// As [`Value::allocate`].
unsafe fn character_vector(strings: &[impl AsRef<str>]) -> SEXP {
    // SAFETY: the vector is protected while its elements are made.
    unsafe {
        let vector = Rf_protect(Rf_allocVector(SEXPTYPE::STRSXP, strings.len() as isize));
        for (place, text) in (0..).zip(strings) {
            SET_STRING_ELT(vector, place, make_text(text.as_ref()));
        }
        Rf_unprotect(1);
        vector
    }
}

/// An element of a character vector, which is not protected.
///
/// # Safety
/// Only under [`Session::protect`].
pub unsafe fn make_text(text: &str) -> SEXP {
    // SAFETY: R copies the bytes; the caller catches its jumps.
    unsafe { Rf_mkCharLenCE(text.as_ptr().cast(), text.len() as c_int, cetype_t::CE_UTF8) }
}

impl Session {
    pub fn export(&self, value: &Value) -> Result<Robj, Halt> {
        // SAFETY: the closure owns nothing, and its result is protected at once.
        unsafe { Ok(Robj::from_sexp(self.protect(|| value.allocate())?)) }
    }
}

macro_rules! conversions {
    ($($from:ident: $kind:ty => $value:expr;)*) => {$(
        impl From<$kind> for Value {
            fn from($from: $kind) -> Self {
                $value
            }
        }
    )*};
}

conversions! {
    _nothing: () => Self::Null;
    flag: bool => Self::Logicals(vec![flag.into()]);
    flags: Vec<bool> => Self::Logicals(flags.into_iter().map(c_int::from).collect());
    whole: i32 => Self::Integers(vec![whole]);
    integers: Vec<i32> => Self::Integers(integers);
    number: f64 => Self::Numbers(vec![number]);
    numbers: Vec<f64> => Self::Numbers(numbers);
    numbers: &[f64] => Self::Numbers(numbers.to_vec());
    bytes: Vec<u8> => Self::Bytes(bytes);
    text: String => Self::Text(vec![text]);
    text: &str => Self::Text(vec![text.to_owned()]);
    strings: Vec<&str> => Self::Text(strings.into_iter().map(str::to_owned).collect());
    items: Vec<Value> => Self::List(items);
    object: Robj => Self::Object(object);
}

impl<T: Into<Self>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

macro_rules! collections {
    ($($kind:ty),*) => {$(
        impl FromIterator<$kind> for Value {
            fn from_iter<I: IntoIterator<Item = $kind>>(items: I) -> Self {
                Vec::from_iter(items).into()
            }
        }
    )*};
}

collections!(bool, i32, f64);
