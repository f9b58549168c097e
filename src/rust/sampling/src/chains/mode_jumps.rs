//! An iteration among several modes: a jump, then the kernel's own step within a region.

use crate::core::{Halt, Point, Random, Step, Transition, decide, ideal_scale, options};
use crate::density::Density;
use crate::reparam::ModeSet;
use crate::space::{FreeDensity, Reparameterisation};

options! {
    "mode_jumps" {
        /// The share of jumps that are plain random-walk steps instead. They cross the borders of
        /// the regions, so that a piece of one mode in another's region is not cut off.
        walk_share: f64 = 0.1,
        /// Such a step is up to this factor longer or shorter than the ideal one for some mode.
        walk_range: f64 = 5.0,
        /// Laplace's shares may be far off, so this share of the jumps goes to all modes alike.
        even_share: f64 = 0.3,
    }
}

/// The kernel must be reversible, so that undoing its steps out of a region leaves it exact.
pub struct Jumping<'a, K> {
    pub kernel: K,
    /// The chain's point in the first mode's coordinates, which is what warm-up learns from.
    pub local: Point,
    modes: &'a ModeSet,
    /// The chance of proposing each mode, up to a constant.
    chances: Vec<f64>,
    proposal: Vec<f64>,
}

impl<'a, K> Jumping<'a, K> {
    pub fn new(kernel: K, modes: &'a ModeSet, point: &Point) -> Self {
        let even = OPTIONS.even_share / modes.regions.len() as f64;
        let chances = modes.regions.iter().map(|own| even + (1.0 - OPTIONS.even_share) * own.share);
        let (local, proposal) = (point.clone(), point.position.clone());
        Self { kernel, local, modes, chances: chances.collect(), proposal }
    }

    /// Returns the region that the chain is in after it.
    fn jump(
        &mut self,
        point: &mut Point,
        target: &mut FreeDensity,
        random: &mut impl Random,
    ) -> Result<usize, Halt> {
        let ModeSet { regions, maps } = self.modes;
        let from = self.modes.region_of(&point.position);
        let mut to = random.choose(self.chances.iter().copied());
        let mut log_hastings = 0.0;
        if random.uniform() < OPTIONS.walk_share {
            let size = self.proposal.len();
            let length = ideal_scale(size) * OPTIONS.walk_range.powf(2.0 * random.uniform() - 1.0);
            let white = (0..size).map(|_| length * random.normal()).collect();
            self.proposal = regions[to].gaussian.displace(&point.position, white);
            to = self.modes.region_of(&self.proposal);
        } else {
            if to == from {
                return Ok(from);
            }
            maps[from].invert(&point.position, &mut self.local.position);
            maps[to].apply(&self.local.position, &mut self.proposal);
            // From any other region, the jump back would lead elsewhere.
            if self.modes.region_of(&self.proposal) != to {
                return Ok(from);
            }
            log_hastings = maps[to].log_jacobian - maps[from].log_jacobian
                + (self.chances[from] / self.chances[to]).ln();
        }
        let log_density = target.log_density(&self.proposal)?;
        let step = decide(point, (&self.proposal, log_density), log_hastings, random);
        Ok(if step.accepted { to } else { from })
    }
}

impl<'a, K: Step<FreeDensity<'a>>> Step<FreeDensity<'a>> for Jumping<'a, K> {
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut FreeDensity<'a>,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        target.look_through(None);
        let region = self.jump(point, target, random)?;
        let map = &self.modes.maps[region];
        target.look_through(Some(map));
        let enter = |jumping: &mut Self, point: &Point, target: &mut FreeDensity<'a>| {
            map.invert(&point.position, &mut jumping.local.position);
            jumping.local.log_density = point.log_density + map.log_jacobian;
            jumping.kernel.resume_at(&jumping.local, target)
        };
        enter(self, point, target)?;
        let step = self.kernel.step(&mut self.local, target, random)?;
        if step.accepted {
            map.apply(&self.local.position, &mut self.proposal);
            if self.modes.region_of(&self.proposal) == region {
                point.move_to(&self.proposal, self.local.log_density - map.log_jacobian);
            } else {
                enter(self, point, target)?;
            }
        }
        // The jump may have moved the chain where the kernel's step did not.
        Ok(Transition { accepted: true, ..step })
    }
}
