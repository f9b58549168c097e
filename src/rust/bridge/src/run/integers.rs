//! Integer parameters that a program sums out, or moves by its terms.

use std::sync::Arc;

use extendr_api::prelude::*;
use native::{Integer, Proposal, Summation, Sweep, Terms};
use sampling::{Capabilities, Halt, Random, Stream};

use crate::r::export::Value;
use crate::r::outcome::with_value;
use crate::r::values::{Fields, malformed};
use crate::translation::{Compiled, compiled};

/// What a program does for its integers besides giving values. Clone it for each thread.
#[derive(Clone, Default)]
pub struct IntegerMoves {
    summation: Option<Summation>,
    sweep: Option<Sweep>,
}

impl IntegerMoves {
    pub fn of(compiled: Option<&Compiled>) -> Self {
        compiled.map_or_else(Self::default, |own| Self {
            summation: own.machine.borrow_mut().summation().cloned(),
            sweep: own.sweep.borrow().clone(),
        })
    }

    pub fn capabilities(&self, has_gradient: bool) -> Capabilities {
        let (sums_integers, sweeps_integers) = (self.summation.is_some(), self.sweep.is_some());
        Capabilities { has_gradient, sums_integers, sweeps_integers, ..Capabilities::default() }
    }

    pub fn draw_summed(
        &mut self,
        position: &mut [f64],
        random: &mut Stream,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Halt> {
        let draw = |own: &mut Summation| own.draw(position, &mut || random.uniform(), go_on);
        self.summation.as_mut().is_none_or(draw).then_some(()).ok_or(Halt::Outside)
    }

    pub fn sweep(
        &mut self,
        position: &mut [f64],
        proposals: &[[f64; 2]],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Halt> {
        let proposals: Vec<_> =
            proposals.iter().map(|&[value, threshold]| Proposal { value, threshold }).collect();
        let sweep = |own: &mut Sweep| own.run(position, &proposals, go_on);
        self.sweep.as_mut().is_none_or(sweep).then_some(()).ok_or(Halt::Outside)
    }
}

fn with_program(
    request: &Robj,
    routine: impl FnOnce(&Fields, &Compiled) -> Result<Value, Halt>,
) -> Robj {
    with_value(|_| {
        let request = Fields::new(request)?;
        let compiled = compiled(request.get("pointer")?).ok_or_else(|| malformed("pointer"))?;
        routine(&request, &compiled)
    })
}

/// Gives a program its terms in the integers at `columns`, and says whether it has any.
#[extendr]
fn split_terms(request: Robj) -> Robj {
    with_program(&request, |request, compiled| {
        let bounds = request.numbers("lower")?.iter().zip(request.numbers("upper")?);
        let integer = |(&column, (&lower, &upper)): (&f64, (&f64, &f64))| Integer {
            column: column as usize - 1,
            lower,
            upper,
        };
        let integers: Vec<Integer> =
            request.numbers("columns")?.iter().zip(bounds).map(integer).collect();
        let terms = Terms::of(&compiled.machine.borrow(), &integers).map(Arc::new);
        let has_terms = terms.is_some();
        compiled.terms.replace(terms);
        Ok(has_terms.into())
    })
}

/// `NULL` if a program's terms are wrong at or beside the point `at`. Otherwise a list of the points
/// that R must judge, each followed by the sum of the terms there.
#[extendr]
fn verify_terms(request: Robj) -> Robj {
    with_program(&request, |request, compiled| {
        let (terms, at) = (compiled.terms.borrow(), request.numbers("at")?);
        let doubts = terms.as_ref().and_then(|terms| terms.verify(&compiled.machine.borrow(), at));
        Ok(doubts.map(|all| Value::List(all.into_iter().map(Value::from).collect())).into())
    })
}

/// The `pointer` of a program that sums over the integers of another's terms, the `reach` of its
/// counts, and whether it `has_ties`. `NULL` if they cannot be summed out, from the start `at`.
#[extendr]
fn sum_terms(request: Robj) -> Robj {
    with_value(|session| {
        let request = Fields::new(&request)?;
        let compiled = compiled(request.get("pointer")?).ok_or_else(|| malformed("pointer"))?;
        let (joint, at) = (compiled.machine.borrow(), request.numbers("at")?);
        let terms = compiled.terms.borrow().clone();
        let Some(summation) = terms.and_then(|terms| Summation::of(terms, &joint, at)) else {
            return Ok(Value::Null);
        };
        let (reach, has_ties) =
            (summation.reach().map(|levels| levels as f64), summation.has_ties());
        let pointer = session.external(Compiled::new(joint.summed(summation)))?;
        Ok(Value::record([
            ("pointer", Robj::from(pointer).into()),
            ("reach", reach.into()),
            ("has_ties", has_ties.into()),
        ]))
    })
}

/// Has a program move its integers by its terms, and says whether that pays.
#[extendr]
fn sweep_terms(request: Robj) -> Robj {
    with_program(&request, |_, compiled| {
        let terms = compiled.terms.borrow().clone();
        compiled
            .sweep
            .replace(terms.and_then(|terms| Sweep::of(terms, &compiled.machine.borrow())));
        Ok(compiled.sweep.borrow().is_some().into())
    })
}

extendr_module! {
    mod integers;
    fn split_terms;
    fn verify_terms;
    fn sum_terms;
    fn sweep_terms;
}
