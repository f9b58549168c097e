//! The layer between a kernel and the model: the density on the scale that the chains move on.

use super::bounds::Space;
use crate::{Halt, Model, Target};

/// What one chain has asked of the density.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Usage {
    /// With or without the gradient.
    pub evaluations: u64,
    pub gradients: u64,
    pub nans: u64,
    pub first_nan: Option<Vec<f64>>,
}

/// The density on the chains' own scale. NaN is a rejection.
pub struct Posterior<'a> {
    pub model: &'a mut dyn Model,
    space: &'a Space,
    usage: &'a mut Usage,
    natural: Vec<f64>,
}

impl<'a> Posterior<'a> {
    pub fn new(model: &'a mut dyn Model, space: &'a Space, usage: &'a mut Usage) -> Self {
        Self { model, space, usage, natural: vec![0.0; space.dimension()] }
    }

    /// The log density, and its gradient if that is finite.
    #[inline]
    pub fn with_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let log_jacobian = self.space.to_natural(position, &mut self.natural);
        if log_jacobian == f64::NEG_INFINITY {
            return Ok(log_jacobian);
        }
        self.usage.evaluations += 1;
        self.usage.gradients += 1;
        let value = self.model.with_gradient(&self.natural, gradient)?;
        self.space.pull_back(&self.natural, gradient);
        if value < f64::INFINITY { Ok(value + log_jacobian) } else { self.unusual(value) }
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

impl Target for Posterior<'_> {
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
