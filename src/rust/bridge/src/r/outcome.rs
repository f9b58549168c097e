//! What every routine returns to R: a value, or the reason why there is none.
//! `finish()` in R turns that into a result or a condition.

use std::panic::{AssertUnwindSafe, catch_unwind};

use extendr_api::prelude::*;
use sampling::Halt;

use super::session::Session;
use super::values::record;

/// Runs a routine. No error and no panic leaves it, other than as a value.
pub fn with_session(routine: impl FnOnce(&Session) -> Result<Robj, Halt>) -> Robj {
    with_partial(|session| match routine(session) {
        Ok(value) => (value, None),
        Err(halt) => (().into(), Some(halt)),
    })
}

/// As [`with_session`], for a sampler: once it has started, a halt comes with the result so far.
pub fn with_draws_so_far(
    routine: impl FnOnce(&Session) -> Result<(Robj, Option<Halt>), Halt>,
) -> Robj {
    with_partial(|session| routine(session).unwrap_or_else(|halt| (().into(), Some(halt))))
}

/// As [`with_session`], for a routine that has a value to give even when it halts.
pub fn with_partial(routine: impl FnOnce(&Session) -> (Robj, Option<Halt>)) -> Robj {
    let session = Session::new();
    let (value, halt) = catch_unwind(AssertUnwindSafe(|| routine(&session)))
        .unwrap_or_else(|cause| (().into(), Some(internal_error(cause.as_ref()))));
    outcome(&session, value, halt)
}

fn outcome(session: &Session, value: Robj, halt: Option<Halt>) -> Robj {
    let jump = session.held_jump();
    let problem = halt.filter(|_| jump.is_none()).map(describe);
    let failed_call = session
        .failed_call
        .take()
        .map(|(name, position)| record([("name", name.into()), ("position", position.into())]));
    let fields = [
        ("value", Some(value)),
        ("failed_call", failed_call),
        ("jump", jump),
        ("problem", problem),
    ];
    record(fields.into_iter().filter_map(|(name, field)| Some((name, field?))))
}

pub fn internal_error(cause: &(dyn std::any::Any + Send)) -> Halt {
    let text = cause.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| cause.downcast_ref::<&str>().copied()).unwrap_or("unknown");
    Halt::Failed(format!("Internal error in ironwalk; please report it ({text})."))
}

fn describe(halt: Halt) -> Robj {
    let message = halt.to_string().into();
    match halt {
        Halt::Unusable(unusable) => record([
            ("message", message),
            ("position", unusable.position.into()),
            ("iteration", unusable.iteration.map_or(0.0, |count| count as f64).into()),
        ]),
        _ => record([("message", message)]),
    }
}
