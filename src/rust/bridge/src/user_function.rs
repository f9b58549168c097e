//! A user's R function of the parameters, run natively where it was translated and by
//! callback wherever it was not.

use extendr_api::prelude::*;
use native::{Evaluation, Machine};
use sampling::{Density, Halt};

use crate::draws;
use crate::failed_solves::GuardedCallback;
use crate::partial_program::{GradientRequest, PartialProgram};
use crate::r::callback::Returned;
use crate::r::session::Session;
use crate::r::values::{Fields, malformed};
use crate::translation::Program;

pub struct UserFunction<'a> {
    session: &'a Session,
    callback: GuardedCallback<'a>,
    native: Option<(Program, Machine)>,
    partial: Option<Box<PartialProgram<'a>>>,
    /// The session's count of callbacks when the program was last found current.
    checked: u64,
    evaluations: u64,
    /// Whether it draws from a key, in R as it does natively.
    is_keyed: bool,
}

impl<'a> UserFunction<'a> {
    /// `function` is a result of `user_function()` in R.
    pub fn new(session: &'a Session, function: &Robj) -> Result<Self, Halt> {
        let fields = Fields::new(function)?;
        let program = fields.optional("program").map(Program::new).transpose()?.flatten();
        let partial =
            fields.optional("partial_program").map(|own| PartialProgram::new(session, own));
        let native = program.map(|program| {
            let machine = program.machine();
            (program, machine)
        });
        Ok(Self {
            session,
            is_keyed: fields.flag("is_keyed").unwrap_or(false),
            partial: partial.transpose()?.flatten().map(Box::new),
            native,
            checked: u64::MAX,
            evaluations: 0,
            callback: GuardedCallback::new(session, fields)?,
        })
    }

    /// The name of the argument that the function was given as.
    pub fn name(&self) -> &str {
        self.callback.name()
    }

    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// The native form, to clone for another thread.
    pub fn machine(&self) -> Option<&Machine> {
        self.native.as_ref().map(|(_, machine)| machine)
    }

    #[inline(always)]
    pub fn evaluate(&mut self, position: &[f64]) -> Result<Returned<'_>, Halt> {
        self.evaluations += 1;
        self.is_native()?;
        if let Some((_, machine)) = &mut self.native {
            let session = self.session;
            match machine.evaluate(position, &mut || session.may_go_on()) {
                Evaluation::Value(numbers) => {
                    // Its own counters are not among what it read.
                    self.checked = session.callbacks.get();
                    return Ok(Returned::Numbers(numbers));
                }
                Evaluation::Interrupted => return Err(Halt::Outside),
                Evaluation::Deferred(why) => return self.callback.call_after(why, position),
            }
        }
        match &mut self.partial {
            Some(partial) if !partial.program.is_retired() => {
                partial.evaluate(position, None, &mut self.callback)
            }
            _ => self.callback.call(position),
        }
    }

    /// Whether it has a program that leaves some calls to R.
    pub fn is_partly_native(&self) -> bool {
        self.partial.is_some()
    }

    /// As [`Self::number`], with the gradient of that program. If R code has changed what it read,
    /// R gives the value, and the gradient is of the function as it was.
    pub fn number_with_gradient(
        &mut self,
        position: &[f64],
        gradient: GradientRequest,
    ) -> Result<f64, Halt> {
        self.evaluations += 1;
        let partial = self.partial.as_mut().ok_or_else(|| malformed("partial_program"))?;
        let number = single(partial.evaluate(position, Some(gradient), &mut self.callback)?);
        number.map_err(|returned| Halt::unusable(self.name(), returned, position))
    }

    /// Whether the program is still in use, after any R code that has run.
    #[inline]
    pub fn is_native(&mut self) -> Result<bool, Halt> {
        if self.native.is_some() && self.checked != self.session.callbacks.get() {
            self.check_program()?;
        }
        Ok(self.native.is_some())
    }

    /// As [`Self::evaluate`], but by R if the program gives only a part of the function's value.
    pub fn evaluate_whole(&mut self, position: &[f64]) -> Result<Returned<'_>, Halt> {
        let native = self.native.as_ref().map(|(program, _)| program);
        let program = native.or(self.partial.as_ref().map(|partial| &partial.program));
        if program.is_some_and(|program| program.is_flattened) {
            self.evaluations += 1;
            return self.callback.call(position);
        }
        self.evaluate(position)
    }

    /// R code has run: goes over to the callback for good if it changed what the program read.
    fn check_program(&mut self) -> Result<(), Halt> {
        self.checked = self.session.callbacks.get();
        match &self.native {
            Some((program, _)) if !program.is_current(self.session)? => self.native = None,
            _ => {}
        }
        Ok(())
    }

    /// The value of a function that must return one number. It may be NaN or infinite.
    #[inline]
    pub fn number(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let number = single(self.evaluate(position)?);
        number.map_err(|returned| Halt::unusable(self.name(), returned, position))
    }
}

/// The one number that was returned, or else what was.
#[inline(always)]
fn single(returned: Returned) -> Result<f64, String> {
    #[cold]
    fn not_single(other: Returned) -> String {
        format!("{}, not a single number,", describe(&other))
    }
    match returned {
        Returned::Numbers(&[number]) => Ok(number),
        other => Err(not_single(other)),
    }
}

/// Passes NaN and positive infinity on: each interface has its own rule for them.
impl Density for UserFunction<'_> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        self.number(position)
    }

    fn set_key(&mut self, key: u64) -> bool {
        if self.is_keyed {
            draws::set_key(key);
            self.native.iter_mut().for_each(|(_, machine)| machine.set_key(key));
        }
        self.is_keyed
    }
}

/// Names a value that is not what was wanted.
#[cold]
pub fn describe(returned: &Returned) -> String {
    match returned {
        Returned::Numbers(numbers) => format!("a numeric vector of length {}", numbers.len()),
        Returned::Other(value) => match value.rtype() {
            Rtype::Null => "NULL",
            Rtype::Strings => "text",
            Rtype::List => "a list",
            Rtype::Complexes => "a complex value",
            Rtype::Integers => "a factor",
            Rtype::Function | Rtype::Builtin | Rtype::Special => "a function",
            _ => "a value that is not numeric",
        }
        .to_owned(),
    }
}
