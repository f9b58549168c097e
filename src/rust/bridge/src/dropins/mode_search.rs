//! The search for a proposal at the mode.

use std::cell::Cell;

use extendr_api::prelude::*;
use sampling::{Density, Halt, NormalApproximation, Point, Unfit};

use super::walk_model::with_model;
use crate::r::outcome::with_value;
use crate::r::session::Session;
use crate::r::values::Fields;

/// A native density does not look for an interrupt by itself.
const EVALUATIONS_BETWEEN_CHECKS: u32 = 64;

struct Search<'a> {
    session: &'a Session,
    target: &'a mut dyn Density,
    evaluations: u32,
    was_searching: bool,
}

impl Density for Search<'_> {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        self.evaluations = self.evaluations.wrapping_add(1);
        if self.evaluations % EVALUATIONS_BETWEEN_CHECKS == 0 {
            self.session.check_interrupt()?;
        }
        self.target.log_density(position)
    }
}

thread_local! {
    static IS_SEARCHING: Cell<bool> = const { Cell::new(false) };
}

/// The search tries wild points, and R muffles what the density says of those.
#[extendr]
fn is_searching() -> bool {
    IS_SEARCHING.get()
}

impl Drop for Search<'_> {
    fn drop(&mut self) {
        IS_SEARCHING.set(self.was_searching);
    }
}

pub enum Found {
    /// Column after column, and whether the chain was moved to the mode.
    Covariance(Vec<f64>, bool),
    /// Why there is none.
    Fault(&'static str),
}

/// Searches from `start`, unless the request has a result of `optim()` as its `mode`.
pub fn find_covariance(
    session: &Session,
    request: &Fields,
    target: &mut dyn Density,
    start: &mut Point,
) -> Result<Found, Halt> {
    let was_searching = IS_SEARCHING.replace(true);
    let mut search = Search { session, target, evaluations: 0, was_searching };
    let fit = match request.optional("mode") {
        Some(mode) => at_given_mode(&mut search, &Fields::new(mode)?)?,
        None => NormalApproximation::search(&mut search, start)?,
    };
    Ok(Found::Fault(match fit {
        Ok(normal) => {
            let is_moved = normal.is_out_of_reach(start, request.number("first")? - 1.0);
            if is_moved {
                start.move_to(&normal.mode.position, search.log_density(&normal.mode.position)?);
            }
            return Ok(Found::Covariance(normal.covariance, is_moved));
        }
        Err(Unfit::NoMaximum) => "the search for the mode did not converge",
        Err(Unfit::Random) => "the density is random, so that its Hessian means nothing",
        Err(Unfit::AtEdge) => "the search for the mode failed, at an edge of the support",
        Err(Unfit::NotDefinite) => "the Hessian at the mode is not negative definite",
        Err(Unfit::Misleading) => "the Hessian at the mode does not describe the density around it",
    }))
}

/// [`find_covariance`] on its own.
#[extendr]
fn approximate_by_normal(request: Robj) -> Robj {
    with_value(|session| {
        let request = Fields::new(&request)?;
        with_model(session, &request, |start, target, _| {
            Ok(match find_covariance(session, &request, target, start)? {
                Found::Fault(fault) => vec![("fault", fault.into())],
                Found::Covariance(covariance, is_moved) => vec![
                    ("covariance", covariance.into()),
                    ("is_moved", is_moved.into()),
                    ("start", start.position.as_slice().into()),
                ],
            })
        })
    })
}

fn at_given_mode(
    search: &mut Search,
    found: &Fields,
) -> Result<Result<NormalApproximation, Unfit>, Halt> {
    if found.number("convergence")? != 0.0 {
        return Ok(Err(Unfit::NoMaximum));
    }
    let mode =
        Point { position: found.numbers("par")?.to_vec(), log_density: found.number("value")? };
    NormalApproximation::at(search, mode, found.numbers("hessian")?)
}

extendr_module! {
    mod mode_search;
    fn is_searching;
    fn approximate_by_normal;
}
