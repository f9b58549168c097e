//! Gives the reverse sweep the values of the forward one.
//!
//! Outside loops they are still in their registers. Inside, one is worked out again if that is
//! cheap, and is otherwise pushed on the tape at the very place that mirrors its pop.

use super::algebra::{Length, Term};
use super::sweep::ReverseSweep;
use crate::ir::{Instruction, Op, Reduction, Reg, Routine, Statement, Width};
use crate::maths::Opcode;
use crate::tuning::options;

options! { TapeOptions "tape" {
    /// More steps than this cost more than a push and a pop.
    most_recomputed: usize = 2,
}}

impl ReverseSweep<'_> {
    /// The value that a register has just after the statement in hand.
    pub fn primal(&mut self, reg: Reg) -> Reg {
        if !self.overwritten.contains(&reg) {
            return reg;
        }
        if let Some(&restored) = self.restored.get(&reg) {
            return restored;
        }
        let width = self.program.width(reg);
        let restored = if self.is_at_hand(reg, self.options.most_recomputed) {
            let Instruction { op, args, .. } = self.definitions[&reg];
            let args = args.iter().map(|&arg| self.primal(arg)).collect();
            self.code().compute(op.clone(), args, width)
        } else {
            self.tape(reg, width)
        };
        self.restored.insert(reg, restored);
        restored
    }

    pub fn primal_term(&mut self, reg: Reg) -> Term {
        let value = self.primal(reg);
        self.algebra.term_of(value)
    }

    fn is_at_hand(&self, reg: Reg, steps: usize) -> bool {
        let is_cheap = |op: &Op| match op {
            Op::Elementwise(operation) => matches!(
                operation.opcode,
                Opcode::Plus | Opcode::Negate | Opcode::Add | Opcode::Subtract | Opcode::Multiply
            ),
            Op::Load | Op::Offset(_) | Op::Routine(Routine::Gather(_) | Routine::Slice(_)) => true,
            _ => false,
        };
        !self.overwritten.contains(&reg)
            || self.restored.contains_key(&reg)
            || steps > 0
                && self.definitions.get(&reg).is_some_and(|Instruction { op, args, .. }| {
                    is_cheap(op) && args.iter().all(|&arg| self.is_at_hand(arg, steps - 1))
                })
    }

    fn in_forward(&mut self, op: Op, result: Option<Reg>, arg: Reg) {
        let instruction = Instruction { op, result, args: vec![arg], may_defer: false };
        self.forward.push(Statement::Do(instruction));
    }

    fn tape(&mut self, reg: Reg, width: Width) -> Reg {
        self.in_forward(Op::Push, None, reg);
        let popped = self.code().register(width);
        self.code().emit(Op::Pop, Some(popped), Vec::new());
        popped
    }

    /// The length that a register has just after the statement in hand.
    pub fn length(&mut self, reg: Reg) -> Length {
        if let Some(known) = self.lengths[reg.index()] {
            return self.algebra.known(known);
        }
        let measure = Op::Reduce(Reduction::Length);
        let length = if self.is_at_hand(reg, 0) {
            let vector = self.primal(reg);
            self.code().compute(measure, vec![vector], Width::Scalar)
        } else {
            let measured = self.code().register(Width::Scalar);
            let popped = self.tape(measured, Width::Scalar);
            self.in_forward(measure, Some(measured), reg);
            popped
        };
        Length { known: None, reg: length }
    }
}
