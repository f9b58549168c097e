//! What the entries of a family share.

use crate::maths::formula::Family;
use crate::maths::function::{Arg, Cost, Flags, Options, Regularity, Returns, Specialised, Style};
use crate::maths::simd::{Lanes, Simd};

pub type Specialise = fn(Flags, &[Option<Arg>]) -> Specialised;

pub const INF: f64 = f64::INFINITY;

pub const MATHS: Family = Family {
    package: "base",
    options: Options::None,
    returns: Returns::Double,
    style: Style::Maths,
    may_defer: true,
    cost: Cost::Function,
    regularity: Regularity::Smooth,
    propagates_nan: true,
};
/// Never warns, and gives NaN for NaN without being told.
pub const QUIET: Family =
    Family { may_defer: false, propagates_nan: false, cost: Cost::Arithmetic, ..MATHS };
pub const DENSITY: Family = Family { package: "stats", options: Options::Log, ..MATHS };

pub const TAILED: Family = Family { options: Options::TailAndLog, ..DENSITY };

/// `lower.tail = FALSE, log.p = TRUE`
pub const LOG_SURVIVAL: Flags = Flags { log: true, lower_tail: false };

/// The one value of a constant parameter, if it has just one.
pub fn uniform(known: Option<Arg>) -> Option<f64> {
    match known? {
        Arg::Scalar(value) => Some(value),
        Arg::Vector(values) => values.first().copied().filter(|x| values.iter().all(|y| x == y)),
    }
}

/// A density on the scale asked for, from its logarithm.
pub fn density(log_density: f64, flags: Flags) -> f64 {
    if flags.log { log_density } else { log_density.exp() }
}

/// As [`density`], leaving whatever is not finite to the exact formula.
#[inline(always)]
pub fn fast_density<R: Simd>(log_density: Lanes<R>, flags: Flags) -> Lanes<R> {
    let value = log_density.only_if(log_density.finite());
    if flags.log { value } else { value.exp() }
}

/// A log density, if `size_of_parts < 1500 (1 + |value|)`, so that its rounding is below `1e-12`.
#[inline(always)]
pub fn unless_cancelled<R: Simd>(value: Lanes<R>, size_of_parts: Lanes<R>) -> Lanes<R> {
    value.only_if(size_of_parts.lt(value.abs().mul_add(1500.0, 1500.0)))
}
