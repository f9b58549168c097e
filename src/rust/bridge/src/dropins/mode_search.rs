//! The search for a proposal at the mode. It calls the routine behind `optim(method = "BFGS")`
//! itself, since a Gibbs sampler makes a search for every draw.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use extendr_api::prelude::*;
use extendr_ffi::R_NilValue;
use sampling::{Density, Halt, Mode, Point, Unfit, central_differences};

use super::walk_model::with_model;
use crate::r::outcome::{internal_error, with_session};
use crate::r::session::Session;
use crate::r::values::Fields;

unsafe extern "C" {
    fn vmmin(
        size: c_int,
        position: *mut f64,
        least: *mut f64,
        value: unsafe extern "C" fn(c_int, *mut f64, *mut c_void) -> f64,
        gradient: unsafe extern "C" fn(c_int, *mut f64, *mut f64, *mut c_void),
        most_iterations: c_int,
        trace: c_int,
        is_free: *mut c_int,
        absolute_tolerance: f64,
        relative_tolerance: f64,
        report_every: c_int,
        context: *mut c_void,
        values: *mut c_int,
        gradients: *mut c_int,
        failed: *mut c_int,
    );
}

/// MCMCpack's default.
const MOST_ITERATIONS: c_int = 500;
/// A native density does not look for an interrupt by itself.
const EVALUATIONS_BETWEEN_CHECKS: u32 = 64;

struct Search<'a> {
    session: &'a Session,
    target: &'a mut dyn Density,
    evaluations: u32,
    /// The log density at the start, until the routine has asked for it.
    at_start: Option<f64>,
    /// The routine cannot be stopped. After a halt it gets no value and no slope, and so ends.
    halt: Option<Halt>,
    was_searching: bool,
}

impl Density for Search<'_> {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        self.evaluations = self.evaluations.wrapping_add(1);
        if self.evaluations % EVALUATIONS_BETWEEN_CHECKS == 0 {
            self.session.check_interrupt()?;
        }
        self.at_start.take().map_or_else(|| self.target.log_density(position), Ok)
    }
}

impl Search<'_> {
    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Halt>) -> Option<T> {
        self.halt.is_none().then_some(())?;
        let done = catch_unwind(AssertUnwindSafe(|| work(self)));
        let done = done.unwrap_or_else(|cause| Err(internal_error(cause.as_ref())));
        done.map_err(|halt| self.halt = Some(halt)).ok()
    }

    /// `None` if it does not converge.
    fn climb(&mut self, start: &Point) -> Result<Option<Mode>, Halt> {
        let (mut position, mut least) = (start.position.clone(), 0.0);
        let (mut is_free, [mut values, mut gradients, mut failed]) =
            (vec![1; position.len()], [0; 3]);
        self.at_start = Some(start.log_density);
        // A session of its own, since ours may come to hold a jump out of the user's function.
        // SAFETY: the closure owns nothing, the pointers outlive the call, and `attempt` lets no
        // panic or jump through the routine.
        unsafe {
            Session::new().protect(|| {
                vmmin(
                    position.len() as c_int,
                    position.as_mut_ptr(),
                    &mut least,
                    negated_value,
                    negated_gradient,
                    MOST_ITERATIONS,
                    0,
                    is_free.as_mut_ptr(),
                    f64::NEG_INFINITY,
                    f64::EPSILON.sqrt(),
                    1,
                    (&raw mut *self).cast(),
                    &mut values,
                    &mut gradients,
                    &mut failed,
                );
                R_NilValue
            })
        }
        .map_err(|_| Halt::Failed("There is not enough memory for the search.".to_owned()))?;
        let mode = Mode { position, log_density: -least, hessian: None };
        self.halt.take().map_or(Ok((failed == 0).then_some(mode)), Err)
    }
}

/// # Safety
/// `context` is a [`Search`], and `position` has `size` elements.
unsafe extern "C" fn negated_value(size: c_int, position: *mut f64, context: *mut c_void) -> f64 {
    // SAFETY: as above.
    let (search, position) = unsafe {
        (&mut *context.cast::<Search>(), std::slice::from_raw_parts(position, size as usize))
    };
    search.attempt(|search| search.log_density(position)).map_or(f64::INFINITY, |value| -value)
}

/// # Safety
/// As [`negated_value`], and `gradient` has as many elements of its own.
unsafe extern "C" fn negated_gradient(
    size: c_int,
    position: *mut f64,
    gradient: *mut f64,
    context: *mut c_void,
) {
    // SAFETY: as above.
    let (search, [position, gradient]) = unsafe {
        let slice = |start| std::slice::from_raw_parts_mut(start, size as usize);
        (&mut *context.cast::<Search>(), [position, gradient].map(slice))
    };
    match search.attempt(|search| central_differences(search, position, gradient)) {
        Some(()) => gradient.iter_mut().for_each(|slope| *slope = -*slope),
        None => gradient.fill(0.0),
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
    let mut search =
        Search { session, target, evaluations: 0, at_start: None, halt: None, was_searching };
    let mode = match request.optional("mode") {
        Some(mode) => given_mode(&Fields::new(mode)?)?,
        None => search.climb(start)?,
    };
    let Some(mode) = mode else {
        return Ok(Found::Fault("the search for the mode did not converge"));
    };
    Ok(Found::Fault(match mode.covariance(&mut search)? {
        Ok(covariance) => {
            let is_moved = mode.is_out_of_reach(start, request.number("first")? - 1.0);
            if is_moved {
                start.move_to(&mode.position, search.log_density(&mode.position)?);
            }
            return Ok(Found::Covariance(covariance, is_moved));
        }
        Err(Unfit::Random) => "the density is random, so that its Hessian means nothing",
        Err(Unfit::NotDefinite) => "the Hessian at the mode is not negative definite",
        Err(Unfit::Misleading) => "the Hessian at the mode does not describe the density around it",
    }))
}

/// [`find_covariance`] on its own.
#[extendr]
fn approximate_by_normal(request: Robj) -> Robj {
    with_session(|session| {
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

fn given_mode(found: &Fields) -> Result<Option<Mode>, Halt> {
    let mode = Mode {
        position: found.numbers("par")?.to_vec(),
        log_density: found.number("value")?,
        hessian: Some(found.numbers("hessian")?.to_vec()),
    };
    Ok((found.number("convergence")? == 0.0).then_some(mode))
}

extendr_module! {
    mod mode_search;
    fn is_searching;
    fn approximate_by_normal;
}
