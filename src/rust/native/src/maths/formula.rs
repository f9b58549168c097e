//! How one table entry becomes its scalar, vector and sum implementations.
//!
//! An entry has an `exact` formula, which takes one element and covers every case, and may have a
//! `fast` one on [`Lanes`]. That gives NaN outside its range, and `exact` then redoes the element.
//! The costly parts of `fast` that need only some arguments are its `terms`. A term is worked out
//! at translation if those arguments are constant, once a pass if they are scalars, and otherwise
//! for each element. A logarithm may also name its `factor`, the number that it is the logarithm
//! of, so that a sum takes one logarithm of a product. What it adds to that is its `addend`.

use super::function::{Cost, Flags, Options, Regularity, Returns, Style};
use super::simd::{Lanes, Simd, Single};
use crate::deferral::Deferral;

pub const MAX_PARAMETERS: usize = 4;
pub const MAX_TERMS: usize = 3;

/// The result that asks R, from arguments that hold no NaN.
pub const DEFER: f64 = f64::NAN;
/// As [`DEFER`], where R is sure to warn or give NaN. Arithmetic that drops the payload only
/// weakens the claim.
pub const INVALID: f64 = f64::from_bits(DEFER.to_bits() | 0xBAD0);

pub fn deferral_of(nan: f64) -> Deferral {
    if nan.abs().to_bits() == INVALID.to_bits() { Deferral::Invalid } else { Deferral::Beyond }
}

/// What a family of R functions has in common.
#[derive(Clone, Copy)]
pub struct Family {
    pub package: &'static str,
    pub options: Options,
    pub returns: Returns,
    pub style: Style,
    pub may_defer: bool,
    pub cost: Cost,
    pub regularity: Regularity,
    /// Whether a NaN argument gives NaN, so that `exact` need not look for one.
    pub propagates_nan: bool,
}

/// Which formulas an entry has.
#[derive(Clone, Copy)]
pub enum Forms {
    Exact,
    ExactAndFast,
    /// `fast` is right for all arguments.
    Total,
}

/// Implemented by [`formula!`].
pub trait Formula {
    const FAMILY: Family;
    const ARITY: usize;
    const FORMS: Forms;
    /// For each term, a bit for each parameter that it reads.
    const TERMS: &[usize] = &[];
    const HAS_FACTOR: bool = false;

    fn exact(arguments: [f64; MAX_PARAMETERS], flags: Flags) -> f64;

    /// A term that is not finite must lead `fast` to NaN.
    #[inline(always)]
    fn term<R: Simd>(_index: usize, _arguments: [Lanes<R>; MAX_PARAMETERS]) -> Lanes<R> {
        f64::NAN.into()
    }

    #[inline(always)]
    fn fast<R: Simd>(
        _arguments: [Lanes<R>; MAX_PARAMETERS],
        _terms: [Lanes<R>; MAX_TERMS],
        _flags: Flags,
    ) -> Lanes<R> {
        f64::NAN.into()
    }

    #[inline(always)]
    fn factor<R: Simd>(
        _arguments: [Lanes<R>; MAX_PARAMETERS],
        _terms: [Lanes<R>; MAX_TERMS],
        _flags: Flags,
    ) -> (Lanes<R>, Option<Lanes<R>>) {
        (f64::NAN.into(), None)
    }
}

/// `F::exact`, with the family's rule for NaN.
#[inline(always)]
pub fn exact<F: Formula>(arguments: [f64; MAX_PARAMETERS], flags: Flags) -> f64 {
    if F::FAMILY.propagates_nan {
        // The argument itself, because R's NA is a NaN with a payload.
        each!(K in 0..F::ARITY => if arguments[K].is_nan() {
            return arguments[K];
        });
    }
    F::exact(arguments, flags)
}

#[inline(always)]
pub fn singles([a, b, c, d]: [f64; MAX_PARAMETERS]) -> [Single; MAX_PARAMETERS] {
    [Lanes(a), Lanes(b), Lanes(c), Lanes(d)]
}

#[inline(always)]
pub fn single_term<F: Formula>(index: usize, arguments: [f64; MAX_PARAMETERS]) -> f64 {
    F::term(index, singles(arguments)).get()
}

/// Where a hoisted term sits among the arguments. `hoisted` has a bit for each term.
#[inline(always)]
pub fn position<F: Formula>(hoisted: usize, term: usize) -> Option<usize> {
    let before = (hoisted & ((1 << term) - 1)).count_ones() as usize;
    (hoisted >> term & 1 == 1).then_some(F::ARITY + before)
}
