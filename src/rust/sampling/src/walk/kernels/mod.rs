//! The kernels, and the tuning that each chain keeps for them.
//!
//! A kernel lives for one stretch, so all that it must remember is in [`Tuning`]. Tuning follows
//! whether moves were accepted, not the density's last digits, so that a native density and its
//! R twin give the same draws.

mod adaptive;
mod componentwise;
mod dram;
mod hastings;
mod robust;

use serde::{Deserialize, Serialize};

pub use adaptive::{Adaptive, Mix};
pub use componentwise::{Componentwise, Scout};
pub use dram::Dram;
pub use hastings::Hastings;
pub use robust::Robust;

pub use crate::Tally;
use crate::{Point, Random, Step, accept};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tuning {
    /// A step for each parameter: a standard deviation, or a uniform's half-width.
    pub steps: Vec<f64>,
    /// The random walk's lower Cholesky factor, column after column. If empty, `steps` serve.
    pub factor: Vec<f64>,
    /// The length of a random-walk step around a pooled fit, relative to the ideal one.
    pub reach: f64,
    /// The Crank-Nicolson step, at most 1.
    pub stride: f64,
    /// For each parameter, the scout's run of acceptances (positive) or rejections (negative).
    pub streaks: Vec<i16>,
    /// For each kind of move, since the round or the sampling began.
    pub tallies: Vec<Tally>,
}

/// The best scale of a random walk on a standard normal (Roberts, Gelman and Gilks 1997).
pub fn ideal_scale(size: usize) -> f64 {
    2.38 / (size as f64).sqrt()
}

/// The acceptance rate at that scale: 0.44 for one parameter, falling to 0.234.
fn ideal_acceptance(size: usize) -> f64 {
    0.234 + 0.206 / size as f64
}

/// One step of stochastic approximation on the log of `step`, toward the `wanted` acceptance.
#[inline]
fn retune(step: &mut f64, accepted: bool, wanted: f64, gain: f64) {
    *step = (*step * (gain * (f64::from(accepted) - wanted)).exp()).clamp(1e-140, 1e140);
}

/// A gain that starts afresh with each round's new fit.
#[inline]
fn round_gain(tally: Tally) -> f64 {
    3.0 / (tally.proposed as f64 + 15.0).sqrt()
}

/// Decides on `proposal`, whose log density is known, and moves there if it is accepted.
#[inline]
fn decide(
    point: &mut Point,
    (proposal, log_density): (&[f64], f64),
    log_hastings: f64,
    random: &mut impl Random,
) -> Step {
    let log_ratio = log_density - point.log_density + log_hastings;
    let accepted = accept(log_ratio, random);
    if accepted {
        point.move_to(proposal, log_density);
    }
    Step { accepted, log_ratio }
}
