//! The layer between a kernel and the model: the density on the scale that the chains move on.

use super::map::Space;
use crate::core::Halt;
use crate::density::{Model, Target};

/// What one chain has asked of the density.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Usage {
    /// With or without the gradient.
    pub evaluations: u64,
    pub gradients: u64,
    pub nans: u64,
    pub first_nan: Option<Vec<f64>>,
}

/// A linear change of the free coordinates, through which a kernel may be made to see the density.
pub trait Reparameterisation {
    fn apply(&self, position: &[f64], image: &mut [f64]);
    /// Takes a gradient in the image to one in the position.
    fn pull_back(&self, by_image: &[f64], by_position: &mut [f64]);
    fn log_jacobian(&self) -> f64;
}

/// The density on the chains' own scale. NaN is a rejection.
pub struct Posterior<'a> {
    pub model: &'a mut dyn Model,
    pub space: &'a Space,
    usage: &'a mut Usage,
    natural: Vec<f64>,
    /// The gradient on the natural scale.
    slopes: Vec<f64>,
    /// Given while positions are in the coordinates of the first of several modes.
    map: Option<&'a dyn Reparameterisation>,
    mapped: Vec<f64>,
    /// Room for the gradient before and after that map.
    gradients: Vec<f64>,
}

impl<'a> Posterior<'a> {
    pub fn new(model: &'a mut dyn Model, space: &'a Space, usage: &'a mut Usage) -> Self {
        Self {
            model,
            space,
            usage,
            natural: vec![0.0; space.width()],
            slopes: vec![0.0; space.width()],
            map: None,
            mapped: Vec::new(),
            gradients: Vec::new(),
        }
    }

    pub fn look_through(&mut self, map: Option<&'a dyn Reparameterisation>) {
        self.map = map;
        self.mapped.resize(self.space.dimension(), 0.0);
        self.gradients.resize(2 * self.mapped.len(), 0.0);
    }

    /// Fills `self.natural`, and returns the log Jacobian.
    #[inline]
    fn locate(&mut self, position: &[f64]) -> f64 {
        let Some(map) = self.map else { return self.space.to_natural(position, &mut self.natural) };
        map.apply(position, &mut self.mapped);
        self.space.to_natural(&self.mapped, &mut self.natural) + map.log_jacobian()
    }

    /// The log density, and if that is finite its gradient in the continuous coordinates.
    #[inline]
    pub fn with_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let log_jacobian = self.locate(position);
        if log_jacobian == f64::NEG_INFINITY {
            return Ok(log_jacobian);
        }
        self.usage.evaluations += 1;
        self.usage.gradients += 1;
        let value = self.model.with_gradient(&self.natural, &mut self.slopes)?;
        if let Some(map) = self.map {
            let (by_mapped, by_local) = self.gradients.split_at_mut(position.len());
            self.space.pull_back((&self.mapped, &self.natural), &self.slopes, by_mapped);
            map.pull_back(by_mapped, by_local);
            gradient.copy_from_slice(&by_local[..gradient.len()]);
        } else {
            self.space.pull_back((position, &self.natural), &self.slopes, gradient);
        }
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
        let log_jacobian = self.locate(position);
        if log_jacobian == f64::NEG_INFINITY {
            return Ok(log_jacobian);
        }
        self.usage.evaluations += 1;
        let value = self.model.log_density(&self.natural)?;
        if value < f64::INFINITY { Ok(value + log_jacobian) } else { self.unusual(value) }
    }
}
