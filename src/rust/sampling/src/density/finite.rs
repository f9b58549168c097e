//! What an interface does with a log density that is NaN or positive infinity.

use crate::core::Halt;
use crate::density::Density;

/// A target whose values are all finite or negative infinity.
pub struct FiniteDensity<'a, T> {
    target: &'a mut T,
    name: &'a str,
    rejects_nan: bool,
}

impl<'a, T: Density> FiniteDensity<'a, T> {
    /// NaN and positive infinity halt the run. `name` is the density's, for messages.
    pub fn strict(target: &'a mut T, name: &'a str) -> Self {
        Self { target, name, rejects_nan: false }
    }

    /// NaN lies outside the support. Positive infinity, which a chain would never leave, halts.
    pub fn rejecting_nan(target: &'a mut T, name: &'a str) -> Self {
        Self { target, name, rejects_nan: true }
    }

    pub fn name(&self) -> &str {
        self.name
    }

    /// The log density at the start of a chain, which must be finite. `argument` gave `position`.
    pub fn at_start(&mut self, position: &[f64], argument: &str) -> Result<f64, Halt> {
        let value = self.target.log_density(position)?;
        if value.is_finite() {
            return Ok(value);
        }
        let returned =
            format!("{}, so `{argument}` is outside the support", describe_non_finite(value));
        Err(Halt::unusable(self.name, returned + ",", position))
    }
}

impl<T: Density> Density for FiniteDensity<'_, T> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let value = self.target.log_density(position)?;
        if value < f64::INFINITY {
            Ok(value)
        } else if self.rejects_nan && value.is_nan() {
            Ok(f64::NEG_INFINITY)
        } else {
            Err(Halt::unusable(self.name, describe_non_finite(value), position))
        }
    }
}

/// Names a value that is not finite.
#[cold]
pub fn describe_non_finite(value: f64) -> &'static str {
    match value {
        f64::INFINITY => "Inf",
        f64::NEG_INFINITY => "-Inf",
        _ => "NaN or NA",
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::density::FnDensity;

    #[test]
    fn each_rule_treats_each_value_as_it_says() {
        let mut echo = FnDensity(|x: &[f64]| x[0]);
        let mut strict = FiniteDensity::strict(&mut echo, "f");
        assert_eq!(strict.log_density(&[f64::NEG_INFINITY]), Ok(f64::NEG_INFINITY));
        assert!(strict.log_density(&[f64::NAN]).is_err());
        assert!(strict.log_density(&[f64::INFINITY]).is_err());
        assert!(strict.at_start(&[f64::NEG_INFINITY], "start").is_err());
        assert_eq!(strict.at_start(&[2.0], "start"), Ok(2.0));

        let mut lenient = FiniteDensity::rejecting_nan(&mut echo, "f");
        assert_eq!(lenient.log_density(&[f64::NAN]), Ok(f64::NEG_INFINITY));
        assert!(lenient.log_density(&[f64::INFINITY]).is_err());
        assert!(lenient.at_start(&[f64::NAN], "start").is_err());
    }
}
