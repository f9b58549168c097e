//! The coordinates in which the emulator works: logs of positive parameters, with bounds as walls.
//! Process models are nearly linear in these, and a logit would bend their ridges.

use crate::core::{Point, options};
use crate::space::{Axis, Map, Space};

options! {
    "emulator_chart" {
        /// A parameter between 0 and a bound is shifted by this share of its start before its log
        /// is taken, so that its range stays finite.
        shift_share: f64 = 0.05,
    }
}

pub struct Chart {
    space: Space,
    /// The same constraints, with no bound mapped away.
    walls: Space,
    /// For each coordinate, `Some(c)` if it is `log(value + c)`.
    shifts: Vec<Option<f64>>,
    values: Vec<f64>,
}

impl Chart {
    pub fn new(space: &Space, shifts: &[Option<f64>]) -> Self {
        let axes = space.axes().iter().map(|axis| Axis { map: Map::Same, ..*axis }).collect();
        Self {
            space: space.clone(),
            walls: Space::of_parts(axes, space.constraints().clone()),
            shifts: shifts.to_vec(),
            values: vec![0.0; shifts.len()],
        }
    }

    /// Those that suit a start on the free scale.
    pub fn shifts(space: &Space, start: &[f64]) -> Vec<Option<f64>> {
        let shift = |(axis, &free): (&Axis, &f64)| {
            let is_closed = axis.lower == 0.0 && axis.upper.is_finite();
            let shift = if is_closed { OPTIONS.shift_share * axis.value(free) } else { 0.0 };
            (axis.lower >= 0.0 && axis.map != Map::Same).then_some(shift)
        };
        space.axes().iter().zip(start).map(shift).collect()
    }

    pub fn width(&self) -> usize {
        self.space.width()
    }

    pub fn is_logged(&self, coordinate: usize) -> bool {
        self.shifts[coordinate].is_some()
    }

    fn coordinate(&self, j: usize, value: f64) -> f64 {
        self.shifts[j].map_or(value, |shift| (value + shift).ln())
    }

    fn value(&self, j: usize, coordinate: f64) -> f64 {
        self.shifts[j].map_or(coordinate, |shift| coordinate.exp() - shift)
    }

    /// The ends of a coordinate's range, which may be infinite.
    pub fn range(&self, j: usize) -> [f64; 2] {
        let axis = &self.space.axes()[j];
        [axis.lower, axis.upper].map(|bound| self.coordinate(j, bound))
    }

    pub fn position_of(&self, free: &[f64]) -> Vec<f64> {
        let axes = self.space.axes().iter().zip(free).enumerate();
        axes.map(|(j, (axis, &free))| self.coordinate(j, axis.value(free))).collect()
    }

    /// Fills `natural`, and returns the log Jacobian: negative infinity outside the constraints.
    pub fn locate(&mut self, position: &[f64], natural: &mut [f64]) -> f64 {
        let mut log_jacobian = 0.0;
        for (j, &coordinate) in position.iter().enumerate() {
            self.values[j] = self.value(j, coordinate);
            if !self.space.axes()[j].holds(self.values[j]) {
                return f64::NEG_INFINITY;
            }
            log_jacobian += if self.is_logged(j) { coordinate } else { 0.0 };
        }
        log_jacobian + self.walls.to_natural(&self.values, natural)
    }

    /// A position as the chains hold it, given its log density on the natural scale.
    pub fn free_point(&self, position: &[f64], log_density: f64) -> Point {
        let axes = self.space.axes().iter().zip(position).enumerate();
        let position: Vec<f64> =
            axes.map(|(j, (axis, &at))| axis.free(self.value(j, at))).collect();
        let log_jacobian = self.space.to_natural(&position, &mut vec![0.0; self.width()]);
        Point { position, log_density: log_density + log_jacobian }
    }

    /// A coordinate as the model sees it, for which a whole number is rounded.
    pub fn as_seen(&self, j: usize, position: &[f64], natural: &[f64]) -> f64 {
        if j < self.space.continuous() {
            position[j]
        } else {
            self.coordinate(j, natural[self.space.column_of(j)])
        }
    }
}
