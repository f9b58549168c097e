//! How one table entry becomes its scalar, vector and sum kernels.
//!
//! An entry has an `exact` formula, which takes one element and covers every case, and may have a
//! `fast` one on [`Lanes`]. That gives NaN outside its range, and `exact` then redoes the element.
//! The costly parts of `fast` that need only some arguments are its `terms`. A term is worked out
//! at translation if those arguments are constant, once a pass if they are scalars, and otherwise
//! for each element. A logarithm may also name its `factor`, the number that it is the logarithm
//! of, so that a sum takes one logarithm of a product.

use super::function::{Arg, Flags, Implementation, MAX_ARGS, Options, Returns, Specialised, Style};
use super::loops;
use super::simd::{Lanes, Simd, Single};
use crate::deferral::Deferral;
use std::array::from_fn;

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
    fn factor<R: Simd>(_arguments: [Lanes<R>; MAX_PARAMETERS], _flags: Flags) -> Lanes<R> {
        f64::NAN.into()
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

/// Where a hoisted term sits among a kernel's arguments. `hoisted` has a bit for each term.
#[inline(always)]
pub fn position<F: Formula>(hoisted: usize, term: usize) -> Option<usize> {
    let before = (hoisted & ((1 << term) - 1)).count_ones() as usize;
    (hoisted >> term & 1 == 1).then_some(F::ARITY + before)
}

#[inline(always)]
fn scalar<F: Formula>(values: &[f64; MAX_ARGS], hoisted: usize, flags: Flags) -> f64 {
    let mut arguments = [0.0; MAX_PARAMETERS];
    each!(K in 0..F::ARITY => arguments[K] = values[K]);
    // Without terms to save, `exact` is as quick on one element.
    if !F::TERMS.is_empty() {
        let mut terms = [Single::from(0.0); MAX_TERMS];
        each!(K in 0..F::TERMS.len() => terms[K] = match position::<F>(hoisted, K) {
            Some(at) => values[at].into(),
            None => single_term::<F>(K, arguments).into(),
        });
        let value = F::fast(singles(arguments), terms, flags).get();
        return if value.is_nan() { exact_apart::<F>(values, flags) } else { value };
    }
    exact::<F>(arguments, flags)
}

#[cold]
#[inline(never)]
fn exact_apart<F: Formula>(&[a, b, c, d, _]: &[f64; MAX_ARGS], flags: Flags) -> f64 {
    exact::<F>([a, b, c, d], flags)
}

fn kernel<F: Formula, const HOISTED: usize, const LOG: bool, const LOWER: bool>() -> Implementation
{
    const fn flags(log: bool, lower_tail: bool) -> Flags {
        Flags { log, lower_tail }
    }
    Implementation {
        scalar: |values| scalar::<F>(values, HOISTED, flags(LOG, LOWER)),
        vector: |args, out| loops::fill::<F>(args, HOISTED, flags(LOG, LOWER), out),
        sum: |args, length| loops::sum::<F>(args, HOISTED, flags(LOG, LOWER), length),
        may_defer: F::FAMILY.may_defer,
    }
}

// The `const` conditions here and below keep unreachable kernels from being compiled.
fn with_flags<F: Formula, const HOISTED: usize>(flags: Flags) -> Implementation {
    if const { matches!(F::FAMILY.options, Options::TailAndLog) } {
        match (flags.log, flags.lower_tail) {
            (false, false) => return kernel::<F, HOISTED, false, false>(),
            (true, false) => return kernel::<F, HOISTED, true, false>(),
            _ => {}
        }
    }
    if const { !matches!(F::FAMILY.options, Options::None) } && flags.log {
        return kernel::<F, HOISTED, true, true>();
    }
    kernel::<F, HOISTED, false, true>()
}

/// The terms that constant parameters determine, as many as there is room for.
const fn hoistable<F: Formula>(constant: usize) -> usize {
    let (mut hoisted, mut room, mut k) = (0, MAX_ARGS - F::ARITY, 0);
    while k < F::TERMS.len() && room > 0 {
        if F::TERMS[k] & !constant == 0 {
            hoisted |= 1 << k;
            room -= 1;
        }
        k += 1;
    }
    hoisted
}

const fn can_occur<F: Formula>(hoisted: usize) -> bool {
    let mut constant = 0;
    while constant < 1 << F::ARITY && hoistable::<F>(constant) != hoisted {
        constant += 1;
    }
    constant < 1 << F::ARITY
}

/// The values of a term whose parameters are constant.
fn hoist(term: fn([f64; MAX_PARAMETERS]) -> f64, reads: usize, known: &[Option<Arg>]) -> Vec<f64> {
    let args: [Arg; MAX_PARAMETERS] = from_fn(|i| match known.get(i) {
        Some(&Some(arg)) if reads >> i & 1 == 1 => arg,
        _ => Arg::Scalar(0.0),
    });
    let length = args.iter().find_map(|arg| match arg {
        Arg::Vector(values) => Some(values.len()),
        Arg::Scalar(_) => None,
    });
    // Never NaN, which would pass for a missing argument and hide a deferral.
    (0..length.unwrap_or(1))
        .map(|i| term(args.map(|arg| arg.at(i))))
        .map(|value| if value.is_nan() { f64::INFINITY } else { value })
        .collect()
}

pub fn specialise<F: Formula>(flags: Flags, known: &[Option<Arg>]) -> Specialised {
    let mut specialised =
        Specialised { implementation: with_flags::<F, 0>(flags), hoisted: Vec::new() };
    if const { !F::TERMS.is_empty() } {
        let constant = (0..known.len()).filter(|&i| known[i].is_some());
        let hoisted = hoistable::<F>(constant.map(|i| 1 << i).sum());
        macro_rules! choose {
            ($($set:literal)*) => {$(
                if const { can_occur::<F>($set) } && hoisted == $set {
                    specialised.implementation = with_flags::<F, $set>(flags);
                }
            )*};
        }
        choose!(1 2 3 4 5 6 7);
        each!(K in 0..F::TERMS.len() => if hoisted >> K & 1 == 1 {
            let values = hoist(|arguments| single_term::<F>(K, arguments), F::TERMS[K], known);
            specialised.hoisted.push(values);
        });
    }
    specialised
}
