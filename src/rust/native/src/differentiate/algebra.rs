//! Sums and products for the chain rule, which put off work on vectors for as long as they can.
//!
//! A scalar factor stays outside a vector, and so ends up outside its sum: the derivative of
//! `sum(dnorm(y, mean, sd, log = TRUE))` in `sd` costs one sum of squares.

use std::collections::HashMap;
use std::sync::Arc;

use crate::ir::{Builder, Op, Operation, Reduction, Reg, Routine, Width};
use crate::limits::{ALL_VECTORS, has_memory_for};
use crate::maths::{self, Opcode};

/// A constant, perhaps times a scalar register.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scalar {
    factor: f64,
    reg: Option<Reg>,
}

impl Scalar {
    pub const ZERO: Self = Self::number(0.0);
    pub const ONE: Self = Self::number(1.0);

    pub const fn number(factor: f64) -> Self {
        Self { factor, reg: None }
    }

    fn is_zero(self) -> bool {
        self.factor == 0.0
    }

    fn is_sign(self) -> bool {
        self.reg.is_none() && self.factor.abs() == 1.0
    }
}

/// `scale * vector + offset`. Without a vector it is a scalar, or the same in every element.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    scaled: Option<(Scalar, Reg)>,
    offset: Scalar,
}

impl Term {
    pub const ZERO: Self = Self::number(0.0);

    pub const fn number(value: f64) -> Self {
        Self::uniform(Scalar::number(value))
    }

    pub const fn uniform(offset: Scalar) -> Self {
        Self { scaled: None, offset }
    }

    pub fn scaled(scale: Scalar, vector: Reg) -> Self {
        Self { scaled: (!scale.is_zero()).then_some((scale, vector)), offset: Scalar::ZERO }
    }

    pub fn as_uniform(self) -> Option<Scalar> {
        self.scaled.is_none().then_some(self.offset)
    }
}

/// The length of the vectors in hand.
#[derive(Clone, Copy)]
pub struct Length {
    pub known: Option<usize>,
    pub reg: Reg,
}

pub struct Algebra {
    pub code: Builder,
    /// Constant vectors of one value, by its bits and their length.
    filled: HashMap<(u64, usize), Arc<[f64]>>,
    /// How many more elements of constants it may make. Past that it emits instructions, which
    /// lowering counts before they take any memory.
    room: usize,
}

impl Algebra {
    pub fn new(code: Builder) -> Self {
        Self { code, filled: HashMap::new(), room: ALL_VECTORS / 2 }
    }

    fn has_room(&self, length: usize) -> bool {
        length <= self.room && has_memory_for(2 * length)
    }

    pub fn known(&mut self, length: usize) -> Length {
        Length { known: Some(length), reg: self.code.number(length as f64) }
    }

    pub fn scalar_of(&self, reg: Reg) -> Scalar {
        match self.code.constant(reg) {
            Some(value) => Scalar::number(value[0]),
            None => Scalar { factor: 1.0, reg: Some(reg) },
        }
    }

    pub fn term_of(&self, reg: Reg) -> Term {
        let is_uniform =
            |values: &[f64]| !values.is_empty() && values.iter().all(|x| *x == values[0]);
        if self.code.width(reg) == Width::Scalar || self.code.constant(reg).is_some_and(is_uniform)
        {
            return Term::uniform(self.scalar_of(reg));
        }
        Term::scaled(Scalar::ONE, reg)
    }

    /// An element-wise function, worked out now if its arguments are constant.
    pub fn apply(&mut self, operation: Operation, args: Vec<Reg>, length: Option<usize>) -> Reg {
        let is_scalar = |reg: &Reg| self.code.width(*reg) == Width::Scalar;
        let width = if args.iter().all(is_scalar) { Width::Scalar } else { Width::Vector(length) };
        let constant = |reg: &Reg| self.code.constant(*reg);
        let count =
            if width == Width::Scalar { Some(1) } else { length.filter(|&n| self.has_room(n)) };
        let Some((constants, count)) =
            args.iter().map(constant).collect::<Option<Vec<_>>>().zip(count)
        else {
            return self.code.compute(Op::Elementwise(operation), args, width);
        };
        let values = operation.on_constants(&constants, count);
        self.room = self.room.saturating_sub(count);
        match width {
            Width::Scalar => self.code.number(values[0]),
            Width::Vector(_) => self.code.numbers(&values.into()),
        }
    }

    pub fn elementwise(&mut self, opcode: Opcode, args: &[Reg], length: Option<usize>) -> Reg {
        self.apply(opcode.into(), args.to_vec(), length)
    }

    /// A product in which zero times anything is zero.
    fn chain(&mut self, a: Reg, b: Reg, length: Option<usize>) -> Reg {
        let is_plain =
            |reg| self.code.constant(reg).is_some_and(|all| all.iter().all(|x| x.is_normal()));
        let opcode =
            if a == b || is_plain(a) || is_plain(b) { Opcode::Multiply } else { Opcode::Chain };
        self.elementwise(opcode, &[a.min(b), a.max(b)], length)
    }

    /// `scale * reg`, for a register of either width.
    fn rescale(&mut self, scale: Scalar, reg: Reg, length: Option<usize>) -> Reg {
        match scale {
            Scalar { factor: 1.0, reg: None } => reg,
            Scalar { factor: -1.0, reg: None } => self.elementwise(Opcode::Negate, &[reg], length),
            _ => {
                let scale = self.scalar_reg(scale);
                self.chain(scale, reg, length)
            }
        }
    }

    pub fn scalar_reg(&mut self, scalar: Scalar) -> Reg {
        match scalar.reg.filter(|_| !scalar.is_zero()) {
            Some(reg) => self.rescale(Scalar::number(scalar.factor), reg, None),
            None => self.code.number(scalar.factor),
        }
    }

    pub fn scalar_product(&mut self, a: Scalar, b: Scalar) -> Scalar {
        let reg = match (a.reg, b.reg) {
            _ if a.is_zero() || b.is_zero() => return Scalar::ZERO,
            (Some(a), Some(b)) => Some(self.chain(a, b, None)),
            (a, b) => a.or(b),
        };
        match (a.factor * b.factor, reg) {
            (factor, Some(reg)) if !factor.is_normal() => {
                let factor = self.code.number(factor);
                Scalar { factor: 1.0, reg: Some(self.chain(factor, reg, None)) }
            }
            (factor, reg) => Scalar { factor, reg },
        }
    }

    /// `s * x + t * y` as a scale and a register, in as few steps as the scales allow.
    fn combine(
        &mut self,
        (s, x): (Scalar, Reg),
        (t, y): (Scalar, Reg),
        length: Option<usize>,
    ) -> (Scalar, Reg) {
        if s.reg == t.reg && s.factor.abs() == t.factor.abs() {
            return match (s.factor == t.factor, s.factor > 0.0) {
                (true, _) => (s, self.elementwise(Opcode::Add, &[x, y], length)),
                (false, true) => (s, self.elementwise(Opcode::Subtract, &[x, y], length)),
                (false, false) => (t, self.elementwise(Opcode::Subtract, &[y, x], length)),
            };
        }
        let ((s, x), (t, y)) = if t.is_sign() { ((t, y), (s, x)) } else { ((s, x), (t, y)) };
        let (sign, x) =
            if s.is_sign() { (s, x) } else { (Scalar::ONE, self.rescale(s, x, length)) };
        let y = self.rescale(Scalar { factor: t.factor * sign.factor, ..t }, y, length);
        (sign, self.elementwise(Opcode::Add, &[x, y], length))
    }

    fn scalar_sum(&mut self, a: Scalar, b: Scalar) -> Scalar {
        if a.is_zero() || b.is_zero() {
            return if a.is_zero() { b } else { a };
        }
        if a.reg == b.reg {
            return Scalar { factor: a.factor + b.factor, ..a };
        }
        let [a, b] = [a, b].map(|scalar| match scalar.reg {
            Some(reg) => (Scalar::number(scalar.factor), reg),
            None => (Scalar::ONE, self.code.number(scalar.factor)),
        });
        let (scale, reg) = self.combine(a, b, None);
        Scalar { reg: Some(reg), ..scale }
    }

    pub fn add(&mut self, a: Term, b: Term, length: Option<usize>) -> Term {
        let scaled = match (a.scaled, b.scaled) {
            (Some((s, x)), Some((t, y))) if x == y => Term::scaled(self.scalar_sum(s, t), x).scaled,
            (Some(a), Some(b)) => Some(self.combine(a, b, length)),
            (a, b) => a.or(b),
        };
        Term { scaled, offset: self.scalar_sum(a.offset, b.offset) }
    }

    pub fn scale(&mut self, term: Term, by: Scalar) -> Term {
        let scaled = term.scaled.map(|(scale, vector)| (self.scalar_product(scale, by), vector));
        let offset = self.scalar_product(term.offset, by);
        Term { scaled: scaled.filter(|(scale, _)| !scale.is_zero()), offset }
    }

    /// The term as a scale and one register, which is a scalar if the term is uniform.
    fn factored(&mut self, term: Term, length: Option<usize>) -> (Scalar, Reg) {
        match term.scaled {
            None => (Scalar::ONE, self.scalar_reg(term.offset)),
            Some(scaled) if term.offset.is_zero() => scaled,
            Some((scale, vector)) if scale.is_sign() => {
                let offset = match term.offset {
                    Scalar { factor: -1.0, reg: Some(reg) } => (Scalar::number(-1.0), reg),
                    other => (Scalar::ONE, self.scalar_reg(other)),
                };
                self.combine((scale, vector), offset, length)
            }
            Some((scale, vector)) => {
                let args = [self.rescale(scale, vector, length), self.scalar_reg(term.offset)];
                (Scalar::ONE, self.elementwise(Opcode::Add, &args, length))
            }
        }
    }

    /// Takes the offset into the vector now, as a difference needs before it is scaled.
    pub fn settle(&mut self, term: Term, length: Option<usize>) -> Term {
        if term.scaled.is_none() {
            return term;
        }
        let (scale, vector) = self.factored(term, length);
        Term::scaled(scale, vector)
    }

    pub fn multiply(&mut self, a: Term, b: Term, length: Option<usize>) -> Term {
        match (a.as_uniform(), b.as_uniform()) {
            (Some(a), _) => self.scale(b, a),
            (_, Some(b)) => self.scale(a, b),
            _ => {
                let ((s, x), (t, y)) = (self.factored(a, length), self.factored(b, length));
                Term::scaled(self.scalar_product(s, t), self.chain(x, y, length))
            }
        }
    }

    pub fn reciprocal(&mut self, term: Term, length: Option<usize>) -> Term {
        let args = [self.code.number(1.0), self.operand(term, length)];
        let inverse = self.elementwise(Opcode::Divide, &args, length);
        self.term_of(inverse)
    }

    /// A scalar register for a uniform term, and otherwise a vector.
    pub fn operand(&mut self, term: Term, length: Option<usize>) -> Reg {
        let (scale, reg) = self.factored(term, length);
        self.rescale(scale, reg, length)
    }

    /// The term as a scale and a vector register.
    pub fn scaled_vector(&mut self, term: Term, length: Length) -> (Scalar, Reg) {
        match term.as_uniform() {
            Some(scale) if !scale.is_zero() => (scale, self.vector(Term::number(1.0), length)),
            Some(_) => (Scalar::ONE, self.vector(term, length)),
            None => self.factored(term, length.known),
        }
    }

    pub fn vector(&mut self, term: Term, length: Length) -> Reg {
        match (term.as_uniform(), length.known) {
            (None, known) => self.operand(term, known),
            (Some(Scalar { factor, reg: None }), Some(known)) if self.has_room(known) => {
                let values = self.filled.entry((factor.to_bits(), known)).or_insert_with(|| {
                    self.room -= known;
                    std::iter::repeat_n(factor, known).collect()
                });
                self.code.numbers(values)
            }
            (Some(value), known) => {
                let args = vec![self.scalar_reg(value), length.reg];
                self.code.compute(Op::Routine(Routine::Recycle), args, Width::Vector(known))
            }
        }
    }

    pub fn sum(&mut self, term: Term, length: Length) -> Scalar {
        let count = self.scalar_of(length.reg);
        let offsets = self.scalar_product(term.offset, count);
        let Some((scale, vector)) = term.scaled else { return offsets };
        let total = match self.code.constant(vector).and_then(maths::sum) {
            Some(total) => Scalar::number(total),
            None => {
                let op = Op::Reduce(Reduction::Sum(length.known));
                let total = self.code.compute(op, vec![vector], Width::Scalar);
                self.scalar_of(total)
            }
        };
        let total = self.scalar_product(scale, total);
        self.scalar_sum(total, offsets)
    }
}
