//! Distribution functions.

use super::families::{INF, LOG_SURVIVAL, TAILED};
use super::operators::power;
use crate::maths::formula::{DEFER, Family, INVALID};
use crate::maths::function::{Cost, Flags, Function, Regularity};
use crate::maths::opcode::Opcode::*;
use crate::maths::partials::{Site, Symbol};
use crate::maths::simd::{Lanes, Simd};
use crate::maths::special::{
    Tail, fast_normal_below, incomplete_beta, incomplete_gamma, is_count, normal_below, whole,
};
use std::f64::consts::{LN_2, PI};
use std::ops::Neg;

pub const ITERATED: Family = Family { cost: Cost::Iteration, ..TAILED };
const KINKED: Family = Family { regularity: Regularity::Kinked, ..TAILED };

pub static TABLE: &[Function] = &[
    entry!(TAILED, Pnorm "pnorm"(q, mean = 0.0, sd = 1.0)
        partials(q, mean, sd) |f| {
            let partial = normal_derivative(f, (q - mean) / sd) / sd;
            [partial, -partial, -partial * (q - mean) / sd]
        }
        |flags| exact { normal(q, mean, sd, flags) }
        fast { fast_normal_below(standard(q, mean, sd, flags), flags.log) }
        factor { fast_normal_below(standard(q, mean, sd, flags), false) }
    ),
    entry!(TAILED, Plnorm "plnorm"(q, meanlog = 0.0, sdlog = 1.0)
        partials(q, meanlog, sdlog) |f| {
            let z = (positive_part(f, q).ln() - meanlog) / sdlog;
            let partial = normal_derivative(f, z) / sdlog;
            [partial / q, -partial, -partial * z]
        }
        |flags| exact {
            if q <= 0.0 && sdlog >= 0.0 {
                Tail::BEFORE.get(flags)
            } else {
                normal(q.ln(), meanlog, sdlog, flags)
            }
        }
        terms { ln_q(q) = q.ln(); }
        fast {
            let z = standard(ln_q, meanlog, sdlog, flags);
            fast_normal_below(z.only_if((z * ln_q).abs().lt(sdlog * 1000.0)), flags.log)
        }
    ),
    entry!(TAILED, Plogis "plogis"(q, location = 0.0, scale = 1.0)
        partials(q, location, scale) |f| {
            let p = f.value;
            let standard = if f.flags.log { -p.call(Expm1, &[]) } else { p * (1.0 - p) };
            let partial = f.oriented(standard) / scale;
            [partial, -partial, -partial * (q - location) / scale]
        }
        |flags| exact {
            let z = oriented((q - location) / scale, flags);
            if scale <= 0.0 {
                INVALID
            } else if flags.log {
                z.min(0.0) - (-z.abs()).exp().ln_1p()
            } else {
                1.0 / (1.0 + (-z).exp())
            }
        }
        fast {
            let z = standard(q, location, scale, flags);
            if flags.log {
                z.lt(0.0).select(z, 0.0) - (-z.abs()).exp().ln_1p()
            } else {
                1.0 / (1.0 + (-z).exp())
            }
        }
        factor { 1.0 / (1.0 + (-standard(q, location, scale, flags)).exp()) }
    ),
    entry!(TAILED, Pexp "pexp"(q, rate = 1.0)
        partials(q, rate) |f| {
            let partial = match f.flags {
                LOG_SURVIVAL => -rate * q.call(GreaterOrEqual, &[f.number(0.0)]),
                _ => f.tail_derivative(q.log_density(Dexp, &[rate])),
            };
            [partial, partial * q / rate]
        }
        |flags| exact {
            if 1.0 / rate < 0.0 { DEFER } else { survival(q, q / (1.0 / rate)).get(flags) }
        }
        fast { fast_survival((q * rate).only_if(q.gt(0.0) & rate.moderate()), flags) }
    ),
    entry!(TAILED, Pweibull "pweibull"(q, shape, scale = 1.0)
        partials(q, shape, scale) |f| {
            let ln_ratio = positive_part(f, q).ln() - scale.ln();
            let ln_hazard = (shape * ln_ratio).call(Pmin, &[f.number(LN_HUGE_HAZARD)]);
            // In the logarithm of the cumulative hazard.
            let partial = match f.flags {
                LOG_SURVIVAL => f.value,
                _ => f.tail_derivative(ln_hazard - ln_hazard.exp()),
            };
            [partial * shape / q, partial * ln_ratio, -partial * shape / scale]
        }
        |flags| exact {
            if shape <= 0.0 || scale <= 0.0 {
                INVALID
            } else {
                survival(q, power(q / scale, shape)).get(flags)
            }
        }
        fast {
            let exponent = shape * (q / scale).ln();
            let usual = shape.gt(0.0)
                & scale.gt(0.0)
                & exponent.lt(if flags.log && !flags.lower_tail { 600.0 } else { 5.0 });
            fast_survival(exponent.exp().only_if(usual), flags)
        }
    ),
    entry!(ITERATED, Pgamma "pgamma"(q, shape, rate = 1.0)
        partials(q, shape, rate) |f| {
            let [partial, in_shape] = gamma_derivatives(f, q * rate, shape, f.differenced(shape));
            [partial * rate, in_shape, partial * q]
        }
        |flags| exact { gamma(q, shape, 1.0 / rate).get(flags) }
    ),
    entry!(ITERATED, PgammaScale "pgamma"(q, shape, scale)
        partials(q, shape, scale) |f| {
            let [partial, in_shape] = gamma_derivatives(f, q / scale, shape, f.differenced(shape));
            [partial / scale, in_shape, -partial * (q / scale) / scale]
        }
        |flags| exact { gamma(q, shape, scale).get(flags) }
    ),
    entry!(ITERATED, Pchisq "pchisq"(q, df)
        partials(q, df) |f| {
            let in_shape = f.differenced(df) * 2.0;
            gamma_derivatives(f, q * 0.5, df * 0.5, in_shape).map(|partial| partial * 0.5)
        }
        |flags| exact { gamma(q, 0.5 * df, 2.0).get(flags) }
    ),
    entry!(ITERATED, Pbeta "pbeta"(q, shape1, shape2)
        partials(q, shape1, shape2) |f| {
            let partial = f.tail_derivative(q.log_density(Dbeta, &[shape1, shape2]));
            [partial, f.differenced(shape1), f.differenced(shape2)]
        }
        |flags| exact {
            // R's versions differ on the limiting shapes.
            if shape1.min(shape2) <= 0.0 || shape1 + shape2 == INF {
                DEFER
            } else {
                beta(q, 1.0 - q, shape1, shape2, flags)
            }
        }
    ),
    entry!(ITERATED, Pt "pt"(q, df)
        partials(q, df) |f| { [f.tail_derivative(q.log_density(Dt, &[df])), f.differenced(df)] }
        |flags| exact { student(oriented(q, flags), df, flags.log) }
    ),
    entry!(ITERATED, Pf "pf"(q, df1, df2)
        partials(q, df1, df2) |f| {
            let partial = f.tail_derivative(q.log_density(Df, &[df1, df2]));
            [partial, f.differenced(df1), f.differenced(df2)]
        }
        |flags| exact {
            let total = df2 + df1 * q;
            if df1.min(df2) <= 0.0 {
                INVALID
            } else if q <= 0.0 || q == INF {
                Tail::step(q > 0.0).get(flags)
            } else {
                share(df1 * q / total, df2 / total, 0.5 * df1, 0.5 * df2, flags)
            }
        }
    ),
    entry!(TAILED, Pcauchy "pcauchy"(q, location = 0.0, scale = 1.0)
        partials(q, location, scale) |f| {
            let partial = f.tail_derivative(q.log_density(Dcauchy, &[location, scale]));
            [partial, -partial, -partial * (q - location) / scale]
        }
        |flags| exact {
            let z = oriented((q - location) / scale, flags);
            let tail = 1f64.atan2(z.abs()) / PI;
            match (z > 0.0, flags.log) {
                _ if scale <= 0.0 => INVALID,
                (true, true) => (-tail).ln_1p(),
                (true, false) => 1.0 - tail,
                (false, true) => tail.ln(),
                (false, false) => tail,
            }
        }
    ),
    entry!(KINKED, Punif "punif"(q, min = 0.0, max = 1.0)
        partials(q, min, max) |f| {
            let partial = f.tail_derivative(q.log_density(Dunif, &[min, max]));
            [partial, partial * (q - max) / (max - min), partial * (min - q) / (max - min)]
        }
        |flags| exact {
            let part = if flags.lower_tail { q - min } else { max - q } / (max - min);
            if max < min || min.is_infinite() || max.is_infinite() {
                DEFER
            } else if q >= max || q <= min {
                Tail::step(q >= max).get(flags)
            } else if flags.log {
                part.ln()
            } else {
                part
            }
        }
    ),
    entry!(ITERATED, Ppois "ppois"(q, lambda)
        partials(lambda) |f| {
            let x = symbolic_count(q);
            let near = -f.tail_derivative(x.log_density(Dpois, &[lambda]));
            let of_logarithm = || lambda.call(GammaTailDerivative, &[x + 1.0, f.value, near]);
            [if f.flags.log { of_logarithm() } else { near }]
        }
        |flags| exact {
            if lambda < 0.0 {
                INVALID
            } else if q < 0.0 || q == INF {
                Tail::step(q > 0.0).get(flags)
            } else {
                incomplete_gamma(lambda, count_below(q) + 1.0).mirrored().get(flags)
            }
        }
    ),
    entry!(ITERATED, Pbinom "pbinom"(q, size, prob)
        partials(prob) |f| {
            [-size * f.tail_derivative(symbolic_count(q).log_density(Dbinom, &[size - 1.0, prob]))]
        }
        |flags| exact {
            let (x, n) = (count_below(q), whole(size));
            if !is_count(n) || !(0.0..=1.0).contains(&prob) {
                DEFER
            } else if q < 0.0 || x >= n {
                Tail::step(q >= 0.0).get(flags)
            } else {
                beta(1.0 - prob, prob, n - x, x + 1.0, flags)
            }
        }
    ),
    entry!(TAILED, Pgeom "pgeom"(q, prob)
        partials(prob) |f| {
            let x = symbolic_count(q);
            [match f.flags {
                LOG_SURVIVAL => -positive_part(f, x + 1.0) / (1.0 - prob),
                _ => (x + 1.0) / prob * f.tail_derivative(x.log_density(Dgeom, &[prob])),
            }]
        }
        |flags| exact {
            if prob <= 0.0 || prob > 1.0 {
                INVALID
            } else if q < 0.0 {
                Tail::BEFORE.get(flags)
            } else {
                Tail::upper((-prob).ln_1p() * (count_below(q) + 1.0)).get(flags)
            }
        }
    ),
    entry!(ITERATED, Pnbinom "pnbinom"(q, size, prob)
        partials(size, prob) |f| {
            let x = symbolic_count(q);
            let mass = f.tail_derivative(x.log_density(Dnbinom, &[size, prob]));
            [f.differenced(size), (x + size) / prob * mass]
        }
        |flags| exact {
            if prob <= 0.0 || prob > 1.0 {
                INVALID
            } else {
                negative_binomial(q, size, prob, 1.0 - prob, flags)
            }
        }
    ),
    entry!(ITERATED, PnbinomMu "pnbinom"(q, size, mu)
        partials(size, mu) |f| {
            let x = symbolic_count(q);
            let mass = f.tail_derivative(x.log_density(Dnbinom, &[size, size / (size + mu)]));
            [f.differenced(size), -(x + size) / (size + mu) * mass]
        }
        |flags| exact {
            let total = size + mu;
            if mu < 0.0 || mu == INF {
                DEFER
            } else {
                negative_binomial(q, size, size / total, mu / total, flags)
            }
        }
    ),
];

/// Past this the survival is zero, and the hazard is still finite.
const LN_HUGE_HAZARD: f64 = 700.0;

fn positive_part<'a>(f: Site<'a>, x: Symbol<'a>) -> Symbol<'a> {
    x.call(Pmax, &[f.number(0.0)])
}

/// The derivative of a standard normal tail at `z`.
fn normal_derivative<'a>(f: Site<'a>, z: Symbol<'a>) -> Symbol<'a> {
    f.oriented(z.call(NormalHazard, &[if f.flags.log { f.value } else { f.number(0.0) }]))
}

/// The derivatives of a gamma tail of unit scale, in `x` and in `shape`.
fn gamma_derivatives<'a>(
    f: Site<'a>,
    x: Symbol<'a>,
    shape: Symbol<'a>,
    differenced: Symbol<'a>,
) -> [Symbol<'a>; 2] {
    let near = f.tail_derivative(x.log_density(Dgamma, &[shape, f.number(1.0)]));
    if !f.flags.log {
        return [near, differenced];
    }
    [
        x.call(GammaTailDerivative, &[shape, f.value, near]),
        x.call(GammaTailDerivativeInShape, &[shape, f.value, differenced]),
    ]
}

/// The point whose lower tail is the tail asked for, in a symmetric distribution.
#[inline(always)]
pub fn oriented<T: Neg<Output = T>>(z: T, flags: Flags) -> T {
    if flags.lower_tail { z } else { -z }
}

#[inline(always)]
fn standard<R: Simd>(q: Lanes<R>, centre: Lanes<R>, scale: Lanes<R>, flags: Flags) -> Lanes<R> {
    // The default scale saves a division.
    let z = if scale.eq(1.0).all() {
        q - centre
    } else {
        ((q - centre) / scale).only_if(scale.gt(0.0))
    };
    oriented(z, flags)
}

/// R allows for this much rounding in a count.
const COUNT_FUZZ: f64 = 1e-7;

fn count_below(q: f64) -> f64 {
    (q + COUNT_FUZZ).floor()
}

fn symbolic_count(q: Symbol) -> Symbol {
    (q + COUNT_FUZZ).call(Floor, &[])
}

fn normal(q: f64, mean: f64, sd: f64, flags: Flags) -> f64 {
    let z = (q - mean) / sd;
    if sd < 0.0 || q.is_infinite() && q == mean {
        INVALID
    } else if z.is_finite() {
        normal_below(oriented(z, flags), flags.log)
    } else {
        Tail::step(q >= mean).get(flags)
    }
}

/// The distribution of a lifetime, from its cumulative hazard.
fn survival(q: f64, hazard: f64) -> Tail {
    if q <= 0.0 { Tail::BEFORE } else { Tail::upper(-hazard) }
}

#[inline(always)]
fn fast_survival<R: Simd>(hazard: Lanes<R>, flags: Flags) -> Lanes<R> {
    if !flags.lower_tail {
        return if flags.log { -hazard } else { (-hazard).exp() };
    }
    let failed = -(-hazard).exp_m1();
    if !flags.log {
        return failed;
    }
    let late = hazard.gt(LN_2);
    late.number().ln_of_sum(late.select(-(-hazard).exp(), failed))
}

fn gamma(q: f64, shape: f64, scale: f64) -> Tail {
    let x = q / scale;
    if shape < 0.0 || scale <= 0.0 || x.is_nan() { Tail::DEFER } else { incomplete_gamma(x, shape) }
}

fn beta(x: f64, y: f64, a: f64, b: f64, flags: Flags) -> f64 {
    let tail = incomplete_beta(x, y, a, b);
    let value = tail.get(flags);
    // Near underflow R's own method breaks down, at times with a warning.
    let far = if flags.log { !(1e-180..400.0).contains(&-value) } else { value < 1e-180 };
    if far && x > 0.0 && y > 0.0 { DEFER } else { value }
}

/// As [`beta`], at a point that is known to be inside the support.
fn share(x: f64, y: f64, a: f64, b: f64, flags: Flags) -> f64 {
    if x > 0.0 && y > 0.0 { beta(x, y, a, b, flags) } else { DEFER }
}

fn student(t: f64, df: f64, log: bool) -> f64 {
    if df <= 0.0 {
        return INVALID;
    }
    if df == INF || t.is_infinite() || t == 0.0 {
        // So far out, the derivative that the table states would cancel.
        return if log && t.is_finite() && t < -1e3 { DEFER } else { normal_below(t, log) };
    }
    let total = df + t * t;
    let flags = Flags { log: false, lower_tail: true };
    let tail = 0.5 * share(df / total, t * t / total, 0.5 * df, 0.5, flags);
    match (t > 0.0, log) {
        (true, true) => (-tail).ln_1p(),
        (true, false) => 1.0 - tail,
        (false, true) => tail.ln(),
        (false, false) => tail,
    }
}

fn negative_binomial(x: f64, size: f64, p: f64, q: f64, flags: Flags) -> f64 {
    if size <= 0.0 || size == INF || x == INF {
        DEFER
    } else if x < 0.0 || q == 0.0 {
        Tail::step(x >= 0.0).get(flags)
    } else {
        share(p, q, size, count_below(x) + 1.0, flags)
    }
}
