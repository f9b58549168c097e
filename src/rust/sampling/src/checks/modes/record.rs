//! The one record of a result's modes, whether the search found them or the chains did.

use std::f64::consts::TAU;

use super::super::draws::{Draws, as_slices};
use crate::approx::{Clusters, Cut};
use crate::core::options;

options! {
    "mode_record" {
        /// Modes that the chains never entered are a fault if they have this share of the mass.
        unweighed_share: f64 = 0.02,
        /// The draws that are searched for clusters, and the fewest that make one.
        rows: usize = 2000,
        fewest_rows: usize = 20,
        /// Draws in more clusters than this lie on rough ground, and are one mode.
        most_clusters: usize = 12,
        /// With a smaller effective size, a cluster may be only where a slow chain has drifted.
        least_ess: f64 = 5.0,
    }
}

/// Modes are numbered from 0, and those of the search come first.
#[derive(Debug, PartialEq)]
pub struct ModeRecord {
    /// The mode of each draw, chain after chain.
    pub labels: Vec<usize>,
    /// The modes whose shares are unknown because no chain entered them, if they matter.
    pub unweighed: Vec<usize>,
}

impl ModeRecord {
    /// From the search's modes: the region of each draw, and each one's approximate share of the
    /// mass. Both are empty unless it found several.
    pub fn of_search(draws: &Draws, regions: &[usize], shares: &[f64]) -> Self {
        if regions.len() != draws.count() || regions.is_empty() {
            return Self { labels: vec![0; draws.count()], unweighed: Vec::new() };
        }
        let modes = regions.iter().map(|region| region + 1).fold(shares.len(), usize::max);
        let (mut counts, mut is_entered) = (vec![0; modes], vec![false; modes]);
        regions.iter().for_each(|&region| counts[region] += 1);
        for chain in regions.chunks(regions.len().div_ceil(draws.chains)) {
            chain
                .windows(2)
                .filter(|two| two[0] != two[1])
                .for_each(|two| is_entered[two[1]] = true);
        }
        // The others are weighed against the mode with the most draws, which no chain need leave.
        let home = (0..modes).max_by_key(|&mode| counts[mode]);
        let share = |mode: usize| {
            shares
                .get(mode)
                .map_or(0.0, |share| *share)
                .max(counts[mode] as f64 / regions.len() as f64)
        };
        let mut unweighed: Vec<usize> = (0..modes)
            .filter(|&mode| !is_entered[mode] && Some(mode) != home && share(mode) > 0.0)
            .collect();
        let mass: f64 = unweighed.iter().map(|&mode| share(mode)).sum();
        if mass <= OPTIONS.unweighed_share {
            unweighed.clear();
        }
        Self { labels: regions.to_vec(), unweighed }
    }

    /// Adds the modes that the draws show by themselves: each cluster within one of the search's
    /// `known` modes becomes a mode of its own.
    pub fn add_clusters(&mut self, draws: &Draws, known: usize) {
        let mut next = self.labels.iter().map(|label| label + 1).fold(known, usize::max);
        let chosen: Vec<usize> = draws.spread(OPTIONS.rows).collect();
        let fewest = Clusters::fewest_among(chosen.len()).max(OPTIONS.fewest_rows);
        let cuts = AngleCuts::avoiding(draws, &chosen);
        let row_of = |draw: usize| cuts.turned(with_integers_spread(draws, draw));
        let mut rows = vec![Vec::new(); next];
        // A chain that stays put for a while would look like a dense place.
        let mut moved = chosen;
        moved.dedup_by_key(|&mut draw| draws.point(draw));
        for draw in moved {
            let row = Some(row_of(draw)).filter(|row| row.iter().all(|value| value.is_finite()));
            rows[self.labels[draw]].extend(row);
        }
        for (mode, rows) in rows.iter().enumerate() {
            let find_cut = |rows: &[&[f64]]| Cut::at_gap_or_valley(rows, fewest);
            let clusters = Clusters::new(as_slices(rows), OPTIONS.most_clusters + 1, find_cut);
            if !(2..=OPTIONS.most_clusters).contains(&clusters.rows.len())
                || clusters.least_ess() < OPTIONS.least_ess
            {
                continue;
            }
            for (draw, label) in self.labels.iter_mut().enumerate().filter(|(_, own)| **own == mode)
            {
                *label = clusters.label_of(&row_of(draw)).checked_sub(1).map_or(mode, |k| next + k);
            }
            next += clusters.rows.len() - 1;
        }
    }
}

/// A draw's free row, but with each integer on its own scale and spread evenly over its unit
/// interval, so that neighbouring values leave no gap.
fn with_integers_spread(draws: &Draws, draw: usize) -> Vec<f64> {
    const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
    let mut row = draws.free_row(draw, |_| {});
    for (j, _) in draws.space.integers() {
        row[j] =
            draws.column(draws.space.column_of(j))[draw] + (draw as f64 * GOLDEN_RATIO).fract();
    }
    row
}

/// For each angle: its coordinate, and the middle of its widest arc without draws.
struct AngleCuts(Vec<Cut>);

impl AngleCuts {
    fn avoiding(draws: &Draws, chosen: &[usize]) -> Self {
        let cut_of = |coordinate: usize| {
            let column = draws.column(draws.space.column_of(coordinate));
            let mut angles: Vec<f64> = chosen.iter().map(|&draw| column[draw]).collect();
            angles.sort_unstable_by(f64::total_cmp);
            angles.extend(angles.first().map(|first| first + TAU));
            let widest = angles.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
            Cut { coordinate, value: widest.map_or(0.0, |arc| 0.5 * (arc[0] + arc[1])) }
        };
        Self(draws.space.angles().iter().map(|angle| cut_of(angle.coordinate)).collect())
    }

    /// With each angle measured from its cut.
    fn turned(&self, mut row: Vec<f64>) -> Vec<f64> {
        let Self(cuts) = self;
        for &Cut { coordinate, value } in cuts {
            row[coordinate] = (row[coordinate] - value).rem_euclid(TAU);
        }
        row
    }
}

#[cfg(test)]
mod tests {
    use super::super::super::draws::Sample;
    use super::*;
    use crate::core::{Random, Stream};
    use crate::space::Space;

    fn two_modes() -> Sample {
        let draw = |random: &mut Stream| vec![random.normal() + 30.0 * random.uniform().round()];
        Sample::new(Space::unbounded(1), 1, |_| 0.0, draw)
    }

    #[test]
    fn only_a_mode_with_mass_that_no_chain_entered_is_unweighed() {
        let sample = two_modes();
        let unweighed = |region_of: fn(usize) -> usize, shares: &[f64]| {
            let regions: Vec<usize> = (0..4000).map(region_of).collect();
            ModeRecord::of_search(&sample.draws(), &regions, shares).unweighed
        };
        assert_eq!(unweighed(|_| 0, &[0.999, 0.001]), []);
        assert_eq!(unweighed(|_| 0, &[0.9, 0.1, 0.0]), [1]);
        assert_eq!(unweighed(|_| 1, &[0.999, 0.001]), [0]);
        assert_eq!(unweighed(|draw| draw % 2, &[0.5, 0.5]), []);
        // The last chain stays in a small mode, and the change from chain to chain is no entry.
        assert_eq!(unweighed(|draw| draw / 3000, &[0.999, 0.001]), [1]);
    }

    #[test]
    fn clusters_are_numbered_after_the_modes_of_the_search() {
        let sample = two_modes();
        let draws = sample.draws();
        let mut record = ModeRecord::of_search(&draws, &[0; 4000], &[0.9, 0.1]);
        record.add_clusters(&draws, 2);
        let expected = draws.values.iter().map(|&x| if x > 15.0 { 2 } else { 0 });
        assert!(record.labels.iter().copied().eq(expected));
    }
}
