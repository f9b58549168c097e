//! Undoes the logs and logits of bounded parameters, but for a thin layer at each bound.
//!
//! A field that is Gaussian between its bounds is curved on the logit scale. In its *straight*
//! coordinate `s`, a parameter is `softplus(s)` widths from its first bound, less what lies beyond
//! a second. That is linear inside, and a smooth wall at each end.

use crate::reparam::noncentring::LogProduct;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Straightened {
    pub parameter: usize,
    pub is_interval: bool,
    /// The widths in the interval, or else in a distance of 1 from the bound.
    pub widths: f64,
}

/// Beyond this many widths, a bound is lost in rounding.
const FAR: f64 = 37.0;

#[inline]
fn softplus(s: f64) -> f64 {
    if s > FAR { s } else { s.exp().ln_1p() }
}

/// How much a bound this many widths away adds to `ds / d(distance)`.
#[inline]
fn stretch(distance: f64) -> f64 {
    if distance > FAR { 0.0 } else { distance.exp_m1().recip() }
}

/// The derivative of `s` by the free coordinate, and that of its logarithm.
#[derive(Clone, Copy)]
pub struct Slope {
    first: f64,
    of_log: f64,
}

impl Straightened {
    /// With a width of `unit` on the free scale, where that is at `centre`.
    pub fn new(parameter: usize, is_interval: bool, centre: f64, unit: f64) -> Self {
        let per_free = if is_interval { 2.0 + 2.0 * centre.cosh() } else { (-centre).exp() };
        let widths = per_free / unit;
        Self { parameter, is_interval, widths: if is_interval { widths.max(1.0) } else { widths } }
    }

    /// From the widths to the first bound and to the second.
    #[inline]
    fn slope(&self, near: f64, far: f64) -> Slope {
        let (a, b) = (stretch(near), stretch(far));
        let (by_free, of_log) = match self.is_interval {
            true => (near * far / self.widths, (far - near) / self.widths),
            false => (near, 1.0),
        };
        let by_near = 1.0 + a + b;
        let bend = b / by_near * (1.0 + b) - a / by_near * (1.0 + a);
        Slope { first: by_near * by_free, of_log: of_log + bend * by_free }
    }

    #[inline]
    fn to_free(self, s: f64) -> (f64, Slope) {
        if !self.is_interval {
            let near = softplus(s);
            return ((near / self.widths).ln(), self.slope(near, f64::INFINITY));
        }
        // The nearer bound's distance keeps its digits.
        let inside = s.min(self.widths - s);
        let least = softplus(inside) - softplus(inside - self.widths);
        let (near, far) =
            if inside == s { (least, self.widths - least) } else { (self.widths - least, least) };
        ((near / far).ln(), self.slope(near, far))
    }

    fn to_straight(self, free: f64) -> (f64, Slope) {
        let share = |free: f64| self.widths / (1.0 + (-free).exp());
        let (near, far) = match self.is_interval {
            true => (share(free), share(-free)),
            false => (self.widths * free.exp(), f64::INFINITY),
        };
        let layer = |distance: f64| (-(-distance).exp_m1()).ln();
        (near + layer(near) - layer(far), self.slope(near, far))
    }
}

/// Each of these turns `values` in place, keeps its `slopes`, and returns the log Jacobian of the
/// map to the free scale.
pub fn to_free(all: &[Straightened], values: &mut [f64], slopes: &mut Vec<Slope>) -> f64 {
    convert(all, values, slopes, Straightened::to_free)
}

pub fn to_straight(all: &[Straightened], values: &mut [f64], slopes: &mut Vec<Slope>) -> f64 {
    convert(all, values, slopes, Straightened::to_straight)
}

#[inline]
fn convert(
    all: &[Straightened],
    values: &mut [f64],
    slopes: &mut Vec<Slope>,
    map: impl Fn(Straightened, f64) -> (f64, Slope),
) -> f64 {
    let mut product = LogProduct::ONE;
    slopes.clear();
    for own in all {
        let (value, slope) = map(*own, values[own.parameter]);
        values[own.parameter] = value;
        product.times(slope.first);
        slopes.push(slope);
    }
    -product.total()
}

/// Turns a gradient on the free scale into that by the straight values, log Jacobian included.
#[inline]
pub fn pull_back(all: &[Straightened], slopes: &[Slope], gradient: &mut [f64]) {
    for (own, slope) in all.iter().zip(slopes) {
        gradient[own.parameter] = (gradient[own.parameter] - slope.of_log) / slope.first;
    }
}

/// As [`Field::whitened`](super::Field::whitened).
pub fn straight_rows(all: &[Straightened], rows: &[&[f64]]) -> Vec<Vec<f64>> {
    let mut slopes = Vec::new();
    let straighten = |row: &&[f64]| {
        let (mut own, size) = (row.to_vec(), row.len() / 2);
        to_straight(all, &mut own[..size], &mut slopes);
        pull_back(all, &slopes, &mut own[size + 1..]);
        own
    };
    rows.iter().map(straighten).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::core::seeded::seeded())]

        #[test]
        fn the_map_has_its_inverse_and_its_slopes(
            is_interval: bool, widths in 1.0..90.0_f64, s in -30.0..120.0_f64,
        ) {
            let own = Straightened { parameter: 0, is_interval, widths };
            let [(less, below), (free, slope), (more, above)] =
                [s - 1e-5, s, s + 1e-5].map(|s| own.to_free(s));
            let (back, same) = own.to_straight(free);
            prop_assert!((back - s).abs() < 1e-9 && (same.first / slope.first - 1.0).abs() < 1e-9);
            prop_assert!(((more - less) / 2e-5 * slope.first - 1.0).abs() < 1e-6);
            prop_assert!(((above.first / below.first).ln() / (more - less) - slope.of_log).abs() < 1e-6);
        }
    }
}
