//! Where the optimiser starts.

use crate::approx::Gaussian;
use crate::core::{Halt, Random, Stream, options};
use crate::space::Restricted;

options! {
    "starts" {
        /// A far start is within this range of standard deviations from a known mode.
        nearest: f64 = 3.0,
        furthest: f64 = 300.0,
        /// A start that knows nothing of the modes has a spread in this range, on the chains'
        /// scale, and at most `widest_mapped` on a log scale.
        narrowest_blind: f64 = 0.3,
        widest_blind: f64 = 10.0,
        widest_mapped: f64 = 3.0,
        /// The share of such coordinates that is uniform between two bounds, where there are two.
        uniform_share: f64 = 0.8,
        /// The share of the scans that are blind; the others spread around the mode.
        blind_scan_share: f64 = 0.7,
        /// A start is jittered by so many standard deviations.
        jitter: f64 = 0.1,
        /// The share of its distance that a start keeps when it is drawn back.
        retreat: f64 = 0.6,
        /// A scan along one parameter takes the best of so many points, which costs about one
        /// optimisation.
        scan_points: usize = 48,
        /// A start outside the support is drawn back toward the mode so many times at most.
        most_retreats: usize = 12,
    }
}

#[derive(Clone, Copy)]
enum Kind {
    /// Every sign flipped.
    Mirrored,
    /// Some signs flipped, as for a loading, or for a share and its complement.
    Flipped,
    /// Parameters exchanged, as for the labels of a mixture.
    Exchanged,
    /// Anywhere within the bounds, or near the origin.
    Blind,
    Far,
    /// Neighbouring parameters moved together, as for the effects of a group.
    Shifted,
    /// One parameter far away, as for a frequency or a phase.
    Scanned,
}

/// The likeliest to succeed come first, since a large model has only a few starts.
const KINDS: [Kind; 9] = [
    Kind::Blind,
    Kind::Mirrored,
    Kind::Exchanged,
    Kind::Flipped,
    Kind::Blind,
    Kind::Scanned,
    Kind::Far,
    Kind::Shifted,
    Kind::Scanned,
];

/// Start number `index`, made from the mode `base`. `None` if it found no point in the support.
pub fn start(
    index: usize,
    base: &Gaussian,
    density: &mut Restricted,
    random: &mut Stream,
) -> Result<Option<Vec<f64>>, Halt> {
    let (size, mut position) = (base.centre.len(), base.centre.clone());
    match KINDS[index % KINDS.len()] {
        Kind::Mirrored if index < KINDS.len() => position.iter_mut().for_each(|x| *x = -*x),
        Kind::Mirrored | Kind::Flipped => {
            run_of(size, random).for_each(|j| position[j] = -position[j]);
            if random.uniform() < 0.5 {
                run_of(size, random).for_each(|j| position[j] = -position[j]);
            }
        }
        Kind::Exchanged => exchange(&mut position, random),
        Kind::Blind => {
            let spread = log_uniform(OPTIONS.narrowest_blind, OPTIONS.widest_blind, random);
            (0..size).for_each(|j| position[j] = blind(j, spread, base, density, random));
        }
        Kind::Far => {
            let length = log_uniform(OPTIONS.nearest, OPTIONS.furthest, random);
            position =
                base.displace(&position, (0..size).map(|_| length * random.normal()).collect());
        }
        Kind::Shifted => {
            let length =
                log_uniform(OPTIONS.nearest, OPTIONS.furthest, random).copysign(random.normal());
            let run = if random.uniform() < 0.5 { 0..size } else { run_of(size, random) };
            let step = length / (run.len() as f64).sqrt();
            run.for_each(|j| position[j] += step * base.sds[j]);
        }
        Kind::Scanned => return scan(base, density, random),
    }
    // A point of symmetry may be a saddle, on which the optimiser would stay.
    position =
        base.displace(&position, (0..size).map(|_| OPTIONS.jitter * random.normal()).collect());
    for _ in 0..OPTIONS.most_retreats {
        if density.log_density(&position)?.is_finite() {
            return Ok(Some(position));
        }
        position
            .iter_mut()
            .zip(&base.centre)
            .for_each(|(x, centre)| *x = centre + OPTIONS.retreat * (*x - centre));
    }
    Ok(None)
}

fn log_uniform(least: f64, most: f64, random: &mut Stream) -> f64 {
    least * (most / least).powf(random.uniform())
}

fn below(count: usize, random: &mut Stream) -> usize {
    (random.uniform() * count as f64) as usize
}

/// Some neighbouring parameters, more often few than many.
fn run_of(size: usize, random: &mut Stream) -> std::ops::Range<usize> {
    let length = (log_uniform(1.0, size as f64 + 1.0, random) as usize).min(size);
    let first = below(size - length + 1, random);
    first..first + length
}

/// Exchanges pairs that lie equally far apart: two runs, or a pair in each of several vectors.
fn exchange(position: &mut [f64], random: &mut Stream) {
    let size = position.len();
    let (first, second) = (below(size, random), below(size, random));
    let (first, gap) = (first.min(second), first.abs_diff(second).max(1));
    let stride = if random.uniform() < 0.5 { 1 } else { gap + 1 + below(3, random) };
    let pairs = if stride == 1 { 1 + below(gap, random) } else { 1 + below(4, random) };
    for j in (first..size.saturating_sub(gap)).step_by(stride).take(pairs) {
        position.swap(j, j + gap);
    }
}

/// Uniform between two bounds. Otherwise near the origin, or of the size of the mode's own value.
fn blind(j: usize, spread: f64, base: &Gaussian, density: &Restricted, random: &mut Stream) -> f64 {
    if let Some(at) =
        density.space.within_range(j).filter(|_| random.uniform() < OPTIONS.uniform_share)
    {
        return at(random.uniform());
    }
    let own_size = base.centre[j].abs() + base.sds[j];
    // On a log scale, the mode's own value says where to look, and not how widely.
    if density.space.is_mapped(j) {
        base.centre[j] + spread.min(OPTIONS.widest_mapped) * random.normal()
    } else {
        spread * own_size * random.normal()
    }
}

fn scan(
    base: &Gaussian,
    density: &mut Restricted,
    random: &mut Stream,
) -> Result<Option<Vec<f64>>, Halt> {
    let (j, mut position) = (below(base.centre.len(), random), base.centre.clone());
    let (spread, length) = (
        log_uniform(OPTIONS.narrowest_blind, OPTIONS.widest_blind, random),
        log_uniform(OPTIONS.nearest, OPTIONS.furthest, random),
    );
    let is_blind = random.uniform() < OPTIONS.blind_scan_share;
    let (mut highest, mut best) = (f64::NEG_INFINITY, 0.0);
    // The mode's own slopes would beat any weak mode, so half of the scans stay well clear.
    let nearest = if random.uniform() < 0.5 {
        OPTIONS.nearest
    } else {
        log_uniform(OPTIONS.nearest, OPTIONS.furthest, random)
    };
    for _ in 0..OPTIONS.scan_points {
        position[j] = if is_blind {
            blind(j, spread, base, density, random)
        } else {
            base.centre[j] + length * base.sds[j] * random.normal()
        };
        if (position[j] - base.centre[j]).abs() > nearest * base.sds[j] {
            let log_density = density.log_density(&position)?;
            if log_density > highest {
                (highest, best) = (log_density, position[j]);
            }
        }
    }
    position[j] = best;
    Ok(highest.is_finite().then_some(position))
}
