//! Exponentials, logarithms and sines on lanes, to about two units in the last place.
//!
//! Each gives NaN outside the range that it handles, for a scalar formula to take over.

use super::instruction_set::Simd;
use super::lanes::{Lanes, Mask};
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LN_2, LOG2_E};

/// Adding this rounds to an integer, which it leaves in the low bits.
const ROUNDER: f64 = 1.5 * TWO_TO_52;
const TWO_TO_52: f64 = (1u64 << 52) as f64;
const SIGN_AND_EXPONENT: f64 = f64::NEG_INFINITY;

/// `ln 2` in two parts; small multiples of the first are exact (Cody and Waite 1980).
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// A Chebyshev fit of `(exp(r) - 1) / r` for `|r| < 0.3466`.
const EXP: [f64; 11] = [
    1.0,
    0.5000000000000006,
    0.1666666666666667,
    0.041666666666573086,
    0.008333333333326136,
    0.0013888888932508548,
    0.00019841269874815834,
    2.4801504321690158e-05,
    2.7557255406285044e-06,
    2.7626367775723217e-07,
    2.5105214474751413e-08,
];

/// A Chebyshev fit of `(2 atanh(s) - 2s) / s^3` in `s^2`, up to 0.0403.
const ATANH: [f64; 7] = [
    0.6666666666666695,
    0.39999999999314984,
    0.28571428842882585,
    0.2222218195907249,
    0.18184653881551602,
    0.1528264135965732,
    0.15128105194085276,
];

/// Chebyshev fits in `r^2` of `(sin(r) - r) / r^3` and `(cos(r) - 1) / r^2`, for `|r| < pi / 4`.
const SIN: [f64; 6] = [
    -0.16666666666666666,
    0.008333333333330948,
    -0.0001984126983675712,
    2.755731610179909e-06,
    -2.5051131688000297e-08,
    1.5918117983848815e-10,
];
const COS: [f64; 7] = [
    -0.5,
    0.04166666666666664,
    -0.001388888888888077,
    2.4801587293690915e-05,
    -2.755731556545916e-07,
    2.0875886598136375e-09,
    -1.136799040692767e-11,
];

/// `pi / 2` in three parts, the first two of 33 bits.
const QUARTER_TURN: [f64; 3] = [1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21];

impl<R: Simd> Lanes<R> {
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

    /// `sin(self + quarter_turns * pi / 2)`.
    #[inline(always)]
    pub fn shifted_sin(self, quarter_turns: f64) -> Self {
        let k = self.mul_add(FRAC_2_PI, 0.5).floor();
        let [high, middle, low] = QUARTER_TURN;
        let r = k.mul_add(-low, k.mul_add(-middle, k.mul_add(-high, self)));
        let square = r * r;
        let sine = (r * square).mul_add(square.polynomial(&SIN), r);
        let cosine = square.mul_add(square.polynomial(&COS), 1.0);
        let turns = (k + quarter_turns) * 0.25;
        let phase = turns - turns.floor();
        let value = (phase.eq(0.25) | phase.eq(0.75)).select(cosine, sine);
        phase.lt(0.5).select(value, -value).only_if(self.abs().lt(1e5))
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

    /// `self = fraction * 2^exponent`, with the fraction within a factor of `sqrt(2)` of one.
    #[inline(always)]
    pub fn fraction_and_exponent(self) -> (Self, Self) {
        let (exponent, power) = self.nearest_power();
        (Self(self.0.sub_bits(power.0.sub_bits(R::splat(1.0)))), exponent)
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
        if R::WIDTH == 1 {
            return (sum.ln() + (addend - (sum - self)) / sum).only_if(sum.moderate());
        }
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
