//! Arithmetic on a register, written as on numbers.

use super::instruction_set::{MAX_WIDTH, Simd};
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Sub};

/// Several doubles, worked on at once.
#[derive(Clone, Copy)]
pub struct Lanes<R>(pub R);

/// One truth value for each lane.
#[derive(Clone, Copy)]
pub struct Mask<R: Simd>(R::Mask);

/// One double, so that a formula on lanes also serves scalars.
pub type Single = Lanes<f64>;

impl Single {
    #[inline(always)]
    pub fn get(self) -> f64 {
        self.0
    }
}

impl<R: Simd> From<f64> for Lanes<R> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(R::splat(value))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<R: Simd, T: Into<Self>> $operator<T> for Lanes<R> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Self(self.0.$method(other.into().0))
            }
        }

        impl<R: Simd> $operator<Lanes<R>> for f64 {
            type Output = Lanes<R>;
            #[inline(always)]
            fn $method(self, other: Lanes<R>) -> Lanes<R> {
                Lanes(R::splat(self).$method(other.0))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<R: Simd> Neg for Lanes<R> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0.xor_bits(R::splat(-0.0)))
    }
}

macro_rules! comparisons {
    ($($name:ident $method:ident),*) => {$(
        #[inline(always)]
        pub fn $name(self, other: impl Into<Self>) -> Mask<R> {
            Mask(self.0.$method(other.into().0))
        }
    )*};
}

impl<R: Simd> Lanes<R> {
    comparisons!(lt less, le at_most, eq equal, either_nan either_nan);

    /// The first values of a slice, padded with zeros if it is short.
    #[inline(always)]
    pub fn load(from: &[f64]) -> Self {
        // SAFETY: the count is within the slice.
        Self(unsafe { R::load(from.as_ptr(), from.len().min(R::WIDTH)) })
    }

    /// Writes as many lanes as fit.
    #[inline(always)]
    pub fn store(self, to: &mut [f64]) {
        // SAFETY: the count is within the slice.
        unsafe { self.0.store(to.as_mut_ptr(), to.len().min(R::WIDTH)) }
    }

    /// The first `count` lanes, and `padding` in the others.
    #[inline(always)]
    pub fn first(self, count: usize, padding: f64) -> Self {
        let positions = Self::load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        positions.lt(count as f64).select(self, padding)
    }

    #[inline(always)]
    pub fn to_array(self) -> [f64; MAX_WIDTH] {
        let mut values = [0.0; MAX_WIDTH];
        self.store(&mut values);
        values
    }

    /// Applies a scalar function lane by lane.
    #[inline(always)]
    pub fn map(self, f: impl Fn(f64) -> f64) -> Self {
        self.map_with(self, |x, _| f(x))
    }

    #[inline(always)]
    pub fn map_with(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        if R::WIDTH == 1 {
            return f(self.total(), other.total()).into();
        }
        let (mut values, others) = (self.to_array(), other.to_array());
        for lane in 0..R::WIDTH {
            values[lane] = f(values[lane], others[lane]);
        }
        Self::load(&values)
    }

    #[inline(always)]
    pub fn gt(self, other: impl Into<Self>) -> Mask<R> {
        other.into().lt(self)
    }

    #[inline(always)]
    pub fn ge(self, other: impl Into<Self>) -> Mask<R> {
        other.into().le(self)
    }

    #[inline(always)]
    pub fn nan(self) -> Mask<R> {
        self.either_nan(self)
    }

    #[inline(always)]
    pub fn finite(self) -> Mask<R> {
        self.abs().lt(f64::INFINITY)
    }

    /// NaN in the lanes where a condition fails.
    #[inline(always)]
    pub fn only_if(self, condition: Mask<R>) -> Self {
        condition.select(self, f64::NAN)
    }

    /// `self * factor + term`, with one rounding or two.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        Self(self.0.mul_add(factor.into().0, term.into().0))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0.and_bits(R::splat(f64::from_bits(u64::MAX >> 1))))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    pub fn floor(self) -> Self {
        Self(self.0.floor())
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn total(self) -> f64 {
        self.0.total()
    }
}

impl<R: Simd> Mask<R> {
    #[inline(always)]
    pub fn select(self, yes: impl Into<Lanes<R>>, no: impl Into<Lanes<R>>) -> Lanes<R> {
        Lanes(R::select(self.0, yes.into().0, no.into().0))
    }

    /// One or zero.
    #[inline(always)]
    pub fn number(self) -> Lanes<R> {
        self.select(1.0, 0.0)
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        R::mask_bits(self.0) != 0
    }

    #[inline(always)]
    pub fn all(self) -> bool {
        R::mask_bits(self.0) == (1 << R::WIDTH) - 1
    }
}

impl<R: Simd> BitAnd for Mask<R> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(R::both(self.0, other.0))
    }
}

impl<R: Simd> BitOr for Mask<R> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(R::either(self.0, other.0))
    }
}
