//! An integer, as the real numbers that round to it. A kernel without a gradient can then
//! move it together with the parameters that it is correlated with.

use super::bounds::Axis;
use crate::core::{Random, options, stored};

options! {
    "integers" {
        /// The share of a start's size that is the first guess at its standard deviation.
        share_of_start: f64 = 0.1,
        /// Usual steps are log-uniform from 1 to `reach_in_sds * sd + least_reach`. The standard
        /// deviation given the other parameters can be anywhere in that range.
        reach_in_sds: f64 = 4.0,
        least_reach: f64 = 2.0,
        /// This share of the steps looks for other modes: anywhere within two bounds, and otherwise
        /// up to `long_factor` times as far.
        long_share: f64 = 0.2,
        long_factor: f64 = 30.0,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Integer {
    /// Its standard deviation, as far as warm-up has seen.
    pub sd: f64,
}

stored! { StoredInteger for Integer { "deviation" => sd: f64 } }

impl Integer {
    pub fn new(start: f64) -> Self {
        Self { sd: OPTIONS.share_of_start * start.abs() }
    }

    pub fn axis(lower: f64, upper: f64, start: f64, transform: bool) -> Axis {
        Axis::new(lower - 0.5, upper + 0.5, start, transform)
    }

    /// The integer for a value on `axis`. Adding 0 turns -0 into 0.
    #[inline]
    pub fn nearest(axis: &Axis, value: f64) -> f64 {
        value.round().max(axis.lower + 0.5).min(axis.upper - 0.5) + 0.0
    }

    /// A uniform draw of the free coordinate for `integer`, unless rounding makes it another's.
    pub fn coordinate_for(axis: &Axis, integer: f64, random: &mut impl Random) -> Option<f64> {
        let free = axis.free(integer + random.uniform() - 0.5);
        let value = axis.value(free);
        (axis.holds(value) && Self::nearest(axis, value) == integer).then_some(free)
    }

    /// A symmetric proposal, which may be out of bounds.
    pub fn propose(&self, axis: &Axis, integer: f64, random: &mut impl Random) -> f64 {
        let (range, is_long) = (axis.upper - axis.lower, random.uniform() < OPTIONS.long_share);
        if is_long && range.is_finite() {
            return (axis.lower + range * random.uniform()).round();
        }
        let reach = OPTIONS.reach_in_sds * self.sd + OPTIONS.least_reach;
        let reach = if is_long { OPTIONS.long_factor * reach } else { reach.min(range) };
        integer + reach.powf(random.uniform()).floor().copysign(random.uniform() - 0.5)
    }
}
