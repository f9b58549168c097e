//! A search along one coordinate, which finds what a gradient cannot show: that a bound binds, that
//! the density is level or rises without end, or that it is higher beyond a level stretch.

use super::objective::Objective;
use crate::core::{Halt, Point, options};

options! {
    "line" {
        /// A change in the log density below this is none. It is above a tight solve's error.
        negligible: f64 = 1e-6,
        /// The rounding error of a log density, as a share of its size.
        rounding: f64 = 4e-15,
        /// The first step, in standard deviations, and on a log scale from a bound that binds.
        first_step: f64 = 0.01,
        step_from_bound: f64 = 0.5,
        /// On a log scale, the longest step, and the longest way beyond the start and 0.
        longest_log_step: f64 = 8.0,
        longest_log_way: f64 = 100.0,
        /// On any other, the longest way as a multiple of the coordinate's size.
        longest_way: f64 = 1e12,
        /// A wall is found to this share of the first step.
        wall_precision: f64 = 1e-8,
        /// A density that gains this much at the end of the way is still rising. On a log scale
        /// that end is long enough to hold several of the last numbers before a bound.
        still_rising: f64 = 1e-3,
        last_log_way: f64 = 3.0,
        /// No log density that has a maximum is as high as this.
        runaway: f64 = 1e30,
    }
}

/// Where a coordinate is. `rises` says which way it went to get there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    /// The density falls on both sides.
    Moving,
    /// Held by the caller.
    Held,
    /// At the edge of a declared constraint.
    Bound { rises: bool },
    /// Where the density ends, though no constraint does.
    Edge { rises: bool },
    /// The density tends to its highest value as the coordinate goes on.
    Asymptote { rises: bool },
    /// The density does not depend on it.
    Level,
    /// The density grows without end.
    Unbounded { rises: bool },
}

impl State {
    /// Whether the density falls away from here, as far as the constraints let it be tried.
    pub fn is_at_maximum(&self) -> bool {
        matches!(self, Self::Moving | Self::Bound { .. })
    }
}

/// The least change from `value` that counts.
pub fn negligible(value: f64) -> f64 {
    OPTIONS.negligible + OPTIONS.rounding * value.abs()
}

pub fn has_run_away(value: f64) -> bool {
    value >= OPTIONS.runaway
}

/// The best place on one side, and what lies that way.
struct Side {
    place: f64,
    value: f64,
    state: State,
    way: f64,
}

struct Line<'a, 'b> {
    objective: &'a mut Objective<'b>,
    point: &'a mut Point,
    coordinate: usize,
    sd: f64,
}

/// Moves one coordinate of `point` to the best place that is found, and gives its new state.
pub fn search(
    objective: &mut Objective,
    point: &mut Point,
    coordinate: usize,
    sd: f64,
    state: State,
) -> Result<State, Halt> {
    let (start, least) = (point.position[coordinate], negligible(point.log_density));
    let (is_logarithmic, enough) =
        (objective.space.is_logarithmic(coordinate), point.log_density + least);
    let mut line = Line { objective, point, coordinate, sd };
    if let (State::Bound { rises }, true) = (state, is_logarithmic) {
        let inward = line.walk(start, !rises, OPTIONS.step_from_bound)?;
        if inward.state == State::Moving && inward.value <= enough {
            point.position[coordinate] = start;
            return Ok(state);
        }
    }
    let down = line.walk(start, false, OPTIONS.first_step * sd)?;
    let up = line.walk(start, true, OPTIONS.first_step * sd)?;
    let has_gain = down.value.max(up.value) > enough;
    let side = match (down.state, up.state) {
        _ if has_gain => {
            if up.value > down.value {
                up
            } else {
                down
            }
        }
        (State::Moving, State::Moving) => Side { place: start, value: point.log_density, ..up },
        (State::Moving, _) => up,
        (_, State::Moving) => down,
        _ if down.way.max(up.way) < sd => up,
        _ => Side { place: start, value: point.log_density, state: State::Level, way: 0.0 },
    };
    (point.position[coordinate], point.log_density) = (side.place, side.value);
    Ok(side.state)
}

impl Line<'_, '_> {
    fn value_at(&mut self, place: f64) -> Result<f64, Halt> {
        self.point.position[self.coordinate] = place;
        self.objective.value(&self.point.position)
    }

    /// Doubles its steps for as long as the density does not fall, and then halves them.
    fn walk(&mut self, start: f64, rises: bool, first_step: f64) -> Result<Side, Halt> {
        let (space, sign) = (self.objective.space, if rises { 1.0 } else { -1.0 });
        let is_logarithmic = space.is_logarithmic(self.coordinate);
        let (longest_step, longest_way) = if is_logarithmic {
            (OPTIONS.longest_log_step, OPTIONS.longest_log_way + (-sign * start).max(0.0))
        } else {
            (f64::INFINITY, OPTIONS.longest_way * self.sd.max(start.abs()))
        };
        let mut best =
            Side { place: start, value: self.point.log_density, state: State::Moving, way: 0.0 };
        let (mut step, mut is_gaining) = (first_step, true);
        // The nearest place that was lower, and whether it had any density.
        let mut obstacle: Option<(f64, bool)> = None;
        while best.way < longest_way && !has_run_away(best.value) {
            let place = start + sign * (best.way + step);
            let value = self.value_at(place)?;
            if value >= best.value - negligible(best.value) {
                best.way += step;
                is_gaining = value > best.value + OPTIONS.rounding * (1.0 + best.value.abs());
                if is_gaining {
                    (best.place, best.value) = (place, value);
                }
            } else {
                obstacle = Some((place, value.is_finite()));
            }
            step = if obstacle.is_some() { 0.5 * step } else { longest_step.min(2.0 * step) };
            let shortest = match obstacle {
                Some((_, false)) if is_gaining => OPTIONS.wall_precision * first_step,
                _ => first_step,
            };
            if step < shortest || !step.is_normal() {
                break;
            }
        }
        best.state = match obstacle {
            _ if has_run_away(best.value) => State::Unbounded { rises },
            Some((_, true)) => State::Moving,
            _ => self.end(start + sign * best.way, &best, obstacle.map(|(at, _)| at), rises)?,
        };
        Ok(best)
    }

    /// What lies at the `last` place of a way on which the density never fell.
    fn end(
        &mut self,
        last: f64,
        best: &Side,
        wall: Option<f64>,
        rises: bool,
    ) -> Result<State, Halt> {
        let (space, j) = (self.objective.space, self.coordinate);
        let is_logarithmic = space.is_logarithmic(j);
        let is_outside = wall.is_some_and(|place| {
            self.point.position[j] = place;
            !self.objective.is_inside(&self.point.position)
        });
        let is_walled = wall.is_some_and(|place| space.axes()[j].is_beyond_wall(place));
        if is_walled || (is_outside && !is_logarithmic && last.abs() < OPTIONS.runaway) {
            return Ok(State::Bound { rises });
        }
        let back = match wall {
            _ if is_logarithmic => OPTIONS.last_log_way,
            Some(_) => self.sd,
            None => 0.5 * best.way,
        };
        let before = self.value_at(if rises { last - back } else { last + back })?;
        let is_extreme = is_logarithmic && last.abs() > OPTIONS.longest_log_way;
        Ok(if best.value - before < OPTIONS.still_rising {
            if space.tends_to_bound(j, rises) {
                State::Bound { rises }
            } else {
                State::Asymptote { rises }
            }
        } else if wall.is_some() && !is_outside && !is_extreme {
            State::Edge { rises }
        } else {
            State::Unbounded { rises }
        })
    }
}
