//! From a start to a local maximum, in rounds: the optimiser moves the coordinates that are free to
//! move, and then a search along each coordinate decides which those are.

use super::frame::Frame;
use super::integers;
use super::line::{self, State, has_run_away, negligible};
use super::objective::Objective;
use crate::approx::sd_by_falls;
use crate::core::{Halt, Point, options};

options! {
    "ascent" {
        most_rounds: usize = 40,
        /// A round that gains less than this many negligible changes is the last.
        last_gain: f64 = 10.0,
        /// A frame that was given is trusted if the optimiser gains less than this in it.
        trusted_gain: f64 = 1.0,
        /// The first guess of a standard deviation, as a share of the coordinate's size.
        first_guess: f64 = 0.1,
        /// Scales are measured by changes of at least this share of the log density.
        resolution: f64 = 1e-9,
        /// A peak with `sd < rounding * |x|` is only where rounding ended an endless rise.
        rounding: f64 = 1e-14,
    }
}

#[derive(Clone)]
pub struct Candidate {
    pub point: Point,
    /// The standard deviation of each coordinate, given the others.
    pub sds: Vec<f64>,
    /// One for each continuous coordinate.
    pub states: Vec<State>,
    pub has_converged: bool,
}

impl Candidate {
    pub fn new(objective: &mut Objective, position: Vec<f64>) -> Result<Self, Halt> {
        let space = objective.space;
        let guess = |(j, x): (usize, &f64)| {
            let has_size = x.is_normal() && !space.is_logarithmic(j);
            OPTIONS.first_guess * if has_size { x.abs() } else { 1.0 }
        };
        Ok(Self {
            sds: position.iter().enumerate().map(guess).collect(),
            states: vec![State::Moving; space.continuous()],
            point: Point { log_density: objective.value(&position)?, position },
            has_converged: false,
        })
    }

    pub fn value(&self) -> f64 {
        self.point.log_density
    }

    pub fn is_unbounded(&self) -> bool {
        self.states.iter().any(|state| matches!(state, State::Unbounded { .. }))
    }

    pub fn is_above(&self, value: f64) -> bool {
        self.value() - value > OPTIONS.last_gain * negligible(value)
    }

    fn moving(&self) -> Vec<usize> {
        (0..self.states.len()).filter(|&j| self.states[j] == State::Moving).collect()
    }

    /// Measures the standard deviations afresh. Where the density is convex, each is the distance
    /// over which it bends as much.
    pub fn rescale(&mut self, objective: &mut Objective) -> Result<Frame, Halt> {
        let (space, value) = (objective.space, self.value());
        let (unit, mut position) =
            ((OPTIONS.resolution * value.abs()).max(1.0), self.point.position.clone());
        for j in self.moving() {
            let middle = position[j];
            let is_limited = space.is_logarithmic(j) || space.is_angle(j);
            let mut bend_at = |step: f64| {
                if is_limited && step > 1.0 {
                    return Ok(f64::INFINITY);
                }
                let mut falls = [0.0; 2];
                for (fall, step) in falls.iter_mut().zip([-step, step]) {
                    position[j] = middle + step;
                    *fall = (value - objective.value(&position)?) / unit;
                }
                let [below, above] = falls;
                let mean = 0.5 * (below + above);
                Ok(if mean.is_finite() { mean } else { below.min(above) }.abs())
            };
            self.sds[j] = sd_by_falls(&mut bend_at, self.sds[j])?.unwrap_or(self.sds[j]);
            position[j] = middle;
        }
        Ok(Frame::diagonal(self.moving(), &self.sds))
    }

    /// Goes uphill, at first in the `given` frame if there is one.
    pub fn ascend(&mut self, objective: &mut Objective, given: Option<&Frame>) -> Result<(), Halt> {
        let (first, mut fitted) = (self.point.position.clone(), None);
        self.has_converged = false;
        for round in 0..OPTIONS.most_rounds {
            let frame = match given.filter(|_| round == 0) {
                Some(frame) => frame,
                None => fitted.insert(self.frame_for(objective, round)?),
            };
            let before = self.value();
            let has_stopped = frame.maximise(objective, &mut self.point)?;
            let optimised = self.value();
            if has_run_away(optimised) {
                break;
            }
            for j in 0..self.states.len() {
                if self.states[j] != State::Held && !self.is_unbounded() {
                    let (sd, state) = (self.sds[j], self.states[j]);
                    self.states[j] = line::search(objective, &mut self.point, j, sd, state)?;
                }
            }
            if self.is_unbounded() {
                return Ok(());
            }
            integers::improve(objective, &mut self.point, frame)?;
            let is_trusted = round == 0 && given.is_some();
            let is_settled = if is_trusted && optimised - before < OPTIONS.trusted_gain {
                has_stopped && !self.is_above(optimised)
            } else {
                !self.is_above(before)
            };
            if is_settled {
                self.has_converged = true;
                break;
            }
        }
        self.note_endless_rise(objective, &first);
        Ok(())
    }

    /// The Hessian is worth its cost once two rounds without it have not sufficed.
    fn frame_for(&mut self, objective: &mut Objective, round: usize) -> Result<Frame, Halt> {
        let frame = self.rescale(objective)?;
        let whitened = if round >= 2 { frame.whitened(objective, &self.point)? } else { None };
        Ok(whitened.map_or(frame, |whitened| whitened.frame))
    }

    /// A peak that is as narrow as a rounding error is a density without a maximum, and so is a
    /// runaway. The coordinate that has come furthest from `first` is taken for the cause.
    fn note_endless_rise(&mut self, objective: &Objective, first: &[f64]) {
        let position = &self.point.position;
        let is_narrow = |&j: &usize| self.sds[j] < OPTIONS.rounding * position[j].abs();
        if has_run_away(self.value()) || self.moving().iter().any(is_narrow) {
            let way = |&j: &usize| {
                let way = (position[j] - first[j]).abs();
                let is_logarithmic = objective.space.is_logarithmic(j);
                if is_logarithmic { way } else { (way / (1.0 + first[j].abs())).ln_1p() }
            };
            if let Some(j) = self.moving().into_iter().max_by(|a, b| way(a).total_cmp(&way(b))) {
                self.states[j] = State::Unbounded { rises: position[j] > first[j] };
                self.has_converged = false;
            }
        }
    }

    /// The maximum over the other coordinates, with one held at `place`. It starts from here, or
    /// from as far along `slope` as matches that move if that is higher.
    pub fn with_held(
        &self,
        objective: &mut Objective,
        (coordinate, place): (usize, f64),
        slope: &[f64],
        frame: &Frame,
    ) -> Result<Self, Halt> {
        let (mut held, way) = (self.clone(), place - self.point.position[coordinate]);
        held.states[coordinate] = State::Held;
        held.point.position[coordinate] = place;
        held.point.log_density = objective.value(&held.point.position)?;
        let mut position = held.point.position.clone();
        for j in held.moving() {
            position[j] += way * slope[j];
        }
        let log_density = objective.value(&position)?;
        if log_density > held.value() {
            held.point = Point { position, log_density };
        }
        if held.value().is_finite() {
            held.ascend(objective, Some(frame))?;
        }
        Ok(held)
    }

    /// The change in each coordinate from `earlier`, for a unit of change in one of them.
    pub fn slope_from(&self, earlier: &Self, coordinate: usize) -> Vec<f64> {
        let (now, then) = (&self.point.position, &earlier.point.position);
        now.iter().zip(then).map(|(b, a)| (b - a) / (now[coordinate] - then[coordinate])).collect()
    }
}
