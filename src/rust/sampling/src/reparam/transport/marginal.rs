//! A monotone map of one parameter that squeezes exponential tails against walls.
//!
//! A density that does not vanish at a bound has such a tail after the log or the logit, and a
//! chain would stick far out in it. The family holds the Box-Cox powers of a logged parameter
//! (Manly 1976) and the natural scale of an interval. A proposal beyond a wall is rejected
//! without an evaluation.

use super::sinh_arcsinh::bin;
use crate::core::{dot, options};

options! {
    "marginal" {
        /// The Jarque-Bera statistic above which a fit is tried. Beside a bound a long tail is
        /// likely, so little evidence will do; elsewhere it takes a skew of over three standard
        /// errors.
        least_evidence_mapped: f64 = 3.0,
        least_evidence: f64 = 10.0,
        /// An exponential has an excess kurtosis of 6. Much more points to a power law.
        most_kurtosis: f64 = 9.0,
        /// The log likelihood that a transform must gain, for its two parameters.
        least_gain: f64 = 1.5,
    }
}

/// `(t - 1) / (rate * (lean * t + 1 - lean))`, where `t = exp(rate * (x - centre))`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Marginal {
    pub parameter: usize,
    pub centre: f64,
    pub rate: f64,
    /// 0 walls the left tail only, and 1 the right.
    pub lean: f64,
}

impl Marginal {
    /// The grid of the fit. Rates are per standard deviation.
    const LEANS: [f64; 7] = [0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0];
    const NO_RATE: f64 = 1e-6;
    const RATES: [f64; 10] = [0.05, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.6, 0.8, 1.0];

    /// The transformed value and the log of the slope.
    #[inline]
    pub fn forward(&self, x: f64) -> (f64, f64) {
        let exponent = self.rate * (x - self.centre);
        let t = exponent.exp();
        if self.lean == 0.0 {
            return ((t - 1.0) / self.rate, exponent);
        }
        let below = self.lean * t + (1.0 - self.lean);
        ((t - 1.0) / (self.rate * below), exponent - 2.0 * below.ln())
    }

    /// NaN beyond a wall.
    #[inline]
    pub fn inverse(&self, value: f64) -> f64 {
        let z = self.rate * value;
        self.centre + ((1.0 + (1.0 - self.lean) * z) / (1.0 - self.lean * z)).ln() / self.rate
    }

    /// The transform that makes weighted values most nearly normal, if `ess` draws show the need.
    /// A parameter that is not `is_mapped` may have power-law tails, which no wall suits.
    pub fn fit(
        (parameter, is_mapped): (usize, bool),
        values: &[f64],
        weights: &[f64],
        ess: f64,
    ) -> Option<Self> {
        let centre = dot(values, weights);
        let mut standard: Vec<f64> = values.iter().map(|x| x - centre).collect();
        let moment = |x: &[f64], k| x.iter().zip(weights).map(|(x, w)| w * x.powi(k)).sum::<f64>();
        let sd = moment(&standard, 2).sqrt();
        standard.iter_mut().for_each(|x| *x /= sd);
        let (skew, excess) = (moment(&standard, 3), moment(&standard, 4) - 3.0);
        let is_plausible = if is_mapped {
            ess * (skew * skew / 6.0 + excess.max(0.0).powi(2) / 24.0)
                > OPTIONS.least_evidence_mapped
        } else {
            ess * skew * skew / 6.0 > OPTIONS.least_evidence
                && excess < (1.0 + 2.0 * skew * skew).min(OPTIONS.most_kurtosis)
        };
        if !is_plausible {
            return None;
        }
        let bins = bin(&standard, weights);
        let fit_of = |rate, lean| {
            let (mut mean, mut square, mut log_slopes) = (0.0, 0.0, 0.0);
            for &(x, weight) in &bins {
                let (z, log_slope) = Self { parameter, centre: 0.0, rate, lean }.forward(x);
                mean += weight * z;
                square += weight * z * z;
                log_slopes += weight * log_slope;
            }
            log_slopes - 0.5 * (square - mean * mean).ln()
        };
        let (mut best_fit, mut best) =
            (fit_of(Self::NO_RATE, 0.0) + OPTIONS.least_gain / ess, None);
        for lean in Self::LEANS {
            let mut last = f64::NEG_INFINITY;
            for rate in Self::RATES {
                // The commonest such tail falls as exp(-|x|), and the wall must not fall faster.
                let fit = if is_mapped && rate > sd { f64::NAN } else { fit_of(rate, lean) };
                if fit.is_nan() || fit < last {
                    break;
                }
                if fit > best_fit {
                    (best_fit, best) =
                        (fit, Some(Self { parameter, centre, rate: rate / sd, lean }));
                }
                last = fit;
            }
        }
        best
    }
}

/// Transforms `position` in place, and returns the log Jacobian.
#[inline]
pub fn apply(marginals: &[Marginal], position: &mut [f64]) -> f64 {
    let mut log_jacobian = 0.0;
    for marginal in marginals {
        let (value, log_slope) = marginal.forward(position[marginal.parameter]);
        position[marginal.parameter] = value;
        log_jacobian += log_slope;
    }
    log_jacobian
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::core::seeded::seeded())]

        #[test]
        fn a_transform_has_its_inverse_its_slope_and_its_walls(
            x in -6.0..6.0_f64,
            tenths in 0..=10,
        ) {
            let lean = f64::from(tenths) / 10.0;
            let marginal = Marginal { parameter: 0, centre: 1.0, rate: 0.5, lean };
            let (value, log_slope) = marginal.forward(x);
            let [(below, _), (above, _)] = [-1e-5, 1e-5].map(|by| marginal.forward(x + by));
            let slope = (above - below) / 2e-5;
            prop_assert!((marginal.inverse(value) - x).abs() < 1e-10);
            prop_assert!((slope.ln() - log_slope).abs() < 1e-6);
            prop_assert_eq!(marginal.inverse(-100.0).is_nan(), tenths < 10);
            prop_assert_eq!(marginal.inverse(100.0).is_nan(), tenths > 0);
        }
    }
}
