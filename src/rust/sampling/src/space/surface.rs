//! The density as the search sees it: on the chains' scale, with every failure a rejection.

use crate::core::Halt;
use crate::space::Space;

/// A log density on the natural scale that may be tried anywhere. It halts only to be interrupted.
pub trait Probe {
    /// Any value that is not finite rejects the point.
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt>;

    /// As [`Self::log_density`], or `None` if there is no gradient to be had.
    fn with_gradient(
        &mut self,
        position: &[f64],
        gradient: &mut [f64],
    ) -> Option<Result<f64, Halt>>;

    fn evaluations(&self) -> u64;

    /// The work so far, in evaluations of the density. It must be a count, not a time.
    fn work(&self) -> f64;

    /// Very roughly the nanoseconds of one evaluation, or `None` if that is not known.
    fn cost(&self) -> Option<f64>;
}

pub struct Surface<'a> {
    pub probe: &'a mut dyn Probe,
    pub space: &'a Space,
    natural: Vec<f64>,
    /// The gradient on the natural scale.
    slopes: Vec<f64>,
    /// A whole position, and the gradient there.
    free: Vec<f64>,
    gradient: Vec<f64>,
    /// For each whole number: the coordinate that it is pinned to, and its deviation.
    pins: Vec<(f64, f64)>,
    /// A parameter and its value. Positions and gradients then leave it out.
    held: Option<(usize, f64)>,
}

impl<'a> Surface<'a> {
    /// A difference spans this share of a deviation, which is far above a solver's error.
    const DIFFERENCE: f64 = 1e-3;

    pub fn new(probe: &'a mut dyn Probe, space: &'a Space) -> Self {
        let [natural, slopes] = [(); 2].map(|()| vec![0.0; space.width()]);
        let [free, gradient] = [(); 2].map(|()| vec![0.0; space.dimension()]);
        Self { probe, space, natural, slopes, free, gradient, pins: Vec::new(), held: None }
    }

    /// A climb cannot follow whole numbers. So they keep their values at `position`, and their
    /// coordinates get a normal density around it instead.
    pub fn pin_wholes(&mut self, position: &[f64], deviations: &[f64]) {
        self.pins = self.space.wholes().map(|(j, _)| (position[j], deviations[j])).collect();
    }

    /// `position` with the whole numbers on their pins, where the level is the true log density.
    pub fn pinned(&self, position: &[f64]) -> Vec<f64> {
        let continuous = &position[..position.len() - self.pins.len()];
        continuous.iter().copied().chain(self.pins.iter().map(|pin| pin.0)).collect()
    }

    pub fn hold(&mut self, parameter: usize, value: f64) {
        self.held = Some((parameter, value));
    }

    /// Fills `self.free` and `self.natural`, and returns the log Jacobian, with the pins' density.
    fn locate(&mut self, position: &[f64]) -> f64 {
        self.free.clear();
        self.free.extend_from_slice(position);
        if let Some((j, value)) = self.held {
            self.free.insert(j, value);
        }
        let (first, mut log_pins) = (self.free.len() - self.pins.len(), 0.0);
        for (value, &(pin, deviation)) in self.free[first..].iter_mut().zip(&self.pins) {
            log_pins -= 0.5 * ((*value - pin) / deviation).powi(2);
            *value = pin;
        }
        self.space.to_natural(&self.free, &mut self.natural) + log_pins
    }

    /// The log density, which is finite or negative infinity.
    pub fn level(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let log_jacobian = self.locate(position);
        if !log_jacobian.is_finite() {
            return Ok(f64::NEG_INFINITY);
        }
        Ok(finite_or_rejected(self.probe.log_density(&self.natural)? + log_jacobian))
    }

    /// The level, and where that is finite a finite gradient. Without one of the probe's own, it
    /// is taken by differences that suit `deviations`.
    pub fn slope(
        &mut self,
        position: &[f64],
        deviations: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Halt> {
        let log_jacobian = self.locate(position);
        if !log_jacobian.is_finite() {
            return Ok(f64::NEG_INFINITY);
        }
        let level = match self.probe.with_gradient(&self.natural, &mut self.slopes) {
            Some(value) => {
                self.space.pull_back((&self.free, &self.natural), &self.slopes, &mut self.gradient);
                let free = self
                    .gradient
                    .iter()
                    .enumerate()
                    .filter(|(j, _)| self.held.is_none_or(|held| held.0 != *j));
                gradient.iter_mut().zip(free).for_each(|(slot, (_, slope))| *slot = *slope);
                for (j, (pin, deviation)) in (position.len() - self.pins.len()..).zip(&self.pins) {
                    gradient[j] = (pin - position[j]) / deviation.powi(2);
                }
                finite_or_rejected(value? + log_jacobian)
            }
            None => self.differences(position, deviations, gradient)?,
        };
        gradient.iter_mut().filter(|slope| !slope.is_finite()).for_each(|slope| *slope = 0.0);
        Ok(level)
    }

    /// The levels at `step` either side of `position`, along one parameter.
    pub fn either_side(
        &mut self,
        position: &mut [f64],
        j: usize,
        step: f64,
    ) -> Result<[f64; 2], Halt> {
        let (middle, mut levels) = (position[j], [0.0; 2]);
        for (level, step) in levels.iter_mut().zip([-step, step]) {
            position[j] = middle + step;
            *level = self.level(position)?;
        }
        position[j] = middle;
        Ok(levels)
    }

    fn differences(
        &mut self,
        position: &[f64],
        deviations: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Halt> {
        let (level, mut moved) = (self.level(position)?, position.to_vec());
        for j in (0..moved.len()).filter(|_| level.is_finite()) {
            let step = Self::DIFFERENCE * deviations[j];
            let [below, above] = self.either_side(&mut moved, j, step)?;
            gradient[j] = (above - below) / (2.0 * step);
        }
        Ok(level)
    }
}

fn finite_or_rejected(level: f64) -> f64 {
    if level.is_finite() { level } else { f64::NEG_INFINITY }
}
