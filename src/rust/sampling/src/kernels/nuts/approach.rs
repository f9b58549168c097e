//! Brings a chain of many parameters in from far away, before its first trajectory.
//!
//! A trajectory turns all of such a fall into momentum. That throws scales far beyond the posterior,
//! and they come back only by `1 / sqrt(d)` an iteration.

use super::integrator::evaluate;
use crate::core::{Halt, Point, add_multiple, dot, options};
use crate::space::FreeDensity;

options! {
    "nuts_approach" {
        /// With no more parameters, scales come back quickly.
        few_parameters: usize = 32,
        /// A draw lies about `d / 2` below the mode. The first step must gain `first_gain * d`, and
        /// each later one `later_gain * d`. So a chain that is near stays where it is, and none
        /// goes down the neck of a funnel, which gains at most `d` for each unit.
        first_gain: f64 = 20.0,
        later_gain: f64 = 2.0,
        most_steps: usize = 50,
        /// Steps of this length on the free scale are tried, and then halves of it.
        longest_step: f64 = 1.0,
        most_halvings: u32 = 20,
    }
}

/// By steepest ascent, which first mends the few parameters that are most at fault. `gradient` is
/// that at `point`, before and after.
pub fn approach(
    point: &mut Point,
    gradient: &mut [f64],
    target: &mut FreeDensity,
) -> Result<(), Halt> {
    let size = gradient.len();
    if size <= OPTIONS.few_parameters {
        return Ok(());
    }
    let (mut least_gain, mut unused) = (OPTIONS.first_gain * size as f64, vec![0.0; size]);
    for _ in 0..OPTIONS.most_steps {
        let (steepness, mut best) = (dot(gradient, gradient).sqrt(), None::<Point>);
        let lengths =
            (0..OPTIONS.most_halvings).map(|k| OPTIONS.longest_step / f64::from(k).exp2());
        for length in lengths.take_while(|length| length * steepness > least_gain) {
            let mut position = point.position.clone();
            add_multiple(&mut position, length / steepness, gradient);
            let log_density = evaluate(target, &position, &mut unused)?;
            if log_density > best.as_ref().unwrap_or(point).log_density {
                best = Some(Point { position, log_density });
            } else if best.is_some() {
                break;
            }
        }
        let Some(best) = best.filter(|own| own.log_density > point.log_density + least_gain) else {
            break;
        };
        point.move_to(&best.position, best.log_density);
        evaluate(target, &point.position, gradient)?;
        least_gain = OPTIONS.later_gain * size as f64;
    }
    Ok(())
}
