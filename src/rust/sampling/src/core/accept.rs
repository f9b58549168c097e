//! The Metropolis-Hastings accept rule, in log space.

use crate::core::{Point, Random, Transition};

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
    // Two bounds on the exponential settle most cases, with a margin for their rounding.
    const MARGIN: f64 = 1e-12;
    let is_below = uniform + MARGIN < 1.0 + log_ratio;
    let is_above = uniform * (1.0 - log_ratio * (1.0 - 0.5 * log_ratio)) > 1.0 + MARGIN;
    if is_below | is_above { is_below } else { uniform < log_ratio.exp() }
}

/// Decides on `proposal`, whose log density is known, and moves there if it is accepted.
#[inline]
pub fn decide(
    point: &mut Point,
    (proposal, log_density): (&[f64], f64),
    log_hastings: f64,
    random: &mut impl Random,
) -> Transition {
    let log_ratio = log_density - point.log_density + log_hastings;
    let accepted = accept(log_ratio, random);
    if accepted {
        point.move_to(proposal, log_density);
    }
    Transition { accepted, log_ratio }
}

#[cfg(test)]
mod tests {
    use super::accept_given;

    #[test]
    fn the_bounds_change_no_decision() {
        let sizes = (-200..40).map(|power| 1.2f64.powi(power));
        for log_ratio in
            sizes.flat_map(|x| [x, -x]).chain([0.0, f64::NEG_INFINITY, f64::INFINITY, f64::NAN])
        {
            let ratio = log_ratio.exp();
            let near = [1.0 - 2e-16, 1.0, 1.0 + 3e-16, 0.99, 1.01].map(|by| by * ratio);
            for uniform in
                near.into_iter().chain([1e-10, 0.3, 1.0 - 1e-10]).filter(|&u| 0.0 < u && u < 1.0)
            {
                assert_eq!(
                    accept_given(log_ratio, uniform),
                    uniform < ratio,
                    "{log_ratio} {uniform}"
                );
            }
        }
    }
}
