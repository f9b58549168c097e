//! A spherical Student t: a standard normal vector times a random radius.

use crate::core::{Random, options};

options! {
    "student_t" {
        /// The degrees of freedom before any fit: tails heavy enough to explore.
        unfitted_df: f64 = 6.0,
        /// The heaviest tails that leave a variance.
        least_df: f64 = 3.0,
        /// Each fit of the scale starts from the last, so a few steps of EM are enough.
        em_steps: usize = 3,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct StudentT {
    /// Its share of the whole proposal.
    pub weight: f64,
    pub df: f64,
    /// The degrees of freedom times the squared scale.
    pub spread: f64,
    pub power: f64,
    pub log_constant: f64,
}

impl StudentT {
    /// The degrees of freedom and the scale before any fit.
    pub fn unfitted() -> (f64, f64) {
        (OPTIONS.unfitted_df, 1.0)
    }

    pub fn new(size: usize, weight: f64, df: f64, scale: f64, log_volume: f64) -> Self {
        let (half, spread) = (0.5 * size as f64, df * scale * scale);
        let power = 0.5 * df + half;
        let log_constant = weight.ln() - log_volume + libm::lgamma(power)
            - libm::lgamma(0.5 * df)
            - half * (std::f64::consts::PI * spread).ln();
        Self { weight, df, spread, power, log_constant }
    }

    /// The degrees of freedom, at most `most`, and the scale that fit these squared radii best.
    pub fn fit(size: usize, squares: &[f64], weights: &[f64], most: f64) -> (f64, f64) {
        let mean =
            |f: &dyn Fn(f64) -> f64| squares.iter().zip(weights).map(|(&s, w)| w * f(s)).sum();
        let (mut best_fit, mut best) = (f64::NEG_INFINITY, Self::unfitted());
        let (mut df, mut variance) = (most, 1.0);
        while df >= OPTIONS.least_df {
            for _ in 0..OPTIONS.em_steps {
                let shrunk: f64 = mean(&|square| square / (df + square / variance));
                variance = shrunk * (df + size as f64) / size as f64;
            }
            let student = Self::new(size, 1.0, df, f64::sqrt(variance), 0.0);
            let fit: f64 = mean(&|square| student.log_density(square));
            if fit.is_nan() || fit <= best_fit {
                break;
            }
            (best_fit, best) = (fit, (df, variance.sqrt()));
            df *= 0.5;
        }
        best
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
        ((self.spread + square) / random.gamma(0.5 * (self.df + seen as f64), 2.0)).sqrt()
    }
}
