//! One proposal, fitted to the warm-up draws of all chains.

use super::fitted::{Evidence, FittedProposal};
use crate::adapt::{Update, as_factor};
use crate::chains::{Chains, Mixing};
use crate::core::{geometric_mean, ideal_scale, options};

options! {
    "pooled_fit" {
        /// Learning how `d` parameters depend on each other takes about `d * (d + local_moves)`
        /// accepted moves for each effective draw.
        local_moves: usize = 8,
        /// However many moves were accepted, this many rows are worth at most one draw.
        local_rows: f64 = 4.0,
        /// A step much longer than the ideal one was making up for a fault of the old fit.
        longest_walk: f64 = 2.0,
    }
}

/// What a fit may do beyond a mean and a covariance.
#[derive(Clone, Copy)]
pub struct Flexibility {
    pub may_split: bool,
    pub may_transform: bool,
}

impl Flexibility {
    pub const LINEAR: Self = Self { may_split: false, may_transform: false };
}

/// Centred among the chains, with the spread for which `scale` is the ideal step.
pub fn first_fit(chains: &Chains, scale: &[f64]) -> FittedProposal {
    let (size, members) = (chains.size(), &chains.members);
    let total = |j: usize| members.iter().map(|chain| chain.point.position[j]).sum::<f64>();
    let centre = (0..size).map(|j| total(j) / members.len() as f64).collect();
    let factor = as_factor(scale, size).into_iter().map(|entry| entry / ideal_scale(size));
    FittedProposal::around(centre, factor.collect())
}

/// Fits `proposal` to the pool, and adjusts each chain's random-walk scale to it.
pub fn refit(
    proposal: &mut FittedProposal,
    walk_scales: Vec<&mut f64>,
    update: &Update,
    mixing: &Mixing,
    flexibility: Flexibility,
) {
    let (chains, size, rows) = (&*update.chains, update.chains.size(), update.rows());
    let walk_scale = geometric_mean(walk_scales.iter().map(|scale| **scale));
    let moves: u64 = chains.tallies().iter().map(|tally| tally.accepted).sum();
    proposal.refit(&Evidence {
        rows: &rows,
        ess: mixing.typical_ess,
        local_ess: (moves as f64 / (size * (size + OPTIONS.local_moves)) as f64)
            .min(rows.len() as f64 / OPTIONS.local_rows),
        walk_scale,
        may_split: flexibility.may_split,
        is_last: update.is_last(),
        mapped: flexibility
            .may_transform
            .then(|| (0..size).map(|j| chains.space.is_mapped(j)).collect()),
    });
    // The new covariance has taken up much of what the step had to make up for.
    for scale in walk_scales {
        *scale = (*scale / walk_scale.sqrt()).min(OPTIONS.longest_walk);
    }
}
