//! The default kernel: a mixture of three moves around the fitted [`Reference`].
//!
//! A *leap* can land anywhere, and gives nearly independent draws where the fit is good. A
//! *stride* is a shorter move of the same kind. A random *walk* needs only the fit's covariance.
//!
//! Where the fit has too little mass, leaps are rejected and a chain would stick. There it makes
//! the short moves more often, and the accept rule allows for that.

use serde::{Deserialize, Serialize};

use super::{Tally, Tuning, decide, ideal_acceptance, ideal_scale, retune, round_gain};
use crate::reference::{Reference, View};
use crate::{Halt, Kernel, Point, Random, Step, Target};

const LEAP: usize = 0;
const STRIDE: usize = 1;
const WALK: usize = 2;

/// How often each move is made.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mix {
    /// The share of leaps at an ordinary point.
    leaps: f64,
    /// The share of strides among the other moves.
    strides: f64,
    /// The correlation of a leap with where it came from.
    memory: f64,
    /// The median of the log density less the reference's.
    usual_excess: f64,
}

impl Mix {
    pub const FIRST: Self = Self { leaps: 0.1, strides: 0.2, memory: 0.0, usual_excess: f64::MAX };

    const MOST_IN_WARMUP: f64 = 0.9;

    /// Leaps to the far side of the centre offset the positive correlation that rejections
    /// cause (Adler's 1981 over-relaxation). Squares keep a correlation of `memory^2`, so it is mild.
    const OVERRELAXED: f64 = -0.3;

    pub fn leap_rate(tunings: &[&Tuning]) -> f64 {
        Tally::pooled_rate(tunings.iter().map(|tuning| tuning.tallies[LEAP])).max(0.0)
    }

    /// The mix that suits how the last round's moves fared.
    pub fn suiting(tunings: &[&Tuning]) -> Self {
        let leaps = (0.1 + 2.5 * Self::leap_rate(tunings)).min(Self::MOST_IN_WARMUP);
        let log_ratio = |tuning: &&Tuning| {
            (tuning.reach * ideal_scale(tuning.steps.len()) / tuning.stride).ln()
        };
        let walk_over_stride =
            (tunings.iter().map(log_ratio).sum::<f64>() / tunings.len() as f64).exp();
        let strides = (1.0 / (1.0 + walk_over_stride.powi(2))).clamp(0.3, 0.7);
        Self { leaps, strides, ..Self::FIRST }
    }

    /// Makes the most of leaps that do well, now that the other moves need no more tuning.
    pub fn finalise(&mut self) {
        if self.leaps == Self::MOST_IN_WARMUP {
            (self.leaps, self.memory) = (0.97, Self::OVERRELAXED);
        }
    }

    /// Learns what an ordinary point is from rows of a position and its log density.
    pub fn calibrate<'a>(&mut self, reference: &Reference, rows: impl Iterator<Item = &'a [f64]>) {
        let mut view = reference.blank_view();
        let excess = |row: &[f64]| {
            let (log_density, position) = row.split_last()?;
            reference.look(position, &mut view);
            Some(log_density - view.log_density).filter(|excess| excess.is_finite())
        };
        let mut excesses: Vec<f64> = rows.filter_map(excess).collect();
        excesses.sort_unstable_by(f64::total_cmp);
        self.usual_excess = excesses.get(excesses.len() / 2).copied().unwrap_or(f64::MAX);
    }

    /// The chance of a leap from a point with this log density and this view.
    #[inline]
    fn leaps_from(&self, log_density: f64, view: &View) -> f64 {
        let stuck = (log_density - view.log_density - self.usual_excess - 1.5) / 2.0;
        self.leaps * (1.0 - 0.75 * if stuck < 1.0 { stuck.max(0.0) } else { 1.0 })
    }
}

pub struct Adaptive<'a> {
    reference: &'a Reference,
    mix: Mix,
    tuning: &'a mut Tuning,
    adapts: bool,
    here: View,

    there: View,
    work: Vec<f64>,
    proposal: Vec<f64>,
}

impl<'a> Adaptive<'a> {
    const STRIDE_ACCEPTANCE: f64 = 0.3;
    const LENGTHS: [f64; 8] = [0.1, 0.4, 1.0, 1.0, 1.0, 1.0, 1.0, 2.5];

    /// `point` is where the chain is.
    pub fn new(
        reference: &'a Reference,
        mix: Mix,
        point: &Point,
        tuning: &'a mut Tuning,
        adapts: bool,
    ) -> Self {
        let (mut here, there) = (reference.blank_view(), reference.blank_view());
        reference.look(&point.position, &mut here);
        let (work, proposal) = (point.position.clone(), point.position.clone());
        Self { reference, mix, tuning, adapts, here, there, work, proposal }
    }

    #[inline]
    fn propose(&mut self, kind: usize, from: &[f64], random: &mut impl Random) {
        let Self { reference, here, work, proposal, tuning, .. } = self;
        if kind == LEAP {
            return reference.propose(here, (self.mix.memory, true), work, proposal, random);
        }
        // No one length suits both the neck of a funnel and a far tail.
        let length = Self::LENGTHS[(random.uniform() * Self::LENGTHS.len() as f64) as usize];
        if kind == STRIDE {
            let memory = (1.0 - (length * tuning.stride).min(1.0).powi(2)).sqrt();
            return reference.propose(here, (memory, false), work, proposal, random);
        }
        let scale = length * tuning.reach * ideal_scale(work.len());
        work.fill_with(|| scale * random.normal());
        reference.spread().displace(from, work, proposal);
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
        let leaps = self.mix.leaps_from(point.log_density, &self.here);
        let pick = random.uniform() - leaps;
        let kind = if pick < 0.0 {
            LEAP
        } else if pick < self.mix.strides * (1.0 - leaps) {
            STRIDE
        } else {
            WALK
        };
        self.propose(kind, &point.position, random);
        let log_density = target.log_density(&self.proposal)?;
        let mut log_hastings = 0.0;
        if log_density > f64::NEG_INFINITY {
            self.reference.look(&self.proposal, &mut self.there);
            if kind != WALK {
                log_hastings = self.here.log_density - self.there.log_density;
            }
            let back = self.mix.leaps_from(log_density, &self.there);
            if back != leaps {
                log_hastings +=
                    if kind == LEAP { back / leaps } else { (1.0 - back) / (1.0 - leaps) }.ln();
            }
        }
        let step = decide(point, (&self.proposal, log_density), log_hastings, random);
        if step.accepted {
            std::mem::swap(&mut self.here, &mut self.there);
        }
        let Tuning { reach, stride, tallies, .. } = self.tuning;
        tallies[kind].count(step.accepted);
        if self.adapts && kind == WALK {
            retune(
                reach,
                step.accepted,
                ideal_acceptance(self.work.len()) + 0.08,
                round_gain(tallies[kind]),
            );
        } else if self.adapts && kind == STRIDE {
            retune(stride, step.accepted, Self::STRIDE_ACCEPTANCE, round_gain(tallies[kind]));
            *stride = stride.clamp(1e-3, 1.0);
        }
        Ok(step)
    }
}
