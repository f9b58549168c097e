//! Refits the reference to a window of warm-up draws, with a part for each cluster of them.

use super::fit_bends::fit_mode;
use super::{Affine, Mode, Reference};
use crate::Moments;

/// What a window of warm-up draws offers.
pub struct Evidence<'a> {
    /// Positions, chain after chain.
    pub rows: Vec<&'a [f64]>,
    /// The effective size of a typical parameter.
    pub ess: f64,
    /// How long the tuned random-walk step is, relative to the ideal for the old covariance.
    pub reach: f64,
    pub may_split: bool,
    pub may_bend: bool,
}

impl Reference {
    const MOST_MODES: usize = 6;
    const LEAST_WEIGHT: f64 = 0.03;
    /// Above this many parameters, looking for bends costs more than they give.
    const MOST_BENT: usize = 60;

    /// Leaves the reference as it is if the draws give no usable covariance.
    pub fn refit(&mut self, evidence: &Evidence) {
        let size = self.affine().dimension();
        let fewest = (4 * size + 10).max(evidence.rows.len() / 50);
        let (rows, seldom) = self.share_out(&evidence.rows, fewest);
        let mut clusters = vec![rows];
        while (evidence.may_split || self.modes.len() > 1) && clusters.len() < Self::MOST_MODES {
            let cut = |(k, rows): (usize, &Vec<&[f64]>)| Some((k, find_gap(rows, fewest)?));
            let Some((k, (j, middle))) = clusters.iter().enumerate().find_map(cut) else { break };
            let (low, high) = clusters[k].iter().partition(|row| row[j] < middle);
            clusters[k] = low;
            clusters.push(high);
        }
        let is_whole = clusters.len() == 1;
        let fitted = clusters.iter().map(|rows| self.fit_cluster(rows, evidence, is_whole));
        let Some(mut modes) = fitted.collect::<Option<Vec<Mode>>>() else { return };
        // A mode that was once found stays on offer, so that its small mass is not lost.
        let near = (3.0 + (size as f64).sqrt()).powi(2);
        for old in seldom {
            let is_apart =
                modes.iter().all(|mode| mode.affine.distance(old.affine.centre()) > near);
            if is_apart && modes.len() < Self::MOST_MODES {
                modes.push(Mode::plain(Self::LEAST_WEIGHT, old.affine.clone()));
            }
        }
        modes.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        self.modes = modes;
    }

    fn nearest(&self, position: &[f64]) -> usize {
        let fit =
            |k: usize| self.modes[k].guard.log_density(self.modes[k].affine.distance(position));
        let fits = (0..self.modes.len()).map(|k| (k, fit(k)));
        fits.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
    }

    /// The rows of the modes that have at least `fewest`, and the other modes.
    fn share_out<'a>(&self, rows: &[&'a [f64]], fewest: usize) -> (Vec<&'a [f64]>, Vec<&Mode>) {
        if self.modes.len() == 1 {
            return (rows.to_vec(), Vec::new());
        }
        let homes: Vec<usize> = rows.iter().map(|row| self.nearest(row)).collect();
        let mut counts = vec![0; self.modes.len()];
        homes.iter().for_each(|&home| counts[home] += 1);
        let kept = rows.iter().zip(&homes).filter(|(_, home)| counts[**home] >= fewest);
        let seldom = self.modes.iter().zip(&counts).filter(|(_, count)| **count < fewest);
        (kept.map(|pair| *pair.0).collect(), seldom.map(|pair| pair.0).collect())
    }

    fn fit_cluster(&self, rows: &[&[f64]], evidence: &Evidence, is_whole: bool) -> Option<Mode> {
        let size = rows.first()?.len();
        let share = rows.len() as f64 / evidence.rows.len() as f64;
        let mut ess = evidence.ess * share;
        if !is_whole {
            // Chains in different modes have no effective size together: count their moves.
            ess = ess.max(rows.chunk_by(|a, b| a == b).count() as f64 / (2 * size + 2) as f64);
        }
        let mut moments = Moments::new(size);
        rows.iter().for_each(|row| moments.add(row));
        // Few draws span few directions, and the old covariance must fill in the rest.
        let plenty = ess / size as f64;
        let doubt = 1.0 / (1.0 + 2.0 * plenty + plenty.powi(3));
        let old = self.modes[self.nearest(moments.mean())].affine.covariance();
        let covariance =
            moments.covariance() * (1.0 - doubt) + old * (doubt * evidence.reach.min(1.0).powi(2));
        let affine = Affine::new(moments.mean(), &covariance, (0..size).collect())?;
        let weight = share.max(Self::LEAST_WEIGHT);
        if plenty < 3.0 {
            return Some(Mode::plain(weight, affine));
        }
        let may_bend = evidence.may_bend && size <= Self::MOST_BENT;
        Some(fit_mode(weight, affine, rows, ess, may_bend))
    }
}

/// A parameter and a value of it that part the rows into two clusters of at least `fewest`,
/// with a gap between them that is wide beside their own spreads.
fn find_gap(rows: &[&[f64]], fewest: usize) -> Option<(usize, f64)> {
    let size = rows.first()?.len();
    (0..size).find_map(|j| {
        let mut values: Vec<f64> = rows.iter().map(|row| row[j]).collect();
        values.sort_unstable_by(f64::total_cmp);
        let gap = |cut: &usize| values[*cut] - values[cut - 1];
        let cuts = fewest..=values.len().checked_sub(fewest)?;
        let cut = cuts.max_by(|a, b| gap(a).total_cmp(&gap(b)))?;
        // Only the draws next to the gap count: further clusters may lie beyond them.
        let spread =
            (values[cut - 1] - values[cut - fewest]) + (values[cut + fewest - 1] - values[cut]);
        let is_stuck =
            values[cut - 1] == values[cut - fewest] || values[cut] == values[cut + fewest - 1];
        (!is_stuck && gap(&cut) > 2.0 * spread).then(|| (j, values[cut] - 0.5 * gap(&cut)))
    })
}
