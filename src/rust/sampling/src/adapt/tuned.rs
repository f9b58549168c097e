//! A kernel together with its chains' tunings, behind an interface that hides their types.

use serde::{Deserialize, Serialize};

use super::contract::{Kernel, LearntShape, Traits};
use crate::adapt::{Goal, NextWindow, Update};
use crate::chains::{Budget, Chains, Job};
use crate::core::{Mirror, Tally};
use crate::space::Space;

#[derive(Clone, Debug)]
pub struct Tuned<K: Kernel> {
    pub shared: K,
    /// One for each chain, or none while their scales are being searched for.
    pub tunings: Vec<K::Tuning>,
}

/// [`Kernel`], for all chains at once.
pub trait Erased {
    fn traits(&self) -> Traits;
    fn warmup_report(&self, space: &Space) -> usize;
    fn tallies(&self, size: usize) -> usize;
    fn acceptance(&self, tallies: &[Tally]) -> Vec<f64>;
    fn counts(&self, tallies: &[Tally]) -> Vec<(&'static str, f64)>;
    fn budget(&self, size: usize) -> Budget;
    fn scaled_jointly(&self, size: usize) -> Option<usize>;
    fn begin(&mut self, chains: &Chains, scale: &[f64]);
    fn goal(&self, chains: &Chains) -> Goal;
    fn is_hasty(&self, chains: &Chains, restarts: u32) -> bool;
    fn update(&mut self, update: &mut Update) -> NextWindow;
    fn restart(&mut self, update: &mut Update);
    fn shape(&self) -> Option<LearntShape>;
    fn freeze(&mut self);
    /// The work of taking each chain to iteration `end`.
    fn jobs<'a>(&'a mut self, chains: &'a mut Chains, end: u64) -> Vec<Job<'a>>;
    /// Whether it has `count` tunings, which fit `space`.
    fn is_sound(&self, count: usize, space: &Space) -> bool;
}

impl<K: Kernel> Tuned<K> {
    /// How many coordinates the kernel moves.
    fn moved(space: &Space) -> usize {
        if K::TRAITS.moves_integers { space.dimension() } else { space.continuous() }
    }
}

impl<K: Kernel> Erased for Tuned<K> {
    fn traits(&self) -> Traits {
        K::TRAITS
    }

    fn warmup_report(&self, space: &Space) -> usize {
        self.shared.warmup_report(Self::moved(space))
    }

    fn tallies(&self, size: usize) -> usize {
        self.shared.tallies(size)
    }

    fn acceptance(&self, tallies: &[Tally]) -> Vec<f64> {
        self.shared.acceptance(tallies)
    }

    fn counts(&self, tallies: &[Tally]) -> Vec<(&'static str, f64)> {
        self.shared.counts(tallies)
    }

    fn budget(&self, size: usize) -> Budget {
        self.shared.budget(size)
    }

    fn scaled_jointly(&self, size: usize) -> Option<usize> {
        self.shared.scaled_jointly(size)
    }

    fn begin(&mut self, chains: &Chains, scale: &[f64]) {
        self.tunings = vec![self.shared.begin(chains, scale); chains.members.len()];
    }

    fn goal(&self, chains: &Chains) -> Goal {
        self.shared.goal(chains)
    }

    fn is_hasty(&self, chains: &Chains, restarts: u32) -> bool {
        self.shared.is_hasty(chains, restarts)
    }

    fn update(&mut self, update: &mut Update) -> NextWindow {
        self.shared.update(&mut self.tunings, update)
    }

    fn restart(&mut self, update: &mut Update) {
        self.shared.restart(&mut self.tunings, update);
    }

    fn shape(&self) -> Option<LearntShape> {
        self.shared.shape()
    }

    fn freeze(&mut self) {
        self.shared.freeze(&mut self.tunings);
    }

    fn jobs<'a>(&'a mut self, chains: &'a mut Chains, end: u64) -> Vec<Job<'a>> {
        let shared = &self.shared;
        chains.jobs(end, &mut self.tunings, |tuning, tallies, chunk| {
            shared.advance(tuning, tallies, chunk)
        })
    }

    fn is_sound(&self, count: usize, space: &Space) -> bool {
        let size = Self::moved(space);
        self.tunings.len() == count
            && self.tunings.iter().all(|own| self.shared.is_sound(own, size))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct StoredTuned<K: Kernel> {
    pub shared: K::Stored,
    tunings: Vec<K::StoredTuning>,
}

impl<K: Kernel> Mirror<Tuned<K>> for StoredTuned<K> {
    fn of(tuned: &Tuned<K>) -> Self {
        Self { shared: Mirror::of(&tuned.shared), tunings: Mirror::of(&tuned.tunings) }
    }

    fn restore(self) -> Tuned<K> {
        Tuned { shared: self.shared.restore(), tunings: self.tunings.restore() }
    }
}
