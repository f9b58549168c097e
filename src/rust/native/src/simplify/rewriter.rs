//! Walks through a program, and lets a rule replace each instruction in the light of how its
//! arguments were made. What a rule leaves unused is removed later.

use std::collections::HashMap;

use crate::ir::{
    Instruction, Op, Operation, Program, Reg, Region, Statement, Uses, Width, may_leave,
};
use crate::maths::Opcode;

pub struct Rewriter<'a> {
    pub program: &'a mut Program,
    /// These two are of the registers that there were at the start.
    uses: Vec<Uses>,
    lengths: Vec<Option<usize>>,
    /// How many writes of each of those are still to come.
    writes_left: Vec<u32>,
    definitions: HashMap<Reg, Instruction>,
    out: Region,
    /// The place in `out` of each result of this region, since control could last leave it.
    recent: HashMap<Reg, usize>,
}

pub fn rewrite(
    program: &mut Program,
    mut rule: impl FnMut(&mut Rewriter, &Instruction) -> Option<Statement>,
) {
    let (uses, lengths) = (program.uses(), program.lengths());
    let writes_left = uses.iter().map(|uses| uses.writes).collect();
    let mut body = std::mem::take(&mut program.body);
    let (definitions, out, recent) = Default::default();
    Rewriter { program, uses, lengths, writes_left, definitions, out, recent }
        .region(&mut body, &mut rule);
    program.body = body;
}

impl Rewriter<'_> {
    fn region(
        &mut self,
        region: &mut Region,
        rule: &mut impl FnMut(&mut Rewriter, &Instruction) -> Option<Statement>,
    ) {
        let outer = (std::mem::take(&mut self.out), std::mem::take(&mut self.recent));
        for mut next in std::mem::take(region) {
            let result = next.result();
            if let Statement::Do(instruction) = &next {
                let new = rule(self, instruction).unwrap_or(next);
                self.push(new);
                result.inspect(|reg| self.writes_left[reg.index()] -= 1);
            } else {
                result.inspect(|counter| self.writes_left[counter.index()] -= 1);
                next.regions_mut().for_each(|inner| self.region(inner, rule));
                self.push(next);
            }
        }
        *region = std::mem::take(&mut self.out);
        (self.out, self.recent) = outer;
    }

    fn push(&mut self, statement: Statement) {
        match &statement {
            Statement::Do(instruction @ Instruction { op, result: Some(result), args, .. }) => {
                let is_settled =
                    |reg: &Reg| self.writes_left.get(reg.index()).is_none_or(|&n| n == 0);
                if *op != Op::Copy && op.effects().is_repeatable() && args.iter().all(is_settled) {
                    self.definitions.insert(*result, instruction.clone());
                }
                self.recent.insert(*result, self.out.len());
            }
            _ if may_leave(std::slice::from_ref(&statement)) => self.recent = HashMap::new(),
            _ => {}
        }
        self.out.push(statement);
    }

    /// The instruction that gave a register its value, if its arguments still have theirs.
    pub fn definition(&self, reg: Reg) -> Option<&Instruction> {
        self.definitions.get(&reg)
    }

    /// The arguments of a register's definition, if that is this element-wise function.
    pub fn arguments_of<const COUNT: usize>(
        &self,
        reg: Reg,
        opcode: Opcode,
    ) -> Option<[Reg; COUNT]> {
        self.definition(reg)?.arguments_of(opcode)
    }

    pub fn is_read_once(&self, reg: Reg) -> bool {
        self.uses.get(reg.index()) == Some(&Uses::ONCE)
    }

    /// Whether every evaluation that computes it gets here too, just as often, or defers.
    pub fn is_recent(&self, reg: Reg) -> bool {
        self.recent.contains_key(&reg)
    }

    /// Frees a recent instruction of its duty to defer, which the rule takes over.
    pub fn release(&mut self, reg: Reg) {
        if let Statement::Do(instruction) = &mut self.out[self.recent[&reg]] {
            instruction.may_defer = false;
        }
    }

    pub fn is_scalar(&self, reg: Reg) -> bool {
        self.program.width(reg) == Width::Scalar
    }

    pub fn length(&self, reg: Reg) -> Option<usize> {
        match (self.lengths.get(reg.index()), self.program.width(reg)) {
            (Some(&length), _) | (None, Width::Vector(length)) => length,
            (None, Width::Scalar) => Some(1),
        }
    }

    pub fn emit(&mut self, op: Op, args: Vec<Reg>, width: Width, may_defer: bool) -> Reg {
        let (result, statement) = self.program.add_result(op, args, width, may_defer);
        self.push(statement);
        result
    }

    /// An element-wise function that gives NaN in silence.
    pub fn elementwise(&mut self, opcode: Opcode, args: &[Reg], width: Width) -> Reg {
        let operation = Operation::from(opcode);
        let constants: Option<Vec<_>> =
            args.iter().map(|&reg| self.program.constant(reg)).collect();
        match constants.filter(|_| width == Width::Scalar) {
            Some(constants) => self.program.add_number(operation.on_constants(&constants, 1)[0]),
            None => self.emit(Op::Elementwise(operation), args.to_vec(), width, false),
        }
    }

    pub fn scalar(&mut self, opcode: Opcode, args: &[Reg]) -> Reg {
        self.elementwise(opcode, args, Width::Scalar)
    }
}
