//! RODAS, the L-stable Rosenbrock pair of orders 4 and 3 (Hairer and Wanner II, section VI.4).
//!
//! The coefficients, with those of the dense output, are the first set in Hairer and Wanner's code
//! `rodas.f` (copyright Ernst Hairer, under a two-clause BSD licence). Only the numbers are theirs.
//!
//! It needs an exact Jacobian, which differentiation gives, and then no Newton iteration.

use super::jacobian::Jacobian;
use super::step::{Component, Failure, Quartic, System, Trial, weighted};

pub const ERROR_ORDER: i64 = 4;

pub const GAMMA: f64 = 0.25;
/// The weights of the earlier stages in each stage's state, and in its right side.
const A3: [f64; 2] = [0.9466785280815826, 0.2557011698983284];
const A4: [f64; 3] = [3.314825187068521, 2.896124015972201, 0.9986419139977817];
const A5: [f64; 4] = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895];
const A6: [f64; 5] = [A5[0], A5[1], A5[2], A5[3], 1.0];
const C3: [f64; 2] = [-2.430093356833875, -0.2063599157091915];
const C4: [f64; 3] = [-0.1073529058151375, -9.594562251023355, -20.47028614809616];
const C5: [f64; 4] = [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616];
const C6: [f64; 5] = [
    8.083246795921522,
    -7.981132988064893,
    -31.52159432874371,
    16.31930543123136,
    -6.058818238834054,
];
/// The weight of the derivative in time at each stage.
const DRIFT: [f64; 6] = [0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0];
const DENSE: [[f64; 5]; 2] = [
    [
        10.12623508344586,
        -7.487995877610167,
        -34.80091861555747,
        -7.992771707568823,
        1.025137723295662,
    ],
    [
        -0.6762803392801253,
        6.087714651680015,
        16.43084320892478,
        24.76722511418386,
        -6.594389125716872,
    ],
];
/// The share of a step over which the derivative in time is differenced.
const NUDGE: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub struct Rosenbrock {
    pub jacobian: Jacobian,
    /// The derivative's own derivative in time.
    drift: Vec<f64>,
}

impl Rosenbrock {
    /// Readies it for steps from the trial's start, and returns a bound on the fastest rate there.
    pub fn linearise(
        &mut self,
        trial: &mut Trial,
        system: &mut impl System,
    ) -> Result<f64, Failure> {
        let interval = trial.time_at(NUDGE) - trial.time_at(0.0);
        trial.evaluate(system, NUDGE, 0.0, [])?;
        let changes = trial.slopes.iter().zip(&trial.components).map(|(new, old)| new - old.slope);
        self.drift.clear();
        self.drift.extend(changes.map(|change| change / interval));
        self.drift.iter_mut().filter(|drift| !drift.is_finite()).for_each(|drift| *drift = 0.0);
        self.jacobian.evaluate(system, trial.time_at(0.0), &trial.point)
    }

    /// Solves for the stage after the first `N`, given its derivative in `trial.slopes`.
    #[inline(always)]
    fn stage<const N: usize>(
        &mut self,
        trial: &mut Trial,
        system: &mut impl System,
        weights: [f64; N],
    ) -> Result<(), Failure> {
        let (step, inverse) = (trial.size, trial.size.recip());
        for ((right, component), drift) in
            trial.slopes.iter_mut().zip(&trial.components).zip(&self.drift)
        {
            *right += inverse * weighted(weights, &component.stages) + step * DRIFT[N] * drift;
        }
        self.jacobian.solve(system, GAMMA * step, &mut trial.slopes)?;
        trial
            .components
            .iter_mut()
            .zip(&trial.slopes)
            .for_each(|(to, &stage)| to.stages[N] = stage);
        Ok(())
    }

    /// Sets each component's end and error.
    pub fn attempt(&mut self, trial: &mut Trial, system: &mut impl System) -> Result<(), Failure> {
        if self.jacobian.factorise((GAMMA * trial.size).recip()).is_none() {
            trial.components[0].error = f64::NAN;
            return Ok(());
        }
        trial.slopes.iter_mut().zip(&trial.components).for_each(|(to, from)| *to = from.slope);
        self.stage(trial, system, [])?;
        trial.evaluate(system, 0.386, 1.0, [1.544])?;
        self.stage(trial, system, [-5.6688])?;
        trial.evaluate(system, 0.21, 1.0, A3)?;
        self.stage(trial, system, C3)?;
        trial.evaluate(system, 0.63, 1.0, A4)?;
        self.stage(trial, system, C4)?;
        trial.evaluate(system, 1.0, 1.0, A5)?;
        self.stage(trial, system, C5)?;
        trial.evaluate(system, 1.0, 1.0, A6)?;
        self.stage(trial, system, C6)?;
        for (component, embedded) in trial.components.iter_mut().zip(&trial.point) {
            (component.end, component.error) =
                (embedded + component.stages[5], component.stages[5]);
        }
        Ok(())
    }
}

pub fn dense(&Component { start, end, ref stages, .. }: &Component) -> Quartic {
    Quartic([start, end - start, weighted(DENSE[0], stages), weighted(DENSE[1], stages), 0.0])
}
