//! Sums and extremes. `None` means "ask R".
//!
//! R accumulates in long double. Short sums, and those whose rounding matters, match that by
//! compensation.

use std::ops::{Add, Sub};

use super::simd::{Lanes, Simd, Task, dispatch};

/// Sums of up to this many terms are rounded once, so that `sum(x) <= 1` decides as in R.
const SHORT: usize = 16;

/// A sum and its rounding error (Knuth).
#[inline(always)]
pub fn two_sum<T: Copy + Add<Output = T> + Sub<Output = T>>(a: T, b: T) -> (T, T) {
    let sum = a + b;
    let taken = sum - a;
    (sum, (a - (sum - taken)) + (b - taken))
}

/// A running sum, and all its rounding errors.
#[derive(Clone, Copy)]
pub struct Compensated<R = f64> {
    rounded: Lanes<R>,
    error: Lanes<R>,
}

impl<R: Simd> Compensated<R> {
    #[inline(always)]
    pub fn new(first: Lanes<R>) -> Self {
        Self { rounded: first, error: 0.0.into() }
    }

    #[inline(always)]
    pub fn plus(self, term: impl Into<Lanes<R>>) -> Self {
        let (rounded, lost) = two_sum(self.rounded, term.into());
        Self { rounded, error: self.error + lost }
    }

    #[inline(always)]
    pub fn value(self) -> Lanes<R> {
        self.error.finite().select(self.rounded + self.error, self.rounded)
    }
}

/// The sum of deviations from a centre, or of their squares.
struct Deviations<'a, const SQUARED: bool>(&'a [f64], f64);

impl<const SQUARED: bool> Task for Deviations<'_, SQUARED> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Simd>(self) -> f64 {
        let Self(values, centre) = self;
        let mut totals = [Lanes::<R>::from(0.0); 4];
        let blocks = values.chunks_exact(4 * R::WIDTH);
        for rest in blocks.remainder().chunks(R::WIDTH) {
            let d = (Lanes::load(rest) - centre).first(rest.len(), 0.0);
            totals[0] = totals[0] + if SQUARED { d * d } else { d };
        }
        for block in blocks {
            for (k, total) in totals.iter_mut().enumerate() {
                let d = Lanes::load(&block[k * R::WIDTH..]) - centre;
                *total = *total + if SQUARED { d * d } else { d };
            }
        }
        ((totals[0] + totals[1]) + (totals[2] + totals[3])).total()
    }
}

/// Rounded once. It means nothing unless it is finite.
#[inline(always)]
pub fn short_sum(mut terms: impl Iterator<Item = f64>) -> f64 {
    let first = <Compensated>::new(terms.next().unwrap_or(0.0).into());
    let sum = terms.fold(first, <Compensated>::plus);
    (sum.rounded + sum.error).get()
}

#[inline]
pub fn sum(x: &[f64]) -> Option<f64> {
    let total = if x.len() <= SHORT {
        short_sum(x.iter().copied())
    } else {
        dispatch(Deviations::<false>(x, 0.0))
    };
    if total.is_finite() { Some(total) } else { unbounded_sum(x.iter().copied()) }
}

struct CompensatedSum<'a>(&'a [f64]);

impl Task for CompensatedSum<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Simd>(self) -> f64 {
        let Self(terms) = self;
        let chunks = terms.chunks_exact(R::WIDTH);
        let rest = chunks.remainder();
        let mut sums = Compensated::<R>::new(0.0.into());
        for chunk in chunks {
            sums = sums.plus(Lanes::load(chunk));
        }
        let rounded = sums.rounded.to_array();
        short_sum(rounded[..R::WIDTH].iter().chain(rest).copied().chain([sums.error.total()]))
    }
}

/// Rounded once, whatever its length.
pub fn compensated_sum(x: &[f64]) -> Option<f64> {
    let total = dispatch(CompensatedSum(x));
    if total.is_finite() { Some(total) } else { unbounded_sum(x.iter().copied()) }
}

/// Terms that are not finite decide a sum. Without any, it overflowed where R's may not.
#[cold]
pub fn unbounded_sum(terms: impl Iterator<Item = f64>) -> Option<f64> {
    terms.filter(|term| !term.is_finite()).reduce(|a, b| a + b)
}

pub fn mean(x: &[f64]) -> Option<f64> {
    let n = x.len() as f64;
    let rough = sum(x)? / n;
    if !rough.is_finite() {
        return Some(rough);
    }
    let residual = if x.len() <= SHORT {
        short_sum(x.iter().flat_map(|&term| [term, -rough]))
    } else {
        dispatch(Deviations::<false>(x, rough))
    };
    residual.is_finite().then(|| rough + residual / n)
}

/// With divisor `n - 1`; NaN for fewer than two values.
pub fn variance(x: &[f64]) -> Option<f64> {
    let centre = mean(x)?;
    if x.len() < 2 || !centre.is_finite() {
        return Some(f64::NAN);
    }
    let squares = dispatch(Deviations::<true>(x, centre));
    squares.is_finite().then(|| squares / (x.len() - 1) as f64)
}

#[inline]
fn lesser(a: f64, b: f64) -> f64 {
    if b < a || b.is_nan() { b } else { a }
}

#[inline]
fn greater(a: f64, b: f64) -> f64 {
    if b > a || b.is_nan() { b } else { a }
}

/// The least or greatest of some values, of which there is at least one.
struct Extreme<'a, const GREATEST: bool>(&'a [f64]);

impl<const GREATEST: bool> Task for Extreme<'_, GREATEST> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Simd>(self) -> f64 {
        let Self(values) = self;
        let mut best = Lanes::<R>::from(values[0]);
        let chunks = values.chunks_exact(R::WIDTH);
        let rest = chunks.remainder();
        for chunk in chunks {
            let x = Lanes::load(chunk);
            best = (if GREATEST { x.gt(best) } else { x.lt(best) } | x.nan()).select(x, best);
        }
        let lanes = best.to_array();
        let candidates = lanes[..R::WIDTH].iter().chain(rest).copied();
        candidates.fold(values[0], if GREATEST { greater } else { lesser })
    }
}

pub fn min(x: &[f64]) -> Option<f64> {
    if x.len() > SHORT {
        Some(dispatch(Extreme::<false>(x)))
    } else {
        x.iter().copied().reduce(lesser)
    }
}

pub fn max(x: &[f64]) -> Option<f64> {
    if x.len() > SHORT {
        Some(dispatch(Extreme::<true>(x)))
    } else {
        x.iter().copied().reduce(greater)
    }
}

/// One deciding element settles `all` or `any`, whatever is missing.
#[inline]
fn decide(x: &[f64], decides: impl Fn(f64) -> bool, verdict: f64) -> Option<f64> {
    let (decided, missing) =
        x.iter().fold((false, false), |(d, m), &value| (d | decides(value), m | value.is_nan()));
    Some(if decided {
        verdict
    } else if missing {
        f64::NAN
    } else {
        1.0 - verdict
    })
}

pub fn all(x: &[f64]) -> Option<f64> {
    decide(x, |value| value == 0.0, 0.0)
}

pub fn any(x: &[f64]) -> Option<f64> {
    decide(x, |value| value.abs() > 0.0, 1.0)
}

pub fn cumsum(x: &[f64], out: &mut [f64]) -> Option<()> {
    let mut total = <Compensated>::new(0.0.into());
    for (&term, out) in x.iter().zip(out) {
        let was_finite = total.rounded.get().is_finite();
        total = total.plus(term);
        *out = total.value().get();
        if !out.is_finite() && was_finite && term.is_finite() {
            return None;
        }
    }
    Some(())
}

#[inline]
fn running(x: &[f64], out: &mut [f64], mut best: f64, pick: fn(f64, f64) -> f64) -> Option<()> {
    for (&value, out) in x.iter().zip(out) {
        best = pick(best, value);
        *out = best;
    }
    Some(())
}

pub fn cummin(x: &[f64], out: &mut [f64]) -> Option<()> {
    running(x, out, f64::INFINITY, lesser)
}

pub fn cummax(x: &[f64], out: &mut [f64]) -> Option<()> {
    running(x, out, f64::NEG_INFINITY, greater)
}
