//! The loops that take a formula over its arguments, a register at a time.

use super::formula::{Forms, Formula, MAX_PARAMETERS, MAX_TERMS, exact, position, single_term};
use super::function::{Arg, Flags, Options};
use super::simd::{Lanes, MAX_WIDTH, Mask, Simd, Task, dispatch};
use std::f64::consts::LN_2;
use std::marker::PhantomData;

/// Below this, a product saves less than its one logarithm costs.
const MIN_FACTORS: usize = 32;

/// Fills `out`, and returns whether `exact` gave a NaN.
#[inline(always)]
pub fn fill<F: Formula>(args: &[Arg], hoisted: usize, flags: Flags, out: &mut [f64]) -> bool {
    if const { matches!(F::FORMS, Forms::Exact) } {
        out.fill(f64::NAN);
    } else {
        let pass = Traversal::<F>::new(args, hoisted, flags, out.len());
        let total = dispatch(Fast { pass, out: Some(out) });
        if matches!(F::FORMS, Forms::Total) || !total.is_nan() {
            return false;
        }
    }
    repair::<F>(args, flags, out)
}

#[inline(always)]
pub fn sum<F: Formula>(args: &[Arg], hoisted: usize, flags: Flags, length: usize) -> f64 {
    let logarithm = flags.log || F::FAMILY.options == Options::None;
    if const { F::HAS_FACTOR } && logarithm && length >= MIN_FACTORS {
        let sum = dispatch(LogOfProduct(Traversal::<F>::new(args, hoisted, flags, length)));
        // Each factor brings an absolute error, which would show in a sum of tiny logarithms.
        if sum.abs() > 1e-3 * length as f64 {
            return sum;
        }
    }
    if const { matches!(F::FORMS, Forms::Exact) } {
        (0..length).fold(0.0, |sum, i| sum + exact_at::<F>(args, flags, i))
    } else {
        dispatch(Fast { pass: Traversal::<F>::new(args, hoisted, flags, length), out: None })
    }
}

#[inline(never)]
fn exact_at<F: Formula>(args: &[Arg], flags: Flags, index: usize) -> f64 {
    let mut arguments = [0.0; MAX_PARAMETERS];
    each!(K in 0..F::ARITY => arguments[K] = args[K].at(index));
    exact::<F>(arguments, flags)
}

/// Redoes each NaN, and returns whether one is left.
#[inline(never)]
fn repair<F: Formula>(args: &[Arg], flags: Flags, values: &mut [f64]) -> bool {
    let mut left = false;
    for (i, value) in values.iter_mut().enumerate() {
        if value.is_nan() {
            *value = exact_at::<F>(args, flags, i);
            left |= value.is_nan();
        }
    }
    left
}

/// Room to repeat a scalar across a register.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Room([f64; MAX_WIDTH]);

/// Reads a vector or a repeated scalar without a branch: a scalar's index is masked to zero.
#[derive(Clone, Copy)]
struct Reader<'a> {
    values: &'a [f64],
    index_mask: usize,
}

impl<'a> Reader<'a> {
    const UNUSED: Self = Self { values: &[0.0; MAX_WIDTH], index_mask: 0 };

    /// Panics if a vector is shorter than `length`.
    #[inline(always)]
    fn new<R: Simd>(arg: Arg<'a>, length: usize, room: &'a mut Room) -> Self {
        match arg {
            Arg::Vector(values) => Self { values: &values[..length], index_mask: usize::MAX },
            Arg::Scalar(value) => {
                Lanes::<R>::from(value).store(&mut room.0);
                Self { values: &room.0, index_mask: 0 }
            }
        }
    }

    /// # Safety
    /// `start + count` is at most the length given to `new`, and `count` at most the width.
    #[inline(always)]
    unsafe fn load<R: Simd>(self, start: usize, count: usize) -> Lanes<R> {
        // SAFETY: a vector has that length, and a repeated scalar a whole register at offset 0.
        Lanes(unsafe { R::load(self.values.as_ptr().add(start & self.index_mask), count) })
    }
}

struct Traversal<'a, F> {
    args: &'a [Arg<'a>],
    /// A bit for each term that is among the arguments.
    hoisted: usize,
    flags: Flags,
    length: usize,
    formula: PhantomData<F>,
}

impl<'a, F: Formula> Traversal<'a, F> {
    #[inline(always)]
    fn new(args: &'a [Arg<'a>], hoisted: usize, flags: Flags, length: usize) -> Self {
        Self { args, hoisted, flags, length, formula: PhantomData }
    }

    /// A term's values, unless they must be worked out for each element.
    #[inline(always)]
    fn term(&self, index: usize) -> Option<Arg<'a>> {
        if let Some(at) = position::<F>(self.hoisted, index) {
            return Some(self.args[at]);
        }
        let mut scalars = [0.0; MAX_PARAMETERS];
        each!(K in 0..F::ARITY => if F::TERMS[index] >> K & 1 == 1 {
            let Arg::Scalar(value) = self.args[K] else { return None };
            scalars[K] = value;
        });
        Some(Arg::Scalar(single_term::<F>(index, scalars)))
    }

    /// Hands `consumer` each register of arguments and terms, the last perhaps partly filled.
    #[inline(always)]
    fn feed<R: Simd>(&self, consumer: &mut impl Consumer<R>) {
        let length = self.length;
        let mut ready = [None; MAX_TERMS];
        each!(K in 0..F::TERMS.len() => ready[K] = self.term(K));

        let mut rooms = [Room([0.0; MAX_WIDTH]); MAX_PARAMETERS + MAX_TERMS];
        let mut rooms = rooms[..F::ARITY + F::TERMS.len()].iter_mut();
        let mut sources = [Reader::UNUSED; MAX_PARAMETERS];
        let mut term_sources = [Reader::UNUSED; MAX_TERMS];
        let mut missing = 0;
        each!(K in 0..F::ARITY => {
            sources[K] = Reader::new::<R>(self.args[K], length, rooms.next().unwrap());
        });
        each!(K in 0..F::TERMS.len() => match ready[K] {
            Some(arg) => term_sources[K] = Reader::new::<R>(arg, length, rooms.next().unwrap()),
            None => missing |= 1 << K,
        });

        // A macro, because a closure would not be compiled for the instruction set.
        macro_rules! step {
            ($start:expr, $count:expr, $missing:expr) => {
                let mut arguments = [Lanes::from(0.0); MAX_PARAMETERS];
                let mut terms = [Lanes::from(0.0); MAX_TERMS];
                each!(K in 0..F::ARITY => {
                    // SAFETY: the loops below keep `start + count` within the length.
                    arguments[K] = unsafe { sources[K].load($start, $count) };
                });
                each!(K in 0..F::TERMS.len() => terms[K] = match $missing >> K & 1 {
                    // SAFETY: as for the arguments.
                    0 => unsafe { term_sources[K].load($start, $count) },
                    _ => F::term(K, arguments),
                });
                consumer.take(arguments, terms, $start, $count);
            };
        }
        let mut start = 0;
        if missing == 0 {
            while start + R::WIDTH <= length {
                step!(start, R::WIDTH, 0);
                start += R::WIDTH;
            }
        }
        while start < length {
            let count = (length - start).min(R::WIDTH);
            step!(start, count, missing);
            start += R::WIDTH;
        }
    }
}

trait Consumer<R> {
    /// Only the first `count` lanes mean anything; they are the elements from `start` on.
    fn take(
        &mut self,
        arguments: [Lanes<R>; MAX_PARAMETERS],
        terms: [Lanes<R>; MAX_TERMS],
        start: usize,
        count: usize,
    );
}

/// Runs `F::fast`, perhaps storing its values. It gives their sum, which shows any NaN.
struct Fast<'a, F> {
    pass: Traversal<'a, F>,
    out: Option<&'a mut [f64]>,
}

struct Totalling<'a, F, R> {
    task: Fast<'a, F>,
    /// They take turns, so that no addition waits for the one before.
    totals: [Lanes<R>; 2],
}

impl<F: Formula, R: Simd> Consumer<R> for Totalling<'_, F, R> {
    #[inline(always)]
    fn take(
        &mut self,
        arguments: [Lanes<R>; MAX_PARAMETERS],
        terms: [Lanes<R>; MAX_TERMS],
        start: usize,
        count: usize,
    ) {
        let value = F::fast(arguments, terms, self.task.pass.flags);
        if let Some(out) = &mut self.task.out {
            // SAFETY: `fill` makes the traversal as long as `out`, and `feed` stays within that.
            value.store(unsafe { out.get_unchecked_mut(start..start + count) });
            if matches!(F::FORMS, Forms::Total) {
                return;
            }
        }
        let value = if count < R::WIDTH { value.first(count, 0.0) } else { value };
        self.totals = [self.totals[1], self.totals[0] + value];
    }
}

impl<F: Formula> Task for Fast<'_, F> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Simd>(self) -> f64 {
        let pass = Traversal::<F> { ..self.pass };
        let mut consumer = Totalling::<F, R> { task: self, totals: [0.0.into(); 2] };
        pass.feed(&mut consumer);
        (consumer.totals[0] + consumer.totals[1]).total()
    }
}

/// Gives the logarithm of the product of a formula's factors, or NaN if one is out of range.
struct LogOfProduct<'a, F>(Traversal<'a, F>);

struct Factors<F, R: Simd> {
    flags: Flags,
    fraction: Lanes<R>,
    exponent: Lanes<R>,
    valid: Mask<R>,
    formula: PhantomData<F>,
}

impl<F, R: Simd> Factors<F, R> {
    #[inline(always)]
    fn normalise(&mut self) {
        let (fraction, exponent) = self.fraction.fraction_and_exponent();
        (self.fraction, self.exponent) = (fraction, self.exponent + exponent);
    }
}

impl<F: Formula, R: Simd> Consumer<R> for Factors<F, R> {
    #[inline(always)]
    fn take(
        &mut self,
        arguments: [Lanes<R>; MAX_PARAMETERS],
        _terms: [Lanes<R>; MAX_TERMS],
        start: usize,
        count: usize,
    ) {
        let factor = F::factor(arguments, self.flags);
        let factor = if count < R::WIDTH { factor.first(count, 1.0) } else { factor };
        let (fraction, exponent) = factor.fraction_and_exponent();
        (self.fraction, self.exponent) = (self.fraction * fraction, self.exponent + exponent);
        self.valid = self.valid & factor.moderate();
        // So many fractions, each within a factor of sqrt(2) of one, stay in range.
        if start % 1024 == 1024 - R::WIDTH {
            self.normalise();
        }
    }
}

impl<F: Formula> Task for LogOfProduct<'_, F> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Simd>(self) -> f64 {
        let one = Lanes::<R>::from(1.0);
        let mut product = Factors::<F, R> {
            flags: self.0.flags,
            fraction: one,
            exponent: 0.0.into(),
            valid: one.moderate(),
            formula: PhantomData,
        };
        self.0.feed(&mut product);
        product.normalise();
        product.exponent.mul_add(LN_2, product.fraction.ln()).only_if(product.valid).total()
    }
}
