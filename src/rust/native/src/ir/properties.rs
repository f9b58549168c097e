//! What every pass may assume of each operation: its arguments, its result and its effects.
//!
//! The matches here have no catch-all arms, so a new operation must state all of them.

use super::op::{AdjointRoutine, Op, Reduction, Routine};
use super::program::Instruction;
use crate::maths::Opcode;

/// What an instruction does besides giving its result. Passes ask only the questions below, each of
/// which names every field, so a new effect must answer them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effects {
    /// It may hand the point to R.
    pub may_defer: bool,
    /// Later instructions count on it to have deferred wherever they would be wrong.
    pub is_guard: bool,
    /// It pushes on the tape or pops from it.
    pub writes_tape: bool,
    /// It runs R code, which may do anything.
    pub calls_r: bool,
    /// It changes a variable of R's.
    pub writes_r: bool,
}

impl Effects {
    const NONE: Self = Self {
        may_defer: false,
        is_guard: false,
        writes_tape: false,
        calls_r: false,
        writes_r: false,
    };
    const DEFERS: Self = Self { may_defer: true, ..Self::NONE };
    const GUARDS: Self = Self { is_guard: true, ..Self::DEFERS };
    const CALLS_R: Self = Self { calls_r: true, ..Self::DEFERS };
    const WRITES_R: Self = Self { writes_r: true, ..Self::NONE };
    const TAPE: Self = Self { writes_tape: true, ..Self::DEFERS };

    /// Whether it may be dropped if its result is unused. One that may defer stays: R would warn.
    pub fn is_removable(self) -> bool {
        let Self { may_defer, is_guard: _, writes_tape, calls_r, writes_r } = self;
        !(may_defer || writes_tape || calls_r || writes_r)
    }

    /// Whether running it once or twice on the same arguments is all one, so that it may be shared,
    /// taken out of a loop, or worked out again.
    pub fn is_repeatable(self) -> bool {
        let Self { may_defer: _, is_guard: _, writes_tape, calls_r, writes_r } = self;
        !(writes_tape || calls_r || writes_r)
    }

    /// Whether a later instruction may run before it.
    pub fn may_be_overtaken(self) -> bool {
        let Self { may_defer: _, is_guard, writes_tape, calls_r, writes_r } = self;
        !(is_guard || writes_tape || calls_r || writes_r)
    }
}

/// The widths that a register may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar,
    Vector,
    Either,
}

#[derive(Clone, Copy, Debug)]
pub struct Argument {
    pub shape: Shape,
    /// Whether the result has a derivative in it. An index has none.
    pub is_smooth: bool,
}

const NUMBER: Argument = Argument { shape: Shape::Scalar, is_smooth: true };
const VECTOR: Argument = Argument { shape: Shape::Vector, is_smooth: true };
const VALUES: Argument = Argument { shape: Shape::Either, is_smooth: true };
/// A position, an offset, a length or a condition.
const INDEX: Argument = Argument { shape: Shape::Scalar, is_smooth: false };
/// Several of those, or values that are only compared or counted.
const KEYS: Argument = Argument { shape: Shape::Either, is_smooth: false };

#[derive(Clone, Copy, Debug)]
pub enum Arguments {
    Exactly(&'static [Argument]),
    Any(Argument),
    /// The parameters of that entry of the table.
    Of(Opcode),
}

impl Arguments {
    pub fn get(self, place: usize) -> Option<Argument> {
        match self {
            Self::Exactly(all) => all.get(place).copied(),
            Self::Any(each) => Some(each),
            Self::Of(opcode) => (place < opcode.function().parameters.len())
                .then(|| Argument { is_smooth: opcode.function().is_smooth_in(place), ..VALUES }),
        }
    }

    pub fn count(self) -> Option<usize> {
        match self {
            Self::Exactly(all) => Some(all.len()),
            Self::Any(_) => None,
            Self::Of(opcode) => Some(opcode.function().parameters.len()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    Nothing,
    New(Shape),
    /// The first argument with some elements changed, which can be done in place.
    Changed,
    /// Likewise, but perhaps of another length.
    Resized,
}

#[derive(Clone, Copy, Debug)]
pub struct Properties {
    pub arguments: Arguments,
    pub output: Output,
    pub effects: Effects,
}

const NEW_SCALAR: Output = Output::New(Shape::Scalar);
const NEW_VECTOR: Output = Output::New(Shape::Vector);

const fn row(arguments: &'static [Argument], output: Output, effects: Effects) -> Properties {
    Properties { arguments: Arguments::Exactly(arguments), output, effects }
}

const fn variadic(each: Argument, output: Output, effects: Effects) -> Properties {
    Properties { arguments: Arguments::Any(each), output, effects }
}

impl Op {
    #[inline]
    pub fn properties(&self) -> Properties {
        match self {
            Self::Elementwise(operation) => Properties {
                arguments: Arguments::Of(operation.opcode),
                output: Output::New(Shape::Either),
                effects: Effects { may_defer: operation.function().may_defer, ..Effects::NONE },
            },
            Self::Total => variadic(NUMBER, NEW_SCALAR, Effects::NONE),
            Self::Load => row(&[VECTOR, INDEX], NEW_SCALAR, Effects::DEFERS),
            Self::Store { grow: false } | Self::Increment => {
                row(&[VALUES, NUMBER, INDEX], Output::Changed, Effects::DEFERS)
            }
            Self::Store { grow: true } => {
                row(&[VALUES, NUMBER, INDEX], Output::Resized, Effects::DEFERS)
            }
            Self::Resize => row(&[VALUES, INDEX], Output::Resized, Effects::DEFERS),
            Self::Merge => row(&[VALUES, VALUES], Output::Resized, Effects::DEFERS),
            Self::Offset(_) => row(&[INDEX], NEW_SCALAR, Effects::DEFERS),
            Self::Concatenate => variadic(VALUES, NEW_VECTOR, Effects::NONE),
            Self::Reduce(reduction) => reduction.properties(),
            Self::Routine(routine) => routine.properties(),
            Self::Solve(_) | Self::SolveAdjoint { .. } => {
                variadic(VALUES, NEW_VECTOR, Effects::DEFERS)
            }
            Self::Call(_) => row(&[VALUES], NEW_VECTOR, Effects::CALLS_R),
            Self::CallAdjoint(_) => row(&[VALUES; 3], NEW_VECTOR, Effects::CALLS_R),
            Self::ReadCounter(_) | Self::Key => row(&[], NEW_SCALAR, Effects::NONE),
            Self::WriteCounter(..) => row(&[INDEX], Output::Nothing, Effects::WRITES_R),
            Self::Copy => row(&[VALUES], Output::New(Shape::Either), Effects::NONE),
            Self::Push => row(&[KEYS], Output::Nothing, Effects::TAPE),
            Self::Pop => row(&[], Output::New(Shape::Either), Effects::TAPE),
            // Its result means nothing, but lets it be shared and hoisted as any other.
            Self::DeferIf => row(&[INDEX], NEW_SCALAR, Effects::GUARDS),
            Self::Defer(_) => row(&[], Output::Nothing, Effects::GUARDS),
        }
    }

    /// Those that it may have. An instruction may be known not to defer.
    pub fn effects(&self) -> Effects {
        self.properties().effects
    }

    pub fn opcode(&self) -> Option<Opcode> {
        let Self::Elementwise(operation) = self else { return None };
        Some(operation.opcode)
    }

    /// Whether its result is its first argument with some changes, which can be made in place.
    pub fn updates(&self) -> bool {
        matches!(self.properties().output, Output::Changed | Output::Resized)
    }

    /// Whether its result is as long as its first argument. Inlined in a loop, the test of `grow`
    /// is hoisted above that of the variant, which valgrind reports.
    #[inline(never)]
    pub fn keeps_length(&self) -> bool {
        matches!(self, Self::Copy) || self.properties().output == Output::Changed
    }

    pub fn is_smooth_in(&self, argument: usize) -> bool {
        self.properties().arguments.get(argument).is_some_and(|argument| argument.is_smooth)
    }
}

impl Instruction {
    pub fn effects(&self) -> Effects {
        Effects { may_defer: self.may_defer, ..self.op.effects() }
    }
}

impl Reduction {
    fn properties(self) -> Properties {
        match self {
            Self::Length => row(&[KEYS], NEW_SCALAR, Effects::NONE),
            Self::Sum(_) | Self::CompensatedSum(_) => row(&[VALUES], NEW_SCALAR, Effects::NONE),
            Self::Product | Self::Min | Self::Max | Self::Mean | Self::Variance => {
                row(&[VALUES], NEW_SCALAR, Effects::DEFERS)
            }
            Self::All | Self::Any | Self::WhichMin | Self::WhichMax => {
                row(&[KEYS], NEW_SCALAR, Effects::DEFERS)
            }
        }
    }
}

impl Routine {
    fn properties(&self) -> Properties {
        let total = |arguments| row(arguments, NEW_VECTOR, Effects::NONE);
        let partial = |arguments| row(arguments, NEW_VECTOR, Effects::DEFERS);
        match self {
            Self::Gather(_) | Self::Slice(_) => total(&[VALUES, INDEX]),
            Self::Scatter(_) => row(&[VALUES, VALUES, INDEX], Output::Changed, Effects::NONE),
            Self::Pick => partial(&[VALUES, KEYS]),
            Self::Put => row(&[VALUES, VALUES, KEYS], Output::Changed, Effects::DEFERS),
            Self::Which { .. } | Self::Order => partial(&[KEYS]),
            Self::Without => partial(&[KEYS, INDEX]),
            Self::Sequence => partial(&[INDEX, INDEX]),
            Self::Interval => partial(&[KEYS, KEYS]),
            // It defers where R would warn, but a draw that is not used is not made.
            Self::Draw(_) => total(&[INDEX, INDEX, KEYS, KEYS]),
            Self::Recycle => partial(&[VALUES, INDEX]),
            Self::Recurrence(..) => partial(&[VALUES, VALUES, NUMBER]),
            Self::Interpolate { in_steps: false } => partial(&[VALUES; 4]),
            Self::Interpolate { in_steps: true } => partial(&[KEYS, VALUES, KEYS, VALUES]),
            Self::Multiply { .. } | Self::Cross { .. } => total(&[VALUES, VALUES]),
            Self::Solve { .. } | Self::TriangularSolve { .. } => partial(&[VALUES, VALUES]),
            // R has nothing to say of them that it does not say of the values.
            Self::Eigenvectors { .. } => total(&[VALUES]),
            Self::DropMissing
            | Self::CumulativeSum
            | Self::CumulativeProduct
            | Self::CumulativeMin
            | Self::CumulativeMax
            | Self::RowSums { .. }
            | Self::ColumnSums { .. }
            | Self::Cholesky { .. }
            | Self::Eigenvalues { .. }
            | Self::LogDeterminant { .. } => partial(&[VALUES]),
            Self::Sparse(routine) => partial(&[VALUES; 3][..routine.arguments()]),
            Self::Adjoint(routine) => routine.properties(),
        }
    }
}

impl AdjointRoutine {
    fn properties(&self) -> Properties {
        let (arguments, output): (&[Argument], _) = match self {
            Self::Gather(_) | Self::Slice => (&[VALUES, VALUES, INDEX, NUMBER], Output::Changed),
            Self::Pick => (&[VALUES, VALUES, KEYS, NUMBER], Output::Changed),
            Self::Recycle => (&[VALUES, INDEX], NEW_VECTOR),
            Self::CumulativeSum => (&[VALUES], NEW_VECTOR),
            Self::Interpolate { .. } => (&[VALUES; 5], NEW_VECTOR),
            Self::Recurrence
            | Self::CumulativeProduct
            | Self::CumulativeExtreme
            | Self::Cholesky { .. }
            | Self::Eigen { .. } => (&[VALUES, VALUES], NEW_VECTOR),
        };
        row(arguments, output, Effects::DEFERS)
    }
}
