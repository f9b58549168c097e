//! The gamma function and its kin. Equation numbers are those of Abramowitz and Stegun (1964).

use super::numbers::LN_SQRT_2PI;
use super::saddle_point::stirling_series;
use crate::maths::formula::DEFER;
use crate::maths::simd::{Lanes, Simd, Single};
use std::f64::consts::PI;

const INF: f64 = f64::INFINITY;

pub fn sin_pi(x: f64) -> f64 {
    let turn = x - 2.0 * (0.5 * x).round_ties_even();
    if turn == turn.floor() { 0.0 } else { (PI * turn).sin() }
}

pub fn cos_pi(x: f64) -> f64 {
    let turn = x.abs() % 2.0;
    if turn % 1.0 == 0.5 { 0.0 } else { (PI * turn).cos() }
}

/// Close to a pole R loses precision, and warns if that is half of it.
fn near_pole(x: f64) -> bool {
    x < 0.0 && (x - x.round()).abs() <= 1e-3 * x.abs().min(100.0)
}

pub fn gamma(x: f64) -> f64 {
    if x.abs() < 1e-300 || x < -170.0 || near_pole(x) {
        return DEFER;
    }
    libm::tgamma(x)
}

pub fn ln_gamma(x: f64) -> f64 {
    if x <= 0.0 && x == x.floor() {
        INF
    } else if near_pole(x) || x < -1e6 {
        DEFER
    } else {
        libm::lgamma(x)
    }
}

/// The log gamma of a positive number, within about `5e-15` or a few units in the last place.
#[inline(always)]
pub fn fast_ln_gamma<R: Simd>(x: Lanes<R>) -> Lanes<R> {
    let small = x.lt(8.0);
    let z = small.select(x + 8.0, x);
    let stirling = (z - 0.5).mul_add(z.ln(), LN_SQRT_2PI - z) + stirling_series(z);
    if !small.any() {
        return stirling;
    }
    // x (x + 1) ... (x + 7), with the factors paired from the outside in.
    let outer = x * (x + 7.0);
    let rising = (outer * (outer + 6.0)) * ((outer + 10.0) * (outer + 12.0));
    (stirling - small.select(rising, 1.0).ln()).only_if(x.gt(0.0))
}

pub fn ln_beta(a: f64, b: f64) -> f64 {
    let (small, large) = (a.min(b), a.max(b));
    if small <= 0.0 {
        return if small == 0.0 { INF } else { DEFER };
    }
    if large > 1e300 {
        return if large == INF { -INF } else { DEFER };
    }
    let sum = small + large;
    if large < 8.0 {
        return libm::lgamma(small) + libm::lgamma(large) - libm::lgamma(sum);
    }
    // Stirling's formula (6.1.41), with the parts that would cancel taken together.
    let series = |x| stirling_series(Single::from(x)).get();
    let shared = series(large) - series(sum) - (large - 0.5) * (small / large).ln_1p();
    if small < 8.0 {
        shared + libm::lgamma(small) + small * (1.0 - sum.ln())
    } else {
        shared + series(small) + LN_SQRT_2PI + small * (small / sum).ln() - 0.5 * small.ln()
    }
}

const DIGAMMA_SERIES: [f64; 7] =
    [1. / 12., -1. / 120., 1. / 252., -1. / 240., 1. / 132., -691. / 32760., 1. / 12.];

/// By recurrence (6.3.5) up to where the asymptotic series (6.3.18) holds, and reflection (6.3.7).
pub fn digamma(x: f64) -> f64 {
    if x.abs() < 1e-300 || x < -100.0 || near_pole(x) {
        return DEFER;
    }
    if x < 0.0 {
        return digamma(1.0 - x) - PI * cos_pi(x) / sin_pi(x);
    }
    let (mut z, mut steps) = (x, 0.0);
    while z < 10.0 {
        steps += 1.0 / z;
        z += 1.0;
    }
    let w = 1.0 / (z * z);
    z.ln() - 0.5 / z - w * Single::from(w).polynomial(&DIGAMMA_SERIES).get() - steps
}

/// As [`digamma`] of a positive number, with ten steps of the recurrence as one fraction.
#[inline(always)]
pub fn fast_digamma<R: Simd>(x: Lanes<R>) -> Lanes<R> {
    // 1 / (x + k) + 1 / (x + 9 - k) is (2x + 9) / (outer + k (9 - k)).
    let outer = x * (x + 9.0);
    let (mut above, mut below) = (Lanes::from(1.0), outer);
    for shift in [8.0, 14.0, 18.0, 20.0] {
        (above, below) = (above.mul_add(outer + shift, below), below * (outer + shift));
    }
    let inverse = 1.0 / (x + 10.0);
    let w = inverse * inverse;
    let shifted = (x + 10.0).ln() - inverse * 0.5 - w * w.polynomial(&DIGAMMA_SERIES);
    (shifted - x.mul_add(2.0, 9.0) * above / below).only_if(x.gt(1e-100) & x.lt(1e20))
}

/// As [`digamma`], from 6.4.6, 6.4.12 and 6.4.7.
pub fn trigamma(x: f64) -> f64 {
    const BERNOULLI: [f64; 7] =
        [1. / 6., -1. / 30., 1. / 42., -1. / 30., 5. / 66., -691. / 2730., 7. / 6.];
    if x.abs() < 1e-150 || x < -100.0 || near_pole(x) {
        return DEFER;
    }
    if x < 0.0 {
        return (PI / sin_pi(x)).powi(2) - trigamma(1.0 - x);
    }
    let (mut z, mut steps) = (x, 0.0);
    while z < 12.0 {
        steps += 1.0 / (z * z);
        z += 1.0;
    }
    let w = 1.0 / (z * z);
    steps + (1.0 + 0.5 / z + w * Single::from(w).polynomial(&BERNOULLI).get()) / z
}
