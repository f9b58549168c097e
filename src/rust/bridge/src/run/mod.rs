//! The routines behind `ironwalk()` and `resume()`. R holds a run by a pointer, and advances it a
//! slice at a time: here, or by lending its chains to other processes.

mod audit;
mod batches;
mod checks;
mod envelope;
mod integers;
mod kernels;
mod mode;
mod model;
mod probe;
mod report;
mod space;

use extendr_api::prelude::*;
use sampling::run::{Columns, InTurn, Run, Sampler, Start, Threads, Until};
use sampling::{Density, Halt, Plan};

use crate::r::export::Value;
use crate::r::outcome::{with_draws_so_far, with_value};
use crate::r::session::{Session, bare_number, moment_in};
use crate::r::values::{Fields, malformed};
use batches::Remembering;
use envelope::refusal;
use kernels::kernel_of;
use model::{NativeDensity, UserModel};
use probe::UserProbe;
use space::kinds_of;

/// Empty once R has released the run.
type Handle = ExternalPtr<Option<Run>>;

fn handle_of(session: &Session, run: Run) -> Result<Value, Halt> {
    Ok(Robj::from(session.external(Some(run))?).into())
}

/// Runs a routine on the run in the request's field `run`.
fn with_run(
    request: &Robj,
    routine: impl FnOnce(&Session, &Fields, &mut Run) -> Result<Value, Halt>,
) -> Robj {
    with_value(|session| {
        let request = Fields::new(request)?;
        let mut handle = Handle::try_from(request.get("run")?).map_err(|_| malformed("run"))?;
        routine(session, &request, Option::as_mut(&mut handle).ok_or_else(|| malformed("run"))?)
    })
}

fn optional_count(request: &Fields, name: &str) -> Result<Option<u64>, Halt> {
    request.optional(name).map(|_| Ok(request.number(name)? as u64)).transpose()
}

/// The fields `pause` and `stop` are seconds from now, and may be infinite.
fn until_of(request: &Fields) -> Result<Until, Halt> {
    Ok(Until {
        pause: moment_in(request.number("pause")?),
        stop: moment_in(request.number("stop")?),
    })
}

/// Calls `$advance` with the best executor for the request.
macro_rules! with_executor {
    ($session:expr, $request:expr, $advance:expr) => {{
        $session.deadline.set(until_of($request)?.stop);
        let model = UserModel::new($session, $request)?;
        let threads = $request.count("threads")?;
        let native = NativeDensity::replicator(&model).filter(|_| threads > 1);
        let mut home = InTurn { model, watch: $session };
        match native {
            Some(native) => $advance(&mut Threads::new(native, home, threads)),
            None => $advance(&mut home),
        }
    }};
}

#[extendr]
fn run_start(request: Robj) -> Robj {
    with_value(|session| {
        let request = Fields::new(&request)?;
        let plan = Plan {
            warmup: optional_count(&request, "warmup")?,
            draws: optional_count(&request, "draws")?,
            thin: request.number("thin")? as u64,
            ess: request.number("ess")?,
        };
        let (kernel, policy) = kernel_of(&Fields::new(request.get("kernel")?)?)?;
        let start = Start {
            kinds: &kinds_of(&request)?,
            lower: request.numbers("lower")?,
            upper: request.numbers("upper")?,
            positions: request.numbers("starts")?,
            scale: request.numbers("scale").unwrap_or(&[]),
            seed: request.number("seed")? as i64 as u64,
            policy,
            finds_modes: request.flag("finds_modes")?,
            checks_tails: request.flag("checks_tails")?,
        };
        let mut model = UserModel::new(session, &request)?;
        let mut remembering = Remembering { model: &mut model, seen: Vec::new() };
        let model: &mut dyn Density =
            if kernel.emulates() { &mut remembering } else { remembering.model };
        session
            .at_start(request.number("seconds")?, || Run::start(plan, kernel, &start, model))
            .and_then(|run| handle_of(session, run))
    })
}

/// Opens a stored run, and asks it for `more` draws or another `ess`.
#[extendr]
fn run_reopen(request: Robj) -> Robj {
    with_value(|session| {
        let request = Fields::new(&request)?;
        let numbers = |name| request.numbers(name).unwrap_or(&[]);
        let held = Columns {
            draws: numbers("draws"),
            log_densities: numbers("log_density"),
            statistics: numbers("statistics"),
        };
        let run = Run::from_bytes(request.bytes("state")?, &held);
        let mut run = run.map_err(|error| refusal(&request, &error))?;
        if request.optional("ess").is_some() {
            run.aim_at(request.number("ess")?);
        }
        run.reopen(optional_count(&request, "more")?);
        handle_of(session, run)
    })
}

/// Frees a run's memory, which R's collector does not know the size of.
#[extendr]
fn run_release(run: Robj) {
    if let Ok(mut handle) = Handle::try_from(run) {
        *handle = None;
    }
}

#[extendr]
fn run_advance(request: Robj) -> Robj {
    with_run(&request, |session, request, run| {
        let (until, helpers) = (until_of(request)?, request.count("helpers")?);
        with_executor!(session, request, |executor| run.advance(executor, until, helpers))?;
        Ok(report::status(run))
    })
}

/// Looks for what the chains missed. It stays due if the field `stop` ends it.
fn with_probe(request: &Robj, look: fn(&mut Run, &mut dyn Density) -> Result<(), Halt>) -> Robj {
    with_run(request, |session, request, run| {
        let stop = moment_in(request.number("stop")?);
        session.deadline.set(stop);
        match look(run, &mut UserProbe::new(session, request)?) {
            Err(Halt::Outside) if Until::has_passed(stop) => {}
            outcome => outcome?,
        }
        Ok(report::status(run))
    })
}

#[extendr]
fn run_search(request: Robj) -> Robj {
    with_probe(&request, Run::find_modes)
}

#[extendr]
fn run_check_tails(request: Robj) -> Robj {
    with_probe(&request, Run::check_tails)
}

fn chains_of(request: &Fields) -> Result<Vec<usize>, Halt> {
    let chains = request.get("chains")?.as_integer_slice().ok_or_else(|| malformed("chains"))?;
    Ok(chains.iter().map(|&chain| chain as usize - 1).collect())
}

#[extendr]
fn run_lend(request: Robj) -> Robj {
    with_run(&request, |_, request, run| Ok(run.lend(&chains_of(request)?).into()))
}

/// Advances lent chains, and returns them even after a halt.
#[extendr]
fn run_lent(request: Robj) -> Robj {
    with_draws_so_far(|session| {
        let mut lent = None;
        let mut advance = || {
            let request = Fields::new(&request)?;
            let sampler = Sampler::from_bytes(request.bytes("sampler")?)
                .map_err(|e| refusal(&request, &e))?;
            let (sampler, until) = (lent.insert(sampler), until_of(&request)?);
            with_executor!(session, &request, |executor| sampler.advance(executor, until))
        };
        let halt = advance().err();
        Ok((lent.map(|sampler| sampler.to_bytes()), halt))
    })
}

#[extendr]
fn run_take_back(request: Robj) -> Robj {
    with_run(&request, |_, request, run| {
        let taken = run.take_back(&chains_of(request)?, request.bytes("sampler")?);
        taken.map(Value::from).map_err(|error| refusal(request, &error))
    })
}

#[extendr]
fn run_update(request: Robj) -> Robj {
    with_run(&request, |mut session, request, run| {
        run.update(request.count("helpers")?, &mut session)?;
        Ok(report::status(run))
    })
}

#[extendr]
fn run_status(request: Robj) -> Robj {
    with_run(&request, |_, _, run| Ok(report::status(run)))
}

#[extendr]
fn run_result(request: Robj) -> Robj {
    with_run(&request, |session, request, run| report::result(session, run, request.get("labels")?))
}

/// The diagnostics of an array of iterations, chains and parameters.
#[extendr]
fn diagnose_draws(request: Robj) -> Robj {
    with_value(|mut session| {
        let request = Fields::new(&request)?;
        let (length, chains) = (request.count("length")?, request.count("chains")?);
        let draws = request.numbers("draws").unwrap_or(&[]);
        let gather = |j: usize, values: &mut Vec<f64>| {
            values.extend_from_slice(&draws[j * length * chains..][..length * chains]);
        };
        let shape = (length, chains, request.count("parameters")?);
        Ok(report::diagnoses(&sampling::diagnose(shape, gather, 1, &mut session)?))
    })
}

#[extendr]
fn ideal_scale(size: f64) -> Robj {
    bare_number(sampling::ideal_scale(size as usize))
}

#[extendr]
fn rhat_limit() -> Robj {
    bare_number(sampling::Diagnosis::RHAT_LIMIT)
}

extendr_module! {
    mod run;
    use audit;
    use batches;
    use checks;
    use envelope;
    use integers;
    use kernels;
    use mode;
    use space;
    fn run_start;
    fn run_reopen;
    fn run_release;
    fn run_advance;
    fn run_search;
    fn run_check_tails;
    fn run_lend;
    fn run_lent;
    fn run_take_back;
    fn run_update;
    fn run_status;
    fn run_result;
    fn diagnose_draws;
    fn ideal_scale;
    fn rhat_limit;
}
