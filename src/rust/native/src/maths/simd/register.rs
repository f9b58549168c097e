//! The operations that an instruction set provides, and their portable form on arrays.

use std::array::from_fn;

pub const MAX_WIDTH: usize = 8;

/// `WIDTH` doubles. Comparisons with NaN are false, and the `_bits` methods see 64-bit integers.
pub trait Register: Copy {
    const WIDTH: usize;
    type Mask: Copy;

    fn splat(value: f64) -> Self;
    /// Reads `count <= WIDTH` lanes. The others are zero.
    ///
    /// # Safety
    /// `from` points to `count` values.
    unsafe fn load(from: *const f64, count: usize) -> Self;
    /// Writes the first `count <= WIDTH` lanes.
    ///
    /// # Safety
    /// `to` points to room for `count` values.
    unsafe fn store(self, to: *mut f64, count: usize);

    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    /// `self * factor + term`, with one rounding where that is fast.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn sqrt(self) -> Self;
    fn floor(self) -> Self;
    fn total(self) -> f64;

    fn add_bits(self, other: Self) -> Self;
    fn sub_bits(self, other: Self) -> Self;
    fn and_bits(self, other: Self) -> Self;
    fn xor_bits(self, other: Self) -> Self;
    /// Shifts left by the 52 bits of a mantissa.
    fn raise_bits(self) -> Self;
    /// Shifts right by the 52 bits of a mantissa.
    fn lower_bits(self) -> Self;

    fn less(self, other: Self) -> Self::Mask;
    fn at_most(self, other: Self) -> Self::Mask;
    fn equal(self, other: Self) -> Self::Mask;
    fn either_nan(self, other: Self) -> Self::Mask;
    fn both(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn either(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// One bit for each lane, the first lowest.
    fn mask_bits(mask: Self::Mask) -> u32;
}

/// Defines methods of a [`Register`], each from one expression.
macro_rules! methods {
    ($($name:ident($($arguments:tt)*) -> $result:ty = $body:expr;)*) => {
        $(#[inline(always)] fn $name($($arguments)*) -> $result { $body })*
    };
}
#[cfg(target_arch = "x86_64")]
pub(super) use methods;

#[inline(always)]
fn on_bits<const W: usize>(a: [f64; W], b: [f64; W], f: impl Fn(u64, u64) -> u64) -> [f64; W] {
    from_fn(|i| f64::from_bits(f(a[i].to_bits(), b[i].to_bits())))
}

impl<const W: usize> Register for [f64; W] {
    const WIDTH: usize = W;
    type Mask = [bool; W];

    #[inline(always)]
    unsafe fn load(from: *const f64, count: usize) -> Self {
        // SAFETY: only the first `count` values are read.
        from_fn(|i| if i < count { unsafe { *from.add(i) } } else { 0.0 })
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f64, count: usize) {
        for (i, value) in self.into_iter().enumerate() {
            if i < count {
                // SAFETY: only the first `count` values are written.
                unsafe { *to.add(i) = value };
            }
        }
    }

    methods! {
        splat(value: f64) -> Self = [value; W];
        add(self, b: Self) -> Self = from_fn(|i| self[i] + b[i]);
        sub(self, b: Self) -> Self = from_fn(|i| self[i] - b[i]);
        mul(self, b: Self) -> Self = from_fn(|i| self[i] * b[i]);
        div(self, b: Self) -> Self = from_fn(|i| self[i] / b[i]);
        mul_add(self, b: Self, c: Self) -> Self = from_fn(|i| {
            let fused = cfg!(target_arch = "aarch64");
            if fused { self[i].mul_add(b[i], c[i]) } else { self[i] * b[i] + c[i] }
        });
        sqrt(self) -> Self = from_fn(|i| self[i].sqrt());
        floor(self) -> Self = from_fn(|i| self[i].floor());
        total(self) -> f64 = self.iter().sum();
        add_bits(self, b: Self) -> Self = on_bits(self, b, u64::wrapping_add);
        sub_bits(self, b: Self) -> Self = on_bits(self, b, u64::wrapping_sub);
        and_bits(self, b: Self) -> Self = on_bits(self, b, |a, b| a & b);
        xor_bits(self, b: Self) -> Self = on_bits(self, b, |a, b| a ^ b);
        raise_bits(self) -> Self = on_bits(self, self, |a, _| a << 52);
        lower_bits(self) -> Self = on_bits(self, self, |a, _| a >> 52);
        less(self, b: Self) -> [bool; W] = from_fn(|i| self[i] < b[i]);
        at_most(self, b: Self) -> [bool; W] = from_fn(|i| self[i] <= b[i]);
        equal(self, b: Self) -> [bool; W] = from_fn(|i| self[i] == b[i]);
        either_nan(self, b: Self) -> [bool; W] = from_fn(|i| self[i].is_nan() | b[i].is_nan());
        both(a: [bool; W], b: [bool; W]) -> [bool; W] = from_fn(|i| a[i] & b[i]);
        either(a: [bool; W], b: [bool; W]) -> [bool; W] = from_fn(|i| a[i] | b[i]);
        select(mask: [bool; W], yes: Self, no: Self) -> Self =
            from_fn(|i| if mask[i] { yes[i] } else { no[i] });
        mask_bits(mask: [bool; W]) -> u32 = (0..W).map(|i| u32::from(mask[i]) << i).sum();
    }
}
