//! Warm-up: rounds of runs where the emulated posterior is, until the emulator is good enough.

use super::batch::Trial;
use super::design::shuffled;
use super::tempering::{FLATTENED, Ladder};
use crate::core::{Random, options};

options! {
    "training" {
        /// The first round has `runs_per_input * k` runs, and each later one `growth` times those
        /// so far; all at least `least_batch`.
        runs_per_input: usize = 4,
        growth: f64 = 0.25,
        least_batch: usize = 32,
        /// The shares of a round from the emulated posterior and from its flattened form. The rest
        /// come from hotter stages, and look for other modes.
        posterior_share: f64 = 0.5,
        flattened_share: f64 = 0.3,
        /// Fewer runs than this have not looked far enough, however well they are predicted.
        least_runs: usize = 128,
        /// After `n` runs, training ends if `inefficiency - 1 < (n / (patience * ESS))^2`. Early on
        /// a round is cheap and gains much; later, more would cost more runs than it saved.
        patience: f64 = 2.5,
        /// It also ends below this inefficiency, which the defences cost anyway.
        least_inefficiency: f64 = 1.03,
        /// It gives up after `most_base + most_per_input * k` runs.
        most_base: usize = 700,
        most_per_input: usize = 120,
        /// With more runs than this for an independent draw, the adaptive kernel is the safer one.
        most_inefficiency: f64 = 10.0,
        /// An error further below the median than this loses its run, and no more.
        lowest_error: f64 = 3.0,
    }
}

/// Batches are multiples of this, so that 2, 4, 8 or 16 workers all finish together.
pub const WORKERS: usize = 16;

pub fn first_batch(inputs: usize) -> usize {
    (OPTIONS.runs_per_input * inputs).max(OPTIONS.least_batch).next_multiple_of(WORKERS)
}

pub fn most_runs(inputs: usize) -> usize {
    OPTIONS.most_base + OPTIONS.most_per_input * inputs
}

pub fn is_enough(runs: usize, inefficiency: f64, ess: f64) -> bool {
    let tolerated = (1.0 + (runs as f64 / (OPTIONS.patience * ess)).powi(2))
        .clamp(OPTIONS.least_inefficiency, OPTIONS.most_inefficiency);
    runs >= OPTIONS.least_runs && inefficiency < tolerated
}

/// The runs of the next round, after `runs` so far.
pub fn next_round(ladder: &Ladder, runs: usize, random: &mut impl Random) -> Vec<Trial> {
    let count =
        ((OPTIONS.growth * runs as f64) as usize / WORKERS * WORKERS).max(OPTIONS.least_batch);
    let [cold, warm] =
        [OPTIONS.posterior_share, OPTIONS.flattened_share].map(|own| (own * count as f64) as usize);
    let hot: Vec<f64> =
        ladder.stages.iter().map(|stage| stage.power).filter(|power| *power <= FLATTENED).collect();
    let order = shuffled(ladder.at(1.0).len(), random);
    let mut trials: Vec<Trial> = Vec::new();
    for (k, &particle) in order.iter().cycle().take(count).enumerate() {
        let power = match k.checked_sub(cold + warm) {
            None if k < cold => 1.0,
            None => FLATTENED,
            Some(_) => hot[(random.uniform() * hot.len() as f64) as usize],
        };
        let point = &ladder.at(power)[particle];
        let emulated = (k < cold).then_some(point.log_density);
        trials.push(Trial::new(point.position.clone(), emulated, random));
    }
    trials
}

/// The runs that an independent draw would take, forecast from the true less the emulated log
/// densities at draws of the emulated posterior. For normal errors it is `exp(variance)`.
pub fn forecast(errors: &[f64]) -> f64 {
    let mut finite: Vec<f64> = errors.iter().copied().filter(|error| error.is_finite()).collect();
    if finite.len() < 4 {
        return f64::INFINITY;
    }
    finite.sort_by(f64::total_cmp);
    let floor = finite[finite.len() / 2] - OPTIONS.lowest_error;
    finite.retain(|error| *error >= floor);
    let count = finite.len() as f64;
    let mean = finite.iter().sum::<f64>() / count;
    let variance = finite.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / (count - 1.0);
    variance.exp() * errors.len() as f64 / count
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::Stream;

    #[test]
    fn the_forecast_is_the_second_moment_of_the_weights() {
        let mut random = Stream::new(1, 0);
        let mut errors: Vec<f64> = (0..20_000).map(|_| 7.0 + 0.6 * random.normal()).collect();
        assert!((forecast(&errors) / 0.36f64.exp() - 1.0).abs() < 0.02);
        errors[..10_000].fill(f64::NEG_INFINITY);
        assert!((forecast(&errors) / 0.36f64.exp() - 2.0).abs() < 0.05);
        assert_eq!(forecast(&errors[..100]), f64::INFINITY);
    }
}
