//! How much error each state may take in a step.
//!
//! Under `atol + rtol * |y|` alone, a state near or below `atol` has no correct digit, and an
//! explicit method may even go unstable on it. So a small state also keeps a relative accuracy:
//!
//! `allowed = min(atol + rtol * |y|, rtol * min(2 * peak, 100 * |y|) + floor)`
//!
//! `peak` is the greatest size that the state has had, so that its units do not matter, and the
//! term in `|y|` follows it through a trough. `floor = 1e-7 * min(atol, rtol * scale)`.

use super::adjoint::AdjointOptions;
use super::step::Component;
use crate::ir::Tolerance;
use crate::tuning::options;

options! { ToleranceOptions "tolerance" {
    /// A small state's tolerance in units of `rtol`, relative to its peak and to its size. With these,
    /// states of the order of 1 take the steps that they would under `atol` alone.
    peak_slack: f64 = 2.0,
    trough_slack: f64 = 100.0,
    /// A step that errs by more than this share of a state may be unstable, whatever `rtol` is.
    loosest: f64 = 1e-2,
    /// More states than this are taken for the layers of a profile. They share the largest scale, and
    /// keep two digits in a trough: to follow a front to four would take several times the steps.
    most_apart: usize = 16,
    layer_slack: f64 = 1e4,
    /// Stands for an `rtol` of zero.
    usual_relative: f64 = 1e-6,
    /// How far the absolute tolerance of a small state is below its ordinary one.
    depth: f64 = 1e-7,
    /// A start below this is taken for the tail of a profile or the rest of a dose, not for a unit.
    least_scale: f64 = 1e-15,
}}

#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// One for each state.
    pub tolerances: Vec<Tolerance>,
    pub longest_step: f64,
    /// Between one output time and the next.
    pub most_steps: f64,
    /// Whether the derivative moves smoothly with the time.
    pub is_forced: bool,
    pub small_states: ToleranceOptions,
    pub adjoint: AdjointOptions,
}

/// The terms of one state's tolerance for when it is small.
#[derive(Clone, Copy, Debug, Default)]
pub struct SmallState {
    peak: f64,
    of_peak: f64,
    of_size: f64,
    floor: f64,
}

/// Sets each state's tolerance for when it is small, and tells whether any state has a scale yet.
///
/// Its scale is its start, or else what its slope adds in the longest step, or else the least
/// scale of the others.
pub fn scale_to_start(components: &mut [Component], limits: &Limits) -> bool {
    let options = &limits.small_states;
    let own = |state: &Component| match state.start {
        0.0 => Some(state.slope.abs() * limits.longest_step).filter(|&scale| scale > 0.0),
        start => Some(start.abs()),
    };
    let least = components.iter().filter_map(own).reduce(f64::min);
    let are_layers = components.len() > options.most_apart;
    let shared = components.iter().filter_map(own).reduce(f64::max).filter(|_| are_layers);
    for (state, given) in components.iter_mut().zip(&limits.tolerances) {
        let scale = shared.or(own(state)).or(least).unwrap_or(0.0).max(options.least_scale);
        let relative = if given.relative > 0.0 { given.relative } else { options.usual_relative };
        state.small = SmallState {
            // A slope may not last. A state that has one needs no peak to get away from zero.
            peak: if are_layers || state.slope == 0.0 { scale } else { 0.0 },
            of_peak: options.peak_slack * relative,
            of_size: options.loosest.min(
                relative * if are_layers { options.layer_slack } else { options.trough_slack },
            ),
            floor: options.depth * given.absolute.min(relative * scale),
        };
    }
    least.is_some()
}

/// Sets each state's weight, one over the error that it may take in this step.
#[inline]
pub fn weigh(components: &mut [Component], limits: &Limits, follows_small_states: bool) {
    for (state, given) in components.iter_mut().zip(&limits.tolerances) {
        let size = greater(state.start.abs(), state.end.abs());
        let mut allowed = given.at(size);
        if follows_small_states {
            let SmallState { peak, of_peak, of_size, floor } = &mut state.small;
            *peak = greater(*peak, state.start.abs());
            let relative = lesser(*of_peak * greater(*peak, size), *of_size * size);
            allowed = lesser(allowed, relative + *floor);
        }
        state.weight = (allowed + f64::MIN_POSITIVE).recip();
    }
}

/// One instruction each, where `f64::max` and `f64::min` take several to look for NaN.
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The greatest of the values, one for each state, in units of its tolerance.
#[inline]
pub fn norm(components: &[Component], values: impl Iterator<Item = f64>) -> f64 {
    components.iter().zip(values).fold(0.0, |worst, (state, value)| {
        let ratio = value.abs() * state.weight;
        if ratio.is_nan() || !state.end.is_finite() { f64::INFINITY } else { greater(ratio, worst) }
    })
}
