//! The profile of an element: the highest log density for each of its values.
//!
//! An element that has a coordinate of its own is held. One that a constraint ties to others is
//! drawn toward a value by a stiff penalty. Wherever it then ends, no point with that value of it
//! is higher, so the point lies exactly on the profile.

use std::f64::consts::PI;

use super::ascent::Candidate;
use super::curvature::Curvature;
use super::frame::Frame;
use super::line::State;
use super::objective::{Objective, Penalty};
use crate::core::{Halt, options};
use crate::density::Density;
use crate::space::Space;

options! {
    "profile" {
        /// Steps aim at this change in `z = sqrt(2 * fall)`, and are halved above `most_change`.
        change: f64 = 0.35,
        most_change: f64 = 0.8,
        most_growth: f64 = 3.0,
        /// The profile goes on for this much beyond the interval's `z`.
        margin: f64 = 0.5,
        most_steps: usize = 150,
        /// As multiples of the first step: the shortest, and the way after which a side is open.
        shortest_step: f64 = 1e-6,
        longest_way: f64 = 1e9,
        /// That way on a log scale, beyond the start and 0.
        longest_log_way: f64 = 30.0,
        /// A limit of the interval is found to within this in `z`.
        precision: f64 = 1e-3,
        most_refinements: usize = 20,
        /// The penalty's standard deviation, as a share of the step. An element that goes less
        /// than that share of the step has come to the edge of its constraint.
        penalty_share: f64 = 0.03,
        /// The first step of an element that starts on that edge, as a share of its size or of 1.
        step_from_edge: f64 = 1e-4,
    }
}

#[derive(Debug, Default)]
pub struct Profile {
    /// In increasing order. Those of an angle go on beyond a half turn.
    pub values: Vec<f64>,
    pub log_densities: Vec<f64>,
    /// Where the fall reaches `z^2 / 2`, or else where the element's range ends. NaN if not found.
    pub limits: [f64; 2],
}

/// The profiles of continuous `elements` around the maximum at `position`, and the log density
/// there. There are none if that is not finite.
pub fn profiles(
    model: &mut dyn Density,
    space: &Space,
    position: &[f64],
    elements: &[usize],
    z: f64,
) -> Result<(f64, Vec<Profile>), Halt> {
    let objective = &mut Objective::new(model, space);
    let mut top = Candidate::new(objective, position.to_vec())?;
    let value = top.value();
    if !value.is_finite() {
        return Ok((value, Vec::new()));
    }
    top.ascend(objective, None)?;
    let frame = Curvature::at(objective, &mut top)?.frame;
    let profile = |&element: &usize| Tracer::new(objective, &top, &frame, element, z).profile();
    Ok((value, elements.iter().map(profile).collect::<Result<_, _>>()?))
}

/// A point of a profile.
#[derive(Clone)]
struct Knot {
    /// The held coordinate, or else the element's `value`.
    place: f64,
    value: f64,
    z: f64,
    candidate: Candidate,
}

struct Tracer<'a, 'b> {
    objective: &'a mut Objective<'b>,
    top: &'a Candidate,
    element: usize,
    /// `None` if the element has none of its own.
    coordinate: Option<usize>,
    frame: Frame,
    first_step: f64,
    /// How the maximum over the others moves with the place, at the top.
    slope: Vec<f64>,
    z: f64,
}

impl<'a, 'b> Tracer<'a, 'b> {
    fn new(
        objective: &'a mut Objective<'b>,
        top: &'a Candidate,
        frame: &Frame,
        element: usize,
        z: f64,
    ) -> Self {
        let (space, position) = (objective.space, &top.point.position);
        let is_own = |&j: &usize| space.column_of(j) == element && space.block_of(j).is_none();
        let coordinate = (0..space.continuous()).find(is_own);
        let derivatives =
            coordinate.map_or_else(|| space.derivatives_of(element, position), |j| vec![(j, 1.0)]);
        let (along, mut slope) = (frame.along_axes(&derivatives), vec![0.0; position.len()]);
        let sd = along.norm();
        if sd > 0.0 {
            frame.displace(&mut slope, (along / (sd * sd)).as_slice());
        }
        let (frame, first_step) = match coordinate {
            Some(j) => {
                let most = if space.is_logarithmic(j) { 1.0 } else { f64::INFINITY };
                (frame.given(j), most.min(OPTIONS.change * sd.max(top.sds[j])))
            }
            None => {
                let is_on_edge = derivatives.iter().any(|&(j, _)| top.states[j] != State::Moving);
                let size = objective.natural_at(position)[element].abs().max(1.0);
                let least =
                    if is_on_edge || sd == 0.0 { OPTIONS.step_from_edge * size } else { 0.0 };
                let share = OPTIONS.change * OPTIONS.penalty_share;
                (frame.narrowed(&derivatives, share), least.max(OPTIONS.change * sd))
            }
        };
        Self { objective, top, element, coordinate, frame, first_step, slope, z }
    }

    fn profile(&mut self) -> Result<Profile, Halt> {
        let (mut knots, mut limits) = (vec![self.knot(self.top.clone())], [0.0; 2]);
        for sign in [-1.0, 1.0] {
            let (side, limit) = self.side(sign)?;
            let is_reversed = self.coordinate.is_some_and(|j| self.objective.space.is_reversed(j));
            limits[usize::from((sign > 0.0) != is_reversed)] = limit;
            knots.extend(side.into_iter().skip(1));
        }
        knots.sort_by(|a, b| a.value.total_cmp(&b.value));
        Ok(Profile {
            values: knots.iter().map(|knot| knot.value).collect(),
            log_densities: knots.iter().map(|knot| knot.candidate.value()).collect(),
            limits,
        })
    }

    fn knot(&self, candidate: Candidate) -> Knot {
        let (position, top) = (&candidate.point.position, &self.top.point.position);
        let value = match self.coordinate.filter(|&j| self.objective.space.is_angle(j)) {
            Some(j) => self.objective.natural_at(top)[self.element] + position[j] - top[j],
            None => self.objective.natural_at(position)[self.element],
        };
        let z = (2.0 * (self.top.value() - candidate.value()).max(0.0)).sqrt();
        Knot { place: self.coordinate.map_or(value, |j| position[j]), value, z, candidate }
    }

    /// The point of the profile at or near `place`. `step` sets the penalty's stiffness.
    fn knot_at(&mut self, from: &Knot, place: f64, slope: &[f64], step: f64) -> Result<Knot, Halt> {
        if let Some(j) = self.coordinate {
            let held = from.candidate.with_held(self.objective, (j, place), slope, &self.frame)?;
            return Ok(self.knot(held));
        }
        let (mut drawn, sd) = (from.candidate.clone(), OPTIONS.penalty_share * step);
        self.objective.penalty = Some(Penalty { element: self.element, target: place, sd });
        drawn.point.log_density = self.objective.value(&drawn.point.position)?;
        drawn.ascend(self.objective, Some(&self.frame))?;
        self.objective.penalty = None;
        drawn.point.log_density = self.objective.value(&drawn.point.position)?;
        Ok(self.knot(drawn))
    }

    /// How far a side is followed, and the limit if the density has not fallen enough by then.
    fn range(&self, start: &Knot, sign: f64) -> (f64, f64) {
        let (space, far) = (self.objective.space, OPTIONS.longest_way * self.first_step);
        let Some(j) = self.coordinate else { return (far, sign * f64::INFINITY) };
        let axis = &space.axes()[j];
        if space.is_angle(j) {
            return (PI, start.value + sign * PI);
        }
        if !space.is_logarithmic(j) {
            let wall = if sign > 0.0 { axis.upper } else { axis.lower };
            return (far.min((wall - start.place).abs()), wall);
        }
        let way = match self.top.states[j] {
            State::Bound { rises } | State::Asymptote { rises } if rises == (sign > 0.0) => 0.0,
            _ => OPTIONS.longest_log_way + (-sign * start.place).max(0.0),
        };
        (way, axis.value(sign * f64::INFINITY).clamp(axis.lower, axis.upper))
    }

    /// The knots on one side, from the top outward, and the interval's limit there.
    fn side(&mut self, sign: f64) -> Result<(Vec<Knot>, f64), Halt> {
        let start = self.knot(self.top.clone());
        let (longest, end) = self.range(&start, sign);
        let (mut knots, mut open_limit) = (vec![start.clone()], f64::NAN);
        let (mut step, mut slope) = (self.first_step, self.slope.clone());
        for _ in 0..OPTIONS.most_steps {
            let last = &knots[knots.len() - 1];
            let left = longest - (last.place - start.place).abs();
            if last.z > self.z + OPTIONS.margin || left <= OPTIONS.shortest_step * self.first_step {
                open_limit = end;
                break;
            }
            step = step.min(left);
            let next = self.knot_at(last, last.place + sign * step, &slope, step)?;
            let change = (next.z - last.z).abs();
            if change > OPTIONS.most_change && step > OPTIONS.shortest_step * self.first_step {
                step *= 0.5;
                continue;
            }
            if next.candidate.is_unbounded() {
                break;
            }
            let has_moved = sign * (next.place - last.place) > OPTIONS.penalty_share * step;
            if !next.z.is_finite() || !has_moved {
                let is_inside = self.objective.is_inside(&next.candidate.point.position);
                open_limit = if is_inside { last.value } else { end };
                break;
            }
            if let Some(j) = self.coordinate {
                slope = next.candidate.slope_from(&last.candidate, j);
            }
            step *= (OPTIONS.change / change).clamp(0.5, OPTIONS.most_growth);
            knots.push(next);
        }
        let limit = match knots.iter().rposition(|knot| knot.z < self.z) {
            Some(k) if k + 1 < knots.len() => {
                self.crossing(knots[k].clone(), knots[k + 1].clone())?
            }
            Some(_) => open_limit,
            None => start.value,
        };
        Ok((knots, limit))
    }

    /// The value at which the profile crosses `z`, by false position.
    fn crossing(&mut self, mut inner: Knot, mut outer: Knot) -> Result<f64, Halt> {
        let step = (outer.place - inner.place).abs();
        let share = |z: f64, inner: &Knot, outer: &Knot| (z - inner.z) / (outer.z - inner.z);
        for _ in 0..OPTIONS.most_refinements {
            if (self.z - inner.z).min(outer.z - self.z) < OPTIONS.precision {
                break;
            }
            let place = inner.place + share(self.z, &inner, &outer) * (outer.place - inner.place);
            let slope = self.coordinate.map(|j| outer.candidate.slope_from(&inner.candidate, j));
            let next = self.knot_at(&inner, place, &slope.unwrap_or_default(), step)?;
            let end = if next.z < self.z { &mut inner } else { &mut outer };
            *end = next;
        }
        let has_converged = inner.candidate.has_converged && outer.candidate.has_converged;
        let value = inner.value + share(self.z, &inner, &outer) * (outer.value - inner.value);
        Ok(if has_converged { value } else { f64::NAN })
    }
}
