//! Checks a step where its stages do not look.
//!
//! A rate such as `v * y / (k + y)` is nearly `v` on both sides of its pole, so a step across that
//! estimates no error. The defect, the derivative less the slope of the step's own path, shows it
//! if it is taken where a switching function changes sign.

use super::crossing::{Sample, Search};
use super::rosenbrock::{GAMMA, Rosenbrock};
use super::step::{Component, Failure, Quartic, System, Trial, Watch};
use super::tolerance::norm;
use crate::tuning::options;

options! { DefectOptions "defect" {
    /// The middle of the widest gap between the explicit pair's stages, as a share of the step.
    between_stages: f64 = 0.55,
    /// Where all is smooth, the defect is up to this many times the error estimate.
    usual_defect: f64 = 2.0,
    /// At a change of sign, in units of the tolerance.
    greatest_defect: f64 = 10.0,
    /// As a share of the step. Nearer still, a ratio such as `x / (1 - exp(-x))` is lost in rounding.
    resolution: f64 = 1e-7,
    /// A step is checked at no more than this many places of each kind.
    most_checks: usize = 3,
}}

#[derive(Clone, Debug, Default)]
pub struct DefectCheck {
    options: DefectOptions,
    search: Search,
    /// The time of the step whose start `search.end` is, if there is one.
    sampled: Option<f64>,
    paths: Vec<Quartic>,
    state: Vec<f64>,
    defect: Vec<f64>,
}

impl DefectCheck {
    pub fn new(options: DefectOptions) -> Self {
        Self { options, ..Self::default() }
    }

    /// At the start of a solve, and after a break.
    pub fn forget(&mut self) {
        self.sampled = None;
    }

    /// A second estimate of a step's error.
    pub fn error_between_stages(
        &mut self,
        system: &mut impl System,
        trial: &Trial,
        implicit: Option<&mut Rosenbrock>,
    ) -> Result<f64, Failure> {
        self.paths.clear();
        self.trace(trial, implicit.is_some());
        Ok(self.at(system, trial, implicit, self.options.between_stages)?
            / self.options.usual_defect)
    }

    /// The share of an otherwise acceptable step at which it goes wrong, if there is one.
    /// `implicit` is the method, if that made the step.
    #[inline]
    pub fn fault(
        &mut self,
        system: &mut impl System,
        trial: &mut Trial,
        implicit: Option<&mut Rosenbrock>,
    ) -> Result<Option<f64>, Failure> {
        let watch = system.watch();
        let is_negative = |state: &Component| (state.start < 0.0) | (state.end < 0.0);
        let has_negative = trial.components.iter().fold(false, |any, own| any | is_negative(own));
        if has_negative && watch != Watch::Nothing {
            if let Some(share) = self.hold_at_zero(system, trial)? {
                return Ok(Some(share));
            }
        }
        if watch == Watch::Always || watch == Watch::BelowZero && has_negative {
            return self.search_step(system, trial, implicit);
        }
        Ok(None)
    }

    /// A state cannot pass through zero unless its derivative there points that way, as that of a
    /// concentration does not. One that has is put at zero if that is within its tolerance
    /// (Shampine, Thompson, Kierzenka and Byrne 2005), and is otherwise a fault.
    fn hold_at_zero(
        &mut self,
        system: &mut impl System,
        trial: &mut Trial,
    ) -> Result<Option<f64>, Failure> {
        let mut checks = 0;
        for place in 0..trial.components.len() {
            let Component { start, end, weight, .. } = trial.components[place];
            if start.signum() * end >= 0.0 || start == 0.0 || checks == self.options.most_checks {
                continue;
            }
            checks += 1;
            self.state.clear();
            self.state.extend(trial.components.iter().map(|state| state.end));
            self.state[place] = 0.0;
            system.derivative(trial.time_at(1.0), &self.state, &mut trial.slopes)?;
            let is_finite = trial.slopes.iter().all(|slope| slope.is_finite());
            if !is_finite || start.signum() * trial.slopes[place] < 0.0 {
                continue;
            }
            if end.abs() * weight > 1.0 {
                return Ok(Some(start / (start - end)));
            }
            trial.components[place].end = 0.0;
            // The next step starts from this slope.
            let states = trial.components.iter_mut().zip(&trial.slopes);
            states.for_each(|(state, &slope)| state.stages[6] = slope);
        }
        Ok(None)
    }

    fn search_step(
        &mut self,
        system: &mut impl System,
        trial: &Trial,
        mut implicit: Option<&mut Rosenbrock>,
    ) -> Result<Option<f64>, Failure> {
        self.paths.clear();
        self.sample_ends(system, trial)?;
        for _ in 0..self.options.most_checks {
            if self.search.start.agrees_with(&self.search.end) {
                break;
            }
            self.trace(trial, implicit.is_some());
            let Self { search, paths, state, options, .. } = self;
            let sample = |Sample { at, signals }: &mut Sample| {
                place(paths, *at, state);
                system.signals(trial.time_at(*at), state, signals)
            };
            search.pass_switch(|_| options.resolution, sample)?;
            let share = (self.search.start.at + self.options.resolution).min(1.0);
            if self.at(system, trial, implicit.as_deref_mut(), share)?
                > self.options.greatest_defect
            {
                return Ok(Some(share));
            }
        }
        self.sampled = Some(trial.time + trial.size);
        Ok(None)
    }

    fn sample_ends(&mut self, system: &mut impl System, trial: &Trial) -> Result<(), Failure> {
        let Search { start, end, .. } = &mut self.search;
        if self.sampled.take() == Some(trial.time) {
            std::mem::swap(start, end);
        } else {
            self.state.clear();
            self.state.extend(trial.components.iter().map(|state| state.start));
            system.signals(trial.time_at(0.0), &self.state, &mut start.signals)?;
        }
        (start.at, end.at) = (0.0, 1.0);
        self.state.clear();
        self.state.extend(trial.components.iter().map(|state| state.end));
        system.signals(trial.time_at(1.0), &self.state, &mut end.signals)
    }

    fn trace(&mut self, trial: &Trial, is_implicit: bool) {
        if self.paths.is_empty() {
            self.paths.extend(trial.dense(is_implicit));
        }
    }

    /// The error that the defect at a share of the step would make, in units of the tolerance.
    fn at(
        &mut self,
        system: &mut impl System,
        trial: &Trial,
        implicit: Option<&mut Rosenbrock>,
        share: f64,
    ) -> Result<f64, Failure> {
        let Self { paths, state, defect, .. } = self;
        place(paths, share, state);
        defect.resize(state.len(), 0.0);
        system.derivative(trial.time_at(share), state, defect)?;
        // A derivative that is missing at one point, as `0 / 0` is, says nothing of the step.
        if defect.iter().any(|slope| slope.is_nan()) {
            return Ok(0.0);
        }
        defect.iter_mut().zip(&*paths).for_each(|(to, path)| *to -= path.slope(share) / trial.size);
        // A stiff state damps it.
        let reach = GAMMA * trial.size;
        match implicit {
            Some(method) => method.jacobian.solve(system, reach, defect)?,
            None => defect.iter_mut().for_each(|defect| *defect *= reach),
        }
        Ok(norm(&trial.components, defect.iter().copied()))
    }
}

fn place(paths: &[Quartic], share: f64, state: &mut Vec<f64>) {
    state.clear();
    state.extend(paths.iter().map(|path| path.at(share)));
}
