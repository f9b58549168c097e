//! The one trait of a log density, whether a native program, an R callback or a view of another
//! density stands behind it.

use super::BlackBox;
use crate::core::{Halt, Stream};

pub trait Density {
    /// The log density up to a constant, or negative infinity outside the support.
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt>;

    /// The log density at several points, which follow each other in `positions`. A density that
    /// can evaluate them side by side may do so.
    fn log_densities(&mut self, positions: &[f64], values: &mut [f64]) -> Result<(), Halt> {
        let size = (positions.len() / values.len().max(1)).max(1);
        for (value, position) in values.iter_mut().zip(positions.chunks_exact(size)) {
            *value = self.log_density(position)?;
        }
        Ok(())
    }

    /// The log density, with its gradient written to `gradient`. Any function of the position
    /// alone may stand in for the gradient: a poor one costs speed, not correctness.
    fn with_gradient(&mut self, _position: &[f64], _gradient: &mut [f64]) -> Result<f64, Halt> {
        Err(Halt::Deferred)
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
    }

    /// The work that was spent on evaluations that had to be cut off, as a number of ordinary
    /// ones. It must be a count, not a time.
    fn wasted_work(&self) -> f64 {
        0.0
    }

    /// Sets the key from which later evaluations draw their random numbers, and says whether they
    /// draw any. A density that draws from R's generator has no use for it.
    fn set_key(&mut self, _key: u64) -> bool {
        false
    }

    /// Gives the integers that it has summed out a draw from their distribution given the rest.
    fn draw_summed(&mut self, _position: &mut [f64], _random: &mut Stream) -> Result<(), Halt> {
        Ok(())
    }

    /// Makes a Metropolis move of each integer parameter, in any order. `proposals` has the value
    /// for each, and the change of the log density above which to accept it.
    fn sweep_integers(
        &mut self,
        _position: &mut [f64],
        _proposals: &[[f64; 2]],
    ) -> Result<(), Halt> {
        Ok(())
    }

    /// The acceptance rate of the shortest steps. It is below 1 if the density is only an estimate.
    fn best_acceptance(&self) -> f64 {
        1.0
    }

    /// Its costly model, if one was singled out.
    fn black_box(&mut self) -> Option<&mut dyn BlackBox> {
        None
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

/// What is known of a density before it is evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Capabilities {
    pub has_gradient: bool,
    /// Whether it compares or rounds parameters, and so may have walls or discontinuities.
    pub may_be_discontinuous: bool,
    /// Very roughly the nanoseconds of one evaluation, or `None` if that is not known.
    pub cost: Option<f64>,
    /// Whether [`Density::draw_summed`] and [`Density::sweep_integers`] do anything.
    pub sums_integers: bool,
    pub sweeps_integers: bool,
}

/// A log density written in Rust.
pub struct FnDensity<F>(pub F);

impl<F: FnMut(&[f64]) -> f64> Density for FnDensity<F> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let Self(function) = self;
        Ok(function(position))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_gives_the_value_of_each_point() {
        let (mut density, mut values) = (FnDensity(|x: &[f64]| x[0] - x[1]), [0.0; 3]);
        density.log_densities(&[1.0, 2.0, 5.0, 3.0, 0.0, 0.0], &mut values).unwrap();
        assert_eq!(values, [-1.0, 2.0, 0.0]);
        assert_eq!(density.log_densities(&[], &mut []), Ok(()));
    }
}
