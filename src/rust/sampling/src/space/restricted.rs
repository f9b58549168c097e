//! The density as an optimiser needs it: over the continuous parameters that are not held, with a
//! gradient everywhere, and with every failure a rejection.

use super::map::Space;
use super::view::{FreeDensity, Usage};
use crate::core::{Halt, options};
use crate::density::Density;

options! {
    "differences" {
        /// A difference spans this share of a standard deviation, which is far above a solver's
        /// error.
        difference: f64 = 1e-3,
    }
}

pub struct Restricted<'a> {
    density: FreeDensity<'a>,
    pub space: &'a Space,
    /// A position with all of its coordinates, and the gradient there.
    free: Vec<f64>,
    gradient: Vec<f64>,
    /// One for each integer parameter.
    pins: Vec<Pin>,
    /// Positions and gradients leave this parameter out.
    held: Option<Held>,
}

/// The normal density that stands in for an integer parameter's own.
#[derive(Clone, Copy)]
struct Pin {
    mean: f64,
    sd: f64,
}

#[derive(Clone, Copy)]
struct Held {
    parameter: usize,
    value: f64,
}

impl<'a> Restricted<'a> {
    /// `model` is on the natural scale, and may be tried anywhere.
    pub fn new(model: &'a mut dyn Density, space: &'a Space, usage: &'a mut Usage) -> Self {
        let [free, gradient] = [(); 2].map(|()| vec![0.0; space.dimension()]);
        let density = FreeDensity::new(model, space, usage);
        Self { density, space, free, gradient, pins: Vec::new(), held: None }
    }

    /// The work so far, in evaluations. A gradient with its value counts as two.
    pub fn work(&self) -> f64 {
        let Usage { evaluations, gradients, .. } = self.density.usage();
        (evaluations + gradients) as f64 + self.density.wasted_work()
    }

    /// See [`Capabilities::cost`](crate::density::Capabilities::cost).
    pub fn cost(&self) -> Option<f64> {
        self.density.capabilities().cost
    }

    /// An optimiser cannot follow integer parameters. So they keep their values at `position`, and
    /// their coordinates get a normal density around it instead.
    pub fn pin_integers(&mut self, position: &[f64], sds: &[f64]) {
        self.pins =
            self.space.integers().map(|(j, _)| Pin { mean: position[j], sd: sds[j] }).collect();
    }

    /// `position` with the integer parameters on their pins, where the pins add nothing.
    pub fn pinned(&self, position: &[f64]) -> Vec<f64> {
        let continuous = &position[..position.len() - self.pins.len()];
        continuous.iter().copied().chain(self.pins.iter().map(|pin| pin.mean)).collect()
    }

    pub fn hold(&mut self, parameter: usize, value: f64) {
        self.held = Some(Held { parameter, value });
    }

    /// Fills `self.free`, and returns the pins' log density.
    fn locate(&mut self, position: &[f64]) -> f64 {
        self.free.clear();
        self.free.extend_from_slice(position);
        if let Some(Held { parameter, value }) = self.held {
            self.free.insert(parameter, value);
        }
        let (first, mut log_pins) = (self.free.len() - self.pins.len(), 0.0);
        for (value, &Pin { mean, sd }) in self.free[first..].iter_mut().zip(&self.pins) {
            log_pins -= 0.5 * ((*value - mean) / sd).powi(2);
            *value = mean;
        }
        log_pins
    }

    /// The log density, which is finite or negative infinity.
    pub fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let log_pins = self.locate(position);
        finite_or_rejected(self.density.log_density(&self.free).map(|value| value + log_pins))
    }

    /// The log density, and where that is finite a finite gradient. Where the model gives none,
    /// it is taken by differences that suit the standard deviations `sds`.
    pub fn with_gradient(
        &mut self,
        position: &[f64],
        sds: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Halt> {
        self.with_gradient_above(f64::NEG_INFINITY, position, sds, gradient)
    }

    /// As [`Self::with_gradient`], but no differences are taken unless the value is above `least`.
    pub fn with_gradient_above(
        &mut self,
        least: f64,
        position: &[f64],
        sds: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Halt> {
        let log_pins = self.locate(position);
        let exact = if self.density.capabilities().has_gradient {
            self.density.with_gradient(&self.free, &mut self.gradient)
        } else {
            Err(Halt::Deferred)
        };
        let value = if exact == Err(Halt::Deferred) {
            let value = self.log_density(position)?;
            if value > least {
                self.differences(position, sds, gradient)?;
            }
            value
        } else {
            let is_free = |j: &usize| self.held.is_none_or(|held| held.parameter != *j);
            let free = (0..self.gradient.len()).filter(is_free);
            gradient.iter_mut().zip(free).for_each(|(slot, j)| *slot = self.gradient[j]);
            finite_or_rejected(exact.map(|value| value + log_pins))?
        };
        for (j, Pin { mean, sd }) in (position.len() - self.pins.len()..).zip(&self.pins) {
            gradient[j] = (mean - position[j]) / sd.powi(2);
        }
        gradient.iter_mut().filter(|entry| !entry.is_finite()).for_each(|entry| *entry = 0.0);
        Ok(value)
    }

    /// The log densities at `step` either side of `position`, along parameter `j`.
    pub fn either_side(
        &mut self,
        position: &mut [f64],
        j: usize,
        step: f64,
    ) -> Result<[f64; 2], Halt> {
        let (middle, mut pair) = (position[j], Vec::with_capacity(2 * self.gradient.len()));
        let log_pins = [-step, step].map(|step| {
            position[j] = middle + step;
            let log_pins = self.locate(position);
            pair.extend_from_slice(&self.free);
            log_pins
        });
        position[j] = middle;
        let mut values = [0.0; 2];
        let outcome = self.density.log_densities(&pair, &mut values);
        let side = |k: usize| finite_or_rejected(outcome.clone().map(|()| values[k] + log_pins[k]));
        Ok([side(0)?, side(1)?])
    }

    /// Fills the gradient in the continuous parameters.
    fn differences(
        &mut self,
        position: &[f64],
        sds: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), Halt> {
        let mut moved = position.to_vec();
        for j in 0..position.len() - self.pins.len() {
            let step = OPTIONS.difference * sds[j];
            let [below, above] = self.either_side(&mut moved, j, step)?;
            gradient[j] = (above - below) / (2.0 * step);
        }
        Ok(())
    }
}

/// Only an interrupt halts.
fn finite_or_rejected(log_density: Result<f64, Halt>) -> Result<f64, Halt> {
    match log_density {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) | Err(Halt::Unusable(_)) => Ok(f64::NEG_INFINITY),
        halt => halt,
    }
}
