//! The normal that matches a density at its mode, and whether it is fit to shape a proposal.

use nalgebra::DMatrix;

use crate::approx::{Gaussian, LAPLACE, Optimiser, Precision, conditional_sds};
use crate::core::{Halt, Point, add_multiple, dot, options};
use crate::density::Density;
use crate::space::{Restricted, Space, Usage};

options! {
    "normal_approximation" {
        /// The step of the Hessian's differences, which is the default of R's `optim()`.
        step: f64 = 1e-3,
        /// Two values at one point that differ by more than this share are random.
        repeatable: f64 = 1e-10,
        /// The first guess at a standard deviation is this times `max(|x|, 1)`.
        first_guess: f64 = 0.1,
        /// No draws give the optimiser a metric here, so it remembers more steps than elsewhere.
        memory: usize = 40,
        /// It starts at most so often, each time with a better metric.
        rounds: usize = 6,
        /// A walk gets `burn_in / iterations_per_sd + nearby + sqrt(d)` standard deviations far.
        iterations_per_sd: f64 = 4.0,
        nearby: f64 = 10.0,
    }
}

/// Why the curvature at a mode says nothing of the density's spread.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unfit {
    NoMaximum,
    Random,
    AtEdge,
    NotDefinite,
    Misleading,
}

#[derive(Debug)]
pub struct NormalApproximation {
    pub mode: Point,
    /// The inverse of the negative Hessian, column after column.
    pub covariance: Vec<f64>,
}

type Fit<T> = Result<Result<T, Unfit>, Halt>;

impl NormalApproximation {
    /// At the mode above `start`.
    pub fn search(model: &mut dyn Density, start: &Point) -> Fit<Self> {
        let (space, mut usage) = (Space::unbounded(start.position.len()), Usage::default());
        let density = &mut Restricted::new(model, &space, &mut usage);
        let guess = |x: &f64| OPTIONS.first_guess * x.abs().max(1.0);
        let mut sds: Vec<f64> = start.position.iter().map(guess).collect();
        let (mut point, mut gradient, mut full) = (start.clone(), vec![0.0; sds.len()], None);
        for round in 0..OPTIONS.rounds {
            let metric = match full.take() {
                Some(full) => full,
                None => conditional_sds(density, &point, &sds)?
                    .unwrap_or_else(|| Gaussian::diagonal(point.position.clone(), sds)),
            };
            let optimiser = Optimiser { memory: OPTIONS.memory, ..Optimiser::new(&metric) };
            let optimum = optimiser.maximise(density, point.position)?;
            let has_converged = optimum.maximum().is_some();
            let Some(best) = optimum.best() else { return Ok(Err(Unfit::Random)) };
            let is_final = round > 0 && best.log_density - point.log_density < LAPLACE.converged;
            (point, sds) = (best, metric.sds);
            if !is_repeatable(density, &point)? {
                return Ok(Err(Unfit::Random));
            }
            if !has_converged && !is_final {
                continue;
            }
            let precision = Precision::from_values(density, &point, OPTIONS.step, &mut gradient)?;
            let axes =
                precision.ok_or(Unfit::AtEdge).and_then(|p| p.axes().ok_or(Unfit::NotDefinite));
            match axes {
                Ok(axes) if is_final || newton_gain(&axes, &gradient) < LAPLACE.converged => {
                    return Self::checked(density, point, &axes);
                }
                Ok(axes) => full = Gaussian::of_axes(point.position.clone(), &axes),
                Err(unfit) if is_final => return Ok(Err(unfit)),
                Err(_) => {}
            }
        }
        Ok(Err(Unfit::NoMaximum))
    }

    /// At a `mode` that another optimiser has found, with its `hessian`, column after column.
    pub fn at(model: &mut dyn Density, mode: Point, hessian: &[f64]) -> Fit<Self> {
        let (space, mut usage) = (Space::unbounded(mode.position.len()), Usage::default());
        let density = &mut Restricted::new(model, &space, &mut usage);
        if !is_repeatable(density, &mode)? {
            return Ok(Err(Unfit::Random));
        }
        match Precision::from_hessian(hessian, space.dimension()).axes() {
            Some(axes) => Self::checked(density, mode, &axes),
            None => Ok(Err(Unfit::NotDefinite)),
        }
    }

    /// The normal with these `axes`, if it describes the density along each of them.
    fn checked(density: &mut Restricted, mode: Point, axes: &DMatrix<f64>) -> Fit<Self> {
        let mut position = mode.position.clone();
        for axis in axes.as_slice().chunks(position.len()) {
            let fall = |distance: f64| {
                position.copy_from_slice(&mode.position);
                add_multiple(&mut position, distance, axis);
                Ok(mode.log_density - density.log_density(&position)?)
            };
            if !falls_as_normal(fall)? {
                return Ok(Err(Unfit::Misleading));
            }
        }
        Ok(Ok(Self { mode, covariance: (axes * axes.transpose()).data.into() }))
    }

    /// Whether a burn-in of that many iterations, if there is one, is too short to get here.
    pub fn is_out_of_reach(&self, start: &Point, burn_in: f64) -> bool {
        let distance = (2.0 * (self.mode.log_density - start.log_density)).sqrt();
        let typical = (start.position.len() as f64).sqrt();
        burn_in > 0.0 && distance > burn_in / OPTIONS.iterations_per_sd + OPTIONS.nearby + typical
    }
}

fn is_repeatable(density: &mut Restricted, point: &Point) -> Result<bool, Halt> {
    let change = density.log_density(&point.position)? - point.log_density;
    Ok(change.abs() <= OPTIONS.repeatable * point.log_density.abs().max(1.0))
}

/// What a step of Newton's method would gain: `g' A A' g / 2`.
fn newton_gain(axes: &DMatrix<f64>, gradient: &[f64]) -> f64 {
    axes.as_slice().chunks(gradient.len()).map(|axis| 0.5 * dot(axis, gradient).powi(2)).sum()
}

/// Whether a density falls away from its mode roughly as its Hessian says. `fall` takes a distance
/// in standard deviations; for a normal it is half the square.
///
/// At a boundary or on a plateau the Hessian may be definite by rounding alone. On a rough density
/// it describes one small bump, and the fall then does not grow with the distance.
fn falls_as_normal(mut fall: impl FnMut(f64) -> Result<f64, Halt>) -> Result<bool, Halt> {
    let mut least_and_most = |distance: f64| {
        let (left, right) = (fall(-distance)?, fall(distance)?);
        Ok::<_, Halt>([left.min(right), left.max(right)])
    };
    let ([near, _], [nearer, _]) = (least_and_most(0.3)?, least_and_most(0.1)?);
    let ([least, most], [_, far]) = (least_and_most(1.0)?, least_and_most(4.0)?);
    // A kink, as of a Laplace density, falls in proportion; a Cauchy falls 5 times as far at 4.
    Ok(least <= 10.0
        && most >= 0.05
        && nearer.abs() <= 0.15 * most
        && near.abs() <= 0.45 * most
        && far >= 2.0 * most.min(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::density::FnDensity;

    fn from(start: &[f64], mut f: impl FnMut(&[f64]) -> f64) -> Result<NormalApproximation, Unfit> {
        let start = Point { position: start.to_vec(), log_density: f(start) };
        NormalApproximation::search(&mut FnDensity(f), &start).unwrap()
    }

    #[test]
    fn a_normal_gives_its_mode_and_covariance_from_far_away() {
        let normal = |x: &[f64]| -(x[0].powi(2) + (10.0 * (x[1] - x[0])).powi(2)) / 2.0;
        for start in [[0.0, 0.0], [3.0, -1.0], [1e4, 2e4]] {
            let found = from(&start, normal).unwrap();
            assert!(found.mode.log_density > -1e-3);
            let mut entries = found.covariance.iter().zip([1.0, 1.0, 1.0, 1.01]);
            assert!(entries.all(|(a, b)| (a - b).abs() < 1e-6));
        }
    }

    #[test]
    fn a_curved_valley_and_a_regression_on_years_are_followed_to_the_mode() {
        let rosenbrock = |x: &[f64]| -(1.0 - x[0]).powi(2) - 100.0 * (x[1] - x[0] * x[0]).powi(2);
        let start = Point { position: vec![-1.2, 1.0], log_density: rosenbrock(&[-1.2, 1.0]) };
        let mut highest = start.log_density;
        let noting = |x: &[f64]| {
            highest = highest.max(rosenbrock(x));
            rosenbrock(x)
        };
        NormalApproximation::search(&mut FnDensity(noting), &start).unwrap().ok();
        assert!(highest > -0.01);
        let line = |p: &[f64]| {
            let error = |year: f64| 0.3 * (year - 2000.0) + year.sin() - p[0] - p[1] * year;
            (1990..2020).map(|year| -p[2] - 0.5 * (error(year.into()) / p[2].exp()).powi(2)).sum()
        };
        assert!((from(&[0.0; 3], line).unwrap().mode.position[1] - 0.3).abs() < 0.03);
    }

    #[test]
    fn each_fault_is_named() {
        let fault = |f: fn(&[f64]) -> f64| from(&[0.5; 2], f).unwrap_err();
        let mut calls = 0.0;
        let counting = |x: &[f64]| {
            calls += 1e-3;
            -x[0] * x[0] - calls
        };
        assert_eq!(from(&[0.5], counting).unwrap_err(), Unfit::Random);
        assert_eq!(fault(|x| -x[0] * x[0]), Unfit::NotDefinite);
        assert_eq!(
            fault(|x| if x[0] > 0.0 { -x[0] - x[1] * x[1] } else { f64::NAN }),
            Unfit::AtEdge
        );
        assert_eq!(fault(|x| -x[0].powi(2) - x[1].powi(4)), Unfit::Misleading);
    }
}
