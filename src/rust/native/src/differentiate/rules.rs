//! The chain rule through each instruction that moves or reduces elements.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::algebra::{Length, Scalar, Term};
use super::sweep::{Adjoint, ReverseSweep};
use crate::ir::{AdjointRoutine, Instruction, Op, Reduction, Reg, Routine, Width};
use crate::maths::Opcode;

impl ReverseSweep<'_> {
    /// Passes the adjoint of an instruction's result on to its arguments.
    pub fn instruction(&mut self, instruction: &Instruction, result: Reg, adjoint: Adjoint) {
        let args = &instruction.args[..];
        if instruction.op == Op::Copy {
            return self.add(args[0], adjoint);
        }
        let length = self.length(result);
        let adjoint = self.exact(Some(adjoint), length);
        match (&instruction.op, adjoint.as_uniform()) {
            (&Op::Elementwise(operation), _) => {
                self.elementwise(operation, args, result, adjoint, length)
            }
            (Op::Total, Some(share)) => args.iter().for_each(|&term| self.add_scalar(term, share)),
            (Op::Load, Some(share)) => {
                let operands = [self.algebra.scalar_reg(share), self.primal(args[1])];
                self.update(args[0], Op::Increment, &operands);
            }
            (Op::Store { .. }, _) => {
                let (adjoint, position) =
                    (self.algebra.vector(adjoint, length), self.primal(args[2]));
                if self.is_active(args[1]) {
                    let share = self.load(adjoint, position);
                    self.add_scalar(args[1], share);
                }
                self.add_all_but(args[0], adjoint, Op::Store { grow: false }, position, length);
            }
            (&Op::Solve(equations), _) => self.solution(equations, args, adjoint, length),
            (Op::Call(site), _) => {
                let ((scale, g), own) =
                    (self.algebra.scaled_vector(adjoint, length), self.length(args[0]));
                let operands = vec![self.primal(args[0]), self.primal(result), g];
                let shares = self.code().register(Width::Vector(own.known));
                self.code().emit(Op::CallAdjoint(site.clone()), Some(shares), operands);
                self.add_vector(args[0], scale, shares, own);
            }
            (Op::Concatenate, _) => self.concatenation(args, adjoint, length),
            (&Op::Reduce(reduction), Some(share)) => {
                self.reduction(reduction, args[0], result, share)
            }
            (Op::Routine(routine), _) => self.whole_vector(routine, args, result, adjoint, length),
            (Op::Total | Op::Load | Op::Reduce(_), None) => {
                unreachable!("a scalar's adjoint is uniform")
            }
            (Op::Copy, _) => unreachable!("a copy has been dealt with"),
            (
                Op::Offset(_)
                | Op::Key
                | Op::ReadCounter(_)
                | Op::WriteCounter(..)
                | Op::DeferIf
                | Op::Defer(_),
                _,
            ) => {
                unreachable!("{instruction:?} is never active")
            }
            (
                Op::Increment
                | Op::Resize
                | Op::Merge
                | Op::SolveAdjoint { .. }
                | Op::CallAdjoint(_)
                | Op::Push
                | Op::Pop,
                _,
            ) => {
                unreachable!("a reverse sweep is not differentiated")
            }
        }
    }

    /// Gives the target of an assignment the adjoint, less the elements that were overwritten.
    fn add_all_but(&mut self, target: Reg, adjoint: Reg, assign: Op, place: Reg, length: Length) {
        if self.is_active(target) {
            let args = vec![adjoint, self.code().number(0.0), place];
            let rest = self.code().update(assign, args, length.known);
            // A vector that grew has an adjoint that is too long, and is cut where it is used.
            match length.known {
                Some(_) => self.add_vector(target, Scalar::ONE, rest, length),
                None => self.add(target, Adjoint::Padded(rest)),
            }
        }
    }

    fn concatenation(&mut self, parts: &[Reg], adjoint: Term, length: Length) {
        let uniform = adjoint.as_uniform();
        let (scale, whole) = self.algebra.scaled_vector(adjoint, length);
        let mut start = self.code().number(0.0);
        for &part in parts {
            let own = self.length(part);
            let end = self.algebra.elementwise(Opcode::Add, &[start, own.reg], None);
            match (uniform, own.known) {
                _ if !self.is_active(part) => {}
                (Some(share), _) => self.add_term(part, Term::uniform(share), own),
                _ if self.is_scalar(part) => {
                    let element = self.load(whole, end);
                    let share = self.algebra.scalar_product(scale, element);
                    self.add_scalar(part, share);
                }
                (_, Some(count)) => {
                    let slice = self.routine(Routine::Slice(count), &[whole, start], own.known);
                    self.add_vector(part, scale, slice, own);
                }
                (_, None) => {
                    let positions = self.positions(own);
                    let positions =
                        self.algebra.elementwise(Opcode::Add, &[positions, start], None);
                    let slice = self.routine(Routine::Pick, &[whole, positions], None);
                    self.add_vector(part, scale, slice, own);
                }
            }
            start = end;
        }
    }

    fn solution(&mut self, equations: usize, args: &[Reg], adjoint: Term, length: Length) {
        let (scale, g) = self.algebra.scaled_vector(adjoint, length);
        let operands = args.iter().map(|&arg| self.primal(arg)).chain([g]).collect();
        let op = Op::SolveAdjoint { equations, of_times: self.is_active(args[0]) };
        let joined = self.code().compute(op, operands, Width::Vector(None));
        let total = self.code().compute(Op::Reduce(Reduction::Length), vec![joined], Width::Scalar);
        self.concatenation(args, Term::scaled(scale, joined), Length { known: None, reg: total });
    }

    /// `seq_len(length)`
    fn positions(&mut self, length: Length) -> Reg {
        let ones = self.algebra.vector(Term::number(1.0), length);
        self.routine(Routine::Which { skip_missing: true }, &[ones], length.known)
    }

    fn reduction(&mut self, reduction: Reduction, x: Reg, result: Reg, share: Scalar) {
        let length = self.length(x);
        let count = self.algebra.term_of(length.reg);
        let (partials, divisor) = match reduction {
            Reduction::Sum(_) | Reduction::CompensatedSum(_) => {
                (Term::number(1.0), Term::number(1.0))
            }
            Reduction::Mean => (Term::number(1.0), count),
            Reduction::Variance => {
                // The mean is rounded, so one centring leaves a sum of `n * eps * mean`, which an
                // offset in the derivatives of `x` would multiply. The second takes that out.
                let deviations = (0..2).fold(self.primal(x), |x, _| {
                    let mean =
                        self.code().compute(Op::Reduce(Reduction::Mean), vec![x], Width::Scalar);
                    self.algebra.elementwise(Opcode::Subtract, &[x, mean], length.known)
                });
                let divisor = self.algebra.add(count, Term::number(-1.0), None);
                (Term::scaled(Scalar::number(2.0), deviations), divisor)
            }
            // Elements that tie share the adjoint.
            Reduction::Min | Reduction::Max => {
                let args = [self.primal(x), self.primal(result)];
                let holders = Term::scaled(
                    Scalar::ONE,
                    self.algebra.elementwise(Opcode::Equal, &args, length.known),
                );
                (holders, Term::uniform(self.algebra.sum(holders, length)))
            }
            Reduction::Product => {
                let (factors, positions) = (self.primal(x), self.positions(length));
                let last =
                    self.algebra.elementwise(Opcode::Equal, &[positions, length.reg], length.known);
                // The share goes in first, since a product of the others alone may overflow.
                let g = self.algebra.operand(Term::scaled(share, last), length.known);
                let routine = Routine::Adjoint(AdjointRoutine::CumulativeProduct);
                let partials = self.routine(routine, &[g, factors], length.known);
                return self.add_vector(x, Scalar::ONE, partials, length);
            }
            Reduction::Length
            | Reduction::All
            | Reduction::Any
            | Reduction::WhichMin
            | Reduction::WhichMax => unreachable!("{reduction:?} is never active"),
        };
        let inverse = self.algebra.reciprocal(divisor, None);
        let weight = self.algebra.scale(inverse, share);
        let term = self.algebra.multiply(partials, weight, length.known);
        self.add_term(x, term, length);
    }

    /// Adds an adjoint back where `routine` read its elements, at a base or at positions.
    fn add_back(
        &mut self,
        x: Reg,
        routine: AdjointRoutine,
        place: Reg,
        adjoint: Term,
        length: Length,
    ) {
        if self.is_scalar(x) {
            return self.add_term(x, adjoint, length);
        }
        let (scale, values) = self.algebra.scaled_vector(adjoint, length);
        let operands = [values, place, self.algebra.scalar_reg(scale)];
        self.update(x, Op::Routine(Routine::Adjoint(routine)), &operands);
    }

    fn whole_vector(
        &mut self,
        routine: &Routine,
        args: &[Reg],
        result: Reg,
        adjoint: Term,
        length: Length,
    ) {
        let x = args[0];
        let (back, place) = match *routine {
            Routine::Gather(ref offsets) => {
                (AdjointRoutine::Gather(offsets.clone()), self.primal(args[1]))
            }
            Routine::Slice(_) => (AdjointRoutine::Slice, self.primal(args[1])),
            Routine::Pick => (AdjointRoutine::Pick, self.primal(args[1])),
            Routine::DropMissing => {
                let (values, own) = (self.primal(x), self.lengths[x.index()]);
                let is_there = self.algebra.elementwise(Opcode::Equal, &[values, values], own);
                let positions =
                    self.routine(Routine::Which { skip_missing: true }, &[is_there], None);
                (AdjointRoutine::Pick, positions)
            }
            Routine::Scatter(ref offsets) => return self.scatter(offsets, args, adjoint, length),
            Routine::Recurrence(turns, _) => return self.recurrence(args, result, adjoint, turns),
            Routine::Put => return self.put(args, adjoint, length),
            Routine::Recycle => return self.recycled(x, adjoint, length),
            Routine::Which { .. }
            | Routine::Without
            | Routine::Sequence
            | Routine::Order
            | Routine::Draw(_)
            | Routine::Interval => unreachable!("{routine:?} is never active"),
            Routine::Adjoint(_) => unreachable!("a reverse sweep is not differentiated"),
            Routine::CumulativeSum
            | Routine::CumulativeProduct
            | Routine::CumulativeMin
            | Routine::CumulativeMax
            | Routine::Interpolate { .. }
            | Routine::RowSums { .. }
            | Routine::ColumnSums { .. }
            | Routine::Multiply { .. }
            | Routine::Cross { .. }
            | Routine::Cholesky { .. }
            | Routine::Solve { .. }
            | Routine::TriangularSolve { .. }
            | Routine::Eigenvalues { .. }
            | Routine::Eigenvectors { .. }
            | Routine::Sparse(_)
            | Routine::LogDeterminant { .. } => {
                let (scale, adjoint) = self.algebra.scaled_vector(adjoint, length);
                for (place, &arg) in args.iter().enumerate() {
                    if self.is_active(arg) && Op::Routine(routine.clone()).is_smooth_in(place) {
                        let own = self.length(arg);
                        let share = self.dense_adjoint(routine, args, result, adjoint, place, own);
                        let share = self.algebra.scale(share, scale);
                        self.add_term(arg, share, own);
                    }
                }
                return;
            }
        };
        self.add_back(x, back, place, adjoint, length);
    }

    fn recycled(&mut self, x: Reg, adjoint: Term, length: Length) {
        if self.is_scalar(x) {
            return self.add_term(x, adjoint, length);
        }
        let ((scale, values), own) = (self.algebra.scaled_vector(adjoint, length), self.length(x));
        let sums =
            self.routine(Routine::Adjoint(AdjointRoutine::Recycle), &[values, own.reg], own.known);
        self.add_vector(x, scale, sums, own);
    }

    fn scatter(&mut self, offsets: &Arc<[u32]>, args: &[Reg], adjoint: Term, length: Length) {
        let (adjoint, base) = (self.algebra.vector(adjoint, length), self.primal(args[2]));
        if self.is_active(args[1]) {
            // Of the values that go to one element, only the last counts.
            let count = self.lengths[args[1].index()].unwrap_or(offsets.len()) as u32;
            let last: BTreeMap<u32, u32> =
                offsets.iter().copied().zip((0..count).cycle()).collect();
            let (kept, zero) = (self.algebra.known(last.len()), self.code().number(0.0));
            let gather = Routine::Gather(last.keys().copied().collect());
            let shares =
                Term::scaled(Scalar::ONE, self.routine(gather, &[adjoint, base], kept.known));
            let back = AdjointRoutine::Gather(last.into_values().collect());
            self.add_back(args[1], back, zero, shares, kept);
        }
        self.add_all_but(
            args[0],
            adjoint,
            Op::Routine(Routine::Scatter(offsets.clone())),
            base,
            length,
        );
    }

    fn put(&mut self, args: &[Reg], adjoint: Term, length: Length) {
        let (mut adjoint, places) = (self.algebra.vector(adjoint, length), self.primal(args[2]));
        if self.is_active(args[1]) {
            let count = self.length(args[2]);
            let shares = self.routine(Routine::Pick, &[adjoint, places], count.known);
            // The same assignment of 1, 2, 3 and so on shows which values were not overwritten.
            let order = self.positions(count);
            let operands = vec![adjoint, order, places];
            adjoint = self.code().update(Op::Routine(Routine::Put), operands, length.known);
            let stayed = self.routine(Routine::Pick, &[adjoint, places], count.known);
            let counts = self.algebra.elementwise(Opcode::Equal, &[stayed, order], count.known);
            let shares = self.algebra.elementwise(Opcode::Chain, &[shares, counts], count.known);
            self.recycled(args[1], Term::scaled(Scalar::ONE, shares), count);
        }
        self.add_all_but(args[0], adjoint, Op::Routine(Routine::Put), places, length);
    }
}
