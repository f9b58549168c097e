//! Steps that only partial derivatives use, where the plain formula would cancel.

use super::families::QUIET;
use crate::maths::formula::Family;
use crate::maths::function::Function;
use crate::maths::opcode::Opcode::*;
use crate::maths::partials::Symbol;
use crate::maths::special::{LN_SQRT_2PI, gamma_tail_derivative, gamma_tail_derivative_in_shape};

const DERIVATIVE: Family = Family { package: "", ..QUIET };

/// Below this log probability, `exp(log density - log probability)` has lost three digits.
const FAR_TAIL: f64 = -1e3;
/// From here on `digamma(a + b) - digamma(a)` may have lost five digits, and three terms of the
/// asymptotic series (Abramowitz and Stegun 1964, 6.3.18) give all of them.
const LARGE_SHAPE: f64 = 1e4;

pub static TABLE: &[Function] = &[
    // dnorm(z) / exp(ln_tail), where that is either tail at `z`. Far out it is the continued
    // fraction of Abramowitz and Stegun (1964), 26.2.14.
    entry!(DERIVATIVE, NormalHazard "normal_hazard"(z, ln_tail)
        exact {
            if ln_tail < FAR_TAIL {
                (1..=6).rev().fold(z.abs(), |rest, k| z.abs() + f64::from(k) / rest)
            } else {
                (-0.5 * z * z - LN_SQRT_2PI - ln_tail).exp()
            }
        }
        fast { ((z * -0.5).mul_add(z, -LN_SQRT_2PI) - ln_tail).exp().only_if(ln_tail.gt(FAR_TAIL)) }
    ),
    // The derivatives of a log tail of the gamma distribution. `near` is the derivative unless it
    // is far out.
    entry!(DERIVATIVE, GammaTailDerivative "gamma_tail_derivative"(x, shape, ln_tail, near)
        exact { if ln_tail < FAR_TAIL { gamma_tail_derivative(x, shape) } else { near } }
    ),
    entry!(DERIVATIVE, GammaTailDerivativeInShape
        "gamma_tail_derivative_in_shape"(x, shape, ln_tail, near)
        exact { if ln_tail < FAR_TAIL { gamma_tail_derivative_in_shape(x, shape) } else { near } }
    ),
    // digamma(a + b) - digamma(a), which is `near` unless `a` is large.
    entry!(DERIVATIVE, DigammaDifference "digamma_difference"(a, b, near)
        exact {
            if a.min(a + b) < LARGE_SHAPE {
                return near;
            }
            let gap = b / (a + b) / a;
            (b / a).ln_1p() + gap * (0.5 + (1.0 / a + 1.0 / (a + b)) / 12.0)
        }
        fast { near.only_if(a.lt(LARGE_SHAPE)) }
    ),
];

/// `digamma(a + b) - digamma(a)`, given the first of those.
pub fn digamma_difference<'a>(a: Symbol<'a>, b: Symbol<'a>, of_sum: Symbol<'a>) -> Symbol<'a> {
    a.call(DigammaDifference, &[b, of_sum - a.digamma()])
}

/// The partials of `lbeta(a, b)`.
pub fn ln_beta_derivatives<'a>(a: Symbol<'a>, b: Symbol<'a>) -> [Symbol<'a>; 2] {
    let of_sum = (a + b).digamma();
    [-digamma_difference(a, b, of_sum), -digamma_difference(b, a, of_sum)]
}
