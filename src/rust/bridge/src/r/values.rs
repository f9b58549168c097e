//! Reads and builds the named lists that R and Rust exchange. R has checked the user's
//! arguments, so a field of the wrong type is an internal error.

use extendr_api::prelude::*;
use extendr_ffi::{R_NamesSymbol, Rf_setAttrib};
use sampling::Halt;

/// A named list.
pub fn record<'a>(fields: impl IntoIterator<Item = (&'a str, Robj)>) -> Robj {
    let (names, values): (Vec<&str>, Vec<Robj>) = fields.into_iter().unzip();
    let names = Robj::from(Strings::from_values(names));
    let list = Robj::from(List::from_values(values));
    // SAFETY: both are protected and equally long, so R has nothing to refuse.
    // extendr's own `set_names` can abort the process.
    unsafe { Rf_setAttrib(list.get(), R_NamesSymbol, names.get()) };
    list
}

/// A named list from R.
pub struct Fields(Vec<(&'static str, Robj)>);

impl Fields {
    pub fn new(list: &Robj) -> Result<Self, Halt> {
        let list = list.as_list().ok_or_else(|| malformed("list"))?;
        Ok(Self(list.iter().collect()))
    }

    /// The field, unless it is absent or `NULL`.
    pub fn optional(&self, name: &str) -> Option<&Robj> {
        let (_, value) = self.0.iter().find(|(key, _)| *key == name)?;
        (!value.is_null()).then_some(value)
    }

    pub fn get(&self, name: &str) -> Result<&Robj, Halt> {
        self.optional(name).ok_or_else(|| malformed(name))
    }

    /// The field, or `NULL` if it is absent.
    pub fn or_null(&self, name: &str) -> Robj {
        self.optional(name).cloned().unwrap_or_else(|| ().into())
    }

    /// A double vector or matrix.
    pub fn numbers(&self, name: &str) -> Result<&[f64], Halt> {
        self.get(name)?.as_real_slice().ok_or_else(|| malformed(name))
    }

    /// One double or integer.
    pub fn number(&self, name: &str) -> Result<f64, Halt> {
        let value = self.get(name)?;
        let number = value.as_real().or_else(|| value.as_integer().map(f64::from));
        number.ok_or_else(|| malformed(name))
    }

    pub fn count(&self, name: &str) -> Result<usize, Halt> {
        Ok(self.number(name)? as usize)
    }

    pub fn flag(&self, name: &str) -> Result<bool, Halt> {
        self.get(name)?.as_bool().ok_or_else(|| malformed(name))
    }

    pub fn text(&self, name: &str) -> Result<&str, Halt> {
        self.get(name)?.as_str().ok_or_else(|| malformed(name))
    }
}

#[cold]
pub fn malformed(name: &str) -> Halt {
    Halt::Failed(format!("Internal error in ironwalk; please report it (bad `{name}`)."))
}

/// Appends a double, integer or logical vector's values, and says whether it was one.
pub fn append_numbers(value: &Robj, numbers: &mut Vec<f64>) -> bool {
    let widen = |whole: i32| if whole == i32::MIN { f64::na() } else { f64::from(whole) };
    if let Some(doubles) = value.as_real_slice() {
        numbers.extend_from_slice(doubles);
    } else if let Some(integers) = value.as_integer_slice() {
        numbers.extend(integers.iter().map(|&whole| widen(whole)));
    } else if let Some(logicals) = value.as_logical_slice() {
        let number = |x: &Rbool| if x.is_na() { f64::na() } else { f64::from(x.is_true()) };
        numbers.extend(logicals.iter().map(number));
    } else {
        return false;
    }
    true
}
