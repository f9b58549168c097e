//! Random-walk Metropolis, tuned by the robust adaptive rule of Vihola (2012).

use crate::adapt::{Goal, Kernel, Settings, as_factor};
use crate::chains::{Chains, Chunk};
use crate::core::{
    Halt, Point, Random, Step, Tally, Transition, dot, ideal_acceptance, options, stored,
};
use crate::density::Density;
use crate::metropolis::{ProposalScale, RandomWalk};

options! {
    "random_walk" {
        /// Vihola's choice for the decay of the gain.
        decay: f64 = -2.0 / 3.0,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct RobustWalk {
    pub adapts: bool,
}

stored! { StoredWalk for RobustWalk { "adapts" => adapts: bool } }

impl Kernel for RobustWalk {
    /// A standard deviation for each parameter, or a lower Cholesky factor, column after column.
    type Tuning = Vec<f64>;
    type Stored = StoredWalk;
    type StoredTuning = Vec<f64>;

    fn new(settings: &Settings) -> Self {
        Self { adapts: settings.flag("adapt") }
    }

    fn scaled_jointly(&self, size: usize) -> Option<usize> {
        self.adapts.then_some(size)
    }

    fn begin(&mut self, chains: &Chains, scale: &[f64]) -> Vec<f64> {
        if self.adapts { as_factor(scale, chains.size()) } else { scale.to_vec() }
    }

    fn goal(&self, chains: &Chains) -> Goal {
        let ess = if self.adapts { Goal::covariance_ess(chains.size()) } else { Goal::least_ess() };
        Goal::alone(ess, chains)
    }

    fn advance(
        &self,
        scale: &mut Vec<f64>,
        tallies: &mut [Tally],
        chunk: Chunk,
    ) -> Result<(), Halt> {
        let size = chunk.point.position.len();
        let walk = RandomWalk::new(if self.adapts || scale.len() > size {
            ProposalScale::from_columns(size, scale)
        } else {
            ProposalScale::Deviations(scale.clone())
        });
        let age = chunk.age().filter(|_| self.adapts);
        chunk.run(Robust {
            walk,
            factor: scale,
            tally: &mut tallies[0],
            age,
            work: vec![0.0; size],
        })
    }

    fn is_sound(&self, scale: &Vec<f64>, size: usize) -> bool {
        scale.len() == size * size || (scale.len() == size && !self.adapts)
    }
}

struct Robust<'a> {
    walk: RandomWalk,
    factor: &'a mut [f64],
    tally: &'a mut Tally,
    /// While it adapts: how many steps have been tuned on.
    age: Option<u64>,
    work: Vec<f64>,
}

impl Robust<'_> {
    /// The chance of acceptance is rounded to one part in this, so that the density's last digits
    /// do not matter.
    const CHANCES: f64 = 16.0;

    /// Vihola's equation 1: `S S'` becomes `S (I + change * z z' / |z|^2) S'`.
    fn adapt(&mut self, age: u64, log_ratio: f64, best_acceptance: f64) {
        let size = self.work.len();
        let chance = (log_ratio.min(0.0).exp() * Self::CHANCES).round() / Self::CHANCES;
        let gain = (size as f64 * (age as f64).powf(OPTIONS.decay)).min(1.0);
        let change = gain * (chance - ideal_acceptance(size) * best_acceptance);
        chunk_along(self.factor, self.walk.normals(), change, &mut self.work);
        if let ProposalScale::Factor(in_use) = &mut self.walk.scale {
            in_use.copy_from_slice(self.factor);
        }
    }
}

/// Multiplies the lower triangular `factor` by the Cholesky factor of `I + change * z z' / |z|^2`,
/// which has a closed form (Gill, Golub, Murray and Saunders 1974). It exists for any `change`
/// above -1, however ill-conditioned `factor` is.
fn chunk_along(factor: &mut [f64], z: &[f64], change: f64, tail: &mut [f64]) {
    let rate = change / dot(z, z);
    let mut after = 1.0 + change;
    tail.fill(0.0);
    for (j, column) in factor.chunks_exact_mut(z.len()).enumerate().rev() {
        let before = after - rate * z[j] * z[j];
        let own = (after / before).sqrt();
        let shared = rate * z[j] / (before * own);
        for (entry, tail) in column[j..].iter_mut().zip(&mut tail[j..]) {
            (*entry, *tail) = (own * *entry + shared * *tail, *tail + z[j] * *entry);
        }
        after = before;
    }
}

impl<T: Density> Step<T> for Robust<'_> {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let step = self.walk.step(point, target, random)?;
        self.tally.count(step.accepted);
        if let Some(age) = self.age {
            self.age = Some(age + 1);
            self.adapt(age + 1, step.log_ratio, target.best_acceptance());
        }
        Ok(step)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix3, Vector3};
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::core::seeded::seeded())]

        #[test]
        fn the_update_is_viholas(z in prop::array::uniform3(0.1..3.0_f64), change in -0.5..0.8) {
            let old = Matrix3::new(2.0, 0.0, 0.0, -1.0, 0.5, 0.0, 0.3, 4.0, 1.0);
            let mut new = old;
            chunk_along(new.as_mut_slice(), &z, change, &mut [0.0; 3]);
            let z = Vector3::from(z).normalize();
            let wanted = old * (Matrix3::identity() + z * z.transpose() * change) * old.transpose();
            prop_assert!((new - wanted.cholesky().unwrap().l()).norm() < 1e-10);
        }
    }
}
