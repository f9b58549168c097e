//! The programs that differentiation makes. An error completes a sentence about the function.

use super::algebra::{Scalar, Term};
use super::sweep::ReverseSweep;
use super::tape::TapeOptions;
use crate::ir::{self, Continuity, Equations, INPUT, Op, Program, Routine, Width};
use crate::pipeline::Pipeline;

/// Gives the results of a program their adjoints.
pub type Seed<'a> = &'a dyn Fn(&mut ReverseSweep);

/// A program whose results are the value and its gradient.
pub fn differentiate(original: &Program, pipeline: Pipeline) -> Result<Program, &'static str> {
    let value = original.results[0];
    if original.lengths()[value.index()].is_some_and(|length| length != 1) {
        return Err("does not return a single number");
    }
    let mut program = pipeline.reverse(original.clone(), &|sweep| {
        let one = sweep.algebra.known(1);
        sweep.add_term(value, Term::number(1.0), one);
    })?;
    program.results.insert(0, value);
    Ok(program)
}

/// The gradient of a weighted sum of an equation's derivatives. The weights follow their input.
pub fn pull_back(equations: &Equations, pipeline: Pipeline) -> Result<Program, &'static str> {
    pull_back_weights(equations.derivatives.program.clone(), equations.states(), pipeline)
}

/// Likewise for any program whose results are so many scalars, or one vector of that length.
pub fn pull_back_weights(
    mut program: Program,
    states: usize,
    pipeline: Pipeline,
) -> Result<Program, &'static str> {
    let (own, results) = (program.input_length(), program.results.clone());
    program.registers[INPUT.index()].width = Width::Vector(Some(own + states));
    pipeline.reverse(program, &|sweep| {
        for (offset, &result) in (own..).zip(&results) {
            if sweep.is_scalar(result) {
                let position = sweep.code().number(offset as f64 + 1.0);
                let weight = sweep.load(INPUT, position);
                sweep.add_scalar(result, weight);
            } else {
                let (base, length) =
                    (sweep.code().number(offset as f64), sweep.algebra.known(states));
                let weights = sweep.routine(Routine::Slice(states), &[INPUT, base], length.known);
                sweep.add_vector(result, Scalar::ONE, weights, length);
            }
        }
    })
}

/// For a program whose regions have one exit each. Its result becomes the gradient.
pub fn append_reverse_sweep(
    program: &mut Program,
    seed: Seed,
    options: &TapeOptions,
) -> Result<(), &'static str> {
    let mut sweep = ReverseSweep::new(program, *options);
    if has_moving_switch(&sweep) {
        return Err("solves an equation that switches on its state or on a parameter, \
             and so has no gradient");
    }
    seed(&mut sweep);
    let mut body = sweep.region(&program.body);
    let gradient = sweep.adjoints.remove(&INPUT);
    let gradient = sweep.in_register(INPUT, gradient, false);
    let reverse = sweep.algebra.code.finish(vec![gradient]);
    body.extend(reverse.body);
    (program.body, program.registers, program.results) = (body, reverse.registers, reverse.results);
    Ok(())
}

/// Sensitivities do not see what is gained by moving the time of a jump in the derivatives.
fn has_moving_switch(sweep: &ReverseSweep) -> bool {
    sweep.definitions.iter().any(|(&result, instruction)| {
        let Op::Solve(place) = instruction.op else { return false };
        let derivatives = &sweep.program.equations[place].derivatives;
        let parameters = derivatives.parameters.iter().zip(&instruction.args[2..]);
        let active = parameters.filter(|(_, arg)| sweep.is_active(**arg)).map(|(&(own, _), _)| own);
        let moving = active.chain(derivatives.state.iter().copied());
        sweep.is_active(result) && ir::continuity(&derivatives.program, moving) == Continuity::Jumps
    })
}
