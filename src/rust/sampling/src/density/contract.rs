//! The distribution to sample, whether a native program or an R callback stands behind it.

use crate::core::Halt;

pub trait Target {
    /// The log density up to a constant, or negative infinity outside the support.
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt>;
}

/// A log density written in Rust.
pub struct FnTarget<F>(pub F);

impl<F: FnMut(&[f64]) -> f64> Target for FnTarget<F> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        Ok((self.0)(position))
    }
}

/// A log density on the natural scale, and whatever else of the user's runs in the loop.
pub trait Model: Target {
    /// The log density, with its gradient written to `gradient`. Any function of the position
    /// alone may stand in for the gradient: a poor one costs speed, not correctness.
    fn with_gradient(&mut self, _position: &[f64], _gradient: &mut [f64]) -> Result<f64, Halt> {
        Err(Halt::Failed("This model has no gradient.".to_owned()))
    }

    /// The user's own proposal.
    fn propose(&mut self, _from: &[f64], _to: &mut [f64]) -> Result<(), Halt> {
        Err(Halt::Failed("This model has no proposal of its own.".to_owned()))
    }

    /// The log density of proposing `from` from `to`, less that of proposing `to` from `from`.
    fn log_hastings(&mut self, _from: &[f64], _to: &[f64]) -> Result<f64, Halt> {
        Ok(0.0)
    }

    /// Swaps `seed` with the state of the generator that the user's functions draw from.
    fn swap_seed(&mut self, _seed: &mut Vec<i32>) -> Result<(), Halt> {
        Ok(())
    }
}

impl<F: FnMut(&[f64]) -> f64> Model for FnTarget<F> {}
