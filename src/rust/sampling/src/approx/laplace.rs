//! Laplace's approximation at a local maximum. Differences span about a standard deviation, not a
//! rounding error, so that a kink, a wall or a flat maximum gets a width too.

use super::gaussian::Gaussian;
use super::hessian::Precision;
use super::optimiser::{Optimiser, Optimum};
use crate::core::{Halt, Point, options};
use crate::space::Restricted;

options! {
    "laplace" {
        /// A normal's log density falls by 0.5 at one standard deviation. A fall within this range
        /// is near enough.
        least_fall: f64 = 0.2,
        most_fall: f64 = 1.5,
        /// The search for that step changes it by at most this factor at a time.
        step_factor: f64 = 10.0,
        most_tries: usize = 30,
        /// A wall is found to within this factor.
        bracket: f64 = 1.5,
        /// The Hessian's differences span this many standard deviations: enough to see past a kink,
        /// and few enough that a curved ridge stays a ridge.
        hessian_span: f64 = 0.5,
        /// The optimiser starts again with the Hessian as its metric, until it gains less than
        /// `converged`.
        most_restarts: usize = 4,
        converged: f64 = 0.01,
        /// A maximum with `sd < rounding * |x|` is only where rounding ended a path into a neck.
        rounding: f64 = 1e-11,
    }
}

pub struct Laplace {
    /// Centred on the maximum. It is diagonal if there are many parameters, or if the Hessian is
    /// not negative definite.
    pub gaussian: Gaussian,
    /// The log density at the maximum.
    pub log_density: f64,
}

impl Laplace {
    /// At the maximum above `point`, or `None` if there proves to be only a slope or a plateau.
    /// `guesses` are of the parameters' standard deviations.
    pub fn above(
        density: &mut Restricted,
        mut point: Point,
        guesses: &[f64],
    ) -> Result<Option<Self>, Halt> {
        for _ in 0..OPTIONS.most_restarts {
            let Some(gaussian) = curvature(density, &point, guesses)? else { break };
            let optimum = Optimiser::new(&gaussian).maximise(density, point.position)?;
            let Optimum::Maximum(higher) = optimum else { break };
            if higher.log_density - point.log_density < OPTIONS.converged {
                let Point { position, log_density } = higher;
                let is_real = |j: usize| {
                    gaussian.sds[j] > OPTIONS.rounding * position[j].abs().max(guesses[j])
                };
                let is_real = (0..guesses.len()).all(is_real);
                return Ok(
                    is_real.then(|| Self { gaussian: gaussian.moved_to(position), log_density })
                );
            }
            point = higher;
        }
        Ok(None)
    }

    /// Without the constant `d log(2 pi) / 2`.
    pub fn log_mass(&self) -> f64 {
        self.log_density + self.gaussian.log_volume()
    }

    pub fn maximum(&self) -> Point {
        Point { position: self.gaussian.centre.clone(), log_density: self.log_density }
    }
}

/// `None` if the density does not fall away along some parameter.
fn curvature(
    density: &mut Restricted,
    point: &Point,
    guesses: &[f64],
) -> Result<Option<Gaussian>, Halt> {
    let Some(diagonal) = conditional_sds(density, point, guesses)? else { return Ok(None) };
    if point.position.len() > Gaussian::MOST_FULL {
        return Ok(Some(diagonal));
    }
    let precision =
        Precision::from_gradients(density, &point.position, &diagonal.sds, OPTIONS.hessian_span)?;
    let axes = precision.and_then(Precision::axes);
    Ok(Some(
        axes.and_then(|axes| Gaussian::of_axes(point.position.clone(), &axes)).unwrap_or(diagonal),
    ))
}

/// The Gaussian around `point` with each parameter's standard deviation given the others.
pub fn conditional_sds(
    density: &mut Restricted,
    point: &Point,
    guesses: &[f64],
) -> Result<Option<Gaussian>, Halt> {
    let (mut position, mut sds) = (point.position.clone(), Vec::new());
    for (j, &guess) in guesses.iter().enumerate() {
        let mut fall_at = |step| {
            let [below, above] = density.either_side(&mut position, j, step)?;
            let is_inside = below.is_finite() && above.is_finite();
            Ok(point.log_density - if is_inside { 0.5 * (below + above) } else { below.max(above) })
        };
        let Some(sd) = sd_by_falls(&mut fall_at, guess)? else { return Ok(None) };
        sds.push(sd);
    }
    Ok(Some(Gaussian::diagonal(position, sds)))
}

/// The step at which the log density falls as a normal's does at one standard deviation.
pub fn sd_by_falls(
    fall_at: &mut impl FnMut(f64) -> Result<f64, Halt>,
    mut step: f64,
) -> Result<Option<f64>, Halt> {
    let (mut short, mut long) = (0.0, f64::INFINITY);
    for _ in 0..OPTIONS.most_tries {
        let fall = fall_at(step)?;
        let ideal = step / (2.0 * fall.max(0.0)).sqrt();
        if (OPTIONS.least_fall..=OPTIONS.most_fall).contains(&fall) {
            return Ok(Some(ideal));
        }
        *(if fall < OPTIONS.least_fall { &mut short } else { &mut long }) = step;
        if long < OPTIONS.bracket * short {
            return Ok(Some(short));
        }
        let tried = ideal.max(step / OPTIONS.step_factor).min(step * OPTIONS.step_factor);
        step = if short > 0.0 && long.is_finite() { (short * long).sqrt() } else { tried };
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::density::FnDensity;
    use crate::space::{Space, Usage};

    fn from_origin(log_density: impl FnMut(&[f64]) -> f64) -> Option<Laplace> {
        let (mut model, space, mut usage) =
            (FnDensity(log_density), Space::unbounded(2), Usage::default());
        let mut density = Restricted::new(&mut model, &space, &mut usage);
        let position = vec![0.0; 2];
        let start = Point { log_density: density.log_density(&position).unwrap(), position };
        Laplace::above(&mut density, start, &[1.0; 2]).unwrap()
    }

    #[test]
    fn a_normal_of_any_scale_gives_its_centre_and_its_mass() {
        for scale in [1e-6, 1.0, 1e6] {
            let white = |p: &[f64]| [p[0] / scale - 30.0, 10.0 * (p[1] - p[0] / scale)];
            let found =
                from_origin(|p| 2.0 - 0.5 * white(p).iter().map(|z| z * z).sum::<f64>()).unwrap();
            assert!(white(&found.gaussian.centre).iter().all(|z| z.abs() < 0.01));
            assert!((found.log_mass() - 2.0 - (0.1 * scale).ln()).abs() < 1e-3);
        }
    }

    #[test]
    fn a_slope_and_a_plateau_give_none() {
        assert!(from_origin(|p| p[0] - p[1] * p[1]).is_none());
        assert!(from_origin(|p| -p[1] * p[1]).is_none());
    }
}
