//! Sweeps that move one parameter at a time.

use crate::adapt::{Goal, Kernel, Settings, Traits, move_one, retune};
use crate::chains::{Budget, Chains, Chunk};
use crate::core::{
    Halt, Point, Random, Step, Tally, Transition, ideal_acceptance, options, stored,
};
use crate::density::Density;

options! {
    "componentwise" {
        /// After `n` sweeps the gain is `(1 + n / gain_delay)^-gain_decay`, which is within Robbins
        /// and Monro's conditions.
        gain_delay: f64 = 8.0,
        gain_decay: f64 = 0.9,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Componentwise {
    pub uniform: bool,
    pub adapts: bool,
}

stored! {
    StoredComponentwise for Componentwise { "uniform" => uniform: bool, "adapts" => adapts: bool }
}

impl Kernel for Componentwise {
    /// A step for each parameter: a standard deviation, or a uniform's half-width.
    type Tuning = Vec<f64>;
    type Stored = StoredComponentwise;
    type StoredTuning = Vec<f64>;

    const TRAITS: Traits =
        Traits { moves_singly: true, most_parameters: None, ..Traits::METROPOLIS };

    fn new(settings: &Settings) -> Self {
        Self { uniform: settings.flag("uniform"), adapts: settings.flag("adapt") }
    }

    fn tallies(&self, size: usize) -> usize {
        size
    }

    fn acceptance(&self, tallies: &[Tally]) -> Vec<f64> {
        tallies.iter().map(|tally| tally.rate()).collect()
    }

    /// A sweep costs `size` evaluations, but also goes further than one joint step.
    fn budget(&self, size: usize) -> Budget {
        Budget { cost: (size as f64).sqrt(), ..Budget::of_random_walk(size) }
    }

    fn scaled_jointly(&self, _: usize) -> Option<usize> {
        self.adapts.then_some(1)
    }

    fn begin(&mut self, _: &Chains, scale: &[f64]) -> Vec<f64> {
        scale.to_vec()
    }

    fn goal(&self, chains: &Chains) -> Goal {
        Goal::alone(Goal::least_ess(), chains)
    }

    fn advance(
        &self,
        steps: &mut Vec<f64>,
        tallies: &mut [Tally],
        chunk: Chunk,
    ) -> Result<(), Halt> {
        let age = chunk.age().filter(|_| self.adapts);
        chunk.run(Sweep { steps, tallies, uniform: self.uniform, age })
    }

    fn is_sound(&self, steps: &Vec<f64>, size: usize) -> bool {
        steps.len() == size
    }
}

struct Sweep<'a> {
    steps: &'a mut [f64],
    tallies: &'a mut [Tally],
    uniform: bool,
    /// While it adapts: how many sweeps have been tuned on.
    age: Option<u64>,
}

impl<T: Density> Step<T> for Sweep<'_> {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let gain = self.age.as_mut().map(|age| {
            *age += 1;
            (OPTIONS.gain_delay / (*age as f64 + OPTIONS.gain_delay)).powf(OPTIONS.gain_decay)
        });
        let mut sweep = Transition { accepted: false, log_ratio: 0.0 };
        for (j, (size, tally)) in self.steps.iter_mut().zip(&mut *self.tallies).enumerate() {
            let unit = if self.uniform { 2.0 * random.uniform() - 1.0 } else { random.normal() };
            let step = move_one(point, (j, *size * unit), target, random)?;
            tally.count(step.accepted);
            if let Some(gain) = gain {
                retune(size, step.accepted, ideal_acceptance(1) * target.best_acceptance(), gain);
            }
            sweep = Transition { accepted: sweep.accepted || step.accepted, ..step };
        }
        Ok(sweep)
    }
}
