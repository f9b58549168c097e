//! Registers for any processor: one double, and a pair of any registers.

use super::instruction_set::{Simd, methods};

impl Simd for f64 {
    const WIDTH: usize = 1;
    type Mask = bool;
    type Wide = Self;

    #[inline(always)]
    unsafe fn load(from: *const f64, count: usize) -> Self {
        // SAFETY: the caller vouches for `count` values, and no more are read.
        if count > 0 { unsafe { *from } } else { 0.0 }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f64, count: usize) {
        // SAFETY: the caller vouches for room for `count` values, and no more are written.
        if count > 0 {
            unsafe { *to = self }
        }
    }

    methods! {
        splat(value: f64) -> Self = value;
        add(self, b: Self) -> Self = self + b;
        sub(self, b: Self) -> Self = self - b;
        mul(self, b: Self) -> Self = self * b;
        div(self, b: Self) -> Self = self / b;
        mul_add(self, b: Self, c: Self) -> Self =
            if cfg!(target_arch = "aarch64") { f64::mul_add(self, b, c) } else { self * b + c };
        sqrt(self) -> Self = f64::sqrt(self);
        floor(self) -> Self = f64::floor(self);
        total(self) -> f64 = self;
        add_bits(self, b: Self) -> Self = f64::from_bits(self.to_bits().wrapping_add(b.to_bits()));
        sub_bits(self, b: Self) -> Self = f64::from_bits(self.to_bits().wrapping_sub(b.to_bits()));
        and_bits(self, b: Self) -> Self = f64::from_bits(self.to_bits() & b.to_bits());
        xor_bits(self, b: Self) -> Self = f64::from_bits(self.to_bits() ^ b.to_bits());
        raise_bits(self) -> Self = f64::from_bits(self.to_bits() << 52);
        lower_bits(self) -> Self = f64::from_bits(self.to_bits() >> 52);
        less(self, b: Self) -> bool = self < b;
        at_most(self, b: Self) -> bool = self <= b;
        equal(self, b: Self) -> bool = self == b;
        either_nan(self, b: Self) -> bool = self.is_nan() | b.is_nan();
        both(a: bool, b: bool) -> bool = a & b;
        either(a: bool, b: bool) -> bool = a | b;
        select(mask: bool, yes: Self, no: Self) -> Self = if mask { yes } else { no };
        mask_bits(mask: bool) -> u32 = mask.into();
    }
}

trait Pair<T> {
    fn low(self) -> T;
    fn high(self) -> T;
}

impl<T> Pair<T> for (T, T) {
    methods! {
        low(self) -> T = { let (low, _) = self; low };
        high(self) -> T = { let (_, high) = self; high };
    }
}

/// A method of a pair, from the same method of each half.
macro_rules! halves {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $kind),*) -> $result {
            let low = Simd::$name(self.low(), $($argument.low()),*);
            (low, Simd::$name(self.high(), $($argument.high()),*))
        }
    )*};
}

impl<R: Simd> Simd for (R, R) {
    const WIDTH: usize = 2 * R::WIDTH;
    type Mask = (R::Mask, R::Mask);
    type Wide = Self;

    #[inline(always)]
    unsafe fn load(from: *const f64, count: usize) -> Self {
        let first = count.min(R::WIDTH);
        // SAFETY: the caller vouches for `count` values, and no more are read.
        unsafe { (R::load(from, first), R::load(from.wrapping_add(R::WIDTH), count - first)) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f64, count: usize) {
        let first = count.min(R::WIDTH);
        // SAFETY: the caller vouches for room for `count` values, and no more are written.
        unsafe {
            self.low().store(to, first);
            self.high().store(to.wrapping_add(R::WIDTH), count - first);
        }
    }

    halves! {
        add(b: Self) -> Self;
        sub(b: Self) -> Self;
        mul(b: Self) -> Self;
        div(b: Self) -> Self;
        add_bits(b: Self) -> Self;
        sub_bits(b: Self) -> Self;
        and_bits(b: Self) -> Self;
        xor_bits(b: Self) -> Self;
        mul_add(b: Self, c: Self) -> Self;
        sqrt() -> Self;
        floor() -> Self;
        raise_bits() -> Self;
        lower_bits() -> Self;
        less(b: Self) -> Self::Mask;
        at_most(b: Self) -> Self::Mask;
        equal(b: Self) -> Self::Mask;
        either_nan(b: Self) -> Self::Mask;
    }

    methods! {
        splat(value: f64) -> Self = (R::splat(value), R::splat(value));
        total(self) -> f64 = self.low().add(self.high()).total();
        both(a: Self::Mask, b: Self::Mask) -> Self::Mask =
            (R::both(a.low(), b.low()), R::both(a.high(), b.high()));
        either(a: Self::Mask, b: Self::Mask) -> Self::Mask =
            (R::either(a.low(), b.low()), R::either(a.high(), b.high()));
        select(mask: Self::Mask, yes: Self, no: Self) -> Self = (
            R::select(mask.low(), yes.low(), no.low()),
            R::select(mask.high(), yes.high(), no.high()),
        );
        mask_bits(mask: Self::Mask) -> u32 =
            R::mask_bits(mask.low()) | R::mask_bits(mask.high()) << R::WIDTH;
    }
}
