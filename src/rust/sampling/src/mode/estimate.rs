//! A maximum and its curvature, told in terms of the elements on the natural scale.

use nalgebra::DMatrix;

use super::ascent::Candidate;
use super::curvature::{Curvature, WeakDirection};
use super::line::{State, negligible};
use super::objective::Objective;
use crate::checks::End;
use crate::core::{Halt, options};

options! {
    "estimate" {
        /// An element takes part in a direction if it moves this share as far as the coordinate
        /// that moves most, each in its own standard deviations.
        least_share: f64 = 0.01,
        /// A chain starts as far inside a bound as costs this much log density.
        inward_fall: f64 = 0.1,
        most_inward_steps: usize = 250,
    }
}

/// Elements that can change together at little or no cost. One alone is not determined.
#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    pub elements: Vec<usize>,
    /// Whether there is no cost at all.
    pub is_flat: bool,
}

#[derive(Debug, Default)]
pub struct Estimate {
    pub point: Vec<f64>,
    pub log_density: f64,
    /// Its free coordinates, which a profile starts from.
    pub position: Vec<f64>,
    /// The same point a little way inside any bounds, for a chain to start from.
    pub start: Vec<f64>,
    /// Column after column. It is NaN for an element that has none, and empty if none has.
    pub covariance: Vec<f64>,
    pub has_converged: bool,
    pub is_smooth: bool,
    /// The elements on the edge of a declared constraint, and those where the density itself ends.
    pub at_bounds: Vec<usize>,
    pub at_edges: Vec<usize>,
    /// The ends toward which the density tends to its highest value, or grows without limit.
    pub asymptotes: Vec<End>,
    pub unbounded: Vec<End>,
    pub groups: Vec<Group>,
}

impl Estimate {
    pub(super) fn at(objective: &mut Objective, mut top: Candidate) -> Result<Self, Halt> {
        let (space, curvature) = (objective.space, Curvature::at(objective, &mut top)?);
        let mut found = Self {
            point: objective.natural_at(&top.point.position),
            log_density: top.value(),
            position: top.point.position.clone(),
            has_converged: top.has_converged,
            is_smooth: curvature.is_smooth,
            unbounded: unbounded_ends(objective, &top),
            ..Self::default()
        };
        if top.is_unbounded() {
            return Ok(found);
        }
        let mut weak = curvature.weak;
        for (j, &state) in top.states.iter().enumerate() {
            match state {
                State::Bound { rises } => found.at_bounds.extend(space.elements_at_bound(j, rises)),
                State::Edge { .. } => found.at_edges.push(space.column_of(j)),
                State::Asymptote { rises } => found.asymptotes.push(end_of(objective, j, rises)),
                State::Level => {
                    let step = (0..top.sds.len()).map(|i| f64::from(i == j)).collect();
                    weak.push(WeakDirection { step, is_flat: true });
                }
                _ => {}
            }
        }
        let derivatives: Vec<_> =
            (0..space.width()).map(|e| space.derivatives_of(e, &found.position)).collect();
        for direction in &weak {
            found.add_group(direction, &derivatives, &top.sds);
        }
        if curvature.is_definite {
            // The delta method, which at a maximum gives the inverse of the natural Hessian.
            let mut factor = DMatrix::zeros(curvature.frame.size(), space.width());
            for (mut column, own) in factor.column_iter_mut().zip(&derivatives) {
                column.copy_from(&curvature.frame.along_axes(own));
            }
            let mut covariance = factor.transpose() * factor;
            let integers = space.integers().map(|(j, _)| space.column_of(j));
            for element in found.without_variance().chain(integers) {
                covariance.row_mut(element).fill(f64::NAN);
                covariance.column_mut(element).fill(f64::NAN);
            }
            found.covariance = covariance.as_slice().to_vec();
        }
        found.start = inside_bounds(objective, &top)?;
        found.move_onto_bounds(objective, &top)?;
        Ok(found)
    }

    fn without_variance(&self) -> impl Iterator<Item = usize> {
        let flat = self.groups.iter().filter(|group| group.is_flat);
        let listed = flat.flat_map(|group| &group.elements).chain(&self.at_bounds);
        listed.chain(&self.at_edges).copied().chain(self.asymptotes.iter().map(|end| end.element))
    }

    /// Adds the elements that move in a direction, joined to any like group that has one of them.
    fn add_group(&mut self, direction: &WeakDirection, all: &[Vec<(usize, f64)>], sds: &[f64]) {
        let WeakDirection { step, is_flat } = direction;
        let most = step.iter().zip(sds).map(|(by, sd)| (by / sd).abs()).fold(0.0, f64::max);
        let takes_part = |element: &usize| {
            let own = all[*element].iter();
            let change: f64 = own.clone().map(|&(j, derivative)| derivative * step[j]).sum();
            let variance: f64 = own.map(|&(j, derivative)| (derivative * sds[j]).powi(2)).sum();
            change.abs() > OPTIONS.least_share * most * variance.sqrt()
                && !self.at_bounds.contains(element)
        };
        let mut elements: Vec<usize> = (0..all.len()).filter(takes_part).collect();
        self.groups.retain(|group| {
            let is_joined =
                group.is_flat == *is_flat && group.elements.iter().any(|e| elements.contains(e));
            if is_joined {
                elements.extend(&group.elements);
            }
            !is_joined
        });
        elements.sort_unstable();
        elements.dedup();
        if !elements.is_empty() {
            self.groups.push(Group { elements, is_flat: *is_flat });
        }
    }

    /// Puts the plain elements exactly on the bounds that bind, if the density is as high there.
    fn move_onto_bounds(&mut self, objective: &mut Objective, top: &Candidate) -> Result<(), Halt> {
        let (space, mut point) = (objective.space, self.point.clone());
        for (j, &state) in top.states.iter().enumerate() {
            if let (State::Bound { rises }, None) = (state, space.block_of(j)) {
                let (axis, element) = (&space.axes()[j], space.column_of(j));
                let is_upper = end_of(objective, j, rises).is_upper;
                let bound = if is_upper { axis.upper } else { axis.lower };
                point[element] = if bound.is_finite() { bound } else { point[element] };
            }
        }
        if point != self.point {
            objective.usage.evaluations += 1;
            let value = objective.model.log_density(&point)?;
            if (value - self.log_density).abs() < negligible(self.log_density) {
                (self.point, self.log_density) = (point, value);
            }
        }
        Ok(())
    }
}

fn end_of(objective: &Objective, coordinate: usize, rises: bool) -> End {
    let space = objective.space;
    End { element: space.column_of(coordinate), is_upper: rises != space.is_reversed(coordinate) }
}

pub(super) fn unbounded_ends(objective: &Objective, top: &Candidate) -> Vec<End> {
    let end = |(j, state): (usize, &State)| match *state {
        State::Unbounded { rises } => Some(end_of(objective, j, rises)),
        _ => None,
    };
    top.states.iter().enumerate().filter_map(end).collect()
}

/// A bound lies at infinity for the chains, which would take long to come back from there.
fn inside_bounds(objective: &mut Objective, top: &Candidate) -> Result<Vec<f64>, Halt> {
    let (mut position, mut value) = (top.point.position.clone(), top.value());
    for (j, &state) in top.states.iter().enumerate() {
        let (State::Bound { rises }, true) = (state, objective.space.is_logarithmic(j)) else {
            continue;
        };
        let (least, step) = (value - OPTIONS.inward_fall, if rises { -1.0 } else { 1.0 });
        for _ in 0..OPTIONS.most_inward_steps {
            let mut inner = position.clone();
            inner[j] += step;
            let found = objective.value(&inner)?;
            let has_passed_middle =
                objective.space.tends_to_bound(j, !rises) && inner[j] * step > 0.0;
            if found < least || has_passed_middle {
                break;
            }
            (position, value) = (inner, found);
        }
    }
    Ok(objective.natural_at(&position))
}
