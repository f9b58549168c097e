//! The default kernel: a mixture of three moves around the fitted [`Reference`].
//!
//! A *leap* can land anywhere, and gives nearly independent draws where the fit is good. A
//! *stride* is a shorter move of the same kind. A random *walk* needs only the fit's covariance.

use serde::{Deserialize, Serialize};

use super::{Tally, Tuning, decide, ideal_acceptance, ideal_scale, retune, round_gain};
use crate::reference::{Reference, View};
use crate::{Halt, Kernel, Point, Random, Step, Target};

const LEAP: usize = 0;
const STRIDE: usize = 1;
const WALK: usize = 2;

/// How often each move is made. Walks take what is left.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mix {
    pub leaps: f64,
    pub strides: f64,
    /// The correlation of a leap with where it came from.
    pub memory: f64,
}

impl Mix {
    pub const FIRST: Self = Self { leaps: 0.1, strides: 0.2, memory: 0.0 };

    /// Leaps to the far side of the centre offset the positive correlation that rejections
    /// cause (Adler's 1981 over-relaxation). Squares keep a correlation of `memory^2`, so it is mild.
    const OVERRELAXED: f64 = -0.3;

    /// The mix that suits how the last round's moves fared.
    pub fn suiting(tunings: &[&Tuning], is_final: bool) -> Self {
        let rate = Tally::rate(tunings.iter().map(|tuning| tuning.tallies[LEAP])).max(0.0);
        let leaps = (0.1 + 2.5 * rate).min(if is_final { 0.97 } else { 0.9 });
        let log_ratio = |tuning: &&Tuning| {
            (tuning.reach * ideal_scale(tuning.steps.len()) / tuning.stride).ln()
        };
        let walk_over_stride =
            (tunings.iter().map(log_ratio).sum::<f64>() / tunings.len() as f64).exp();
        let strides = (1.0 - leaps) * (1.0 / (1.0 + walk_over_stride.powi(2))).clamp(0.3, 0.8);
        Self {
            leaps,
            strides,
            memory: if is_final && rate > 0.35 { Self::OVERRELAXED } else { 0.0 },
        }
    }
}

pub struct Adaptive<'a> {
    reference: &'a Reference,
    mix: Mix,
    tuning: &'a mut Tuning,
    adapts: bool,
    here: View,
    /// Whether `here` is the view of the chain's point. A walk does not need it.
    knows_here: bool,
    there: View,
    work: Vec<f64>,
    proposal: Vec<f64>,
}

impl<'a> Adaptive<'a> {
    const STRIDE_ACCEPTANCE: f64 = 0.28;

    pub fn new(reference: &'a Reference, mix: Mix, tuning: &'a mut Tuning, adapts: bool) -> Self {
        let (here, there) = (reference.blank_view(), reference.blank_view());
        let (work, proposal) = (tuning.steps.clone(), tuning.steps.clone());
        Self { reference, mix, tuning, adapts, here, knows_here: false, there, work, proposal }
    }

    #[inline]
    fn walk(
        &mut self,
        point: &mut Point,
        target: &mut impl Target,
        random: &mut impl Random,
    ) -> Result<Step, Halt> {
        let scale = self.tuning.reach * ideal_scale(self.work.len());
        self.work.fill_with(|| scale * random.normal());
        self.reference.affine().displace(&point.position, &mut self.work, &mut self.proposal);
        let step =
            decide(point, (&self.proposal, target.log_density(&self.proposal)?), 0.0, random);
        self.knows_here &= !step.accepted;
        Ok(step)
    }

    #[inline]
    fn follow_reference(
        &mut self,
        manner: (f64, bool),
        point: &mut Point,
        target: &mut impl Target,
        random: &mut impl Random,
    ) -> Result<Step, Halt> {
        if !std::mem::replace(&mut self.knows_here, true) {
            self.reference.look(&point.position, &mut self.here);
        }
        self.reference.propose(&self.here, manner, &mut self.work, &mut self.proposal, random);
        let log_density = target.log_density(&self.proposal)?;
        let mut log_hastings = 0.0;
        if log_density > f64::NEG_INFINITY {
            self.reference.look(&self.proposal, &mut self.there);
            log_hastings = self.here.log_density - self.there.log_density;
        }
        let step = decide(point, (&self.proposal, log_density), log_hastings, random);
        if step.accepted {
            std::mem::swap(&mut self.here, &mut self.there);
        }
        Ok(step)
    }
}

impl<T: Target> Kernel<T> for Adaptive<'_> {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Step, Halt> {
        let pick = random.uniform() - self.mix.leaps;
        let kind = if pick < 0.0 {
            LEAP
        } else if pick < self.mix.strides {
            STRIDE
        } else {
            WALK
        };
        let step = if kind == WALK {
            self.walk(point, target, random)?
        } else {
            let memory = if kind == LEAP {
                self.mix.memory
            } else {
                (1.0 - self.tuning.stride.powi(2)).sqrt()
            };
            self.follow_reference((memory, kind == LEAP), point, target, random)?
        };
        let Tuning { reach, stride, tallies, .. } = self.tuning;
        tallies[kind].count(step.accepted);
        if self.adapts && kind == WALK {
            retune(
                reach,
                step.accepted,
                ideal_acceptance(self.work.len()),
                round_gain(tallies[kind]),
            );
        } else if self.adapts && kind == STRIDE {
            retune(stride, step.accepted, Self::STRIDE_ACCEPTANCE, round_gain(tallies[kind]));
            *stride = stride.clamp(1e-3, 1.0);
        }
        Ok(step)
    }
}
