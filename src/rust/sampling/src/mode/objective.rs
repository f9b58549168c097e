//! The log density as a function of the free coordinates, with no Jacobian: its maximum is the one
//! on the natural scale.

use crate::core::Halt;
use crate::density::Density;
use crate::space::{Space, Usage};

/// A normal log density that draws one element toward `target`.
#[derive(Clone, Copy)]
pub struct Penalty {
    pub element: usize,
    pub target: f64,
    pub sd: f64,
}

pub struct Objective<'a> {
    pub model: &'a mut dyn Density,
    pub space: &'a Space,
    pub usage: Usage,
    /// Beyond this much [work](Self::work), every evaluation halts.
    pub most_work: f64,
    pub penalty: Option<Penalty>,
    natural: Vec<f64>,
    by_natural: Vec<f64>,
}

impl<'a> Objective<'a> {
    /// `model` may be tried anywhere.
    pub fn new(model: &'a mut dyn Density, space: &'a Space) -> Self {
        let [natural, by_natural] = [(); 2].map(|()| vec![0.0; space.width()]);
        let usage = Usage::default();
        Self { model, space, usage, most_work: f64::INFINITY, penalty: None, natural, by_natural }
    }

    /// In evaluations. A gradient with its value counts as two.
    pub fn work(&self) -> f64 {
        (self.usage.evaluations + self.usage.gradients) as f64 + self.model.wasted_work()
    }

    /// Runs `task`, and gives `None` if it needs more than `work`.
    pub fn within<T>(
        &mut self,
        work: f64,
        task: impl FnOnce(&mut Self) -> Result<T, Halt>,
    ) -> Result<Option<T>, Halt> {
        self.most_work = self.work() + work;
        let outcome = task(self);
        self.most_work = f64::INFINITY;
        match outcome {
            Err(halt) if halt == Self::spent() => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    fn spent() -> Halt {
        Halt::Failed("The search has spent its evaluations.".to_owned())
    }

    pub fn natural_at(&self, position: &[f64]) -> Vec<f64> {
        let mut natural = vec![0.0; self.space.width()];
        self.space.to_natural(position, &mut natural);
        natural
    }

    /// Whether a position keeps to the constraints, rounding included.
    pub fn is_inside(&mut self, position: &[f64]) -> bool {
        self.space.to_natural(position, &mut self.natural) > f64::NEG_INFINITY
    }

    /// Finite, or negative infinity for any failure.
    pub fn value(&mut self, position: &[f64]) -> Result<f64, Halt> {
        if !self.is_inside(position) {
            return Ok(f64::NEG_INFINITY);
        }
        self.count()?;
        let value = self.model.log_density(&self.natural)?;
        Ok(self.penalised(value))
    }

    /// As [`Self::value`], or [`Halt::Deferred`] if the model has no gradient there.
    pub fn with_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        if !self.is_inside(position) {
            return Ok(f64::NEG_INFINITY);
        }
        self.count()?;
        self.usage.gradients += 1;
        let value = self.model.with_gradient(&self.natural, &mut self.by_natural)?;
        if let Some(Penalty { element, target, sd }) = self.penalty {
            self.by_natural[element] += (target - self.natural[element]) / (sd * sd);
        }
        self.space.chain_rule((position, &self.natural), &self.by_natural, gradient);
        Ok(self.penalised(value))
    }

    fn count(&mut self) -> Result<(), Halt> {
        self.usage.evaluations += 1;
        if self.work() > self.most_work { Err(Self::spent()) } else { Ok(()) }
    }

    fn penalised(&mut self, value: f64) -> f64 {
        self.usage.nans += u64::from(value.is_nan());
        let penalty = self.penalty.map_or(0.0, |Penalty { element, target, sd }| {
            0.5 * ((self.natural[element] - target) / sd).powi(2)
        });
        if value.is_finite() { value - penalty } else { f64::NEG_INFINITY }
    }
}
