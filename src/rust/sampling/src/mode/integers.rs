//! The search over integer parameters, one at a time.

use super::frame::Frame;
use super::line::negligible;
use super::objective::Objective;
use crate::core::{Halt, Point, options};

options! {
    "integer_search" {
        /// Every value is tried if there are at most so many, since a change point has many peaks.
        most_scanned: f64 = 500.0,
        /// With up to so many integers, the continuous parameters are optimised for each trial.
        most_followed: usize = 20,
        /// Enough to go 1e12 by doubling steps, and to come back by halving them.
        most_trials: usize = 160,
    }
}

/// Moves the integers of `point` uphill. The continuous parameters follow in `frame`.
pub fn improve(objective: &mut Objective, point: &mut Point, frame: &Frame) -> Result<(), Halt> {
    let space = objective.space;
    let integers = space.continuous()..space.dimension();
    let frame = Some(frame).filter(|_| integers.len() <= OPTIONS.most_followed);
    for j in integers {
        // An integer's axis reaches half a unit beyond its bounds.
        let axis = &space.axes()[j];
        if axis.upper - axis.lower <= OPTIONS.most_scanned {
            for k in 0..(axis.upper - axis.lower) as usize {
                try_value(objective, point, (j, axis.lower + 0.5 + k as f64), None)?;
            }
        }
        for sign in [-1.0, 1.0] {
            let mut step = 1.0;
            for _ in 0..OPTIONS.most_trials {
                let value = axis.value(point.position[j]).round() + sign * step;
                step *= if try_value(objective, point, (j, value), frame)? { 2.0 } else { 0.5 };
                if step < 1.0 {
                    break;
                }
            }
        }
    }
    Ok(())
}

/// Takes the value if it is better, and says whether it was.
fn try_value(
    objective: &mut Objective,
    point: &mut Point,
    (coordinate, value): (usize, f64),
    frame: Option<&Frame>,
) -> Result<bool, Halt> {
    let (axis, mut trial) = (&objective.space.axes()[coordinate], point.clone());
    if !axis.holds(value) {
        return Ok(false);
    }
    trial.position[coordinate] = axis.free(value);
    trial.log_density = objective.value(&trial.position)?;
    if let Some(frame) = frame {
        frame.maximise(objective, &mut trial)?;
    }
    let is_better = trial.log_density > point.log_density + negligible(point.log_density);
    if is_better {
        *point = trial;
    }
    Ok(is_better)
}
