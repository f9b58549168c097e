//! Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021), with the values
//! that the posterior package gives. NaN stands for its `NA`.
//!
//! One departure: where ties leave a tail or the folded draws constant, as a 0/1 parameter's do,
//! that package gives `NA`. Here the other tail, or the bulk, stands in.

mod autocovariance;
mod funnel;
mod ranks;
mod split;

use crate::core::{Halt, Watch};
pub(crate) use funnel::{Funnel, OPTIONS as FUNNEL, Side};
use ranks::{NormalScores, Sorted};
pub(crate) use split::Split;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Diagnosis {
    pub rhat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
    pub ess_mean: f64,
    /// Whether the draws reach the ends of the range of doubles, as an improper density's do.
    pub extreme: bool,
}

impl Diagnosis {
    /// As Vehtari et al. advise. R is told it, and has no copy.
    pub const RHAT_LIMIT: f64 = 1.01;
    const UNKNOWN: Self = Self {
        rhat: f64::NAN,
        ess_bulk: f64::NAN,
        ess_tail: f64::NAN,
        ess_mean: f64::NAN,
        extreme: false,
    };

    pub fn meets(&self, ess: f64) -> bool {
        self.rhat < Self::RHAT_LIMIT && self.ess_bulk >= ess && self.ess_tail >= ess
    }
}

/// Diagnoses `parameters` series of `chains` chains, each `length` long. `gather(j, values)`
/// must append parameter `j`'s draws, chain after chain.
pub fn diagnose(
    (length, chains, parameters): (usize, usize, usize),
    gather: impl Fn(usize, &mut Vec<f64>) + Sync,
    threads: usize,
    watch: &mut impl Watch,
) -> Result<Vec<Diagnosis>, Halt> {
    /// Below this many draws, a thread costs more to start than it saves.
    const DRAWS_PER_THREAD: usize = 4000;
    /// About a tenth of a second of work.
    const DRAWS_PER_CHECK: usize = 1 << 20;

    let total = length * chains;
    if length < 4 {
        return Ok(vec![Diagnosis::UNKNOWN; parameters]);
    }
    let scores = NormalScores::new(length / 2 * 2 * chains);
    let fill = |first: usize, found: &mut [Diagnosis]| {
        let mut values = Vec::with_capacity(total);
        let mut split = Split::new(length, chains);
        for (j, diagnosis) in found.iter_mut().enumerate() {
            values.clear();
            gather(first + j, &mut values);
            *diagnosis = diagnose_one(&values, &mut split, &scores);
        }
    };
    let threads = threads.min(total * parameters / DRAWS_PER_THREAD).max(1);
    let batch = threads * DRAWS_PER_CHECK.div_ceil(total);
    let mut found = vec![Diagnosis::UNKNOWN; parameters];
    for (b, batch_found) in found.chunks_mut(batch).enumerate() {
        if b > 0 {
            watch.check()?;
        }
        let share = batch_found.len().div_ceil(threads);
        let (own, others) = batch_found.split_at_mut(share);
        std::thread::scope(|scope| {
            for (k, part) in others.chunks_mut(share).enumerate() {
                scope.spawn(move || fill(b * batch + (k + 1) * share, part));
            }
            fill(b * batch, own);
        });
    }
    Ok(found)
}

fn diagnose_one(values: &[f64], split: &mut Split, scores: &NormalScores) -> Diagnosis {
    if !values.iter().all(|value| value.is_finite()) {
        return Diagnosis::UNKNOWN;
    }
    let sorted = Sorted::new(values, split);
    sorted.score(scores, split);
    let (rhat_bulk, ess_bulk) = split.rhat_and_ess();
    sorted.score_folded(scores, split);
    let rhat_tail = split.rhat();
    let [low, high] = [0.05, 0.95].map(|share| {
        let quantile = sorted.quantile(share);
        // With over 5% of the draws at the largest value, that value is the upper tail.
        let is_top = quantile == sorted.quantile(1.0);
        split.fill(values, |value| {
            f64::from(if is_top { value < quantile } else { value <= quantile })
        });
        split.ess()
    });
    split.fill(values, |value| value);
    // Beyond the first limit, a variance overflows.
    let is_extreme = |value: &f64| value.abs() > 1e150 || (*value != 0.0 && value.abs() < 1e-300);
    Diagnosis {
        rhat: if rhat_tail > rhat_bulk { rhat_tail } else { rhat_bulk },
        ess_bulk,
        ess_tail: if high.is_nan() || high < low { high } else { low },
        ess_mean: split.ess(),
        extreme: values.iter().any(is_extreme),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::{Random, Stream, Unwatched};

    fn autoregression(length: usize, memory: f64, offsets: &[f64], threads: usize) -> Diagnosis {
        let gather = |_, values: &mut Vec<f64>| {
            let mut random = Stream::new(1, 0);
            for offset in offsets {
                let mut value = 0.0;
                values.extend((0..length).map(|_| {
                    value = memory * value + random.normal();
                    value + offset
                }));
            }
        };
        let found = diagnose((length, offsets.len(), 5), gather, threads, &mut Unwatched).unwrap();
        assert!(found.iter().all(|diagnosis| *diagnosis == found[0]));
        found[0]
    }

    #[test]
    fn effective_size_is_that_of_an_autoregression() {
        for memory in [-0.3, 0.0, 0.8] {
            let found = autoregression(10_001, memory, &[0.0; 4], 3);
            let expected = 40_000.0 * (1.0 - memory) / (1.0 + memory);
            assert!((found.ess_bulk / expected - 1.0).abs() < 0.12, "{found:?}");
            assert!(found.meets(1000.0));
        }
    }

    #[test]
    fn a_binary_series_passes_if_it_mixes() {
        let diagnosis = |value: fn(usize, f64) -> bool| {
            let gather = |_, values: &mut Vec<f64>| {
                let mut random = Stream::new(1, 0);
                values.extend((0..8000).map(|n| f64::from(value(n, random.uniform()))));
            };
            diagnose((2000, 4, 1), gather, 1, &mut Unwatched).unwrap()[0]
        };
        assert!(
            diagnosis(|_, u| u < 0.3).meets(4000.0) && diagnosis(|_, u| u < 0.98).meets(4000.0)
        );
        assert!(diagnosis(|n, _| n % 2 == 0).meets(4000.0));
        assert!(!diagnosis(|n, _| n < 4000).meets(10.0));
    }

    #[test]
    fn a_chain_apart_fails() {
        assert!(autoregression(1000, 0.0, &[0.0, 0.0, 0.0, 1.0], 1).rhat > 1.05);
    }

    #[test]
    fn constant_and_short_series_have_no_diagnosis() {
        for length in [0, 3, 100] {
            let gather = |_, values: &mut Vec<f64>| values.resize(2 * length, 1.0);
            let found = diagnose((length, 2, 1), gather, 1, &mut Unwatched).unwrap()[0];
            assert!(found.rhat.is_nan() && found.ess_tail.is_nan() && !found.meets(0.0));
        }
    }
}
