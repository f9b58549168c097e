//! The loops of `initseq()`.

use extendr_api::prelude::*;

/// `NULL` if more than `most` lags are needed.
#[extendr]
fn leading_autocovariances(series: &[f64], most: f64) -> Robj {
    sampling::leading_autocovariances(series, most as usize).map_or_else(|| ().into(), Robj::from)
}

#[extendr]
fn convex_minorant(values: &[f64]) -> Vec<f64> {
    sampling::convex_minorant(values)
}

extendr_module! {
    mod initial_sequence;
    fn leading_autocovariances;
    fn convex_minorant;
}
