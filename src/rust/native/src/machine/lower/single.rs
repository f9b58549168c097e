//! Picks the instruction for a line that is not a step of a pass.

use super::Lowering;
use crate::ir::{Op, Operation};
use crate::machine::arithmetic::Arithmetic;
use crate::machine::code::{Code, ScalarCall, SolveCall, VectorCode};
use crate::machine::listing::Line;
use crate::machine::outside::CallToR;
use crate::machine::registers::{Operand, Slot};
use crate::maths::{MAX_ARGS, Opcode};

impl Lowering<'_> {
    pub(super) fn computation(&mut self, op: &Op, line: &Line) -> Code {
        use Operand::{Constant, Scalar, Vector};
        let args: Vec<Operand> = line.args.iter().map(|&reg| self.operand(reg)).collect();
        let scalars: Option<Vec<Slot>> = args
            .iter()
            .map(|&arg| if let Scalar(slot) = arg { Some(slot) } else { None })
            .collect();
        let vector = |code| Code::Vector(Box::new(code));
        match (op, line.result.map(|reg| self.operand(reg)), &args[..], scalars) {
            (&Op::Elementwise(operation), Some(Scalar(to)), _, Some(scalars)) => self
                .arithmetic(operation, to, &scalars)
                .map(|step| Code::Arithmetic(vec![step]))
                .or_else(|| plain_code(operation, to, &scalars, line.may_defer))
                .unwrap_or_else(|| self.scalar_call(operation, to, line)),
            (Op::Total, Some(Scalar(to)), _, Some(terms)) => Code::Total(to, terms.into()),
            (Op::Load, Some(Scalar(result)), &[Vector(vector), Scalar(position)], _) => {
                Code::Load { result, vector, position }
            }
            (Op::Load, Some(Scalar(result)), &[Constant(constant), Scalar(position)], _) => {
                Code::LoadConstant { result, constant, position }
            }
            (&Op::Store { grow }, Some(Vector(vector)), &[Scalar(value), Scalar(position)], _) => {
                Code::Store { vector, value, position, grow }
            }
            (Op::Increment, Some(Vector(vector)), &[Scalar(value), Scalar(position)], _) => {
                Code::Increment { vector, value, position }
            }
            (Op::Resize, Some(Vector(to)), &[Scalar(length)], _) => {
                vector(VectorCode::Resize { vector: to, length })
            }
            (Op::Merge, Some(Vector(to)), &[Vector(from)], _) => {
                vector(VectorCode::Merge(to, from))
            }
            (&Op::Offset(extent), Some(Scalar(result)), &[Scalar(position)], _) => {
                Code::Offset { result, position, extent: extent as u32 }
            }
            (Op::Concatenate, Some(Vector(to)), _, Some(parts)) => {
                vector(VectorCode::Pack(to, parts))
            }
            (Op::Concatenate, Some(Vector(to)), ..) => vector(VectorCode::Concatenate(to, args)),
            (&Op::Reduce(reduction), Some(Scalar(to)), &[from], _) => {
                vector(VectorCode::Reduce(to, reduction, from))
            }
            (Op::Routine(routine), Some(Vector(to)), ..) => {
                vector(VectorCode::Routine(to, routine.clone(), args))
            }
            (&Op::Solve(equations), Some(Vector(result)), ..) => {
                Code::Solve(Box::new(SolveCall { equations, of_times: None, result, args }))
            }
            (&Op::SolveAdjoint { equations, of_times }, Some(Vector(result)), ..) => {
                Code::Solve(Box::new(SolveCall {
                    equations,
                    of_times: Some(of_times),
                    result,
                    args,
                }))
            }
            (Op::Call(site) | Op::CallAdjoint(site), Some(Vector(result)), ..) => {
                Code::CallToR(Box::new(CallToR { site: site.clone(), result, args }))
            }
            (Op::Key, Some(Scalar(to)), ..) => {
                let slot = self.new_scalar(0.0).slot();
                Code::Move(to, *self.key.get_or_insert(slot))
            }
            (Op::ReadCounter(counter), Some(Scalar(to)), ..) => {
                let slot = self.new_scalar(0.0).slot();
                self.counters.get_or_insert_default().reads.push((counter.clone(), slot));
                Code::Move(to, slot)
            }
            (Op::WriteCounter(counter, kind), _, &[Scalar(from)], _) => {
                let slot = self.new_scalar(0.0).slot();
                self.counters.get_or_insert_default().writes.push((counter.clone(), *kind, slot));
                Code::Move(slot, from)
            }
            (Op::Copy, Some(Scalar(to)), &[Scalar(from)], _) => Code::Move(to, from),
            (Op::Copy, Some(Vector(to)), &[from], _) => vector(VectorCode::Copy(to, from)),
            (Op::Push, _, &[Scalar(from)], _) => Code::Push(from),
            (Op::Push, _, &[from], _) => vector(VectorCode::Push(from)),
            (Op::Pop, Some(Scalar(to)), ..) => Code::Pop(to),
            (Op::Pop, Some(Vector(to)), ..) => vector(VectorCode::Pop(to)),
            (Op::DeferIf, _, &[Scalar(condition)], _) => Code::DeferIf(condition),
            (&Op::Defer(why), ..) => Code::Defer(why),
            _ => unreachable!("{line:?} has registers of the wrong width"),
        }
    }

    /// A product with one, and a sum with minus zero, change no number.
    fn arithmetic(&self, operation: Operation, to: Slot, args: &[Slot]) -> Option<Arithmetic> {
        let [one, nothing] = self.neutral;
        Some(match (operation.opcode, args) {
            (Opcode::Add, &[a, b]) => {
                // The later result is the term, which the step waits less for than for a factor.
                let (a, b) = (a.min(b), a.max(b));
                Arithmetic::product(to, 1.0, [a, one, b])
            }
            (Opcode::Subtract, &[a, b]) => Arithmetic::product(to, -1.0, [b, one, a]),
            (Opcode::Negate, &[a]) => Arithmetic::product(to, -1.0, [a, one, nothing]),
            (Opcode::Multiply, &[a, b]) => Arithmetic::product(to, 1.0, [a, b, nothing]),
            (Opcode::Divide, &[a, b]) => Arithmetic::quotient(to, a, b),
            (Opcode::MulAdd, &[a, b, c]) => Arithmetic::product(to, 1.0, [a, b, c]),
            (Opcode::MulSub, &[a, b, c]) => Arithmetic::product(to, -1.0, [a, b, c]),
            (Opcode::Chain, &[a, b]) => Arithmetic::chain(to, [a, b, nothing]),
            (Opcode::ChainAdd, &[a, b, c]) => Arithmetic::chain(to, [a, b, c]),
            _ => return None,
        })
    }

    fn scalar_call(&mut self, operation: Operation, result: Slot, line: &Line) -> Code {
        let (implementation, hoisted) = self.specialise(operation, &line.args);
        let own = line.args.iter().map(|&reg| self.operand(reg));
        let mut args = [0; MAX_ARGS];
        for (arg, operand) in args.iter_mut().zip(own.chain(hoisted)) {
            let Operand::Scalar(slot) = operand else { unreachable!("its arguments are scalars") };
            *arg = slot;
        }
        let checked = (line.may_defer && implementation.may_defer).then_some(line.args.len());
        Code::Call(Box::new(ScalarCall { function: implementation.scalar, result, args, checked }))
    }
}

fn plain_code(operation: Operation, to: Slot, args: &[Slot], may_defer: bool) -> Option<Code> {
    Some(match (operation.opcode, args) {
        (Opcode::Less, &[a, b]) | (Opcode::Greater, &[b, a]) => Code::Less(to, a, b),
        (Opcode::LessOrEqual, &[a, b]) | (Opcode::GreaterOrEqual, &[b, a]) => {
            Code::LessOrEqual(to, a, b)
        }
        (Opcode::Equal, &[a, b]) => Code::Equal(to, a, b),
        (Opcode::And, &[a, b]) => Code::And(to, a, b),
        (Opcode::Or, &[a, b]) => Code::Or(to, a, b),
        (Opcode::Plus, &[a]) => Code::Move(to, a),
        (Opcode::Abs, &[a]) => Code::Abs(to, a),
        (Opcode::Sqrt, &[a]) if may_defer => Code::Sqrt(to, a),
        (Opcode::Exp, &[a]) => Code::Exp(to, a),
        (Opcode::Log, &[a]) if may_defer => Code::Log(to, a),
        _ => return None,
    })
}
