//! The benchmark's densities and a Metropolis loop, written by hand: the limit for a translated
//! density. Each regression is one fused pass that the compiler vectorises for this processor, and
//! each time series a plain loop. The sampler uses R's generator,
//! so it gives the very chain that `metrop()` does.

use std::slice::{from_raw_parts, from_raw_parts_mut};

unsafe extern "C" {
    safe fn GetRNGstate();
    safe fn PutRNGstate();
    safe fn norm_rand() -> f64;
    safe fn unif_rand() -> f64;
}

const LANES: usize = 16;
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Adding this leaves a number's nearest integer in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// For `x` from -700 to 700.
#[inline(always)]
fn exp(x: f64) -> f64 {
    let shifted = x.mul_add(std::f64::consts::LOG2_E, ROUNDER);
    let whole = shifted - ROUNDER;
    let rest = whole.mul_add(-LN_2_LOW, whole.mul_add(-LN_2_HIGH, x));
    let series = (1..=12).rev().fold(1.0, |sum: f64, k| sum.mul_add(rest * (1.0 / f64::from(k)), 1.0));
    f64::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 52))
}

/// The sum of `term` over the rows, in independent lanes.
#[inline(always)]
fn sum_rows(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (xs, ys) = (x.chunks_exact(LANES), y.chunks_exact(LANES));
    let tail: f64 = xs.remainder().iter().zip(ys.remainder()).map(|(&x, &y)| term(x, y)).sum();
    let mut sums = [0.0; LANES];
    for (x, y) in xs.zip(ys) {
        for lane in 0..LANES {
            sums[lane] += term(x[lane], y[lane]);
        }
    }
    sums.iter().sum::<f64>() + tail
}

fn linear(p: &[f64], x: &[f64], y: &[f64]) -> f64 {
    let squares = sum_rows(x, y, |x, y| (y - p[1].mul_add(x, p[0])).powi(2));
    -0.5 * squares * (-2.0 * p[2]).exp() - x.len() as f64 * (p[2] + 0.918_938_533_204_672_7)
}

/// It takes one logarithm for the product of many rows' `1 + exp(eta)`.
fn logistic(p: &[f64], x: &[f64], y: &[f64]) -> f64 {
    let block = |(x, y): (&[f64], &[f64])| {
        let mut factors = [1.0; 32 * LANES];
        for (factor, &x) in factors.iter_mut().zip(x) {
            *factor += exp(p[1].mul_add(x, p[0]));
        }
        let mut products = [1.0; LANES];
        for factors in factors[..x.len().next_multiple_of(LANES)].chunks_exact(LANES) {
            for lane in 0..LANES {
                products[lane] *= factors[lane];
            }
        }
        let logs: f64 = products.chunks_exact(4).map(|some| some.iter().product::<f64>().ln()).sum();
        sum_rows(x, y, |x, y| y * p[1].mul_add(x, p[0])) - logs
    };
    x.chunks(32 * LANES).zip(y.chunks(32 * LANES)).map(block).sum()
}

fn poisson(p: &[f64], x: &[f64], y: &[f64]) -> f64 {
    sum_rows(x, y, |x, y| {
        let eta = p[1].mul_add(x, p[0]);
        y.mul_add(eta, -exp(eta))
    })
}

fn plogis(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

fn garch(p: &[f64], _: &[f64], y: &[f64]) -> f64 {
    let (floor, shock, memory) = (p[0].exp(), plogis(p[1]), plogis(p[2]) / 2.0);
    let (mut variance, mut total) = (1.0, 0.0);
    for pair in y.windows(2) {
        variance = floor + shock * pair[0] * pair[0] + memory * variance;
        total -= 0.5 * (variance.ln() + pair[1] * pair[1] / variance);
    }
    total - 0.5 * p.iter().map(|p| p * p).sum::<f64>()
}

fn hidden_markov(p: &[f64], _: &[f64], y: &[f64]) -> f64 {
    let stay = [plogis(p[2]), plogis(p[3])];
    let (mut chances, mut total) = ([0.5, 0.5], 0.0);
    for y in y {
        let joint = [0, 1].map(|state| {
            let before = chances[state] * stay[state] + chances[1 - state] * (1.0 - stay[1 - state]);
            before * (-0.5 * (y - p[state]).powi(2)).exp()
        });
        total += (joint[0] + joint[1]).ln();
        chances = joint.map(|chance| chance / (joint[0] + joint[1]));
    }
    total - 0.5 * p.iter().map(|p| p * p).sum::<f64>()
}

/// # Safety
/// `sizes` holds the model's number, the rows, the parameters and the iterations; the other
/// vectors are that long.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn walk(
    sizes: *const [i32; 4],
    x: *const f64,
    y: *const f64,
    scale: *const f64,
    state: *mut f64,
) {
    // SAFETY: for these three lines, as the caller vouches.
    let [model, rows, size, iterations] = unsafe { *sizes }.map(|count| count as usize);
    let (x, y) = unsafe { (from_raw_parts(x, rows), from_raw_parts(y, rows)) };
    let (scale, state) = unsafe { (*scale, from_raw_parts_mut(state, size)) };
    let density = [linear, logistic, poisson, garch, hidden_markov][model - 1];
    let (mut proposal, mut current) = (state.to_vec(), density(state, x, y));
    GetRNGstate();
    for _ in 0..iterations {
        for (to, from) in proposal.iter_mut().zip(&*state) {
            *to = from + scale * norm_rand();
        }
        let proposed = density(&proposal, x, y);
        if proposed > current || unif_rand() < (proposed - current).exp() {
            state.copy_from_slice(&proposal);
            current = proposed;
        }
    }
    PutRNGstate();
}
