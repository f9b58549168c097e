//! What a program costs, as a count: very roughly nanoseconds, and the same on every machine.

use super::op::{AdjointRoutine, Op, Operation, Routine};
use super::program::{Instruction, Loop, Program, Reg, Statement, Width, each_instruction};
use crate::maths::Cost;
use crate::tuning::options;

options! { CostOptions "cost" {
    /// Stands for a length or a number of turns that depends on the parameters.
    unknown_size: u64 = 32,
    /// To start a step on vectors.
    overhead: u64 = 10,
    /// Elements that SIMD handles in the time of one scalar instruction.
    lanes: u64 = 4,
    /// One element of a function such as `exp`, of a series, and of an iteration to convergence.
    function: u64 = 8,
    series: u64 = 100,
    iteration: u64 = 400,
    /// Typical calls of the derivatives in a solve, and the forward solves that an adjoint is worth.
    calls_in_solve: u64 = 500,
    solves_in_adjoint: u64 = 5,
    /// To set up a call to R, and to pass each number to or from it. What it does is not known.
    call_to_r: u64 = 8000,
    number_to_r: u64 = 10,
    /// R takes at least this many times as long as the machine.
    slowness_of_r: u64 = 8,
}}

/// The costlier arm of each branch, and every turn of each loop.
pub fn cost(program: &Program, costs: &CostOptions) -> u64 {
    region_cost(program, &program.body, costs)
}

/// Whether a program, as it was written, saves R more time than its calls to R take to set up.
pub fn gains_on_r(program: &Program, costs: &CostOptions) -> bool {
    let (mut calls, mut numbers) = (0, 0);
    each_instruction(&program.body, |instruction| {
        if let Op::Call(site) = &instruction.op {
            calls += costs.call_to_r;
            numbers += costs.number_to_r * (site.inputs() + site.results()) as u64;
        }
    });
    let native = cost(program, costs).saturating_sub(calls);
    native.saturating_mul(costs.slowness_of_r) > calls + numbers
}

fn region_cost(program: &Program, region: &[Statement], costs: &CostOptions) -> u64 {
    let statement_cost = |statement: &Statement| {
        let inside = statement.regions().map(|inner| region_cost(program, inner, costs)).max();
        let inside = inside.unwrap_or(0).saturating_add(1);
        match statement {
            Statement::Do(instruction) => instruction_cost(program, instruction, costs),
            Statement::Loop(repeated) => {
                inside.saturating_mul(turns(program, repeated).unwrap_or(costs.unknown_size))
            }
            _ => inside,
        }
    };
    region.iter().map(statement_cost).fold(0, u64::saturating_add)
}

fn turns(program: &Program, repeated: &Loop) -> Option<u64> {
    let known = repeated.count.and_then(|count| {
        Some((program.constant(count.last)?[0] - program.constant(count.first)?[0]).abs() + 1.0)
    });
    known.filter(|turns| turns.is_finite()).map(|turns| turns as u64)
}

pub fn instruction_cost(program: &Program, instruction: &Instruction, costs: &CostOptions) -> u64 {
    let length = |reg: Reg| match program.width(reg) {
        Width::Scalar => None,
        Width::Vector(length) => Some(length.map_or(costs.unknown_size, |length| length as u64)),
    };
    // An update is made in place, so the length of its target costs nothing.
    let skipped = usize::from(instruction.op.updates());
    let result = instruction.result.filter(|_| skipped == 0);
    let longest =
        instruction.args.iter().skip(skipped).chain(&result).map(|&reg| length(reg)).max();
    match (&instruction.op, longest.flatten()) {
        (Op::Load | Op::Copy, _) => 1,
        (Op::Call(_), _) => costs.call_to_r,
        (Op::CallAdjoint(site), _) => costs.call_to_r * site.directions() as u64,
        (&Op::Solve(equations), _) => solve_cost(program, equations, 1, costs),
        (&Op::SolveAdjoint { equations, .. }, _) => {
            solve_cost(program, equations, costs.solves_in_adjoint, costs)
        }
        (Op::Elementwise(operation), None) => element_cost(*operation, costs),
        (Op::Elementwise(operation), Some(length)) => {
            costs.overhead + length * element_cost(*operation, costs) / costs.lanes
        }
        (Op::Routine(Routine::Draw(_)), length) => {
            costs.overhead + length.unwrap_or(1) * costs.function
        }
        (Op::Routine(Routine::Sparse(routine)), length) => {
            costs.overhead + length.unwrap_or(1).max(routine.multiplications())
        }
        (Op::Routine(routine), length) => {
            costs.overhead + length.unwrap_or(1).max(multiplications(routine) / costs.lanes)
        }
        (_, None) => 1,
        (_, Some(length)) => costs.overhead + length / costs.lanes,
    }
}

/// `solves` is about how many forward solves it is worth.
fn solve_cost(program: &Program, equations: usize, solves: u64, costs: &CostOptions) -> u64 {
    let call = cost(&program.equations[equations].derivatives.program, costs)
        .saturating_add(3 * costs.overhead);
    call.saturating_mul(solves * costs.calls_in_solve)
}

fn element_cost(operation: Operation, costs: &CostOptions) -> u64 {
    match operation.function().cost {
        Cost::Arithmetic => 1,
        Cost::Function => costs.function,
        Cost::Series => costs.series,
        Cost::Iteration => costs.iteration,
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
