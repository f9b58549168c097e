//! A learnt non-centring: effects are measured from their conditional mean, in units of their
//! conditional standard deviation, given a scale parameter and a few parents.
//!
//! With `u` a power of the scale, an effect's precision is `base + slope * u`. That is exact for a
//! normal effect with a normal likelihood, from the neck of its funnel to where the data rule.

use super::effect::{Effect, LogProduct, Scale, ScaleValue, combine};
use super::series::Series;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Noncentring {
    /// None of them is an effect.
    pub scales: Vec<Scale>,
    /// Each after its parents.
    pub effects: Vec<Effect>,
    /// Their members are nobody's parents.
    pub series: Vec<Series>,
}

impl Noncentring {
    pub const MOST_SCALES: usize = 8;

    pub fn is_sound(&self, size: usize) -> bool {
        let is_sound = |effect: &Effect| {
            effect.parameter < size
                && effect.scale < self.scales.len()
                && effect.parents.iter().all(|parent| parent.parameter < size)
        };
        self.scales.len() <= Self::MOST_SCALES
            && self.scales.iter().all(|scale| scale.parameter < size)
            && self.all_effects().all(is_sound)
    }

    pub fn all_effects(&self) -> impl Iterator<Item = &Effect> {
        let members = self.series.iter().flat_map(|series| &series.members);
        self.effects.iter().chain(members.map(|member| &member.effect))
    }

    #[inline]
    fn scale_values(&self, position: &[f64]) -> [ScaleValue; Self::MOST_SCALES] {
        let mut scale_values = [ScaleValue { powers: [1.0; 3], slope: 0.0 }; Self::MOST_SCALES];
        scale_values
            .iter_mut()
            .zip(&self.scales)
            .for_each(|(scale_value, scale)| *scale_value = scale.at(position));
        scale_values
    }

    /// Turns non-centred values into a position, in place, and returns the log Jacobian.
    #[inline]
    pub fn forward(&self, values: &mut [f64]) -> f64 {
        if self.scales.is_empty() {
            return 0.0;
        }
        let (scale_values, mut jacobian) = (self.scale_values(values), LogProduct::ONE);
        for effect in &self.effects {
            let scale_value = &scale_values[effect.scale];
            let (variance, weights) =
                (effect.precision(scale_value).recip(), effect.weights_at(values));
            let (value, deviation) = (&mut values[effect.parameter], variance.sqrt());
            *value = effect.centre
                + variance * combine(&weights, &scale_value.powers)
                + deviation * *value;
            jacobian.times(deviation);
        }
        self.series.iter().for_each(|series| series.forward(&scale_values, values, &mut jacobian));
        jacobian.total()
    }

    /// The inverse of [`Self::forward`], with the same log Jacobian.
    pub fn inverse(&self, values: &mut [f64]) -> f64 {
        let (scale_values, mut jacobian) = (self.scale_values(values), LogProduct::ONE);
        self.series.iter().for_each(|series| series.inverse(&scale_values, values, &mut jacobian));
        for effect in self.effects.iter().rev() {
            let scale_value = &scale_values[effect.scale];
            let (variance, weights) =
                (effect.precision(scale_value).recip(), effect.weights_at(values));
            let (value, deviation) = (&mut values[effect.parameter], variance.sqrt());
            *value = (*value - effect.centre - variance * combine(&weights, &scale_value.powers))
                / deviation;
            jacobian.times(deviation);
        }
        jacobian.total()
    }

    /// Turns the gradient at `position` into that by the non-centred values, log Jacobian included.
    #[inline]
    pub fn pull_back(&self, position: &[f64], gradient: &mut [f64]) {
        if self.scales.is_empty() {
            return;
        }
        let (scale_values, mut by_log_u) = (self.scale_values(position), [0.0; Self::MOST_SCALES]);
        self.series
            .iter()
            .for_each(|series| series.pull_back(&scale_values, position, gradient, &mut by_log_u));
        for effect in self.effects.iter().rev() {
            let scale_value = &scale_values[effect.scale];
            let (variance, weights) =
                (effect.precision(scale_value).recip(), effect.weights_at(position));
            let (own, [_, root, u]) = (gradient[effect.parameter], scale_value.powers);
            effect.credit_parents(own * variance, scale_value, gradient);
            let shift = variance * combine(&weights, &scale_value.powers);
            let half_share = 0.5 * effect.slope * u * variance;
            let moved = variance * (0.5 * weights[1] * root + weights[2] * u)
                - half_share * (position[effect.parameter] - effect.centre + shift);
            by_log_u[effect.scale] += own * moved - half_share;
            gradient[effect.parameter] = own * variance.sqrt();
        }
        for ((scale, scale_value), total) in self.scales.iter().zip(scale_values).zip(by_log_u) {
            gradient[scale.parameter] += total * scale_value.slope;
        }
    }
}
