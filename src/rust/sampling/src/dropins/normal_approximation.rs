//! The normal that matches a density at its mode, and whether it is fit to shape a proposal.

use nalgebra::DMatrix;

use crate::core::{Halt, Point};
use crate::density::Density;

/// The step of a difference, which is the default of R's `optim()`.
const STEP: f64 = 1e-3;
/// Two values at one point that differ by more than this share are random.
const REPEATABLE: f64 = 1e-10;

/// Why the curvature at a mode says nothing of the density's spread.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unfit {
    Random,
    NotDefinite,
    Misleading,
}

pub struct Mode {
    pub position: Vec<f64>,
    pub log_density: f64,
    /// Column after column, if the search gave one.
    pub hessian: Option<Vec<f64>>,
}

/// The log density at `position` with some of its elements moved. It leaves `position` as it was.
fn moved(
    target: &mut impl Density,
    position: &mut [f64],
    [(i, by_i), (j, by_j)]: [(usize, f64); 2],
) -> Result<f64, Halt> {
    let before = (position[i], position[j]);
    position[i] += by_i;
    position[j] += by_j;
    let value = target.log_density(position);
    (position[i], position[j]) = before;
    match value? {
        value if value.is_finite() => Ok(value),
        _ => Err(Halt::Failed("A difference is not finite.".to_owned())),
    }
}

/// Fills `gradient`. It fails within a step of where the density is zero.
pub fn central_differences(
    target: &mut impl Density,
    position: &mut [f64],
    gradient: &mut [f64],
) -> Result<(), Halt> {
    for (i, slope) in gradient.iter_mut().enumerate() {
        let mut at = |step| moved(target, position, [(i, step), (i, 0.0)]);
        *slope = (at(STEP)? - at(-STEP)?) / (2.0 * STEP);
    }
    Ok(())
}

/// Central differences of [`central_differences`], with each point evaluated once.
fn hessian(target: &mut impl Density, position: &mut [f64], centre: f64) -> Result<Vec<f64>, Halt> {
    let size = position.len();
    let mut entries = vec![0.0; size * size];
    for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let mut at = |a: f64, b: f64| match i == j && a != b {
            true => Ok(centre),
            false => moved(target, position, [(i, a * STEP), (j, b * STEP)]),
        };
        let change = (at(1.0, 1.0)? - at(1.0, -1.0)?) - (at(-1.0, 1.0)? - at(-1.0, -1.0)?);
        entries[i * size + j] = change / (4.0 * STEP * STEP);
        entries[j * size + i] = entries[i * size + j];
    }
    Ok(entries)
}

/// Whether a density falls away from its mode roughly as its Hessian says. `fall` takes a distance
/// in standard deviations; for a normal it is half the square.
///
/// At a boundary or on a plateau the Hessian may be definite by rounding alone. On a rough density
/// it describes one small bump, and the fall then does not grow with the distance.
fn falls_as_normal(mut fall: impl FnMut(f64) -> Result<f64, Halt>) -> Result<bool, Halt> {
    let mut sides = |distance: f64| {
        let (left, right) = (fall(-distance)?, fall(distance)?);
        Ok::<_, Halt>((left.min(right), left.max(right)))
    };
    let (near, nearer, (least, most), far) = (sides(0.3)?, sides(0.1)?, sides(1.0)?, sides(4.0)?);
    // A kink, as of a Laplace density, falls in proportion; a Cauchy falls 5 times as far at 4.
    Ok(least <= 10.0
        && most >= 0.05
        && nearer.0.abs() <= 0.15 * most
        && near.0.abs() <= 0.45 * most
        && far.1 >= 2.0 * most.min(1.0))
}

impl Mode {
    /// Whether a burn-in of that many iterations, if there is one, is too short to get here. A walk
    /// descends about a third of a standard deviation in an iteration.
    pub fn is_out_of_reach(&self, start: &Point, burn_in: f64) -> bool {
        let distance = (2.0 * (self.log_density - start.log_density)).sqrt();
        burn_in > 0.0 && distance > burn_in / 4.0 + 10.0 + (self.position.len() as f64).sqrt()
    }

    /// The inverse of the negative Hessian, if it describes the density along each of its axes.
    pub fn covariance(&self, target: &mut impl Density) -> Result<Result<Vec<f64>, Unfit>, Halt> {
        let (size, mut point) = (self.position.len(), self.position.clone());
        let centre = target.log_density(&point)?;
        if (centre - self.log_density).abs() > REPEATABLE * self.log_density.abs().max(1.0) {
            return Ok(Err(Unfit::Random));
        }
        let entries =
            self.hessian.clone().map_or_else(|| hessian(target, &mut point, centre), Ok)?;
        let axes = (-DMatrix::from_vec(size, size, entries)).cholesky().and_then(|factor| {
            factor.l().tr_solve_lower_triangular(&DMatrix::identity(size, size))
        });
        let Some(axes) = axes.filter(|axes| axes.iter().all(|entry| entry.is_finite())) else {
            return Ok(Err(Unfit::NotDefinite));
        };
        for axis in axes.as_slice().chunks(size) {
            let fall = |distance: f64| {
                for ((to, from), step) in point.iter_mut().zip(&self.position).zip(axis) {
                    *to = from + distance * step;
                }
                Ok(centre - target.log_density(&point)?)
            };
            if !falls_as_normal(fall)? {
                return Ok(Err(Unfit::Misleading));
            }
        }
        Ok(Ok((&axes * axes.transpose()).as_slice().to_vec()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::density::FnDensity;

    fn at_zero(f: impl FnMut(&[f64]) -> f64) -> Result<Vec<f64>, Unfit> {
        let mode = Mode { position: vec![0.0; 2], log_density: 0.0, hessian: None };
        mode.covariance(&mut FnDensity(f)).unwrap()
    }

    #[test]
    fn a_normal_gives_its_covariance() {
        let found = at_zero(|x| -(x[0].powi(2) + (10.0 * (x[1] - x[0])).powi(2)) / 2.0).unwrap();
        assert!(found.iter().zip([1.0, 1.0, 1.0, 1.01]).all(|(a, b)| (a - b).abs() < 1e-9));
    }

    #[test]
    fn each_fault_is_named() {
        assert_eq!(at_zero(|_| 1.0), Err(Unfit::Random));
        assert_eq!(at_zero(|x| x[0] * x[1]), Err(Unfit::NotDefinite));
        assert_eq!(at_zero(|x| -x[0].powi(2) - x[1].powi(4)), Err(Unfit::Misleading));
    }
}
