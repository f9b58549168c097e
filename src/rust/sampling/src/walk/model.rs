//! The user's functions, and the posterior that the kernels see through them.

use serde::{Deserialize, Serialize};

use super::space::Space;
use crate::{FnTarget, Halt, Target};

/// A log density on the natural scale, and whatever else of the user's runs in the loop.
pub trait Model: Target {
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

/// What one chain has asked of the density.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    pub evaluations: u64,
    pub nans: u64,
    pub first_nan: Option<Vec<f64>>,
}

/// The density on the chains' own scale. NaN is a rejection.
pub struct Posterior<'a, M> {
    pub model: &'a mut M,
    space: &'a Space,
    usage: &'a mut Usage,
    natural: Vec<f64>,
}

impl<'a, M: Model> Posterior<'a, M> {
    pub fn new(model: &'a mut M, space: &'a Space, usage: &'a mut Usage) -> Self {
        Self { model, space, usage, natural: vec![0.0; space.dimension()] }
    }

    #[cold]
    fn unusual(&mut self, value: f64) -> Result<f64, Halt> {
        if value == f64::INFINITY {
            return Err(Halt::unusable("log_density", "Inf", &self.natural));
        }
        self.usage.nans += 1;
        self.usage.first_nan.get_or_insert_with(|| self.natural.clone());
        Ok(f64::NEG_INFINITY)
    }
}

impl<M: Model> Target for Posterior<'_, M> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let log_jacobian = self.space.to_natural(position, &mut self.natural);
        if log_jacobian == f64::NEG_INFINITY {
            return Ok(log_jacobian);
        }
        self.usage.evaluations += 1;
        let value = self.model.log_density(&self.natural)?;
        if value < f64::INFINITY { Ok(value + log_jacobian) } else { self.unusual(value) }
    }
}
