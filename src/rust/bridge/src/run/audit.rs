//! The routines behind the audit. R evaluates the densities.

use extendr_api::prelude::*;
use sampling::Halt;
use sampling::checks::{Comparison, Source, choose_draws};

use super::model::compiled_of;
use super::with_run;
use crate::r::export::Value;
use crate::r::outcome::with_value;
use crate::r::values::{Fields, malformed};
use crate::translation::compiled;

fn comparison_of(request: &Fields) -> Result<Comparison, Halt> {
    match request.text("comparison")? {
        "program" => Ok(Comparison::Program),
        "solve" => Ok(Comparison::Solve),
        _ => Err(malformed("comparison")),
    }
}

/// The places of the draws to audit, among `total`. `log_density` may be absent.
#[extendr]
fn choose_audited(request: Robj) -> Robj {
    with_value(|_| {
        let request = Fields::new(&request)?;
        let program = compiled_of(request.get("density")?);
        let cost = program.and_then(|program| Some(program.machine.try_borrow().ok()?.cost()));
        let (evaluations, least) = (request.number("evaluations")?, request.count("least")?);
        let count = comparison_of(&request)?.affordable_draws(evaluations, cost, least);
        let log_densities = request.numbers("log_density").unwrap_or(&[]);
        let chosen = choose_draws(request.count("total")?, log_densities, count);
        Ok(chosen.into_iter().map(|place| place as f64 + 1.0).collect::<Vec<_>>().into())
    })
}

/// How the log densities that were `used` differ from their `reference`, or `NULL`.
#[extendr]
fn judge_audit(request: Robj) -> Robj {
    with_value(|_| {
        let request = Fields::new(&request)?;
        let source = match request.text("source")? {
            "warmup" => Source::Warmup,
            "sampling" => Source::Sampling,
            "chain" => Source::Chain,
            _ => return Err(malformed("source")),
        };
        let (used, reference) = (request.numbers("used")?, request.numbers("reference")?);
        let Some(found) = comparison_of(&request)?.judge(used, reference, source) else {
            return Ok(().into());
        };
        Ok(Value::record([
            ("draws", (found.draws as f64).into()),
            ("range", found.range.into()),
            ("worst", (found.worst as f64 + 1.0).into()),
            ("passes", found.is_within_limit.into()),
        ]))
    })
}

#[extendr]
fn run_positions(request: Robj) -> Robj {
    with_run(&request, |_, _, run| Ok(run.positions().into()))
}

/// Whether a program solves differential equations to a tolerance.
#[extendr]
fn has_solves(pointer: Robj) -> bool {
    compiled(&pointer).is_some_and(|program| program.machine.try_borrow().is_ok_and(|m| m.solves()))
}

extendr_module! {
    mod audit;
    fn choose_audited;
    fn judge_audit;
    fn run_positions;
    fn has_solves;
}
