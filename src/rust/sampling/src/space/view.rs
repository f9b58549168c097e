//! The one view of a model on the free scale, which the chains, the optimiser and the checks share.

use super::map::Space;
use super::noise::Noise;
use crate::core::{Halt, Point};
use crate::density::{Capabilities, Density};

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
pub struct FreeDensity<'a> {
    pub model: &'a mut dyn Density,
    pub space: &'a Space,
    usage: &'a mut Usage,
    /// Given if the model is an estimate, with the iterations after which to renew that, if ever.
    noise: Option<(&'a mut Noise, Option<u32>)>,
    natural: Vec<f64>,
    natural_gradient: Vec<f64>,
    /// Given while positions are in the coordinates of the first of several modes.
    map: Option<&'a dyn Reparameterisation>,
    mapped: Vec<f64>,
    /// Room for the gradient before and after that map.
    gradients: Vec<f64>,
}

impl<'a> FreeDensity<'a> {
    pub fn new(model: &'a mut dyn Density, space: &'a Space, usage: &'a mut Usage) -> Self {
        Self {
            model,
            space,
            usage,
            noise: None,
            natural: vec![0.0; space.width()],
            natural_gradient: vec![0.0; space.width()],
            map: None,
            mapped: Vec::new(),
            gradients: Vec::new(),
        }
    }

    pub fn with_noise(self, noise: Option<&'a mut Noise>, renewal_period: Option<u32>) -> Self {
        Self { noise: noise.map(|noise| (noise, renewal_period)), ..self }
    }

    /// Makes a new estimate at the point, if one is due, and says whether it did.
    #[inline]
    pub fn renew(&mut self, point: &mut Point) -> Result<bool, Halt> {
        let Some((noise, Some(period))) = &mut self.noise else { return Ok(false) };
        noise.age = (noise.age + 1) % *period;
        if noise.age > 0 {
            return Ok(false);
        }
        let fresh = [self.log_density(&point.position)?, self.log_density(&point.position)?];
        if let Some((noise, _)) = &mut self.noise {
            noise.learn(point.log_density, fresh);
        }
        point.log_density =
            Some(fresh[0].max(fresh[1])).filter(|new| new.is_finite()).unwrap_or(point.log_density);
        Ok(true)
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

    pub fn usage(&self) -> &Usage {
        self.usage
    }

    /// From the model's value at `self.natural`.
    #[inline]
    fn checked(&mut self, value: f64, log_jacobian: f64) -> Result<f64, Halt> {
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

impl Density for FreeDensity<'_> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let log_jacobian = self.locate(position);
        if log_jacobian == f64::NEG_INFINITY {
            return Ok(log_jacobian);
        }
        self.usage.evaluations += 1;
        if let Some((noise, _)) = &mut self.noise {
            self.model.set_key(noise.next_key());
        }
        let value = self.model.log_density(&self.natural)?;
        self.checked(value, log_jacobian)
    }

    fn log_densities(&mut self, positions: &[f64], values: &mut [f64]) -> Result<(), Halt> {
        let (mut naturals, mut inside) = (Vec::new(), Vec::new());
        for (k, position) in positions.chunks_exact(self.space.dimension()).enumerate() {
            values[k] = self.locate(position);
            if values[k] != f64::NEG_INFINITY {
                naturals.extend_from_slice(&self.natural);
                inside.push(k);
            }
        }
        let mut found = vec![0.0; inside.len()];
        self.usage.evaluations += found.len() as u64;
        self.model.log_densities(&naturals, &mut found)?;
        let naturals = naturals.chunks_exact(self.natural.len());
        for ((k, value), natural) in inside.into_iter().zip(found).zip(naturals) {
            self.natural.copy_from_slice(natural);
            values[k] = self.checked(value, values[k])?;
        }
        Ok(())
    }

    /// The log density, and if that is finite its gradient in the continuous coordinates.
    #[inline]
    fn with_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let log_jacobian = self.locate(position);
        if log_jacobian == f64::NEG_INFINITY {
            return Ok(log_jacobian);
        }
        self.usage.evaluations += 1;
        self.usage.gradients += 1;
        let value = self.model.with_gradient(&self.natural, &mut self.natural_gradient)?;
        if let Some(map) = self.map {
            let (by_mapped, by_local) = self.gradients.split_at_mut(position.len());
            self.space.pull_back((&self.mapped, &self.natural), &self.natural_gradient, by_mapped);
            map.pull_back(by_mapped, by_local);
            gradient.copy_from_slice(&by_local[..gradient.len()]);
        } else {
            self.space.pull_back((position, &self.natural), &self.natural_gradient, gradient);
        }
        self.checked(value, log_jacobian)
    }

    fn capabilities(&self) -> Capabilities {
        self.model.capabilities()
    }

    #[inline]
    fn best_acceptance(&self) -> f64 {
        self.noise.as_ref().map_or(1.0, |(noise, _)| noise.best_acceptance())
    }

    fn wasted_work(&self) -> f64 {
        self.model.wasted_work()
    }
}
