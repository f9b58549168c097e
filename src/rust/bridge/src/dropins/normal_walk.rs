//! `MCMCmetrop1R()` and `Metro_Hastings()`: a random walk on a stream of its own, kept as draws.

use std::cell::Cell;

use extendr_api::prelude::*;
use sampling::{Halt, Pilot, Point, ProposalScale, Recorder, Schedule, Transition, WindowedWalk};

use super::batch_output::cells;
use super::mode_search::{Found, find_covariance};
use super::walk_model::with_model;
use crate::r::export::Value;
use crate::r::outcome::{with_draws_so_far, with_value};
use crate::r::session::Session;
use crate::r::values::Fields;

/// Stops unless the density is positive at the start.
#[extendr]
fn check_walk_start(model: Robj) -> Robj {
    with_value(|session| with_model(session, &Fields::new(&model)?, |_, _, _| Ok(Vec::new())))
}

#[extendr]
fn is_positive_definite(matrix: &[f64]) -> bool {
    ProposalScale::from_covariance_entries(matrix).is_some()
}

/// Finds a proposal covariance by sweeps and then `iterations` more steps.
#[extendr]
fn pilot_walk(request: Robj) -> Robj {
    with_value(|mut session| {
        let request = Fields::new(&request)?;
        with_model(session, &request, |point, target, stream| {
            let mut pilot = Pilot::new(&point.position);
            let iterations = pilot.sweep_iterations() + request.number("iterations")? as u64;
            sampling::run(&mut pilot, point, target, stream, &mut (), &mut session, 0..iterations)?;
            let covariance = pilot.proposal_covariance().as_slice().into();
            Ok(vec![("covariance", covariance), ("final", point.position.as_slice().into())])
        })
    })
}

/// Without a `covariance` it searches for one. If that fails, for whatever reason, the result says
/// only that it is `unfinished`, and perhaps by what `fault`.
#[extendr]
fn normal_walk(request: Robj) -> Robj {
    with_draws_so_far(|mut session| {
        let request = Fields::new(&request)?;
        let mut halt = None;
        let result = with_model(session, &request, |point, target, stream| {
            let found = match request.numbers("covariance") {
                Ok(given) => Ok(Found::Covariance(given.to_vec(), false)),
                Err(_) => find_covariance(session, &request, target, point),
            };
            let (mut covariance, is_moved) = match found {
                Ok(Found::Covariance(covariance, is_moved)) => (covariance, is_moved),
                Ok(Found::Fault(fault)) => {
                    return Ok(vec![("unfinished", true.into()), ("fault", fault.into())]);
                }
                Err(cause) => {
                    halt = Some(cause);
                    return Ok(vec![("unfinished", true.into())]);
                }
            };
            let stretch = request.numbers("stretch")?.iter().cycle();
            covariance.iter_mut().zip(stretch).for_each(|(entry, stretch)| *entry *= stretch);
            let schedule = request.optional("schedule").map_or(Ok(Schedule::NEVER), schedule_of)?;
            let rows = request.count("rows")?;
            let mut draws =
                session.matrix(rows, point.position.len(), &request.or_null("labels"))?;
            let output = Cell::from_mut(cells(&mut draws)?).as_slice_of_cells();
            let first = request.count("first")? as u64;
            let scale = ProposalScale::from_covariance_entries(&covariance).ok_or_else(|| {
                Halt::Failed(format!(
                    "`{}` has no scale that a proposal could match; is the density proper?",
                    target.name()
                ))
            })?;
            let mut kernel = WindowedWalk::new(scale, schedule, output, first);
            let mut kept = Kept {
                draws: output,
                rows,
                row: 0,
                due: first,
                thin: request.number("thin")? as u64,
                progress: request
                    .optional("progress")
                    .map(|p| Progress::new(session, p))
                    .transpose()?,
                iteration: 0,
                accepted: 0,
                accepted_in_kept: 0,
                log_density_sum: 0.0,
            };
            let iterations = 0..request.number("iterations")? as u64;
            let watch = &mut session;
            halt = sampling::run(&mut kernel, point, target, stream, &mut kept, watch, iterations)
                .err();
            let mut fields = vec![
                ("iterations", (kept.iteration as f64).into()),
                ("rows", (kept.row as f64).into()),
                ("accepted", (kept.accepted as f64).into()),
            ];
            if request.optional("schedule").is_some() {
                fields.extend([
                    ("accepted_in_kept", (kept.accepted_in_kept as f64).into()),
                    ("mean_log_density", (kept.log_density_sum / kept.row as f64).into()),
                    ("covariance", kernel.walk.scale.covariance().as_slice().into()),
                ]);
            }
            fields.extend(is_moved.then(|| ("is_moved", true.into())));
            fields.push(("draws", draws.into()));
            Ok(fields)
        })?;
        Ok((result, halt))
    })
}

fn schedule_of(schedule: &Robj) -> Result<Schedule, Halt> {
    let schedule = Fields::new(schedule)?;
    Ok(Schedule {
        after: schedule.number("after")?,
        every: schedule.number("every")? as u64,
        forget: schedule.number("forget")?,
        before: schedule.number("before")?,
    })
}

/// Writes every `thin`-th state, from iteration `due` on, to a column-major matrix.
struct Kept<'a> {
    draws: &'a [Cell<f64>],
    rows: usize,
    row: usize,
    due: u64,
    thin: u64,
    progress: Option<Progress<'a>>,
    iteration: u64,
    accepted: u64,
    accepted_in_kept: u64,
    log_density_sum: f64,
}

impl<K> Recorder<K> for Kept<'_> {
    #[inline]
    fn record(&mut self, _: &K, point: &Point, step: Transition) -> Result<(), Halt> {
        self.iteration += 1;
        self.accepted += u64::from(step.accepted);
        if self.iteration == self.due {
            for (column, value) in point.position.iter().enumerate() {
                self.draws[column * self.rows + self.row].set(*value);
            }
            self.row += 1;
            self.due += self.thin;
            self.accepted_in_kept += u64::from(step.accepted);
            self.log_density_sum += point.log_density;
        }
        match &mut self.progress {
            Some(progress) if self.iteration >= progress.due => {
                progress.report(self.iteration, point, self.accepted)
            }
            _ => Ok(()),
        }
    }
}

/// An R function that prints the chain's state, and returns the iteration when it is next due.
struct Progress<'a> {
    session: &'a Session,
    function: Robj,
    due: u64,
}

impl<'a> Progress<'a> {
    fn new(session: &'a Session, progress: &Robj) -> Result<Self, Halt> {
        let progress = Fields::new(progress)?;
        let function = progress.get("report")?.clone();
        Ok(Self { session, function, due: progress.number("first")? as u64 })
    }

    #[cold]
    fn report(&mut self, iteration: u64, point: &Point, accepted: u64) -> Result<(), Halt> {
        let state = Value::record([
            ("iteration", (iteration as f64).into()),
            ("position", point.position.as_slice().into()),
            ("log_density", point.log_density.into()),
            ("accepted", (accepted as f64).into()),
        ]);
        let next = self.session.call(&self.function, &[state])?;
        self.due = next.as_real().map_or(u64::MAX, |due| due as u64);
        Ok(())
    }
}

extendr_module! {
    mod normal_walk;
    fn check_walk_start;
    fn is_positive_definite;
    fn pilot_walk;
    fn normal_walk;
}
