//! A triangular transport map (Parno and Marzouk 2018). Each bent coordinate is shifted and
//! rescaled by functions of the coordinates before it, and then reshaped.

use serde::{Deserialize, Serialize};

use super::shape::Shape;

/// A function of the whitened coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Feature {
    Constant,
    Linear(usize),
    /// A rounded absolute value: with `Linear`, a slope that changes and then stays.
    Hinge(usize),
    Product(usize, usize),
}

impl Feature {
    #[inline]
    pub fn of(self, white: impl Fn(usize) -> f64) -> f64 {
        match self {
            Self::Constant => 1.0,
            Self::Linear(j) => white(j),
            Self::Hinge(j) => (1.0 + white(j) * white(j)).sqrt(),
            Self::Product(j, k) => white(j) * white(k),
        }
    }

    fn comes_before(self, coordinate: usize) -> bool {
        match self {
            Self::Constant => true,
            Self::Linear(j) | Self::Hinge(j) => j < coordinate,
            Self::Product(j, k) => j.max(k) < coordinate,
        }
    }
}

/// Features and their coefficients.
pub type Terms = Vec<(Feature, f64)>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bend {
    pub coordinate: usize,
    pub shift: Terms,
    pub log_scale: Terms,
    pub shape: Option<Shape>,
}

impl Bend {
    pub const LOG_SCALE_LIMIT: f64 = 12.0;

    pub fn is_sound(&self, size: usize) -> bool {
        let mut terms = self.shift.iter().chain(&self.log_scale);
        self.coordinate < size && terms.all(|(feature, _)| feature.comes_before(self.coordinate))
    }

    #[inline]
    fn shift_and_log_scale(&self, white: &[f64]) -> (f64, f64) {
        let total = |terms: &Terms| terms.iter().map(|(f, c)| c * f.of(|j| white[j])).sum::<f64>();
        let log_scale = total(&self.log_scale).clamp(-Self::LOG_SCALE_LIMIT, Self::LOG_SCALE_LIMIT);
        (total(&self.shift), log_scale)
    }
}

#[inline]
fn exp(value: f64) -> f64 {
    if value == 0.0 { 1.0 } else { value.exp() }
}

/// Maps `white` to `straight`, and returns the log Jacobian.
#[inline]
pub fn straighten(bends: &[Bend], white: &[f64], straight: &mut [f64]) -> f64 {
    straight.copy_from_slice(white);
    let mut log_jacobian = 0.0;
    for bend in bends {
        let (shift, log_scale) = bend.shift_and_log_scale(white);
        let residual = (white[bend.coordinate] - shift) * exp(-log_scale);
        let (value, log_slope) =
            bend.shape.map_or((residual, 0.0), |shape| shape.forward(residual));
        straight[bend.coordinate] = value;
        log_jacobian += log_slope - log_scale;
    }
    log_jacobian
}

/// The inverse of [`straighten`], in place.
#[inline]
pub fn curve(bends: &[Bend], values: &mut [f64]) {
    for bend in bends {
        let (shift, log_scale) = bend.shift_and_log_scale(values);
        let value = values[bend.coordinate];
        let residual = bend.shape.map_or(value, |shape| shape.inverse(value));
        values[bend.coordinate] = shift + exp(log_scale) * residual;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn bends() -> Vec<Bend> {
        let shape = Some(Shape { location: 0.2, scale: 0.7, skew: -0.4, tail: 0.8 });
        let shift = vec![(Feature::Product(0, 1), 0.5), (Feature::Hinge(1), -0.3)];
        let log_scale = vec![(Feature::Constant, 0.1), (Feature::Linear(0), 0.6)];
        vec![
            Bend { coordinate: 0, shift: vec![], log_scale: vec![], shape },
            Bend { coordinate: 2, shift, log_scale, shape },
        ]
    }

    proptest! {
        #[test]
        fn the_map_has_its_inverse_and_its_jacobian(white in prop::array::uniform3(-4.0..4.0_f64)) {
            let (mut straight, mut nudged) = ([0.0; 3], [0.0; 3]);
            let log_jacobian = straighten(&bends(), &white, &mut straight);
            let mut log_slopes = 0.0;
            for j in 0..3 {
                let mut near = white;
                near[j] += 1e-7;
                straighten(&bends(), &near, &mut nudged);
                log_slopes += ((nudged[j] - straight[j]) / 1e-7).ln();
            }
            prop_assert!((log_slopes - log_jacobian).abs() < 1e-4);
            curve(&bends(), &mut straight);
            prop_assert!(straight.iter().zip(white).all(|(back, x)| (back - x).abs() < 1e-10));
        }
    }
}
