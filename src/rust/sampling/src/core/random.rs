//! Sources of random numbers.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Gamma, Open01, StandardNormal};
use serde::{Deserialize, Serialize};

pub trait Random {
    /// Uniform on the open interval (0, 1).
    fn uniform(&mut self) -> f64;
    fn normal(&mut self) -> f64;
    /// NaN if `shape` or `scale` is not valid.
    fn gamma(&mut self, shape: f64, scale: f64) -> f64;

    /// An index, with a chance in proportion to its weight.
    #[inline]
    fn choose(&mut self, mut weights: impl Iterator<Item = f64> + Clone) -> usize {
        let mut left = self.uniform() * weights.clone().sum::<f64>();
        let is_chosen = |weight| {
            left -= weight;
            left <= 0.0
        };
        weights.position(is_chosen).unwrap_or(0)
    }
}

/// One chain's own generator, so that its draws do not depend on where it runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Stream {
    generator: Xoshiro256PlusPlus,
}

impl Stream {
    pub fn new(seed: u64, index: u64) -> Self {
        // Scrambled first, so that (seed, index) and (seed + 1, index - 1) are unrelated.
        let base = Xoshiro256PlusPlus::seed_from_u64(seed).next_u64();
        Self { generator: Xoshiro256PlusPlus::seed_from_u64(base ^ index) }
    }
}

impl Random for Stream {
    #[inline]
    fn uniform(&mut self) -> f64 {
        self.generator.sample(Open01)
    }

    #[inline]
    fn normal(&mut self) -> f64 {
        self.generator.sample(StandardNormal)
    }

    #[inline]
    fn gamma(&mut self, shape: f64, scale: f64) -> f64 {
        Gamma::new(shape, scale).map_or(f64::NAN, |gamma| self.generator.sample(gamma))
    }
}
