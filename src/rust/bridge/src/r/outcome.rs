//! What every routine returns to R: a value, or the reason why there is none.
//! `finish()` in R turns that into a result or a condition.

use std::panic::{AssertUnwindSafe, catch_unwind};

use extendr_api::prelude::*;
use sampling::Halt;

use super::export::Value;
use super::session::Session;

/// Runs a routine. No error and no panic leaves it, other than as a value.
pub fn with_value(routine: impl FnOnce(&Session) -> Result<Value, Halt>) -> Robj {
    with_draws_so_far(|session| Ok((routine(session)?, None)))
}

/// As [`with_value`], for a sampler: once it has started, a halt comes with the result so far.
pub fn with_draws_so_far<T: Into<Value>>(
    routine: impl FnOnce(&Session) -> Result<(T, Option<Halt>), Halt>,
) -> Robj {
    guarded(|session| match routine(session) {
        Ok((value, halt)) => (value.into(), halt),
        Err(halt) => (Value::Null, Some(halt)),
    })
}

fn guarded(routine: impl FnOnce(&Session) -> (Value, Option<Halt>)) -> Robj {
    let session = Session::new();
    let (value, halt) = catch_unwind(AssertUnwindSafe(|| session.as_current(|| routine(&session))))
        .unwrap_or_else(|cause| (Value::Null, Some(internal_error(cause.as_ref()))));
    let jump = session.held_jump();
    let problem = halt.filter(|_| jump.is_none()).map(describe);
    let failed_call = session.failed_call.take().map(|(name, position)| {
        Value::record([("name", name.into()), ("position", position.into())])
    });
    // A session that holds a jump lets R allocate nothing.
    let session = if jump.is_some() { Session::new() } else { session };
    let fields = [
        ("value", Some(value)),
        ("failed_call", failed_call),
        ("jump", jump.map(Value::from)),
        ("problem", problem),
    ];
    let outcome =
        Value::record(fields.into_iter().filter_map(|(name, field)| Some((name, field?))));
    session.export(&outcome).unwrap_or_else(|_| {
        // R had no room for the value, and that error is the outcome.
        let outcome = Value::record([("jump", session.held_jump().into())]);
        Session::new().export(&outcome).expect("R has room for one short list")
    })
}

pub fn internal_error(cause: &(dyn std::any::Any + Send)) -> Halt {
    let text = cause.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| cause.downcast_ref::<&str>().copied()).unwrap_or("unknown");
    Halt::Failed(format!("Internal error in ironwalk; please report it ({text})."))
}

fn describe(halt: Halt) -> Value {
    let message = halt.to_string().into();
    match halt {
        Halt::Unusable(unusable) => Value::record([
            ("message", message),
            ("position", unusable.position.into()),
            ("iteration", unusable.iteration.map_or(0.0, |count| count as f64).into()),
        ]),
        _ => Value::record([("message", message)]),
    }
}
