//! The particle filters of `bench/stochastic.R`, written by hand on the same crates as ironwalk.

use std::slice::from_raw_parts;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Binomial, StandardNormal};

/// The log likelihood. `step` moves a particle, and gives its weight for an observation.
fn filter<S: Copy>(
    mut particles: Vec<S>,
    observations: &[f64],
    random: &mut Xoshiro256PlusPlus,
    step: impl Fn(&mut S, f64, &mut Xoshiro256PlusPlus) -> f64,
) -> f64 {
    let (mut total, mut chosen) = (0.0, particles.clone());
    for &y in observations {
        let weights: Vec<f64> = particles.iter_mut().map(|own| step(own, y, random)).collect();
        total += (weights.iter().sum::<f64>() / weights.len() as f64).ln();
        let Ok(table) = WeightedAliasIndex::new(weights) else { return f64::NEG_INFINITY };
        chosen.iter_mut().for_each(|own| *own = particles[random.sample(&table)]);
        std::mem::swap(&mut particles, &mut chosen);
    }
    total
}

fn gaussian(p: &[f64], y: &[f64], count: usize, random: &mut Xoshiro256PlusPlus) -> f64 {
    let height = 1.0 / (p[2] * std::f64::consts::TAU.sqrt());
    filter(vec![0.0; count], y, random, |x: &mut f64, y, random| {
        *x = p[0] * *x + p[1] * random.sample::<f64, _>(StandardNormal);
        height * (-0.5 * ((y - *x) / p[2]).powi(2)).exp()
    })
}

/// It leaves out the factorials of the counts, which are constant.
fn binomial(p: &[f64], y: &[f64], count: usize, random: &mut Xoshiro256PlusPlus) -> f64 {
    filter(vec![(990u64, 10u64); count], y, random, |(susceptible, infected), y, random| {
        let mut draw =
            |size, chance| Binomial::new(size, chance).map_or(0, |own| random.sample(own));
        let new = draw(*susceptible, 1.0 - (-p[0] * *infected as f64 / 1000.0).exp());
        (*susceptible, *infected) = (*susceptible - new, *infected + new - draw(*infected, p[1]));
        let mean = p[2] * new as f64 + 0.5;
        (y * mean.ln() - mean).exp()
    })
}

/// For `.C()`. `sizes` has the model, the observations, the particles and the runs.
///
/// # Safety
/// `p` has three numbers, and `y` as many as `sizes` says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn run_filter(
    sizes: *const i32,
    p: *const f64,
    y: *const f64,
    mean: *mut f64,
) {
    // SAFETY: the caller vouches for the lengths.
    unsafe {
        let [model, length, count, runs] = [0, 1, 2, 3].map(|place| *sizes.add(place) as usize);
        let (p, y) = (from_raw_parts(p, 3), from_raw_parts(y, length));
        let (random, run) =
            (&mut Xoshiro256PlusPlus::seed_from_u64(1), [gaussian, binomial][model - 1]);
        *mean = (0..runs).map(|_| run(p, y, count, random)).sum::<f64>() / runs as f64;
    }
}
