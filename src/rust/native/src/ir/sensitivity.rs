//! Finds the values whose last bit can change the answer, so that no rewrite rounds them otherwise
//! than R does. `time <= 2` after twenty steps of 0.1 is decided by rounding alone.

use std::collections::HashSet;

use super::op::{Op, Reduction, Routine};
use super::program::{
    Instruction, Program, Reg, Statement, each_instruction, each_instruction_mut, each_statement,
};
use crate::maths::Regularity;

/// A comparison with a constant of this size is a guard against overflow, and meets no tie.
const OVERFLOW_GUARD: f64 = 1e15;

/// For each register, whether it reaches a comparison, a rounding, an index or a branch.
pub fn rounding_sensitive(program: &Program) -> Vec<bool> {
    let mut sources = vec![Vec::new(); program.registers.len()];
    let mut work = Vec::new();
    each_statement(&program.body, &mut |statement| match statement {
        Statement::Do(next) if ignores_rounding(program, next) => {}
        Statement::Do(next) => {
            for (place, &arg) in next.args.iter().enumerate() {
                match next.result {
                    Some(result) if !jumps_in(&next.op, place) => sources[result.index()].push(arg),
                    _ => work.push(arg),
                }
            }
        }
        _ => work.extend(statement.reads()),
    });
    let mut is_sensitive = vec![false; program.registers.len()];
    while let Some(reg) = work.pop() {
        is_sensitive[reg.index()] = true;
        work.append(&mut sources[reg.index()]);
    }
    is_sensitive
}

fn jumps_in(op: &Op, argument: usize) -> bool {
    let has_edges = match op {
        Op::Elementwise(operation) => operation.function().regularity == Regularity::Discontinuous,
        // Beyond its last knot it has another value.
        Op::Routine(Routine::Interpolate { .. }) => argument % 2 == 0,
        _ => false,
    };
    has_edges || !op.is_smooth_in(argument)
}

fn ignores_rounding(program: &Program, Instruction { op, args, .. }: &Instruction) -> bool {
    let is_guard = |&reg: &Reg| match program.constant(reg) {
        Some(&[bound]) => bound.abs() >= OVERFLOW_GUARD || bound == f64::from(i32::MAX),
        _ => false,
    };
    match op {
        Op::Reduce(Reduction::Length) => true,
        Op::Elementwise(operation) => match operation.function().regularity {
            Regularity::Classification => true,
            Regularity::Comparison => args.iter().any(is_guard),
            Regularity::Smooth | Regularity::Kinked | Regularity::Discontinuous => false,
        },
        _ => false,
    }
}

/// Lets a sum be taken in any order, unless its rounding matters and its terms are R's to the bit.
/// Those of a function such as `dnorm()` are not.
pub fn relax_sums(program: &mut Program) {
    let (mut has_sums, mut approximate) = (false, HashSet::new());
    each_instruction(&program.body, |next| match next.op {
        Op::Reduce(Reduction::CompensatedSum(_)) => has_sums = true,
        Op::Elementwise(operation) if operation.is_costly() => approximate.extend(next.result),
        _ => {}
    });
    if !has_sums {
        return;
    }
    let is_sensitive = rounding_sensitive(program);
    each_instruction_mut(&mut program.body, &mut |next| {
        if let (&Op::Reduce(Reduction::CompensatedSum(length)), Some(sum)) = (&next.op, next.result)
        {
            if !is_sensitive[sum.index()] || approximate.contains(&next.args[0]) {
                next.op = Op::Reduce(Reduction::Sum(length));
            }
        }
    });
}
