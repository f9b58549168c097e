//! An angle, as a real number whose density is the periodic one times a weight.
//!
//! The weights of all the numbers that stand for one angle add up to 1, so the angle has the right
//! distribution. The weight is nearly 1 over one turn, and falls away smoothly at its ends: the
//! cut.

use std::f64::consts::{PI, TAU};

use crate::core::{Random, options, stored};

options! {
    "angles" {
        /// The cut divides an empty arc in the golden ratio, which keeps it off the images of a
        /// mode under a half, a third or a quarter of a turn.
        cut_share: f64 = 0.618,
        /// A draw crowds the cut by a share that falls off over so many radians. The search for
        /// modes would find a second image of a mode that is within a few of them.
        near: f64 = 0.3,
        /// The cut moves if that share is above `crowded` on average, and `better` times smaller at
        /// another place. That leaves it alone on a uniform posterior.
        crowded: f64 = 0.01,
        better: f64 = 4.0,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Angle {
    pub coordinate: usize,
    /// Half a turn from the cut.
    pub centre: f64,
}

stored! { StoredAngle for Angle { "coordinate" => coordinate: usize, "centre" => centre: f64 } }

/// The same angle, from -pi to pi.
#[inline]
pub fn wrapped(angle: f64) -> f64 {
    (angle - TAU * (angle / TAU).round()).clamp(-PI, PI)
}

fn log_logistic(x: f64) -> f64 {
    x.min(0.0) - (-x.abs()).exp().ln_1p()
}

impl Angle {
    /// The width of the weight's fall. A wider one would show more modes at both ends of the turn,
    /// and a narrower one would shorten NUTS's steps where the posterior goes all the way round.
    const SOFTNESS: f64 = 0.1;

    pub fn new(coordinate: usize, start: f64) -> Self {
        Self { coordinate, centre: wrapped(start + OPTIONS.cut_share * TAU - PI) }
    }

    /// The number within half a turn of the centre that stands for `angle`.
    pub fn principal(&self, angle: f64) -> f64 {
        self.centre + wrapped(angle - self.centre)
    }

    /// The distances inside the two ends, in widths of the fall.
    #[inline]
    fn depths(&self, free: f64) -> [f64; 2] {
        [1.0, -1.0].map(|side| (PI + side * (free - self.centre)) / Self::SOFTNESS)
    }

    /// A difference of two logistic functions, whose sum over the turns telescopes. The factor
    /// `1 - exp(-2 pi / SOFTNESS)` rounds to 1.
    #[inline]
    pub fn log_weight(&self, free: f64) -> f64 {
        self.depths(free).map(log_logistic).iter().sum()
    }

    #[inline]
    pub fn weight_gradient(&self, free: f64) -> f64 {
        let [low, high] = self.depths(free).map(|depth| (1.0 + depth.exp()).recip());
        (low - high) / Self::SOFTNESS
    }

    /// The same angle at the other end of the turn, if `free` is so near the cut that the weight's
    /// fall could make a peak there.
    pub fn across_cut(&self, free: f64) -> Option<f64> {
        let offset = free - self.centre;
        (offset.abs() > PI - 2.0 * OPTIONS.near).then(|| free - TAU.copysign(offset))
    }

    /// A Gibbs draw among the numbers that stand for the same angle. Only two have any weight.
    pub fn redraw(&self, free: f64, random: &mut impl Random) -> f64 {
        let other = free - TAU.copysign(free - self.centre);
        let log_odds = self.log_weight(other) - self.log_weight(free);
        if random.uniform() < log_logistic(log_odds).exp() { other } else { free }
    }

    /// Moves the cut out of the midst of `draws`, and says whether it did.
    pub fn avoid(&mut self, draws: impl Iterator<Item = f64>) -> bool {
        let mut angles: Vec<f64> = draws.map(wrapped).collect();
        angles.sort_unstable_by(f64::total_cmp);
        let Some(&last) = angles.last() else { return false };
        let befores = std::iter::once(last - TAU).chain(angles.iter().copied());
        let arcs = befores.zip(&angles).map(|(from, to)| (to - from, from));
        let (length, from) = arcs.max_by(|(a, _), (b, _)| a.total_cmp(b)).unwrap_or((TAU, last));
        let cut = from + OPTIONS.cut_share * length;
        let near = |cut: f64| {
            angles
                .iter()
                .map(|angle| (-wrapped(angle - cut).abs() / OPTIONS.near).exp())
                .sum::<f64>()
        };
        let least = (OPTIONS.crowded * angles.len() as f64).max(OPTIONS.better * (near(cut) + 1.0));
        let is_crowded = near(self.centre + PI) > least;
        if is_crowded {
            self.centre = wrapped(cut - PI);
        }
        is_crowded
    }
}
