//! The machine's own instructions. Registers are indices into its files, result first.

use super::arithmetic::Arithmetic;
use super::outside::{CallToR, Counters};
use super::pass::Pass;
use super::registers::{Operand, Slot};
use super::verify::VerifiedCode;
use crate::deferral::Deferral;
use crate::ir::{Reduction, Routine};
use crate::maths::MAX_ARGS;

pub type Place = u32;

/// Common scalar operations have a code each; rarer and longer ones are boxed.
#[derive(Debug)]
pub enum Code {
    Move(Slot, Slot),
    Arithmetic(Vec<Arithmetic>),
    Less(Slot, Slot, Slot),
    LessOrEqual(Slot, Slot, Slot),
    Equal(Slot, Slot, Slot),
    And(Slot, Slot, Slot),
    Or(Slot, Slot, Slot),
    Abs(Slot, Slot),
    Sqrt(Slot, Slot),
    Exp(Slot, Slot),
    Log(Slot, Slot),
    Call(Box<ScalarCall>),
    Total(Slot, Box<[Slot]>),
    Load {
        result: Slot,
        vector: Slot,
        position: Slot,
    },
    LoadConstant {
        result: Slot,
        constant: Slot,
        position: Slot,
    },
    Store {
        vector: Slot,
        value: Slot,
        position: Slot,
        grow: bool,
    },
    Increment {
        vector: Slot,
        value: Slot,
        position: Slot,
    },
    Offset {
        result: Slot,
        position: Slot,
        extent: u32,
    },
    Take(Slot, Slot),
    Push(Slot),
    Pop(Slot),
    DeferIf(Slot),
    Defer(Deferral),
    Jump(Place),
    Branch {
        condition: Slot,
        when: bool,
        to: Place,
    },
    /// A jump backward, where a long evaluation can be interrupted. `cost` is that of a turn.
    Repeat {
        start: Place,
        cost: u32,
    },
    Next {
        counter: Slot,
        last: Slot,
        start: Place,
        cost: u32,
    },
    Previous {
        counter: Slot,
        last: Slot,
        start: Place,
        cost: u32,
    },
    Vector(Box<VectorCode>),
    Solve(Box<SolveCall>),
    CallToR(Box<CallToR>),
    Return,
}

/// What runs outside the loop over scalar instructions.
#[derive(Debug)]
pub enum VectorCode {
    Copy(Slot, Operand),
    Pack(Slot, Vec<Slot>),
    Concatenate(Slot, Vec<Operand>),
    Resize {
        vector: Slot,
        length: Slot,
    },
    /// It uses the second up.
    Merge(Slot, Slot),
    Push(Operand),
    Pop(Slot),
    Reduce(Slot, Reduction, Operand),
    Routine(Slot, Routine, Vec<Operand>),
    Pass(Pass),
}

#[derive(Debug)]
pub struct ScalarCall {
    pub function: fn(&[f64; MAX_ARGS]) -> f64,
    pub result: Slot,
    pub args: [Slot; MAX_ARGS],
    /// How many of `args` are R's own, if the function may defer.
    pub checked: Option<usize>,
}

#[derive(Debug)]
pub struct SolveCall {
    pub equations: usize,
    /// Given if it is the adjoint that is wanted.
    pub of_times: Option<bool>,
    pub result: Slot,
    pub args: Vec<Operand>,
}

/// A lowered program. Threads share it.
pub struct Executable {
    pub code: VerifiedCode,
    /// The first scalars are the elements at these offsets of the input.
    pub preloaded: Vec<u32>,
    /// Where the whole input goes, if it is used as a vector.
    pub input: Option<Slot>,
    pub input_length: usize,
    pub results: Vec<Operand>,
    pub counters: Option<Counters>,
    /// The scalar that holds the key, if it draws random numbers.
    pub key: Option<Slot>,
}
