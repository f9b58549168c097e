//! What an instruction can do. `properties.rs` says what a pass may assume of each operation.

use std::sync::Arc;

use super::sparse::SparseRoutine;
use crate::deferral::Deferral;
use crate::differences::CallSite;
use crate::draws::Family;
use crate::host::Type;
use crate::maths::{self, Cost, Flags, Function, MAX_ARGS, Opcode};
use crate::outside::{Counter, Shared};

/// An element-wise function with its flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    pub opcode: Opcode,
    pub flags: Flags,
}

impl From<Opcode> for Operation {
    fn from(opcode: Opcode) -> Self {
        Self { opcode, flags: Flags::PLAIN }
    }
}

impl Operation {
    pub fn function(self) -> &'static Function {
        self.opcode.function()
    }

    /// Its values on constants, each of one element or of `count`. It gives NaN where it would
    /// defer.
    pub fn on_constants(self, args: &[&[f64]], count: usize) -> Vec<f64> {
        let varying = [None; MAX_ARGS];
        let scalar =
            (self.function().specialise)(self.flags, &varying[..args.len()]).implementation.scalar;
        let element = |place: usize| {
            let mut values = [0.0; MAX_ARGS];
            values.iter_mut().zip(args).for_each(|(to, arg)| *to = arg[place.min(arg.len() - 1)]);
            scalar(&values)
        };
        (0..count).map(element).collect()
    }

    /// Whether it is more than arithmetic.
    pub fn is_costly(self) -> bool {
        self.function().cost > Cost::Arithmetic
    }
}

/// From a vector to a scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reduction {
    Length,
    /// With the length, if it is known here. A register that is rewritten may have several.
    Sum(Option<usize>),
    /// As `Sum`, but rounded once, as R's is.
    CompensatedSum(Option<usize>),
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
    /// `(x, values, base)`: `x` with new values, recycled, where `Gather` would read.
    Scatter(Arc<[u32]>),
    /// `(x, positions)`
    Pick,
    /// `(x, values, positions)`: `x` with new values where `Pick` would read.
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
    /// `(a, b, first)`: that many values of `x <- a + b * x`, where `a` and `b` are single
    /// numbers or have one for each.
    Recurrence(usize, maths::Rounding),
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
    /// `(key, count, a, b)`: random variates.
    Draw(Family),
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
        is_only_multiplied: bool,
    },
    Solve {
        size: usize,
        columns: usize,
        transpose: bool,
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
    /// Their vectors, with any signs.
    Eigenvectors {
        size: usize,
    },
    /// The log of the modulus, then the sign.
    LogDeterminant {
        size: usize,
    },
    Sparse(SparseRoutine),
    Adjoint(AdjointRoutine),
}

/// What only derivatives need. `g` is the adjoint of the result of the routine that is named.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum AdjointRoutine {
    /// `(x, g, base, scale)`: `x` with `scale * g` added where `Gather` would read.
    Gather(Arc<[u32]>),
    /// `(x, g, base, scale)`, likewise.
    Slice,
    /// `(x, g, positions, scale)`, likewise.
    Pick,
    /// `(g, length of x)`
    Recycle,
    /// `(g, b)`: the adjoint of each `a`.
    Recurrence,
    /// `(g)`
    CumulativeSum,
    /// `(g, x)`
    CumulativeProduct,
    /// `(g, result)`, for a running minimum or maximum.
    CumulativeExtreme,
    /// `(x, y, at, settings, g)`: the adjoint of one of the first four.
    Interpolate { in_steps: bool, argument: usize },
    /// `(g, result)`
    Cholesky { size: usize },
    /// `(g, x)`, for the eigenvalues or else for their vectors.
    Eigen { size: usize, of_vectors: bool },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// On scalars, or as a pass over vectors, as the result's width says.
    Elementwise(Operation),
    /// The sum of scalars, as exact as R's.
    Total,
    /// `(x, position)`
    Load,
    /// `(x, value, position)`: `x` with one new element. With `grow` it may lie past the end.
    Store {
        grow: bool,
    },
    /// `(x, value, position)`: `x` with the value added to one element.
    Increment,
    /// `(x, length)`: `x` cut, or padded with zeros.
    Resize,
    /// `(x, y)`: their sum, the shorter padded with zeros. It costs only as much as the shorter.
    Merge,
    /// `(position)`: its offset, if it is within that extent.
    Offset(usize),
    Concatenate,
    Reduce(Reduction),
    Routine(Routine),
    /// `(times, start, parameters...)`: the solution of the program's equations with that number,
    /// as a matrix with a row for each time.
    Solve(usize),
    /// `(times, start, parameters..., g)`: the adjoints of all but the last, joined. Those of the
    /// times are zero unless they are asked for.
    SolveAdjoint {
        equations: usize,
        of_times: bool,
    },
    /// `(input)`: the value of a call to R.
    Call(Shared<CallSite>),
    /// `(input, value, g)`: the adjoint of its input.
    CallAdjoint(Shared<CallSite>),
    /// The value that it had when the evaluation began.
    ReadCounter(Shared<dyn Counter>),
    /// `(value)`: what it is to have, with that type, if the evaluation is not deferred.
    WriteCounter(Shared<dyn Counter>, Type),
    /// The key of an evaluation's first draw.
    Key,
    Copy,
    /// Puts a scalar or a vector on the tape, a stack that the reverse sweep reads.
    Push,
    Pop,
    /// Defers if its argument is true or `NA`.
    DeferIf,
    Defer(Deferral),
}
