//! Exponentials and logarithms on lanes, to about two units in the last place.
//!
//! Each gives NaN outside the range that it handles, for a scalar formula to take over.

use super::{Lanes, Mask, Register};
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Adding this rounds to an integer, which it leaves in the low bits.
const ROUNDER: f64 = 1.5 * TWO_TO_52;
const TWO_TO_52: f64 = (1u64 << 52) as f64;
const SIGN_AND_EXPONENT: f64 = f64::NEG_INFINITY;

/// `ln 2` in two parts; small multiples of the first are exact (Cody and Waite 1980).
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// `(exp(r) - 1) / r`.
const EXP: [f64; 13] = {
    let mut series = [1.0; 13];
    let mut k = 1;
    while k < 13 {
        series[k] = series[k - 1] / (k + 1) as f64;
        k += 1;
    }
    series
};

/// `(2 atanh(s) - 2s) / s^3` in `s^2`.
const ATANH: [f64; 10] = {
    let mut series = [1.0; 10];
    let mut k = 0;
    while k < 10 {
        series[k] = 2.0 / (2 * k + 3) as f64;
        k += 1;
    }
    series
};

impl<R: Register> Lanes<R> {
    /// A polynomial, lowest power first. Even and odd powers run side by side, to halve the wait.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        let square = self * self;
        let mut halves = [Self::from(0.0); 2];
        halves[(N - 1) % 2] = coefficients[N - 1].into();
        halves[N % 2] = coefficients[N - 2].into();
        let mut k = N - 2;
        while k > 0 {
            k -= 1;
            halves[k % 2] = halves[k % 2].mul_add(square, coefficients[k]);
        }
        halves[1].mul_add(self, halves[0])
    }

    /// `2^k` and `exp(r) - 1`, where `self = k ln 2 + r`.
    #[inline(always)]
    fn exp_parts(self) -> (Self, Self) {
        let rounded = self.mul_add(LOG2_E, ROUNDER + 1023.0);
        let k = rounded - (ROUNDER + 1023.0);
        let r = k.mul_add(-LN_2_LOW, k.mul_add(-LN_2_HIGH, self));
        (Self(rounded.0.raise_bits()), r * r.polynomial(&EXP))
    }

    /// NaN where the result is subnormal or near overflow.
    #[inline(always)]
    pub fn exp(self) -> Self {
        if R::WIDTH == 1 {
            return self.map(f64::exp);
        }
        let (power, rest) = self.exp_parts();
        let value = power.mul_add(rest, power);
        let ordinary = self.abs().lt(708.0);
        if ordinary.all() {
            return value;
        }
        ordinary.select(value, self.lt(-746.0).select(0.0, f64::NAN))
    }

    #[inline(always)]
    pub fn exp_m1(self) -> Self {
        let x = self.lt(-40.0).select(-40.0, self);
        let (power, rest) = x.exp_parts();
        power.mul_add(rest, power - 1.0).only_if(x.lt(708.0))
    }

    /// Whether a value is positive and far from underflow and overflow.
    #[inline(always)]
    pub fn moderate(self) -> Mask<R> {
        self.gt(1e-300) & self.lt(1e300)
    }

    /// The sign and exponent fields, read as one signed integer.
    #[inline(always)]
    fn exponent_field(self) -> Self {
        let offset = R::splat(TWO_TO_52 + 2048.0);
        Self(self.0.lower_bits().xor_bits(offset).sub(offset))
    }

    /// `k ln 2 + ln(a / b)`, given `a - b` and `a + b` for `a / b` between 2/3 and 3/2.
    #[inline(always)]
    fn ln_reduced(k: Self, difference: Self, sum: Self) -> Self {
        let s = difference / sum;
        let square = s * s;
        k.mul_add(LN_2, (s * square).mul_add(square.polynomial(&ATANH), s + s))
    }

    /// The integer `k` nearest to `log2(self)`, and `2^k`.
    #[inline(always)]
    fn nearest_power(self) -> (Self, Self) {
        let shifted = self.0.sub_bits(R::splat(FRAC_1_SQRT_2));
        let field = shifted.and_bits(R::splat(SIGN_AND_EXPONENT));
        (Self(field).exponent_field(), Self(field.add_bits(R::splat(1.0))))
    }

    /// On a single lane this is the system's `log`, and so is not NaN at 0 and infinity.
    #[inline(always)]
    pub fn ln(self) -> Self {
        if R::WIDTH == 1 {
            return self.map(f64::ln);
        }
        let (k, power) = self.nearest_power();
        Self::ln_reduced(k, self - power, self + power).only_if(self.moderate())
    }

    /// `ln(self + addend)` without rounding the sum, for `self` of 0 or 1.
    #[inline(always)]
    pub fn ln_of_sum(self, addend: Self) -> Self {
        let sum = self + addend;
        let (k, power) = sum.nearest_power();
        Self::ln_reduced(k, addend + (self - power), sum + power).only_if(sum.moderate())
    }

    #[inline(always)]
    pub fn ln_1p(self) -> Self {
        Self::from(1.0).ln_of_sum(self)
    }

    /// `ln(self / other)` without rounding the ratio.
    #[inline(always)]
    pub fn ln_ratio(self, other: Self) -> Self {
        // The bits of a double are its logarithm to base 2, within 0.09.
        let half = R::splat(f64::from_bits(1 << 51));
        let distance = self.0.sub_bits(other.0).add_bits(half);
        let field = distance.and_bits(R::splat(SIGN_AND_EXPONENT));
        let near = Self(other.0.add_bits(field));
        Self::ln_reduced(Self(field).exponent_field(), self - near, self + near)
            .only_if(self.moderate() & other.moderate())
    }
}
