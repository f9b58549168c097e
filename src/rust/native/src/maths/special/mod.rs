//! Special functions, from their published formulas.

mod gamma;
mod incomplete;
mod normal;
mod saddle_point;
mod tail;

pub use gamma::{
    choose, cos_pi, digamma, fast_digamma, fast_ln_gamma, gamma, ln_beta, ln_choose, ln_gamma,
    sin_pi, trigamma,
};
pub use incomplete::{incomplete_beta, incomplete_gamma};
pub use normal::{fast_normal_below, fast_normal_quantile, normal_below, normal_quantile};
pub use saddle_point::{factorial_excess, ln_binomial, ln_factorial, ln_poisson};
pub use tail::{Tail, ln_complement};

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
