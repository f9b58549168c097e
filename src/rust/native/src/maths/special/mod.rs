//! Special functions, from their published formulas.

mod bessel;
mod choose;
mod gamma;
mod incomplete;
mod normal;
mod numbers;
mod quantile;
mod saddle_point;
mod tail;

pub use bessel::{bessel_i, bessel_j, bessel_k, bessel_y};
pub use choose::{choose, ln_choose};
pub use gamma::{
    cos_pi, digamma, fast_digamma, fast_ln_gamma, gamma, ln_beta, ln_gamma, sin_pi, trigamma,
};
pub use incomplete::{
    gamma_tail_derivative, gamma_tail_derivative_in_shape, incomplete_beta, incomplete_gamma,
};
pub use normal::{fast_normal_below, fast_normal_quantile, normal_below, normal_quantile};
pub use numbers::{LN_SQRT_2PI, is_count, whole};
pub use quantile::{invert_tail, least_count};
pub use saddle_point::{factorial_excess, ln_binomial, ln_factorial, ln_poisson};
pub use tail::{Tail, ln_complement};
