//! The regularised incomplete gamma and beta functions.

use super::gamma::digamma;
use super::saddle_point::{ln_binomial, ln_poisson};
use super::tail::Tail;
use crate::maths::formula::DEFER;

/// Enough for shapes up to about a million; past that, R's asymptotic expansions are quicker.
const MAX_STEPS: u32 = 5_000;

/// `first + a1 / (b1 + a2 / (b2 + ...))` by Lentz's method, where `step(m)` gives `(am, bm)`.
fn continued_fraction(first: f64, step: impl Fn(f64) -> (f64, f64)) -> f64 {
    let (mut value, mut numerators, mut denominators) = (first, first, 0.0);
    for m in 1..MAX_STEPS {
        let (a, b) = step(m.into());
        numerators = b + a / numerators;
        denominators = 1.0 / (b + a * denominators);
        let change = numerators * denominators;
        value *= change;
        if (change - 1.0).abs() < 4e-16 {
            return value;
        }
    }
    DEFER
}

/// With a tiny shape the tail that we can compute is nearly one, and says little about the other.
fn unless_nearly_one(ln_tail: f64) -> f64 {
    if ln_tail < -4e-3 { ln_tail } else { DEFER }
}

/// The gamma distribution function with unit scale (Abramowitz and Stegun 1964, 6.5.29, 6.5.31).
pub fn incomplete_gamma(x: f64, shape: f64) -> Tail {
    if x <= 0.0 || x == f64::INFINITY {
        return Tail::step(x > 0.0);
    }
    if shape == 0.0 {
        return Tail::AFTER;
    }
    if !(1e-300..1e15).contains(&shape) {
        return Tail::DEFER;
    }
    let front = ln_poisson(shape, x);
    if x >= shape + 1.0 {
        Tail::upper(front + shape.ln() - upper_fraction(x, shape).ln())
    } else {
        Tail::lower(unless_nearly_one(front + lower_series(x, shape).ln_1p()))
    }
}

/// `x * density / upper tail`
fn upper_fraction(x: f64, shape: f64) -> f64 {
    let first = x - shape + 1.0;
    continued_fraction(first, |m| (m * (shape - m), first + 2.0 * m))
}

/// `shape * lower tail / (x * density) - 1`
fn lower_series(x: f64, shape: f64) -> f64 {
    let (mut term, mut series) = (1.0, 0.0);
    for m in 1..MAX_STEPS {
        term *= x / (shape + f64::from(m));
        series += term;
        if term <= 1e-17 * series {
            return series;
        }
    }
    DEFER
}

/// The derivative in `x` of the logarithm of the gamma distribution's smaller tail.
pub fn gamma_tail_derivative(x: f64, shape: f64) -> f64 {
    if x >= shape + 1.0 {
        -upper_fraction(x, shape) / x
    } else {
        shape / (x * (1.0 + lower_series(x, shape)))
    }
}

/// Its derivative in `shape`. Only the fraction or the series, which varies slowly, is differenced.
pub fn gamma_tail_derivative_in_shape(x: f64, shape: f64) -> f64 {
    let step = 1e-5 * (x - shape).abs();
    let partial = |f: &dyn Fn(f64) -> f64| (f(shape + step) / f(shape - step)).ln() / (2.0 * step);
    if x >= shape + 1.0 {
        x.ln() - digamma(shape) - partial(&|shape| upper_fraction(x, shape))
    } else {
        x.ln() - digamma(shape + 1.0) + partial(&|shape| 1.0 + lower_series(x, shape))
    }
}

/// The beta distribution function at `x`, where `y` is `1 - x`.
///
/// The continued fraction is that of DiDonato and Morris (1992).
pub fn incomplete_beta(x: f64, y: f64, a: f64, b: f64) -> Tail {
    if x <= 0.0 || y <= 0.0 {
        return Tail::step(x > 0.0);
    }
    if !(a.min(b).min(x).min(y) > 1e-150 && a + b < 1e12) {
        return Tail::DEFER;
    }
    let mirror = x * (b + 1.0) > y * (a + 1.0);
    let (x, y, a, b) = if mirror { (y, x, b, a) } else { (x, y, a, b) };
    let shift = a * y - b * x + 1.0;
    let fraction = continued_fraction(a * shift / (a + 1.0), |m| {
        let (before, weight) = (a + (2.0 * m - 1.0), m * (b - m) * x);
        let numerator = (a + (m - 1.0)) * (a + b + (m - 1.0)) * weight * x / (before * before);
        (numerator, m + weight / before + (a + m) * (shift + m * (1.0 + y)) / (before + 2.0))
    });
    let ln_tail = ln_binomial(a, b, x, y) + (a * b / (a + b) / fraction).ln();
    let tail = Tail::lower(unless_nearly_one(ln_tail));
    if mirror { tail.mirrored() } else { tail }
}
