//! The explicit pair of orders 5 and 4 of Dormand and Prince (1980), with Shampine's dense output.

use super::step::{Component, Failure, Quartic, System, Trial, weighted};

pub const ERROR_ORDER: i64 = 5;

const SIXTH: [f64; 5] = [9017. / 3168., -355. / 33., 46732. / 5247., 49. / 176., -5103. / 18656.];
const END: [f64; 6] = [35. / 384., 0., 500. / 1113., 125. / 192., -2187. / 6784., 11. / 84.];
const ERROR: [f64; 7] =
    [71. / 57600., 0., -71. / 16695., 71. / 1920., -17253. / 339200., 22. / 525., -1. / 40.];
const DENSE: [f64; 7] = [
    -12715105075. / 11282082432.,
    0.,
    87487479700. / 32700410799.,
    -10690763975. / 1880347072.,
    701980252875. / 199316789632.,
    -1453857185. / 822651844.,
    69997945. / 29380423.,
];

#[inline(always)]
fn stage<const N: usize>(
    trial: &mut Trial,
    system: &mut impl System,
    share: f64,
    weights: [f64; N],
) -> Result<(), Failure> {
    trial.evaluate(system, share, trial.size, weights)?;
    trial.components.iter_mut().zip(&trial.slopes).for_each(|(to, &slope)| to.stages[N] = slope);
    Ok(())
}

/// Sets each component's end and error. Its last stage is the derivative at its end.
pub fn attempt(trial: &mut Trial, system: &mut impl System) -> Result<(), Failure> {
    trial.components.iter_mut().for_each(|component| component.stages[0] = component.slope);
    stage(trial, system, 0.2, [0.2])?;
    stage(trial, system, 0.3, [3. / 40., 9. / 40.])?;
    stage(trial, system, 0.8, [44. / 45., -56. / 15., 32. / 9.])?;
    stage(trial, system, 8. / 9., [19372. / 6561., -25360. / 2187., 64448. / 6561., -212. / 729.])?;
    stage(trial, system, 1.0, SIXTH)?;
    stage(trial, system, 1.0, END)?;
    for (component, &end) in trial.components.iter_mut().zip(&trial.point) {
        (component.end, component.error) = (end, trial.size * weighted(ERROR, &component.stages));
    }
    Ok(())
}

pub fn dense(&Component { start, end, ref stages, .. }: &Component, size: f64) -> Quartic {
    let rise = end - start;
    let bend = size * stages[0] - rise;
    Quartic([start, rise, bend, rise - size * stages[6] - bend, size * weighted(DENSE, stages)])
}

/// The step times the fastest rate of the system, from its last two stages, which share a time.
/// Near 3.3 it is stability, not accuracy, that limits the step. Each state counts in units of
/// its tolerance, so that a small one is not overlooked.
pub fn stiffness(components: &[Component]) -> f64 {
    let (mut slopes, mut states) = (0.0, 0.0);
    for Component { stages, weight, .. } in components {
        slopes += ((stages[6] - stages[5]) * weight).powi(2);
        states += ((weighted(END, stages) - weighted(SIXTH, stages)) * weight).powi(2);
    }
    (slopes / states).sqrt()
}
