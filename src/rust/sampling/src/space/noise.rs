//! What a chain keeps of a density that is only an unbiased estimate.
//!
//! Metropolis-Hastings is still exact if the estimate at the current point is never made again
//! (Andrieu and Roberts 2009). Warm-up need not be exact, and makes it again now and then, so that a
//! lucky one cannot hold the chain. That also measures the noise.

use crate::core::{options, stored};

options! {
    "noise" {
        /// Two values at one point that differ by more than this are estimates. A solver that starts
        /// from its last solution may differ by less.
        least_difference: f64 = 1e-4,
        /// The tries for a finite estimate at the start.
        first_tries: usize = 100,
        /// The iterations of tuning between two renewals, each of which costs two evaluations.
        renewal_period: u32 = 20,
        /// If no estimate is above zero, this share of them is taken to be.
        least_positive: f64 = 1e-6,
        /// A window begins with so many renewals' worth of the last one's averages.
        carried: f64 = 2.0,
        /// Below this acceptance, tuning would have too few moves to go by.
        least_ceiling: f64 = 0.1,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Noise {
    /// The last key that the density drew from.
    pub key: u64,
    /// The iterations since the estimate was renewed.
    pub age: u32,
    /// How many renewals the averages are of.
    pub renewals: f64,
    /// The mean of half the squared difference of two log estimates, which counts as 0 if either
    /// is infinite.
    pub scatter: f64,
    /// The share of the estimates that are above zero.
    pub positive: f64,
    /// The chance that a step of length zero is accepted, which no longer one can beat.
    pub ceiling: f64,
}

stored! {
    StoredNoise for Noise {
        "key" => key: u64,
        "age" => age: u32,
        "renewals" => renewals: f64,
        "scatter" => scatter: f64,
        "positive" => positive: f64,
        "ceiling" => ceiling: f64,
    }
}

impl Noise {
    pub fn new(key: u64) -> Self {
        Self { key, age: 0, renewals: 0.0, scatter: 0.0, positive: 1.0, ceiling: 1.0 }
    }

    pub fn are_apart(first: f64, second: f64) -> bool {
        (first - second).abs() > OPTIONS.least_difference
    }

    pub fn first_tries() -> usize {
        OPTIONS.first_tries
    }

    pub fn renewal_period() -> u32 {
        OPTIONS.renewal_period
    }

    /// A key that is unrelated to the last: the next output of SplitMix64 (Steele, Lea and Flood 2014).
    pub fn next_key(&mut self) -> u64 {
        self.key = self.key.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.key ^ (self.key >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// Learns from two fresh estimates at the point where the chain has the `current` one.
    pub fn learn(&mut self, current: f64, fresh: [f64; 2]) {
        let difference = Some(fresh[0] - fresh[1]).filter(|own| own.is_finite()).unwrap_or(0.0);
        let positive = fresh.iter().filter(|value| value.is_finite()).count() as f64 / 2.0;
        let chance = fresh.iter().map(|value| (value - current).exp().min(1.0) / 2.0).sum::<f64>();
        self.renewals += 1.0;
        self.scatter += (difference * difference / 2.0 - self.scatter) / self.renewals;
        self.positive += (positive - self.positive) / self.renewals;
        self.ceiling += (chance - self.ceiling) / self.renewals;
    }

    /// That of the log of an estimate, from the mean `scatter` and the share that is `positive`. Zeros
    /// count as the lognormal noise that has the same relative variance.
    pub fn standard_deviation(scatter: f64, positive: f64) -> f64 {
        let positive = positive.max(OPTIONS.least_positive);
        (scatter / positive.powi(2) - positive.ln()).sqrt()
    }

    pub fn begin_window(&mut self) {
        self.renewals = self.renewals.min(OPTIONS.carried);
    }

    pub fn best_acceptance(&self) -> f64 {
        self.ceiling.max(OPTIONS.least_ceiling)
    }
}
