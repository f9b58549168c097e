//! Quantile functions that need no search.

use super::cumulative::oriented;
use super::families::{INF, LOG_SURVIVAL, TAILED};
use super::operators::power;
use crate::maths::formula::DEFER;
use crate::maths::function::{Flags, Function};
use crate::maths::opcode::Opcode;
use crate::maths::opcode::Opcode::*;
use crate::maths::partials::{Site, Symbol};
use crate::maths::special::{fast_normal_quantile, ln_complement, normal_quantile};
use std::f64::consts::PI;

pub static TABLE: &[Function] = &[
    entry!(TAILED, Qnorm "qnorm"(p, mean = 0.0, sd = 1.0)
        partials(p, mean, sd) |f| { location_and_scale(f, Dnorm) }
        |flags| exact { located(normal(p, flags), mean, sd) }
        fast {
            let z = if flags.log { DEFER.into() } else { oriented(fast_normal_quantile(p), flags) };
            (mean + sd * z).only_if(sd.gt(0.0) & (z * sd).abs().lt((mean + sd * z).abs() * 100.0))
        }
    ),
    entry!(TAILED, Qlnorm "qlnorm"(p, meanlog = 0.0, sdlog = 1.0)
        partials(p, meanlog, sdlog) |f| {
            let partial = f.quantile_derivative(f.value.log_density(Dlnorm, &[meanlog, sdlog]));
            [partial, f.value, f.value * (f.value.ln() - meanlog) / sdlog]
        }
        |flags| exact { located(normal(p, flags), meanlog, sdlog).exp() }
    ),
    entry!(TAILED, Qlogis "qlogis"(p, location = 0.0, scale = 1.0)
        partials(p, location, scale) |f| {
            let spread = if f.flags.log { -p.call(Expm1, &[]) } else { p * (1.0 - p) };
            [f.oriented(scale / spread), f.number(1.0), (f.value - location) / scale]
        }
        |flags| exact {
            let z = match (flags.log, flags.lower_tail) {
                (true, _) => oriented(p - ln_complement(p), flags),
                (false, true) => (p / (1.0 - p)).ln(),
                (false, false) => ((1.0 - p) / p).ln(),
            };
            if p.is_subnormal() { DEFER } else { located(z, location, scale) }
        }
        fast {
            let odds = if flags.lower_tail { p / (1.0 - p) } else { (1.0 - p) / p };
            if flags.log {
                DEFER.into()
            } else {
                (location + scale * odds.ln()).only_if(scale.gt(0.0))
            }
        }
    ),
    entry!(TAILED, Qcauchy "qcauchy"(p, location = 0.0, scale = 1.0)
        partials(p, location, scale) |f| { location_and_scale(f, Dcauchy) }
        |flags| exact {
            let (given, other) = tails(p, flags);
            let tail = given.min(other);
            let z = if tail == 0.5 { 0.0 } else { 1.0 / (PI * tail).tan() };
            if tail < 1e-300 || scale <= 0.0 || scale == INF {
                DEFER
            } else {
                located(oriented(z.copysign(given - other), flags), location, scale)
            }
        }
    ),
    entry!(TAILED, Qunif "qunif"(p, min = 0.0, max = 1.0)
        partials(p, min, max) |f| {
            let share = (f.value - min) / (max - min);
            [f.quantile_derivative(-(max - min).ln()), 1.0 - share, share]
        }
        |flags| exact {
            let (given, other) = tails(p, flags);
            let below = match (flags.lower_tail, flags.log) {
                (true, _) => given,
                (false, true) => other,
                // Rounded as in R, which shows when the result is small beside the ends.
                (false, false) => (0.5 - p) + 0.5,
            };
            if given.min(other) < 0.0 || !(0.0..INF).contains(&(max - min)) {
                DEFER
            } else {
                min + below * (max - min)
            }
        }
    ),
    entry!(TAILED, Qexp "qexp"(p, rate = 1.0)
        partials(p, rate) |f| {
            let partial = match f.flags {
                LOG_SURVIVAL => -1.0 / rate,
                _ => f.quantile_derivative(f.value.log_density(Dexp, &[rate])),
            };
            [partial, -f.value / rate]
        }
        |flags| exact { if 1.0 / rate < 0.0 { DEFER } else { (1.0 / rate) * hazard(p, flags) } }
    ),
    entry!(TAILED, Qweibull "qweibull"(p, shape, scale = 1.0)
        partials(p, shape, scale) |f| {
            let partial = match f.flags {
                LOG_SURVIVAL => f.value / (shape * p),
                _ => f.quantile_derivative(f.value.log_density(Dweibull, &[shape, scale])),
            };
            [partial, -f.value * (f.value / scale).ln() / shape, f.value / scale]
        }
        |flags| exact {
            let hazard = hazard(p, flags);
            if shape <= 0.0 || scale <= 0.0 || shape == INF {
                DEFER
            } else {
                scale * power(hazard, 1.0 / shape)
            }
        }
    ),
];

/// The partials of a quantile that is moved by its second argument and scaled by its third.
fn location_and_scale<'a>(f: Site<'a>, density: Opcode) -> [Symbol<'a>; 3] {
    let (location, scale) = (f.argument(1), f.argument(2));
    let partial = f.quantile_derivative(f.value.log_density(density, &[location, scale]));
    [partial, f.number(1.0), (f.value - location) / scale]
}

/// The probability that was given, and its complement. One is negative if `p` is out of range.
pub fn tails(p: f64, flags: Flags) -> (f64, f64) {
    if flags.log { (p.exp(), 0.0 - p.exp_m1()) } else { (p, 1.0 - p) }
}

/// Minus the logarithm of the upper tail; NaN if `p` is out of range.
fn hazard(p: f64, flags: Flags) -> f64 {
    let ln_upper = match (flags.lower_tail, flags.log) {
        (true, true) => ln_complement(p),
        (true, false) => (-p).ln_1p(),
        (false, true) => p,
        (false, false) => p.ln(),
    };
    if ln_upper > 0.0 || flags.log && p > 0.0 { DEFER } else { 0.0 - ln_upper }
}

/// A standard quantile, moved and scaled. The ends of the line stay where they are.
fn located(z: f64, location: f64, scale: f64) -> f64 {
    if scale < 0.0 {
        DEFER
    } else if z.is_infinite() {
        z
    } else {
        location + scale * z
    }
}

pub fn normal(p: f64, flags: Flags) -> f64 {
    let (given, other) = tails(p, flags);
    let ln_tail = if flags.log && given < other { p } else { given.min(other).ln() };
    oriented(normal_quantile(given - 0.5, ln_tail), flags)
}
