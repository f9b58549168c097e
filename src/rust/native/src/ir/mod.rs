//! The typed program: instructions on scalar and vector registers.
//!
//! A register is written once, except where control flow joins and by the updates that follow a
//! `Copy`. An instruction's only effect, beyond its result, is that it may defer to R.

mod builder;
mod copies;
mod optimise;

use std::hash::{Hash, Hasher};
use std::rc::Rc;
use std::sync::Arc;

pub use builder::{Builder, CodeMark};
pub use optimise::optimise;

use crate::maths::{self, Flags, Function, MAX_ARGS};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Reg(pub u32);

impl Reg {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Scalar,
    /// With the length that it is first given, if that is the same at every point.
    Vector(Option<usize>),
}

#[derive(Clone, Debug)]
pub struct Register {
    pub width: Width,
    pub constant: Option<Rc<[f64]>>,
    /// How many loops enclose its definition.
    depth: usize,
}

/// An element-wise function with its flags.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    pub function: &'static Function,
    pub flags: Flags,
}

impl Operation {
    /// An operator or an internal function, which the table is known to hold.
    pub fn named(name: &str, arity: usize) -> Self {
        let function = maths::functions()
            .find(|function| function.name == name && function.parameters.len() == arity)
            .expect("the table holds every operator");
        Self { function, flags: Flags { log: false, lower_tail: true } }
    }

    pub fn is(self, name: &str, arity: usize) -> bool {
        self.function.name == name && self.function.parameters.len() == arity
    }

    pub fn may_defer(self) -> bool {
        let varying = [None; MAX_ARGS];
        let arity = self.function.parameters.len();
        (self.function.specialise)(self.flags, &varying[..arity]).kernel.may_defer
    }
}

impl PartialEq for Operation {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.function, other.function) && self.flags == other.flags
    }
}

impl Eq for Operation {}

impl Hash for Operation {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.function, state);
    }
}

/// From a vector to a scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reduction {
    Length,
    /// With the length, if it is known here. A register that is rewritten may have several.
    Sum(Option<usize>),
    Product,
    Min,
    Max,
    Mean,
    Variance,
    All,
    Any,
    WhichMin,
    WhichMax,
}

/// To a vector. Positions count from 1 and offsets from 0; a scalar serves as a vector of one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Routine {
    /// `(x, base)`: the elements at `base` plus each offset.
    Gather(Arc<[u32]>),
    /// `(x, base)`: that many elements from offset `base` on.
    Slice(usize),
    /// `(values, base)`: updates the elements that `Gather` would read.
    Scatter(Arc<[u32]>),
    /// `(x, positions)`
    Pick,
    /// `(values, positions)`: updates the elements that `Pick` would read.
    Put,
    /// `(mask)`: the positions that are true.
    Which {
        skip_missing: bool,
    },
    /// `(negative positions, length)`: all the other positions.
    Without,
    /// `(from, to)`
    Sequence,
    /// `(x, length)`
    Recycle,
    DropMissing,
    Order,
    CumulativeSum,
    CumulativeProduct,
    CumulativeMin,
    CumulativeMax,
    /// `(x, y, at, c(left, right, fraction))`, as `approxfun()`.
    Interpolate {
        in_steps: bool,
    },
    /// `(at, breaks)`, as `findInterval()`.
    Interval,
    RowSums {
        rows: usize,
        columns: usize,
    },
    ColumnSums {
        rows: usize,
        columns: usize,
    },
    Multiply {
        rows: usize,
        inner: usize,
        columns: usize,
    },
    Cross {
        rows: usize,
        inner: usize,
        columns: usize,
    },
    Cholesky {
        size: usize,
    },
    Solve {
        size: usize,
        columns: usize,
    },
    TriangularSolve {
        size: usize,
        columns: usize,
        upper: bool,
        transpose: bool,
    },
    /// Of a symmetric matrix, from its lower triangle.
    Eigenvalues {
        size: usize,
    },
    /// The log of the modulus, then the sign.
    LogDeterminant {
        size: usize,
    },
}

pub type Block = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// On scalars, or as a pass over vectors, as the result's width says.
    Elementwise(Operation),
    /// The sum of scalars, as exact as R's.
    Total,
    /// `(x, position)`
    Load,
    /// `(value, position)`: updates one element. With `grow` it may lie past the end.
    Store {
        grow: bool,
    },
    /// `(position)`: its offset, if it is within that extent.
    Offset(usize),
    Concatenate,
    Reduce(Reduction),
    Routine(Routine),
    Copy,
    /// A `Copy` of a vector that nothing reads again, which costs nothing.
    Take,
    /// Defers if its argument is true or `NA`.
    DeferIf,
    Label(Block),
    Jump(Block),
    /// Jumps if its argument is false, and defers if that is `NA`.
    Branch(Block),
    /// `(limit)`: if the result register is below the limit, adds 1 to it and jumps.
    Next(Block),
    Defer,
    Return,
}

impl Op {
    /// Whether it reads its result register too.
    pub fn updates(&self) -> bool {
        matches!(
            self,
            Self::Store { .. } | Self::Next(_) | Self::Routine(Routine::Scatter(_) | Routine::Put)
        )
    }

    pub fn is_control(&self) -> bool {
        self.target().is_some() || matches!(self, Self::Label(_) | Self::Defer | Self::Return)
    }

    pub fn target(&self) -> Option<Block> {
        match *self {
            Self::Jump(block) | Self::Branch(block) | Self::Next(block) => Some(block),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub op: Op,
    pub result: Option<Reg>,
    pub args: Vec<Reg>,
    pub may_defer: bool,
}

impl Instruction {
    pub fn reads(&self) -> impl Iterator<Item = Reg> + '_ {
        self.args.iter().copied().chain(self.result.filter(|_| self.op.updates()))
    }

    pub fn mentions(&self) -> impl Iterator<Item = Reg> + '_ {
        self.args.iter().copied().chain(self.result)
    }
}

/// A whole program. Its first `inputs` registers are the input's elements.
#[derive(Clone, Debug)]
pub struct Listing {
    pub instructions: Vec<Instruction>,
    pub registers: Vec<Register>,
    pub inputs: usize,
}

impl Listing {
    pub fn width(&self, reg: Reg) -> Width {
        self.registers[reg.index()].width
    }

    /// For each register, how often it is read and how often written.
    pub fn usage(&self) -> Vec<Usage> {
        let mut usage = vec![Usage::default(); self.registers.len()];
        for instruction in &self.instructions {
            instruction.reads().for_each(|reg| usage[reg.index()].reads += 1);
            instruction.result.iter().for_each(|reg| usage[reg.index()].writes += 1);
        }
        usage
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Usage {
    pub reads: u32,
    pub writes: u32,
}

impl Usage {
    pub const ONCE: Self = Self { reads: 1, writes: 1 };
}
