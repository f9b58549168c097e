//! Poisson and binomial probabilities without cancellation, for any real counts.
//!
//! After Loader (2000), "Fast and accurate computation of binomial probabilities".

use super::numbers::{LN_SQRT_2PI, is_count};
use crate::maths::simd::{Lanes, Simd, Single};
use std::sync::LazyLock;

const TABULATED: usize = 256;

#[derive(Clone, Copy)]
struct Factorial {
    ln: f64,
    /// As [`factorial_excess`].
    excess: f64,
}

static FACTORIALS: LazyLock<[Factorial; TABULATED]> = LazyLock::new(|| {
    std::array::from_fn(|n| Factorial {
        ln: libm::lgamma(n as f64 + 1.0),
        excess: untabulated_excess(n as f64),
    })
});

#[inline]
fn tabulated(x: f64) -> Option<Factorial> {
    let index = x as u8;
    (f64::from(index) == x).then(|| FACTORIALS[usize::from(index)])
}

/// The error of Stirling's formula for `ln(x!)`, from 8 up.
#[inline(always)]
pub fn stirling_series<R: Simd>(x: Lanes<R>) -> Lanes<R> {
    const SERIES: [f64; 7] =
        [1. / 12., -1. / 360., 1. / 1260., -1. / 1680., 1. / 1188., -691. / 360360., 1. / 156.];
    let inverse = 1.0 / x;
    inverse * (inverse * inverse).polynomial(&SERIES)
}

fn untabulated_excess(x: f64) -> f64 {
    if x >= 8.0 {
        LN_SQRT_2PI + 0.5 * x.ln() + stirling_series(Single::from(x)).get()
    } else if x > 0.0 {
        libm::lgamma(x + 1.0) - x * x.ln() + x
    } else {
        0.0
    }
}

/// `ln(x!) - (x ln x - x)`: the part of a log factorial that no other term cancels.
#[inline]
pub fn factorial_excess(x: f64) -> f64 {
    tabulated(x).map_or_else(|| untabulated_excess(x), |entry| entry.excess)
}

/// NaN unless `x` is a count.
#[inline]
pub fn ln_factorial(x: f64) -> f64 {
    match tabulated(x) {
        Some(entry) => entry.ln,
        None if is_count(x) => x * (x.ln() - 1.0) + untabulated_excess(x),
        None => f64::NAN,
    }
}

/// `x ln(x / mean) + mean - x`, which is half the Poisson deviance.
fn deviance(x: f64, mean: f64) -> f64 {
    const SERIES: [f64; 8] =
        [1. / 3., 1. / 5., 1. / 7., 1. / 9., 1. / 11., 1. / 13., 1. / 15., 1. / 17.];
    if x == 0.0 {
        return mean;
    }
    let v = (0.5 * x - 0.5 * mean) / (0.5 * x + 0.5 * mean);
    if v.abs() < 0.1 {
        return (x - mean) * v
            + 2.0 * v * x * v * v * Single::from(v * v).polynomial(&SERIES).get();
    }
    let ratio = x / mean;
    x * if ratio.is_normal() { ratio.ln() } else { x.ln() - mean.ln() } + (mean - x)
}

/// `ln(mean^x exp(-mean) / x!)`, for finite arguments that are not negative.
pub fn ln_poisson(x: f64, mean: f64) -> f64 {
    -deviance(x, mean) - factorial_excess(x)
}

/// The log probability of `x` successes and `y` failures, whose chances `p` and `q` add to one.
pub fn ln_binomial(x: f64, y: f64, p: f64, q: f64) -> f64 {
    let all = |n: f64, chance: f64, other: f64| {
        n * if other < 0.5 { (-other).ln_1p() } else { chance.ln() }
    };
    let n = x + y;
    if n == 0.0 {
        0.0
    } else if x == 0.0 {
        all(y, q, p)
    } else if y == 0.0 {
        all(x, p, q)
    } else {
        factorial_excess(n) + ln_poisson(x, n * p) + ln_poisson(y, n * q)
    }
}
