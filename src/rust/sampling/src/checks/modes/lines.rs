//! What the log density along the line between two points says of them.

use crate::core::{Halt, Point, options};
use crate::space::Restricted;

options! {
    "valleys" {
        /// Chains cross freely a valley that is no deeper than this.
        shallow_valley: f64 = 1.5,
        /// The share of the way at which it must have begun to rise.
        first_share: f64 = 0.01,
    }
}

/// Where a line is looked at. The shares are uneven, to miss any period.
const WAYPOINTS: [f64; 5] = [0.487, 0.231, 0.757, 0.093, 0.911];

/// The log density at `share` of the way from `a` to `b`.
fn log_density_between(
    a: &Point,
    b: &Point,
    share: f64,
    density: &mut Restricted,
) -> Result<f64, Halt> {
    let between = a.position.iter().zip(&b.position).map(|(a, b)| a + share * (b - a));
    density.log_density(&between.collect::<Vec<f64>>())
}

/// Whether the line between two points crosses no deep valley.
pub fn are_joined(a: &Point, b: &Point, density: &mut Restricted) -> Result<bool, Halt> {
    let floor = a.log_density.min(b.log_density) - OPTIONS.shallow_valley;
    for share in WAYPOINTS {
        if log_density_between(a, b, share, density)? < floor {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether the line from `low` to `high` rises from its very start, and throughout at half the rate
/// that a log-concave density must. Then `low` is no peak, and `high` no spike.
pub fn rises_steadily(low: &Point, high: &Point, density: &mut Restricted) -> Result<bool, Halt> {
    let gap = high.log_density - low.log_density;
    for share in std::iter::once(OPTIONS.first_share).chain(WAYPOINTS) {
        if gap <= 0.0
            || log_density_between(low, high, share, density)? < low.log_density + 0.5 * share * gap
        {
            return Ok(false);
        }
    }
    Ok(true)
}
