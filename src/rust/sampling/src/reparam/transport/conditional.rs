//! A triangular transport map (Parno and Marzouk 2018). Each of some coordinates is shifted and
//! rescaled by functions of the coordinates before it, and then reshaped.

use super::sinh_arcsinh::SinhArcsinh;

/// A function of the whitened coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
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

/// The map of one coordinate, given those before it.
#[derive(Clone, Debug, PartialEq)]
pub struct Conditional {
    pub coordinate: usize,
    pub shift: Terms,
    pub log_scale: Terms,
    pub sinh_arcsinh: Option<SinhArcsinh>,
}

impl Conditional {
    /// The sum of the squared slopes of the log scale in other coordinates.
    pub fn squared_slopes(&self) -> f64 {
        let linear =
            self.log_scale.iter().filter(|(feature, _)| matches!(feature, Feature::Linear(_)));
        linear.map(|(_, slope)| slope * slope).sum()
    }

    /// Keeps a far extrapolation from overflowing, and is wider than any fitted funnel.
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

/// Maps `white` to `normalised`, and returns the log Jacobian.
#[inline]
pub fn forward(transport: &[Conditional], white: &[f64], normalised: &mut [f64]) -> f64 {
    normalised.copy_from_slice(white);
    let mut log_jacobian = 0.0;
    for conditional in transport {
        let (shift, log_scale) = conditional.shift_and_log_scale(white);
        let residual = (white[conditional.coordinate] - shift) * exp(-log_scale);
        let (value, log_slope) = conditional
            .sinh_arcsinh
            .map_or((residual, 0.0), |sinh_arcsinh| sinh_arcsinh.forward(residual));
        normalised[conditional.coordinate] = value;
        log_jacobian += log_slope - log_scale;
    }
    log_jacobian
}

/// The inverse of [`forward`], in place.
#[inline]
pub fn inverse(transport: &[Conditional], values: &mut [f64]) {
    for conditional in transport {
        let (shift, log_scale) = conditional.shift_and_log_scale(values);
        let value = values[conditional.coordinate];
        let residual =
            conditional.sinh_arcsinh.map_or(value, |sinh_arcsinh| sinh_arcsinh.inverse(value));
        values[conditional.coordinate] = shift + exp(log_scale) * residual;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn transport() -> Vec<Conditional> {
        let sinh_arcsinh = Some(SinhArcsinh { location: 0.2, scale: 0.7, skew: -0.4, tail: 0.8 });
        let shift = vec![(Feature::Product(0, 1), 0.5), (Feature::Hinge(1), -0.3)];
        let log_scale = vec![(Feature::Constant, 0.1), (Feature::Linear(0), 0.6)];
        vec![
            Conditional { coordinate: 0, shift: vec![], log_scale: vec![], sinh_arcsinh },
            Conditional { coordinate: 2, shift, log_scale, sinh_arcsinh },
        ]
    }

    proptest! {
        #![proptest_config(crate::core::seeded::seeded())]

        #[test]
        fn the_map_has_its_inverse_and_its_jacobian(white in prop::array::uniform3(-4.0..4.0_f64)) {
            let (mut normalised, mut nudged) = ([0.0; 3], [0.0; 3]);
            let log_jacobian = forward(&transport(), &white, &mut normalised);
            let mut log_slopes = 0.0;
            for j in 0..3 {
                let mut near = white;
                near[j] += 1e-7;
                forward(&transport(), &near, &mut nudged);
                log_slopes += ((nudged[j] - normalised[j]) / 1e-7).ln();
            }
            prop_assert!((log_slopes - log_jacobian).abs() < 1e-4);
            inverse(&transport(), &mut normalised);
            prop_assert!(normalised.iter().zip(white).all(|(back, x)| (back - x).abs() < 1e-10));
        }
    }
}
