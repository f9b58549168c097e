//! R-hat and the effective size of chains that are cut in halves.

use super::autocovariance::Autocovariance;
use crate::core::{dot, sum};

/// A work area that holds one series, half-chain after half-chain.
pub struct Split {
    length: usize,
    values: Vec<f64>,
}

/// The mean of the half-chains' variances, and the variance of their means.
struct Variances {
    within: f64,
    between: f64,
}

impl Split {
    /// `length` must be at least 4.
    pub fn new(length: usize, chains: usize) -> Self {
        Self { length, values: vec![0.0; length / 2 * 2 * chains] }
    }

    pub fn values(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Each chain's first half, middle draw if its length is odd, and second half.
    pub fn parts<'a>(&self, chains: &'a [f64]) -> impl Iterator<Item = [&'a [f64]; 3]> + use<'a> {
        let (half, rest) = (self.length / 2, self.length.div_ceil(2));
        chains.chunks_exact(self.length).map(move |c| [&c[..half], &c[half..rest], &c[rest..]])
    }

    pub fn fill(&mut self, chains: &[f64], map: impl Fn(f64) -> f64) {
        self.values.clear();
        for [first, _, second] in self.parts(chains) {
            self.values.extend(first.iter().map(|&value| map(value)));
            self.values.extend(second.iter().map(|&value| map(value)));
        }
    }

    /// This and [`Self::rhat_and_ess`] use up the values.
    pub fn ess(&mut self) -> f64 {
        let (_, ess) = self.rhat_and_ess();
        ess
    }

    pub fn rhat(&mut self) -> f64 {
        self.centre().map_or(f64::NAN, |variances| self.rhat_of(&variances))
    }

    pub fn rhat_and_ess(&mut self) -> (f64, f64) {
        self.centre().map_or((f64::NAN, f64::NAN), |v| (self.rhat_of(&v), self.ess_of(&v)))
    }

    /// Takes each half-chain's mean out. `None` if all values are equal.
    fn centre(&mut self) -> Option<Variances> {
        let first = self.values[0];
        if self.values.iter().all(|&value| value == first) {
            return None;
        }
        let half = self.length / 2;
        let mut means = Vec::new();
        for values in self.values.chunks_exact_mut(half) {
            let mean = sum(values) / half as f64;
            values.iter_mut().for_each(|value| *value -= mean);
            means.push(mean);
        }
        let count = means.len() as f64;
        let grand = sum(&means) / count;
        Some(Variances {
            within: dot(&self.values, &self.values) / (count * (half - 1) as f64),
            between: means.iter().map(|mean| (mean - grand).powi(2)).sum::<f64>() / (count - 1.0),
        })
    }

    fn rhat_of(&self, variances: &Variances) -> f64 {
        let half = (self.length / 2) as f64;
        (variances.between / variances.within + (half - 1.0) / half).sqrt()
    }

    /// Geyer's (1992) initial monotone sequence, over pairs of autocorrelations.
    fn ess_of(&self, &Variances { within, between }: &Variances) -> f64 {
        let half = self.length / 2;
        if half < 3 {
            return f64::NAN;
        }
        let pooled = within * (half - 1) as f64 / half as f64 + between;
        let mut autocovariance = Autocovariance::new(&self.values, half);
        let mut correlation = |lag| 1.0 - (within - autocovariance.at(lag)) / pooled;
        let (mut lag, mut even, mut pair) = (0, 1.0, 1.0 + correlation(1));
        let (mut pairs, mut least) = (0.0, f64::INFINITY);
        while lag + 5 < half && pair > 0.0 {
            least = least.min(pair);
            pairs += least;
            lag += 2;
            even = correlation(lag);
            pair = even + correlation(lag + 1);
        }
        let last = if pair >= 0.0 || even > 0.0 { even } else { 0.0 };
        // With no pair summed, the posterior package counts lag 0 in its place.
        let time = 2.0 * if lag == 0 { 1.0 } else { pairs } - 1.0 + last;
        let total = self.values.len() as f64;
        if pair.is_nan() { f64::NAN } else { total / time.max(total.log10().recip()) }
    }
}
