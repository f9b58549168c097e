//! The search for each parameter's scale, with which a gradient-free warm-up opens.
//!
//! It is a guided walk (Gustafson 1998): a parameter keeps its direction, which is the sign of its
//! step, until a rejection. On a slope every move is then accepted. A run of like outcomes
//! speeds up the tuning (Kesten 1958), so a scale that is wrong by 10^k costs about sqrt(k) more.

use crate::adapt::{move_one, retune};
use crate::chains::Chunk;
use crate::core::{
    Halt, Point, Random, Step, Transition, geometric_mean, ideal_acceptance, ideal_scale, options,
};
use crate::density::Density;
use crate::space::Space;

options! {
    "scale_search" {
        /// The first step, where a start says nothing of the scale; and elsewhere its share of the
        /// start.
        blind_guess: f64 = 0.5,
        share_of_start: f64 = 0.2,
        /// On a log or logit scale, a longer step would overshoot into overflow.
        longest_mapped: f64 = 4.0,
        /// A standard deviation is about this share of the step that the search settles on.
        sd_per_step: f64 = 0.6,
        /// A streak this long is too unlikely at the right scale.
        unsettled_streak: u16 = 8,
        /// The gain for each outcome of a streak, and its limit: a factor of under 100 in one move.
        gain_per_outcome: f64 = 0.7,
        most_gain: f64 = 8.0,
    }
}

/// One chain's search.
#[derive(Clone, Debug, PartialEq)]
pub struct ScaleSearch {
    pub steps: Vec<f64>,
    /// For each parameter, its run of acceptances (positive) or rejections (negative).
    pub streaks: Vec<i16>,
}

impl ScaleSearch {
    const LONGEST_STREAK: i16 = 99;

    /// A guess from a start on the natural scale.
    pub fn from_start(start: &[f64], space: &Space) -> Self {
        let mut free = vec![0.0; space.dimension()];
        space.to_free(start, &mut free);
        let guess = |(j, value): (usize, &f64)| {
            let is_blind =
                space.is_mapped(j) || *value == 0.0 || *value != start[space.column_of(j)];
            if is_blind { OPTIONS.blind_guess } else { OPTIONS.share_of_start * value.abs() }
        };
        Self { steps: free.iter().enumerate().map(guess).collect(), streaks: vec![0; free.len()] }
    }

    pub fn advance(&mut self, chunk: Chunk) -> Result<(), Halt> {
        let space = chunk.space;
        chunk.run(GuidedWalk { search: self, space })
    }

    pub fn has_settled(&self) -> bool {
        self.streaks.iter().all(|streak| streak.unsigned_abs() < OPTIONS.unsettled_streak)
    }

    /// The ideal steps that all chains have found, for moving `jointly` parameters at once.
    pub fn found(searches: &[Self], jointly: usize) -> Vec<f64> {
        let step = |j: usize| {
            let found = geometric_mean(searches.iter().map(|search| search.steps[j].abs()));
            found * OPTIONS.sd_per_step * ideal_scale(jointly)
        };
        (0..searches[0].steps.len()).map(step).collect()
    }
}

struct GuidedWalk<'a> {
    search: &'a mut ScaleSearch,
    space: &'a Space,
}

impl<T: Density> Step<T> for GuidedWalk<'_> {
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let mut sweep = Transition { accepted: false, log_ratio: 0.0 };
        let ScaleSearch { steps, streaks } = self.search;
        for (j, (signed, streak)) in steps.iter_mut().zip(streaks).enumerate() {
            let step = move_one(point, (j, *signed * (0.5 + random.uniform())), target, random)?;
            *streak = if step.accepted {
                (*streak).clamp(0, ScaleSearch::LONGEST_STREAK) + 1
            } else {
                (*streak).clamp(-ScaleSearch::LONGEST_STREAK, 0) - 1
            };
            let mut size = signed.abs();
            let gain = OPTIONS.gain_per_outcome * f64::from(streak.abs());
            retune(
                &mut size,
                step.accepted,
                ideal_acceptance(1) * target.best_acceptance(),
                gain.clamp(1.0, OPTIONS.most_gain),
            );
            if self.space.is_mapped(j) {
                size = size.min(OPTIONS.longest_mapped);
            }
            *signed = size.copysign(if step.accepted { *signed } else { -*signed });
            sweep = Transition { accepted: sweep.accepted || step.accepted, ..step };
        }
        Ok(sweep)
    }
}
