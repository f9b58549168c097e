//! A program that leaves some calls to R. Where it defers after such a call, R evaluates the point
//! with the call's outcome replayed, so that no side effect happens twice.

use extendr_api::prelude::*;
use native::{Deferral, Evaluation, Gradient, Machine};
use sampling::Halt;

use crate::failed_solves::{GuardedCallback, SKIPPED};
use crate::r::callback::Returned;
use crate::r::export::Value;
use crate::r::session::Session;
use crate::r::values::Fields;
use crate::translation::Program;

/// What gives a gradient, and where it is to go.
pub type GradientRequest<'a> = (&'a mut Gradient, &'a mut [f64]);

pub struct PartialProgram<'a> {
    session: &'a Session,
    pub program: Program,
    machine: Machine,
    /// The functions `replay` and `agrees` of `with_replay()` in R.
    replay: Robj,
    agrees: Robj,
    values: u64,
    numbers: Vec<f64>,
}

/// Counts of 1, 2, 3, 4, 6, 8, 12 and so on. An audit after the run would make calls that R would
/// not, so the program is compared with R as it goes.
fn is_audited(count: u64) -> bool {
    count >> count.trailing_zeros() <= 3
}

impl<'a> PartialProgram<'a> {
    /// `program` is a result of `partial_program()` in R.
    pub fn new(session: &'a Session, program: &Robj) -> Result<Option<Self>, Halt> {
        let fields = Fields::new(program)?;
        let (replay, agrees) = (fields.get("replay")?.clone(), fields.get("agrees")?.clone());
        Ok(Program::new(program)?.map(|program| {
            let machine = program.machine();
            Self { session, program, machine, replay, agrees, values: 0, numbers: Vec::new() }
        }))
    }

    pub fn evaluate<'b>(
        &'b mut self,
        position: &[f64],
        gradient: Option<GradientRequest>,
        callback: &'b mut GuardedCallback,
    ) -> Result<Returned<'b>, Halt> {
        let (session, outside) = (self.session, SKIPPED.replace(0.0));
        let go_on = &mut || session.may_go_on();
        let mut keep = |evaluation: Evaluation| match evaluation {
            Evaluation::Value(numbers) => {
                numbers.clone_into(&mut self.numbers);
                Ok(None)
            }
            Evaluation::Deferred(why) => Ok(Some(why)),
            Evaluation::Interrupted => Err(Halt::Outside),
        };
        let (deferral, made) = match gradient {
            Some((gradient, out)) => {
                let evaluation = gradient.evaluate(position, out, go_on);
                (keep(evaluation), gradient.calls_made())
            }
            None => (keep(self.machine.evaluate(position, go_on)), self.machine.calls_made()),
        };
        let skipped = SKIPPED.replace(outside);
        let deferral = deferral.inspect_err(|_| callback.blame(position))?;
        let made = || Value::from(made.iter().map(|&place| place as f64 + 1.0).collect::<Vec<_>>());
        // A call may have changed a variable that the program took for a constant.
        if deferral.is_none() && skipped == 0.0 && self.program.is_current(session)? {
            self.values += 1;
            let agrees = || {
                let arguments = [made(), position.to_vec().into(), self.numbers.clone().into()];
                Ok::<_, Halt>(session.call(&self.agrees, &arguments)?.as_bool() == Some(true))
            };
            if !is_audited(self.values) || agrees()? {
                return Ok(Returned::Numbers(&self.numbers));
            }
            self.program.retire();
        }
        let scope = session.call(&self.replay, &[made()])?;
        callback.replay(deferral.unwrap_or(Deferral::Beyond), &scope, skipped, position)
    }
}
