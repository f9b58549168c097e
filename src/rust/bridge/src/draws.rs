//! R's side of a program's random numbers: the same variates, for a point that R evaluates.

use std::cell::Cell;

use extendr_api::prelude::*;
use native::{Family, Machine, Scratch};

use crate::r::export::Value;
use crate::r::outcome::with_value;
use crate::r::values::{Fields, malformed};

thread_local! {
    /// The key of the evaluation that R's thread is at.
    static KEY: Cell<u64> = const { Cell::new(0) };
}

pub fn key() -> u64 {
    KEY.get()
}

/// Any bits will do.
pub fn set_key(key: u64) {
    KEY.set(key & Machine::LAST_KEY);
}

#[extendr]
fn set_draw_key(key: f64) {
    set_key(key as u64);
}

/// The draws of the generator's call that has so many `earlier` ones in the evaluation, as their
/// `values` and whether all `are_valid`.
#[extendr]
fn keyed_variates(request: Robj) -> Robj {
    with_value(|session| {
        let request = Fields::new(&request)?;
        let family = Family::named(request.text("family")?).ok_or_else(|| malformed("family"))?;
        let arguments = [request.numbers("a")?, request.numbers("b")?];
        let count = request.numbers("count")?.first().copied().unwrap_or(f64::NAN);
        let Some(length) = family.length(count, arguments[1].len()) else { return Ok(Value::Null) };
        let (key, mut values) =
            (key() as f64 + request.number("earlier")?, session.vector(length)?);
        let out = values.as_real_slice_mut().unwrap_or(&mut []);
        let are_valid = family.draw(key, arguments, out, &mut Scratch::default()).is_ok();
        Ok(Value::record([("values", values.into()), ("are_valid", are_valid.into())]))
    })
}

extendr_module! {
    mod draws;
    fn set_draw_key;
    fn keyed_variates;
}
