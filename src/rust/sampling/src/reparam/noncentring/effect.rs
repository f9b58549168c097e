//! An effect's normal conditional, given a scale parameter and a few parents.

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
    pub fn at(&self, position: &[f64]) -> ScaleValue {
        let (log_scale, slope) = self.log_scale(position[self.parameter]);
        let exponent = self.power * (log_scale - self.centre);
        let root = (0.5 * exponent.clamp(-Self::LIMIT, Self::LIMIT)).exp();
        let slope = if exponent.abs() < Self::LIMIT { self.power * slope } else { 0.0 };
        ScaleValue { powers: [1.0, root, root * root], slope }
    }
}

/// A scale at one position.
#[derive(Clone, Copy)]
pub struct ScaleValue {
    /// 1, `sqrt(u)` and `u`.
    pub powers: [f64; 3],
    /// The derivative of `log(u)` by the scale's parameter.
    pub slope: f64,
}

/// A parent's part in an effect's precision-weighted mean.
#[derive(Clone, Debug, PartialEq)]
pub struct Parent {
    pub parameter: usize,
    pub centre: f64,
    /// For each of [`ScaleValue::powers`].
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
pub fn combine(weights: &[f64; 3], powers: &[f64; 3]) -> f64 {
    weights[0] + weights[1] * powers[1] + weights[2] * powers[2]
}

impl Effect {
    /// The weights of the precision-weighted mean less `centre`.
    #[inline]
    pub fn weights_at(&self, position: &[f64]) -> [f64; 3] {
        let mut weights = self.weights;
        for parent in &self.parents {
            let offset = position[parent.parameter] - parent.centre;
            (0..3).for_each(|k| weights[k] += parent.weights[k] * offset);
        }
        weights
    }

    #[inline]
    pub fn precision(&self, scale_value: &ScaleValue) -> f64 {
        self.base + self.slope * scale_value.powers[2]
    }

    /// Passes on to the parents a derivative by the precision-weighted mean.
    #[inline]
    pub fn credit_parents(&self, derivative: f64, scale_value: &ScaleValue, gradient: &mut [f64]) {
        for parent in &self.parents {
            gradient[parent.parameter] +=
                derivative * combine(&parent.weights, &scale_value.powers);
        }
    }
}

/// The log of a product of many factors, for one logarithm in dozens.
pub struct LogProduct {
    log: f64,
    product: f64,
}

impl LogProduct {
    pub const ONE: Self = Self { log: 0.0, product: 1.0 };
    /// Within this, one more factor cannot overflow.
    const SAFE: std::ops::Range<f64> = 1e-100..1e100;

    #[inline]
    pub fn times(&mut self, factor: f64) {
        self.product *= factor;
        if !Self::SAFE.contains(&self.product) {
            *self = Self { log: self.total(), product: 1.0 };
        }
    }

    pub fn total(&self) -> f64 {
        self.log + self.product.ln()
    }
}
