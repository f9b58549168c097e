//! The loop that takes a formula over its arguments, a register at a time.

use super::formula::{
    Forms, Formula, MAX_PARAMETERS, MAX_TERMS, exact, exact_apart, position, single_term,
};
use super::function::{Arg, Flags};
use super::simd::{Lanes, MAX_WIDTH, Register, Task, dispatch};
use std::marker::PhantomData;

type Exact = fn([f64; MAX_PARAMETERS], Flags) -> f64;

/// Fills `out`, and returns whether `exact` gave a NaN.
#[inline(never)]
pub fn fill<F: Formula>(args: &[Arg], hoisted: usize, flags: Flags, out: &mut [f64]) -> bool {
    if const { matches!(F::FORMS, Forms::Exact) } {
        out.fill(f64::NAN);
        return repair(exact::<F>, &args[..F::ARITY], flags, 0, out);
    }
    let length = out.len();
    run::<F>(args, hoisted, flags, length, Some(out)).is_nan()
}

#[inline(never)]
pub fn sum<F: Formula>(args: &[Arg], hoisted: usize, flags: Flags, length: usize) -> f64 {
    if const { matches!(F::FORMS, Forms::Exact) } {
        return sum_exact(exact::<F>, &args[..F::ARITY], flags, length);
    }
    run::<F>(args, hoisted, flags, length, None)
}

#[inline(always)]
fn run<F: Formula>(
    args: &[Arg],
    hoisted: usize,
    flags: Flags,
    length: usize,
    out: Option<&mut [f64]>,
) -> f64 {
    if const { matches!(F::FORMS, Forms::Exact) } {
        unreachable!()
    } else {
        dispatch(Pass::<F> { args, hoisted, flags, length, out, formula: PhantomData })
    }
}

#[inline(always)]
fn element(args: &[Arg], index: usize) -> [f64; MAX_PARAMETERS] {
    std::array::from_fn(|k| args.get(k).map_or(0.0, |arg| arg.at(index)))
}

fn sum_exact(exact: Exact, args: &[Arg], flags: Flags, length: usize) -> f64 {
    (0..length).fold(0.0, |sum, i| sum + exact(element(args, i), flags))
}

/// Redoes each NaN among the elements from `start` on, and returns whether one is left.
#[inline(never)]
fn repair(exact: Exact, args: &[Arg], flags: Flags, start: usize, values: &mut [f64]) -> bool {
    let mut left = false;
    for (i, value) in values.iter_mut().enumerate() {
        if value.is_nan() {
            *value = exact(element(args, start + i), flags);
            left |= value.is_nan();
        }
    }
    left
}

/// Reads a vector or a repeated scalar without a branch: a scalar's index is masked to zero.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    values: &'a [f64],
    index_mask: usize,
}

impl<'a> Source<'a> {
    const UNUSED: Self = Self { values: &[0.0; MAX_WIDTH], index_mask: 0 };

    /// Panics if a vector is shorter than `length`.
    #[inline(always)]
    pub fn new<R: Register>(arg: Arg<'a>, length: usize, room: &'a mut [f64; MAX_WIDTH]) -> Self {
        match arg {
            Arg::Vector(values) => Self { values: &values[..length], index_mask: usize::MAX },
            Arg::Scalar(value) => {
                Lanes::<R>::from(value).store(room);
                Self { values: room, index_mask: 0 }
            }
        }
    }

    /// # Safety
    /// `start + count` is at most the length given to `new`, and `count` at most the width.
    #[inline(always)]
    pub unsafe fn load<R: Register>(self, start: usize, count: usize) -> Lanes<R> {
        Lanes(unsafe { R::load(self.values.as_ptr().add(start & self.index_mask), count) })
    }
}

/// Gives the sum or, with an output, a number that is NaN if `exact` gave one.
/// One loop serves both, and the last, partial register too, to keep the code small.
struct Pass<'a, F> {
    args: &'a [Arg<'a>],
    hoisted: usize,
    flags: Flags,
    length: usize,
    out: Option<&'a mut [f64]>,
    formula: PhantomData<F>,
}

impl<'a, F: Formula> Pass<'a, F> {
    /// A term's values, unless they must be worked out for each element.
    #[inline(always)]
    fn ready(&self, term: usize) -> Option<Arg<'a>> {
        if let Some(at) = position::<F>(self.hoisted, term) {
            return Some(self.args[at]);
        }
        let mut scalars = [0.0; MAX_PARAMETERS];
        each!(K in 0..F::ARITY => if F::TERMS[term] >> K & 1 == 1 {
            let Arg::Scalar(value) = self.args[K] else { return None };
            scalars[K] = value;
        });
        Some(Arg::Scalar(single_term::<F>(term, scalars)))
    }
}

impl<F: Formula> Task for Pass<'_, F> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Register>(mut self) -> f64 {
        let (args, length) = (&self.args[..F::ARITY], self.length);
        let mut ready = [None; MAX_TERMS];
        each!(K in 0..F::TERMS.len() => ready[K] = self.ready(K));

        let mut room = [[0.0; MAX_WIDTH]; MAX_PARAMETERS + MAX_TERMS];
        let mut room = room.iter_mut();
        let mut sources = [Source::UNUSED; MAX_PARAMETERS];
        let mut term_sources = [Source::UNUSED; MAX_TERMS];
        each!(K in 0..F::ARITY => {
            sources[K] = Source::new::<R>(args[K], length, room.next().unwrap());
        });
        each!(K in 0..F::TERMS.len() => {
            let arg = ready[K].unwrap_or(Arg::Scalar(0.0));
            term_sources[K] = Source::new::<R>(arg, length, room.next().unwrap());
        });

        let zero = Lanes::<R>::from(0.0);
        let (mut total, mut wrote_nan, mut start) = (zero, false, 0);
        while start < length {
            let count = (length - start).min(R::WIDTH);
            let (mut arguments, mut terms) = ([zero; MAX_PARAMETERS], [zero; MAX_TERMS]);
            // SAFETY: `start + count <= length`.
            unsafe {
                if count == R::WIDTH {
                    each!(K in 0..F::ARITY => arguments[K] = sources[K].load(start, R::WIDTH));
                    each!(K in 0..F::TERMS.len() => terms[K] = term_sources[K].load(start, R::WIDTH));
                } else {
                    each!(K in 0..F::ARITY => arguments[K] = sources[K].load(start, count));
                    each!(K in 0..F::TERMS.len() => terms[K] = term_sources[K].load(start, count));
                }
            }
            each!(K in 0..F::TERMS.len() => if ready[K].is_none() {
                terms[K] = F::term(K, arguments);
            });
            let mut value = F::fast(arguments, terms, self.flags);
            if const { !matches!(F::FORMS, Forms::Total) } && value.nan().any_of(count) {
                let mut values = value.to_array();
                wrote_nan |=
                    repair(exact_apart::<F>, args, self.flags, start, &mut values[..count]);
                value = Lanes::load(&values);
            }
            match &mut self.out {
                Some(out) => value.store(&mut out[start..start + count]),
                None if count == R::WIDTH => total = total + value,
                None => total = total + value.first(count, 0.0),
            }
            start += R::WIDTH;
        }
        match self.out {
            Some(_) if wrote_nan => f64::NAN,
            Some(_) => 0.0,
            None => total.total(),
        }
    }
}
