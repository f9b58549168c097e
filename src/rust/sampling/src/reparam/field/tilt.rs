//! Lets a factor follow some parents to first order, and the mean to second, without factoring.
//!
//! That serves scales that many effects pin down, whatever the form of the precision. With `u` a
//! parent's distance in standard deviations, the factor is `L + sum(u * slope)`.

use linalg::Triangle;

use crate::core::{add_multiple, dot};

/// `u` levels off at this, so that the map stays tame where it was not fitted.
const REACH: f64 = 5.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Tilt {
    pub parameter: usize,
    pub sd: f64,
    /// On the factor's pattern. On its diagonal it is the slope of the logarithm.
    pub slope: Vec<f64>,
    /// What the whitened mean gains for the product of its `u` with that of each tilt up to itself.
    pub bends: Vec<Vec<f64>>,
}

impl Tilt {
    pub fn distance(&self, position: &[f64], centre: &[f64]) -> f64 {
        REACH * ((position[self.parameter] - centre[self.parameter]) / (REACH * self.sd)).tanh()
    }

    pub fn fits(&self, place: usize, pattern: &Triangle) -> bool {
        self.slope.len() == pattern.entries()
            && self.bends.len() <= place + 1
            && self.bends.iter().all(|bend| bend.len() == pattern.size())
    }
}

/// The tilts of a factor, at one position.
pub struct Tilted<'a> {
    pub tilts: &'a [Tilt],
    pub pattern: &'a Triangle,
    /// The factor at the centre.
    pub level: &'a [f64],
    pub distances: Vec<f64>,
}

impl Tilted<'_> {
    /// Writes the factor, and adds to the whitened mean.
    pub fn apply(&self, lower: &mut Vec<f64>, mean: &mut [f64]) {
        self.level.clone_into(lower);
        self.pattern.diagonal().for_each(|place| lower[place] = 0.0);
        for (tilt, &own) in self.tilts.iter().zip(&self.distances) {
            add_multiple(lower, own, &tilt.slope);
            for (bend, other) in tilt.bends.iter().zip(&self.distances) {
                add_multiple(mean, own * other, bend);
            }
        }
        for place in self.pattern.diagonal() {
            // It is `exp(t)` to second order, and far cheaper.
            let t = lower[place];
            lower[place] = self.level[place] * (t + (1.0 + t * t).sqrt());
        }
    }

    /// Adds to the parents' gradient. `offsets` are the latents' distances from their centres, and
    /// `by_white` is the gradient by their whitened values.
    pub fn pull_back(
        &self,
        lower: &[f64],
        [offsets, by_white]: [&[f64]; 2],
        adjoint: &mut Vec<f64>,
        gradient: &mut [f64],
    ) {
        adjoint.resize(lower.len(), 0.0);
        for (j, by_own) in by_white.iter().enumerate() {
            let column = self.pattern.column(j);
            let (first, rows) = (column.start, &self.pattern.rows()[column.clone()]);
            for (entry, &i) in adjoint[column].iter_mut().zip(rows) {
                *entry = -offsets[i as usize] * by_own;
            }
            let (now, level) = (lower[first], self.level[first]);
            adjoint[first] =
                (adjoint[first] * now - 1.0) * 2.0 * now * level / (now * now + level * level);
        }
        let mut by_distance: Vec<f64> =
            self.tilts.iter().map(|tilt| dot(&tilt.slope, adjoint)).collect();
        for (k, tilt) in self.tilts.iter().enumerate() {
            for (other, bend) in tilt.bends.iter().enumerate() {
                let by_product = dot(bend, by_white);
                by_distance[k] += by_product * self.distances[other];
                by_distance[other] += by_product * self.distances[k];
            }
        }
        for ((tilt, distance), total) in self.tilts.iter().zip(&self.distances).zip(by_distance) {
            gradient[tilt.parameter] += total * (1.0 - (distance / REACH).powi(2)) / tilt.sd;
        }
    }
}
