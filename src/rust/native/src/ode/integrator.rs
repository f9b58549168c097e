//! Chooses the size of each step, and its method.

use super::defect::{DefectCheck, DefectOptions};
use super::dormand_prince;
use super::rosenbrock::{self, Rosenbrock};
use super::step::{Component, Failure, Quartic, System, Trial};
use super::tolerance::{Limits, norm, scale_to_start, weigh};
use crate::tuning::options;

options! { StepOptions "step" {
    /// The next step aims a little short of the tolerance, and changes by at most these factors.
    safety: f64 = 0.9,
    least_factor: f64 = 0.2,
    greatest_factor: f64 = 8.0,
    /// The step times the fastest rate, above which an explicit step is held back by stability.
    stiff: f64 = 2.5,
    /// So many steps must agree before the method changes.
    witnesses: u32 = 8,
    /// An implicit method is taken to need this many steps for what is left.
    implicit_steps: f64 = 30.0,
    /// Relative to the time: a step below this is at a jump, across which a state at zero can keep no
    /// relative accuracy. It need only meet the tolerances as they were given.
    jump_step: f64 = 1e-9,
    /// After a fault within a step, the next try goes at least this share of the way to it, and at most
    /// half as far again.
    approach: f64 = 0.6,
    /// A solution has diverged if it grows by `runaway_growth` within `runaway_time * |t|`.
    runaway_growth: f64 = 1e12,
    runaway_time: f64 = 1e-10,
    /// Twice the steps of a tenth that such growth takes.
    runaway_steps: u32 = 600,
}}
/// Relative to the time: a step below this is lost in its rounding.
const LEAST_STEP: f64 = 16.0 * f64::EPSILON;
/// A solution that fails at this size, whose square nearly overflows, has diverged.
const OVERFLOWING: f64 = 1e150;

/// Relative to the time: how far inside a stretch its ends are evaluated, to allow for rounding in
/// the time of a jump.
const MARGIN: f64 = 16.0 * f64::EPSILON;

/// A positive number, rounded up to one of two in each power of two.
///
/// Steps are chosen from such numbers. Nearby parameters then take the very same steps, and an
/// optimiser's differences see the model and not the control of its error (Bock 1981).
fn coarse(x: f64) -> f64 {
    const DROPPED: u64 = (1 << 51) - 1;
    f64::from_bits((x.to_bits() + DROPPED) & !DROPPED)
}

/// `x^(-1 / order)` or up to 8% less: the bits of a float are its logarithm, within 0.087.
fn inverse_root(x: f64, order: i64) -> f64 {
    const ONE: i64 = 1f64.to_bits() as i64;
    const SLACK: i64 = (0.087 * (1i64 << 52) as f64) as i64;
    f64::from_bits((ONE - SLACK - (x.to_bits() as i64 - ONE + SLACK) / order) as u64)
}

/// It keeps its memory from one solve to the next.
#[derive(Clone, Debug, Default)]
pub struct Integrator {
    options: StepOptions,
    trial: Trial,
    implicit: Rosenbrock,
    is_implicit: bool,
    defect: DefectCheck,
    follows_small_states: bool,
    /// Whether the states have had a size or a slope to take their scales from.
    is_scaled: bool,
    /// Recent steps that spoke for the other method, and those since the last of them.
    witnesses: (u32, u32),
    /// Zero until the first step.
    next_size: f64,
    final_time: f64,
}

impl Integrator {
    pub fn new(options: StepOptions, defect: DefectOptions) -> Self {
        Self { options, defect: DefectCheck::new(defect), ..Self::default() }
    }

    /// Runs a solve that follows small states, and if that stalls, one that does not. A state may
    /// be nothing but rounding error, which no step could follow.
    pub fn with_fallback(
        &mut self,
        mut solve: impl FnMut(&mut Self) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        self.follows_small_states = true;
        let solved = solve(self);
        if solved != Err(Failure::Stalled) {
            return solved;
        }
        self.follows_small_states = false;
        solve(self)
    }

    pub fn start(&mut self, time: f64, state: impl Iterator<Item = f64>, final_time: f64) {
        let trial = &mut self.trial;
        trial.components.clear();
        trial.components.extend(state.map(|start| Component { start, ..Component::default() }));
        trial.point.resize(trial.components.len(), 0.0);
        trial.slopes.resize(trial.components.len(), 0.0);
        trial.time = time;
        (self.is_implicit, self.witnesses, self.next_size) = (false, (0, 0), 0.0);
        (self.final_time, self.is_scaled) = (final_time, false);
        self.implicit.jacobian.forget();
    }

    pub fn state(&mut self) -> impl Iterator<Item = &mut f64> {
        self.trial.components.iter_mut().map(|component| &mut component.start)
    }

    /// The start and size of the step that was just accepted.
    pub fn step(&self) -> (f64, f64) {
        (self.trial.time, self.trial.size)
    }

    /// Each state through the step that was just accepted.
    pub fn dense(&self) -> impl Iterator<Item = Quartic> {
        self.trial.dense(self.is_implicit)
    }

    fn find_slopes(&mut self, system: &mut impl System) -> Result<(), Failure> {
        let trial = &mut self.trial;
        trial.evaluate(system, 0.0, 0.0, [])?;
        trial.components.iter_mut().zip(&trial.slopes).for_each(|(to, &slope)| to.slope = slope);
        trial.slopes.iter().all(|slope| slope.is_finite()).then_some(()).ok_or(Failure::Stalled)
    }

    /// Long enough to change the state by a hundredth, or by its tolerance if it is zero.
    fn first_size(&mut self, limits: &Limits) -> f64 {
        let states = &mut self.trial.components;
        weigh(states, limits, false);
        let change = (0.01 * norm(states, states.iter().map(|state| state.start))).max(1.0);
        coarse(change / norm(states, states.iter().map(|state| state.slope)))
    }

    /// Goes on to `end`, with no jump in the derivative on the way. `accepted` sees each step, and
    /// the time that it reached. `outputs` are the times, in order, that it will interpolate at.
    pub fn advance(
        &mut self,
        system: &mut impl System,
        limits: &Limits,
        end: f64,
        outputs: &[f64],
        mut accepted: impl FnMut(&Self, f64) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let start = self.trial.time;
        let margin = MARGIN * (start.abs() + end.abs());
        self.trial.within = (start + margin, end - margin);
        if end <= start {
            return Ok(());
        }
        self.trial.size = 0.0;
        self.find_slopes(system)?;
        self.defect.forget();
        self.is_scaled = self.is_scaled || scale_to_start(&mut self.trial.components, limits);
        if self.next_size == 0.0 {
            let size = self.first_size(limits);
            self.next_size = size.max(1e-6 * (end - start)).min(0.01 * (self.final_time - start));
        }
        while self.trial.time < end {
            let (reached, rate) = self.take_step(system, limits, end, outputs)?;
            accepted(self, reached)?;
            let was_implicit = self.is_implicit;
            self.choose_method(system, limits, rate)?;
            self.trial.time = reached;
            for component in &mut self.trial.components {
                (component.start, component.slope) = (component.end, component.stages[6]);
            }
            if was_implicit && reached < end {
                self.find_slopes(system)?;
            }
        }
        Ok(())
    }

    /// Tries until a step is accurate enough. It returns the time reached, and the implicit
    /// method's bound on the fastest rate.
    fn take_step(
        &mut self,
        system: &mut impl System,
        limits: &Limits,
        end: f64,
        outputs: &[f64],
    ) -> Result<(f64, f64), Failure> {
        let (time, mut rate, mut greatest_factor) =
            (self.trial.time, None, self.options.greatest_factor);
        loop {
            let wanted = self.next_size.min(limits.longest_step);
            // It stretches a little, rather than leave a sliver.
            let reached = if time + 1.01 * wanted >= end { end } else { time + wanted };
            self.trial.size = reached - time;
            let order = if self.is_implicit {
                if rate.is_none() {
                    rate = Some(self.implicit.linearise(&mut self.trial, system)?);
                }
                self.implicit.attempt(&mut self.trial, system)?;
                rosenbrock::ERROR_ORDER
            } else {
                dormand_prince::attempt(&mut self.trial, system)?;
                dormand_prince::ERROR_ORDER
            };
            let Trial { size, components: states, .. } = &mut self.trial;
            weigh(
                states,
                limits,
                self.follows_small_states && *size > self.options.jump_step * time.abs(),
            );
            let mut error = norm(states, states.iter().map(|state| state.error));
            if error <= 1.0 && self.needs_second_estimate(limits, outputs) {
                let implicit = self.is_implicit.then_some(&mut self.implicit);
                error =
                    error.max(self.defect.error_between_stages(system, &self.trial, implicit)?);
            }
            let factor = self.options.safety * inverse_root(coarse(error), order);
            self.next_size =
                self.trial.size * factor.clamp(self.options.least_factor, greatest_factor);
            if error <= 1.0 && reached > time {
                let implicit = self.is_implicit.then_some(&mut self.implicit);
                let Some(share) = self.defect.fault(system, &mut self.trial, implicit)? else {
                    if reached == end && factor > 1.0 {
                        self.next_size = self.next_size.max(wanted);
                    }
                    return Ok((reached, rate.unwrap_or(0.0)));
                };
                self.next_size = self.trial.size
                    * coarse(self.options.approach * share).max(self.options.least_factor);
            }
            if self.next_size <= LEAST_STEP * time.abs() + 1e-100 {
                return Err(Failure::Stalled);
            }
            greatest_factor = 1.0;
        }
    }

    /// Under a forcing, the explicit pair's estimate is one weighted sum of five of its values,
    /// which a step far too long may bring near zero by chance. The implicit pair's holds at the
    /// end of a step only: at an output within it, a stiff state may be much further off.
    fn needs_second_estimate(&self, limits: &Limits, outputs: &[f64]) -> bool {
        if !self.is_implicit {
            return limits.is_forced;
        }
        let Trial { time, size, .. } = self.trial;
        let next = outputs.get(outputs.partition_point(|&output| output <= time));
        next.is_some_and(|&output| output < time + size)
    }

    fn choose_method(
        &mut self,
        system: &mut impl System,
        limits: &Limits,
        rate: f64,
    ) -> Result<(), Failure> {
        let coupled = system.coupled();
        let products = self.implicit.jacobian.products(coupled);
        let Trial { time, size, ref components, .. } = self.trial;
        let speaks_for_other = if self.is_implicit {
            self.next_size * rate < self.options.stiff / 2.0
        } else {
            // The Jacobian and its factors make an implicit step cost about this many explicit
            // ones. Until its band is known, that is taken to be narrow, and the survey is counted.
            let cost = match products.map(|count| count as f64) {
                Some(count) => 2.0 + count / 2.0 + count * count / 200.0,
                None => 4.0 + coupled as f64 / 2.0 / self.options.implicit_steps,
            };
            let implicit_step =
                limits.longest_step.min((self.final_time - time) / self.options.implicit_steps);
            implicit_step > cost * size
                && dormand_prince::stiffness(&components[..coupled]) > self.options.stiff
        };
        self.witnesses = match self.witnesses {
            (count, _) if speaks_for_other => (count + 1, 0),
            (count, since) if since < self.options.witnesses && !self.is_implicit => {
                (count, since + 1)
            }
            _ => (0, 0),
        };
        if matches!(self.witnesses, (count, _) if count == self.options.witnesses) {
            self.witnesses = (0, 0);
            if products.is_some() {
                self.is_implicit = !self.is_implicit;
            } else {
                self.implicit.jacobian.evaluate(
                    system,
                    self.trial.time_at(1.0),
                    &self.trial.point,
                )?;
            }
        }
        Ok(())
    }

    /// Whether a solution that has stalled is on its way to infinity. It may only be changing too
    /// fast for the rounding of the time, so it is followed on by Euler's method with time held
    /// still.
    #[cold]
    pub fn runs_away(&mut self, system: &mut impl System) -> Result<bool, Failure> {
        let largest = |values: &[f64]| values.iter().fold(0.0, |most, x| x.abs().max(most));
        let (time, mut left) =
            (self.trial.time_at(0.0), self.options.runaway_time * self.trial.time.abs());
        let mut state: Vec<f64> = self.state().map(|state| *state).collect();
        let goal = (self.options.runaway_growth * largest(&state).max(1.0)).min(OVERFLOWING);
        let slopes = &mut self.trial.slopes;
        for _ in 0..self.options.runaway_steps {
            if largest(&state) >= goal {
                return Ok(true);
            }
            system.derivative(time, &state, slopes)?;
            let step = 0.1 * largest(&state) / largest(slopes);
            left -= step;
            if !(left > 0.0 && slopes.iter().all(|slope| slope.is_finite())) {
                break;
            }
            state.iter_mut().zip(&*slopes).for_each(|(state, slope)| *state += step * slope);
        }
        Ok(false)
    }
}
