//! The bounds, and the map from the space that the chains move in to the natural scale.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Map {
    /// The natural scale. Bounds, if any, are walls.
    Same,
    Above,
    Below,
    Between,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Axis {
    lower: f64,
    upper: f64,
    map: Map,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Space {
    axes: Vec<Axis>,
}

impl Axis {
    /// The natural value and the log Jacobian, up to a constant.
    #[inline]
    fn natural(&self, free: f64) -> (f64, f64) {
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

    fn free(&self, value: f64) -> f64 {
        match self.map {
            Map::Same => value,
            Map::Above => (value - self.lower).ln(),
            Map::Below => (self.upper - value).ln(),
            Map::Between => (value - self.lower).ln() - (self.upper - value).ln(),
        }
    }

    /// A mapped value that has been rounded onto its bound is outside.
    #[inline]
    fn holds(&self, value: f64) -> bool {
        let is_inside = self.lower < value && value < self.upper;
        is_inside || (self.map == Map::Same && value.is_finite() && self.touches(value))
    }

    fn touches(&self, value: f64) -> bool {
        value == self.lower || value == self.upper
    }
}

impl Space {
    /// With `transform`, bounds are mapped away by a log or a logit. One that is so far from
    /// `start` that measuring from it would lose the parameter's digits stays a wall.
    pub fn new(lower: &[f64], upper: &[f64], start: &[f64], transform: bool) -> Self {
        let axis = |((&lower, &upper), &start): ((&f64, &f64), &f64)| {
            let maps = |bound: f64| transform && bound.abs() < 1e5 * (1.0 + start.abs());
            let map = match (maps(lower), maps(upper)) {
                (true, true) if (upper - lower).is_finite() => Map::Between,
                (true, false) => Map::Above,
                (false, true) => Map::Below,
                _ => Map::Same,
            };
            Axis { lower, upper, map }
        };
        Self { axes: lower.iter().zip(upper).zip(start).map(axis).collect() }
    }

    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    pub fn is_mapped(&self, parameter: usize) -> bool {
        self.axes[parameter].map != Map::Same
    }

    /// Fills `natural`, and returns the log Jacobian: negative infinity out of bounds.
    #[inline]
    pub fn to_natural(&self, free: &[f64], natural: &mut [f64]) -> f64 {
        let mut log_jacobian = 0.0;
        for ((axis, &free), natural) in self.axes.iter().zip(free).zip(natural) {
            let (value, log_slope) = axis.natural(free);
            *natural = value;
            log_jacobian += if axis.holds(value) { log_slope } else { f64::NEG_INFINITY };
        }
        log_jacobian
    }

    /// The inverse of [`Self::to_natural`], in place.
    pub fn to_free(&self, position: &mut [f64]) -> f64 {
        let mut log_jacobian = 0.0;
        for (axis, value) in self.axes.iter().zip(position) {
            *value = axis.free(*value);
            log_jacobian += axis.natural(*value).1;
        }
        log_jacobian
    }

    /// Where to try to start: `start` itself, and then, if it lies on a bound, points ever
    /// nearer to it inside.
    pub fn starts(&self, start: &[f64]) -> impl Iterator<Item = Vec<f64>> {
        let touches = self.axes.iter().zip(start).any(|(axis, &value)| axis.touches(value));
        let shares = [0.0, 1e-2, 1e-4, 1e-8, 1e-14, 1e-30];
        shares.into_iter().take(if touches { shares.len() } else { 1 }).map(move |share| {
            let inside = |(axis, &value): (&Axis, &f64)| {
                let nudge = share * (axis.upper - axis.lower).min(value.abs().max(1.0));
                let inward = f64::from(value == axis.lower) - f64::from(value == axis.upper);
                axis.free(value + inward * nudge)
            };
            self.axes.iter().zip(start).map(inside).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const INF: f64 = f64::INFINITY;

    proptest! {
        #[test]
        fn each_map_has_its_inverse_and_its_slope(free in -8.0..8.0_f64) {
            let space = Space::new(&[-INF, 2.0, -INF, 3.0], &[INF, INF, -1.0, 4.0], &[0.0; 4], true);
            for axis in &space.axes {
                let (value, log_slope) = axis.natural(free);
                let slope = (axis.natural(free + 1e-5).0 - axis.natural(free - 1e-5).0) / 2e-5;
                prop_assert!(axis.holds(value) && (axis.free(value) - free).abs() < 1e-9);
                prop_assert!((slope.abs().ln() - log_slope).abs() < 1e-5);
            }
        }
    }

    #[test]
    fn a_far_bound_is_a_wall_and_a_rounded_value_is_outside() {
        let space = Space::new(&[-1e300, 1.0], &[1e300, INF], &[0.0, 2.0], true);
        let mut natural = [0.0; 2];
        assert_eq!(space.to_natural(&[1e-9, 0.0], &mut natural), 0.0);
        assert_eq!(natural, [1e-9, 2.0]);
        assert_eq!(space.to_natural(&[2e300, 0.0], &mut natural), -INF);
        assert_eq!(space.to_natural(&[0.0, -50.0], &mut natural), -INF);
    }
}
