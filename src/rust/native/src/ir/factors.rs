//! Finds the Cholesky factors that need not be accurate in their small elements.

use std::collections::HashSet;

use super::op::{Op, Routine};
use super::program::{Instruction, Program, Reg, each_instruction, each_instruction_mut};
use crate::maths::Opcode;

/// Lets a Cholesky factor be of a nearly singular matrix if it is only multiplied by, as in a
/// non-centred Gaussian process. Its rounding is then small beside the product. It returns whether
/// there was such a factor.
pub fn relax_multiplied_factors(program: &mut Program) -> bool {
    let moves = |instruction: &Instruction| match instruction.op {
        Op::Elementwise(operation) => operation.opcode == Opcode::Multiply,
        Op::Routine(Routine::Gather(_) | Routine::Slice(_)) | Op::Copy => true,
        _ => false,
    };
    // Registers whose small elements matter, since they reach something other than a product.
    let mut is_read_closely: HashSet<Reg> = program.results.iter().copied().collect();
    let mut movers = Vec::new();
    each_instruction(&program.body, |instruction| match instruction.op {
        Op::Routine(Routine::Multiply { .. } | Routine::Cross { .. }) => {}
        _ if moves(instruction) => movers.push(instruction),
        _ => is_read_closely.extend(&instruction.args),
    });
    let mut known = 0;
    while std::mem::replace(&mut known, is_read_closely.len()) < is_read_closely.len() {
        for mover in movers.iter().rev() {
            if mover.result.is_some_and(|result| is_read_closely.contains(&result)) {
                is_read_closely.extend(&mover.args);
            }
        }
    }
    let mut found = false;
    each_instruction_mut(&mut program.body, &mut |instruction| {
        if let Op::Routine(Routine::Cholesky { is_only_multiplied, .. }) = &mut instruction.op {
            *is_only_multiplied =
                instruction.result.is_some_and(|root| !is_read_closely.contains(&root));
            found |= *is_only_multiplied;
        }
    });
    found
}
