//! Picks the loops of a formula for its flags and for the arguments that are constant.

use std::array::from_fn;

use super::formula::{Formula, MAX_PARAMETERS, MAX_TERMS, exact, position, single_term, singles};
use super::function::{Arg, Flags, Implementation, MAX_ARGS, Options, Specialised};
use super::loops::{Traversal, fill, sum};
use super::simd::Single;

#[inline(always)]
fn scalar<F: Formula>(values: &[f64; MAX_ARGS], hoisted: usize, flags: Flags) -> f64 {
    let mut arguments = [0.0; MAX_PARAMETERS];
    each!(K in 0..F::ARITY => arguments[K] = values[K]);
    // Without terms to save, `exact` is as quick on one element. Arithmetic on one is R's own.
    if !F::TERMS.is_empty() && F::FAMILY.may_defer {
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

fn implementation<F: Formula, const HOISTED: usize, const LOG: bool, const LOWER: bool>()
-> Implementation {
    const fn flags(log: bool, lower_tail: bool) -> Flags {
        Flags { log, lower_tail }
    }
    Implementation {
        scalar: |values| scalar::<F>(values, HOISTED, flags(LOG, LOWER)),
        vector: |args, length, out| {
            fill::<F>(Traversal::new(args, HOISTED, flags(LOG, LOWER), length), out)
        },
        sum: |args, length| sum::<F>(Traversal::new(args, HOISTED, flags(LOG, LOWER), length)),
        may_defer: F::FAMILY.may_defer,
    }
}

// The `const` conditions here and below keep unreachable loops from being compiled.
fn with_flags<F: Formula, const HOISTED: usize>(flags: Flags) -> Implementation {
    if const { matches!(F::FAMILY.options, Options::TailAndLog) } {
        match (flags.log, flags.lower_tail) {
            (false, false) => return implementation::<F, HOISTED, false, false>(),
            (true, false) => return implementation::<F, HOISTED, true, false>(),
            _ => {}
        }
    }
    if const { !matches!(F::FAMILY.options, Options::None) } && flags.log {
        return implementation::<F, HOISTED, true, true>();
    }
    implementation::<F, HOISTED, false, true>()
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
