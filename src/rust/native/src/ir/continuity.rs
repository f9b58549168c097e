//! Whether a program's value may jump as its input moves, which a gradient cannot show.

use super::op::{Op, Reduction};
use super::program::{Program, Reg, Statement, each_instruction, each_statement};
use crate::deferral::Deferral;

/// It errs on the side of jumps: `ifelse(x > 0, x, 0)` has them. It does not see the edge of a
/// distribution's own support.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Continuity {
    Continuous,
    /// Some branch on the input leads only to an infinite value, or to a warning or an error.
    Walls,
    /// A comparison, a rounding or an index that depends on the input may reach the value.
    Jumps,
}

/// As these registers move.
pub fn continuity(program: &Program, moving: impl IntoIterator<Item = Reg>) -> Continuity {
    let moves = program
        .reached_from(moving, |instruction, _| instruction.op != Op::Reduce(Reduction::Length));
    let mut steps = Vec::new();
    each_instruction(&program.body, |instruction| {
        let mut args = instruction.args.iter().enumerate();
        let is_step = instruction.op != Op::Reduce(Reduction::Length)
            && args.any(|(place, arg)| moves[arg.index()] && !instruction.op.is_smooth_in(place));
        steps.extend(instruction.result.filter(|_| is_step));
    });
    // What a branch on the input chooses is a step too, and may decide another branch.
    loop {
        let jumps = program.reached_from(steps.iter().copied(), |_, _| true);
        let (mut found, known) = (Continuity::Continuous, steps.len());
        each_statement(&program.body, &mut |statement| {
            let varies = |reg: Reg| moves[reg.index()] || jumps[reg.index()];
            if matches!(statement, Statement::Do(_)) || !statement.reads().any(varies) {
                return;
            }
            if statement.regions().any(|arm| is_dead_end(program, arm)) {
                if !statement.regions().any(|arm| only_asks_r(arm)) {
                    found = found.max(Continuity::Walls);
                }
                return;
            }
            each_statement(std::slice::from_ref(statement), &mut |inner| match inner {
                Statement::Leave(_) => found = Continuity::Jumps,
                _ => steps.extend(inner.result().filter(|reg| !jumps[reg.index()])),
            });
        });
        if found == Continuity::Jumps || program.results.iter().any(|reg| jumps[reg.index()]) {
            return Continuity::Jumps;
        }
        if steps.len() == known {
            return found;
        }
    }
}

/// Whether a counter does more than send a point to R, or give it an infinite value.
pub fn depends_on_counters(program: &Program) -> bool {
    let mut counters = Vec::new();
    each_instruction(&program.body, |next| {
        counters.extend(next.result.filter(|_| matches!(next.op, Op::ReadCounter(_))));
    });
    !counters.is_empty() && {
        let is_reached = program.reached_from(counters.iter().copied(), |_, _| true);
        program.results.iter().any(|reg| is_reached[reg.index()])
            || continuity(program, counters) == Continuity::Jumps
    }
}

/// As a shim does where it lacks a case, which is no sign of a wall.
fn only_asks_r(arm: &[Statement]) -> bool {
    matches!(arm, [Statement::Do(only)] if only.op == Op::Defer(Deferral::Beyond))
}

/// Whether it goes straight to R, or to an infinite value.
fn is_dead_end(program: &Program, arm: &[Statement]) -> bool {
    let mut is_dead = false;
    each_instruction(arm, |instruction| {
        is_dead |= match instruction.op {
            Op::Defer(_) => true,
            Op::Copy => {
                matches!(program.constant(instruction.args[0]), Some([x]) if x.is_infinite())
            }
            _ => false,
        }
    });
    is_dead && arm.iter().all(|statement| statement.regions().next().is_none())
}
