//! The notation in which an entry of the table states its partial derivatives.
//!
//! They are formulae over other entries, not code, so that differentiation can share their parts,
//! take what is constant or scalar out of them, and use them in either direction. In them, zero
//! times anything is zero.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::flags::Flags;
use super::opcode::Opcode;

/// A relative step near the cube root of the rounding error, which suits central differences.
const STEP: f64 = 6e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    Number(f64),
    Argument(usize),
    /// The function's own value.
    Value,
    /// The result of one of [`Partials::calls`].
    Call(usize),
}

#[derive(Clone, Debug)]
pub struct Application {
    /// `None` for the function itself.
    pub opcode: Option<Opcode>,
    pub flags: Flags,
    pub args: Vec<Node>,
}

/// A function's derivative in each argument that has one.
pub struct Partials {
    pub calls: Vec<Application>,
    pub by_argument: Vec<Option<Node>>,
}

#[derive(Clone, Copy)]
pub struct Symbol<'a> {
    calls: &'a RefCell<Vec<Application>>,
    pub node: Node,
}

impl Symbol<'_> {
    fn with(self, node: Node) -> Self {
        Self { node, ..self }
    }

    fn apply(self, opcode: Option<Opcode>, flags: Flags, args: &[Self]) -> Self {
        let mut calls = self.calls.borrow_mut();
        calls.push(Application { opcode, flags, args: args.iter().map(|arg| arg.node).collect() });
        self.with(Node::Call(calls.len() - 1))
    }

    /// That operation, with this as its first argument.
    pub fn call(self, opcode: Opcode, others: &[Self]) -> Self {
        self.apply(Some(opcode), Flags::PLAIN, &[&[self], others].concat())
    }

    /// As [`Self::call`], with `log = TRUE`.
    pub fn log_density(self, opcode: Opcode, others: &[Self]) -> Self {
        self.apply(Some(opcode), Flags { log: true, ..Flags::PLAIN }, &[&[self], others].concat())
    }

    pub fn ln(self) -> Self {
        self.call(Opcode::Log, &[])
    }

    pub fn exp(self) -> Self {
        self.call(Opcode::Exp, &[])
    }

    pub fn sqrt(self) -> Self {
        self.call(Opcode::Sqrt, &[])
    }

    pub fn digamma(self) -> Self {
        self.call(Opcode::Digamma, &[])
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $opcode:ident),*) => {$(
        impl $operator for Symbol<'_> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.call(Opcode::$opcode, &[other])
            }
        }

        impl $operator<f64> for Symbol<'_> {
            type Output = Self;
            fn $method(self, other: f64) -> Self {
                self.call(Opcode::$opcode, &[self.with(Node::Number(other))])
            }
        }

        impl<'a> $operator<Symbol<'a>> for f64 {
            type Output = Symbol<'a>;
            fn $method(self, other: Symbol<'a>) -> Symbol<'a> {
                other.with(Node::Number(self)).call(Opcode::$opcode, &[other])
            }
        }
    )*};
}
operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);

impl Neg for Symbol<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        self.call(Opcode::Negate, &[])
    }
}

/// The call that is being differentiated.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub value: Symbol<'a>,
    pub flags: Flags,
    arity: usize,
}

impl<'a> Site<'a> {
    pub fn new(calls: &'a RefCell<Vec<Application>>, flags: Flags, arity: usize) -> Self {
        Self { value: Symbol { calls, node: Node::Value }, flags, arity }
    }

    pub fn argument(self, place: usize) -> Symbol<'a> {
        self.value.with(Node::Argument(place))
    }

    pub fn number(self, value: f64) -> Symbol<'a> {
        self.value.with(Node::Number(value))
    }

    /// The partials of a density on the scale asked for, from those of its logarithm.
    pub fn of_density<const N: usize>(self, of_logarithm: [Symbol<'a>; N]) -> [Symbol<'a>; N] {
        of_logarithm.map(|partial| if self.flags.log { partial } else { self.value * partial })
    }

    /// Changes the sign for an upper tail.
    pub fn oriented(self, partial: Symbol<'a>) -> Symbol<'a> {
        if self.flags.lower_tail { partial } else { -partial }
    }

    /// The derivative of the tail that is asked for, from the logarithm of the lower tail's
    /// derivative.
    pub fn tail_derivative(self, ln_derivative: Symbol<'a>) -> Symbol<'a> {
        self.oriented(if self.flags.log { ln_derivative - self.value } else { ln_derivative }.exp())
    }

    /// The derivative of a quantile function, from the log density at its value.
    pub fn quantile_derivative(self, log_density: Symbol<'a>) -> Symbol<'a> {
        let p = self.argument(0);
        self.oriented(if self.flags.log { p - log_density } else { -log_density }.exp())
    }

    /// By central differences, for an argument that is never zero and has no closed form.
    pub fn differenced(self, argument: Symbol<'a>) -> Symbol<'a> {
        let at = |factor: f64| {
            let args = (0..self.arity).map(|place| self.argument(place));
            let moved = args.map(|arg| if arg.node == argument.node { arg * factor } else { arg });
            self.value.apply(None, self.flags, &moved.collect::<Vec<_>>())
        };
        (at(1.0 + STEP) - at(1.0 - STEP)) / (argument * (2.0 * STEP))
    }
}
