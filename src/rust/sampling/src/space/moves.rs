//! The moves that integers and angles get in each iteration, before the kernel's own step.

use super::integer::Integer;
use super::view::FreeDensity;
use crate::core::{Halt, Point, Random, Step, Transition, accept_given};
use crate::density::Density;

pub struct WithOwnMoves<K>(pub K);

/// Metropolis on each integer in turn. Returns whether the point has changed.
fn move_integers(
    point: &mut Point,
    target: &mut FreeDensity,
    random: &mut impl Random,
) -> Result<bool, Halt> {
    let (space, mut has_moved) = (target.space, false);
    for (j, integer) in space.integers() {
        let (axis, old) = (&space.axes()[j], point.position[j]);
        let (value, log_derivative) = axis.natural(old);
        let from = Integer::nearest(axis, value);
        let to = integer.propose(axis, from, random);
        let Some(new) = Integer::coordinate_for(axis, to, random).filter(|_| to != from) else {
            continue;
        };
        point.position[j] = new;
        let log_density = target.log_density(&point.position)?;
        // The proposal is symmetric on the natural scale, so the Jacobians cancel.
        let log_hastings = log_derivative - axis.log_jacobian(new);
        // The ratio is often 1 but for rounding, which must not decide whether a uniform is drawn.
        if accept_given(log_density - point.log_density + log_hastings, random.uniform()) {
            (point.log_density, has_moved) = (log_density, true);
        } else {
            point.position[j] = old;
        }
    }
    Ok(has_moved)
}

/// The same by the model, which need not evaluate all of itself for each.
fn sweep_integers(
    point: &mut Point,
    target: &mut FreeDensity,
    random: &mut impl Random,
) -> Result<bool, Halt> {
    let (space, mut natural) = (target.space, vec![0.0; target.space.width()]);
    space.to_natural(&point.position, &mut natural);
    let (mut proposals, mut coordinates) = (Vec::new(), Vec::new());
    for (j, integer) in space.integers() {
        let (axis, from) = (&space.axes()[j], natural[space.column_of(j)]);
        let to = integer.propose(axis, from, random);
        let new = Integer::coordinate_for(axis, to, random).filter(|_| to != from);
        proposals.push([new.map_or(from, |_| to), random.uniform().ln()]);
        coordinates.push((j, new));
    }
    target.model.sweep_integers(&mut natural, &proposals)?;
    let mut position = point.position.clone();
    for ((j, new), [to, _]) in coordinates.into_iter().zip(proposals) {
        position[j] = new.filter(|_| natural[space.column_of(j)] == to).unwrap_or(position[j]);
    }
    if position == point.position {
        return Ok(false);
    }
    let log_density = target.log_density(&position)?;
    if log_density.is_finite() {
        *point = Point { position, log_density };
    }
    Ok(log_density.is_finite())
}

impl<'a, K: Step<FreeDensity<'a>>> Step<FreeDensity<'a>> for WithOwnMoves<K> {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut FreeDensity<'a>,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let (Self(kernel), mut has_moved) = (self, target.renew(point)?);
        if target.space.constraints().is_some() {
            target.look_through(None);
            has_moved |= match target.capabilities().sweeps_integers {
                true => sweep_integers(point, target, random)?,
                false => move_integers(point, target, random)?,
            };
            if let Some(gain) = target.space.redraw(&mut point.position, random) {
                (point.log_density, has_moved) = (point.log_density + gain, true);
            }
            if has_moved {
                kernel.resume_at(point, target)?;
            }
        }
        let step = kernel.step(point, target, random)?;
        Ok(Transition { accepted: step.accepted || has_moved, ..step })
    }
}
