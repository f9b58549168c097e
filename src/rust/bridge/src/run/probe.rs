//! The user's density, as the search for modes may try it anywhere.

use native::{Evaluation, Gradient, Machine};
use sampling::Halt;
use sampling::{Capabilities, Density};

use super::model::compiled_of;
use crate::r::callback::Returned;
use crate::r::session::Session;
use crate::r::values::Fields;
use crate::user_function::UserFunction;

pub struct UserProbe<'a> {
    machine: Option<Machine>,
    gradient: Option<Gradient>,
    /// The density with its errors caught. Without it, a point that is left to R is rejected.
    in_r: Option<UserFunction<'a>>,
    meter: Meter<'a>,
}

/// Watches for interrupts, and cuts off an evaluation that has no end.
struct Meter<'a> {
    session: &'a Session,
    cost: Option<f64>,
    evaluations: u64,
    wasted_work: f64,
}

impl Meter<'_> {
    /// About how many nanoseconds a machine runs before it asks whether to go on.
    const POLL_COST: f64 = 2e6;
    /// At a wild point a loop may never end. It gets so many polls beyond its usual cost.
    const SPARE_POLLS: f64 = 2.0;
    const BETWEEN_CHECKS: u64 = 64;

    /// `None` if the machine leaves the point to R.
    fn run(
        &mut self,
        work: f64,
        evaluate: impl FnOnce(&mut dyn FnMut() -> bool) -> Option<Option<f64>>,
    ) -> Result<Option<f64>, Halt> {
        self.count()?;
        let cost = self.cost.unwrap_or(Self::POLL_COST).max(1.0);
        let (most, mut polls) = (Self::SPARE_POLLS + 4.0 * work * cost / Self::POLL_COST, 0.0);
        let outcome = evaluate(&mut || {
            polls += 1.0;
            polls <= most && self.session.may_go_on()
        });
        match outcome {
            Some(value) => Ok(value),
            None if polls > most => {
                self.wasted_work += most * Self::POLL_COST / cost;
                Ok(Some(f64::NAN))
            }
            None => Err(Halt::Outside),
        }
    }

    fn count(&mut self) -> Result<(), Halt> {
        self.evaluations += 1;
        let is_due = self.cost.is_none() || self.evaluations % Self::BETWEEN_CHECKS == 0;
        if is_due && !self.session.may_go_on() { Err(Halt::Outside) } else { Ok(()) }
    }
}

/// `None` if it was interrupted, and `Some(None)` if it was deferred.
fn value_of(evaluation: Evaluation) -> Option<Option<f64>> {
    match evaluation {
        Evaluation::Value(&[value]) => Some(Some(value)),
        Evaluation::Interrupted => None,
        _ => Some(None),
    }
}

impl<'a> UserProbe<'a> {
    /// A gradient with its value is about as much work as two values.
    const GRADIENT_WORK: f64 = 2.0;

    pub fn new(session: &'a Session, request: &Fields) -> Result<Self, Halt> {
        let mut density = UserFunction::new(session, request.get("density")?)?;
        let machine = if density.is_native()? { density.machine().cloned() } else { None };
        let compiled = compiled_of(request.get("density")?).filter(|_| machine.is_some());
        let cost = machine.as_ref().map(|machine| machine.cost() as f64);
        Ok(Self {
            gradient: compiled.and_then(|compiled| compiled.gradient.borrow().clone()),
            in_r: request.optional("in_r").map(|f| UserFunction::new(session, f)).transpose()?,
            meter: Meter { session, cost, evaluations: 0, wasted_work: 0.0 },
            machine,
        })
    }
}

impl Density for UserProbe<'_> {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let native = match &mut self.machine {
            Some(machine) => {
                self.meter.run(1.0, |go_on| value_of(machine.evaluate(position, go_on)))?
            }
            None => self.meter.count().map(|()| None)?,
        };
        Ok(match (native, &mut self.in_r) {
            (Some(value), _) => value,
            (None, Some(in_r)) => match in_r.evaluate(position)? {
                Returned::Numbers(&[value]) => value,
                _ => f64::NAN,
            },
            (None, None) => f64::NAN,
        })
    }

    fn with_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let native = self.gradient.as_mut().ok_or(Halt::Deferred)?;
        let evaluate =
            |go_on: &mut dyn FnMut() -> bool| value_of(native.evaluate(position, gradient, go_on));
        self.meter.run(Self::GRADIENT_WORK, evaluate)?.ok_or(Halt::Deferred)
    }

    fn capabilities(&self) -> Capabilities {
        let has_gradient = self.gradient.is_some();
        Capabilities { has_gradient, cost: self.meter.cost, ..Capabilities::default() }
    }

    fn wasted_work(&self) -> f64 {
        self.meter.wasted_work
    }
}
