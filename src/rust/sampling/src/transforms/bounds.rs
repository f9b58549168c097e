//! The bounds, and the map from the space that the chains move in to the natural scale.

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

#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    axes: Vec<Axis>,
    /// The parameters that have a bound. In a large model most have none, and are only copied.
    bounded: Vec<usize>,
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
    fn holds(&self, value: f64) -> bool {
        let is_inside = self.lower < value && value < self.upper;
        is_inside || (self.map == Map::Same && value.is_finite() && self.touches(value))
    }

    fn touches(&self, value: f64) -> bool {
        value == self.lower || value == self.upper
    }
}

impl Space {
    /// Measuring from a bound this many times the start's size would lose five digits.
    const FAR: f64 = 1e5;
    /// The shares of a parameter's size by which a start on a bound is moved inside.
    const INWARD: [f64; 6] = [0.0, 1e-2, 1e-4, 1e-8, 1e-14, 1e-30];

    /// With `transform`, bounds are mapped away by a log or a logit. One that is so far from
    /// `start` that measuring from it would lose the parameter's digits stays a wall.
    pub fn new(lower: &[f64], upper: &[f64], start: &[f64], transform: bool) -> Self {
        let axis = |((&lower, &upper), &start): ((&f64, &f64), &f64)| {
            let maps = |bound: f64| transform && bound.abs() < Self::FAR * (1.0 + start.abs());
            let map = match (maps(lower), maps(upper)) {
                (true, true) if (upper - lower).is_finite() => Map::Between,
                (true, false) => Map::Above,
                (false, true) => Map::Below,
                _ => Map::Same,
            };
            Axis { lower, upper, map }
        };
        Self::of_axes(lower.iter().zip(upper).zip(start).map(axis).collect())
    }

    pub fn of_axes(axes: Vec<Axis>) -> Self {
        let has_bound = |j: &usize| axes[*j].lower.is_finite() || axes[*j].upper.is_finite();
        Self { bounded: (0..axes.len()).filter(has_bound).collect(), axes }
    }

    pub fn axes(&self) -> &[Axis] {
        &self.axes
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
        let mut is_finite = true;
        for (natural, &free) in natural[..self.axes.len()].iter_mut().zip(free) {
            *natural = free;
            is_finite &= free.abs() < f64::INFINITY;
        }
        let mut log_jacobian = if is_finite { 0.0 } else { f64::NEG_INFINITY };
        for &j in &self.bounded {
            let axis = &self.axes[j];
            let (value, log_slope) = axis.natural(free[j]);
            natural[j] = value;
            log_jacobian += if axis.holds(value) { log_slope } else { f64::NEG_INFINITY };
        }
        log_jacobian
    }

    /// Turns the gradient at `natural` into that on the free scale, log Jacobian included.
    #[inline]
    pub fn pull_back(&self, natural: &[f64], gradient: &mut [f64]) {
        for &j in &self.bounded {
            let Axis { lower, upper, map } = self.axes[j];
            let (above, below) = (natural[j] - lower, upper - natural[j]);
            gradient[j] = match map {
                Map::Same => gradient[j],
                Map::Above => gradient[j] * above + 1.0,
                Map::Below => 1.0 - gradient[j] * below,
                Map::Between => (gradient[j] * above * below + below - above) / (upper - lower),
            };
        }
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
        let shares = Self::INWARD;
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
    fn a_gradient_is_pulled_back_through_each_map() {
        let space = Space::new(&[-INF, 2.0, -INF, 3.0], &[INF, INF, -1.0, 7.0], &[0.0; 4], true);
        let (free, mut natural) = ([0.3, -1.0, 0.5, 0.8], [0.0; 4]);
        space.to_natural(&free, &mut natural);
        let mut gradient = natural.map(f64::cos);
        space.pull_back(&natural, &mut gradient);
        for (j, axis) in space.axes.iter().enumerate() {
            let density = |free| axis.natural(free).0.sin() + axis.natural(free).1;
            let slope = (density(free[j] + 1e-6) - density(free[j] - 1e-6)) / 2e-6;
            assert!((gradient[j] - slope).abs() < 1e-7);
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
