//! Delayed rejection with the covariance of the pooled warm-up draws (Haario et al. 2006).

use super::{Tuning, ideal_acceptance, ideal_scale, retune, round_gain};
use crate::reference::Affine;
use crate::{DelayedRejection, Halt, Kernel, Point, Random, Step, Target};

pub struct Dram<'a> {
    tries: DelayedRejection,
    affine: &'a Affine,
    tuning: &'a mut Tuning,
    adapts: bool,
    work: Vec<f64>,
}

impl<'a> Dram<'a> {
    pub fn new(affine: &'a Affine, tries: u16, tuning: &'a mut Tuning, adapts: bool) -> Self {
        let size = affine.dimension();
        let tries = DelayedRejection::new(size, tries.into(), &DelayedRejection::DEFAULT_SHRINKAGE);
        Self { tries, affine, tuning, adapts, work: vec![0.0; size] }
    }
}

impl<T: Target> Kernel<T> for Dram<'_> {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Step, Halt> {
        let size = self.work.len();
        let unit = self.tuning.reach * ideal_scale(size);
        let step = self.tries.step(point, target, random, |from, scale, offset, to, random| {
            offset.fill_with(|| scale * random.normal());
            self.work.iter_mut().zip(offset).for_each(|(white, offset)| *white = unit * *offset);
            self.affine.displace(from, &mut self.work, to);
            Ok(())
        })?;
        let Tuning { reach, tallies, .. } = self.tuning;
        tallies[0].count(step.accepted);
        if self.adapts {
            let accepted = self.tries.first_try().accepted;
            retune(reach, accepted, ideal_acceptance(size), round_gain(tallies[0]));
        }
        Ok(step)
    }
}
