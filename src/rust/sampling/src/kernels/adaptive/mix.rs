//! How often each move is made, and how long its steps are.
//!
//! Where the fit has too little mass, independence proposals are rejected and a chain would stick.
//! There it makes the local moves more often, and the accept rule allows for that.

use crate::chains::Chains;
use crate::core::{Tally, geometric_mean, ideal_scale, options};
use crate::kernels::fitted::{FittedProposal, Latent};
use crate::space::Noise;

options! {
    "adaptive_mix" {
        /// The share of independence proposals grows by this times their acceptance rate. From a
        /// third accepted they beat any local move, and get the most.
        share_per_acceptance: f64 = 2.5,
        /// The local moves need a tenth of the iterations to stay tuned, and after that only enough
        /// to free a chain that is stuck.
        most_in_warmup: f64 = 0.9,
        most_in_sampling: f64 = 0.97,
        /// Neither local move is ever starved: each covers the other's failures.
        least_pcn: f64 = 0.3,
        most_pcn: f64 = 0.7,
        /// Proposals to the far side of the centre offset the positive correlation that rejections
        /// cause (Adler's 1981 over-relaxation). Squares keep a correlation of its square, so it is
        /// mild.
        overrelaxed: f64 = -0.3,
        /// A chain stays about `exp(excess)` times as long as usual. So the share
        /// `stuck_share * clamp((excess - stuck_from) / stuck_range, 0, 1)` of its independence
        /// proposals become local moves.
        stuck_from: f64 = 1.5,
        stuck_range: f64 = 2.0,
        stuck_share: f64 = 0.75,
        /// Enough rows for a median.
        calibrating_rows: usize = 100,
    }
}

/// The moves, as places among a chain's tallies.
pub const INDEPENDENCE: usize = 0;
pub const PCN: usize = 1;
pub const WALK: usize = 2;

/// What each chain tunes for itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    /// The length of a random-walk step, relative to the ideal one.
    pub walk_scale: f64,
    /// The Crank-Nicolson step, at most 1.
    pub pcn_step: f64,
}

impl Tuning {
    pub const FIRST: Self = Self { walk_scale: 1.0, pcn_step: 0.5 };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mix {
    /// The share of independence proposals at an ordinary point.
    pub independence: f64,
    /// The share of pCN steps among the other moves.
    pub pcn: f64,
    /// The correlation of an independence proposal with where it came from.
    pub correlation: f64,
    /// The median of the log density less the fitted proposal's.
    pub usual_excess: f64,
}

impl Mix {
    /// The first fit is only a guess, so the random walk does most of the work.
    pub const FIRST: Self =
        Self { independence: 0.1, pcn: 0.2, correlation: 0.0, usual_excess: f64::MAX };

    /// The acceptance rate of the last window's independence proposals, as a share of the best that
    /// any noise allows.
    pub fn independence_rate(chains: &Chains) -> f64 {
        let tallies = chains.members.iter().map(|chain| chain.tallies[INDEPENDENCE]);
        Tally::pooled_rate(tallies).max(0.0)
            / chains.mean_noise(Noise::best_acceptance).unwrap_or(1.0)
    }

    /// The mix that suits how the last window's moves fared. The local moves share in proportion
    /// to their squared lengths.
    pub fn suiting(chains: &Chains, tunings: &[Tuning]) -> Self {
        let earned = OPTIONS.share_per_acceptance * Self::independence_rate(chains);
        let independence = (Self::FIRST.independence + earned).min(OPTIONS.most_in_warmup);
        let ratio = |own: &Tuning| own.walk_scale * ideal_scale(chains.size()) / own.pcn_step;
        let walk_over_pcn = geometric_mean(tunings.iter().map(ratio));
        let pcn = (1.0 / (1.0 + walk_over_pcn.powi(2))).clamp(OPTIONS.least_pcn, OPTIONS.most_pcn);
        Self { independence, pcn, ..Self::FIRST }
    }

    /// Makes the most of a good fit, now that the local moves need no more tuning.
    pub fn finalise(&mut self) {
        if self.independence == OPTIONS.most_in_warmup {
            (self.independence, self.correlation) = (OPTIONS.most_in_sampling, OPTIONS.overrelaxed);
        }
    }

    /// Learns what an ordinary point is from rows of a position and its log density.
    pub fn calibrate(&mut self, fit: &FittedProposal, rows: &[&[f64]]) {
        let mut latent = fit.blank_latent();
        let excess = |row: &&[f64]| {
            let (log_density, position) = row.split_last()?;
            fit.evaluate(position, &mut latent);
            Some(log_density - latent.log_density).filter(|excess| excess.is_finite())
        };
        let spaced = rows.iter().step_by(rows.len() / OPTIONS.calibrating_rows + 1);
        let mut excesses: Vec<f64> = spaced.filter_map(excess).collect();
        excesses.sort_unstable_by(f64::total_cmp);
        self.usual_excess = excesses.get(excesses.len() / 2).copied().unwrap_or(f64::MAX);
    }

    /// The chance of an independence proposal from a point with this log density.
    #[inline]
    pub fn independence_from(&self, log_density: f64, latent: &Latent) -> f64 {
        let excess = log_density - latent.log_density - self.usual_excess;
        let stuck = (excess - OPTIONS.stuck_from) / OPTIONS.stuck_range;
        self.independence
            * (1.0 - OPTIONS.stuck_share * if stuck < 1.0 { stuck.max(0.0) } else { 1.0 })
    }
}
