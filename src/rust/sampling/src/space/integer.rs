//! An integer, as the real numbers that round to it. A kernel without a gradient can then
//! move it together with the parameters that it is correlated with.

use super::bounds::Axis;
use crate::core::{Random, stored};

#[derive(Clone, Debug, PartialEq)]
pub struct Integer {
    /// Its standard deviation, as far as warm-up has seen.
    pub sd: f64,
}

stored! { StoredInteger for Integer { "deviation" => sd: f64 } }

impl Integer {
    /// The share of a start's size that is the first guess at its standard deviation.
    const SHARE_OF_START: f64 = 0.1;
    /// Usual jumps are log-uniform from 1 to this many standard deviations, plus the second number. The
    /// standard deviation given the other parameters can be anywhere in that range.
    const REACH: (f64, f64) = (4.0, 2.0);
    /// This share of the jumps looks for other modes: anywhere within two bounds, and otherwise up
    /// to the second number times as far.
    const LONG: (f64, f64) = (0.2, 30.0);

    pub fn new(start: f64) -> Self {
        Self { sd: Self::SHARE_OF_START * start.abs() }
    }

    pub fn axis(lower: f64, upper: f64, start: f64, transform: bool) -> Axis {
        Axis::new(lower - 0.5, upper + 0.5, start, transform)
    }

    /// The integer for a value on `axis`. Adding 0 turns -0 into 0.
    #[inline]
    pub fn nearest(axis: &Axis, value: f64) -> f64 {
        value.round().max(axis.lower + 0.5).min(axis.upper - 0.5) + 0.0
    }

    /// A uniform draw of the free coordinate for `whole`, unless rounding makes it another's.
    pub fn coordinate_for(axis: &Axis, integer: f64, random: &mut impl Random) -> Option<f64> {
        let free = axis.free(integer + random.uniform() - 0.5);
        let value = axis.natural(free).0;
        (axis.holds(value) && Self::nearest(axis, value) == integer).then_some(free)
    }

    /// A symmetric proposal, which may be out of bounds.
    pub fn propose(&self, axis: &Axis, integer: f64, random: &mut impl Random) -> f64 {
        let (range, is_long) = (axis.upper - axis.lower, random.uniform() < Self::LONG.0);
        if is_long && range.is_finite() {
            return (axis.lower + range * random.uniform()).round();
        }
        let reach = Self::REACH.0 * self.sd + Self::REACH.1;
        let reach = if is_long { Self::LONG.1 * reach } else { reach.min(range) };
        integer + reach.powf(random.uniform()).floor().copysign(random.uniform() - 0.5)
    }
}
