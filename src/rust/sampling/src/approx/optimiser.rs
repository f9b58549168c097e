//! The one optimiser: L-BFGS (Nocedal 1980), with a covariance as its first inverse Hessian.

use std::collections::VecDeque;

use super::gaussian::Gaussian;
use crate::core::{Halt, Point, add_multiple, dot, options};
use crate::space::Restricted;

options! {
    "optimiser" {
        /// The pairs of steps and changes in the gradient that are remembered.
        memory: usize = 8,
        /// There are `min(base + per_parameter * d, most)` iterations. A path that needs more most
        /// often leads into a funnel's neck.
        base_iterations: usize = 60,
        iterations_per_parameter: usize = 6,
        most_iterations: usize = 250,
        /// It has converged when `g' H^-1 g` is below this: 0.001 standard deviations away.
        tolerance: f64 = 1e-6,
        /// A step must gain this share of what its gradient promises (Armijo's rule).
        sufficient_gain: f64 = 1e-4,
        /// A step is divided by this until it gains, and multiplied where the density is convex.
        step_factor: f64 = 4.0,
        most_shortenings: usize = 14,
    }
}

pub struct Optimiser<'a> {
    pub metric: &'a Gaussian,
    /// The length of the first step, in the standard deviations of `metric`.
    pub first_step: f64,
    pub iterations: usize,
    pub memory: usize,
    /// It has converged when `g' H^-1 g` is below this.
    pub tolerance: f64,
}

pub enum Optimum {
    /// A local maximum, or a kink or a wall.
    Maximum(Point),
    /// It came to the known maximum of this number.
    Known(usize),
    /// It was still rising here when it had to stop.
    Unfinished(Point),
    /// The start has no density.
    Outside,
}

impl Optimum {
    pub fn maximum(&self) -> Option<&Point> {
        if let Self::Maximum(point) = self { Some(point) } else { None }
    }

    /// The highest point that was reached, whether or not it is a maximum.
    pub fn best(self) -> Option<Point> {
        if let Self::Maximum(point) | Self::Unfinished(point) = self { Some(point) } else { None }
    }
}

struct Secant {
    step: Vec<f64>,
    /// The fall of the gradient over the step.
    fall: Vec<f64>,
    curvature: f64,
}

impl<'a> Optimiser<'a> {
    pub fn new(metric: &'a Gaussian) -> Self {
        let iterations =
            OPTIONS.base_iterations + OPTIONS.iterations_per_parameter * metric.centre.len();
        let iterations = iterations.min(OPTIONS.most_iterations);
        Self {
            metric,
            first_step: 1.0,
            iterations,
            memory: OPTIONS.memory,
            tolerance: OPTIONS.tolerance,
        }
    }

    pub fn maximise(&self, density: &mut Restricted, start: Vec<f64>) -> Result<Optimum, Halt> {
        self.maximise_until(density, start, |_| None)
    }

    /// `known` says which maximum, if any, a point has as good as reached.
    pub fn maximise_until(
        &self,
        density: &mut Restricted,
        start: Vec<f64>,
        known: impl Fn(&Point) -> Option<usize>,
    ) -> Result<Optimum, Halt> {
        let (metric, mut reach) = (self.metric, self.first_step);
        let [mut gradient, mut next_gradient] = [(); 2].map(|()| vec![0.0; start.len()]);
        let log_density = density.with_gradient(&start, &metric.sds, &mut gradient)?;
        if !log_density.is_finite() {
            return Ok(Optimum::Outside);
        }
        let mut here = Point { position: start, log_density };
        let (mut next, mut secants) = (here.clone(), VecDeque::with_capacity(self.memory));
        for _ in 0..self.iterations {
            if let Some(number) = known(&here) {
                return Ok(Optimum::Known(number));
            }
            let direction = direction(&gradient, &secants, metric);
            let rate = dot(&direction, &gradient);
            if rate <= if secants.is_empty() { 0.0 } else { self.tolerance } {
                return Ok(Optimum::Maximum(here));
            }
            let mut length = if secants.is_empty() { reach / rate.sqrt() } else { 1.0 };
            let mut has_risen = false;
            for _ in 0..OPTIONS.most_shortenings {
                next.position.copy_from_slice(&here.position);
                add_multiple(&mut next.position, length, &direction);
                let least = here.log_density + OPTIONS.sufficient_gain * length * rate;
                next.log_density = density.with_gradient_above(
                    least,
                    &next.position,
                    &metric.sds,
                    &mut next_gradient,
                )?;
                has_risen = next.log_density > least;
                if has_risen {
                    break;
                }
                length /= OPTIONS.step_factor;
            }
            if !has_risen {
                let is_stopped = rate.is_finite();
                return Ok(if is_stopped {
                    Optimum::Maximum(here)
                } else {
                    Optimum::Unfinished(here)
                });
            }
            let step: Vec<f64> = direction.iter().map(|along| length * along).collect();
            let fall: Vec<f64> = gradient.iter().zip(&next_gradient).map(|(a, b)| a - b).collect();
            let curvature = dot(&step, &fall);
            if curvature > 0.0 {
                secants.truncate(self.memory.saturating_sub(1));
                secants.push_front(Secant { step, fall, curvature });
            } else {
                secants.clear();
                let end: Vec<f64> = metric.centre.iter().zip(&step).map(|(a, b)| a + b).collect();
                reach = OPTIONS.step_factor * metric.distance(&end).sqrt();
            }
            std::mem::swap(&mut here, &mut next);
            std::mem::swap(&mut gradient, &mut next_gradient);
        }
        Ok(Optimum::Unfinished(here))
    }
}

/// The two-loop recursion. The newest secant comes first.
fn direction(gradient: &[f64], secants: &VecDeque<Secant>, metric: &Gaussian) -> Vec<f64> {
    let (mut rest, mut shares) = (gradient.to_vec(), vec![0.0; secants.len()]);
    for (secant, share) in secants.iter().zip(&mut shares) {
        *share = dot(&secant.step, &rest) / secant.curvature;
        add_multiple(&mut rest, -*share, &secant.fall);
    }
    let mut direction = metric.covariance_times(&rest);
    if let Some(Secant { fall, curvature, .. }) = secants.front() {
        let scale = curvature / dot(fall, &metric.covariance_times(fall));
        direction.iter_mut().for_each(|along| *along *= scale);
    }
    for (secant, share) in secants.iter().zip(shares).rev() {
        let excess = share - dot(&secant.fall, &direction) / secant.curvature;
        add_multiple(&mut direction, excess, &secant.step);
    }
    direction
}
