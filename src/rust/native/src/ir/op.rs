//! What an instruction can do. Its only effect, beyond its result and the tape, is to defer to R.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::deferral::Deferral;
use crate::maths::{self, Flags, Function, MAX_ARGS};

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
        Self { function, flags: Flags::PLAIN }
    }

    pub fn is(self, name: &str, arity: usize) -> bool {
        self.function.name == name && self.function.parameters.len() == arity
    }

    /// Its values on constants, each of one element or of `count`. It gives NaN where it would
    /// defer.
    pub fn on_constants(self, args: &[&[f64]], count: usize) -> Vec<f64> {
        let varying = [None; MAX_ARGS];
        let scalar =
            (self.function.specialise)(self.flags, &varying[..args.len()]).implementation.scalar;
        let element = |place: usize| {
            let mut values = [0.0; MAX_ARGS];
            values.iter_mut().zip(args).for_each(|(to, arg)| *to = arg[place.min(arg.len() - 1)]);
            scalar(&values)
        };
        (0..count).map(element).collect()
    }

    /// Whether it is more than arithmetic.
    pub fn is_costly(self) -> bool {
        matches!(self.function.name, "exp" | "^" | "exp_add" | "over_exp_add" | "logistic")
            || self.may_defer()
    }

    pub fn may_defer(self) -> bool {
        let varying = [None; MAX_ARGS];
        let arity = self.function.parameters.len();
        (self.function.specialise)(self.flags, &varying[..arity]).implementation.may_defer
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
    Copy,
    /// Puts a scalar or a vector on the tape, a stack that the reverse sweep reads.
    Push,
    Pop,
    /// Defers if its argument is true or `NA`.
    DeferIf,
    Defer(Deferral),
}

impl Op {
    /// Whether its result is its first argument with some changes, which can be made in place.
    pub fn updates(&self) -> bool {
        use AdjointRoutine::{Gather, Pick, Slice};
        matches!(
            self,
            Self::Store { .. }
                | Self::Increment
                | Self::Resize
                | Self::Merge
                | Self::Routine(Routine::Scatter(_) | Routine::Put)
                | Self::Routine(Routine::Adjoint(Gather(_) | Slice | Pick))
        )
    }

    /// Whether its result is as long as its first argument. Inlined in a loop, the test of `grow`
    /// is hoisted above that of the variant, which valgrind reports.
    #[inline(never)]
    pub fn keeps_length(&self) -> bool {
        match self {
            Self::Store { grow: true } | Self::Resize | Self::Merge => false,
            _ => *self == Self::Copy || self.updates(),
        }
    }

    /// Whether the result has a derivative in that argument. An index has none, nor has either
    /// side of a comparison.
    pub fn is_smooth_in(&self, argument: usize) -> bool {
        use Reduction::{All, Any, Length, WhichMax, WhichMin};
        match self {
            Self::Elementwise(operation) => operation.function.is_smooth_in(argument),
            Self::Total | Self::Concatenate | Self::Copy | Self::Merge => true,
            Self::Solve(_) | Self::SolveAdjoint { .. } => true,
            Self::Load | Self::Resize => argument == 0,
            Self::Store { .. } | Self::Increment => argument < 2,
            Self::Reduce(reduction) => {
                !matches!(reduction, Length | All | Any | WhichMin | WhichMax)
            }
            Self::Routine(routine) => match routine {
                Routine::Gather(_) | Routine::Slice(_) | Routine::Pick | Routine::Recycle => {
                    argument == 0
                }
                Routine::Scatter(_) | Routine::Put => argument < 2,
                Routine::Interpolate { in_steps: true } => argument % 2 == 1,
                Routine::Which { .. }
                | Routine::Without
                | Routine::Sequence
                | Routine::Order
                | Routine::Interval => false,
                _ => true,
            },
            Self::Offset(_) | Self::Push | Self::Pop | Self::DeferIf | Self::Defer(_) => false,
        }
    }
}
