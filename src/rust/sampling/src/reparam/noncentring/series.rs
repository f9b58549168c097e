//! The non-centring of a latent series, such as a random walk or an autoregression.
//!
//! Its precision matrix is tridiagonal: each member's own precision, plus `u * link` times the
//! square of its difference from the next. Eliminating the members in order gives each one's
//! conditional on the next, as a Kalman filter does, at a cost in proportion to the length.

use super::effect::{Effect, LogProduct, ScaleValue, combine};

#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    pub effect: Effect,
    /// 0 for the last.
    pub link: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    pub members: Vec<Member>,
}

/// A member's conditional on the next, with the earlier ones integrated out. The mean is
/// `variance * information` plus `pull` times the next, all measured from their centres.
#[derive(Clone, Copy, Default)]
struct Filtered {
    /// The precision without the link. Keeping it apart loses no digits however strong that is.
    precision: f64,
    information: f64,
    variance: f64,
    pull: f64,
}

impl Series {
    #[inline]
    fn filter(&self, scale_values: &[ScaleValue], position: &[f64]) -> Vec<Filtered> {
        let mut last = Filtered::default();
        let filter = |Member { effect, link }: &Member| {
            let scale_value = &scale_values[effect.scale];
            let precision = effect.precision(scale_value) + last.pull * last.precision;
            let information = combine(&effect.weights_at(position), &scale_value.powers)
                + last.pull * last.information;
            let variance = (precision + link * scale_value.powers[2]).recip();
            last = Filtered {
                precision,
                information,
                variance,
                pull: link * scale_value.powers[2] * variance,
            };
            last
        };
        self.members.iter().map(filter).collect()
    }

    /// How far the member after the `i`th is from its centre.
    #[inline]
    fn next_offset(&self, i: usize, position: &[f64]) -> f64 {
        self.members
            .get(i + 1)
            .map_or(0.0, |next| position[next.effect.parameter] - next.effect.centre)
    }

    #[inline]
    fn mean(&self, i: usize, filtered: &Filtered, position: &[f64]) -> f64 {
        self.members[i].effect.centre
            + filtered.variance * filtered.information
            + filtered.pull * self.next_offset(i, position)
    }

    pub fn forward(
        &self,
        scale_values: &[ScaleValue],
        values: &mut [f64],
        jacobian: &mut LogProduct,
    ) {
        for (i, filtered) in self.filter(scale_values, values).iter().enumerate().rev() {
            let (own, deviation) = (self.members[i].effect.parameter, filtered.variance.sqrt());
            values[own] = self.mean(i, filtered, values) + deviation * values[own];
            jacobian.times(deviation);
        }
    }

    pub fn inverse(
        &self,
        scale_values: &[ScaleValue],
        values: &mut [f64],
        jacobian: &mut LogProduct,
    ) {
        for (i, filtered) in self.filter(scale_values, values).iter().enumerate() {
            let (own, deviation) = (self.members[i].effect.parameter, filtered.variance.sqrt());
            values[own] = (values[own] - self.mean(i, filtered, values)) / deviation;
            jacobian.times(deviation);
        }
    }

    /// The derivatives by `log(u)` run forward with the filter, and those by the parents backward.
    pub fn pull_back(
        &self,
        scale_values: &[ScaleValue],
        position: &[f64],
        gradient: &mut [f64],
        by_log_u: &mut [f64],
    ) {
        let all = self.filter(scale_values, position);
        // What the last member passed on: of the gradient, and of those two derivatives.
        let (mut passed, mut by_precision, mut by_information) = (0.0, 0.0, 0.0);
        for (i, (Member { effect, link }, filtered)) in self.members.iter().zip(&all).enumerate() {
            let Filtered { precision, information, variance, pull } = *filtered;
            let ([_, root, u], weights) =
                (scale_values[effect.scale].powers, effect.weights_at(position));
            by_precision += effect.slope * u;
            by_information += 0.5 * weights[1] * root + weights[2] * u;
            let share = (by_precision + link * u) * variance;
            let by_pull = pull * (1.0 - share);
            let moved = variance * (by_information - share * information)
                + by_pull * self.next_offset(i, position)
                - 0.5 * share * (position[effect.parameter] - self.mean(i, filtered, position));
            let total = gradient[effect.parameter] + passed;
            by_log_u[effect.scale] += total * moved - 0.5 * share;
            gradient[effect.parameter] = total;
            passed = pull * total;
            by_precision = by_pull * precision + pull * by_precision;
            by_information = by_pull * information + pull * by_information;
        }
        let mut by_mean = 0.0;
        for (Member { effect, .. }, filtered) in self.members.iter().zip(&all).rev() {
            by_mean = gradient[effect.parameter] * filtered.variance + filtered.pull * by_mean;
            effect.credit_parents(by_mean, &scale_values[effect.scale], gradient);
            gradient[effect.parameter] *= filtered.variance.sqrt();
        }
    }
}
