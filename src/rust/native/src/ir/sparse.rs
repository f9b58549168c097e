//! The operations on sparse matrices.

use std::fmt::{Debug, Formatter, Result};

use crate::maths::sparse::{LinearMap, System};
use crate::outside::Shared;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum SparseRoutine {
    /// `(x)`: a constant matrix times it.
    Product(Shared<LinearMap>),
    System(Shared<System>, SystemTask),
}

/// What reads the factors takes the values too, and passes its adjoint straight to those.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SystemTask {
    /// `(values)`
    Factor,
    /// `(values, factors)`: the log of the modulus, then the sign.
    LogDeterminant,
    /// `(values, factors, b)`
    Solve { transpose: bool },
    /// `(values, factors)`: the lower Cholesky factor.
    Root,
    /// `(factors)`: the derivatives of the log determinant.
    Inverse,
    /// `(factors, g)`
    RootAdjoint,
    /// `(left, right)`: `left %*% t(right)`, on the pattern.
    Outer,
}

impl SparseRoutine {
    pub fn arguments(&self) -> usize {
        match self {
            Self::Product(_) | Self::System(_, SystemTask::Factor | SystemTask::Inverse) => 1,
            Self::System(_, SystemTask::Solve { .. }) => 3,
            Self::System(..) => 2,
        }
    }

    /// Beyond one for each element. They are not done on SIMD registers.
    pub fn multiplications(&self) -> u64 {
        match self {
            Self::Product(map) => map.entries() as u64,
            Self::System(
                own,
                SystemTask::Factor | SystemTask::Inverse | SystemTask::RootAdjoint,
            ) => own.multiplications(),
            Self::System(..) => 0,
        }
    }
}

impl Debug for SparseRoutine {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Product(map) => write!(out, "Product, {} entries", map.entries()),
            Self::System(system, task) => write!(out, "{task:?}, {} rows", system.size()),
        }
    }
}
