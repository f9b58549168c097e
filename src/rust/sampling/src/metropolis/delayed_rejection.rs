//! Delayed rejection for a normal random walk (Mira 2001; Haario et al. 2006): after a
//! rejection, try again from the same state with a rescaled proposal.
//!
//! Number the state 0 and the tries 1, 2, ... Let `W(a, b)` be the density at point `a` times
//! the density of proposing and rejecting, in order, every point between `a` and `b`. Mira's
//! ratio is `W(b, a) / W(a, b)`. Each `W` extends a shorter one by one factor, so try `k` costs
//! `k` steps, where the recursion as she states it costs `3^k`.

use crate::core::{Halt, Point, Random, Transition, accept, accept_given};
use crate::density::Density;

#[derive(Clone, Debug, PartialEq)]
pub struct DelayedRejection {
    /// For each try, its multiple of the first try's Cholesky factor.
    scales: Vec<f64>,
    /// Each point's offset from the state, in units of the first try's factor.
    offsets: Vec<f64>,
    /// `log W(a, b)` for each point `a` so far, `b` being the next try.
    weights: Vec<f64>,
    proposal: Vec<f64>,
    first: Transition,
    later_tries: u64,
    ratios: u64,
}

impl DelayedRejection {
    pub const DEFAULT_SHRINKAGE: [f64; 3] = [1.0 / 5.0, 1.0 / 4.0, 1.0 / 3.0];

    /// Try `k + 1` has the Cholesky factor of try `k` times entry `k` of `shrinkage`, whose last
    /// entry repeats. One try is plain Metropolis.
    pub fn new(dimension: usize, tries: usize, shrinkage: &[f64]) -> Self {
        let mut scales = vec![1.0];
        for k in 1..tries {
            scales.push(scales[k - 1] * shrinkage.get(k - 1).or(shrinkage.last()).unwrap_or(&1.0));
        }
        Self {
            offsets: vec![0.0; (scales.len() + 1) * dimension],
            weights: vec![0.0; scales.len() + 1],
            proposal: vec![0.0; dimension],
            scales,
            first: Transition { accepted: false, log_ratio: 0.0 },
            later_tries: 0,
            ratios: 0,
        }
    }

    /// The first try of the last iteration, which is what a step size should be tuned on.
    pub fn first_try(&self) -> Transition {
        self.first
    }

    /// How many tries after a first one have had a finite log density.
    pub fn later_tries(&self) -> u64 {
        self.later_tries
    }

    /// How many acceptance ratios have been computed for tries after a first one.
    pub fn ratios(&self) -> u64 {
        self.ratios
    }

    /// One iteration. A NaN density counts as zero.
    ///
    /// `propose(from, scale, offset, to, random)` must fill `offset` with `scale` times standard
    /// normals (or 0 for a parameter that is held), and set `to` to `from + factor * offset`.
    #[inline]
    pub fn step<R: Random>(
        &mut self,
        point: &mut Point,
        target: &mut impl Density,
        random: &mut R,
        mut propose: impl FnMut(&[f64], f64, &mut [f64], &mut [f64], &mut R) -> Result<(), Halt>,
    ) -> Result<Transition, Halt> {
        let size = self.proposal.len();
        self.weights[0] = point.log_density;
        let mut step = self.first;
        for k in 1..=self.scales.len() {
            let offset = &mut self.offsets[k * size..][..size];
            propose(&point.position, self.scales[k - 1], offset, &mut self.proposal, random)?;
            let log_density = target.log_density(&self.proposal)?;
            if k == 1 {
                // Zero density rejects even from a start whose density is zero too.
                let outside = log_density == f64::NEG_INFINITY;
                step.log_ratio =
                    if outside { log_density } else { log_density - point.log_density };
                step.accepted = accept(step.log_ratio, random);
                self.first = step;
                if !step.accepted && self.scales.len() > 1 {
                    self.extend(k, log_density);
                }
            } else {
                step.log_ratio = self.extend(k, log_density);
                // FME's order of draws: a uniform for every finite density, whatever the ratio.
                if log_density.is_finite() {
                    self.later_tries += 1;
                    self.ratios += k as u64;
                    step.accepted = accept_given(step.log_ratio, random.uniform());
                }
            }
            if step.accepted {
                point.move_to(&self.proposal, log_density);
                break;
            }
        }
        Ok(step)
    }

    /// The log ratio of try `k`. Leaves the weights ready for try `k + 1`.
    fn extend(&mut self, k: usize, log_density: f64) -> f64 {
        let size = self.proposal.len();
        let newest = &self.offsets[k * size..][..size];
        self.weights[k] = if log_density.is_finite() { log_density } else { f64::NEG_INFINITY };
        let mut backward = self.weights[k];
        for a in (1..k).rev() {
            let log_proposal = self.log_proposal(newest, a, k - a);
            let forward = self.weights[a];
            self.weights[a] = log_excess(forward, backward) + log_proposal;
            backward = log_excess(backward, forward) + log_proposal;
        }
        let forward = self.weights[0];
        if k < self.scales.len() {
            self.weights[0] = log_excess(forward, backward) + self.log_proposal(newest, 0, k);
        }
        backward - forward
    }

    /// The log density, up to a constant that cancels, of stepping between `offset` and point
    /// `other` on try `stage`.
    #[inline]
    fn log_proposal(&self, offset: &[f64], other: usize, stage: usize) -> f64 {
        let other = &self.offsets[other * offset.len()..];
        let precision = self.scales[stage - 1].recip();
        let squares = offset.iter().zip(other).map(|(a, b)| ((a - b) * precision).powi(2));
        -0.5 * squares.sum::<f64>()
    }
}

/// `log(max(0, exp(from) - exp(to)))`: a weight times its chance of rejection.
#[inline]
fn log_excess(from: f64, to: f64) -> f64 {
    if from > to { from + (-(to - from).exp_m1()).ln() } else { f64::NEG_INFINITY }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::Stream;
    use crate::density::FnDensity;

    /// Mira's recursion as she states it, over (position, density) pairs.
    fn recursive_chance(path: &[(f64, f64)], scales: &[f64]) -> f64 {
        let weight = |path: &[(f64, f64)]| {
            let (start, density) = path[0];
            (1..path.len() - 1).fold(density, |weight, j| {
                let (position, _) = path[j];
                let distance = (position - start) / scales[j - 1];
                let rejected = 1.0 - recursive_chance(&path[..=j], scales);
                weight * (-0.5 * distance * distance).exp() * rejected
            })
        };
        let reversed: Vec<_> = path.iter().rev().copied().collect();
        (weight(&reversed) / weight(path)).min(1.0)
    }

    #[test]
    fn the_ratio_is_that_of_the_recursion() {
        let mut compared = 0;
        for seed in 0..300 {
            let mut random = Stream::new(seed, 0);
            let mut tries = DelayedRejection::new(1, 6, &[0.9, 0.7]);
            let mut path = vec![(0.0, 1.0)];
            for k in 1..=6 {
                let density = (random.uniform() - 0.3).max(0.0);
                tries.offsets[k] = tries.scales[k - 1] * random.normal();
                path.push((tries.offsets[k], density));
                let chance = tries.extend(k, density.ln()).exp().min(1.0);
                assert!((chance - recursive_chance(&path, &tries.scales)).abs() < 1e-9);
                compared += usize::from(k > 3 && chance > 0.0);
                if chance == 1.0 {
                    break;
                }
            }
        }
        assert!(compared > 50);
    }

    #[test]
    fn exact_draws_of_a_half_normal_stay_exact() {
        const DRAWS: usize = 200_000;
        for (depth, outside) in [(1, f64::NEG_INFINITY), (3, f64::NAN), (40, f64::NEG_INFINITY)] {
            let density = |x: &[f64]| if x[0] < 0.0 { outside } else { -0.5 * x[0] * x[0] };
            let mut random = Stream::new(7, depth as u64);
            let mut tries = DelayedRejection::new(1, depth, &[0.4, 0.8]);
            let mut sum = 0.0;
            for _ in 0..DRAWS {
                let position = vec![random.normal().abs()];
                let mut point = Point { log_density: density(&position), position };
                let mut target = FnDensity(density);
                tries
                    .step(
                        &mut point,
                        &mut target,
                        &mut random,
                        |from, scale, offset, to, random| {
                            offset[0] = scale * random.normal();
                            to[0] = from[0] + 4.0 * offset[0];
                            Ok(())
                        },
                    )
                    .unwrap();
                sum += point.position[0];
            }
            let mean = (2.0 / std::f64::consts::PI).sqrt();
            let error = ((1.0 - mean * mean) / DRAWS as f64).sqrt();
            assert!((sum / DRAWS as f64 - mean).abs() < 4.5 * error, "{depth} tries");
        }
    }
}
