//! A function's value and gradient in one evaluation.

use crate::differentiate::differentiate;
use crate::limits::ALL_VECTORS;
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
        let program = differentiate(machine.program(), machine.pipeline())?;
        let too_large =
            || format!("needs more than {ALL_VECTORS} numbers in memory for its gradient");
        Ok(Self {
            both: machine.pipeline().machine(program).ok_or_else(too_large)?,
            value: machine.clone(),
        })
    }

    /// As [`Machine::cost`].
    pub fn cost(&self) -> u64 {
        self.both.cost()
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
        let ended = self.both.run(position, go_on);
        if ended.is_ok() && matches!(self.both.value(), Evaluation::Value([_])) {
            gradient.copy_from_slice(self.both.result(1));
            return self.both.finish();
        }
        gradient.fill(f64::NAN);
        match ended {
            Err(Unfinished::Interrupted) => Evaluation::Interrupted,
            _ => self.value.evaluate(position, go_on),
        }
    }
}
