//! Refits the proposal to a pool of warm-up draws, with a mode for each cluster of them.

use super::fit_mode::fit_mode;
use super::proposal::{FittedProposal, Mode};
use crate::approx::{Affine, Clusters, Cut, MassEstimate, ess_by_jumps};
use crate::core::Moments;

/// What a pool of warm-up draws offers.
pub struct Evidence<'a> {
    /// Each a position and then its log density, chain after chain.
    pub rows: &'a [&'a [f64]],
    /// The effective size of a typical parameter.
    pub ess: f64,
    /// The effective size for how parameters depend on each other, which a slow chain learns
    /// sooner than where they lie.
    pub local_ess: f64,
    /// How long the tuned random-walk step is, relative to the ideal for the old covariance.
    pub walk_scale: f64,
    pub may_split: bool,
    pub is_last: bool,
    /// For each parameter, whether a bound was mapped away. `None` forbids all but a linear map.
    pub mapped: Option<Vec<bool>>,
}

impl FittedProposal {
    /// Every proposal is evaluated under every mode.
    const MOST_MODES: usize = 6;
    /// Even a small mode is proposed often enough to be weighed.
    const LEAST_WEIGHT: f64 = 0.03;
    /// Above this many parameters, fitting a transport costs more than it gives.
    const MOST_TRANSPORTED: usize = 60;
    /// The effective draws for each parameter that make a mode well known.
    const PLENTY: f64 = 10.0;
    /// By then windows are some 15 times as long as at first, and waiting longer would not help.
    const MOST_WINDOWS_APART: u32 = 12;
    /// A covariance needs so many rows for each parameter, and so many more.
    const FEWEST_ROWS: (usize, usize) = (4, 10);

    /// A mode with under one in so many rows keeps its old fit, which rested on more.
    const SMALLEST_REFITTED: usize = 10;
    /// Modes are apart beyond a typical draw's distance, `sqrt(d)`, plus this many deviations.
    const APART: f64 = 3.0;

    /// The degrees of freedom of the t that assigns a row to its nearest mode.
    const ASSIGNING_FREEDOM: usize = 3;

    /// With fewer effective draws for each parameter, only a mean and a covariance are fitted.
    const FEWEST_FOR_TAILS: f64 = 3.0;

    /// Leaves the proposal as it is if the draws give no usable covariance.
    pub fn refit(&mut self, evidence: &Evidence) {
        let size = self.spread().dimension();
        let fewest = (Self::FEWEST_ROWS.0 * size + Self::FEWEST_ROWS.1)
            .max(Clusters::fewest_among(evidence.rows.len()));
        let (rows, seldom) = self.share_out(evidence.rows, fewest);
        let most = if evidence.may_split || self.modes.len() > 1 { Self::MOST_MODES } else { 1 };
        let clusters = Clusters::new(rows, most, |rows| Cut::at_gap(rows, fewest)).rows;
        let fitted =
            clusters.iter().map(|rows| self.fit_cluster(rows, evidence, clusters.len() == 1));
        let Some(mut modes) = fitted.collect::<Option<Vec<Mode>>>() else { return };
        let is_known = |mode: &Mode| mode.ess >= Self::PLENTY * size as f64;
        let are_known = modes.iter().all(is_known);

        // A mode that was once found stays on offer, unless it was only on a chain's way in.
        let near = (Self::APART + (size as f64).sqrt()).powi(2);
        let negligible = modes.iter().map(|mode| mode.log_mass).fold(f64::MIN, f64::max)
            - MassEstimate::FromDraws.negligible_gap(size);
        for (old, share) in seldom {
            let is_apart = modes.iter().all(|mode| mode.plain.distance(&old.plain.centre) > near);
            if is_apart && old.log_mass > negligible && modes.len() < Self::MOST_MODES {
                modes.push(old.reweighted(share.max(Self::LEAST_WEIGHT)));
            }
        }
        modes.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        // Once chains jump between modes, a small one is seldom visited. So they first stay
        // apart, until each has been learnt.
        self.windows_apart = if modes.len() > 1 { self.windows_apart.saturating_add(1) } else { 0 };
        let is_waiting = self.windows_apart == 1 || self.keeps_apart;
        self.keeps_apart = is_waiting
            && !are_known
            && !evidence.is_last
            && (1..Self::MOST_WINDOWS_APART).contains(&self.windows_apart);
        self.modes = modes;
    }

    fn nearest(&self, position: &[f64]) -> usize {
        let power = 0.5 * (Self::ASSIGNING_FREEDOM + position.len()) as f64;
        let fit =
            |mode: &Mode| -mode.plain.log_volume() - power * mode.plain.distance(position).ln_1p();
        self.modes
            .iter()
            .map(fit)
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(0, |best| best.0)
    }

    /// The rows of the modes that have enough to be fitted afresh, and the other modes with
    /// their shares of the rows.
    fn share_out<'a>(
        &self,
        rows: &[&'a [f64]],
        fewest: usize,
    ) -> (Vec<&'a [f64]>, Vec<(&Mode, f64)>) {
        if self.modes.len() == 1 {
            return (rows.to_vec(), Vec::new());
        }
        let homes: Vec<usize> =
            rows.iter().map(|row| self.nearest(&row[..row.len() - 1])).collect();
        let mut counts = vec![0; self.modes.len()];
        homes.iter().for_each(|&home| counts[home] += 1);
        let enough = if self.keeps_apart {
            fewest
        } else {
            fewest.max(rows.len() / Self::SMALLEST_REFITTED)
        };
        let kept = rows.iter().zip(&homes).filter(|(_, home)| counts[**home] >= enough);
        let seldom = self.modes.iter().zip(&counts).filter(|(_, count)| **count < enough);
        let with_share = |(mode, count): (_, &usize)| (mode, *count as f64 / rows.len() as f64);
        (kept.map(|pair| *pair.0).collect(), seldom.map(with_share).collect())
    }

    fn fit_cluster(&self, rows: &[&[f64]], evidence: &Evidence, is_whole: bool) -> Option<Mode> {
        let size = rows.first()?.len() - 1;
        let positions: Vec<&[f64]> = rows.iter().map(|row| &row[..size]).collect();
        let mut moments = Moments::new(size);
        positions.iter().for_each(|position| moments.add(position));
        let mut covariance = moments.covariance();
        let share = rows.len() as f64 / evidence.rows.len() as f64;
        let mut ess = evidence.ess * share;
        if !is_whole {
            ess = ess.max((0..size).map(|j| ess_by_jumps(rows, j)).sum::<f64>() / size as f64);
        }
        let plenty = ess / size as f64;
        if plenty < Self::PLENTY {
            // Few draws span few directions, and the old covariance must fill in the rest.
            let shrinkage = 1.0 / (1.0 + 2.0 * plenty + plenty.powi(3));
            let old = self.modes[self.nearest(moments.mean())].plain.covariance();
            covariance = covariance * (1.0 - shrinkage)
                + old * (shrinkage * evidence.walk_scale.min(1.0).powi(2));
        }
        let affine = Affine::new(moments.mean(), &covariance, (0..size).collect())?;
        let log_mass =
            affine.log_volume() + rows.iter().map(|row| row[size]).sum::<f64>() / rows.len() as f64;
        let (weight, local_ess) =
            (share.max(Self::LEAST_WEIGHT), ess.max(evidence.local_ess * share));
        let mode = if local_ess < Self::FEWEST_FOR_TAILS * size as f64 {
            Mode::plain(weight, affine)
        } else {
            let mapped = evidence.mapped.as_deref().filter(|_| size <= Self::MOST_TRANSPORTED);
            fit_mode(weight, affine, &positions, local_ess, mapped)
        };
        Some(Mode { ess, log_mass, ..mode })
    }
}
