//! A run's progress and results, as R values.

use extendr_api::prelude::*;
use extendr_ffi::{R_DimNamesSymbol, R_DimSymbol, R_NilValue, Rf_setAttrib};
use sampling::run::{Columns, Ending, Phase, Run};
use sampling::storage::FORMAT;
use sampling::{Diagnosis, Halt};

use crate::r::export::Value;
use crate::r::session::Session;

pub fn status(run: &Run) -> Value {
    let status = run.status();
    let ending = match status.phase {
        Phase::Ended(Ending::Counted) => "counted",
        Phase::Ended(Ending::TargetsMet) => "met",
        Phase::Ended(Ending::BudgetSpent) => "budget",
        _ => "unfinished",
    };
    let count = |count: u64| Value::from(count as f64);
    let planned = |iterations: Option<u64>| Value::from(iterations.map_or(f64::na(), |n| n as f64));
    let (rows, chains, _) = run.shape();
    let (position, log_density) = run.first_point();
    Value::record([
        ("ending", ending.into()),
        ("kernel", status.kernel.into()),
        ("counts", Value::record(status.counts.iter().map(|&(name, count)| (name, count.into())))),
        ("gradients", status.gradients.into()),
        ("warming", status.shows_warmup.into()),
        ("iteration", count(status.iteration)),
        ("round_end", count(status.window_end)),
        ("warmup", count(status.warmup)),
        ("planned_warmup", planned(run.plan().warmup)),
        ("planned_draws", planned(run.plan().draws)),
        ("thin", count(run.plan().thin)),
        ("ess", run.plan().ess.into()),
        ("rows", count(rows as u64)),
        ("chains", count(chains as u64)),
        ("settled", status.has_settled.into()),
        ("rescues", count(status.resets.into())),
        ("evaluations", status.evaluations.into()),
        ("nans", status.nans.into()),
        ("warmup_nans", status.warmup_nans.into()),
        ("first_nan", status.first_nan.unwrap_or_default().into()),
        ("acceptance", status.acceptance.into()),
        ("noise", status.noise.into()),
        ("search", search(run)),
        ("tails", tails(run)),
        ("emulator", super::batches::status(run)),
        ("position", position.into()),
        ("log_density", log_density.into()),
    ])
}

fn search(run: &Run) -> Value {
    let search = run.search();
    Value::record([
        ("is_due", matches!(run.phase(), Phase::ModeSearch(_)).into()),
        ("starts", (search.starts as f64).into()),
        ("evaluations", (search.evaluations as f64).into()),
        ("shares", run.expected_shares().into()),
        ("maxima", run.mode_maxima().into()),
        ("has_more", search.has_more.into()),
        ("has_left", search.has_left.into()),
        ("is_astray", search.is_in_negligible_mode.into()),
        ("may_jump", search.may_jump.into()),
        ("has_deep_plateau", search.has_deep_plateau.into()),
    ])
}

/// Lists those that are short of draws.
fn tails(run: &Run) -> Value {
    let checked = run.short_tails();
    let short = checked.as_deref().unwrap_or(&[]).iter();
    Value::record([
        ("is_due", matches!(run.phase(), Phase::TailCheck(_)).into()),
        ("is_checked", checked.is_some().into()),
        ("parameter", short.clone().map(|tail| tail.parameter as i32 + 1).collect::<Value>()),
        ("is_upper", short.clone().map(|tail| tail.is_upper).collect::<Vec<_>>().into()),
        ("mass", short.map(|tail| tail.mass).collect::<Value>()),
    ])
}

pub fn diagnoses(found: &[Diagnosis]) -> Value {
    let column = |field: fn(&Diagnosis) -> f64| -> Value {
        found
            .iter()
            .map(field)
            .map(|x| if x.is_nan() { f64::na() } else { x })
            .collect::<Vec<_>>()
            .into()
    };
    Value::record([
        ("rhat", column(|d| d.rhat)),
        ("ess_bulk", column(|d| d.ess_bulk)),
        ("ess_tail", column(|d| d.ess_tail)),
        ("ess_mean", column(|d| d.ess_mean)),
        ("extreme", found.iter().map(|d| d.extreme).collect::<Vec<_>>().into()),
    ])
}

/// `labels` is the `dimnames` of the draws.
pub fn result(session: &Session, run: &Run, labels: &Robj) -> Result<Value, Halt> {
    let (rows, chains, size) = run.shape();
    let mut draws = session.vector(rows * chains * size)?;
    let mut log_density = session.matrix(rows, chains, &().into())?;
    let names = session.export(&run.statistics().to_vec().into())?;
    let mut statistics = session.matrix(rows * chains, names.len(), &names)?;
    run.write_draws(Columns {
        draws: draws.as_real_slice_mut().unwrap_or(&mut []),
        log_densities: log_density.as_real_slice_mut().unwrap_or(&mut []),
        statistics: statistics.as_real_slice_mut().unwrap_or(&mut []),
    });
    // Shaped here, since R might copy the draws to do it.
    let shape =
        session.export(&[rows, chains, size].map(|extent| extent as i32).to_vec().into())?;
    // SAFETY: all three values are protected, and the closure owns nothing.
    unsafe {
        session.protect(|| {
            Rf_setAttrib(draws.get(), R_DimSymbol, shape.get());
            Rf_setAttrib(draws.get(), R_DimNamesSymbol, labels.get());
            R_NilValue
        })?;
    }
    Ok(Value::record([
        ("format", (FORMAT as i32).into()),
        ("draws", draws.into()),
        ("log_density", log_density.into()),
        ("statistics", statistics.into()),
        ("regions", run.regions().iter().map(|&region| region as i32 + 1).collect::<Value>()),
        ("warmup_trace", run.warmup_trace().into()),
        (
            "diagnostics",
            if run.diagnoses().is_empty() { ().into() } else { diagnoses(run.diagnoses()) },
        ),
        ("status", status(run)),
        ("state", run.to_bytes().into()),
    ]))
}
