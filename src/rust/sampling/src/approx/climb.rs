//! One climb to a local maximum, by L-BFGS (Nocedal 1980) with a covariance as its first guess.

use std::collections::VecDeque;

use crate::approx::Gaussian;
use crate::core::{Halt, Point, add_multiple, dot};
use crate::space::Restricted;

/// The pairs of steps and changes in the gradient that are remembered.
const MEMORY: usize = 8;
/// A climb has so many iterations, and so many more for each parameter, up to the third number.
/// One that needs more is most often on its way into a funnel's neck.
const ITERATIONS: (usize, usize, usize) = (60, 6, 250);
/// It has arrived when it expects to gain less than this in log density: 0.001 standard deviations away.
const TOLERANCE: f64 = 1e-6;
/// A step must gain this share of what its slope promises (Armijo's rule).
const SUFFICIENT: f64 = 1e-4;
/// A step is shortened by this factor so many times at most, and lengthened by it where the
/// density is convex.
const STEP_FACTOR: f64 = 4.0;
const MOST_SHORTENINGS: usize = 14;

pub enum Ascent {
    Top(Point),
    /// It came to the peak of this number.
    Known(usize),
    Failed,
}

impl Ascent {
    pub fn top(&self) -> Option<&Point> {
        if let Self::Top(top) = self { Some(top) } else { None }
    }
}

struct Secant {
    step: Vec<f64>,
    /// The fall of the gradient over the step.
    fall: Vec<f64>,
    curvature: f64,
}

/// `reach` is the length of the first step, in the standard deviations of `metric`. `known` says which
/// peak, if any, a point has come to.
pub fn climb(
    density: &mut Restricted,
    start: Vec<f64>,
    (metric, mut reach): (&Gaussian, f64),
    known: impl Fn(&Point) -> Option<usize>,
) -> Result<Ascent, Halt> {
    let size = start.len();
    let (mut gradient, mut next_gradient) = (vec![0.0; size], vec![0.0; size]);
    let log_density = density.with_gradient(&start, &metric.sds, &mut gradient)?;
    if !log_density.is_finite() {
        return Ok(Ascent::Failed);
    }
    let mut here = Point { position: start, log_density };
    let (mut next, mut secants) = (here.clone(), VecDeque::with_capacity(MEMORY));
    for _ in 0..(ITERATIONS.0 + ITERATIONS.1 * size).min(ITERATIONS.2) {
        if let Some(peak) = known(&here) {
            return Ok(Ascent::Known(peak));
        }
        let direction = direction(&gradient, &secants, metric);
        let slope = dot(&direction, &gradient);
        if slope <= if secants.is_empty() { 0.0 } else { TOLERANCE } {
            return Ok(Ascent::Top(here));
        }
        let mut length = if secants.is_empty() { reach / slope.sqrt() } else { 1.0 };
        let mut has_risen = false;
        for _ in 0..MOST_SHORTENINGS {
            (0..size).for_each(|j| next.position[j] = here.position[j] + length * direction[j]);
            next.log_density =
                density.with_gradient(&next.position, &metric.sds, &mut next_gradient)?;
            has_risen = next.log_density > here.log_density + SUFFICIENT * length * slope;
            if has_risen {
                break;
            }
            length /= STEP_FACTOR;
        }
        // A kink or a wall stops it so.
        if !has_risen {
            return Ok(if slope.is_finite() { Ascent::Top(here) } else { Ascent::Failed });
        }
        let step: Vec<f64> = direction.iter().map(|along| length * along).collect();
        let fall: Vec<f64> = gradient.iter().zip(&next_gradient).map(|(a, b)| a - b).collect();
        let curvature = dot(&step, &fall);
        if curvature > 0.0 {
            secants.truncate(MEMORY - 1);
            secants.push_front(Secant { step, fall, curvature });
        } else {
            secants.clear();
            let end: Vec<f64> = metric.centre.iter().zip(&step).map(|(a, b)| a + b).collect();
            reach = STEP_FACTOR * metric.distance(&end).sqrt();
        }
        std::mem::swap(&mut here, &mut next);
        std::mem::swap(&mut gradient, &mut next_gradient);
    }
    Ok(Ascent::Failed)
}

/// The two-loop recursion. The newest secant comes first.
fn direction(gradient: &[f64], secants: &VecDeque<Secant>, metric: &Gaussian) -> Vec<f64> {
    let (mut rest, mut shares) = (gradient.to_vec(), [0.0; MEMORY]);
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
