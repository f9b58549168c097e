//! A constant, and the tests for whole numbers, that the special functions share.

/// `ln(sqrt(2 pi))`.
pub const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;

/// Whether a number is one of 0, 1, 2 and so on, below 2^52. It avoids `floor`, which is a
/// library call on a baseline x86.
#[inline(always)]
pub fn is_count(x: f64) -> bool {
    (0.0..4.5e15).contains(&x) && x as i64 as f64 == x
}

/// The integer that R takes a number for; NaN where some version of R would not.
pub fn whole(x: f64) -> f64 {
    if is_count(x) || x.is_infinite() {
        return x;
    }
    let nearest = x.round_ties_even();
    if (x - nearest).abs() <= 1e-9 * x.abs().max(1.0) && x.abs() < 1e8 || x == nearest {
        nearest
    } else {
        f64::NAN
    }
}
