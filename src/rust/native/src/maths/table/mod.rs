//! The element-wise functions that translate. To add one, add an `entry!` to its family's list.

mod composed;
mod continuous;
mod cumulative;
mod discrete;
mod math_group;
mod operators;
mod quantiles;

pub use operators::chain;

use super::formula::Family;
use super::function::{Arg, Flags, Function, Options, Returns, Specialised, Style};
use super::simd::{Lanes, Simd};

/// Every entry. Those that share a name are in the order in which to try them.
pub fn functions() -> impl Iterator<Item = &'static Function> {
    [
        operators::TABLE,
        math_group::TABLE,
        continuous::TABLE,
        discrete::TABLE,
        cumulative::TABLE,
        quantiles::TABLE,
        composed::TABLE,
    ]
    .into_iter()
    .flatten()
}

type Specialise = fn(Flags, &[Option<Arg>]) -> Specialised;

const INF: f64 = f64::INFINITY;

const MATHS: Family = Family {
    package: "base",
    options: Options::None,
    returns: Returns::Double,
    style: Style::Maths,
    may_defer: true,
    propagates_nan: true,
};
const DENSITY: Family = Family { package: "stats", options: Options::Log, ..MATHS };

const TAILED: Family = Family { options: Options::TailAndLog, ..DENSITY };

/// The one value of a constant parameter, if it has just one.
fn uniform(known: Option<Arg>) -> Option<f64> {
    match known? {
        Arg::Scalar(value) => Some(value),
        Arg::Vector(values) => values.first().copied().filter(|x| values.iter().all(|y| x == y)),
    }
}

/// A density on the scale asked for, from its logarithm.
fn density(log_density: f64, flags: Flags) -> f64 {
    if flags.log { log_density } else { log_density.exp() }
}

/// As [`density`], leaving whatever is not finite to the exact formula.
#[inline(always)]
fn fast_density<R: Simd>(log_density: Lanes<R>, flags: Flags) -> Lanes<R> {
    let value = log_density.only_if(log_density.finite());
    if flags.log { value } else { value.exp() }
}

/// A log density, unless it is so much smaller than its parts that rounding would pass `1e-12`.
#[inline(always)]
fn unless_cancelled<R: Simd>(value: Lanes<R>, size_of_parts: Lanes<R>) -> Lanes<R> {
    value.only_if(size_of_parts.lt(value.abs().mul_add(1500.0, 1500.0)))
}
