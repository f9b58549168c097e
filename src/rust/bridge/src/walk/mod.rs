//! The routines behind `ironwalk()` and `resume()`. R holds a run by a pointer, and advances it a
//! slice at a time: here, or by lending its chains to other processes.

mod model;
mod report;

use std::time::{Duration, Instant};

use extendr_api::prelude::*;
use sampling::Halt;
use sampling::walk::{InTurn, Method, Plan, Run, SealError, Team, Threads, Until};

use crate::r::outcome::{with_partial, with_session};
use crate::r::session::Session;
use crate::r::values::{Fields, malformed};
use model::{NativeDensity, UserModel};

/// Empty once R has released the run.
type Handle = ExternalPtr<Option<Run>>;

fn handle_of(run: Run) -> Robj {
    Handle::new(Some(run)).into()
}

/// Runs a routine on the run in the request's field `run`.
fn with_run(
    request: &Robj,
    routine: impl FnOnce(&Session, &Fields, &mut Run) -> Result<Robj, Halt>,
) -> Robj {
    with_session(|session| {
        let request = Fields::new(request)?;
        let mut handle = Handle::try_from(request.get("run")?).map_err(|_| malformed("run"))?;
        routine(session, &request, Option::as_mut(&mut handle).ok_or_else(|| malformed("run"))?)
    })
}

fn bytes_of<'a>(request: &'a Fields, name: &str) -> Result<&'a [u8], Halt> {
    request.get(name)?.as_raw_slice().ok_or_else(|| malformed(name))
}

fn optional_count(request: &Fields, name: &str) -> Result<Option<u64>, Halt> {
    request.optional(name).map(|_| Ok(request.number(name)? as u64)).transpose()
}

fn refusal(request: &Fields, error: &SealError) -> Halt {
    Halt::Failed(format!("{} {error}.", request.text("subject").unwrap_or("A worker's result")))
}

fn method_of(kernel: &Fields) -> Result<Method, Halt> {
    Ok(match kernel.text("name")? {
        "adaptive" => Method::Adaptive,
        "random_walk" => Method::RandomWalk { adapt: kernel.flag("adapt")? },
        "componentwise" => Method::Componentwise {
            uniform: kernel.text("proposal")? == "uniform",
            adapt: kernel.flag("adapt")?,
        },
        "dram" => Method::Dram { tries: kernel.number("tries")? as u16 },
        "hastings" => Method::Hastings { symmetric: kernel.optional("log_proposal").is_none() },
        _ => return Err(malformed("kernel")),
    })
}

/// The fields `pause` and `stop` are seconds from now, and may be infinite.
fn until_of(request: &Fields) -> Result<Until, Halt> {
    let moment = |seconds: f64| {
        Instant::now().checked_add(Duration::try_from_secs_f64(seconds.max(0.0)).ok()?)
    };
    Ok(Until { pause: moment(request.number("pause")?), stop: moment(request.number("stop")?) })
}

/// Calls `$advance` with the best crew for the request.
macro_rules! with_crew {
    ($session:expr, $request:expr, $advance:expr) => {{
        let model = UserModel::new($session, $request)?;
        let threads = $request.count("threads")?;
        let native = NativeDensity::of(&model).filter(|_| threads > 1);
        let mut home = InTurn { model, watch: $session };
        match native {
            Some(native) => $advance(&mut Threads::new(native, home, threads)),
            None => $advance(&mut home),
        }
    }};
}

#[extendr]
fn walk_start(request: Robj) -> Robj {
    with_session(|session| {
        let request = Fields::new(&request)?;
        let plan = Plan {
            method: method_of(&Fields::new(request.get("kernel")?)?)?,
            warmup: optional_count(&request, "warmup")?,
            draws: optional_count(&request, "draws")?,
            thin: request.number("thin")? as u64,
            ess: request.number("ess")?,
        };
        let bounds = (request.numbers("lower")?, request.numbers("upper")?);
        let (starts, scale) = (request.numbers("starts")?, request.numbers("scale").unwrap_or(&[]));
        let seed = request.number("seed")? as i64 as u64;
        let mut model = UserModel::new(session, &request)?;
        Run::start(plan, bounds, starts, scale, seed, &mut model).map(handle_of)
    })
}

/// Opens a stored run, and asks it for `more` draws.
#[extendr]
fn walk_reopen(request: Robj) -> Robj {
    with_session(|_| {
        let request = Fields::new(&request)?;
        let numbers = |name| request.numbers(name).unwrap_or(&[]);
        let run =
            Run::from_bytes(bytes_of(&request, "state")?, numbers("draws"), numbers("log_density"));
        let mut run = run.map_err(|error| refusal(&request, &error))?;
        run.reopen(optional_count(&request, "more")?);
        Ok(handle_of(run))
    })
}

/// Frees a run's memory, which R's collector does not know the size of.
#[extendr]
fn walk_release(run: Robj) {
    if let Ok(mut handle) = Handle::try_from(run) {
        *handle = None;
    }
}

#[extendr]
fn walk_advance(request: Robj) -> Robj {
    with_run(&request, |session, request, run| {
        let (until, helpers) = (until_of(request)?, request.count("helpers")?);
        with_crew!(session, request, |crew| run.advance(crew, until, helpers))?;
        Ok(report::status(run))
    })
}

fn chains_of(request: &Fields) -> Result<Vec<usize>, Halt> {
    let chains = request.get("chains")?.as_integer_slice().ok_or_else(|| malformed("chains"))?;
    Ok(chains.iter().map(|&chain| chain as usize - 1).collect())
}

#[extendr]
fn walk_lend(request: Robj) -> Robj {
    with_run(
        &request,
        |_, request, run| Ok(Raw::from_bytes(&run.lend(&chains_of(request)?)).into()),
    )
}

/// Advances lent chains, and returns them even after a halt.
#[extendr]
fn walk_errand(request: Robj) -> Robj {
    with_partial(|session| {
        let mut lent = None;
        let mut advance = || {
            let request = Fields::new(&request)?;
            let team =
                Team::from_bytes(bytes_of(&request, "team")?).map_err(|e| refusal(&request, &e))?;
            let (team, until) = (lent.insert(team), until_of(&request)?);
            with_crew!(session, &request, |crew| team.advance(crew, until))
        };
        let halt = advance().err();
        (lent.map_or(().into(), |team| Raw::from_bytes(&team.to_bytes()).into()), halt)
    })
}

#[extendr]
fn walk_take_back(request: Robj) -> Robj {
    with_run(&request, |_, request, run| {
        let taken = run.take_back(&chains_of(request)?, bytes_of(request, "team")?);
        taken.map(Robj::from).map_err(|error| refusal(request, &error))
    })
}

#[extendr]
fn walk_meet(request: Robj) -> Robj {
    with_run(&request, |mut session, request, run| {
        run.meet(request.count("helpers")?, &mut session)?;
        Ok(report::status(run))
    })
}

#[extendr]
fn walk_status(request: Robj) -> Robj {
    with_run(&request, |_, _, run| Ok(report::status(run)))
}

#[extendr]
fn walk_result(request: Robj) -> Robj {
    with_run(&request, |session, request, run| report::result(session, run, request.get("labels")?))
}

/// The diagnostics of an array of iterations, chains and parameters.
#[extendr]
fn diagnose_draws(request: Robj) -> Robj {
    with_session(|mut session| {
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
fn write_sealed(request: Robj) -> Robj {
    with_session(|_| {
        let request = Fields::new(&request)?;
        let written = sampling::walk::write_sealed(
            request.text("path")?.as_ref(),
            bytes_of(&request, "bytes")?,
        );
        written.map(Robj::from).map_err(|error| Halt::Failed(error.to_string()))
    })
}

/// Checks sealed bytes, and returns the length of their header.
#[extendr]
fn check_sealed(request: Robj) -> Robj {
    with_session(|_| {
        let request = Fields::new(&request)?;
        let bytes = bytes_of(&request, "bytes").unwrap_or(&[]);
        let payload = sampling::walk::unseal(bytes).map_err(|error| refusal(&request, &error))?;
        Ok(((bytes.len() - payload.len()) as f64).into())
    })
}

extendr_module! {
    mod walk;
    fn walk_start;
    fn walk_reopen;
    fn walk_release;
    fn walk_advance;
    fn walk_lend;
    fn walk_errand;
    fn walk_take_back;
    fn walk_meet;
    fn walk_status;
    fn walk_result;
    fn diagnose_draws;
    fn write_sealed;
    fn check_sealed;
}
