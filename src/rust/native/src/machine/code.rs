//! The machine's own instructions. Registers are indices into its two files, result first.

use super::pass::Pass;
use crate::ir::{Reduction, Routine};
use crate::maths::MAX_ARGS;

pub type Slot = u32;
pub type Place = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Scalar(Slot),
    Vector(Slot),
}

/// Common scalar operations have a code each; rarer and longer ones are boxed.
#[derive(Clone, Debug)]
pub enum Code {
    Move(Slot, Slot),
    Add(Slot, Slot, Slot),
    Subtract(Slot, Slot, Slot),
    Multiply(Slot, Slot, Slot),
    Divide(Slot, Slot, Slot),
    MultiplyAdd(Slot, Slot, Slot, Slot),
    MultiplySubtract(Slot, Slot, Slot, Slot),
    Less(Slot, Slot, Slot),
    LessOrEqual(Slot, Slot, Slot),
    Equal(Slot, Slot, Slot),
    And(Slot, Slot, Slot),
    Or(Slot, Slot, Slot),
    Negate(Slot, Slot),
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
    Store {
        vector: Slot,
        value: Slot,
        position: Slot,
        grow: bool,
    },
    Offset {
        result: Slot,
        position: Slot,
        extent: u32,
    },
    Copy(Slot, Slot),
    Take(Slot, Slot),
    Pack(Slot, Box<[Slot]>),
    Concatenate(Slot, Box<[Operand]>),
    Reduce(Slot, Reduction, Slot),
    Routine(Box<RoutineCall>),
    Pass(Box<Pass>),
    DeferIf(Slot),
    Jump(Place),
    /// A jump backward, where a long evaluation can be interrupted.
    Repeat(Place),
    Branch(Slot, Place),
    Next {
        counter: Slot,
        limit: Slot,
        start: Place,
    },
    Defer,
    Return(Operand),
}

#[derive(Clone, Debug)]
pub struct ScalarCall {
    pub function: fn(&[f64; MAX_ARGS]) -> f64,
    pub result: Slot,
    pub args: [Slot; MAX_ARGS],
    /// How many of `args` are R's own, if the function may defer.
    pub checked: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct RoutineCall {
    pub routine: Routine,
    pub result: Slot,
    pub args: Vec<Operand>,
}
