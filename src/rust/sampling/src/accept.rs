//! The Metropolis-Hastings accept rule, in log space.

use crate::Random;

/// Decides on a move. One uniform is drawn unless the ratio is above 1 or is zero, which is
/// the order of draws that mcmc and FME have. A NaN ratio rejects.
#[inline]
pub fn accept(log_ratio: f64, random: &mut impl Random) -> bool {
    if log_ratio > 0.0 {
        return true;
    }
    log_ratio != f64::NEG_INFINITY && accept_given(log_ratio, random.uniform())
}

/// The same decision, on a uniform that was already drawn.
#[inline]
pub fn accept_given(log_ratio: f64, uniform: f64) -> bool {
    uniform < log_ratio.exp()
}
