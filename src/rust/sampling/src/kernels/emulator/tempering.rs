//! Finds an emulated posterior afresh by tempered sequential Monte Carlo, from the whole region, so
//! that no mode of an earlier emulator is taken for granted.

use super::design::{Region, index_below};
use super::moves::{Mover, settle, spread_out};
use crate::core::{Halt, Point, Random, Watch, options};
use crate::density::Density;

options! {
    "tempering" {
        /// There are `max(particles, particles_per_parameter * d)` particles.
        particles: usize = 160,
        particles_per_parameter: usize = 10,
        /// Each rise of the power leaves this share of the particles effective.
        effective_share: f64 = 0.4,
        most_stages: usize = 60,
        /// How far the particles move at each stage, and in at most how many steps.
        distance: f64 = 0.8,
        most_steps: usize = 12,
        /// The last two stages supply the runs, so their particles move this many times as much.
        last_effort: usize = 2,
        /// The share of the particles that the best runs replace at the flattened stage, in case
        /// tempering has missed where they are.
        known_share: f64 = 0.3,
        /// The refits while the last stage settles.
        refits: usize = 1,
    }
}

/// The power of the flattened posterior, which is `posterior^power * base^(1 - power)`.
pub const FLATTENED: f64 = 0.5;

pub struct Stage {
    pub power: f64,
    /// With the log density of the emulated posterior itself.
    pub particles: Vec<Point>,
}

/// The stages in order. The last has the power 1.
pub struct Ladder {
    pub stages: Vec<Stage>,
    pub mover: Mover,
}

impl Ladder {
    /// Lets the last stage spread along ridges, which the few steps of tempering do not cross.
    pub fn settle(
        &mut self,
        posterior: &mut impl Density,
        random: &mut impl Random,
        watch: &mut dyn Watch,
    ) -> Result<(), Halt> {
        let Some(Stage { particles, .. }) = self.stages.last_mut() else { return Ok(()) };
        settle(particles, &mut self.mover, OPTIONS.refits, posterior, random, watch)
    }

    /// The particles of the first stage with at least that power.
    pub fn at(&self, power: f64) -> &[Point] {
        let place = self.stages.partition_point(|stage| stage.power < power);
        &self.stages[place.min(self.stages.len() - 1)].particles
    }
}

struct Tempered<'a, T> {
    posterior: &'a mut T,
    region: &'a Region,
    power: f64,
}

impl<T: Density> Density for Tempered<'_, T> {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let log_base = self.region.log_base(position);
        Ok(log_base + self.power * (self.posterior.log_density(position)? - log_base))
    }
}

/// `known` are the positions of runs near the posterior. `None` if the emulated posterior has no
/// mass that can be found.
pub fn temper(
    posterior: &mut impl Density,
    region: &Region,
    known: &[&[f64]],
    random: &mut impl Random,
    watch: &mut dyn Watch,
) -> Result<Option<Ladder>, Halt> {
    const HYPERCUBES: usize = 20;
    let count = OPTIONS.particles.max(OPTIONS.particles_per_parameter * region.low.len());
    let mut with_density = |positions: Vec<Vec<f64>>| {
        let mut points = Vec::new();
        for position in positions {
            let log_density = posterior.log_density(&position)?;
            points.extend(log_density.is_finite().then_some(Point { position, log_density }));
        }
        Ok::<_, Halt>(points)
    };
    let known = with_density(known.iter().map(|position| position.to_vec()).collect())?;
    let mut particles = Vec::new();
    for _ in 0..HYPERCUBES {
        if particles.len() < count {
            particles.extend(with_density(region.hypercube(count, random))?);
        }
    }
    if particles.len() < count / 2 {
        particles.extend(known.iter().cloned());
    }
    if particles.len() < 2 {
        return Ok(None);
    }
    let (mut mover, mut stages, mut power) = (Mover::new(&particles), Vec::new(), 0.0);
    while power < 1.0 {
        let goal = if power < FLATTENED { FLATTENED } else { 1.0 };
        let heights: Vec<f64> =
            particles.iter().map(|own| own.log_density - region.log_base(&own.position)).collect();
        let is_late = stages.len() >= OPTIONS.most_stages;
        let rise = if is_late { goal - power } else { longest_rise(&heights, goal - power) };
        power = if rise == goal - power { goal } else { power + rise };
        particles = resample(&particles, &weights(&heights, rise), count, random);
        if power == FLATTENED && !known.is_empty() {
            for _ in 0..(OPTIONS.known_share * count as f64) as usize {
                particles[index_below(count, random)] =
                    known[index_below(known.len(), random)].clone();
            }
        }
        let retemper = |particles: &mut [Point], factor: f64| {
            for Point { position, log_density } in particles {
                let log_base = region.log_base(position);
                *log_density = log_base + factor * (*log_density - log_base);
            }
        };
        retemper(&mut particles, power);
        let effort = if power == goal { OPTIONS.last_effort } else { 1 };
        let target = &mut Tempered { posterior: &mut *posterior, region, power };
        for _ in 0..effort {
            mover.learn(&particles, false);
            let limits = (OPTIONS.distance, OPTIONS.most_steps);
            spread_out(&mut particles, &mut mover, limits, target, random, watch)?;
        }
        retemper(&mut particles, power.recip());
        stages.push(Stage { power, particles: particles.clone() });
    }
    Ok(Some(Ladder { stages, mover }))
}

fn weights(heights: &[f64], rise: f64) -> Vec<f64> {
    let top = heights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    heights.iter().map(|height| (rise * (height - top)).exp()).collect()
}

/// The rise of the power, up to `most`, that leaves enough particles effective.
fn longest_rise(heights: &[f64], most: f64) -> f64 {
    /// From a power of `1e-100`, these steps in its log reach any other to a hundredth.
    const BISECTIONS: usize = 16;
    let is_gentle = |rise: f64| {
        let weights = weights(heights, rise);
        let squares: f64 = weights.iter().map(|weight| weight * weight).sum();
        weights.iter().sum::<f64>().powi(2)
            >= OPTIONS.effective_share * heights.len() as f64 * squares
    };
    let (mut low, mut high) = (1e-100, most);
    if is_gentle(most) {
        return most;
    }
    for _ in 0..BISECTIONS {
        let middle = f64::sqrt(low * high);
        *(if is_gentle(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

/// Systematic resampling.
fn resample(
    points: &[Point],
    weights: &[f64],
    count: usize,
    random: &mut impl Random,
) -> Vec<Point> {
    let spacing = weights.iter().sum::<f64>() / count as f64;
    let (mut next, mut chosen) = (random.uniform() * spacing, Vec::with_capacity(count));
    for (point, weight) in points.iter().zip(weights) {
        next -= weight;
        while next < 0.0 && chosen.len() < count {
            chosen.push(point.clone());
            next += spacing;
        }
    }
    // Rounding may leave the last one out.
    chosen.resize(count, chosen[0].clone());
    chosen
}
