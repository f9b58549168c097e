//! Finds the steps of iterations, such as a root finder's. Their comparisons change with the last
//! bits of their input, and say nothing of where their result jumps.

use super::op::Op;
use super::program::{Instruction, Program, Reg, Statement, each_instruction, each_statement};
use crate::maths::Opcode;

/// For each register, whether a loop computes it from a variable that it iterates. To count, or to
/// add up, is not to iterate.
pub fn iterates(program: &Program) -> Vec<bool> {
    let (mut in_loop, mut variables) = (vec![false; program.registers.len()], Vec::new());
    each_statement(&program.body, &mut |statement| {
        let Statement::Loop(repeated) = statement else { return };
        each_instruction(&repeated.body, |Instruction { op, result, .. }| {
            result.inspect(|reg| in_loop[reg.index()] = true);
            variables.extend(result.filter(|_| *op == Op::Copy));
        });
    });
    variables.sort_unstable();
    variables.dedup();
    variables.retain(|&variable| is_iterated(program, variable));
    let reached = program.reached_from(variables, |_, _| true);
    reached
        .into_iter()
        .zip(in_loop)
        .map(|(is_reached, is_inside)| is_reached && is_inside)
        .collect()
}

/// Whether its next value comes from its last by more than sums and copies.
fn is_iterated(program: &Program, variable: Reg) -> bool {
    let follows = program.reached_from([variable], |_, _| true);
    let mut transformed = Vec::new();
    each_instruction(&program.body, |Instruction { op, result, args, .. }| {
        let only_adds = match op {
            Op::Elementwise(operation) => {
                matches!(
                    operation.opcode,
                    Opcode::Plus
                        | Opcode::Add
                        | Opcode::Negate
                        | Opcode::Subtract
                        | Opcode::Select
                        | Opcode::Pmin
                        | Opcode::Pmax
                )
            }
            _ => true,
        };
        let is_transform = |place: usize| follows[args[place].index()] && op.is_smooth_in(place);
        transformed.extend(result.filter(|_| !only_adds && (0..args.len()).any(is_transform)));
    });
    program.reached_from(transformed, |next, place| next.op.is_smooth_in(place))[variable.index()]
}
