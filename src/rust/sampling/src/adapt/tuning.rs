//! What the Metropolis kernels share: their decisions, and the tuning of a step's length.
//!
//! Tuning follows whether moves were accepted, not the density's last digits, so that a native
//! density and the same one in R give the same draws.

use crate::core::{Halt, Point, Random, Tally, Transition, accept, options};
use crate::density::Density;

options! {
    "window_gain" {
        /// After `n` proposals the gain is `gain / sqrt(n + delay)`. It starts at 0.75, so that a
        /// step that is wrong tenfold recovers in a dozen moves.
        gain: f64 = 3.0,
        delay: f64 = 15.0,
    }
}

/// One step of stochastic approximation on the log of `step`, toward the `wanted` acceptance.
#[inline]
pub fn retune(step: &mut f64, accepted: bool, wanted: f64, gain: f64) {
    /// Squares of steps between these stay finite and nonzero.
    const SHORTEST: f64 = 1e-140;
    const LONGEST: f64 = 1e140;
    *step = (*step * (gain * (f64::from(accepted) - wanted)).exp()).clamp(SHORTEST, LONGEST);
}

/// A gain that starts afresh with each window's new fit.
#[inline]
pub fn window_gain(tally: Tally) -> f64 {
    OPTIONS.gain / (tally.proposed as f64 + OPTIONS.delay).sqrt()
}

/// A lower Cholesky factor, column after column, from one or from a step for each parameter.
pub fn as_factor(scale: &[f64], size: usize) -> Vec<f64> {
    if scale.len() > size {
        return scale.to_vec();
    }
    let mut factor = vec![0.0; size * size];
    factor.iter_mut().step_by(size + 1).zip(scale).for_each(|(entry, step)| *entry = *step);
    factor
}

/// Metropolis on one parameter. After a halt the point is not usable.
#[inline]
pub fn move_one(
    point: &mut Point,
    (parameter, step): (usize, f64),
    target: &mut impl Density,
    random: &mut impl Random,
) -> Result<Transition, Halt> {
    let old = point.position[parameter];
    point.position[parameter] = old + step;
    let log_density = target.log_density(&point.position)?;
    let log_ratio = log_density - point.log_density;
    let accepted = accept(log_ratio, random);
    if accepted {
        point.log_density = log_density;
    } else {
        point.position[parameter] = old;
    }
    Ok(Transition { accepted, log_ratio })
}
