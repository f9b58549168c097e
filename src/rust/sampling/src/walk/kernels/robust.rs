//! Random-walk Metropolis, tuned by the robust adaptive rule of Vihola (2012).

use super::{Tuning, ideal_acceptance};
use crate::diagnostics::dot;
use crate::{Halt, Kernel, Point, ProposalScale, Random, RandomWalk, Step, Target};

pub struct Robust<'a> {
    walk: RandomWalk,
    tuning: &'a mut Tuning,
    /// While it adapts: how many steps have been tuned on.
    age: Option<u64>,
    work: Vec<f64>,
}

impl<'a> Robust<'a> {
    pub fn new(tuning: &'a mut Tuning, age: Option<u64>) -> Self {
        let scale = match tuning.factor.as_slice() {
            [] => ProposalScale::Deviations(tuning.steps.clone()),
            factor => ProposalScale::from_columns(tuning.steps.len(), factor),
        };
        Self { walk: RandomWalk::new(scale), work: tuning.steps.clone(), tuning, age }
    }

    /// Vihola's equation 1: `S S'` becomes `S (I + change * z z' / |z|^2) S'`.
    fn adapt(&mut self, age: u64, log_ratio: f64) {
        let size = self.work.len();
        // Rounded, so that the density's last digits do not matter.
        let chance = (log_ratio.min(0.0).exp() * 16.0).round() / 16.0;
        let gain = (size as f64 * (age as f64).powf(-2.0 / 3.0)).min(1.0);
        let change = gain * (chance - ideal_acceptance(size));
        let factor = &mut self.tuning.factor;
        stretch_along(factor, self.walk.normals(), change, &mut self.work);
        if let ProposalScale::Factor(in_use) = &mut self.walk.scale {
            in_use.copy_from_slice(factor);
        }
    }
}

/// Multiplies the lower triangular `factor` by the Cholesky factor of `I + change * z z' / |z|^2`,
/// which has a closed form (Gill, Golub, Murray and Saunders 1974). It exists for any `change`
/// above -1, however ill-conditioned `factor` is.
fn stretch_along(factor: &mut [f64], z: &[f64], change: f64, tail: &mut [f64]) {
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

impl<T: Target> Kernel<T> for Robust<'_> {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Step, Halt> {
        let step = self.walk.step(point, target, random)?;
        self.tuning.tallies[0].count(step.accepted);
        if let Some(age) = self.age {
            self.age = Some(age + 1);
            self.adapt(age + 1, step.log_ratio);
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
        #[test]
        fn the_update_is_viholas(z in prop::array::uniform3(0.1..3.0_f64), change in -0.5..0.8) {
            let old = Matrix3::new(2.0, 0.0, 0.0, -1.0, 0.5, 0.0, 0.3, 4.0, 1.0);
            let mut new = old;
            stretch_along(new.as_mut_slice(), &z, change, &mut [0.0; 3]);
            let z = Vector3::from(z).normalize();
            let wanted = old * (Matrix3::identity() + z * z.transpose() * change) * old.transpose();
            prop_assert!((new - wanted.cholesky().unwrap().l()).norm() < 1e-10);
        }
    }
}
