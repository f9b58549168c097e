//! The gradient-free default: a mixture of three moves around a [`FittedProposal`].
//! `docs/adaptive-kernel.md` has the formulae.
//!
//! An independence proposal can land anywhere, and gives nearly independent draws where the fit is
//! good. A pCN step is a shorter move of the same kind. A random-walk step needs only the fit's
//! covariance.

mod mix;
mod step;

pub use mix::{Mix, Tuning};
use serde::{Deserialize, Serialize};
use step::Moves;

use super::fitted::FittedProposal;
use super::pooled::{Flexibility, first_fit, refit};
use crate::adapt::{ChainSummary, Goal, NextWindow, Update, is_rising};
use crate::adapt::{Kernel, LearntShape, Settings, Traits};
use crate::chains::{Chains, Chunk, Mixing};
use crate::core::{Halt, Mirror, Tally, options, stored};
use crate::kernels::fitted::StoredProposal;

options! {
    "adaptive" {
        /// Independence proposals need a closer covariance than a random walk does: this many
        /// effective draws for each parameter put its eigenvalues within about a third.
        ess_per_parameter: f64 = 40.0,
        /// A longer run repays a better fit, so warm-up's ESS is multiplied by
        /// `sqrt(ESS asked for / ordinary_target)`, but by at most `most_effort`.
        ordinary_target: f64 = 1200.0,
        most_effort: f64 = 6.0,
        /// A nonlinear fit must have seen the tails that it extrapolates to.
        nonlinear_effort: f64 = 4.0,
        /// Once warm-up has made as many effective draws as were asked for, sampling would be over
        /// sooner than a better fit could be had. So it wants no more than those, or than this.
        most_ess: f64 = 2000.0,
        /// For an ESS below `modest_target`, that limit is multiplied by the square of their ratio.
        /// Such a short warm-up often serves, and is soon taken up again if it does not.
        modest_target: f64 = 1000.0,
        /// Its first restarts then ask for half as much more as others do.
        hasty_restarts: u32 = 2,
        /// Above this R-hat the chains may be in different modes.
        apart_rhat: f64 = 1.3,
        /// Chains whose log density is still rising look apart too, but that excuses them only for
        /// this many windows.
        rising_windows: u32 = 3,
        /// While this share of independence proposals is accepted, a linear fit will do until the
        /// last.
        good_acceptance: f64 = 0.55,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Adaptive {
    pub proposal: FittedProposal,
    pub mix: Mix,
}

#[derive(Serialize, Deserialize)]
pub struct StoredAdaptive {
    proposal: StoredProposal,
    mix: StoredMix,
    /// Release 0.2.0 kept this part of the run's policy here.
    #[serde(default, skip_serializing)]
    pub rival_cost: Option<f64>,
}

impl Mirror<Adaptive> for StoredAdaptive {
    fn of(Adaptive { proposal, mix }: &Adaptive) -> Self {
        Self { proposal: Mirror::of(proposal), mix: Mirror::of(mix), rival_cost: None }
    }

    fn restore(self) -> Adaptive {
        Adaptive { proposal: self.proposal.restore(), mix: self.mix.restore() }
    }
}

stored! {
    StoredMix for Mix {
        "independence" => independence: f64,
        "pcn" => pcn: f64,
        "correlation" => correlation: f64,
        "usual_excess" => usual_excess: f64,
    }
    StoredTuning for Tuning { "walk_scale" => walk_scale: f64, "pcn_step" => pcn_step: f64 }
}

impl Adaptive {
    /// The effective size of warm-up draws that a good fit needs.
    fn full_ess(&self, chains: &Chains) -> f64 {
        let least = if self.proposal.is_nonlinear() { OPTIONS.nonlinear_effort } else { 1.0 };
        let effort =
            (chains.plan.ess / OPTIONS.ordinary_target).sqrt().clamp(least, OPTIONS.most_effort);
        let ess = Goal::ess_for(OPTIONS.ess_per_parameter, chains.size());
        (ess * effort).min(chains.plan.ess.max(OPTIONS.most_ess))
    }

    /// The goal, before restarts multiply it.
    fn present_goal(&self, update: &Update) -> Goal {
        let mut goal = self.goal(update.chains);
        if self.is_hasty(update.chains, 0) {
            goal.ess /= f64::from(1 << update.warmup.restarts.min(OPTIONS.hasty_restarts));
        }
        goal
    }

    fn refit(&mut self, tunings: &mut [Tuning], update: &Update, mixing: &Mixing, may_split: bool) {
        let may_transform = update.is_last()
            || self.proposal.is_nonlinear()
            || Mix::independence_rate(update.chains) < OPTIONS.good_acceptance;
        self.mix = Mix::suiting(update.chains, tunings);
        let walk_scales = tunings.iter_mut().map(|tuning| &mut tuning.walk_scale).collect();
        refit(
            &mut self.proposal,
            walk_scales,
            update,
            mixing,
            Flexibility { may_split, may_transform },
        );
        self.mix.calibrate(&self.proposal, &update.rows());
    }
}

impl Kernel for Adaptive {
    type Tuning = Tuning;
    type Stored = StoredAdaptive;
    type StoredTuning = StoredTuning;

    const TRAITS: Traits =
        Traits { maps_bounds: true, restarts: true, jumps: true, ..Traits::METROPOLIS };

    fn new(_: &Settings) -> Self {
        Self { proposal: FittedProposal::default(), mix: Mix::FIRST }
    }

    fn tallies(&self, _: usize) -> usize {
        3
    }

    fn begin(&mut self, chains: &Chains, scale: &[f64]) -> Tuning {
        (self.proposal, self.mix) = (first_fit(chains, scale), Mix::FIRST);
        Tuning::FIRST
    }

    fn goal(&self, chains: &Chains) -> Goal {
        let modesty = (chains.plan.ess / OPTIONS.modest_target).powi(2);
        let most = if modesty < 1.0 { OPTIONS.most_ess * modesty } else { f64::INFINITY };
        Goal::pooled(self.full_ess(chains).min(most.max(Goal::least_ess())), chains)
    }

    fn is_hasty(&self, chains: &Chains, restarts: u32) -> bool {
        restarts < OPTIONS.hasty_restarts && self.goal(chains).ess < self.full_ess(chains)
    }

    fn update(&mut self, tunings: &mut [Tuning], update: &mut Update) -> NextWindow {
        let summaries = ChainSummary::of_all(update.chains);
        update.reset_stuck(&summaries, tunings);
        let mixing = update.pool(&self.present_goal(update));
        // Modes must be told apart early, before a pooled fit lets a chain leave a small one for
        // good.
        let has_arrived = update.warmup.windows >= OPTIONS.rising_windows
            || !is_rising(&summaries, update.chains.size());
        self.refit(tunings, update, &mixing, mixing.rhat > OPTIONS.apart_rhat && has_arrived);
        // The fit may have shown that more is needed.
        update.next_window(&self.present_goal(update), mixing)
    }

    fn restart(&mut self, tunings: &mut [Tuning], update: &mut Update) {
        let mixing = update.pool(&self.present_goal(update));
        update.warmup.has_settled = false;
        self.refit(tunings, update, &mixing, mixing.rhat > OPTIONS.apart_rhat);
    }

    fn shape(&self) -> Option<LearntShape> {
        let first = self.proposal.modes.first()?;
        let squares: Vec<f64> = first.transport.iter().map(|own| own.squared_slopes()).collect();
        Some(LearntShape {
            modes: self.proposal.modes.len(),
            transport_gain: first.transport_gain,
            changing_scales: squares.iter().filter(|square| **square > 0.0).count(),
            squared_slopes: squares.iter().sum(),
        })
    }

    fn freeze(&mut self, _: &mut [Tuning]) {
        self.mix.finalise();
    }

    fn advance(
        &self,
        tuning: &mut Tuning,
        tallies: &mut [Tally],
        chunk: Chunk,
    ) -> Result<(), Halt> {
        let adapts = chunk.age().is_some();
        let moves = Moves::new((&self.proposal, self.mix), chunk.point, tuning, tallies, adapts);
        chunk.run(moves)
    }

    fn is_sound(&self, _: &Tuning, size: usize) -> bool {
        self.proposal.is_sound(size)
    }
}
