//! Sweeps that move one parameter at a time: the kernel of that name, and the scout that finds
//! each parameter's scale at the start of a warm-up.

use super::{Tuning, retune};
use crate::walk::space::Space;
use crate::{Halt, Kernel, Point, Random, Step, Target, accept};

/// The best acceptance rate for one parameter (Gelman, Roberts and Gilks 1996).
const ACCEPTANCE: f64 = 0.44;

/// Metropolis on one parameter. After a halt the point is not usable.
#[inline]
fn nudge(
    point: &mut Point,
    (parameter, step): (usize, f64),
    target: &mut impl Target,
    random: &mut impl Random,
) -> Result<Step, Halt> {
    let old = point.position[parameter];
    point.position[parameter] = old + step;
    let log_density = target.log_density(&point.position)?;
    let log_ratio = log_density - point.log_density;
    let accepted = accept(log_ratio, random);
    if accepted {
        point.log_density = log_density;
    } else {
        point.position[parameter] = old;
    }
    Ok(Step { accepted, log_ratio })
}

pub struct Componentwise<'a> {
    pub tuning: &'a mut Tuning,
    pub uniform: bool,
    /// While it adapts: how many sweeps have been tuned on.
    pub age: Option<u64>,
}

impl<T: Target> Kernel<T> for Componentwise<'_> {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Step, Halt> {
        let gain = self.age.as_mut().map(|age| {
            *age += 1;
            (8.0 / (*age as f64 + 8.0)).powf(0.9)
        });
        let mut sweep = Step { accepted: false, log_ratio: 0.0 };
        let Tuning { steps, tallies, .. } = self.tuning;
        for (j, (size, tally)) in steps.iter_mut().zip(tallies).enumerate() {
            let unit = if self.uniform { 2.0 * random.uniform() - 1.0 } else { random.normal() };
            let step = nudge(point, (j, *size * unit), target, random)?;
            tally.count(step.accepted);
            if let Some(gain) = gain {
                retune(size, step.accepted, ACCEPTANCE, gain);
            }
            sweep = Step { accepted: sweep.accepted || step.accepted, ..step };
        }
        Ok(sweep)
    }
}

/// A guided walk (Gustafson 1998): a parameter keeps its direction, which is the sign of its
/// step, until a rejection. On a slope every move is then accepted. A run of like outcomes
/// speeds up the tuning (Kesten 1958), so a scale that is wrong by 10^k costs about sqrt(k) more.
pub struct Scout<'a> {
    pub tuning: &'a mut Tuning,
    pub space: &'a Space,
}

impl Scout<'_> {
    /// On a log or logit scale, a longer step would overshoot into overflow.
    const LONGEST_MAPPED: f64 = 4.0;
    /// A standard deviation is about this share of the step that the scout settles on.
    pub const DEVIATION_PER_STEP: f64 = 0.6;

    pub fn has_settled(tuning: &Tuning) -> bool {
        tuning.streaks.iter().all(|streak| streak.unsigned_abs() < 8)
    }
}

impl<T: Target> Kernel<T> for Scout<'_> {
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Step, Halt> {
        let mut sweep = Step { accepted: false, log_ratio: 0.0 };
        let Tuning { steps, streaks, .. } = self.tuning;
        for (j, (signed, streak)) in steps.iter_mut().zip(streaks).enumerate() {
            let step = nudge(point, (j, *signed * (0.5 + random.uniform())), target, random)?;
            *streak = if step.accepted {
                (*streak).clamp(0, 99) + 1
            } else {
                (*streak).clamp(-99, 0) - 1
            };
            let mut size = signed.abs();
            retune(
                &mut size,
                step.accepted,
                ACCEPTANCE,
                (0.7 * f64::from(streak.abs())).clamp(1.0, 8.0),
            );
            if self.space.is_mapped(j) {
                size = size.min(Self::LONGEST_MAPPED);
            }
            *signed = size.copysign(if step.accepted { *signed } else { -*signed });
            sweep = Step { accepted: sweep.accepted || step.accepted, ..step };
        }
        Ok(sweep)
    }
}
