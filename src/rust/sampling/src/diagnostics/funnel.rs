//! The one statistic of a funnel: how far the log density rises above its median.
//!
//! `height = (q99.5 - q50) / sqrt(d)`, over the log densities of draws of `d` free coordinates. It
//! is below 1.8 for a normal, about 3 for independent Cauchy variables, and 5 or more in the funnel
//! of a hierarchical model.

use crate::core::options;

options! {
    "funnel" {
        /// The share of the draws, those of the highest density, that stands for the neck.
        neck_share: f64 = 0.005,
        /// With fewer draws, the neck would have less than two.
        fewest_rows: usize = 400,
        /// From this height, which no normal has, the tail check follows the neck.
        height_to_follow: f64 = 2.0,
        /// From this one, a kernel without gradients was seen to visit the neck too seldom.
        height_to_hand_over: f64 = 3.2,
        /// From this one, which heavy tails alone do not give, the result of such a kernel warns.
        height_to_warn: f64 = 4.0,
    }
}

/// One end of one coordinate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Side {
    pub coordinate: usize,
    pub is_upper: bool,
}

impl Side {
    pub fn sign(self) -> f64 {
        if self.is_upper { 1.0 } else { -1.0 }
    }
}

pub struct Funnel<'a> {
    pub height: f64,
    rows: &'a [&'a [f64]],
    size: usize,
    /// The least log density of the draws in the neck.
    threshold: f64,
}

impl<'a> Funnel<'a> {
    /// Each row begins with a position of `size` numbers and its log density. `None` if there are
    /// too few.
    pub fn of(rows: &'a [&'a [f64]], size: usize) -> Option<Self> {
        if rows.len() < OPTIONS.fewest_rows.max(1) {
            return None;
        }
        let mut log_densities: Vec<f64> = rows.iter().map(|row| row[size]).collect();
        let [threshold, median] = [OPTIONS.neck_share, 0.5].map(|share| {
            let rank = ((share * rows.len() as f64) as usize).min(rows.len() - 1);
            let (_, value, _) = log_densities.select_nth_unstable_by(rank, |a, b| b.total_cmp(a));
            *value
        });
        Some(Self { height: (threshold - median) / (size as f64).sqrt(), rows, size, threshold })
    }

    /// The side on which the draws of the neck have the most extreme mean rank.
    pub fn neck(&self) -> Side {
        let neck = || self.rows.iter().filter(|row| row[self.size] >= self.threshold);
        let excess_of_rank = |j: usize| {
            let values: Vec<f64> = self.rows.iter().map(|row| row[j]).collect();
            let excess = |own: &&[f64]| {
                values.iter().map(|&x| i64::from(x < own[j]) - i64::from(x > own[j])).sum::<i64>()
            };
            neck().map(excess).sum::<i64>()
        };
        let excesses = (0..self.size).map(|j| (j, excess_of_rank(j)));
        let (coordinate, excess) =
            excesses.max_by_key(|(_, excess)| excess.abs()).unwrap_or_default();
        Side { coordinate, is_upper: excess > 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::{Random, Stream};

    /// Exact draws of `v ~ N(0, spread)` and nine of `N(0, exp(v / 2))`, with `-v` in place 3.
    fn draws(spread: f64, seed: u64) -> Vec<Vec<f64>> {
        let mut random = Stream::new(seed, 0);
        let draw = |_| {
            let mut row: Vec<f64> = (0..10).map(|_| random.normal()).collect();
            let (v, squares) = (spread * row[3], row.iter().map(|z| z * z).sum::<f64>());
            row.iter_mut().for_each(|z| *z *= (v / 2.0).exp());
            row[3] = -v;
            row.push(-0.5 * squares - 4.5 * v);
            row
        };
        (0..2000).map(draw).collect()
    }

    #[test]
    fn a_funnel_is_high_and_has_its_neck_named_and_a_normal_is_low() {
        for seed in 0..10 {
            let [funnel, normal] = [3.0, 1e-3].map(|spread| draws(spread, seed));
            let rows: Vec<&[f64]> = funnel.iter().map(Vec::as_slice).collect();
            let found = Funnel::of(&rows, 10).unwrap();
            assert!(found.height > OPTIONS.height_to_warn);
            assert_eq!(found.neck(), Side { coordinate: 3, is_upper: true });
            let rows: Vec<&[f64]> = normal.iter().map(Vec::as_slice).collect();
            assert!(Funnel::of(&rows, 10).unwrap().height < OPTIONS.height_to_follow);
            assert!(Funnel::of(&rows[..100], 10).is_none());
        }
    }
}
