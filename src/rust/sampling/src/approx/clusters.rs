//! Parts draws into the modes that they show. Each row is a position and then its log density.

use crate::core::options;

options! {
    "clusters" {
        /// A cluster holds at least this share of the rows, or it is only a tail.
        least_share: f64 = 0.02,
        /// A gap is this many times as wide as the rows beside it are spread. Within one smooth
        /// mode it is far narrower.
        gap_ratio: f64 = 2.0,
        /// In a valley, the rows are this many times as sparse as somewhere on each side. Two like
        /// normals have one from 5 standard deviations apart.
        valley_ratio: f64 = 8.0,
        /// And their mean log density is lower by this much, which a ring's or a ridge's is not.
        valley_depth: f64 = 1.0,
        /// A slow series has an effective size of about `sum(jump^2) / (4 variance)`; 5 errs low.
        jumps_per_draw: f64 = 5.0,
    }
}

/// A value of one coordinate that parts the rows below it from the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cut {
    pub coordinate: usize,
    pub value: f64,
}

/// The rows of each cluster, and the cuts that made them.
pub struct Clusters<'a> {
    pub rows: Vec<Vec<&'a [f64]>>,
    /// Cut `k` took cluster `k + 1` out of the cluster of this number.
    cuts: Vec<(usize, Cut)>,
}

impl<'a> Clusters<'a> {
    /// Cuts `rows` wherever `find_cut` says, into `most` clusters at most.
    pub fn new(
        rows: Vec<&'a [f64]>,
        most: usize,
        find_cut: impl Fn(&[&[f64]]) -> Option<Cut>,
    ) -> Self {
        let (mut all, mut next) = (Self { rows: vec![rows], cuts: Vec::new() }, 0);
        while next < all.rows.len() && all.rows.len() < most {
            let Some(cut) = find_cut(&all.rows[next]) else {
                next += 1;
                continue;
            };
            let (low, high) =
                all.rows[next].iter().partition(|row| row[cut.coordinate] < cut.value);
            all.rows[next] = low;
            all.rows.push(high);
            all.cuts.push((next, cut));
        }
        all
    }

    /// The number of the cluster that any position belongs to.
    pub fn label_of(&self, position: &[f64]) -> usize {
        self.cuts.iter().enumerate().fold(0, |label, (k, &(parent, cut))| {
            if label == parent && position[cut.coordinate] >= cut.value { k + 1 } else { label }
        })
    }

    /// The least effective size within any cluster, along any coordinate that was cut.
    pub fn least_ess(&self) -> f64 {
        let along = |j: usize| self.rows.iter().map(move |rows| ess_by_jumps(rows, j));
        self.cuts.iter().flat_map(|(_, cut)| along(cut.coordinate)).fold(f64::INFINITY, f64::min)
    }

    /// The fewest rows of a cluster, among `count`.
    pub fn fewest_among(count: usize) -> usize {
        (OPTIONS.least_share * count as f64) as usize
    }
}

/// The effective size of rows in the order in which they were drawn, along coordinate `j`. Chains
/// in different modes have none together, so it goes by the jumps from row to row.
pub fn ess_by_jumps(rows: &[&[f64]], j: usize) -> f64 {
    let mean = rows.iter().map(|row| row[j]).sum::<f64>() / rows.len() as f64;
    let variance =
        rows.iter().map(|row| (row[j] - mean).powi(2)).sum::<f64>() / (rows.len() as f64 - 1.0);
    let jumps: f64 = rows.windows(2).map(|two| (two[1][j] - two[0][j]).powi(2)).sum();
    jumps / (OPTIONS.jumps_per_draw * variance)
}

impl Cut {
    /// An empty gap with at least `fewest` rows on each side.
    pub fn at_gap(rows: &[&[f64]], fewest: usize) -> Option<Self> {
        Self::along_any(rows, |sorted| gap(sorted, fewest))
    }

    /// As [`Self::at_gap`], or else a valley that rows are thinly spread over.
    pub fn at_gap_or_valley(rows: &[&[f64]], fewest: usize) -> Option<Self> {
        Self::along_any(rows, |sorted| gap(sorted, fewest).or_else(|| valley(sorted, fewest)))
    }

    fn along_any(rows: &[&[f64]], find: impl Fn(&[Entry]) -> Option<f64>) -> Option<Self> {
        let size = rows.first()?.len() - 1;
        (0..size).find_map(|coordinate| {
            let entry = |row: &&[f64]| Entry { value: row[coordinate], log_density: row[size] };
            let mut sorted: Vec<Entry> = rows.iter().map(entry).collect();
            sorted.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
            find(&sorted).map(|value| Self { coordinate, value })
        })
    }
}

struct Entry {
    value: f64,
    log_density: f64,
}

fn gap(sorted: &[Entry], fewest: usize) -> Option<f64> {
    let span = |from: usize, to: usize| sorted[to].value - sorted[from].value;
    let cuts = fewest..=sorted.len().checked_sub(fewest)?;
    let cut = cuts.max_by(|&a, &b| span(a - 1, a).total_cmp(&span(b - 1, b)))?;
    // Only the rows next to the gap count: further clusters may lie beyond them. Rows that are all
    // equal are a chain that is stuck.
    let (below, above) = (span(cut - fewest, cut - 1), span(cut, cut + fewest - 1));
    let width = span(cut - 1, cut);
    (below > 0.0 && above > 0.0 && width > OPTIONS.gap_ratio * (below + above))
        .then(|| sorted[cut].value - 0.5 * width)
}

/// Compares each run of `count` rows with the densest run on each side of it.
fn valley(sorted: &[Entry], count: usize) -> Option<f64> {
    struct Run {
        width: f64,
        middle: f64,
        log_density: f64,
        /// The variance of that mean.
        variance: f64,
    }
    let run_of = |entries: &[Entry]| {
        let (low, high) = (entries[0].value, entries[count - 1].value);
        let log_density = entries.iter().map(|entry| entry.log_density).sum::<f64>() / count as f64;
        let squares = entries.iter().map(|entry| (entry.log_density - log_density).powi(2));
        let variance = squares.sum::<f64>() / (count * count) as f64;
        Run { width: high - low, middle: 0.5 * (low + high), log_density, variance }
    };
    let runs: Vec<Run> = sorted.windows(count).step_by(count.div_ceil(2)).map(run_of).collect();
    let lies_below = |run: &Run, side: &[Run]| {
        let moved = side.iter().filter(|other| other.width > 0.0);
        moved.min_by(|a, b| a.width.total_cmp(&b.width)).is_some_and(|densest| {
            let error = (run.variance + densest.variance).sqrt();
            run.width > OPTIONS.valley_ratio * densest.width
                && run.log_density < densest.log_density - OPTIONS.valley_depth - 2.0 * error
        })
    };
    let is_valley =
        |&k: &usize| lies_below(&runs[k], &runs[..k]) && lies_below(&runs[k], &runs[k + 1..]);
    let valleys = (0..runs.len()).filter(is_valley).map(|k| &runs[k]);
    valleys.max_by(|a, b| a.width.total_cmp(&b.width)).map(|run| run.middle)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::{Random, Stream};

    /// The sizes of the clusters among 2000 exact draws, the smallest first.
    fn sizes(seed: u64, draw: impl Fn(&mut Stream) -> [f64; 3]) -> Vec<usize> {
        let mut random = Stream::new(seed, 0);
        let all: Vec<[f64; 3]> = (0..2000).map(|_| draw(&mut random)).collect();
        let rows = all.iter().map(|row| &row[..]).collect();
        let clusters = Clusters::new(rows, 12, |rows| Cut::at_gap_or_valley(rows, 40));
        for (label, rows) in clusters.rows.iter().enumerate() {
            assert!(rows.iter().all(|row| clusters.label_of(row) == label));
        }
        let mut sizes: Vec<usize> = clusters.rows.iter().map(Vec::len).collect();
        sizes.sort_unstable();
        sizes
    }

    /// Each coordinate has a share of 0.3 at 0, and the rest `apart` from there.
    fn grid(apart: [f64; 2]) -> impl Fn(&mut Stream) -> [f64; 3] {
        move |random| {
            let [x, y] = apart.map(|by| random.normal() + by * f64::from(random.uniform() > 0.3));
            let log = |x: f64, by: f64| {
                (0.3 * (-0.5 * x * x).exp() + 0.7 * (-0.5 * (x - by).powi(2)).exp()).ln()
            };
            [x, y, log(x, apart[0]) + log(y, apart[1])]
        }
    }

    #[test]
    fn modes_are_parted_by_a_gap_or_a_valley() {
        for seed in 0..10 {
            for apart in [6.5, 40.0] {
                let found = sizes(seed, grid([0.0, apart]));
                // 4.5 binomial standard errors.
                assert!(found.len() == 2 && found[0].abs_diff(600) < 92, "{found:?}");
            }
            assert_eq!(sizes(seed, grid([20.0, 20.0])).len(), 4);
        }
    }

    #[test]
    fn heavy_tails_a_ring_and_ties_are_one_cluster() {
        let cauchy = |random: &mut Stream| {
            let [x, y] = [(); 2].map(|()| random.normal() / random.normal());
            [x, y, -(x * x).ln_1p() - (y * y).ln_1p()]
        };
        let ring = |random: &mut Stream| {
            let (angle, z) = (std::f64::consts::TAU * random.uniform(), random.normal());
            [(100.0 + z) * angle.cos(), (100.0 + z) * angle.sin(), -0.5 * z * z]
        };
        let counts = |random: &mut Stream| {
            let [x, y] = [(); 2].map(|()| random.normal().round());
            [x, y, -0.5 * (x * x + y * y)]
        };
        for seed in 0..10 {
            for found in [sizes(seed, cauchy), sizes(seed, ring), sizes(seed, counts)] {
                assert_eq!(found, [2000]);
            }
        }
    }
}
