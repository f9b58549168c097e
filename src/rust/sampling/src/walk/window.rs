//! The recent warm-up rows that a fit is made from: as far back as helps.

use serde::{Deserialize, Serialize};

use crate::diagnostics::{Split, sum};

/// For each chain equally many rows: a position, then its log density.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Window {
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

impl Window {
    /// Adds a round, and forgets the older rows unless they add to the effective size. Rows from
    /// before the chains had settled lower it.
    pub fn add(&mut self, round: &[Vec<f64>], width: usize, most_rows: usize) -> Mixing {
        self.chains.resize(round.len(), Vec::new());
        self.chains.iter_mut().zip(round).for_each(|(old, new)| old.extend_from_slice(new));
        let (all, fresh) = (self.rows(width), round[0].len() / width);
        let mut lengths = vec![all];
        if fresh < all {
            lengths.push(fresh.max(all * 2 / 3));
        }
        lengths.push(if fresh < all { fresh } else { fresh / 2 });
        lengths.dedup();
        let tried = lengths.into_iter().map(|length| (length, self.mixing(length, width)));
        // Until there is a fair effective size to compare, the newest rows are the best.
        let merit =
            |(length, mixing): &(usize, Mixing)| mixing.least_ess.max(20.0) - 1e-9 * *length as f64;
        let (length, mixing) =
            tried.max_by(|a, b| merit(a).total_cmp(&merit(b))).expect("one was tried");
        let every = (length * round.len()).div_ceil(most_rows).max(1);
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
    pub fn settled_rows(&self, width: usize) -> Vec<&[f64]> {
        let rows = || self.chains.iter().flat_map(|chain| chain.chunks_exact(width));
        let mut levels: Vec<f64> = rows().map(|row| row[width - 1]).collect();
        if levels.is_empty() {
            return Vec::new();
        }
        let last = levels.len() - 1;
        let [low, high] = [last / 4, last - last / 4]
            .map(|k| *levels.select_nth_unstable_by(k, f64::total_cmp).1);
        let floor = low - 6.0 * (high - low) - 12.0;
        rows().filter(|row| row[width - 1] >= floor).collect()
    }

    /// Over the last `length` rows.
    fn mixing(&self, length: usize, width: usize) -> Mixing {
        let mut mixing =
            Mixing { least_ess: 0.0, typical_ess: 0.0, rhat: f64::INFINITY, slowest: 0 };
        if length < 6 {
            return mixing;
        }
        let mut split = Split::new(length, self.chains.len());
        let (mut values, mut inverses) = (Vec::new(), Vec::new());
        (mixing.least_ess, mixing.rhat) = (f64::INFINITY, 1.0);
        for j in 0..width {
            values.clear();
            for chain in &self.chains {
                values.extend(chain[chain.len() - length * width + j..].iter().step_by(width));
            }
            let is_density = j + 1 == width;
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

/// A difference of log densities, without the digits in which two ways to compute it differ.
fn coarse(difference: f64) -> f64 {
    f64::from(((difference * 16.0).round() / 16.0) as f32)
}

/// How one chain fared in the second half of a round.
pub struct Standing {
    pub log_density: f64,
    /// How much higher that is than in the first half.
    pub climb: f64,
    /// The log density plus the log of the volume visited: roughly the log mass of its mode.
    pub log_mass: f64,
}

impl Standing {
    pub fn of(rows: &[f64], width: usize) -> Self {
        let (first, second) = rows.split_at(rows.len() / width / 2 * width);
        let mean = |rows: &[f64], j: usize, f: &dyn Fn(f64) -> f64| {
            rows.iter().skip(j).step_by(width).map(|&x| f(x)).sum::<f64>()
                / (rows.len() / width) as f64
        };
        let log_deviation = |j| {
            let centre = mean(second, j, &|x| x);
            0.5 * mean(second, j, &|x| (x - centre).powi(2)).ln()
        };
        let log_density = mean(second, width - 1, &|x| x);
        let climb = log_density - mean(first, width - 1, &|x| x);
        Self {
            log_density,
            climb,
            log_mass: log_density + (0..width - 1).map(log_deviation).sum::<f64>(),
        }
    }
}
