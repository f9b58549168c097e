//! Delayed rejection with the covariance of the pooled warm-up draws (Haario et al. 2006).

use super::fitted::FittedProposal;
use super::pooled::{Flexibility, first_fit, refit};
use crate::adapt::{Goal, Kernel, NextWindow, Settings, Update, retune, window_gain};
use crate::approx::Affine;
use crate::chains::{Chains, Chunk};
use crate::core::{
    Halt, Point, Random, Step, Tally, Transition, ideal_acceptance, ideal_scale, stored,
};
use crate::density::Density;
use crate::kernels::fitted::StoredProposal;
use crate::metropolis::DelayedRejection;

#[derive(Clone, Debug, PartialEq)]
pub struct Dram {
    pub tries: u16,
    /// Only its covariance is used.
    pub proposal: FittedProposal,
}

stored! { StoredDram for Dram { "tries" => tries: u16, "proposal" => proposal: StoredProposal } }

impl Kernel for Dram {
    /// The length of a first try, relative to the ideal one.
    type Tuning = f64;
    type Stored = StoredDram;
    type StoredTuning = f64;

    fn new(settings: &Settings) -> Self {
        Self {
            tries: settings.number("tries").unwrap_or(1.0) as u16,
            proposal: FittedProposal::default(),
        }
    }

    fn begin(&mut self, chains: &Chains, scale: &[f64]) -> f64 {
        self.proposal = first_fit(chains, scale);
        1.0
    }

    fn goal(&self, chains: &Chains) -> Goal {
        Goal::pooled(Goal::covariance_ess(chains.size()), chains)
    }

    fn update(&mut self, walk_scales: &mut [f64], update: &mut Update) -> NextWindow {
        let goal = self.goal(update.chains);
        let mixing = update.pool(&goal);
        refit(
            &mut self.proposal,
            walk_scales.iter_mut().collect(),
            update,
            &mixing,
            Flexibility::LINEAR,
        );
        update.next_window(&goal, mixing)
    }

    fn advance(
        &self,
        walk_scale: &mut f64,
        tallies: &mut [Tally],
        chunk: Chunk,
    ) -> Result<(), Halt> {
        let (affine, size) = (self.proposal.spread(), chunk.point.position.len());
        let tries =
            DelayedRejection::new(size, self.tries.into(), &DelayedRejection::DEFAULT_SHRINKAGE);
        let (tally, adapts) = (&mut tallies[0], chunk.age().is_some());
        chunk.run(Tries { tries, affine, walk_scale, tally, adapts, work: vec![0.0; size] })
    }

    fn is_sound(&self, _: &f64, size: usize) -> bool {
        self.proposal.is_sound(size)
    }
}

struct Tries<'a> {
    tries: DelayedRejection,
    affine: &'a Affine,
    walk_scale: &'a mut f64,
    tally: &'a mut Tally,
    adapts: bool,
    work: Vec<f64>,
}

impl<T: Density> Step<T> for Tries<'_> {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let size = self.work.len();
        let unit = *self.walk_scale * ideal_scale(size);
        let step = self.tries.step(point, target, random, |from, scale, offset, to, random| {
            offset.fill_with(|| scale * random.normal());
            self.work.iter_mut().zip(offset).for_each(|(white, offset)| *white = unit * *offset);
            self.affine.displace(from, &mut self.work, to);
            Ok(())
        })?;
        self.tally.count(step.accepted);
        if self.adapts {
            let accepted = self.tries.first_try().accepted;
            let wanted = ideal_acceptance(size) * target.best_acceptance();
            retune(self.walk_scale, accepted, wanted, window_gain(*self.tally));
        }
        Ok(step)
    }
}
