//! Bessel functions of real order. Equation numbers are those of Abramowitz and Stegun (1964).
//!
//! `K` and `Y` follow Temme (1975, 1976): a series or a backward recurrence at an order within a
//! half of zero, and then the forward recurrence, in which they are stable.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, PI, TAU};

use nalgebra::{Complex, ComplexField};

use super::gamma::{cos_pi, sin_pi};
use crate::maths::formula::DEFER;
use crate::maths::simd::Single;

/// Past these limits R warns, gives up or loses digits.
const LEAST_ARGUMENT: f64 = 1e-50;
const LARGEST_ARGUMENT: f64 = 9e4;
const LARGEST_OSCILLATING: f64 = 1e3;
const LARGEST_ORDER: f64 = 150.0;
const LEAST_FRACTION: f64 = 1e-12;

/// Temme's series serve up to here.
const SMALL: f64 = 2.0;
const NEGLIGIBLE: f64 = 1e-17;

/// The even and the odd part of the series of `1 / gamma(1 + mu)` (6.1.34), in `mu^2`.
const EVEN: [f64; 11] = [
    1.0,
    -0.6558780715202538,
    0.1665386113822915,
    -0.009621971527877,
    -0.0011651675918591,
    0.0001280502823882,
    -1.2504934821e-6,
    -2.056338417e-7,
    5.0020075e-9,
    1.043427e-10,
    -3.6968e-12,
];
const ODD: [f64; 11] = [
    0.5772156649015329,
    -0.0420026350340952,
    -0.0421977345555443,
    0.007218943246663,
    -0.0002152416741149,
    -2.01348547807e-5,
    1.133027232e-6,
    6.116095e-9,
    -1.1812746e-9,
    7.7823e-12,
    5.1e-13,
];

fn is_covered(x: f64, order: f64, largest: f64) -> bool {
    let fraction = order.fract().abs();
    (LEAST_ARGUMENT..largest).contains(&x)
        && order.abs() <= LARGEST_ORDER
        && (fraction == 0.0 || fraction > LEAST_FRACTION)
}

/// R warns of an underflow, and its recurrences overflow before their result does.
fn unless_extreme(value: f64) -> f64 {
    if (1e-200..1e300).contains(&value.abs()) { value } else { DEFER }
}

pub fn bessel_i(x: f64, order: f64, is_scaled: bool) -> f64 {
    if x == 0.0 && (0.0..=LARGEST_ORDER).contains(&order) {
        return f64::from(order == 0.0);
    }
    if !is_covered(x, order, LARGEST_ARGUMENT) || order < -0.99 {
        return DEFER;
    }
    let (mut term, mut sum, mut k) = (1.0, 1.0, 0.0);
    if x > 25.0 + 0.5 * order * order {
        // Hankel's expansion (9.7.1).
        while f64::abs(term) > NEGLIGIBLE {
            k += 1.0;
            term *= ((k - 0.5) * (k - 0.5) - order * order) / (2.0 * k * x);
            sum += term;
        }
        return unless_extreme(sum / (TAU * x).sqrt() * if is_scaled { 1.0 } else { x.exp() });
    }
    // The power series (9.6.10), whose terms are all positive.
    while term > NEGLIGIBLE * sum {
        k += 1.0;
        term *= 0.25 * x * x / (k * (k + order));
        sum += term;
    }
    if order != 0.0 {
        sum *= unless_extreme((0.5 * x).powf(order) / libm::tgamma(order + 1.0));
    }
    let value = unless_extreme(sum) * if is_scaled { (-x).exp() } else { 1.0 };
    if x < 700.0 { unless_extreme(value) } else { DEFER }
}

pub fn bessel_k(x: f64, order: f64, is_scaled: bool) -> f64 {
    if x == 0.0 && order.abs() <= LARGEST_ORDER {
        return f64::INFINITY;
    }
    if !is_covered(x, order, LARGEST_ARGUMENT) {
        return DEFER;
    }
    let mu = order.abs() - order.abs().round();
    let (pair, scale) = match x <= SMALL {
        true => (series(x, mu, false), if is_scaled { x.exp() } else { 1.0 }),
        false => {
            (scaled_k(x, mu, 180.0 / x), if is_scaled { 1.0 } else { unless_extreme((-x).exp()) })
        }
    };
    unless_extreme(unless_extreme(raised(pair, x, mu, order.abs(), 1.0)[0]) * scale)
}

pub fn bessel_y(x: f64, order: f64) -> f64 {
    first_and_second_kind(x, order, [-sin_pi(order.min(0.0)), cos_pi(order.min(0.0))])
}

pub fn bessel_j(x: f64, order: f64) -> f64 {
    if x == 0.0 && (0.0..=LARGEST_ORDER).contains(&order) {
        return f64::from(order == 0.0);
    }
    first_and_second_kind(x, order, [cos_pi(order.min(0.0)), sin_pi(order.min(0.0))])
}

/// A mixture of `J` and `Y` at the size of the order, as a negative order needs (9.1.2).
fn first_and_second_kind(x: f64, order: f64, weights: [f64; 2]) -> f64 {
    if !is_covered(x, order, LARGEST_OSCILLATING) {
        return DEFER;
    }
    let order = order.abs();
    let mu = order - order.round();
    let pair = if x <= SMALL {
        series(x, mu, true).map(|sum| -FRAC_2_PI * sum)
    } else {
        // The imaginary part of Hankel's function, which is `K` at `-ix` (9.6.4).
        let (turn, (sine, cosine)) =
            (Complex::new(cos_pi(0.5 * mu), -sin_pi(0.5 * mu)), x.sin_cos());
        let phase = turn * Complex::new(cosine, sine) * FRAC_2_PI;
        let [own, next] = scaled_k(Complex::new(0.0, -x), mu, 360.0 / x);
        [-(phase * own).re, -(phase * next).im]
    };
    let [y, next] = raised(pair, x, mu, order, -1.0).map(unless_extreme);
    if weights[0] == 0.0 {
        return weights[1] * y;
    }
    // The ratio of the next `J` to this (9.1.73), and then the Wronskian (9.1.16).
    let steps = (x - order).max(0.0) + 20.0 + 9.0 * x.cbrt();
    let ratio = (1..=steps as u32)
        .rev()
        .fold(0.0, |ratio, k| x / (2.0 * (order + f64::from(k)) - x * ratio));
    weights[0] * unless_extreme(FRAC_2_PI / (x * (ratio * y - next))) + weights[1] * y
}

/// From the values at `mu` and `mu + 1` to those at `order` and `order + 1` (9.1.27, 9.6.26).
fn raised(pair: [f64; 2], x: f64, mu: f64, order: f64, sign: f64) -> [f64; 2] {
    (1..=(order - mu).round() as u32)
        .fold(pair, |[below, own], k| [own, 2.0 * (mu + f64::from(k)) / x * own + sign * below])
}

/// `K` at `mu` and `mu + 1`; or if it `oscillates`, `-pi / 2` times `Y`.
fn series(x: f64, mu: f64, oscillates: bool) -> [f64; 2] {
    let [even, odd] = [EVEN, ODD].map(|part| Single::from(mu * mu).polynomial(&part).get());
    let logarithm = (2.0 / x).ln();
    let (sigma, power) = (mu * logarithm, (mu * logarithm).exp());
    let over = |f: fn(f64) -> f64, t: f64| if t == 0.0 { 1.0 } else { f(t) / t };
    let cosh = 0.5 * (power + power.recip());
    let mut f = (over(f64::sinh, sigma) * logarithm * even - cosh * odd) / over(f64::sin, PI * mu);
    let (mut p, mut q) = (0.5 * power / (even + mu * odd), 0.5 / (power * (even - mu * odd)));
    let (step, share) = match oscillates {
        true => (-0.25 * x * x, 0.5 * PI * PI * mu * over(f64::sin, FRAC_PI_2 * mu).powi(2)),
        false => (0.25 * x * x, 0.0),
    };
    let (mut sums, mut weight, mut k) = ([0.0; 2], 1.0, 0.0);
    while f64::abs(weight) > NEGLIGIBLE {
        let g = f + share * q;
        sums = [sums[0] + weight * g, sums[1] + weight * (p - k * g)];
        k += 1.0;
        f = (k * f + p + q) / (k * k - mu * mu);
        (p, q, weight) = (p / (k - mu), q / (k + mu), weight * step / k);
    }
    [sums[0], 2.0 / x * sums[1]]
}

/// `exp(z) K(z)` at `mu` and `mu + 1`, by Miller's algorithm on confluent hypergeometric functions.
/// It takes a few more than `steps`.
fn scaled_k<T: ComplexField<RealField = f64> + Copy>(z: T, mu: f64, steps: f64) -> [T; 2] {
    let coefficient = |n: f64| (n - 0.5) * (n - 0.5) - mu * mu;
    let (mut own, mut above, mut sum) = (T::one(), T::zero(), T::one());
    for n in (1..=steps as u32 + 14).rev().map(f64::from) {
        let below = (z + T::from_real(n)).scale(2.0 / n) * own
            - above.scale(coefficient(n + 1.0) / (n * (n + 1.0)));
        (own, above, sum) = (below, own, below + sum.scale(coefficient(n) / (n * n)));
    }
    let first = (T::from_real(FRAC_PI_2) / z).sqrt() * (own / sum);
    [first, first * (z + T::from_real(mu + 0.5) - (above / own).scale(coefficient(1.0))) / z]
}
