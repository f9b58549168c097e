//! Finds the linear map that best takes one mode onto another.

use crate::approx::Gaussian;
use crate::core::{Halt, Point, Random, Stream, options};
use crate::reparam::ModeMap;
use crate::space::Restricted;

options! {
    "mode_maps" {
        /// The points at which a map is tried.
        trial_points: usize = 16,
        /// A log ratio further than this from the median is a rejection, however much further it
        /// is.
        worst_mismatch: f64 = 5.0,
        /// A map with a smaller mean mismatch is a symmetry of the density.
        exact: f64 = 1e-6,
        /// A centre within so many standard deviations of zero may or may not change its sign.
        near_zero: f64 = 0.02,
        /// A parameter that moves by more standard deviations than this may be reflected.
        moved: f64 = 2.0,
    }
}

pub fn best_map(
    (from, to): (&Gaussian, &Gaussian),
    density: &mut Restricted,
    random: &mut Stream,
) -> Result<ModeMap, Halt> {
    let trial = Trial::new(from, OPTIONS.trial_points, density, random)?;
    let size = from.centre.len();
    let ratio = |j: usize| to.sds[j] / from.sds[j];
    let has_moved = |j: usize| (to.centre[j] - from.centre[j]).abs() > OPTIONS.moved * from.sds[j];
    let between = |factors: Vec<f64>| ModeMap::scaling(&from.centre, &to.centre, factors);

    let continuous = density.space.continuous();
    let mut maps = symmetries(from, to, continuous);
    maps.push(between(vec![1.0; size]));
    maps.push(between(
        (0..size).map(|j| if has_moved(j) { -ratio(j) } else { ratio(j) }).collect(),
    ));
    maps.push(between((0..size).map(ratio).collect()));
    let (sources, signs) = pair_up((from, to), continuous, 1.0);
    let factors = (0..size).map(|j| signs[j] * to.sds[j] / from.sds[sources[j]]);
    maps.push(ModeMap::exchanging(&from.centre, &to.centre, sources.clone(), factors.collect()));
    maps.extend(ModeMap::matching(from, to));

    let (mut least, mut best) = (f64::INFINITY, 0);
    for (k, map) in maps.iter().enumerate() {
        let mismatch = trial.mismatch(map, density)?;
        if mismatch < least {
            (least, best) = (mismatch, k);
        }
        if mismatch < OPTIONS.exact {
            break;
        }
    }
    Ok(maps.swap_remove(best))
}

/// The exchange of parameters and signs that takes one mode to the other and leaves the density as
/// it is, if there is one.
pub fn symmetry(
    (from, to): (&Gaussian, &Gaussian),
    density: &mut Restricted,
    random: &mut Stream,
) -> Result<Option<ModeMap>, Halt> {
    let trial = Trial::new(from, OPTIONS.trial_points / 4, density, random)?;
    for map in symmetries(from, to, density.space.continuous()) {
        if trial.mismatch(&map, density)? < OPTIONS.exact {
            return Ok(Some(map));
        }
    }
    Ok(None)
}

/// The exchanges that take one centre to the other, with the signs at zero kept or flipped.
fn symmetries(from: &Gaussian, to: &Gaussian, continuous: usize) -> Vec<ModeMap> {
    let origin = vec![0.0; from.centre.len()];
    let maps = [1.0, -1.0].map(|sign_at_zero| {
        let (sources, signs) = pair_up((from, to), continuous, sign_at_zero);
        ModeMap::exchanging(&origin, &origin, sources, signs)
    });
    maps.into_iter().filter(|map| to.distance(&map.image_of(&from.centre)) < 1.0).collect()
}

/// For each parameter of `to`, the one of `from` that is most like it, and the sign between them.
/// Integers, which follow the `continuous` parameters, stay themselves.
fn pair_up(
    (from, to): (&Gaussian, &Gaussian),
    continuous: usize,
    sign_at_zero: f64,
) -> (Vec<usize>, Vec<f64>) {
    let mut unused: Vec<usize> = (0..continuous).collect();
    let pair = |(j, (&centre, &sd)): (usize, (&f64, &f64))| {
        if j >= continuous {
            return (j, 1.0);
        }
        let unlikeness = |&i: &usize| {
            let ratio = from.sds[i] / sd;
            (from.centre[i].abs() - centre.abs()).abs() / sd + ratio.max(ratio.recip())
                - if i == j { OPTIONS.near_zero } else { 0.0 }
        };
        let scores = unused.iter().map(unlikeness).enumerate();
        let i = unused
            .remove(scores.min_by(|(_, a), (_, b)| a.total_cmp(b)).map_or(0, |(place, _)| place));
        let is_zero = centre.abs() < OPTIONS.near_zero * sd;
        (i, if is_zero { sign_at_zero } else { (centre * from.centre[i]).signum() })
    };
    to.centre.iter().zip(&to.sds).enumerate().map(pair).unzip()
}

/// Points of the first mode, with their log densities.
struct Trial {
    points: Vec<Point>,
}

impl Trial {
    fn new(
        mode: &Gaussian,
        count: usize,
        density: &mut Restricted,
        random: &mut Stream,
    ) -> Result<Self, Halt> {
        let mut points = Vec::new();
        for _ in 0..count {
            let white = mode.centre.iter().map(|_| random.normal()).collect();
            let position = mode.displace(&mode.centre, white);
            let log_density = density.log_density(&position)?;
            points.extend(log_density.is_finite().then_some(Point { position, log_density }));
        }
        Ok(Self { points })
    }

    /// The mean distance of the log ratios from their median: 0 for a perfect map.
    fn mismatch(&self, map: &ModeMap, density: &mut Restricted) -> Result<f64, Halt> {
        let ratios = self
            .points
            .iter()
            .map(|at| Ok(density.log_density(&map.image_of(&at.position))? - at.log_density));
        let mut ratios = ratios.collect::<Result<Vec<f64>, Halt>>()?;
        ratios.sort_by(f64::total_cmp);
        let Some(&median) = ratios.get(ratios.len() / 2).filter(|_| ratios.len() > 1) else {
            return Ok(OPTIONS.worst_mismatch);
        };
        let distances =
            ratios.iter().map(|ratio| (ratio - median).abs().min(OPTIONS.worst_mismatch));
        Ok(distances.sum::<f64>() / ratios.len() as f64)
    }
}
