//! Native programs, as R makes, holds and runs them.

mod direct;
mod host;
mod outside;
mod syntax;

use std::cell::{Cell, RefCell};
use std::sync::{Arc, LazyLock};

use extendr_api::prelude::*;
use extendr_ffi::{
    R_NilValue, R_SetExternalPtrProtected, Rf_findFun, Rf_xlength, SEXP, SEXPTYPE, TYPEOF,
    VECTOR_ELT,
};
use native::{
    Argument, Evaluation, Gradient, Machine, Pipeline, Reach, Stage, Sweep, Terms, Tuning,
};
use sampling::Halt;
use sampling::run::Until;

use self::host::RHost;
use crate::r::export::Value;
use crate::r::outcome::with_value;
use crate::r::session::{Rf_eval, Session, moment_in};
use crate::r::values::{Fields, malformed};

static TUNING: LazyLock<Tuning> = LazyLock::new(|| Tuning::new(&sampling::option_override));

/// What the external pointer of a program holds.
pub struct Compiled {
    pub machine: RefCell<Machine>,
    /// Made by `differentiate_program()`.
    pub gradient: RefCell<Option<Gradient>>,
    /// Set by `split_terms()`: its terms, and how its integers are moved by them.
    pub terms: RefCell<Option<Arc<Terms>>>,
    pub sweep: RefCell<Option<Sweep>>,
    is_outdated: Cell<bool>,
    /// Whether an evaluation has ever lasted long enough to ask whether to go on.
    is_slow: Cell<bool>,
}

/// A result of `translate_function()` in R.
pub struct Program {
    compiled: ExternalPtr<Compiled>,
    /// For each name that the translator looked up: `list(environment, expression, value)`.
    variables: Robj,
    functions: Robj,
    /// Whether its value is that of `flat_cost()` in R, and not the function's own.
    pub is_flattened: bool,
}

/// `None` once the pointer has been through serialisation.
pub fn compiled(pointer: &Robj) -> Option<ExternalPtr<Compiled>> {
    ExternalPtr::try_from(pointer)
        .ok()
        .filter(|pointer: &ExternalPtr<Compiled>| pointer.try_addr().is_ok())
}

/// Whether it is `NULL`, or a list of lists that start with an environment and have two more items.
fn are_watches(list: &Robj) -> bool {
    // SAFETY: each list is alive, and its type and length are checked before it is read.
    unsafe {
        let is_watch = |watch: SEXP| {
            TYPEOF(watch) == SEXPTYPE::VECSXP
                && Rf_xlength(watch) >= 3
                && TYPEOF(VECTOR_ELT(watch, 0)) == SEXPTYPE::ENVSXP
        };
        let all =
            || (0..Rf_xlength(list.get())).all(|place| is_watch(VECTOR_ELT(list.get(), place)));
        list.is_null() || list.is_list() && all()
    }
}

impl Program {
    pub fn new(program: &Robj) -> Result<Option<Self>, Halt> {
        let fields = Fields::new(program)?;
        let (variables, functions) = (fields.or_null("variables"), fields.or_null("functions"));
        if !are_watches(&variables) || !are_watches(&functions) {
            return Err(malformed("program"));
        }
        let compiled =
            compiled(fields.get("pointer")?).filter(|compiled| !compiled.is_outdated.get());
        let is_flattened = fields.or_null("is_flattened").as_bool() == Some(true);
        Ok(compiled.map(|compiled| Self { compiled, variables, functions, is_flattened }))
    }

    pub fn machine(&self) -> Machine {
        self.compiled.machine.borrow().clone()
    }

    /// Takes it out of use.
    pub fn retire(&self) {
        self.compiled.is_outdated.set(true);
    }

    pub fn is_retired(&self) -> bool {
        self.compiled.is_outdated.get()
    }

    /// Whether every name still means what it did. R never changes in place a value that we
    /// hold, so comparing addresses is enough. A program that fails this once stays out of use.
    pub fn is_current(&self, session: &Session) -> Result<bool, Halt> {
        let mut is_current = false;
        // SAFETY: both lists are protected, and `new` has checked their form. The closure owns
        // nothing.
        unsafe {
            session.run_r(|| {
                is_current = self.compiled.is_current(self.variables.get(), self.functions.get());
                R_NilValue
            })?;
        }
        Ok(is_current)
    }
}

impl Compiled {
    pub fn new(machine: Machine) -> Self {
        let (gradient, terms, sweep, is_outdated, is_slow) = Default::default();
        Self { machine: machine.into(), gradient, terms, sweep, is_outdated, is_slow }
    }

    /// # Safety
    /// The lists are protected, and have the form of those of a [`Program`]. R may jump out of it.
    unsafe fn is_current(&self, variables: SEXP, functions: SEXP) -> bool {
        for (list, is_function) in [(variables, false), (functions, true)] {
            // SAFETY: the caller vouches for the lists.
            unsafe {
                for place in 0..Rf_xlength(list) {
                    let [home, name, value] =
                        [0, 1, 2].map(|part| VECTOR_ELT(VECTOR_ELT(list, place), part));
                    if value
                        != if is_function { Rf_findFun(name, home) } else { Rf_eval(name, home) }
                    {
                        self.is_outdated.set(true);
                        return false;
                    }
                }
            }
        }
        !self.is_outdated.get()
    }

    /// Hands `take` the value, or the gradient if that is wanted and there is one. It has NaN for
    /// an element that the machine lacks.
    fn evaluate<T>(
        &self,
        input: &[f64],
        wants_gradient: bool,
        go_on: &mut dyn FnMut() -> bool,
        take: impl FnOnce(&[f64]) -> T,
    ) -> Result<Option<T>, Halt> {
        // A handler of an interrupt may call the function again.
        let (Ok(mut machine), Ok(mut gradient)) =
            (self.machine.try_borrow_mut(), self.gradient.try_borrow_mut())
        else {
            return Ok(None);
        };
        let mut partials = Vec::new();
        let evaluation = match gradient.as_mut().filter(|_| wants_gradient) {
            Some(gradient) => {
                partials.resize(input.len(), 0.0);
                match gradient.evaluate(input, &mut partials, go_on) {
                    Evaluation::Value([_]) => Evaluation::Value(&partials),
                    Evaluation::Value(_) => return Ok(None),
                    other => other,
                }
            }
            None => {
                machine.set_key(crate::draws::key());
                machine.evaluate(input, go_on)
            }
        };
        match evaluation {
            Evaluation::Value(numbers) => Ok(Some(take(numbers))),
            Evaluation::Deferred(_) => Ok(None),
            Evaluation::Interrupted => Err(Halt::Outside),
        }
    }
}

#[extendr]
fn translate(function: Robj, arguments: Robj, helpers: Robj) -> Robj {
    with_value(|session| {
        let helpers = Fields::new(&helpers)?;
        let deadline = moment_in(helpers.number("seconds")?);
        session.deadline.set(deadline);
        let mut host = RHost::new(session, &helpers);
        let list = arguments.as_list().ok_or_else(|| malformed("arguments"))?;
        let mut names = list.names().into_iter().flatten();
        let argument = |value| {
            (names.next().filter(|name| !name.is_empty()).map(Into::into), host.keep(value))
        };
        let arguments: Vec<Argument> = list.values().map(argument).collect();
        let function = host.keep(function);
        let flatten = helpers.optional("flatten").map(|flatten| host.keep(flatten.clone()));
        let (stages, mut pipeline) = (RefCell::default(), Pipeline::new(&TUNING));
        if helpers.flag("keeps_stages")? {
            pipeline = pipeline.recording(&stages);
        }
        let reach = match helpers.text("reach")? {
            "counters" => Reach::Counters,
            "draws" => Reach::Draws,
            "calls" => Reach::Calls,
            _ => Reach::Nothing,
        };
        let translated =
            native::translate(&mut host, function, &arguments, flatten, pipeline, reach);
        let stages = stages.take().into_iter().map(|Stage { pass, text }| (pass, text.into()));
        Ok(match translated {
            Ok(translation) => {
                let sites = translation.machine.call_sites().map(|site| site.trial.number as f64);
                let sites: Vec<f64> = sites.collect();
                let is_random = translation.machine.is_random();
                let pointer = session.external(Compiled::new(translation.machine))?;
                // SAFETY: it is an external pointer, and this allocates nothing.
                unsafe { R_SetExternalPtrProtected(pointer.get(), helpers.get("held")?.get()) };
                Value::record([
                    ("address", direct::address_of(session, &pointer)?.into()),
                    ("pointer", Robj::from(pointer).into()),
                    ("pattern", translation.pattern.map(|pattern| host.robj(pattern)).into()),
                    ("tolerance", translation.tolerance.into()),
                    ("stages", Value::record(stages)),
                    ("is_random", is_random.into()),
                    ("sites", sites.into()),
                    ("gains", translation.gains_on_r.into()),
                ])
            }
            Err(refusal) => {
                let part = |place: usize| {
                    Value::List(
                        refusal.calls.iter().map(|call| host.robj(call[place]).into()).collect(),
                    )
                };
                Value::record([
                    ("calls", part(0)),
                    ("homes", part(1)),
                    ("problem", refusal.problem.into()),
                    ("is_late", Until::has_passed(deadline).into()),
                ])
            }
        })
    })
}

/// The program's value, `NULL` if R must give it, or `FALSE` if the program cannot be used.
#[extendr]
fn evaluate_program(program: Robj, input: Robj) -> Robj {
    evaluate(&program, &input, false)
}

/// As [`evaluate_program`], but of a differentiated program it gives the gradient.
#[extendr]
fn run_program(program: Robj, input: Robj) -> Robj {
    evaluate(&program, &input, true)
}

fn evaluate(program: &Robj, input: &Robj, wants_gradient: bool) -> Robj {
    with_value(|session| {
        let input = input.as_real_slice().ok_or_else(|| malformed("input"))?;
        let seconds = Fields::new(program)?.number("seconds").unwrap_or(f64::INFINITY);
        let program = match Program::new(program)? {
            Some(program) if program.is_current(session)? => program,
            _ => return Ok(false.into()),
        };
        session.at_start(seconds, || {
            let go_on = &mut || session.may_go_on();
            let value =
                program.compiled.evaluate(input, wants_gradient, go_on, |all| all.to_vec())?;
            Ok(value.into())
        })
    })
}

/// A program's value at the start, with no call to R made again, or `NULL` if R must give it.
#[extendr]
fn rehearse_program(program: Robj, start: Robj) -> Robj {
    with_value(|session| {
        let start = start.as_real_slice().ok_or_else(|| malformed("start"))?;
        let seconds = Fields::new(&program)?.number("seconds").unwrap_or(f64::INFINITY);
        let mut machine = match Program::new(&program)? {
            Some(program) if program.is_current(session)? => program.machine(),
            _ => return Ok(().into()),
        };
        let value = session.at_start(seconds, || {
            match machine.evaluate_at_start(start, &mut || session.may_go_on()) {
                Evaluation::Value(numbers) => Ok(Some(numbers.to_vec())),
                Evaluation::Deferred(_) => Ok(None),
                Evaluation::Interrupted => Err(Halt::Outside),
            }
        })?;
        Ok(value.into())
    })
}

/// Gives a program its gradient. It returns `NULL`, or the reason why there is none.
#[extendr]
fn differentiate_program(pointer: Robj) -> Robj {
    with_value(|_| {
        let compiled = compiled(&pointer).ok_or_else(|| malformed("pointer"))?;
        let known = compiled.gradient.take();
        let gradient = known.map_or_else(|| Gradient::of(&compiled.machine.borrow()), Ok);
        Ok(match gradient {
            Ok(gradient) => {
                compiled.gradient.replace(Some(gradient));
                ().into()
            }
            Err(problem) => problem.into(),
        })
    })
}

#[extendr]
fn is_outdated(pointer: Robj) -> bool {
    compiled(&pointer).is_some_and(|compiled| compiled.is_outdated.get())
}

#[extendr]
fn native_vocabulary() -> Robj {
    with_value(|_| Ok(native::vocabulary().collect::<Vec<_>>().into()))
}

/// The element-wise table: for each entry, its function, package and parameters.
#[extendr]
fn native_maths() -> Robj {
    let describe = |function: &native::maths::Function| {
        let parameters: Vec<&str> =
            function.parameters.iter().map(|parameter| parameter.name).collect();
        Value::record([
            ("name", function.name.into()),
            ("package", function.package.into()),
            ("parameters", parameters.into()),
            ("smooth", function.smooth.to_vec().into()),
        ])
    };
    with_value(|_| Ok(Value::List(native::maths::functions().map(describe).collect())))
}

extendr_module! {
    mod translation;
    use host;
    fn translate;
    fn evaluate_program;
    fn rehearse_program;
    fn differentiate_program;
    fn run_program;
    fn is_outdated;
    fn native_vocabulary;
    fn native_maths;
}
