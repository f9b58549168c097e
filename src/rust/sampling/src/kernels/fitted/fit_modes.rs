//! Refits the proposal to a pool of warm-up draws, with a mode for each cluster of them.

use super::fit_mode::fit_mode;
use super::proposal::{FittedProposal, Mode};
use crate::approx::{Affine, Clusters, Cut, Gaussian, MassEstimate, ess_by_jumps};
use crate::core::{Moments, options};

options! {
    "fitted_modes" {
        /// Every proposal is evaluated under every mode.
        most_modes: usize = 6,
        /// Even a small mode is proposed often enough to be weighed.
        least_weight: f64 = 0.03,
        /// Above this many parameters, fitting a transport costs more than it gives.
        most_transported: usize = 60,
        /// The effective draws for each parameter that make a mode well known.
        plenty: f64 = 10.0,
        /// By then windows are some 15 times as long as at first, and waiting longer would not
        /// help.
        most_windows_apart: u32 = 12,
        /// A covariance needs `rows_per_parameter * d + spare_rows` rows.
        rows_per_parameter: usize = 4,
        spare_rows: usize = 10,
        /// A mode with under one in so many rows keeps its old fit, which rested on more.
        smallest_refitted: usize = 10,
        /// Modes are apart beyond `sqrt(d) + apart` standard deviations.
        apart: f64 = 3.0,
        /// With fewer effective draws for each parameter, only a mean and a covariance are fitted.
        fewest_for_tails: f64 = 3.0,
    }
}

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
    /// Leaves the proposal as it is if the draws give no usable covariance.
    pub fn refit(&mut self, evidence: &Evidence) {
        let size = self.spread().dimension();
        let fewest = (OPTIONS.rows_per_parameter * size + OPTIONS.spare_rows)
            .max(Clusters::fewest_among(evidence.rows.len()));
        let (rows, seldom) = self.share_out(evidence.rows, fewest);
        let most = if evidence.may_split || self.modes.len() > 1 { OPTIONS.most_modes } else { 1 };
        let clusters = Clusters::new(rows, most, |rows| Cut::at_gap(rows, fewest)).rows;
        let fitted =
            clusters.iter().map(|rows| self.fit_cluster(rows, evidence, clusters.len() == 1));
        let Some(mut modes) = fitted.collect::<Option<Vec<Mode>>>() else { return };
        let is_known = |mode: &Mode| mode.ess >= OPTIONS.plenty * size as f64;
        let are_known = modes.iter().all(is_known);

        // A mode that was once found stays on offer, unless it was only on a chain's way in.
        let near = (OPTIONS.apart + (size as f64).sqrt()).powi(2);
        let negligible = modes.iter().map(|mode| mode.log_mass).fold(f64::MIN, f64::max)
            - MassEstimate::FromDraws.negligible_gap(size);
        for (old, share) in seldom {
            let is_apart = modes.iter().all(|mode| mode.plain.distance(&old.plain.centre) > near);
            if is_apart && old.log_mass > negligible && modes.len() < OPTIONS.most_modes {
                modes.push(old.reweighted(share.max(OPTIONS.least_weight)));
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
            && (1..OPTIONS.most_windows_apart).contains(&self.windows_apart);
        self.modes = modes;
    }

    fn nearest(&self, position: &[f64]) -> usize {
        let fit = |mode: &Mode| {
            Gaussian::assignment_score(mode.plain.distance(position), position.len())
                - mode.plain.log_volume()
        };
        self.modes
            .iter()
            .map(fit)
            .enumerate()
            .max_by(|(_, a), (_, b)| a.total_cmp(b))
            .map_or(0, |(best, _)| best)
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
            fewest.max(rows.len() / OPTIONS.smallest_refitted)
        };
        let kept = rows.iter().zip(&homes).filter(|(_, home)| counts[**home] >= enough);
        let seldom = self.modes.iter().zip(&counts).filter(|(_, count)| **count < enough);
        let with_share = |(mode, count): (_, &usize)| (mode, *count as f64 / rows.len() as f64);
        (kept.map(|(row, _)| *row).collect(), seldom.map(with_share).collect())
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
        if plenty < OPTIONS.plenty {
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
            (share.max(OPTIONS.least_weight), ess.max(evidence.local_ess * share));
        let mode = if local_ess < OPTIONS.fewest_for_tails * size as f64 {
            Mode::plain(weight, affine)
        } else {
            let mapped = evidence.mapped.as_deref().filter(|_| size <= OPTIONS.most_transported);
            fit_mode(weight, affine, &positions, local_ess, mapped)
        };
        Some(Mode { ess, log_mass, ..mode })
    }
}
