//! `solve(a) %*% b` as `solve(a, b)`, which spares the inverse.

use super::rewriter::Rewriter;
use crate::ir::{Instruction, Op, Reg, Routine, Statement};

pub fn solve_instead(code: &mut Rewriter, product: &Instruction) -> Option<Statement> {
    let (Op::Routine(routine), &[left, right]) = (&product.op, &product.args[..]) else {
        return None;
    };
    // Which side may be the inverse, the other side, its columns, and whether to transpose.
    let ways = match *routine {
        Routine::Multiply { rows: 1, .. } | Routine::Cross { rows: 1, .. } => {
            (right, left, 1, true)
        }
        Routine::Multiply { columns, .. } => (left, right, columns, false),
        _ => return None,
    };
    let (inverse, other, columns, transpose) = ways;
    let (matrix, size) = inverted(code, inverse)?;
    let has_gaps =
        code.program.constant(other).is_some_and(|all| all.iter().any(|x| !x.is_finite()));
    (columns <= size && !has_gaps && code.length(other) == Some(size * columns)).then_some(())?;
    code.release(inverse);
    let op = Op::Routine(Routine::Solve { size, columns, transpose });
    let args = vec![matrix, other];
    Some(Statement::Do(Instruction { op, args, result: product.result, may_defer: true }))
}

/// The matrix that a register is the inverse of, and its size, if nothing else needs that inverse.
fn inverted(code: &Rewriter, reg: Reg) -> Option<(Reg, usize)> {
    let Instruction { op, args, .. } = code.definition(reg)?;
    let &Op::Routine(Routine::Solve { size, columns, transpose: false }) = op else { return None };
    let mut elements = code.program.constant(args[1])?.iter().enumerate();
    let is_identity = elements.all(|(place, &x)| x == f64::from(place % (size + 1) == 0));
    (columns == size && is_identity && code.is_read_once(reg) && code.is_recent(reg))
        .then_some((args[0], size))
}
