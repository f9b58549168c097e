//! Metropolis-Hastings with the user's own proposal (Hastings 1970).

use crate::adapt::{Goal, Kernel, Settings, Traits};
use crate::chains::{Chains, Chunk};
use crate::core::{Halt, Point, Random, Step, Tally, Transition, decide, stored};
use crate::density::Density;
use crate::space::FreeDensity;

#[derive(Clone, Debug, PartialEq)]
pub struct Hastings {
    pub symmetric: bool,
}

stored! { StoredHastings for Hastings { "symmetric" => symmetric: bool } }

impl Kernel for Hastings {
    type Tuning = ();
    type Stored = StoredHastings;
    type StoredTuning = ();

    const TRAITS: Traits =
        Traits { has_user_proposal: true, most_parameters: None, ..Traits::METROPOLIS };

    fn new(settings: &Settings) -> Self {
        Self { symmetric: settings.flag("symmetric") }
    }

    fn scaled_jointly(&self, _: usize) -> Option<usize> {
        None
    }

    fn begin(&mut self, _: &Chains, _: &[f64]) {}

    fn goal(&self, chains: &Chains) -> Goal {
        Goal::alone(Goal::least_ess(), chains)
    }

    fn advance(&self, (): &mut (), tallies: &mut [Tally], chunk: Chunk) -> Result<(), Halt> {
        let proposal = chunk.point.position.clone();
        let [from, to] = [(); 2].map(|()| vec![0.0; chunk.space.width()]);
        chunk.run(UserStep {
            symmetric: self.symmetric,
            tally: &mut tallies[0],
            from,
            to,
            proposal,
        })
    }

    fn is_sound(&self, (): &(), _: usize) -> bool {
        true
    }
}

struct UserStep<'a> {
    symmetric: bool,
    tally: &'a mut Tally,
    /// The point and the proposal on the natural scale, where the user's functions work.
    from: Vec<f64>,
    to: Vec<f64>,
    proposal: Vec<f64>,
}

impl Step<FreeDensity<'_>> for UserStep<'_> {
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut FreeDensity,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let space = target.space;
        let log_jacobian = space.to_natural(&point.position, &mut self.from);
        target.model.propose(&self.from, &mut self.to)?;
        space.fix(&mut self.to);
        let (mut log_density, mut log_hastings) = (f64::NEG_INFINITY, 0.0);
        if space.contains(&self.to) {
            space.to_free(&self.to, &mut self.proposal);
            log_density = target.log_density(&self.proposal)?;
        }
        if log_density > f64::NEG_INFINITY {
            if !self.symmetric {
                log_hastings = target.model.log_hastings(&self.from, &self.to)?;
            }
            log_hastings += log_jacobian - space.to_natural(&self.proposal, &mut self.to);
        }
        let step = decide(point, (&self.proposal, log_density), log_hastings, random);
        self.tally.count(step.accepted);
        Ok(step)
    }
}
