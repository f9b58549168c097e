//! Quantiles that have no formula, as roots of their distribution functions.

use crate::maths::formula::DEFER;

/// The `u` at which `ln_tail(u)` is `wanted`, for a logarithm of a tail probability that is
/// monotone on the whole line. `at(u)` gives that logarithm and its derivative.
///
/// It is Newton's method from `start`, with steps that are limited until the root is bracketed and
/// kept inside the bracket after.
pub fn invert_tail(wanted: f64, start: f64, at: impl Fn(f64) -> (f64, f64)) -> f64 {
    const MOST_STEPS: usize = 100;
    /// The error after a Newton step is about the square of the step.
    const LAST_STEP: f64 = 1e-9;
    let (mut u, mut below, mut above) = (start, f64::NEG_INFINITY, f64::INFINITY);
    let mut longest = 1.0;
    for _ in 0..MOST_STEPS {
        let (ln_tail, derivative) = at(u);
        let step = (wanted - ln_tail) / derivative;
        if step.is_nan() {
            break;
        }
        if step.abs() * derivative.abs().max(1.0) < LAST_STEP {
            return u + step;
        }
        *(if step > 0.0 { &mut below } else { &mut above }) = u;
        u += step.clamp(-longest, longest);
        longest *= 2.0;
        if u <= below || u >= above {
            u = 0.5 * (below + above);
        }
    }
    DEFER
}

/// The least whole number from 0 at which the increasing `excess` is not negative. R allows for
/// rounding in ways of its own, so an excess within `margin` of 0 defers.
pub fn least_count(start: f64, margin: f64, excess: impl Fn(f64) -> f64) -> f64 {
    const LARGEST: f64 = 1e9;
    let (mut below, mut above) = (-1.0, f64::INFINITY);
    let (mut count, mut stride) = (start.floor().max(0.0), 1.0);
    while above - below > 1.0 {
        let found = if count <= LARGEST { excess(count) } else { DEFER };
        if found.is_nan() || found.abs() < margin {
            return DEFER;
        }
        *(if found > 0.0 { &mut above } else { &mut below }) = count;
        count += if found > 0.0 { -stride } else { stride };
        stride *= 2.0;
        if count <= below || count >= above {
            count = (0.5 * (below + above)).floor();
        }
    }
    above
}
