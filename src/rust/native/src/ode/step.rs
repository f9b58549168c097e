//! What the methods have in common.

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
}

/// One state through one step, as a quartic in the share of the step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quartic(pub [f64; 5]);

impl Quartic {
    #[inline]
    pub fn at(&self, share: f64) -> f64 {
        let ([start, rise, a, b, c], rest) = (self.0, 1.0 - share);
        start + share * (rise + rest * (a + share * (b + rest * c)))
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
        (self.time + share * self.size).max(self.within.0).min(self.within.1)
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
