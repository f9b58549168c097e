//! The routines by which R answers the emulator's batches.

use extendr_api::prelude::*;
use native::{Evaluation, Machine, Unanswered};
use sampling::run::{Request, Run, Until};
use sampling::{Answer, BlackBox, Density, Halt, Point};

use super::with_run;
use crate::r::export::Value;
use crate::r::outcome::with_value;
use crate::r::session::{Session, moment_in};
use crate::r::values::{Fields, malformed};
use crate::translation::Program;
use crate::user_function::UserFunction;

/// A density's program, without the calls of its model.
struct Likelihood<'a> {
    session: &'a Session,
    machine: Machine,
    /// For each site that is not the model's, the R function that makes its call.
    cheap: Vec<Option<Robj>>,
}

impl<'a> Likelihood<'a> {
    /// `likelihood` is a result of `emulated_program()` in R.
    fn new(session: &'a Session, likelihood: &Robj) -> Result<Self, Halt> {
        let fields = Fields::new(likelihood)?;
        let program = Program::new(fields.get("program")?)?.ok_or_else(|| malformed("program"))?;
        let cheap = fields.get("cheap")?.as_list().ok_or_else(|| malformed("cheap"))?;
        let cheap = cheap.values().map(|call| call.is_function().then_some(call)).collect();
        Ok(Self { session, machine: program.machine(), cheap })
    }
}

impl BlackBox for Likelihood<'_> {
    fn log_density_given(&mut self, position: &[f64], answer: &mut Answer) -> Result<f64, Halt> {
        let Self { session, machine, cheap } = self;
        let mut answerer = |site: usize, input: &[f64], out: &mut [f64]| {
            let Some(Some(call)) = cheap.get(site) else {
                return answer(site, input, out).then_some(()).ok_or(Unanswered::Unusual);
            };
            let value = session.call(call, &[input.into()]).map_err(|_| Unanswered::Interrupted)?;
            let numbers = value.as_real_slice().filter(|numbers| numbers.len() == out.len());
            numbers.map(|numbers| out.copy_from_slice(numbers)).ok_or(Unanswered::Unusual)
        };
        match machine.evaluate_answering(position, &mut answerer, &mut || session.may_go_on()) {
            Evaluation::Value(&[value]) => Ok(value),
            Evaluation::Interrupted => Err(Halt::Outside),
            _ => Ok(f64::NAN),
        }
    }
}

impl Density for Likelihood<'_> {
    /// Only R can run the model.
    fn log_density(&mut self, _: &[f64]) -> Result<f64, Halt> {
        Err(Halt::Deferred)
    }

    fn black_box(&mut self) -> Option<&mut dyn BlackBox> {
        Some(self)
    }
}

/// Chains that start at one point share the runs of a slow model there, once two have agreed and so
/// shown that it is not random.
pub struct Remembering<'a> {
    pub model: &'a mut dyn Density,
    pub seen: Vec<Point>,
}

impl Density for Remembering<'_> {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        match &self.seen[..] {
            [.., a, b] if a == b && a.position == position && a.log_density.is_finite() => {
                Ok(a.log_density)
            }
            _ => {
                let log_density = self.model.log_density(position)?;
                self.seen.push(Point { position: position.to_vec(), log_density });
                Ok(log_density)
            }
        }
    }

    fn swap_seed(&mut self, seed: &mut Vec<i32>) -> Result<(), Halt> {
        self.model.swap_seed(seed)
    }
}

fn exported(Request { trial, site, input, position, seed }: Request) -> Value {
    Value::record([
        ("trial", (trial as f64).into()),
        ("site", site.map_or(0.0, |site| site as f64 + 1.0).into()),
        ("input", input.into()),
        ("position", position.into()),
        ("seed", f64::from(seed).into()),
    ])
}

/// The runs that are needed next. There are none if the field `stop` ends the work first.
#[extendr]
fn run_ask(request: Robj) -> Robj {
    with_run(&request, |mut session, request, run| {
        let stop = moment_in(request.number("stop")?);
        session.deadline.set(stop);
        let mut likelihood = Likelihood::new(session, request.get("likelihood")?)?;
        let requests = match run.ask(&mut likelihood, &mut session, stop) {
            Err(Halt::Outside) if Until::has_passed(stop) => Vec::new(),
            outcome => outcome?,
        };
        Ok(Value::List(requests.into_iter().map(exported).collect()))
    })
}

#[extendr]
fn run_answer(request: Robj) -> Robj {
    with_run(&request, |_, request, run| {
        run.answer(request.count("trial")?, request.numbers("values")?);
        Ok(().into())
    })
}

/// The field `density` at `position`, with the rules that a sampler applies to it.
#[extendr]
fn density_at(request: Robj) -> Robj {
    with_value(|session| {
        let request = Fields::new(&request)?;
        let mut density = UserFunction::new(session, request.get("density")?)?;
        Ok(density.number(request.numbers("position")?)?.into())
    })
}

pub fn status(run: &Run) -> Value {
    let Some(status) = run.emulator_status() else { return ().into() };
    Value::record([
        ("inputs", (status.inputs as f64).into()),
        ("training_runs", (status.training_runs as f64).into()),
        ("restarts", f64::from(status.restarts).into()),
        ("runs_left", status.runs_left.into()),
        ("inefficiency", status.inefficiency.into()),
        ("steps", status.steps.map(|steps| steps as f64).into()),
        ("autocorrelation_time", status.autocorrelation_time.into()),
    ])
}

extendr_module! {
    mod batches;
    fn run_ask;
    fn run_answer;
    fn density_at;
}
