//! The loops that take a formula over its arguments, a register at a time.

use super::formula::{Forms, Formula, MAX_PARAMETERS, MAX_TERMS, exact, position, single_term};
use super::function::{Arg, Flags, Options};
use super::simd::{Lanes, MAX_WIDTH, Simd, Task, dispatch, padded};
use std::f64::consts::LN_2;
use std::marker::PhantomData;

/// Below this, a product saves less than its one logarithm costs.
const MIN_FACTORS: usize = 24;

/// As [`Implementation::vector`](super::Implementation::vector).
#[inline(always)]
pub fn fill<F: Formula>(pass: Traversal<F>, out: &mut [f64]) -> bool {
    if const { matches!(F::FORMS, Forms::Exact) } {
        out.fill(f64::NAN);
    } else {
        let total = dispatch(Fast { pass: &pass, out: Some(out) });
        if matches!(F::FORMS, Forms::Total) || !total.is_nan() {
            return false;
        }
    }
    repair::<F>(pass.args, pass.flags, &mut out[..pass.length])
}

#[inline(always)]
pub fn sum<F: Formula>(pass: Traversal<F>) -> f64 {
    let Traversal { args, flags, length, .. } = pass;
    let logarithm = flags.log || F::FAMILY.options == Options::None;
    if const { F::HAS_FACTOR } && logarithm && length >= MIN_FACTORS && pass.takes_logarithms() {
        let sum = dispatch(LogOfProduct(&pass));
        // Each factor brings an absolute error, which would show in a sum of tiny logarithms.
        if sum.abs() > 1e-3 * length as f64 {
            return sum;
        }
    }
    if const { matches!(F::FORMS, Forms::Exact) } {
        (0..length).fold(0.0, |sum, i| sum + exact_at::<F>(args, flags, i))
    } else {
        dispatch(Fast { pass: &pass, out: None })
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
struct Room {
    lanes: [f64; MAX_WIDTH],
}

type Rooms = [Room; MAX_PARAMETERS + MAX_TERMS];

const NO_ROOMS: Rooms = [Room { lanes: [0.0; MAX_WIDTH] }; MAX_PARAMETERS + MAX_TERMS];

/// Reads a vector or a repeated scalar without a branch: a scalar's index is masked to zero.
#[derive(Clone, Copy)]
struct Source<'a> {
    values: &'a [f64],
    index_mask: usize,
}

impl<'a> Source<'a> {
    const UNUSED: Self = Self { values: &[0.0; MAX_WIDTH], index_mask: 0 };

    /// Panics if a vector is shorter than `length`.
    #[inline(always)]
    fn new<R: Simd>(arg: Arg<'a>, length: usize, room: &'a mut Room) -> Self {
        match arg {
            Arg::Vector(values) => Self { values: &values[..length], index_mask: usize::MAX },
            Arg::Scalar(value) => {
                Lanes::<R>::from(value).store(&mut room.lanes);
                Self { values: &room.lanes, index_mask: 0 }
            }
        }
    }

    /// # Safety
    /// A whole register from `start` on is within the length given to `new`.
    #[inline(always)]
    unsafe fn load<R: Simd>(self, start: usize) -> Lanes<R> {
        // SAFETY: a vector has that length, and a repeated scalar a whole register at offset 0.
        Lanes(unsafe { R::load(self.values.as_ptr().add(start & self.index_mask), R::WIDTH) })
    }
}

/// One run of a formula over its arguments.
pub struct Traversal<'a, F> {
    args: &'a [Arg<'a>],
    /// A bit for each term that is among the arguments.
    hoisted: usize,
    flags: Flags,
    length: usize,
    formula: PhantomData<F>,
}

impl<'a, F: Formula> Traversal<'a, F> {
    #[inline(always)]
    pub fn new(args: &'a [Arg<'a>], hoisted: usize, flags: Flags, length: usize) -> Self {
        Self { args, hoisted, flags, length, formula: PhantomData }
    }

    /// The arguments of a term, if they are all scalars.
    #[inline(always)]
    fn scalars_of(&self, term: usize) -> Option<[f64; MAX_PARAMETERS]> {
        let mut scalars = [0.0; MAX_PARAMETERS];
        each!(K in 0..F::ARITY => if F::TERMS[term] >> K & 1 == 1 {
            let Arg::Scalar(value) = self.args[K] else { return None };
            scalars[K] = value;
        });
        Some(scalars)
    }

    /// A term's values, unless they must be worked out for each element.
    #[inline(always)]
    fn term(&self, index: usize) -> Option<Arg<'a>> {
        match position::<F>(self.hoisted, index) {
            Some(at) => Some(self.args[at]),
            None => Some(Arg::Scalar(single_term::<F>(index, self.scalars_of(index)?))),
        }
    }

    /// Whether each element would take a logarithm. A formula with terms has it among them.
    #[inline(always)]
    fn takes_logarithms(&self) -> bool {
        F::TERMS.is_empty() || self.hoisted == 0 && self.scalars_of(0).is_none()
    }

    #[inline(always)]
    fn registers<'b, R: Simd>(&'b self, rooms: &'b mut Rooms) -> Feed<'b, F, R> {
        const { assert!(MAX_WIDTH % R::WIDTH == 0, "whole registers must fit the padding") };
        let (length, mut rooms) = (padded(self.length), rooms.iter_mut());
        let mut arguments = [Source::UNUSED; MAX_PARAMETERS];
        let mut terms = [None; MAX_TERMS];
        each!(K in 0..F::TERMS.len() => if let Some(arg) = self.term(K) {
            terms[K] = Some(Source::new::<R>(arg, length, rooms.next().unwrap()));
        });
        each!(K in 0..F::ARITY => {
            arguments[K] = Source::new::<R>(self.args[K], length, rooms.next().unwrap());
        });
        Feed { arguments, terms, start: 0, length: self.length, of: PhantomData }
    }
}

/// Gives each register of a formula's arguments and terms.
struct Feed<'a, F, R> {
    arguments: [Source<'a>; MAX_PARAMETERS],
    terms: [Option<Source<'a>>; MAX_TERMS],
    start: usize,
    length: usize,
    of: PhantomData<(F, R)>,
}

struct Inputs<R> {
    arguments: [Lanes<R>; MAX_PARAMETERS],
    terms: [Lanes<R>; MAX_TERMS],
    start: usize,
    /// The elements from `start` on. Lanes beyond them hold padding.
    left: usize,
}

impl<R: Simd> Inputs<R> {
    /// `value`, with `neutral` in the lanes of the padding.
    #[inline(always)]
    fn trimmed(&self, value: Lanes<R>, neutral: f64) -> Lanes<R> {
        if self.left < R::WIDTH { value.first(self.left, neutral) } else { value }
    }
}

impl<F: Formula, R: Simd> Iterator for Feed<'_, F, R> {
    type Item = Inputs<R>;

    #[inline(always)]
    fn next(&mut self) -> Option<Inputs<R>> {
        let start = self.start;
        if start >= self.length {
            return None;
        }
        self.start += R::WIDTH;
        let mut arguments = [Lanes::from(0.0); MAX_PARAMETERS];
        let mut terms = [Lanes::from(0.0); MAX_TERMS];
        // SAFETY: `start` is a multiple of the width below the length, and the sources are padded.
        each!(K in 0..F::ARITY => arguments[K] = unsafe { self.arguments[K].load(start) });
        each!(K in 0..F::TERMS.len() => terms[K] = match self.terms[K] {
            // SAFETY: as for the arguments.
            Some(source) => unsafe { source.load(start) },
            None => F::term(K, arguments),
        });
        Some(Inputs { arguments, terms, start, left: self.length - start })
    }
}

/// Runs `F::fast`, perhaps storing its values. It gives their sum, which shows any NaN.
struct Fast<'a, F> {
    pass: &'a Traversal<'a, F>,
    out: Option<&'a mut [f64]>,
}

impl<F: Formula> Task for Fast<'_, F> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Simd>(self) -> f64 {
        let (flags, length) = (self.pass.flags, padded(self.pass.length));
        let (mut out, mut rooms) = (self.out.map(|out| &mut out[..length]), NO_ROOMS);
        let mut total = Lanes::<R::Wide>::from(0.0);
        for inputs in self.pass.registers::<R::Wide>(&mut rooms) {
            let value = F::fast(inputs.arguments, inputs.terms, flags);
            if let Some(out) = &mut out {
                let lanes = inputs.start..inputs.start + R::Wide::WIDTH;
                // SAFETY: `out` has the padded length, which every register is within.
                value.store(unsafe { out.get_unchecked_mut(lanes) });
                if matches!(F::FORMS, Forms::Total) {
                    continue;
                }
            }
            total = total + inputs.trimmed(value, 0.0);
        }
        total.total()
    }
}

/// Gives the sum of a formula as its addends and the logarithm of the product of its factors, or
/// NaN if a factor is out of range.
struct LogOfProduct<'a, F>(&'a Traversal<'a, F>);

/// `LEAST_FACTOR` to this power does not underflow. An overflow shows in the product.
const FACTORS_AT_ONCE: usize = 4;
const LEAST_FACTOR: f64 = 1e-70;

impl<F: Formula> Task for LogOfProduct<'_, F> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Simd>(self) -> f64 {
        let [mut product, mut exponent, mut addends] = [Lanes::<R::Wide>::from(0.0); 3];
        product = product + 1.0;
        let (mut valid, mut rooms, stride) =
            (product.moderate(), NO_ROOMS, FACTORS_AT_ONCE * R::Wide::WIDTH);
        let Self(pass) = self;
        for inputs in pass.registers::<R::Wide>(&mut rooms) {
            if inputs.start % stride == 0 {
                let (fraction, power) = product.fraction_and_exponent();
                (product, exponent, valid) =
                    (fraction, exponent + power, valid & product.lt(1e300));
            }
            let (factor, addend) = F::factor(inputs.arguments, inputs.terms, pass.flags);
            let factor = inputs.trimmed(factor, 1.0);
            (product, valid) = (product * factor, valid & factor.gt(LEAST_FACTOR));
            if let Some(addend) = addend {
                addends = addends + inputs.trimmed(addend, 0.0);
            }
        }
        (exponent.mul_add(LN_2, product.ln()) + addends).only_if(valid & product.lt(1e300)).total()
    }
}
