//! The shape of the density around a point. Differences span about a standard deviation, not a rounding
//! error, so that a kink, a wall or a flat top gets a width too.

use nalgebra::DMatrix;

use super::climb::{Ascent, climb};
use crate::approx::Gaussian;
use crate::core::{Halt, Point};
use crate::space::Restricted;

/// A normal density falls by a half at one standard deviation. A fall within this range is near enough.
const FALLS: (f64, f64) = (0.2, 1.5);
/// A step changes by at most this factor, so many times at most.
const STEP_FACTOR: f64 = 10.0;
const MOST_TRIES: usize = 30;
/// A wall is found to within this factor.
const BRACKET: f64 = 1.5;
/// The Hessian's differences span this share of a width: enough to see past a kink, and little
/// enough that a curved ridge stays a ridge.
const HESSIAN_SPAN: f64 = 0.5;

/// A top is climbed again by its own curvature so many times at most, until it gains less than
/// this.
const MOST_CLIMBS: usize = 4;
pub const ARRIVED: f64 = 0.01;
/// A peak this much narrower than its parameter's size is only where rounding ended a climb into a
/// neck.
const ROUNDING: f64 = 1e-11;

/// A true peak with its Gaussian, or `None` for a top that proves to be on a slope or a plateau.
/// `guesses` are of the parameters' standard deviations.
pub fn polish(
    density: &mut Restricted,
    mut top: Point,
    guesses: &[f64],
) -> Result<Option<(Point, Gaussian)>, Halt> {
    for _ in 0..MOST_CLIMBS {
        let Some(gaussian) = approximate(density, &top, guesses)? else { break };
        let start = top.position.clone();
        let Ascent::Top(higher) = climb(density, start, (&gaussian, 1.0), |_| None)? else { break };
        let gain = higher.log_density - top.log_density;
        top = higher;
        if gain < ARRIVED {
            let is_real =
                |j: usize| gaussian.sds[j] > ROUNDING * top.position[j].abs().max(guesses[j]);
            let gaussian =
                (0..guesses.len()).all(is_real).then(|| gaussian.moved_to(top.position.clone()));
            return Ok(gaussian.map(|gaussian| (top, gaussian)));
        }
    }
    Ok(None)
}

/// Laplace's approximation, or `None` if the density does not fall away along some parameter.
/// It is diagonal if there are many parameters, or if the Hessian is not negative definite.
fn approximate(
    density: &mut Restricted,
    point: &Point,
    guesses: &[f64],
) -> Result<Option<Gaussian>, Halt> {
    let Some(diagonal) = widths(density, point, guesses)? else { return Ok(None) };
    if point.position.len() > Gaussian::MOST_FULL {
        return Ok(Some(diagonal));
    }
    Ok(Some(by_hessian(density, &diagonal)?.unwrap_or(diagonal)))
}

/// Each parameter's standard deviation, given the others.
pub fn widths(
    density: &mut Restricted,
    point: &Point,
    guesses: &[f64],
) -> Result<Option<Gaussian>, Halt> {
    let (mut position, mut widths) = (point.position.clone(), Vec::new());
    for (j, &guess) in guesses.iter().enumerate() {
        let mut fall_at = |step| {
            let sides = density.either_side(&mut position, j, step)?;
            let level = match sides.map(f64::is_finite) {
                [true, true] => 0.5 * (sides[0] + sides[1]),
                _ => sides[0].max(sides[1]),
            };
            Ok(point.log_density - level)
        };
        let Some(width) = width(&mut fall_at, guess)? else { return Ok(None) };
        widths.push(width);
    }
    Ok(Some(Gaussian::diagonal(position, widths)))
}

fn width(
    fall_at: &mut impl FnMut(f64) -> Result<f64, Halt>,
    mut step: f64,
) -> Result<Option<f64>, Halt> {
    let (mut short, mut long) = (0.0, f64::INFINITY);
    for _ in 0..MOST_TRIES {
        let fall = fall_at(step)?;
        let ideal = step / (2.0 * fall.max(0.0)).sqrt();
        if (FALLS.0..=FALLS.1).contains(&fall) {
            return Ok(Some(ideal));
        }
        *(if fall < FALLS.0 { &mut short } else { &mut long }) = step;
        if long < BRACKET * short {
            return Ok(Some(short));
        }
        let tried = ideal.clamp(step / STEP_FACTOR, step * STEP_FACTOR);
        step = if short > 0.0 && long.is_finite() { (short * long).sqrt() } else { tried };
    }
    Ok(None)
}

fn by_hessian(density: &mut Restricted, diagonal: &Gaussian) -> Result<Option<Gaussian>, Halt> {
    let Gaussian { centre, sds: widths, .. } = diagonal;
    let size = centre.len();
    let (mut position, mut gradient) = (centre.clone(), vec![0.0; size]);
    // In units of the widths, so that parameters of very different sizes do not make it singular.
    let mut precision = DMatrix::<f64>::zeros(size, size);
    for j in 0..size {
        for span in [-HESSIAN_SPAN, HESSIAN_SPAN] {
            position[j] = centre[j] + span * widths[j];
            if !density.with_gradient(&position, widths, &mut gradient)?.is_finite() {
                return Ok(None);
            }
            (0..size).for_each(|i| precision[(i, j)] -= gradient[i] * widths[i] / (2.0 * span));
        }
        position[j] = centre[j];
    }
    let Some(factor) = ((&precision + precision.transpose()) * 0.5).cholesky() else {
        return Ok(None);
    };
    let inverse = factor.inverse();
    let covariance = DMatrix::from_fn(size, size, |i, j| inverse[(i, j)] * widths[i] * widths[j]);
    Ok(Gaussian::full(centre.clone(), &covariance))
}
