//! A round Student t: a standard normal vector times a random radius.

use crate::core::Random;

#[derive(Clone, Debug, PartialEq)]
pub struct StudentT {
    /// Its share of the whole proposal.
    pub weight: f64,
    pub freedom: f64,
    /// The degrees of freedom times the squared scale.
    pub spread: f64,
    pub power: f64,
    pub log_constant: f64,
}

impl StudentT {
    /// The degrees of freedom and the scale before any fit: tails heavy enough to explore.
    pub const UNFITTED: (f64, f64) = (6.0, 1.0);
    /// The heaviest tails that leave a variance.
    const LEAST_FREEDOM: f64 = 3.0;
    /// Each fit of the scale starts from the last, so a few steps of EM are enough.
    const EM_STEPS: usize = 3;

    pub fn new(size: usize, weight: f64, freedom: f64, scale: f64, log_volume: f64) -> Self {
        let (half, spread) = (0.5 * size as f64, freedom * scale * scale);
        let power = 0.5 * freedom + half;
        let log_constant = weight.ln() - log_volume + libm::lgamma(power)
            - libm::lgamma(0.5 * freedom)
            - half * (std::f64::consts::PI * spread).ln();
        Self { weight, freedom, spread, power, log_constant }
    }

    /// The degrees of freedom, at most `most`, and the scale that fit these squared radii best.
    pub fn fit(size: usize, squares: &[f64], weights: &[f64], most: f64) -> (f64, f64) {
        let mean =
            |f: &dyn Fn(f64) -> f64| squares.iter().zip(weights).map(|(&s, w)| w * f(s)).sum();
        let mut best = (f64::NEG_INFINITY, Self::UNFITTED);
        let (mut freedom, mut variance) = (most, 1.0);
        while freedom >= Self::LEAST_FREEDOM {
            for _ in 0..Self::EM_STEPS {
                let shrunk: f64 = mean(&|square| square / (freedom + square / variance));
                variance = shrunk * (freedom + size as f64) / size as f64;
            }
            let student = Self::new(size, 1.0, freedom, f64::sqrt(variance), 0.0);
            let fit: f64 = mean(&|square| student.log_density(square));
            if fit.is_nan() || fit <= best.0 {
                break;
            }
            best = (fit, (freedom, variance.sqrt()));
            freedom *= 0.5;
        }
        best.1
    }

    /// The same distribution, with its weight multiplied.
    pub fn times(&self, factor: f64) -> Self {
        Self {
            weight: self.weight * factor,
            log_constant: self.log_constant + factor.ln(),
            ..*self
        }
    }

    /// Includes the weight.
    #[inline]
    pub fn log_density(&self, square: f64) -> f64 {
        self.log_constant - self.power * (1.0 + square / self.spread).ln()
    }

    /// Draws the radius, given `seen` coordinates whose squares sum to `square`.
    #[inline]
    pub fn radius_given(&self, square: f64, seen: usize, random: &mut impl Random) -> f64 {
        ((self.spread + square) / random.gamma(0.5 * (self.freedom + seen as f64), 2.0)).sqrt()
    }
}
