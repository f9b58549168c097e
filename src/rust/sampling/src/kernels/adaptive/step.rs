//! One iteration: an independence proposal, a pCN step or a random-walk step.

use super::mix::{INDEPENDENCE, Mix, PCN, Tuning, WALK};
use crate::adapt::{retune, window_gain};
use crate::core::{
    Halt, Point, Random, Step, Tally, Transition, decide, ideal_acceptance, ideal_scale, options,
};
use crate::density::Density;
use crate::kernels::fitted::{FittedProposal, Latent};

options! {
    "adaptive_step" {
        /// The short lengths are nearly always accepted, which lifts the best rate by about this.
        extra_acceptance: f64 = 0.08,
        /// A random walk's 0.234, lifted likewise.
        pcn_acceptance: f64 = 0.3,
        /// A shorter pCN step would be of no use, and slow to recover from.
        shortest_pcn: f64 = 1e-3,
    }
}

pub struct Moves<'a> {
    fit: &'a FittedProposal,
    mix: Mix,
    tuning: &'a mut Tuning,
    tallies: &'a mut [Tally],
    adapts: bool,
    here: Latent,
    there: Latent,
    work: Vec<f64>,
    proposal: Vec<f64>,
}

impl<'a> Moves<'a> {
    /// No one length suits both the neck of a funnel and a far tail, so a local step has one of
    /// these times the tuned length.
    const LENGTHS: [f64; 8] = [0.1, 0.4, 1.0, 1.0, 1.0, 1.0, 1.0, 2.5];

    /// `point` is where the chain is.
    pub fn new(
        (fit, mix): (&'a FittedProposal, Mix),
        point: &Point,
        tuning: &'a mut Tuning,
        tallies: &'a mut [Tally],
        adapts: bool,
    ) -> Self {
        let (mut here, there) = (fit.blank_latent(), fit.blank_latent());
        fit.evaluate(&point.position, &mut here);
        let (work, proposal) = (point.position.clone(), point.position.clone());
        Self { fit, mix, tuning, tallies, adapts, here, there, work, proposal }
    }

    #[inline]
    fn propose(&mut self, kind: usize, from: &[f64], random: &mut impl Random) {
        let Self { fit, here, work, proposal, tuning, .. } = self;
        if kind == INDEPENDENCE {
            return fit.propose(here, (self.mix.correlation, true), work, proposal, random);
        }
        let length = Self::LENGTHS[(random.uniform() * Self::LENGTHS.len() as f64) as usize];
        if kind == PCN {
            let correlation = (1.0 - (length * tuning.pcn_step).min(1.0).powi(2)).sqrt();
            return fit.propose(here, (correlation, false), work, proposal, random);
        }
        let scale = length * tuning.walk_scale * ideal_scale(work.len());
        work.fill_with(|| scale * random.normal());
        fit.spread().displace(from, work, proposal);
    }
}

impl<T: Density> Step<T> for Moves<'_> {
    fn resume_at(&mut self, point: &Point, _: &mut T) -> Result<(), Halt> {
        self.fit.evaluate(&point.position, &mut self.here);
        Ok(())
    }

    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let forth = self.mix.independence_from(point.log_density, &self.here);
        let pick = random.uniform() - forth;
        let kind = if pick < 0.0 {
            INDEPENDENCE
        } else if pick < self.mix.pcn * (1.0 - forth) {
            PCN
        } else {
            WALK
        };
        self.propose(kind, &point.position, random);
        let log_density = target.log_density(&self.proposal)?;
        let mut log_hastings = 0.0;
        if log_density > f64::NEG_INFINITY {
            self.fit.evaluate(&self.proposal, &mut self.there);
            if kind != WALK {
                log_hastings = self.here.log_density - self.there.log_density;
            }
            let back = self.mix.independence_from(log_density, &self.there);
            if back != forth {
                log_hastings +=
                    if kind == INDEPENDENCE { back / forth } else { (1.0 - back) / (1.0 - forth) }
                        .ln();
            }
        }
        let step = decide(point, (&self.proposal, log_density), log_hastings, random);
        if step.accepted {
            std::mem::swap(&mut self.here, &mut self.there);
        }
        let (Tuning { walk_scale, pcn_step }, tallies) = (&mut *self.tuning, &mut *self.tallies);
        tallies[kind].count(step.accepted);
        if self.adapts && kind == WALK {
            let wanted = ideal_acceptance(self.work.len()) + OPTIONS.extra_acceptance;
            let wanted = wanted * target.best_acceptance();
            retune(walk_scale, step.accepted, wanted, window_gain(tallies[kind]));
        } else if self.adapts && kind == PCN {
            let wanted = OPTIONS.pcn_acceptance * target.best_acceptance();
            retune(pcn_step, step.accepted, wanted, window_gain(tallies[kind]));
            *pcn_step = pcn_step.clamp(OPTIONS.shortest_pcn, 1.0);
        }
        Ok(step)
    }
}
