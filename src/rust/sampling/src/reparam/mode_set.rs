//! The modes of a run, and the region that belongs to each.

use std::f64::consts::PI;

use super::mode_map::{ModeMap, StoredModeMap};
use crate::approx::{Gaussian, StoredGaussian};
use crate::core::{options, stored};
use crate::space::Space;

options! {
    "regions" {
        /// A curved mode leaves the thin Gaussian at its peak, and must not fall to its neighbour.
        thinnest: f64 = 0.1,
        /// The peaks of the halves of a mode on an angle's cut are within so many standard
        /// deviations of each other.
        near: f64 = 4.0,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    pub gaussian: Gaussian,
    /// By Laplace's approximation. The accept rule settles the true share.
    pub share: f64,
    /// The log of the share over the Gaussian's volume.
    log_height: f64,
}

/// Empty where one mode is known.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ModeSet {
    pub regions: Vec<Region>,
    /// From the first region onto each. Empty if the chains need no jumps, or cannot make them.
    pub maps: Vec<ModeMap>,
}

stored! {
    StoredModeSet for ModeSet {
        "regions" => regions: Vec<StoredRegion>, "maps" => maps: Vec<StoredModeMap>,
    }
    StoredRegion for Region {
        "ellipse" => gaussian: StoredGaussian,
        "share" => share: f64,
        "log_height" => log_height: f64,
    }
}

impl Region {
    pub fn new(gaussian: &Gaussian, share: f64) -> Self {
        let gaussian = gaussian.thickened(OPTIONS.thinnest);
        Self { log_height: share.ln() - gaussian.log_volume(), gaussian, share }
    }

    /// For chains that stay where there is next to no mass, so that their draws are not taken for
    /// those of another mode.
    pub fn without_mass(gaussian: &Gaussian) -> Self {
        Self { share: 0.0, ..Self::new(gaussian, 1.0) }
    }
}

impl ModeSet {
    pub fn region_of(&self, position: &[f64]) -> usize {
        let score = |region: &Region| {
            region.log_height
                + Gaussian::assignment_score(region.gaussian.distance(position), position.len())
        };
        let scores = self.regions.iter().map(score).enumerate();
        scores.max_by(|(_, a), (_, b)| a.total_cmp(b)).map_or(0, |(best, _)| best)
    }

    /// For each region, the first that holds the same mode. One that lies on the cut of an angle
    /// has a region on each side of it.
    pub fn labels(&self, space: &Space) -> Vec<usize> {
        let mut labels: Vec<usize> = Vec::new();
        for (own, region) in self.regions.iter().enumerate() {
            let is_same = |other: &Region| {
                let turned = space.turned_toward(&region.gaussian.centre, &other.gaussian.centre);
                let is_across =
                    turned.iter().zip(&region.gaussian.centre).any(|(a, b)| (a - b).abs() > PI);
                is_across && other.gaussian.distance(&turned) < OPTIONS.near * OPTIONS.near
            };
            labels.push(self.regions[..own].iter().position(is_same).map_or(own, |k| labels[k]));
        }
        labels
    }

    /// Takes a position to the first mode's coordinates, and returns what its log density gains.
    pub fn to_local(&self, position: &mut [f64]) -> f64 {
        let Some(map) = self.maps.get(self.region_of(position)) else { return 0.0 };
        let image = position.to_vec();
        map.invert(&image, position);
        map.log_jacobian
    }

    pub fn is_sound(&self, size: usize) -> bool {
        [0, self.regions.len()].contains(&self.maps.len())
            && self.regions.iter().all(|region| region.gaussian.is_sound(size))
            && self.maps.iter().all(|map| map.is_sound(size))
    }
}
