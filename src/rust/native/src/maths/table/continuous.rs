//! Densities of continuous distributions.

use super::derivative_steps::{digamma_difference, ln_beta_derivatives};
use super::families::{DENSITY, INF, density, fast_density, unless_cancelled};
use super::operators::power;
use crate::maths::formula::{DEFER, Family, INVALID};
use crate::maths::function::{Flags, Function, Regularity};
use crate::maths::opcode::Opcode::*;
use crate::maths::partials::Symbol;
use crate::maths::simd::{Lanes, Simd};
use crate::maths::special::{LN_SQRT_2PI, fast_ln_gamma, ln_beta, ln_binomial, ln_poisson};
use std::f64::consts::{LN_2, PI};

const FRAC_1_SQRT_2PI: f64 = 0.398_942_280_401_432_7;

const BOX: Family = Family { regularity: Regularity::Discontinuous, ..DENSITY };
const KINKED: Family = Family { regularity: Regularity::Kinked, ..DENSITY };

pub static TABLE: &[Function] = &[
    entry!(DENSITY, Dnorm "dnorm"(x, mean = 0.0, sd = 1.0)
        partials(x, mean, sd) |f| {
            let z = (x - mean) / sd;
            f.of_density(location_and_scale(z, z, sd))
        }
        |flags| exact { normal(x, mean, sd, flags) }
        terms {
            inverse(sd) = inverse_scale(sd);
            constant(sd) = normal_constant(sd);
        }
        fast {
            let z = (x - mean) * inverse;
            if flags.log {
                (z * -0.5).mul_add(z, constant)
            } else {
                // As in R, the exponential underflows before it is divided by a small `sd`.
                (z * z * -0.5).exp() * (inverse * FRAC_1_SQRT_2PI)
            }
        }
        factor { inverse }
        addend {
            let z = (x - mean) * inverse;
            (z * -0.5).mul_add(z, -LN_SQRT_2PI)
        }
    ),
    entry!(DENSITY, Dlnorm "dlnorm"(x, meanlog = 0.0, sdlog = 1.0)
        partials(x, meanlog, sdlog) |f| {
            let z = (x.ln() - meanlog) / sdlog;
            let [in_log, in_mean, in_sd] = location_and_scale(z, z, sdlog);
            f.of_density([(in_log - 1.0) / x, in_mean, in_sd])
        }
        |flags| exact { log_normal(x, meanlog, sdlog, flags) }
        terms {
            ln_x(x) = x.ln();
            constant(sdlog) = -LN_SQRT_2PI - sdlog.ln();
            inverse(sdlog) = 1.0 / sdlog;
        }
        fast {
            let z = (ln_x - meanlog) * inverse;
            let value = (z * -0.5).mul_add(z, constant - ln_x);
            let usual =
                (constant - ln_x).abs().lt(600.0) & z.abs().lt(if flags.log { INF } else { 37.0 });
            fast_density(unless_cancelled(value, (z * ln_x * inverse).abs()).only_if(usual), flags)
        }
    ),
    entry!(BOX, Dunif "dunif"(x, min = 0.0, max = 1.0)
        partials(x, min, max) |f| {
            f.of_density([f.number(0.0), 1.0 / (max - min), -1.0 / (max - min)])
        }
        |flags| exact {
            match (min < max, min <= x && x <= max) {
                (false, _) => INVALID,
                (true, false) => density(-INF, flags),
                (true, true) if flags.log => -(max - min).ln(),
                (true, true) => 1.0 / (max - min),
            }
        }
        terms { ln_width(min, max) = (max - min).ln(); }
        fast {
            let (inside, outside) =
                if flags.log { (-ln_width, -INF) } else { (1.0 / (max - min), 0.0) };
            (x.ge(min) & x.le(max)).select(inside, outside).only_if(ln_width.finite() & x.eq(x))
        }
    ),
    entry!(KINKED, Dexp "dexp"(x, rate = 1.0)
        partials(x, rate) |f| { f.of_density([-rate, 1.0 / rate - x]) }
        |flags| exact {
            let scale = 1.0 / rate;
            if scale <= 0.0 {
                INVALID
            } else if x < 0.0 {
                density(-INF, flags)
            } else if flags.log {
                -x / scale - scale.ln()
            } else {
                (-x / scale).exp() / scale
            }
        }
        terms { ln_rate(rate) = rate.ln(); }
        fast {
            let usual =
                x.ge(0.0) & rate.moderate() & (x * rate).lt(if flags.log { INF } else { 700.0 });
            fast_density((ln_rate - x * rate).only_if(usual), flags)
        }
    ),
    entry!(DENSITY, Dgamma "dgamma"(x, shape, rate = 1.0)
        partials(x, shape, rate) |f| {
            let in_shape = x.ln() + (rate.ln() - shape.digamma());
            f.of_density([(shape - 1.0) / x - rate, in_shape, shape / rate - x])
        }
        |flags| exact { density(gamma(x, shape, 1.0 / rate), flags) }
        terms {
            ln_x(x) = x.ln();
            ln_gamma(shape) = fast_ln_gamma(shape);
            ln_rate(rate) = rate.ln();
        }
        fast { fast_density(fast_gamma(x * rate, shape, ln_x, ln_rate, ln_gamma), flags) }
    ),
    entry!(DENSITY, DgammaScale "dgamma"(x, shape, scale)
        partials(x, shape, scale) |f| {
            let in_shape = x.ln() - (scale.ln() + shape.digamma());
            f.of_density([(shape - 1.0) / x - 1.0 / scale, in_shape, (x / scale - shape) / scale])
        }
        |flags| exact { density(gamma(x, shape, scale), flags) }
        terms {
            ln_x(x) = x.ln();
            ln_gamma(shape) = fast_ln_gamma(shape);
            ln_scale(scale) = scale.ln();
        }
        fast { fast_density(fast_gamma(x / scale, shape, ln_x, -ln_scale, ln_gamma), flags) }
    ),
    entry!(DENSITY, Dchisq "dchisq"(x, df)
        partials(x, df) |f| {
            let shape = df * 0.5;
            f.of_density([(shape - 1.0) / x - 0.5, (x.ln() - LN_2 - shape.digamma()) * 0.5])
        }
        |flags| exact { density(gamma(x, 0.5 * df, 2.0), flags) }
        terms {
            ln_x(x) = x.ln();
            ln_gamma(df) = fast_ln_gamma(df * 0.5);
        }
        fast { fast_density(fast_gamma(x * 0.5, df * 0.5, ln_x, (-LN_2).into(), ln_gamma), flags) }
    ),
    entry!(DENSITY, Dbeta "dbeta"(x, shape1, shape2)
        partials(x, shape1, shape2) |f| {
            let [in_first, in_second] = ln_beta_derivatives(shape1, shape2);
            f.of_density([
                (shape1 - 1.0) / x - (shape2 - 1.0) / (1.0 - x),
                x.ln() - in_first,
                (-x).call(Log1p, &[]) - in_second,
            ])
        }
        |flags| exact { density(beta(x, shape1, shape2), flags) }
        terms {
            ln_beta(shape1, shape2) = {
                let both = fast_ln_gamma(shape1 + shape2);
                (fast_ln_gamma(shape1) + fast_ln_gamma(shape2) - both).only_if(both.lt(2000.0))
            };
            ln_x(x) = x.ln().only_if(x.gt(1e-300));
            ln_rest(x) = (-x).ln_1p();
        }
        fast {
            let (first, second) = ((shape1 - 1.0) * ln_x, (shape2 - 1.0) * ln_rest);
            fast_density(
                unless_cancelled(first + second - ln_beta, first.abs() + second.abs()),
                flags,
            )
        }
    ),
    entry!(DENSITY, Dt "dt"(x, df)
        partials(x, df) |f| {
            let ratio = x * x / df;
            let weight = (1.0 + 1.0 / df) / (1.0 + ratio);
            let of_sum = ((df + 1.0) * 0.5).digamma();
            let constant = digamma_difference(df * 0.5, f.number(0.5), of_sum) - 1.0 / df;
            let in_df = (constant - ratio.call(Log1p, &[]) + weight * ratio) * 0.5;
            f.of_density([-x * weight, in_df])
        }
        |flags| exact {
            if df == INF {
                return normal(x, 0.0, 1.0, flags);
            }
            let ratio = x * x / df;
            let spread = if ratio < 1e300 { ratio.ln_1p() } else { 2.0 * x.abs().ln() - df.ln() };
            if df < 1e-300 {
                DEFER
            } else {
                density(student_constant(df) - 0.5 * (df + 1.0) * spread, flags)
            }
        }
        terms {
            constant(df) = df.map(student_constant);
            inverse(df) = 1.0 / df;
        }
        fast { fast_density(constant - (df + 1.0) * 0.5 * (x * x * inverse).ln_1p(), flags) }
    ),
    entry!(DENSITY, Df "df"(x, df1, df2)
        partials(x, df1, df2) |f| {
            let (both, total) = (df1 + df2, df2 + df1 * x);
            let [in_first, in_second] = [(df1, x), (df2, f.number(1.0))].map(|(df, weight)| {
                let constant = 1.0 + (both * 0.5).digamma() - (df * 0.5).digamma();
                ((df * weight / total).ln() - both * weight / total + constant) * 0.5
            });
            f.of_density([(df1 * 0.5 - 1.0) / x - both * df1 * 0.5 / total, in_first, in_second])
        }
        |flags| exact { density(fisher(x, df1, df2), flags) }
    ),
    entry!(DENSITY, Dcauchy "dcauchy"(x, location = 0.0, scale = 1.0)
        partials(x, location, scale) |f| {
            let z = (x - location) / scale;
            f.of_density(location_and_scale(z, 2.0 * z / (1.0 + z * z), scale))
        }
        |flags| exact {
            let z = (x - location) / scale;
            let inverse = PI * scale * (1.0 + z * z);
            if scale <= 0.0 {
                INVALID
            } else if flags.log {
                -inverse.ln()
            } else {
                1.0 / inverse
            }
        }
        fast {
            let z = (x - location) / scale;
            let inverse = (PI * scale * (1.0 + z * z)).only_if(scale.gt(0.0));
            if flags.log { -inverse.ln() } else { 1.0 / inverse }
        }
    ),
    entry!(DENSITY, Dlogis "dlogis"(x, location = 0.0, scale = 1.0)
        partials(x, location, scale) |f| {
            let z = (x - location) / scale;
            f.of_density(location_and_scale(z, (z * 0.5).call(Tanh, &[]), scale))
        }
        |flags| exact {
            let z = ((x - location) / scale).abs();
            let odds = (-z).exp();
            let divisor = scale * (1.0 + odds) * (1.0 + odds);
            if scale <= 0.0 {
                INVALID
            } else if flags.log {
                -z - divisor.ln()
            } else {
                odds / divisor
            }
        }
        fast {
            let z = ((x - location) / scale).abs().only_if(scale.gt(0.0));
            let odds = (-z).exp();
            let divisor = scale * (1.0 + odds) * (1.0 + odds);
            if flags.log { -z - divisor.ln() } else { odds / divisor }
        }
    ),
    entry!(DENSITY, Dweibull "dweibull"(x, shape, scale = 1.0)
        partials(x, shape, scale) |f| {
            let ln_ratio = x.ln() - scale.ln();
            let rest = 1.0 - (shape * ln_ratio).exp();
            let in_shape = 1.0 / shape + ln_ratio * rest;
            f.of_density([(shape * rest - 1.0) / x, in_shape, -shape / scale * rest])
        }
        |flags| exact { weibull(x, shape, scale, flags) }
        terms {
            ln_x(x) = x.ln();
            ln_scale(scale) = scale.ln();
            ln_shape(shape) = shape.ln();
        }
        fast {
            let exponent = shape * (ln_x - ln_scale);
            let (hazard, logs) = (exponent.exp(), ln_x.abs() + ln_scale.abs());
            let value = unless_cancelled(
                ln_shape - ln_x + exponent - hazard,
                shape * logs * (hazard + 1.0),
            );
            fast_density(value.only_if((exponent.abs() + logs + ln_shape.abs()).lt(600.0)), flags)
        }
    ),
];

/// The partials of a log density that falls by `derivative` for each unit of the standardised `z`.
pub fn location_and_scale<'a>(
    z: Symbol<'a>,
    partial: Symbol<'a>,
    scale: Symbol<'a>,
) -> [Symbol<'a>; 3] {
    [-partial / scale, partial / scale, (partial * z - 1.0) / scale]
}

#[inline(always)]
pub fn inverse_scale<R: Simd>(sd: Lanes<R>) -> Lanes<R> {
    (1.0 / sd).only_if(sd.moderate())
}

/// The log of a normal density at its mean.
#[inline(always)]
pub fn normal_constant<R: Simd>(sd: Lanes<R>) -> Lanes<R> {
    (-LN_SQRT_2PI - sd.ln()).only_if(sd.moderate())
}

/// The log density of a distribution whose mass is all at one point.
fn point_mass(at_point: bool) -> f64 {
    if at_point { INF } else { -INF }
}

pub fn normal(x: f64, mean: f64, sd: f64, flags: Flags) -> f64 {
    let z = (x - mean) / sd;
    if sd < 0.0 || sd < INF && x.is_infinite() && x == mean {
        INVALID
    } else if sd == 0.0 || sd == INF {
        density(point_mass(sd == 0.0 && x == mean), flags)
    } else if flags.log {
        -(LN_SQRT_2PI + 0.5 * z * z + sd.ln())
    } else if z.abs() > 38.568_042 {
        0.0
    } else {
        FRAC_1_SQRT_2PI * (-0.5 * z * z).exp() / sd
    }
}

fn log_normal(x: f64, meanlog: f64, sdlog: f64, flags: Flags) -> f64 {
    let z = (x.ln() - meanlog) / sdlog;
    if sdlog < 0.0 || x == INF && meanlog == INF {
        INVALID
    } else if sdlog == 0.0 || x <= 0.0 {
        density(point_mass(sdlog == 0.0 && x.ln() == meanlog), flags)
    } else if flags.log {
        -(LN_SQRT_2PI + 0.5 * z * z + (x * sdlog).ln())
    } else {
        FRAC_1_SQRT_2PI * (-0.5 * z * z).exp() / (x * sdlog)
    }
}

/// The log density at zero of a distribution that goes as `x^(shape - 1)` there.
fn at_origin(shape: f64, if_flat: f64) -> f64 {
    if shape == 1.0 { if_flat } else { point_mass(shape < 1.0) }
}

fn gamma(x: f64, shape: f64, scale: f64) -> f64 {
    let scaled = x / scale;
    if shape < 0.0 || scale <= 0.0 {
        INVALID
    } else if x < 0.0 {
        -INF
    } else if x == 0.0 {
        at_origin(shape, -scale.ln())
    } else if shape == 0.0 || scaled == INF {
        -INF
    } else if !(scaled.is_normal() && (shape / x).is_normal() && shape < 1e15) {
        DEFER
    } else if shape < 1.0 {
        ln_poisson(shape, scaled) + (shape / x).ln()
    } else {
        ln_poisson(shape - 1.0, scaled) - scale.ln()
    }
}

#[inline(always)]
fn fast_gamma<R: Simd>(
    scaled: Lanes<R>,
    shape: Lanes<R>,
    ln_x: Lanes<R>,
    ln_rate: Lanes<R>,
    ln_gamma: Lanes<R>,
) -> Lanes<R> {
    let value = shape.mul_add(ln_x + ln_rate, -scaled) - (ln_x + ln_gamma);
    let size = shape.mul_add(ln_x.abs() + ln_rate.abs(), ln_gamma.abs());
    // Further out, R's intermediate results underflow.
    let usual =
        (shape * scaled).gt(1e-100) & shape.lt(1e15) & (ln_x.abs() + ln_rate.abs()).lt(200.0);
    unless_cancelled(value, size).only_if(usual)
}

fn beta(x: f64, a: f64, b: f64) -> f64 {
    if a < 0.0 || b < 0.0 {
        INVALID
    } else if !(0.0..=1.0).contains(&x) {
        -INF
    } else if a.max(b) == INF || a.min(b) == 0.0 {
        let (at_zero, at_one) = (a == 0.0 || b == INF && a < INF, b == 0.0 || a == INF && b < INF);
        point_mass(x == 0.0 && at_zero || x == 1.0 && at_one || x == 0.5 && !at_zero && !at_one)
    } else if x == 0.0 {
        at_origin(a, b.ln())
    } else if x == 1.0 {
        at_origin(b, a.ln())
    } else if a.min(b) <= 2.0 {
        (a - 1.0) * x.ln() + (b - 1.0) * (-x).ln_1p() - ln_beta(a, b)
    } else if a + b < 1e15 && x > 1e-300 && a < 1e6 * b {
        // Where the first shape dwarfs the second, R itself loses digits.
        (a + b - 1.0).ln() + ln_binomial(a - 1.0, b - 1.0, x, 1.0 - x)
    } else {
        DEFER
    }
}

fn student_constant(df: f64) -> f64 {
    -ln_beta(0.5 * df, 0.5) - 0.5 * df.ln()
}

fn fisher(x: f64, m: f64, n: f64) -> f64 {
    let (a, b) = (0.5 * m, 0.5 * n);
    let (p, q) = (m * x / (n + m * x), n / (n + m * x));
    if m <= 0.0 || n <= 0.0 {
        INVALID
    } else if x <= 0.0 {
        if x < 0.0 { -INF } else { at_origin(a, 0.0) }
    } else if p.min(q) > 1e-150 && a.min(b) > 0.005 && a + b < 1e4 * a.min(b).min(10.0) {
        // With more extreme degrees of freedom, R itself loses digits.
        ln_binomial(a, b, p, q) + (a * b / (a + b)).ln() - x.ln()
    } else {
        DEFER
    }
}

fn weibull(x: f64, shape: f64, scale: f64, flags: Flags) -> f64 {
    if shape <= 0.0 || scale <= 0.0 {
        return INVALID;
    }
    if x < 0.0 || x == INF || x == 0.0 && shape < 1.0 {
        return density(point_mass(x == 0.0), flags);
    }
    let rise = power(x / scale, shape - 1.0);
    let hazard = rise * (x / scale);
    if flags.log {
        (shape * rise / scale).ln() - hazard
    } else {
        shape * rise * (-hazard).exp() / scale
    }
}
