//! Whether an equation's derivatives are `A y + b`, where `A` and `b` depend on the parameters alone.

use super::op::{Op, Reduction, Routine};
use super::program::{Derivatives, Instruction, Reg, Statement, each_statement};
use super::sparse::SparseRoutine;
use crate::maths::Opcode;

pub fn has_constant_coefficients(Derivatives { program, time, state, .. }: &Derivatives) -> bool {
    let moves = program.reached_from(state.iter().copied(), |_, _| true);
    let mut holds = !program.results.contains(time);
    each_statement(&program.body, &mut |statement| {
        holds &= statement.reads().all(|reg| reg != *time)
            && match statement {
                Statement::Do(next) => is_affine(next, |reg| moves[reg.index()]),
                _ => !statement.reads().any(|reg| moves[reg.index()]),
            };
    });
    holds
}

fn is_affine(Instruction { op, args, .. }: &Instruction, moves: impl Fn(Reg) -> bool) -> bool {
    let mut moving = (0..args.len()).filter(|&place| moves(args[place]));
    match op {
        Op::Elementwise(operation) => match operation.opcode {
            Opcode::Add | Opcode::Subtract | Opcode::Plus | Opcode::Negate => true,
            Opcode::Multiply => moving.count() <= 1,
            Opcode::Divide => !moves(args[1]),
            _ => moving.count() == 0,
        },
        Op::Routine(Routine::Multiply { .. } | Routine::Cross { .. }) => moving.count() <= 1,
        Op::Copy
        | Op::Total
        | Op::Concatenate
        | Op::Load
        | Op::Store { grow: false }
        | Op::Reduce(Reduction::Sum(_) | Reduction::CompensatedSum(_))
        | Op::Routine(
            Routine::Gather(_)
            | Routine::Slice(_)
            | Routine::Scatter(_)
            | Routine::RowSums { .. }
            | Routine::ColumnSums { .. }
            | Routine::Sparse(SparseRoutine::Product(_)),
        ) => moving.all(|place| op.is_smooth_in(place)),
        _ => moving.count() == 0,
    }
}
