//! Quantile functions that are found by a search.

use super::cumulative::ITERATED;
use super::quantiles::{normal, tails};
use crate::maths::Opcode::*;
use crate::maths::formula::DEFER;
use crate::maths::function::{Flags, Function};
use crate::maths::special::{
    Tail, incomplete_beta, incomplete_gamma, invert_tail, least_count, ln_binomial, ln_poisson,
};
use std::ops::RangeInclusive;

pub static TABLE: &[Function] = &[
    entry!(ITERATED, Qgamma "qgamma"(p, shape, rate = 1.0)
        partials(p, shape, rate) |f| {
            let in_p = f.quantile_derivative(f.value.log_density(Dgamma, &[shape, rate]));
            [in_p, f.differenced(shape), -f.value / rate]
        }
        |flags| exact { scaled(gamma(p, shape, flags), 1.0 / rate) }
    ),
    entry!(ITERATED, QgammaScale "qgamma"(p, shape, scale)
        partials(p, shape, scale) |f| {
            let in_p = f.quantile_derivative(f.value.log_density(Dgamma, &[shape, 1.0 / scale]));
            [in_p, f.differenced(shape), f.value / scale]
        }
        |flags| exact { scaled(gamma(p, shape, flags), scale) }
    ),
    entry!(ITERATED, Qchisq "qchisq"(p, df)
        partials(p, df) |f| {
            [f.quantile_derivative(f.value.log_density(Dchisq, &[df])), f.differenced(df)]
        }
        |flags| exact { 2.0 * gamma(p, 0.5 * df, flags) }
    ),
    entry!(ITERATED, Qbeta "qbeta"(p, shape1, shape2)
        partials(p, shape1, shape2) |f| {
            let in_p = f.quantile_derivative(f.value.log_density(Dbeta, &[shape1, shape2]));
            [in_p, f.differenced(shape1), f.differenced(shape2)]
        }
        |flags| exact { 1.0 / (1.0 + (-beta_logit(p, shape1, shape2, flags)).exp()) }
    ),
    entry!(ITERATED, Qt "qt"(p, df)
        partials(p, df) |f| {
            [f.quantile_derivative(f.value.log_density(Dt, &[df])), f.differenced(df)]
        }
        |flags| exact { student(p, df, flags) }
    ),
    entry!(ITERATED, Qf "qf"(p, df1, df2)
        partials(p, df1, df2) |f| {
            let in_p = f.quantile_derivative(f.value.log_density(Df, &[df1, df2]));
            [in_p, f.differenced(df1), f.differenced(df2)]
        }
        |flags| exact {
            let odds = beta_logit(p, 0.5 * df1, 0.5 * df2, flags).exp();
            // R subtracts 1 from a reciprocal, which leaves few digits of small odds.
            if odds > 1e-3 { odds * df2 / df1 } else { DEFER }
        }
    ),
    entry!(ITERATED, Qpois "qpois"(p, lambda)
        |flags| exact {
            count(p, flags, [lambda, lambda], |x| incomplete_gamma(lambda, x + 1.0).mirrored())
        }
    ),
    entry!(ITERATED, Qbinom "qbinom"(p, size, prob)
        |flags| exact {
            let below = |x: f64| match x < size {
                true => incomplete_beta(1.0 - prob, prob, size - x, x + 1.0),
                false => Tail::AFTER,
            };
            let moments = [size * prob, size * prob * (1.0 - prob)];
            if size > 0.0 && size.fract() == 0.0 { count(p, flags, moments, below) } else { DEFER }
        }
    ),
    entry!(ITERATED, Qnbinom "qnbinom"(p, size, prob)
        |flags| exact { negative_binomial(p, size, prob, 1.0 - prob, flags) }
    ),
    entry!(ITERATED, QnbinomMu "qnbinom"(p, size, mu)
        |flags| exact { negative_binomial(p, size, size / (size + mu), mu / (size + mu), flags) }
    ),
    entry!(ITERATED, Qgeom "qgeom"(p, prob)
        |flags| exact { negative_binomial(p, 1.0, prob, 1.0 - prob, flags) }
    ),
];

/// Outside these, R's own searches are not good to 11 digits, and so R must give the value.
const SHAPES: RangeInclusive<f64> = 0.02..=1e5;
const SMALLEST_TAIL: f64 = 1e-12;
/// R's `qgamma()` was seen to lose digits at a probability that is nearer than this to 1.
const LEAST_GAP_TO_ONE: f64 = 1e-5;

/// The logarithm of the smaller tail at the quantile, and the flags that ask for that tail.
fn smaller_tail(p: f64, flags: Flags) -> (f64, Flags) {
    let (given, other) = tails(p, flags);
    let tail = given.min(other);
    let flags = Flags { log: true, lower_tail: flags.lower_tail == (given <= other) };
    (if tail >= SMALLEST_TAIL { tail.ln() } else { DEFER }, flags)
}

/// Solves `tail(u) = p`. `at(u)` gives the tail and the log density of `u`.
fn solve(p: f64, flags: Flags, start: f64, at: impl Fn(f64) -> (Tail, f64)) -> f64 {
    let (wanted, flags) = smaller_tail(p, flags);
    invert_tail(wanted, start, |u| {
        let (tail, ln_density) = at(u);
        let ln_tail = tail.get(flags);
        let hazard = (ln_density - ln_tail).exp();
        (ln_tail, if flags.lower_tail { hazard } else { -hazard })
    })
}

fn scaled(quantile: f64, scale: f64) -> f64 {
    if scale > 0.0 && (quantile * scale).is_normal() { quantile * scale } else { DEFER }
}

/// With unit scale. The search is in `log(x)`, from the cube of Wilson and Hilferty (1931).
fn gamma(p: f64, shape: f64, flags: Flags) -> f64 {
    let cube_root = 1.0 - 1.0 / (9.0 * shape) + normal(p, flags) / (3.0 * shape.sqrt());
    let start = shape.ln() + 3.0 * cube_root.max(0.1).ln();
    let at = |u: f64| (incomplete_gamma(u.exp(), shape), ln_poisson(shape, u.exp()) + shape.ln());
    let (_, other) = tails(p, flags);
    let is_covered = SHAPES.contains(&shape) && other >= LEAST_GAP_TO_ONE;
    let quantile = if is_covered { solve(p, flags, start, at).exp() } else { DEFER };
    if quantile > 1e-100 { quantile } else { DEFER }
}

/// The logit of the quantile, which is about normal with mean `log(a / b)` and variance
/// `1 / a + 1 / b`.
fn beta_logit(p: f64, a: f64, b: f64, flags: Flags) -> f64 {
    if !SHAPES.contains(&a) || !SHAPES.contains(&b) {
        return DEFER;
    }
    let start = (a / b).ln() + normal(p, flags) * (1.0 / a + 1.0 / b).sqrt();
    let logit = solve(p, flags, start, |u| {
        let (x, y) = (1.0 / (1.0 + (-u).exp()), 1.0 / (1.0 + u.exp()));
        (incomplete_beta(x, y, a, b), ln_binomial(a, b, x, y) + (a * b / (a + b)).ln())
    });
    // Within rounding of 1, R warns that it could not reach `p`.
    if (-200.0..25.0).contains(&logit) { logit } else { DEFER }
}

/// `df / (df + t^2)` is a beta variable, whose lower tail is twice that of `t`.
fn student(p: f64, df: f64, flags: Flags) -> f64 {
    let (ln_tail, side) = smaller_tail(p, flags);
    let plain = Flags { log: false, lower_tail: true };
    if df < 1.0 {
        return DEFER;
    }
    if p == 0.5 && !flags.log && SHAPES.contains(&df) {
        return 0.0;
    }
    let logit = beta_logit(2.0 * ln_tail.exp(), 0.5 * df, 0.5, plain);
    let size = df.sqrt() * (-0.5 * logit).exp();
    // Near the median, `2 p - 1` has lost digits.
    match (size > 1e-4, side.lower_tail) {
        (false, _) => DEFER,
        (true, true) => -size,
        (true, false) => size,
    }
}

fn negative_binomial(p: f64, size: f64, prob: f64, other: f64, flags: Flags) -> f64 {
    let mean = size * other / prob;
    let below = |x: f64| incomplete_beta(prob, other, size, x + 1.0);
    let is_usual = SHAPES.contains(&size) && prob > 0.0;
    if is_usual { count(p, flags, [mean, mean / prob], below) } else { DEFER }
}

/// The quantile of a count whose distribution function is `below`.
fn count(p: f64, flags: Flags, [mean, variance]: [f64; 2], below: impl Fn(f64) -> Tail) -> f64 {
    /// Far wider than any rounding of a tail's logarithm that R allows for.
    const MARGIN: f64 = 1e-9;
    let (wanted, side) = smaller_tail(p, flags);
    let start = mean + normal(p, flags) * variance.sqrt();
    let sign = if side.lower_tail { 1.0 } else { -1.0 };
    let margin = MARGIN.max(1e-13 * (-wanted).exp());
    let is_usual = variance > 0.0 && start.is_finite();
    if is_usual {
        least_count(start, margin, |x| sign * (below(x).get(side) - wanted))
    } else {
        DEFER
    }
}
