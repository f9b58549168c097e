//! The recent warm-up rows that a fit is made from: as far back as helps.

use crate::chains::Layout;
use crate::core::{options, sum};
use crate::diagnostics::Split;

options! {
    "pool" {
        /// Below this effective size, estimates of it are too noisy to choose between spans of rows
        /// by.
        comparable_ess: f64 = 20.0,
        /// A row is from a chain's way in if its log density is below
        /// `lower quartile - straggler_ranges * interquartile range - straggler_margin`. A
        /// posterior's own tails seldom reach there.
        straggler_ranges: f64 = 6.0,
        straggler_margin: f64 = 12.0,
    }
}

/// Among spans that are as good, the shorter wins.
const PRICE_OF_A_ROW: f64 = 1e-9;
/// Split halves need three rows each for an effective size.
const FEWEST_ROWS: usize = 6;
/// Log densities are compared to one part in this, far coarser than their rounding.
const STEPS_PER_UNIT: f64 = 16.0;

/// For each chain equally many rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pool {
    pub chains: Vec<Vec<f64>>,
}

/// How well some chains have mixed, over all parameters and the log density.
#[derive(Clone, Copy, Debug)]
pub struct Mixing {
    pub least_ess: f64,
    pub typical_ess: f64,
    pub rhat: f64,
    /// The parameter with the least effective size.
    pub slowest: usize,
}

impl Pool {
    /// Adds a window, and forgets the older rows unless they add to the effective size. Rows from
    /// before the chains had settled lower it.
    pub fn add(&mut self, window: &[Vec<f64>], layout: Layout, most_rows: usize) -> Mixing {
        let width = layout.width();
        self.chains.resize(window.len(), Vec::new());
        self.chains.iter_mut().zip(window).for_each(|(old, new)| old.extend_from_slice(new));
        let (all, fresh) = (self.rows(width), window[0].len() / width);
        let mut lengths = vec![all];
        if fresh < all {
            lengths.push(fresh.max(all * 2 / 3));
        }
        lengths.push(if fresh < all { fresh } else { fresh / 2 });
        lengths.dedup();
        let tried = lengths.into_iter().map(|length| (length, self.mixing(length, layout)));
        // Until there is a fair effective size to compare, the newest rows are the best.
        let merit = |(length, mixing): &(usize, Mixing)| {
            mixing.least_ess.max(OPTIONS.comparable_ess) - PRICE_OF_A_ROW * *length as f64
        };
        let (length, mixing) =
            tried.max_by(|a, b| merit(a).total_cmp(&merit(b))).expect("one was tried");
        let every = (length * window.len()).div_ceil(most_rows).max(1);
        for chain in &mut self.chains {
            *chain = chain[(all - length) * width..]
                .chunks_exact(width)
                .step_by(every)
                .flatten()
                .copied()
                .collect();
        }
        mixing
    }

    pub fn rows(&self, width: usize) -> usize {
        self.chains.first().map_or(0, |chain| chain.len() / width)
    }

    /// The rows, but for any so far below the rest that they must be from a chain's way in.
    pub fn settled_rows(&self, layout: Layout) -> Vec<&[f64]> {
        let (size, width) = (layout.size, layout.width());
        let rows = || self.chains.iter().flat_map(|chain| chain.chunks_exact(width));
        let mut log_densities: Vec<f64> = rows().map(|row| row[size]).collect();
        if log_densities.is_empty() {
            return Vec::new();
        }
        let last = log_densities.len() - 1;
        let [low, high] =
            [last / 4, last - last / 4].map(|k| order_statistic(&mut log_densities, k));
        let floor = low - OPTIONS.straggler_ranges * (high - low) - OPTIONS.straggler_margin;
        rows().filter(|row| row[size] >= floor).collect()
    }

    /// Over the last `length` rows.
    fn mixing(&self, length: usize, layout: Layout) -> Mixing {
        let width = layout.width();
        let mut mixing =
            Mixing { least_ess: 0.0, typical_ess: 0.0, rhat: f64::INFINITY, slowest: 0 };
        if length < FEWEST_ROWS {
            return mixing;
        }
        let mut split = Split::new(length, self.chains.len());
        let (mut values, mut inverses) = (Vec::new(), Vec::new());
        (mixing.least_ess, mixing.rhat) = (f64::INFINITY, 1.0);
        for j in 0..=layout.size {
            values.clear();
            for chain in &self.chains {
                values.extend(chain[chain.len() - length * width + j..].iter().step_by(width));
            }
            let is_density = j == layout.size;
            // A flat density shows nothing, and its last digits must decide nothing.
            split.fill(&values, |value| if is_density { coarse(value - values[0]) } else { value });
            let (rhat, ess) = match split.rhat_and_ess() {
                (_, ess) if ess.is_nan() && is_density => continue,
                (_, ess) if ess.is_nan() => (f64::INFINITY, 1.0),
                found => found,
            };
            if ess < mixing.least_ess && !is_density {
                mixing.slowest = j;
            }
            mixing.least_ess = mixing.least_ess.min(ess);
            mixing.rhat = mixing.rhat.max(rhat);
            inverses.push(ess.recip());
        }
        mixing.typical_ess = inverses.len() as f64 / sum(&inverses);
        mixing
    }
}

fn order_statistic(values: &mut [f64], rank: usize) -> f64 {
    let (_, value, _) = values.select_nth_unstable_by(rank, f64::total_cmp);
    *value
}

/// A difference of log densities, without the digits in which two ways to compute it differ.
fn coarse(difference: f64) -> f64 {
    f64::from(((difference * STEPS_PER_UNIT).round() / STEPS_PER_UNIT) as f32)
}
