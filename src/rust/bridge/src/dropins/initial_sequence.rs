//! The loops of `initseq()`.

use extendr_api::prelude::*;

use crate::r::outcome::with_value;

/// `NULL` if more than `most` lags are needed.
#[extendr]
fn leading_autocovariances(series: &[f64], most: f64) -> Robj {
    with_value(|_| Ok(sampling::leading_autocovariances(series, most as usize).into()))
}

#[extendr]
fn convex_minorant(values: &[f64]) -> Robj {
    with_value(|_| Ok(sampling::convex_minorant(values).into()))
}

extendr_module! {
    mod initial_sequence;
    fn leading_autocovariances;
    fn convex_minorant;
}
