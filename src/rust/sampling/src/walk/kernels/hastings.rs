//! Metropolis-Hastings with the user's own proposal (Hastings 1970).

use super::{Tally, decide};
use crate::walk::model::{Model, Posterior};
use crate::{Halt, Kernel, Point, Random, Step, Target};

pub struct Hastings<'a> {
    pub symmetric: bool,
    pub tally: &'a mut Tally,
    pub proposal: Vec<f64>,
}

impl<M: Model> Kernel<Posterior<'_, M>> for Hastings<'_> {
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut Posterior<M>,
        random: &mut impl Random,
    ) -> Result<Step, Halt> {
        target.model.propose(&point.position, &mut self.proposal)?;
        let log_density = target.log_density(&self.proposal)?;
        let log_hastings = if self.symmetric || log_density == f64::NEG_INFINITY {
            0.0
        } else {
            target.model.log_hastings(&point.position, &self.proposal)?
        };
        let step = decide(point, (&self.proposal, log_density), log_hastings, random);
        self.tally.count(step.accepted);
        Ok(step)
    }
}
