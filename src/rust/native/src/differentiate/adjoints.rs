//! Adds to adjoints, and brings them into the form that their use needs.

use std::sync::Arc;

use super::algebra::{Length, Scalar, Term};
use super::sweep::{Adjoint, ReverseSweep};
use crate::ir::{Op, Reg, Routine, Width};

impl ReverseSweep<'_> {
    pub fn is_scalar(&self, reg: Reg) -> bool {
        self.program.width(reg) == Width::Scalar
    }

    pub fn routine(&mut self, routine: Routine, args: &[Reg], length: Option<usize>) -> Reg {
        self.code().compute(Op::Routine(routine), args.to_vec(), Width::Vector(length))
    }

    pub fn load(&mut self, vector: Reg, position: Reg) -> Scalar {
        let element = self.code().compute(Op::Load, vec![vector, position], Width::Scalar);
        self.algebra.scalar_of(element)
    }

    /// An adjoint with just that many elements.
    pub fn exact(&mut self, adjoint: Option<Adjoint>, length: Length) -> Term {
        match adjoint {
            None => Term::ZERO,
            Some(Adjoint::Exact(term)) => term,
            Some(Adjoint::Padded(vector)) => {
                let args = vec![vector, length.reg];
                Term::scaled(Scalar::ONE, self.code().update(Op::Resize, args, length.known))
            }
        }
    }

    /// The adjoint of `reg` in one register: padded if `may_pad` and that is cheaper, or if the
    /// length varies.
    pub fn in_register(&mut self, reg: Reg, adjoint: Option<Adjoint>, may_pad: bool) -> Reg {
        match (adjoint, self.lengths[reg.index()].filter(|_| !may_pad)) {
            (None, _) if self.is_scalar(reg) => self.code().number(0.0),
            (Some(Adjoint::Exact(term)), _) if self.is_scalar(reg) => {
                self.algebra.operand(term, None)
            }
            (None, None) => self.code().numbers(&Arc::from([])),
            (Some(Adjoint::Padded(vector)), None) => vector,
            _ => {
                let length = self.length(reg);
                let term = self.exact(adjoint, length);
                self.algebra.vector(term, length)
            }
        }
    }

    pub fn add_scalar(&mut self, reg: Reg, scalar: Scalar) {
        let one = self.algebra.known(1);
        self.add_term(reg, Term::uniform(scalar), one);
    }

    /// Adds a term of that length. A scalar gets its sum, since it stood for every element.
    pub fn add_term(&mut self, reg: Reg, term: Term, length: Length) {
        let adjoint = match self.lengths[reg.index()] {
            _ if !self.is_active(reg) || term == Term::ZERO => return,
            _ if self.is_scalar(reg) => {
                Adjoint::Exact(Term::uniform(self.algebra.sum(term, length)))
            }
            Some(_) => Adjoint::Exact(term),
            None => Adjoint::Padded(self.algebra.vector(term, length)),
        };
        self.add(reg, adjoint);
    }

    /// Adds a multiple of a vector as long as `reg`.
    pub fn add_vector(&mut self, reg: Reg, scale: Scalar, vector: Reg, length: Length) {
        self.add_term(reg, Term::scaled(scale, vector), length);
    }

    pub fn add(&mut self, reg: Reg, new: Adjoint) {
        if !self.is_active(reg) {
            return;
        }
        let sum = match (self.adjoints.get(&reg).copied(), new) {
            (None, _) => new,
            (Some(Adjoint::Exact(old)), Adjoint::Exact(new)) => {
                Adjoint::Exact(self.algebra.add(old, new, self.lengths[reg.index()]))
            }
            (old, _) => {
                let args = [old, Some(new)].map(|adjoint| self.in_register(reg, adjoint, true));
                Adjoint::Padded(self.code().update(Op::Merge, args.into(), None))
            }
        };
        self.adjoints.insert(reg, sum);
    }

    /// Changes the adjoint of a vector by an instruction that updates it.
    pub fn update(&mut self, reg: Reg, op: Op, args: &[Reg]) {
        let (old, length) = (self.adjoints.remove(&reg), self.length(reg));
        let old = self.exact(old, length);
        let args = [&[self.algebra.vector(old, length)], args].concat();
        let new = self.code().update(op, args, length.known);
        self.add_vector(reg, Scalar::ONE, new, length);
    }
}
