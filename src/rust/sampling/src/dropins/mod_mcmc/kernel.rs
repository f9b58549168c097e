//! One iteration: the tries, then the variances, then the proposal covariance.

use super::{CovarianceUpdates, MisfitFunction, Posterior};
use crate::core::{Halt, Point, Random, Step, Transition};
use crate::metropolis::{DelayedRejection, ProposalScale};

/// The user's own symmetric proposal: it reads the state and writes the new point.
pub type JumpFunction<'a> = Box<dyn FnMut(&[f64], &mut [f64]) -> Result<(), Halt> + 'a>;

/// It holds its own target, whose variances are part of the chain's state.
pub struct ModMcmc<'a, M> {
    posterior: Posterior<M>,
    scale: ProposalScale,
    /// False for a parameter that is held at its start.
    free: Vec<bool>,
    /// Stands in for `scale` until the first covariance update. It allows one try only.
    jump: Option<JumpFunction<'a>>,
    tries: DelayedRejection,
    adaptation: Option<CovarianceUpdates<'a>>,
    accepted: u64,
    updates: u64,
}

impl<'a, M> ModMcmc<'a, M> {
    pub fn new(
        posterior: Posterior<M>,
        scale: ProposalScale,
        free: Vec<bool>,
        jump: Option<JumpFunction<'a>>,
        tries: DelayedRejection,
        adaptation: Option<CovarianceUpdates<'a>>,
    ) -> Self {
        Self { posterior, scale, free, jump, tries, adaptation, accepted: 0, updates: 0 }
    }

    pub fn posterior(&self) -> &Posterior<M> {
        &self.posterior
    }

    pub fn scale(&self) -> &ProposalScale {
        &self.scale
    }

    pub fn tries(&self) -> &DelayedRejection {
        &self.tries
    }

    pub fn accepted(&self) -> u64 {
        self.accepted
    }

    /// How often the proposal covariance was replaced.
    pub fn updates(&self) -> u64 {
        self.updates
    }

    #[inline]
    fn adapt(&mut self, position: &[f64], accepted: bool) {
        let Some(adaptation) = &mut self.adaptation else { return };
        if !adaptation.observe(position, accepted) {
            return;
        }
        if let Some(scale) = adaptation.proposal(&self.free) {
            self.scale = scale;
            self.jump = None;
            self.updates += 1;
        }
    }
}

impl<M: MisfitFunction> Step<()> for ModMcmc<'_, M> {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        _: &mut (),
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let posterior = &mut self.posterior;
        let step =
            self.tries.step(point, posterior, random, |from, size, offset, to, random| {
                if let Some(jump) = &mut self.jump {
                    return jump(from, to);
                }
                for (offset, &free) in offset.iter_mut().zip(&self.free) {
                    *offset = if free { size * random.normal() } else { 0.0 };
                }
                self.scale.displace(from, offset, to);
                Ok(())
            })?;
        if step.accepted {
            self.accepted += 1;
            posterior.keep_last();
        }
        posterior.draw_variances(point, random)?;
        self.adapt(&point.position, step.accepted);
        Ok(step)
    }
}
