//! The distribution to sample, whether a native program or an R callback stands behind it.

use crate::Halt;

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
