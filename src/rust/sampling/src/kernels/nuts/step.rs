//! A chain's iterations, and the tuning of its step size.

use super::approach::approach;
use super::integrator::{Integrator, evaluate};
use super::trajectory::transition;
use crate::core::{Halt, Point, Random, Step, Tally, Transition, options};
use crate::reparam::field::{Field, Setting, fit_field};
use crate::space::FreeDensity;

options! {
    "nuts_step" {
        /// The gain is `gain / (1 + decay * crossings)`. The first multiplies the step by 1.5 or
        /// divides it by 5. It falls only as the acceptance crosses its target (Kesten 1958), so a
        /// step that is far off recovers quickly.
        gain: f64 = 2.0,
        decay: f64 = 0.7,
        /// Steps vary by this share either way, so that no trajectory's length resonates with a
        /// period.
        jitter: f64 = 0.15,
    }
}

/// What is kept with each draw, under the names that Stan gives them.
pub const STATISTICS: [&str; 6] =
    ["accept_stat", "stepsize", "treedepth", "n_leapfrog", "divergent", "energy"];

/// What is counted, as places among a chain's tallies.
pub const MOVED: usize = 0;
pub const DIVERGENT: usize = 1;
pub const DEEPEST: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub struct Tuning {
    pub step_size: f64,
    /// Whether the last iteration's acceptance was above the target, and how often that has
    /// changed in this window.
    pub was_above: bool,
    pub crossings: u32,
    /// The gradient where the chain is. Whatever else moves the chain must empty it.
    pub gradient: Vec<f64>,
    /// Leapfrog steps in this window of warm-up.
    pub steps: u64,
    /// What to fit fields from before the next iteration, and then those fields.
    pub requests: Vec<Setting>,
    pub found: Vec<Field>,
}

impl Tuning {
    /// On a flat density every step is accepted, and the size would overflow.
    const SHORTEST_STEP: f64 = 1e-30;
    const LONGEST_STEP: f64 = 1e3;

    fn adapt(&mut self, acceptance: f64, target: f64) {
        let is_above = acceptance > target;
        self.crossings = self.crossings.saturating_add((is_above != self.was_above).into());
        self.was_above = is_above;
        let gain = OPTIONS.gain / (1.0 + OPTIONS.decay * f64::from(self.crossings));
        let step_size = self.step_size * (gain * (acceptance - target)).exp();
        self.step_size = step_size.clamp(Self::SHORTEST_STEP, Self::LONGEST_STEP);
    }
}

pub struct Iterations<'a> {
    pub integrator: Integrator<'a>,
    pub max_depth: u32,
    /// During warm-up: the acceptance to aim for.
    pub target_accept: Option<f64>,
    pub tuning: &'a mut Tuning,
    pub tallies: &'a mut [Tally],
    pub statistics: [f64; STATISTICS.len()],
}

impl Step<FreeDensity<'_>> for Iterations<'_> {
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut FreeDensity,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        if self.tuning.gradient.is_empty() {
            self.resume_at(point, target)?;
        }
        let before = point.log_density;
        if self.max_depth == 0 {
            approach(point, &mut self.tuning.gradient, target)?;
        }
        let has_approached = point.log_density != before;
        while let Some(setting) = self.tuning.requests.last() {
            self.tuning.found.push(fit_field(target, &point.position, setting)?);
            self.tuning.requests.pop();
        }
        let Self { integrator, tuning, .. } = self;
        let step = tuning.step_size * (1.0 + OPTIONS.jitter * (2.0 * random.uniform() - 1.0));
        let start = integrator.start(point, &tuning.gradient, random);
        let found = transition(integrator, start, (step, self.max_depth), target, random)?;
        point.move_to(&found.draw.point.position, found.draw.point.log_density);
        tuning.gradient.copy_from_slice(&found.draw.gradient);

        self.tallies[MOVED].count(found.has_moved);
        self.tallies[DIVERGENT].count(found.is_divergent);
        self.tallies[DEEPEST].count(found.depth == self.max_depth);
        let (depth, divergent) = (found.depth.into(), found.is_divergent.into());
        self.statistics = [
            found.acceptance,
            tuning.step_size,
            depth,
            integrator.steps as f64,
            divergent,
            found.draw.energy,
        ];
        if let Some(wanted) = self.target_accept.filter(|_| self.max_depth > 0) {
            tuning.adapt(found.acceptance.max(found.smoothness), wanted);
            tuning.steps = tuning.steps.saturating_add(integrator.steps);
        }
        Ok(Transition {
            accepted: found.has_moved || has_approached,
            log_ratio: found.acceptance.ln(),
        })
    }

    fn resume_at(&mut self, point: &Point, target: &mut FreeDensity) -> Result<(), Halt> {
        self.tuning.gradient.resize(target.space.continuous(), 0.0);
        evaluate(target, &point.position, &mut self.tuning.gradient).map(drop)
    }

    /// Warm-up learns from the gradients.
    fn report(&self) -> &[f64] {
        if self.target_accept.is_some() { &self.tuning.gradient } else { &self.statistics }
    }
}
