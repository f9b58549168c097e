//! A learnt non-centring: effects are measured from their conditional mean, in units of their
//! conditional standard deviation, given a scale parameter and a few parents.
//!
//! With `u` a power of the scale, an effect's precision is `base + slope * u`. That is exact for a
//! normal effect with a normal likelihood, from the neck of its funnel to where the data rule.

use super::effect::{Effect, Level, LogProduct, Scale, combine};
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
    fn levels(&self, position: &[f64]) -> [Level; Self::MOST_SCALES] {
        let mut levels = [Level { powers: [1.0; 3], slope: 0.0 }; Self::MOST_SCALES];
        levels.iter_mut().zip(&self.scales).for_each(|(level, scale)| *level = scale.at(position));
        levels
    }

    /// Turns non-centred values into a position, in place, and returns the log Jacobian.
    #[inline]
    pub fn forward(&self, values: &mut [f64]) -> f64 {
        if self.scales.is_empty() {
            return 0.0;
        }
        let (levels, mut jacobian) = (self.levels(values), LogProduct::ONE);
        for effect in &self.effects {
            let level = &levels[effect.scale];
            let (variance, weights) = (effect.precision(level).recip(), effect.weights_at(values));
            let (value, deviation) = (&mut values[effect.parameter], variance.sqrt());
            *value =
                effect.centre + variance * combine(&weights, &level.powers) + deviation * *value;
            jacobian.times(deviation);
        }
        self.series.iter().for_each(|series| series.forward(&levels, values, &mut jacobian));
        jacobian.total()
    }

    /// The inverse of [`Self::forward`], with the same log Jacobian.
    pub fn inverse(&self, values: &mut [f64]) -> f64 {
        let (levels, mut jacobian) = (self.levels(values), LogProduct::ONE);
        self.series.iter().for_each(|series| series.inverse(&levels, values, &mut jacobian));
        for effect in self.effects.iter().rev() {
            let level = &levels[effect.scale];
            let (variance, weights) = (effect.precision(level).recip(), effect.weights_at(values));
            let (value, deviation) = (&mut values[effect.parameter], variance.sqrt());
            *value =
                (*value - effect.centre - variance * combine(&weights, &level.powers)) / deviation;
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
        let (levels, mut by_log_u) = (self.levels(position), [0.0; Self::MOST_SCALES]);
        self.series
            .iter()
            .for_each(|series| series.pull_back(&levels, position, gradient, &mut by_log_u));
        for effect in self.effects.iter().rev() {
            let level = &levels[effect.scale];
            let (variance, weights) =
                (effect.precision(level).recip(), effect.weights_at(position));
            let (own, [_, root, u]) = (gradient[effect.parameter], level.powers);
            effect.credit_parents(own * variance, level, gradient);
            let shift = variance * combine(&weights, &level.powers);
            let half_share = 0.5 * effect.slope * u * variance;
            let moved = variance * (0.5 * weights[1] * root + weights[2] * u)
                - half_share * (position[effect.parameter] - effect.centre + shift);
            by_log_u[effect.scale] += own * moved - half_share;
            gradient[effect.parameter] = own * variance.sqrt();
        }
        for ((scale, level), total) in self.scales.iter().zip(levels).zip(by_log_u) {
            gradient[scale.parameter] += total * level.slope;
        }
    }
}
