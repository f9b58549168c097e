//! The running mean and covariance of a set of states, by centred updates (Welford 1962), so
//! that a large mean costs no accuracy and a state costs the same however many came before.

use nalgebra::DMatrix;

use crate::core::add_multiple;

#[derive(Clone, Debug, PartialEq)]
pub struct Moments {
    count: u64,
    mean: Vec<f64>,
    /// Sums of centred products: the lower triangle, row after row.
    scatter: Vec<f64>,
    /// The largest sum of squares of each parameter from which a state was removed.
    peak: Vec<f64>,
    deviation: Vec<f64>,
}

impl Moments {
    /// A sum of squares that falls to this share of its peak has lost five digits.
    const WORN: f64 = 1e-5;

    pub fn new(dimension: usize) -> Self {
        Self {
            count: 0,
            mean: vec![0.0; dimension],
            scatter: vec![0.0; packed(dimension, 0)],
            peak: vec![0.0; dimension],
            deviation: vec![0.0; dimension],
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    pub fn clear(&mut self) {
        self.count = 0;
        self.mean.fill(0.0);
        self.scatter.fill(0.0);
        self.peak.fill(0.0);
    }

    #[inline]
    pub fn add(&mut self, state: &[f64]) {
        self.update(state, 1.0);
        self.count += 1;
    }

    /// Takes out a state that was added. See [`Self::is_worn`].
    #[inline]
    pub fn remove(&mut self, state: &[f64]) {
        if self.count <= 1 {
            return self.clear();
        }
        for (i, peak) in self.peak.iter_mut().enumerate() {
            *peak = peak.max(self.scatter[packed(i, i)]);
        }
        self.update(state, -1.0);
        self.count -= 1;
    }

    /// Pools the states of `other` with these (Chan, Golub and LeVeque 1979).
    pub fn merge(&mut self, other: &Self) {
        if other.count > 0 {
            self.update(&other.mean, other.count as f64);
            self.scatter.iter_mut().zip(&other.scatter).for_each(|(sum, more)| *sum += more);
            self.peak.iter_mut().zip(&other.peak).for_each(|(peak, more)| *peak = peak.max(*more));
            self.count += other.count;
        }
    }

    /// Whether removing outlying states has cancelled so many digits that the caller should
    /// clear this and add the remaining states again.
    pub fn is_worn(&self) -> bool {
        let worn = |(i, peak): (usize, &f64)| self.scatter[packed(i, i)] < Self::WORN * peak;
        self.peak.iter().enumerate().any(worn)
    }

    /// The sample covariance, with divisor `count - 1`. Zero for fewer than two states.
    pub fn covariance(&self) -> DMatrix<f64> {
        let (size, divisor) = (self.mean.len(), (self.count.max(2) - 1) as f64);
        DMatrix::from_fn(size, size, |i, j| self.scatter[packed(i.max(j), i.min(j))] / divisor)
    }

    /// Adds `copies` of `state`, or removes them if negative, but leaves the count.
    #[inline]
    fn update(&mut self, state: &[f64], copies: f64) {
        let before = self.count as f64;
        let share = copies / (before + copies);
        for ((deviation, mean), value) in self.deviation.iter_mut().zip(&mut self.mean).zip(state) {
            *deviation = value - *mean;
            *mean += share * *deviation;
        }
        for (i, deviation) in self.deviation.iter().enumerate() {
            let weighted = before * share * deviation;
            let row = &mut self.scatter[packed(i, 0)..=packed(i, i)];
            add_multiple(row, weighted, &self.deviation);
        }
    }
}

#[inline]
fn packed(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::{Random, Stream};

    fn states(seed: u64, count: usize, centre: f64) -> Vec<[f64; 3]> {
        let mut random = Stream::new(seed, 0);
        let mut draw = |_| {
            let shared = random.normal();
            [centre + shared, centre + shared + random.normal(), 0.1 * random.normal()]
        };
        (0..count).map(&mut draw).collect()
    }

    fn moments_of(states: &[[f64; 3]]) -> Moments {
        let mut moments = Moments::new(3);
        states.iter().for_each(|state| moments.add(state));
        moments
    }

    fn assert_two_pass(moments: &Moments, states: &[[f64; 3]], tolerance: f64) {
        let count = states.len() as f64;
        let mean = |i: usize| states.iter().map(|state| state[i]).sum::<f64>() / count;
        let expected = DMatrix::from_fn(3, 3, |i, j| {
            let (left, right) = (mean(i), mean(j));
            states.iter().map(|x| (x[i] - left) * (x[j] - right)).sum::<f64>() / (count - 1.0)
        });
        assert_eq!(moments.count(), states.len() as u64);
        assert!((moments.mean()[1] - mean(1)).abs() < tolerance);
        assert!((moments.covariance() - expected).amax() < tolerance);
    }

    #[test]
    fn adding_removing_and_merging_match_two_passes() {
        for seed in 0..50 {
            let states = states(seed, 60, 5.0);
            let (first, rest) = states.split_at(seed as usize);
            let mut moments = moments_of(first);
            moments.merge(&moments_of(rest));
            assert_two_pass(&moments, &states, 1e-12);
            first.iter().for_each(|state| moments.remove(state));
            assert_two_pass(&moments, rest, 1e-12);
            assert!(!moments.is_worn());
        }
    }

    #[test]
    fn a_large_mean_is_harmless() {
        let states = states(1, 500, 1e8);
        assert_two_pass(&moments_of(&states), &states, 1e-6);
    }

    #[test]
    fn removing_an_outlier_is_noticed() {
        let mut moments = moments_of(&states(2, 20, 0.0));
        moments.add(&[1e9, 0.0, 0.0]);
        moments.remove(&[1e9, 0.0, 0.0]);
        assert!(moments.is_worn());
        moments.clear();
        assert_eq!(moments.covariance(), DMatrix::zeros(3, 3));
        assert!(!moments.is_worn());
    }
}
