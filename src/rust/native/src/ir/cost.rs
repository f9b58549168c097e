//! What a program costs, as a count: very roughly nanoseconds, and the same on every machine.

use super::op::{AdjointRoutine, Op, Operation, Routine};
use super::program::{Instruction, Loop, Program, Reg, Statement, Width};
use crate::maths::Cost;

/// Stands for a length or a number of turns that depends on the parameters.
const UNKNOWN_SIZE: u64 = 32;
/// To start a step on vectors.
const OVERHEAD: u64 = 10;
/// The least that a call to R takes. What it does is not known.
const CALL_TO_R: u64 = 10_000;
/// Elements that SIMD handles in the time of one scalar instruction.
const LANES: u64 = 4;

/// The costlier arm of each branch, and every turn of each loop.
pub fn cost(program: &Program) -> u64 {
    region_cost(program, &program.body)
}

fn region_cost(program: &Program, region: &[Statement]) -> u64 {
    let statement_cost = |statement: &Statement| {
        let inside = statement.regions().map(|inner| region_cost(program, inner)).max();
        let inside = inside.unwrap_or(0).saturating_add(1);
        match statement {
            Statement::Do(instruction) => instruction_cost(program, instruction),
            Statement::Loop(repeated) => inside.saturating_mul(turns(program, repeated)),
            _ => inside,
        }
    };
    region.iter().map(statement_cost).fold(0, u64::saturating_add)
}

fn turns(program: &Program, repeated: &Loop) -> u64 {
    let known = repeated.count.and_then(|count| {
        Some((program.constant(count.last)?[0] - program.constant(count.first)?[0]).abs() + 1.0)
    });
    known.filter(|turns| turns.is_finite()).map_or(UNKNOWN_SIZE, |turns| turns as u64)
}

pub fn instruction_cost(program: &Program, instruction: &Instruction) -> u64 {
    let length = |reg: Reg| match program.width(reg) {
        Width::Scalar => None,
        Width::Vector(length) => Some(length.map_or(UNKNOWN_SIZE, |length| length as u64)),
    };
    // An update is made in place, so the length of its target costs nothing.
    let skipped = usize::from(instruction.op.updates());
    let result = instruction.result.filter(|_| skipped == 0);
    let longest =
        instruction.args.iter().skip(skipped).chain(&result).map(|&reg| length(reg)).max();
    match (&instruction.op, longest.flatten()) {
        (Op::Load | Op::Copy, _) => 1,
        (Op::Call(_), _) => CALL_TO_R,
        (Op::CallAdjoint(site), _) => CALL_TO_R * site.directions() as u64,
        (&Op::Solve(equations), _) => solve_cost(program, equations, 1),
        (&Op::SolveAdjoint { equations, .. }, _) => solve_cost(program, equations, 5),
        (Op::Elementwise(operation), None) => element_cost(*operation),
        (Op::Elementwise(operation), Some(length)) => {
            OVERHEAD + length * element_cost(*operation) / LANES
        }
        (Op::Routine(routine), length) => {
            OVERHEAD + length.unwrap_or(1).max(multiplications(routine) / LANES)
        }
        (_, None) => 1,
        (_, Some(length)) => OVERHEAD + length / LANES,
    }
}

/// `solves` is about how many forward solves it is worth.
fn solve_cost(program: &Program, equations: usize, solves: u64) -> u64 {
    /// Typical calls of the derivatives in a solve.
    const CALLS: u64 = 500;
    let call = cost(&program.equations[equations].derivatives.program).saturating_add(3 * OVERHEAD);
    call.saturating_mul(solves * CALLS)
}

fn element_cost(operation: Operation) -> u64 {
    match operation.function().cost {
        Cost::Arithmetic => 1,
        Cost::Function => 8,
        Cost::Series => 100,
        Cost::Iteration => 400,
    }
}

/// Beyond one for each element.
fn multiplications(routine: &Routine) -> u64 {
    let product = |a: usize, b: usize, c: usize| (a as u64 * b as u64).saturating_mul(c as u64);
    match *routine {
        Routine::Multiply { rows, inner, columns } | Routine::Cross { rows, inner, columns } => {
            product(rows, inner, columns)
        }
        Routine::TriangularSolve { size, columns, .. } => product(size, size, columns),
        Routine::Solve { size, columns, .. } => product(size, size, size + columns),
        Routine::Cholesky { size, .. }
        | Routine::LogDeterminant { size }
        | Routine::Adjoint(AdjointRoutine::Cholesky { size }) => product(size, size, size),
        Routine::Eigenvalues { size }
        | Routine::Eigenvectors { size }
        | Routine::Adjoint(AdjointRoutine::Eigen { size, .. }) => product(size, size, 10 * size),
        _ => 0,
    }
}
