//! A native program as the derivative function of deSolve's interface for compiled models.
//!
//! That interface passes no context, so the model that is being solved is kept here.

use std::cell::{OnceCell, RefCell};
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};

use extendr_api::prelude::*;
use extendr_ffi::{Rf_error, Rf_protect, SEXP};
use native::{Evaluation, Machine};
use sampling::Halt;

use crate::r::callback::{Callback, Returned};
use crate::r::outcome::with_value;
use crate::r::session::Session;
use crate::r::values::{Fields, malformed};
use crate::translation::compiled;

unsafe extern "C" {
    fn R_ContinueUnwind(token: SEXP) -> !;
}

/// The solvers do not look for an interrupt themselves.
const EVALUATIONS_BETWEEN_CHECKS: u32 = 4096;

struct Derivatives {
    machine: Machine,
    /// The time, the state, and then the parameters, which stay as they are.
    input: Vec<f64>,
    /// An R function of no arguments that gives a `user_function()` with the program's meaning.
    in_r: Robj,
    evaluations: u32,
}

thread_local! {
    /// A stack, since R code at a deferred point may solve another model.
    static MODELS: RefCell<Vec<Option<Derivatives>>> = const { RefCell::new(Vec::new()) };
}

#[extendr]
fn enter_model(pointer: Robj, input: Robj, in_r: Robj) -> Robj {
    with_value(|_| {
        let machine =
            compiled(&pointer).ok_or_else(|| malformed("pointer"))?.machine.borrow().clone();
        let input = input.as_real_vector().ok_or_else(|| malformed("input"))?;
        MODELS.with_borrow_mut(|models| {
            models.push(Some(Derivatives { machine, input, in_r, evaluations: 0 }))
        });
        Ok(().into())
    })
}

#[extendr]
fn leave_model() {
    MODELS.with_borrow_mut(Vec::pop);
}

impl Derivatives {
    /// A session is made only when R is needed, since that costs more than an evaluation.
    fn evaluate(
        &mut self,
        session: &OnceCell<Session>,
        outputs: [&mut [f64]; 2],
    ) -> Result<(), Halt> {
        let session = || session.get_or_init(Session::new);
        self.evaluations = self.evaluations.wrapping_add(1);
        if self.evaluations % EVALUATIONS_BETWEEN_CHECKS == 0 {
            session().check_interrupt()?;
        }
        let [derivatives, extras] = outputs;
        let mut deliver = |values: &[f64]| {
            let fits = values.len() == derivatives.len() + extras.len();
            if fits {
                let (first, rest) = values.split_at(derivatives.len());
                derivatives.copy_from_slice(first);
                extras.copy_from_slice(rest);
            }
            fits
        };
        match self.machine.evaluate(&self.input, &mut || session().check_interrupt().is_ok()) {
            Evaluation::Value(values) if deliver(values) => return Ok(()),
            Evaluation::Interrupted => return Err(Halt::Outside),
            _ => {}
        }
        let in_r = session().call(&self.in_r, &[])?;
        match Callback::new(session(), Fields::new(&in_r)?)?.call(&self.input)? {
            Returned::Numbers(values) if deliver(values) => Ok(()),
            _ => Err(malformed("derivatives")),
        }
    }
}

/// What stopped an evaluation: a jump of R's to complete, if there is one.
fn derivatives(time: f64, state: &[f64], outputs: [&mut [f64]; 2]) -> Result<(), Option<SEXP>> {
    let taken = MODELS.with_borrow_mut(|models| Some((models.len(), models.last_mut()?.take()?)));
    let (depth, mut model) = taken.ok_or(None)?;
    let session = OnceCell::new();
    let done = catch_unwind(AssertUnwindSafe(|| {
        model.input[0] = time;
        model.input[1..=state.len()].copy_from_slice(state);
        model.evaluate(&session, outputs)
    }));
    MODELS.with_borrow_mut(|models| models.get_mut(depth - 1).map(|slot| *slot = Some(model)));
    match done {
        Ok(Ok(())) => Ok(()),
        // SAFETY: R's own protection is released by the jump.
        _ => Err(session
            .get()
            .and_then(Session::held_jump)
            .map(|token| unsafe { Rf_protect(token.get()) })),
    }
}

/// # Safety
/// The arguments are as deSolve's vignette on compiled code gives them: `ip[0]` is the number
/// of extra outputs, for which `yout` has room.
#[unsafe(no_mangle)]
unsafe extern "C" fn ironwalk_derivatives(
    neq: *const c_int,
    t: *const f64,
    y: *const f64,
    ydot: *mut f64,
    yout: *mut f64,
    ip: *const c_int,
) {
    use std::slice::{from_raw_parts, from_raw_parts_mut};
    // SAFETY: as above; and when R jumps from here, this frame owns nothing.
    unsafe {
        let (states, extras) = (*neq as usize, *ip as usize);
        let extras = if extras == 0 { &mut [] } else { from_raw_parts_mut(yout, extras) };
        match derivatives(*t, from_raw_parts(y, states), [from_raw_parts_mut(ydot, states), extras])
        {
            Ok(()) => {}
            Err(Some(token)) => R_ContinueUnwind(token),
            Err(None) => {
                Rf_error(c"Internal error in ironwalk's ode(); please report it.".as_ptr())
            }
        }
    }
}

extendr_module! {
    mod ode;
    fn enter_model;
    fn leave_model;
}
