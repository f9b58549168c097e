//! A learnt non-centring: effects are measured from their conditional mean, in units of their
//! conditional standard deviation, given a scale parameter and a few parents.
//!
//! With `u` a power of the scale, an effect's precision is `base + slope * u`. That is exact for a
//! normal effect with a normal likelihood, from the neck of its funnel to where the data rule.

/// A parameter that sets others' scales.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    pub parameter: usize,
    /// Whether it moves on a logit scale, and not a log one.
    pub is_interval: bool,
    /// `u = exp(power * (log scale - centre))`. A standard deviation has the power -2.
    pub power: f64,
    pub centre: f64,
}

impl Scale {
    /// Beyond `exp(+-this)`, products of `u` would overflow.
    const LIMIT: f64 = 100.0;

    /// The log of the distance from the lower bound, up to a constant, and its derivative.
    #[inline]
    pub fn log_scale(&self, free: f64) -> (f64, f64) {
        if !self.is_interval {
            return (free, 1.0);
        }
        let odds = (-free.abs()).exp();
        (free.min(0.0) - odds.ln_1p(), if free < 0.0 { 1.0 } else { odds } / (1.0 + odds))
    }

    #[inline]
    pub fn at(&self, position: &[f64]) -> Level {
        let (log_scale, slope) = self.log_scale(position[self.parameter]);
        let exponent = self.power * (log_scale - self.centre);
        let root = (0.5 * exponent.clamp(-Self::LIMIT, Self::LIMIT)).exp();
        let slope = if exponent.abs() < Self::LIMIT { self.power * slope } else { 0.0 };
        Level { powers: [1.0, root, root * root], slope }
    }
}

/// A scale at one position.
#[derive(Clone, Copy)]
pub struct Level {
    /// 1, `sqrt(u)` and `u`.
    pub powers: [f64; 3],
    /// The derivative of `log(u)` by the scale's parameter.
    slope: f64,
}

/// A parent's part in an effect's precision-weighted mean.
#[derive(Clone, Debug, PartialEq)]
pub struct Parent {
    pub parameter: usize,
    pub centre: f64,
    /// For each of [`Level::powers`].
    pub weights: [f64; 3],
}

#[derive(Clone, Debug, PartialEq)]
pub struct Effect {
    pub parameter: usize,
    /// Its place among the scales.
    pub scale: usize,
    pub centre: f64,
    pub base: f64,
    pub slope: f64,
    /// As a parent's, for the constant.
    pub weights: [f64; 3],
    pub parents: Vec<Parent>,
}

#[inline]
fn combine(weights: &[f64; 3], powers: &[f64; 3]) -> f64 {
    weights[0] + weights[1] * powers[1] + weights[2] * powers[2]
}

impl Effect {
    /// The conditional variance, and the weights of the precision-weighted mean less `centre`.
    #[inline]
    fn given(&self, level: &Level, position: &[f64]) -> (f64, [f64; 3]) {
        let mut weights = self.weights;
        for parent in &self.parents {
            let offset = position[parent.parameter] - parent.centre;
            (0..3).for_each(|k| weights[k] += parent.weights[k] * offset);
        }
        ((self.base + self.slope * level.powers[2]).recip(), weights)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Noncentring {
    /// None of them is an effect.
    pub scales: Vec<Scale>,
    /// Each after its parents.
    pub effects: Vec<Effect>,
}

/// The log of a product of many factors, for one logarithm in dozens.
struct LogProduct {
    log: f64,
    product: f64,
}

impl LogProduct {
    const ONE: Self = Self { log: 0.0, product: 1.0 };
    /// Within this, one more factor cannot overflow.
    const SAFE: std::ops::Range<f64> = 1e-100..1e100;

    #[inline]
    fn times(&mut self, factor: f64) {
        self.product *= factor;
        if !Self::SAFE.contains(&self.product) {
            *self = Self { log: self.total(), product: 1.0 };
        }
    }

    fn total(&self) -> f64 {
        self.log + self.product.ln()
    }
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
            && self.effects.iter().all(is_sound)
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
        if self.effects.is_empty() {
            return 0.0;
        }
        let (levels, mut jacobian) = (self.levels(values), LogProduct::ONE);
        for effect in &self.effects {
            let level = &levels[effect.scale];
            let (variance, weights) = effect.given(level, values);
            let (value, deviation) = (&mut values[effect.parameter], variance.sqrt());
            *value =
                effect.centre + variance * combine(&weights, &level.powers) + deviation * *value;
            jacobian.times(deviation);
        }
        jacobian.total()
    }

    /// The inverse of [`Self::forward`], with the same log Jacobian.
    pub fn inverse(&self, values: &mut [f64]) -> f64 {
        let (levels, mut jacobian) = (self.levels(values), LogProduct::ONE);
        for effect in self.effects.iter().rev() {
            let level = &levels[effect.scale];
            let (variance, weights) = effect.given(level, values);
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
        if self.effects.is_empty() {
            return;
        }
        let (levels, mut by_log_u) = (self.levels(position), [0.0; Self::MOST_SCALES]);
        for effect in self.effects.iter().rev() {
            let level = &levels[effect.scale];
            let (variance, weights) = effect.given(level, position);
            let (own, [_, root, u]) = (gradient[effect.parameter], level.powers);
            for parent in &effect.parents {
                gradient[parent.parameter] +=
                    own * variance * combine(&parent.weights, &level.powers);
            }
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
