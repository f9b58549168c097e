//! The last steps to a maximum, and the shape of the density there.

use super::ascent::Candidate;
use super::frame::{Frame, Whitened};
use super::objective::Objective;
use super::ridges::{self, Ridge};
use crate::core::{Halt, add_multiple, options};

options! {
    "curvature" {
        /// The times that a higher point may be found, and everything begun again.
        most_passes: usize = 12,
        /// The weak axes that are followed. Any others are taken to be like the last of them.
        most_followed: usize = 30,
        /// The Hessian is taken again along its own axes, unless it was found at a point this near
        /// to the maximum in log density, and no axis had less curvature left than `well_scaled`.
        near: f64 = 1e-8,
        well_scaled: f64 = 0.02,
        most_refinements: usize = 4,
        /// A smooth density has the Hessian's curvature over both of these spans, in standard
        /// deviations, to within `smooth`.
        short_span: f64 = 0.01,
        long_span: f64 = 0.05,
        smooth: f64 = 0.3,
    }
}

/// A direction in which the Hessian is singular, or nearly so.
pub struct WeakDirection {
    pub step: Vec<f64>,
    pub is_flat: bool,
}

pub struct Curvature {
    /// Each axis is a standard deviation long. Flat directions have none.
    pub frame: Frame,
    pub weak: Vec<WeakDirection>,
    /// Whether the frame is that of a negative definite Hessian.
    pub is_definite: bool,
    pub is_smooth: bool,
}

impl Curvature {
    fn unknown(frame: Frame) -> Self {
        Self { frame, weak: Vec::new(), is_definite: false, is_smooth: false }
    }

    /// At the maximum that `top` has reached or, if that proves to be none, moves on to.
    pub fn at(objective: &mut Objective, top: &mut Candidate) -> Result<Self, Halt> {
        for _ in 0..OPTIONS.most_passes {
            let diagonal = top.rescale(objective)?;
            if top.is_unbounded() {
                return Ok(Self::unknown(diagonal));
            }
            let Some(whitened) = diagonal.whitened(objective, &top.point)? else {
                return Ok(Self::unknown(diagonal));
            };
            let before = top.value();
            whitened.frame.maximise(objective, &mut top.point)?;
            if !top.is_above(before) {
                if let Some(weak) = weak_directions(objective, top, &whitened)? {
                    return Self::refined(objective, top, (whitened, weak), before);
                }
            }
            top.ascend(objective, None)?;
        }
        top.has_converged = false;
        Ok(Self::unknown(top.rescale(objective)?))
    }

    /// `before` is the log density where the Hessian of `whitened` was taken.
    fn refined(
        objective: &mut Objective,
        top: &mut Candidate,
        (mut whitened, mut weak): (Whitened, Vec<WeakDirection>),
        mut before: f64,
    ) -> Result<Self, Halt> {
        let flat = whitened.weak.iter().zip(&weak).filter(|(_, direction)| direction.is_flat);
        let flat: Vec<usize> = flat.map(|(weak, _)| weak.axis).collect();
        let mut is_collinear = whitened.weak.iter().map(|axis| axis.is_collinear);
        weak.retain(|direction| is_collinear.next() == Some(true) || direction.is_flat);
        whitened.frame = whitened.frame.without_axes(&flat);
        for _ in 0..OPTIONS.most_refinements {
            let is_near = top.value() - before < OPTIONS.near;
            if is_near && whitened.least_curvature > OPTIONS.well_scaled {
                break;
            }
            let Some(next) = whitened.frame.whitened(objective, &top.point)? else { break };
            (whitened, before) = (next, top.value());
            whitened.frame.maximise(objective, &mut top.point)?;
        }
        let is_definite = whitened.weak.is_empty();
        let is_smooth = is_definite && is_quadratic(objective, top, &whitened.frame)?;
        Ok(Self { frame: whitened.frame, weak, is_definite, is_smooth })
    }
}

/// One for each weak axis. `None` if one led to a higher point, which `top` then is.
fn weak_directions(
    objective: &mut Objective,
    top: &mut Candidate,
    Whitened { frame, weak, .. }: &Whitened,
) -> Result<Option<Vec<WeakDirection>>, Halt> {
    let (mut directions, mut is_flat) = (Vec::new(), false);
    for axis in weak {
        let step = frame.axis(axis.axis, top.sds.len());
        if directions.len() < OPTIONS.most_followed {
            match ridges::follow(objective, top, (frame.moving[axis.source], &step), frame)? {
                Ridge::Rises(higher) => {
                    *top = higher;
                    return Ok(None);
                }
                ridge => is_flat = matches!(ridge, Ridge::Flat),
            }
        }
        directions.push(WeakDirection { step, is_flat });
    }
    Ok(Some(directions))
}

fn is_quadratic(objective: &mut Objective, top: &Candidate, frame: &Frame) -> Result<bool, Halt> {
    for k in 0..frame.size() {
        let axis = frame.axis(k, top.sds.len());
        for span in [OPTIONS.short_span, OPTIONS.long_span] {
            let mut falls = 0.0;
            for step in [-span, span] {
                let mut position = top.point.position.clone();
                add_multiple(&mut position, step, &axis);
                falls += top.value() - objective.value(&position)?;
            }
            if (falls / (span * span) - 1.0).abs() > OPTIONS.smooth {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
