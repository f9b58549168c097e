//! Makes a program cheaper without changing what it computes.

use std::collections::HashMap;

use super::op::{Op, Operation, Reduction};
use super::program::{
    Instruction, Program, Reg, Region, Register, Statement, Uses, Width, each_statement,
};
use crate::maths::Opcode;

/// Joins each instruction to the one that uses it, where the table has an entry for both.
pub fn compose_steps(program: &mut Program) {
    let uses = program.uses();
    Composer { registers: &program.registers, uses }.region(&mut program.body);
}

/// An instruction that may defer stays even if its result is unused: R would warn there.
pub fn remove_unused(program: &mut Program) {
    let has_effect = |instruction: &Instruction| !instruction.effects().is_removable();
    let mut sources = vec![Vec::new(); program.registers.len()];
    let mut work = program.results.clone();
    each_statement(&program.body, &mut |statement| match (statement, statement.result()) {
        (Statement::Do(instruction), Some(result)) if !has_effect(instruction) => {
            sources[result.index()].extend(statement.reads());
        }
        _ => work.extend(statement.reads()),
    });
    let mut is_used = vec![false; program.registers.len()];
    while let Some(reg) = work.pop() {
        is_used[reg.index()] = true;
        work.append(&mut sources[reg.index()]);
    }
    retain(&mut program.body, &|instruction| {
        has_effect(instruction) || instruction.result.is_some_and(|reg| is_used[reg.index()])
    });
}

fn retain(region: &mut Region, keeps: &impl Fn(&Instruction) -> bool) {
    region.retain_mut(|statement| {
        statement.regions_mut().for_each(|inner| retain(inner, keeps));
        !matches!(statement, Statement::Do(instruction) if !keeps(instruction))
    });
}

/// An outer function whose argument at `side` an inner one gives, and the entry that does `both` on
/// the inner one's arguments and then the outer one's others.
struct Composition {
    outer: Opcode,
    side: usize,
    inner: Opcode,
    both: Opcode,
}

const fn compose(outer: Opcode, side: usize, inner: Opcode, both: Opcode) -> Composition {
    Composition { outer, side, inner, both }
}

const COMPOSITIONS: &[Composition] = &[
    compose(Opcode::Log1p, 0, Opcode::Exp, Opcode::Log1pExp),
    compose(Opcode::Dpois, 1, Opcode::Exp, Opcode::DpoisExp),
    compose(Opcode::Add, 1, Opcode::Multiply, Opcode::MulAdd),
    compose(Opcode::Add, 0, Opcode::Multiply, Opcode::MulAdd),
    compose(Opcode::Subtract, 1, Opcode::Multiply, Opcode::MulSub),
    compose(Opcode::Add, 1, Opcode::Chain, Opcode::ChainAdd),
    compose(Opcode::Add, 0, Opcode::Chain, Opcode::ChainAdd),
    compose(Opcode::Dnorm, 1, Opcode::MulAdd, Opcode::DnormLine),
];

/// These gain nothing on scalars, whose parts have instructions of their own.
const VECTOR_COMPOSITIONS: &[Composition] = &[
    compose(Opcode::Add, 1, Opcode::Exp, Opcode::ExpAdd),
    compose(Opcode::Add, 0, Opcode::Exp, Opcode::ExpAdd),
    compose(Opcode::Log, 0, Opcode::ExpAdd, Opcode::LogExpAdd),
    compose(Opcode::Divide, 1, Opcode::ExpAdd, Opcode::OverExpAdd),
    compose(Opcode::OverExpAdd, 0, Opcode::Negate, Opcode::Logistic),
];

struct Composer<'a> {
    registers: &'a [Register],
    uses: Vec<Uses>,
}

fn operation_of(instruction: &Instruction, opcode: Opcode) -> Option<Operation> {
    let Op::Elementwise(operation) = instruction.op else { return None };
    (operation.opcode == opcode).then_some(operation)
}

impl Composer<'_> {
    fn width(&self, reg: Reg) -> Width {
        self.registers[reg.index()].width
    }

    fn region(&self, region: &mut Region) {
        let mut is_kept = vec![true; region.len()];
        // Only within a run of instructions with no control between them.
        let mut written_at = HashMap::new();
        for place in 0..region.len() {
            let Some(result) = region[place].instruction().map(|outer| outer.result) else {
                region[place].regions_mut().for_each(|inner| self.region(inner));
                written_at = HashMap::new();
                continue;
            };
            let is_vector = result.is_some_and(|reg| self.width(reg) != Width::Scalar);
            let all = COMPOSITIONS.iter().chain(VECTOR_COMPOSITIONS.iter().filter(|_| is_vector));
            while let Some((origin, both)) = all
                .clone()
                .find_map(|composition| self.composed(region, place, composition, &written_at))
            {
                is_kept[origin] = false;
                region[place] = Statement::Do(both);
            }
            written_at.extend(result.map(|result| (result, place)));
        }
        let mut is_kept = is_kept.into_iter();
        region.retain(|_| is_kept.next() == Some(true));
    }

    /// The place of the inner instruction, and the one that does both.
    fn composed(
        &self,
        region: &Region,
        place: usize,
        &Composition { outer: outer_opcode, side, inner: inner_opcode, both }: &Composition,
        written_at: &HashMap<Reg, usize>,
    ) -> Option<(usize, Instruction)> {
        let outer = region[place].instruction()?;
        let (flags, link) = (operation_of(outer, outer_opcode)?.flags, outer.args[side]);
        let origin = *written_at.get(&link)?;
        let inner = region[origin].instruction()?;
        let fits = self.uses[link.index()] == Uses::ONCE
            && operation_of(inner, inner_opcode).is_some()
            && self.width(link) == self.width(outer.result?)
            && inner.args.iter().all(|arg| written_at.get(arg).is_none_or(|&at| at <= origin))
            && (both != Opcode::DnormLine
                || flags.log
                    && self.is_line_sum(inner, outer, region.get(place + 1)?.instruction()?));
        fits.then(|| {
            let args = [&inner.args[..], &outer.args[..side], &outer.args[side + 1..]].concat();
            let op = Op::Elementwise(Operation { opcode: both, flags });
            (origin, Instruction { op, args, result: outer.result, may_defer: outer.may_defer })
        })
    }

    /// Whether `DnormLine` would take its one fast path: a sum, with a single slope and deviation.
    fn is_line_sum(&self, line: &Instruction, density: &Instruction, next: &Instruction) -> bool {
        let is_scalar = |reg: Reg| self.width(reg) == Width::Scalar;
        matches!(next.op, Op::Reduce(Reduction::Sum(_)))
            && Some(next.args[0]) == density.result
            && self.uses[next.args[0].index()] == Uses::ONCE
            && is_scalar(line.args[0]) != is_scalar(line.args[1])
            && !is_scalar(density.args[0])
            && is_scalar(density.args[2])
    }
}
