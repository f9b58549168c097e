//! The bounds of one parameter, and the map that takes them away.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Map {
    /// The natural scale. Bounds, if any, are walls.
    Same,
    Above,
    Below,
    Between,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    pub lower: f64,
    pub upper: f64,
    pub map: Map,
}

impl Axis {
    pub const UNBOUNDED: Self =
        Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY, map: Map::Same };
    /// Measuring from a bound this many times the start's size would lose five digits.
    const FAR: f64 = 1e5;

    /// With `transform`, bounds are mapped away by a log or a logit. One that is so far from
    /// `start` that measuring from it would lose the parameter's digits stays a wall.
    pub fn new(lower: f64, upper: f64, start: f64, transform: bool) -> Self {
        let maps = |bound: f64| transform && bound.abs() < Self::FAR * (1.0 + start.abs());
        let map = match (maps(lower), maps(upper)) {
            (true, true) if (upper - lower).is_finite() => Map::Between,
            (true, false) => Map::Above,
            (false, true) => Map::Below,
            _ => Map::Same,
        };
        Self { lower, upper, map }
    }

    /// What [`Self::natural`] leaves out of the log Jacobian.
    pub fn log_constant(&self) -> f64 {
        if self.map == Map::Between { (self.upper - self.lower).ln() } else { 0.0 }
    }

    /// Turns the derivative at `value` into that on the free scale, log Jacobian included.
    #[inline]
    pub fn pull_back(&self, value: f64, derivative: f64) -> f64 {
        let (above, below) = (value - self.lower, self.upper - value);
        match self.map {
            Map::Same => derivative,
            Map::Above => derivative * above + 1.0,
            Map::Below => 1.0 - derivative * below,
            Map::Between => {
                (derivative * above * below + below - above) / (self.upper - self.lower)
            }
        }
    }

    /// The natural value and the log Jacobian, up to a constant.
    #[inline]
    pub fn natural(&self, free: f64) -> (f64, f64) {
        match self.map {
            Map::Same => (free, 0.0),
            Map::Above => (self.lower + free.exp(), free),
            Map::Below => (self.upper - free.exp(), free),
            Map::Between => {
                // Measured from the nearer bound, so that no digits are lost close to it.
                let odds = (-free.abs()).exp();
                let gap = (self.upper - self.lower) * (odds / (1.0 + odds));
                let value = if free < 0.0 { self.lower + gap } else { self.upper - gap };
                (value, -free.abs() - 2.0 * (1.0 + odds).ln())
            }
        }
    }

    pub fn value(&self, free: f64) -> f64 {
        let (value, _) = self.natural(free);
        value
    }

    pub fn log_jacobian(&self, free: f64) -> f64 {
        let (_, log_jacobian) = self.natural(free);
        log_jacobian
    }

    pub fn free(&self, value: f64) -> f64 {
        match self.map {
            Map::Same => value,
            Map::Above => (value - self.lower).ln(),
            Map::Below => (self.upper - value).ln(),
            Map::Between => (value - self.lower).ln() - (self.upper - value).ln(),
        }
    }

    /// A mapped value that has been rounded onto its bound is outside.
    #[inline]
    pub fn holds(&self, value: f64) -> bool {
        let is_inside = self.lower < value && value < self.upper;
        is_inside || (self.map == Map::Same && value.is_finite() && self.touches(value))
    }

    /// Whether a coordinate is outside by a bound that was not mapped away, and not by rounding.
    pub fn is_beyond_wall(&self, free: f64) -> bool {
        let value = self.value(free);
        let is_low = value < self.lower || (value == self.lower && self.map == Map::Below);
        let is_high = value > self.upper || (value == self.upper && self.map == Map::Above);
        value.is_finite() && (is_low || is_high)
    }

    pub fn touches(&self, value: f64) -> bool {
        value == self.lower || value == self.upper
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const INF: f64 = f64::INFINITY;

    proptest! {
        #![proptest_config(crate::core::seeded::seeded())]

        #[test]
        fn each_map_has_its_inverse_and_its_derivative(free in -8.0..8.0_f64) {
            for (lower, upper) in [(-INF, INF), (2.0, INF), (-INF, -1.0), (3.0, 7.0)] {
                let axis = Axis::new(lower, upper, 0.0, true);
                let (value, log_derivative) = axis.natural(free);
                let derivative = (axis.value(free + 1e-5) - axis.value(free - 1e-5)) / 2e-5;
                prop_assert!(axis.holds(value) && (axis.free(value) - free).abs() < 1e-9);
                let error = derivative.abs().ln() - log_derivative - axis.log_constant();
                prop_assert!(error.abs() < 1e-5);
            }
        }
    }
}
