//! The map from the free coordinates, in which the chains move, to the natural scale.

use std::f64::consts::PI;

use super::angle::{Angle, wrapped};
use super::bounds::{Axis, Map};
use super::constraints::{Constraints, Kind};
use super::integer::Integer;
use crate::core::Random;

#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    /// One for each free coordinate.
    axes: Vec<Axis>,
    /// The coordinates that have a bound. In a large model most have none, and are only copied.
    bounded: Vec<usize>,
    /// `None` if there are only bounds.
    constraints: Option<Constraints>,
}

impl Space {
    /// The shares of a parameter's size by which a start on a bound is moved inside.
    const INWARD: [f64; 6] = [0.0, 1e-2, 1e-4, 1e-8, 1e-14, 1e-30];

    /// `limits` are the lower bound, the upper bound and the start of each element of `kinds`.
    /// Without `transform`, bounds are walls.
    pub fn new(kinds: &[Kind], limits: [&[f64]; 3], transform: bool) -> Self {
        let (constraints, axes) = Constraints::new(kinds, limits, transform);
        Self::of_parts(axes, Some(constraints).filter(|all| !all.are_none()))
    }

    pub(crate) fn unbounded(size: usize) -> Self {
        Self::of_parts(vec![Axis::UNBOUNDED; size], None)
    }

    pub(crate) fn of_parts(axes: Vec<Axis>, constraints: Option<Constraints>) -> Self {
        let has_bound = |j: &usize| axes[*j].lower.is_finite() || axes[*j].upper.is_finite();
        Self { bounded: (0..axes.len()).filter(has_bound).collect(), axes, constraints }
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.constraints.as_ref().is_none_or(|all| all.is_sound(self.dimension()))
    }

    pub(crate) fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub(crate) fn constraints(&self) -> &Option<Constraints> {
        &self.constraints
    }

    pub(crate) fn angles(&self) -> &[Angle] {
        self.constraints.as_ref().map_or(&[], |all| &all.angles)
    }

    pub(crate) fn is_angle(&self, coordinate: usize) -> bool {
        self.angles().iter().any(|angle| angle.coordinate == coordinate)
    }

    /// Each with its coordinate.
    pub(crate) fn integers(&self) -> impl Iterator<Item = (usize, &Integer)> {
        (self.continuous()..).zip(self.constraints.iter().flat_map(|all| &all.integers))
    }

    /// The number of free coordinates.
    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// How many coordinates come before those of the integers.
    pub fn continuous(&self) -> usize {
        self.dimension() - self.constraints.as_ref().map_or(0, |all| all.integers.len())
    }

    /// The number of elements on the natural scale.
    pub fn width(&self) -> usize {
        self.constraints.as_ref().map_or(self.dimension(), |all| all.width)
    }

    /// The element that a free coordinate has most to do with.
    #[inline]
    pub fn column_of(&self, coordinate: usize) -> usize {
        self.constraints.as_ref().map_or(coordinate, |all| all.columns[coordinate])
    }

    /// Whether an element may well have the same value in every draw.
    pub(crate) fn may_be_constant(&self, column: usize) -> bool {
        self.constraints.as_ref().is_some_and(|all| {
            all.fixed.binary_search_by_key(&column, |&(column, _)| column).is_ok()
                || all.columns[self.continuous()..].binary_search(&column).is_ok()
        })
    }

    pub(crate) fn is_mapped(&self, coordinate: usize) -> bool {
        self.axes[coordinate].map != Map::Same
    }

    /// What [`Self::to_natural`] leaves out of the log Jacobian.
    pub fn log_constant(&self) -> f64 {
        self.axes.iter().map(Axis::log_constant).sum()
    }

    /// Fills `natural`, and returns the log Jacobian: negative infinity outside the constraints.
    #[inline]
    pub fn to_natural(&self, free: &[f64], natural: &mut [f64]) -> f64 {
        if let Some(constraints) = &self.constraints {
            return self.constrain(constraints, free, natural);
        }
        let mut is_finite = true;
        for (natural, &free) in natural[..self.axes.len()].iter_mut().zip(free) {
            *natural = free;
            is_finite &= free.abs() < f64::INFINITY;
        }
        self.bound(free, natural, is_finite, |j| j)
    }

    #[inline]
    fn bound(
        &self,
        free: &[f64],
        natural: &mut [f64],
        is_finite: bool,
        column: impl Fn(usize) -> usize,
    ) -> f64 {
        let mut log_jacobian = if is_finite { 0.0 } else { f64::NEG_INFINITY };
        for &j in &self.bounded {
            let axis = &self.axes[j];
            let (value, log_derivative) = axis.natural(free[j]);
            natural[column(j)] = value;
            log_jacobian += if axis.holds(value) { log_derivative } else { f64::NEG_INFINITY };
        }
        log_jacobian
    }

    fn constrain(&self, all: &Constraints, free: &[f64], natural: &mut [f64]) -> f64 {
        let free = &free[..self.dimension()];
        all.columns.iter().zip(free).for_each(|(&column, &value)| natural[column] = value);
        if !free.iter().all(|value| value.is_finite()) {
            return f64::NEG_INFINITY;
        }
        let mut log_jacobian = self.bound(free, natural, true, |j| all.columns[j]);
        for (j, _) in self.integers() {
            natural[all.columns[j]] = Integer::nearest(&self.axes[j], natural[all.columns[j]]);
        }
        for angle in &all.angles {
            natural[all.columns[angle.coordinate]] = wrapped(free[angle.coordinate]);
            log_jacobian += angle.log_weight(free[angle.coordinate]);
        }
        self.fix(natural);
        log_jacobian + all.blocks.iter().map(|block| block.to_natural(free, natural)).sum::<f64>()
    }

    /// Gives the fixed elements their values.
    pub(crate) fn fix(&self, natural: &mut [f64]) {
        let fixed = self.constraints.iter().flat_map(|all| &all.fixed);
        fixed.for_each(|&(column, value)| natural[column] = value);
    }

    /// Turns the gradient `by_natural` at `natural` into the gradient in the continuous
    /// coordinates of `free`, log Jacobian included.
    #[inline]
    pub(crate) fn pull_back(
        &self,
        (free, natural): (&[f64], &[f64]),
        by_natural: &[f64],
        gradient: &mut [f64],
    ) {
        match &self.constraints {
            None => gradient.copy_from_slice(by_natural),
            Some(all) => {
                let columns = &all.columns[..self.continuous()];
                gradient.iter_mut().zip(columns).for_each(|(to, &column)| *to = by_natural[column]);
                all.blocks
                    .iter()
                    .for_each(|block| block.pull_back((free, natural), by_natural, gradient));
                for angle in &all.angles {
                    gradient[angle.coordinate] += angle.weight_gradient(free[angle.coordinate]);
                }
            }
        }
        let continuous = self.continuous();
        for &j in self.bounded.iter().take_while(|&&j| j < continuous) {
            gradient[j] = self.axes[j].pull_back(natural[self.column_of(j)], gradient[j]);
        }
    }

    /// Whether a point keeps to the bounds and the other constraints.
    pub fn contains(&self, natural: &[f64]) -> bool {
        let value = |j| natural[self.column_of(j)];
        let mut blocks = self.constraints.iter().flat_map(|all| &all.blocks);
        let mut fixed = self.constraints.iter().flat_map(|all| &all.fixed);
        self.axes.iter().enumerate().all(|(j, axis)| axis.holds(value(j)))
            && self.integers().all(|(j, _)| value(j).fract() == 0.0)
            && fixed.all(|&(column, value)| natural[column] == value)
            && blocks.all(|block| block.contains(natural))
    }

    /// An inverse of [`Self::to_natural`]. An integer or an angle has others: see
    /// [`Self::redraw`].
    pub fn to_free(&self, natural: &[f64], free: &mut [f64]) {
        for (j, axis) in self.axes.iter().enumerate() {
            free[j] = axis.free(natural[self.column_of(j)]);
        }
        if let Some(all) = &self.constraints {
            all.blocks.iter().for_each(|block| block.to_free(natural, free));
            for angle in &all.angles {
                free[angle.coordinate] = angle.principal(free[angle.coordinate]);
            }
        }
    }

    /// A Gibbs draw among the positions that stand for the same natural point. Returns what the
    /// log density gains, or `None` if nothing moved.
    pub fn redraw(&self, free: &mut [f64], random: &mut impl Random) -> Option<f64> {
        let mut gain = None;
        for angle in self.angles() {
            let (old, new) = (free[angle.coordinate], angle.redraw(free[angle.coordinate], random));
            if new != old {
                free[angle.coordinate] = new;
                *gain.get_or_insert(0.0) += angle.log_weight(new) - angle.log_weight(old);
            }
        }
        for (j, _) in self.integers() {
            let (axis, (value, log_derivative)) = (&self.axes[j], self.axes[j].natural(free[j]));
            if let Some(new) = Integer::coordinate_for(axis, Integer::nearest(axis, value), random)
            {
                free[j] = new;
                *gain.get_or_insert(0.0) += axis.log_jacobian(new) - log_derivative;
            }
        }
        gain
    }

    /// `free`, with the coordinate of each integer in the middle of those that stand for it.
    pub(crate) fn centred_integers(&self, free: &[f64]) -> Vec<f64> {
        let mut centred = free.to_vec();
        for (j, _) in self.integers() {
            let axis = &self.axes[j];
            centred[j] = axis.free(Integer::nearest(axis, axis.value(free[j])));
        }
        centred
    }

    /// Learns from warm-up rows how far integers should jump, and where to cut each angle.
    /// Returns the angles whose cut has moved, as they were.
    pub(crate) fn learn(&mut self, rows: &[&[f64]]) -> Vec<Angle> {
        let first = self.continuous();
        let Some(all) = self.constraints.as_mut().filter(|_| !rows.is_empty()) else {
            return Vec::new();
        };
        for (j, integer) in (first..).zip(&mut all.integers) {
            let values = || rows.iter().map(|row| self.axes[j].value(row[j]));
            let mean = values().sum::<f64>() / rows.len() as f64;
            let scatter: f64 = values().map(|value| (value - mean).powi(2)).sum();
            integer.sd = (scatter / rows.len() as f64).sqrt();
        }
        let moved = |angle: &mut Angle| {
            let old = angle.clone();
            angle.avoid(rows.iter().map(|row| row[old.coordinate])).then_some(old)
        };
        all.angles.iter_mut().filter_map(moved).collect()
    }

    /// Brings a position within the new cuts of angles that were `old`, and returns what its log
    /// density gains.
    pub(crate) fn follow_cuts(&self, old: &[Angle], free: &mut [f64]) -> f64 {
        let mut gain = 0.0;
        for new in self.angles() {
            if let Some(old) = old.iter().find(|old| old.coordinate == new.coordinate) {
                let value = &mut free[new.coordinate];
                gain -= old.log_weight(*value);
                *value = new.principal(*value);
                gain += new.log_weight(*value);
            }
        }
        gain
    }

    /// `free`, with each angle turned to within half a turn of its value in `other`.
    pub(crate) fn turned_toward(&self, free: &[f64], other: &[f64]) -> Vec<f64> {
        let mut turned = free.to_vec();
        for &Angle { coordinate: j, .. } in self.angles() {
            turned[j] = other[j] + wrapped(free[j] - other[j]);
        }
        turned
    }

    /// `free` with each angle that is near its cut taken across it, if there is any.
    pub(crate) fn across_cuts(&self, free: &[f64]) -> Option<Vec<f64>> {
        let mut across = None;
        for angle in self.angles() {
            if let Some(image) = angle.across_cut(free[angle.coordinate]) {
                across.get_or_insert_with(|| free.to_vec())[angle.coordinate] = image;
            }
        }
        across
    }

    /// The coordinate at `share` of the way through its range, if that is finite.
    pub(crate) fn within_range(&self, coordinate: usize) -> Option<impl Fn(f64) -> f64> {
        let axis = match self.angles().iter().find(|angle| angle.coordinate == coordinate) {
            Some(angle) => Axis::new(angle.centre - PI, angle.centre + PI, 0.0, false),
            None => self.axes[coordinate],
        };
        let range = axis.upper - axis.lower;
        range.is_finite().then_some(move |share| axis.free(axis.lower + range * share))
    }

    /// Where to try to start: `start` itself, and then, if it lies on a bound, points ever
    /// nearer to it inside.
    pub(crate) fn starts(&self, start: &[f64]) -> impl Iterator<Item = Vec<f64>> {
        let touches = |j: &usize| self.axes[*j].touches(start[self.column_of(*j)]);
        let touching: Vec<usize> = (0..self.dimension()).filter(touches).collect();
        let tries = if touching.is_empty() { 1 } else { Self::INWARD.len() };
        Self::INWARD.into_iter().take(tries).map(move |share| {
            let mut inside = start.to_vec();
            for &j in &touching {
                let (axis, value) = (&self.axes[j], &mut inside[self.column_of(j)]);
                let nudge = share * (axis.upper - axis.lower).min(value.abs().max(1.0));
                *value += if *value == axis.lower { nudge } else { -nudge };
            }
            let mut free = vec![0.0; self.dimension()];
            self.to_free(&inside, &mut free);
            free
        })
    }
}
