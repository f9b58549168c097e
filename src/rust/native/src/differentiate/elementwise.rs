//! The chain rule through an element-wise function, from the partials that its entry states.

use super::algebra::{Length, Scalar, Term};
use super::sweep::ReverseSweep;
use crate::ir::{Operation, Reg};
use crate::maths::{Node, Opcode, Partials};

/// One call whose partials are being worked out.
struct Chaining<'a> {
    operation: Operation,
    args: &'a [Reg],
    result: Reg,
    length: Option<usize>,
    partials: Partials,
    /// The value of each of their calls, once it has been needed.
    known: Vec<Option<Term>>,
}

impl ReverseSweep<'_> {
    pub fn elementwise(
        &mut self,
        operation: Operation,
        args: &[Reg],
        result: Reg,
        adjoint: Term,
        length: Length,
    ) {
        if operation.opcode == Opcode::Divide && self.is_active(args[1]) {
            return self.quotient(args, result, adjoint, length);
        }
        let partials = operation.function().partials(operation.flags);
        let known = vec![None; partials.calls.len()];
        let mut call = Chaining { operation, args, result, length: length.known, partials, known };
        for (place, &arg) in args.iter().enumerate() {
            if let Some(node) = call.partials.by_argument[place].filter(|_| self.is_active(arg)) {
                let partial = self.evaluate(node, &mut call);
                let share = self.algebra.multiply(adjoint, partial, length.known);
                self.add_term(arg, share, length);
            }
        }
    }

    /// The divisor's share is `-(adjoint / divisor) * value`. Its partial alone underflows where
    /// that does not, as in `log(1 / (1 + exp(400)))`.
    fn quotient(&mut self, args: &[Reg], result: Reg, adjoint: Term, length: Length) {
        let (divisor, value) = (self.primal_term(args[1]), self.primal_term(result));
        let inverse = self.algebra.reciprocal(divisor, length.known);
        let share = self.algebra.multiply(adjoint, inverse, length.known);
        self.add_term(args[0], share, length);
        let negated = self.algebra.scale(value, Scalar::number(-1.0));
        let share = self.algebra.multiply(share, negated, length.known);
        self.add_term(args[1], share, length);
    }

    fn evaluate(&mut self, node: Node, call: &mut Chaining) -> Term {
        let index = match node {
            Node::Number(value) => return Term::number(value),
            Node::Argument(place) => return self.primal_term(call.args[place]),
            Node::Value => return self.primal_term(call.result),
            Node::Call(index) => index,
        };
        if let Some(known) = call.known[index] {
            return known;
        }
        let (inner, length) = (call.partials.calls[index].clone(), call.length);
        let args: Vec<Term> = inner.args.iter().map(|&arg| self.evaluate(arg, call)).collect();
        let algebra = &mut self.algebra;
        let term = match (inner.opcode, &args[..]) {
            (Some(Opcode::Add), &[a, b]) => algebra.add(a, b, length),
            (Some(Opcode::Negate), &[a]) => algebra.scale(a, Scalar::number(-1.0)),
            (Some(Opcode::Subtract), &[a, b]) => {
                let negated = algebra.scale(b, Scalar::number(-1.0));
                let difference = algebra.add(a, negated, length);
                // `x - mean` may be far smaller than either, so it is not scaled or summed in
                // parts.
                let is_centring = inner.args.iter().all(|arg| matches!(arg, Node::Argument(_)));
                if is_centring { algebra.settle(difference, length) } else { difference }
            }
            (Some(Opcode::Multiply), &[a, b]) => algebra.multiply(a, b, length),
            (Some(Opcode::Divide), &[a, b]) => {
                let inverse = algebra.reciprocal(b, length);
                algebra.multiply(a, inverse, length)
            }
            (opcode, _) => {
                let opcode = opcode.unwrap_or(call.operation.opcode);
                let regs = args.iter().map(|&arg| algebra.operand(arg, length)).collect();
                let value = algebra.apply(Operation { opcode, flags: inner.flags }, regs, length);
                algebra.term_of(value)
            }
        };
        *call.known[index].insert(term)
    }
}
