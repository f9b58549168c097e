//! A function's value and gradient in one evaluation.

use crate::deferral::Deferral;
use crate::differentiate::differentiate;
use crate::machine::{Evaluation, Machine, Unfinished};

/// Clone it for each thread.
#[derive(Clone)]
pub struct Gradient {
    both: Machine,
    /// For the points where only the reverse sweep gives up.
    value: Machine,
}

impl Gradient {
    /// An error completes a sentence about the function.
    pub fn of(machine: &Machine) -> Result<Self, String> {
        if machine.summation.is_some() {
            let (both, mut value) = (machine.clone(), machine.clone());
            let has_gradient = value.summation().is_some_and(|own| own.has_gradient());
            return has_gradient
                .then_some(Self { both, value })
                .ok_or("has terms with no gradient".into());
        }
        if machine.is_random() {
            return Err("draws random numbers, and so has no gradient".to_owned());
        }
        let options = machine.pipeline().tuning.differences;
        let mut spare = machine.program().input_length() / options.parameters_per_call;
        for site in machine.call_sites() {
            if site.survey(spare) != Ok(true) {
                return Err("has a call in R whose differences are too costly or unsure".to_owned());
            }
            spare = spare.saturating_sub(site.directions());
        }
        let program = differentiate(machine.program(), machine.pipeline())?;
        let too_large = || "needs more memory for its gradient than is free".to_owned();
        Ok(Self {
            both: machine.pipeline().machine(program).ok_or_else(too_large)?,
            value: machine.clone(),
        })
    }

    /// As [`Machine::cost`].
    pub fn cost(&self) -> u64 {
        self.both.cost()
    }

    /// As [`Machine::calls_made`].
    pub fn calls_made(&self) -> &[usize] {
        self.both.calls_made()
    }

    /// As [`Machine::evaluate`]. It fills `gradient`, which is as long as `position`: with NaN
    /// where there is none, as at every deferred point.
    #[inline]
    pub fn evaluate(
        &mut self,
        position: &[f64],
        gradient: &mut [f64],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Evaluation<'_> {
        if let Some(ref mut summation) = self.value.summation {
            return summation.with_gradient(position, gradient, go_on);
        }
        let ended = self.both.run(position, go_on);
        if ended.is_ok() && matches!(self.both.value(), Evaluation::Value([_])) {
            gradient.copy_from_slice(self.both.result(1));
            return self.both.finish();
        }
        gradient.fill(f64::NAN);
        match ended {
            Err(Unfinished::Interrupted) => Evaluation::Interrupted,
            // No call to R may be made twice.
            _ if !self.both.calls_made().is_empty() => Evaluation::Deferred(Deferral::Beyond),
            _ => self.value.evaluate(position, go_on),
        }
    }
}
