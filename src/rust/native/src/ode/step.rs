//! What the methods have in common.

use super::crossing::Signal;
use super::tolerance::SmallState;
use super::{dormand_prince, rosenbrock};

/// Why a solve has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// Its steps became too small or too many.
    Stalled,
    /// The solution grows without bound before the last time, so that no solver could go on.
    Diverged,
    /// Its input is unfit, or it has no adjoint.
    Refused,
    Interrupted,
}

/// What may change sign within a step, and so hide a pole or a switch from its stages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Watch {
    /// The equations are linear.
    Nothing,
    States,
    /// The switching functions too, but only if some state is negative.
    BelowZero,
    Always,
}

/// Equations in which only the first `coupled` states affect any derivative. The rest are
/// integrals.
pub trait System {
    /// Whether `product` multiplies by the Jacobian's transpose. There are then no integrals.
    const IS_TRANSPOSED: bool;

    fn coupled(&self) -> usize;
    /// NaN wherever there is none, which rejects the step.
    fn derivative(&mut self, time: f64, state: &[f64], out: &mut [f64]) -> Result<(), Failure>;
    /// The Jacobian's first `coupled` columns times a vector.
    fn product(&mut self, time: f64, state: &[f64], vector: &[f64]) -> Result<&[f64], Failure>;

    fn watch(&self) -> Watch {
        Watch::Nothing
    }

    /// The switching functions that depend on the state.
    fn signals(&mut self, _time: f64, _: &[f64], _: &mut Vec<Signal>) -> Result<(), Failure> {
        Ok(())
    }
}

/// One state through one step, as a quartic in the share of the step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quartic(pub [f64; 5]);

impl Quartic {
    #[inline]
    pub fn at(&self, share: f64) -> f64 {
        let (Self([start, rise, a, b, c]), rest) = (self, 1.0 - share);
        start + share * (rise + rest * (a + share * (b + rest * c)))
    }

    /// Its derivative in the share.
    pub fn slope(&self, share: f64) -> f64 {
        let (Self([_, rise, a, b, c]), rest) = (self, 1.0 - share);
        let inner = b + rest * c;
        rise + (rest - share) * (a + share * inner) + share * rest * (inner - share * c)
    }
}

/// One state's part in a step that is being tried.
#[derive(Clone, Copy, Debug, Default)]
pub struct Component {
    pub start: f64,
    pub end: f64,
    pub error: f64,
    /// The derivative at the start.
    pub slope: f64,
    pub stages: [f64; 7],
    /// One over the error that it may take in this step.
    pub weight: f64,
    pub small: SmallState,
}

#[derive(Clone, Debug, Default)]
pub struct Trial {
    pub time: f64,
    pub size: f64,
    /// The derivative may jump at these times, so it is only asked for strictly between them.
    pub within: (f64, f64),
    pub components: Vec<Component>,
    /// The argument and the value of the last call of the derivative.
    pub point: Vec<f64>,
    pub slopes: Vec<f64>,
}

impl Trial {
    pub fn time_at(&self, share: f64) -> f64 {
        let (earliest, latest) = self.within;
        (self.time + share * self.size).max(earliest).min(latest)
    }

    /// Each state through the step.
    pub fn dense(&self, is_implicit: bool) -> impl Iterator<Item = Quartic> {
        self.components.iter().map(move |component| match is_implicit {
            true => rosenbrock::dense(component),
            false => dormand_prince::dense(component, self.size),
        })
    }

    /// Evaluates the derivative at `start + scale * (weights . stages)`.
    #[inline(always)]
    pub fn evaluate<const N: usize>(
        &mut self,
        system: &mut impl System,
        share: f64,
        scale: f64,
        weights: [f64; N],
    ) -> Result<(), Failure> {
        for (point, component) in self.point.iter_mut().zip(&self.components) {
            *point = component.start + scale * weighted(weights, &component.stages);
        }
        system.derivative(self.time_at(share), &self.point, &mut self.slopes)
    }
}

#[inline(always)]
pub fn weighted<const N: usize>(weights: [f64; N], stages: &[f64; 7]) -> f64 {
    (0..N).fold(-0.0, |sum, stage| sum + weights[stage] * stages[stage])
}
