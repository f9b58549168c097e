//! The sinh-arcsinh transformation (Jones and Pewsey 2009), which takes the skew and the heavy
//! or light tails out of one coordinate.

use nalgebra::{Matrix4, Vector4};

use crate::core::options;

options! {
    "sinh_arcsinh" {
        /// A fit is tried above this Jarque-Bera statistic, which 8% of normal samples pass.
        least_jarque_bera: f64 = 5.0,
        /// The log likelihood that a fit must gain: more than its two shape parameters would by
        /// chance.
        least_gain: f64 = 2.5,
        /// Scoring ends after `most_steps` steps, each halved at most `most_halvings` times, or at
        /// a gain below `negligible_gain`.
        most_steps: usize = 30,
        most_halvings: u32 = 6,
        negligible_gain: f64 = 0.02,
        /// Beyond this, one tail is all but a wall.
        most_skew: f64 = 2.0,
        /// Tails much lighter than a normal's would trap a chain, and much heavier ones overflow.
        heaviest_tail: f64 = 0.2,
        lightest_tail: f64 = 1.15,
    }
}

/// `sinh(tail * asinh((x - location) / scale) - skew)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SinhArcsinh {
    pub location: f64,
    pub scale: f64,
    pub skew: f64,
    pub tail: f64,
}

/// `asinh(x)` and its cosh. Only the absolute error matters here, so one logarithm is enough.
#[inline]
fn unfold(x: f64) -> (f64, f64) {
    let cosh = (1.0 + x * x).sqrt();
    ((x.abs() + cosh).ln().copysign(x), cosh)
}

#[inline]
fn sinh_cosh(x: f64) -> (f64, f64) {
    let half = 0.5 * x.exp();
    let other = 0.25 / half;
    (half - other, half + other)
}

impl SinhArcsinh {
    const PLAIN: Self = Self { location: 0.0, scale: 1.0, skew: 0.0, tail: 1.0 };
    /// Keeps the information matrix invertible.
    const RIDGE: f64 = 1e-3;

    /// The transformed value and the log of the slope.
    #[inline]
    pub fn forward(&self, x: f64) -> (f64, f64) {
        let (angle, root) = unfold((x - self.location) / self.scale);
        let (sinh, cosh) = sinh_cosh(self.tail * angle - self.skew);
        (sinh, (self.tail * cosh / (self.scale * root)).ln())
    }

    #[inline]
    pub fn inverse(&self, value: f64) -> f64 {
        let (angle, _) = unfold(value);
        let (sinh, _) = sinh_cosh((angle + self.skew) / self.tail);
        self.location + self.scale * sinh
    }

    /// The transform that makes weighted, standardised values most nearly normal, and the log
    /// likelihood that it gains for each draw. `None` if `ess` draws do not show the need for one.
    pub fn fit(values: &[f64], weights: &[f64], ess: f64) -> Option<(Self, f64)> {
        let moment = |k| values.iter().zip(weights).map(|(x, w)| w * x.powi(k)).sum::<f64>();
        let jarque_bera = ess * (moment(3).powi(2) / 6.0 + (moment(4) - 3.0).powi(2) / 24.0);
        if jarque_bera.is_nan() || jarque_bera < OPTIONS.least_jarque_bera {
            return None;
        }
        let bins = bin(values, weights);
        let fit_of = |transform: &Self| -> f64 {
            let log_density = |(value, log_slope): (f64, f64)| log_slope - 0.5 * value * value;
            bins.iter().map(|&(x, weight)| weight * log_density(transform.forward(x))).sum()
        };
        let plain = fit_of(&Self::PLAIN);
        let (mut transform, mut fit) = (Self::PLAIN, plain);
        for _ in 0..OPTIONS.most_steps {
            let step = transform.scoring_step(&bins)?;
            let mut tries = (0..OPTIONS.most_halvings)
                .map(|halvings| transform.moved(step / f64::from(1 << halvings)));
            let Some(better) = tries.find(|tried| fit_of(tried) > fit) else { break };
            let before = fit;
            (transform, fit) = (better, fit_of(&better));
            if (fit - before) * ess < OPTIONS.negligible_gain {
                break;
            }
        }
        ((fit - plain) * ess > OPTIONS.least_gain).then_some((transform, fit - plain))
    }

    /// A step of Berndt, Hall, Hall and Hausman (1974) in the terms of [`Self::moved`].
    fn scoring_step(&self, bins: &[(f64, f64)]) -> Option<Vector4<f64>> {
        let (mut gradient, mut information) = (Vector4::zeros(), Matrix4::identity() * Self::RIDGE);
        for &(x, weight) in bins {
            let z = (x - self.location) / self.scale;
            let (angle, root) = unfold(z);
            let (sinh, cosh) = sinh_cosh(self.tail * angle - self.skew);
            let by_angle = sinh / cosh - sinh * cosh;
            let by_z = (self.tail * by_angle - z / root) / root;
            let score =
                Vector4::new(-by_z, -by_z * z - 1.0, -by_angle, 1.0 + self.tail * angle * by_angle);
            gradient += score * weight;
            information += score * score.transpose() * weight;
        }
        Some(information.cholesky()?.solve(&gradient))
    }

    fn moved(&self, step: Vector4<f64>) -> Self {
        Self {
            location: self.location + self.scale * step[0],
            scale: self.scale * step[1].exp(),
            skew: (self.skew + step[2]).clamp(-OPTIONS.most_skew, OPTIONS.most_skew),
            tail: (self.tail * step[3].exp()).clamp(OPTIONS.heaviest_tail, OPTIONS.lightest_tail),
        }
    }
}

/// The mean and weight of each cell of a grid that is finest near zero.
pub fn bin(values: &[f64], weights: &[f64]) -> Vec<(f64, f64)> {
    /// Cells near zero are then a sixteenth of a standard deviation wide.
    const CELLS: usize = 96;
    /// Half of the cells lie within this many standard deviations.
    const HALF_WAY: f64 = 1.5;
    let mut cells = [(0.0, 0.0); CELLS];
    for (x, weight) in values.iter().zip(weights) {
        let cell = (0.5 + 0.5 * x / (HALF_WAY + x.abs())) * CELLS as f64;
        let (total, mass) = &mut cells[(cell as usize).min(CELLS - 1)];
        *total += weight * x;
        *mass += weight;
    }
    cells
        .iter()
        .filter(|(_, mass)| *mass > 0.0)
        .map(|&(total, mass)| (total / mass, mass))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::{Random, Stream};

    #[test]
    fn a_fit_finds_the_skew_and_leaves_a_normal_alone() {
        let truth = SinhArcsinh { location: -0.45, scale: 0.6, skew: 0.4, tail: 0.8 };
        let mut random = Stream::new(1, 0);
        let normals: Vec<f64> = (0..20_000).map(|_| random.normal()).collect();
        let skewed: Vec<f64> = normals.iter().map(|&z| truth.inverse(z)).collect();
        let weights = vec![1.0 / 20_000.0; 20_000];
        let (found, _) = SinhArcsinh::fit(&skewed, &weights, 20_000.0).unwrap();
        assert!((found.skew - 0.4).abs() < 0.05 && (found.tail - 0.8).abs() < 0.05, "{found:?}");
        assert_eq!(SinhArcsinh::fit(&normals, &weights, 2000.0), None);
    }
}
