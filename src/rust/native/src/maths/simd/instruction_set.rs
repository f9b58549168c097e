//! The operations that an instruction set provides.

pub const MAX_WIDTH: usize = 8;

/// A length, rounded up to whole registers of any width.
#[inline(always)]
pub const fn padded(length: usize) -> usize {
    (length + (MAX_WIDTH - 1)) & !(MAX_WIDTH - 1)
}

/// `WIDTH` doubles. Comparisons with NaN are false, and the `_bits` methods see 64-bit integers.
pub trait Simd: Copy {
    const WIDTH: usize;
    type Mask: Copy;
    /// What a long formula runs on. Two registers side by side hide each other's latency.
    type Wide: Simd;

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

/// Defines methods of a [`Simd`], each from one expression.
macro_rules! methods {
    ($($name:ident($($arguments:tt)*) -> $result:ty = $body:expr;)*) => {
        $(#[inline(always)] fn $name($($arguments)*) -> $result { $body })*
    };
}
pub(super) use methods;

/// Work for `dispatch`.
///
/// Only inlined code is compiled for the chosen instruction set. So `run`, and all that it calls
/// with `Lanes`, is `#[inline(always)]` and holds no closure over them.
pub trait Task {
    type Output;
    fn run<R: Simd>(self) -> Self::Output;
}
