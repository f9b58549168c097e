//! The standard normal distribution function and its inverse.

use super::numbers::LN_SQRT_2PI;
use crate::maths::formula::DEFER;
use crate::maths::simd::{Lanes, Simd, Single};
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// The probability below `z`, or its logarithm.
pub fn normal_below(z: f64, log: bool) -> f64 {
    let tail = || 0.5 * libm::erfc(z.abs() * FRAC_1_SQRT_2);
    if log && z < -37.0 {
        // Abramowitz and Stegun (1964), 26.2.12.
        let series = Single::from(1.0 / (z * z)).polynomial(&[1., -1., 3., -15., 105., -945.]);
        -0.5 * z * z - LN_SQRT_2PI + (series.get() / -z).ln()
    } else if log {
        if z > 0.0 { (-tail()).ln_1p() } else { tail().ln() }
    } else if z > 0.0 {
        1.0 - tail()
    } else if (-38.5..-37.5).contains(&z) {
        // Where in this range R gives up on subnormal numbers depends on its version.
        DEFER
    } else {
        tail()
    }
}

/// A Chebyshev fit of `(a + 5) exp(a^2 / 2) P(Z > a)` in `(a - 5) / (a + 5)`, for `a` up to 37.
/// The form is that of Shepherd and Laframboise (1981).
const MILLS: [f64; 20] = [
    0.7691930497500633,
    -0.6653825028900531,
    0.4953056159698925,
    -0.3135331566716919,
    0.16502036617380814,
    -0.06911863869421,
    0.020795066747595823,
    -0.0029933769424290175,
    -0.0007978690195572332,
    0.0005449003816819859,
    -5.9377089871797786e-05,
    -4.97686863447954e-05,
    1.6683081887871368e-05,
    3.996493307012681e-06,
    -2.7667693362614516e-06,
    -3.6054378879031377e-07,
    4.207144257787059e-07,
    6.098755414647169e-08,
    -4.963923200240847e-08,
    -1.3514349469565077e-08,
];

/// `exp(a^2 / 2) P(Z > a)`.
#[inline(always)]
fn scaled_tail<R: Simd>(a: Lanes<R>) -> Lanes<R> {
    let inverse = 1.0 / (a + 5.0);
    (((a - 5.0) * inverse).polynomial(&MILLS) * inverse).only_if(a.lt(37.0))
}

#[inline(always)]
pub fn fast_normal_below<R: Simd>(z: Lanes<R>, log: bool) -> Lanes<R> {
    // Infinite cut points are common, and so far out the tail is zero.
    let is_far = z.abs().gt(39.0);
    let a = is_far.select(0.0, z.abs());
    let tail = scaled_tail(a) * (a * a * -0.5).exp();
    let tail = a.eq(0.0).select(is_far.select(0.0, 0.5), tail);
    let above = z.gt(0.0);
    let (base, step) = (above.number(), above.select(-tail, tail));
    if log { base.ln_of_sum(step) } else { base + step }
}

/// The upper quantile of a log probability, within 0.0005 (Abramowitz and Stegun 1964, 26.2.23).
#[inline(always)]
fn rough_quantile<R: Simd>(ln_tail: Lanes<R>) -> Lanes<R> {
    let t = (ln_tail * -2.0).sqrt();
    t - t.polynomial(&[2.515_517, 0.802_853, 0.010_328])
        / t.polynomial(&[1.0, 1.432_788, 0.189_269, 0.001_308])
}

/// The `z` whose lower tail has probability `0.5 + excess`. `ln_tail` is the logarithm of the
/// smaller tail.
///
/// A rough start, then two steps of Halley's method.
pub fn normal_quantile(excess: f64, ln_tail: f64) -> f64 {
    if ln_tail < -700.0 {
        // Before version 4.3, R is good to only five digits out here.
        return if ln_tail.is_finite() { DEFER } else { f64::INFINITY.copysign(excess) };
    }
    let central = excess.abs() < 0.25;
    let mut a = if excess.abs() < 0.01 {
        2.5066 * excess.abs()
    } else {
        rough_quantile(Single::from(ln_tail)).get()
    };
    let tail = ln_tail.exp();
    for _ in 0..2 {
        let shortfall = if central {
            excess.abs() - 0.5 * libm::erf(a * FRAC_1_SQRT_2)
        } else {
            0.5 * libm::erfc(a * FRAC_1_SQRT_2) - tail
        };
        let newton = shortfall * (0.5 * a * a + LN_SQRT_2PI).exp();
        a += newton / (1.0 - 0.5 * a * newton);
    }
    a.copysign(excess)
}

/// As [`normal_quantile`], from the lower tail. Its absolute error would show next to the median.
#[inline(always)]
pub fn fast_normal_quantile<R: Simd>(p: Lanes<R>) -> Lanes<R> {
    let below = p.lt(0.5);
    let ln_tail = below.select(p, 1.0 - p).ln();
    let mut a = rough_quantile(ln_tail);
    for _ in 0..2 {
        let newton = (scaled_tail(a) - (a * 0.5).mul_add(a, ln_tail).exp()) * TAU.sqrt();
        a = a + newton / (1.0 - a * 0.5 * newton);
    }
    below.select(-a, a).only_if(a.gt(3e-3))
}
