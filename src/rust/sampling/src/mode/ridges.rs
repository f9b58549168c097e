//! Whether the density is flat along a weak axis of its Hessian.
//!
//! No small eigenvalue can tell: a regression on the calendar year has one, and rounding gives a
//! true ridge one. So one coordinate is moved ever further, and the others are optimised. A
//! quadratic then falls 16 times more at each step. A ridge does not fall, until it ends.

use super::ascent::Candidate;
use super::frame::Frame;
use super::line::State;
use super::objective::Objective;
use crate::core::{Halt, options};

options! {
    "ridges" {
        growth: f64 = 4.0,
        /// A ridge ends where the fall goes from below `flat` to above `fallen` in one step.
        flat: f64 = 1e-5,
        fallen: f64 = 1e-2,
        /// It is followed for so many conditional standard deviations, or so far on a log scale.
        longest_way: f64 = 1e8,
        longest_log_way: f64 = 10.0,
    }
}

pub enum Ridge {
    Flat,
    Falls,
    /// It led to this higher point.
    Rises(Candidate),
}

/// Follows `direction` from the maximum `top` by moving `coordinate`, to both sides.
pub fn follow(
    objective: &mut Objective,
    top: &Candidate,
    (coordinate, direction): (usize, &[f64]),
    frame: &Frame,
) -> Result<Ridge, Halt> {
    let (space, sd, frame) = (objective.space, top.sds[coordinate], frame.given(coordinate));
    let is_limited = space.is_logarithmic(coordinate) || space.is_angle(coordinate);
    let longest = if is_limited { OPTIONS.longest_log_way } else { OPTIONS.longest_way * sd };
    let mut found = Ridge::Falls;
    for sign in [-1.0, 1.0] {
        let mut slope: Vec<f64> = direction.iter().map(|by| by / direction[coordinate]).collect();
        let (mut last, mut deepest, mut way) = (top.clone(), 0.0_f64, sd);
        let mut higher: Option<Candidate> = None;
        let is_flat = loop {
            let place = top.point.position[coordinate] + sign * way;
            let next = last.with_held(objective, (coordinate, place), &slope, &frame)?;
            if next.is_above(higher.as_ref().unwrap_or(top).value()) {
                higher = Some(next.clone());
            }
            let fall = top.value() - next.value();
            if fall > OPTIONS.fallen || next.is_unbounded() {
                break way > sd && deepest < OPTIONS.flat;
            }
            if way >= longest {
                // A maximum that is merely near a bound falls little on its way there, but alone.
                let (here, there) = (&top.point.position, &next.point.position);
                let has_followed = |&j: &usize| (there[j] - here[j]).abs() > top.sds[j];
                break !space.tends_to_bound(coordinate, sign > 0.0)
                    || frame.moving.iter().any(has_followed);
            }
            slope = next.slope_from(&last, coordinate);
            (last, deepest, way) = (next, deepest.max(fall), longest.min(OPTIONS.growth * way));
        };
        if let Some(mut higher) = higher {
            higher.states[coordinate] = State::Moving;
            return Ok(Ridge::Rises(higher));
        }
        if is_flat {
            found = Ridge::Flat;
            break;
        }
    }
    Ok(found)
}
