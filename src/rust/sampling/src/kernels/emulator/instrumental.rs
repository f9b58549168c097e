//! The distribution whose chain the exact stage corrects: the emulated posterior, defended by its
//! flattened form and by a heavy-tailed fit. The last is nowhere zero, so no part of the true
//! posterior is out of reach, whatever the emulator makes of it.

use super::design::{Region, shuffled};
use super::moves::{Mover, Moves, settle, spread_out};
use super::surrogate::Emulated;
use super::tempering::{FLATTENED, Ladder};
use crate::core::{Halt, Point, Random, Recorder, Step, Stream, Transition, Watch, options, run};
use crate::density::Density;
use crate::diagnostics::diagnose;
use crate::kernels::fitted::Latent;

options! {
    "instrumental" {
        /// The shares of the two defences, which cost about as many of the runs.
        flattened_share: f64 = 0.04,
        fitted_share: f64 = 0.02,
        /// How often the chain's moves are refitted.
        refits: usize = 3,
        /// The chains that measure its autocorrelation time, and their first length. That is
        /// doubled until they have this effective size.
        pilot_chains: usize = 4,
        pilot_length: u64 = 250,
        pilot_ess: f64 = 400.0,
        /// The model runs once in this many autocorrelation times, within these numbers of steps.
        spacing: f64 = 1.2,
        least_steps: f64 = 30.0,
        most_steps: f64 = 3000.0,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Instrumental {
    /// What is added to the logs of the flattened posterior and of the fit, for their shares.
    pub flattened_offset: f64,
    pub fitted_offset: f64,
    pub mover: Mover,
    /// The steps between two runs of the model.
    pub steps: u64,
    /// What the pilot chains measured.
    pub autocorrelation_time: f64,
}

struct Mixture<'a, 'b, 'c> {
    emulated: &'a mut Emulated<'b, 'c>,
    region: &'a Region,
    /// Its fit is the last defence.
    mover: &'a Mover,
    offsets: [f64; 2],
    latent: Latent,
}

fn flattened(region: &Region, position: &[f64], log_density: f64) -> f64 {
    FLATTENED * log_density + (1.0 - FLATTENED) * region.log_base(position)
}

impl<'a, 'b, 'c> Mixture<'a, 'b, 'c> {
    fn new(
        emulated: &'a mut Emulated<'b, 'c>,
        region: &'a Region,
        mover: &'a Mover,
        offsets: [f64; 2],
    ) -> Self {
        Self { emulated, region, mover, offsets, latent: mover.fit.blank_latent() }
    }

    fn fitted(&mut self, position: &[f64]) -> f64 {
        self.mover.fit.evaluate(position, &mut self.latent);
        self.latent.log_density.max(f64::NEG_INFINITY)
    }
}

impl Density for Mixture<'_, '_, '_> {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let main = self.emulated.log_density(position)?;
        if main == f64::NEG_INFINITY && !self.emulated.contains(position) {
            return Ok(main);
        }
        let [of_flattened, of_fitted] = self.offsets;
        let wide = flattened(self.region, position, main) + of_flattened;
        Ok(log_sum(&[main, wide, self.fitted(position) + of_fitted]))
    }
}

fn log_sum(terms: &[f64]) -> f64 {
    let top = terms.iter().copied().fold(f64::MIN, f64::max);
    top + terms.iter().map(|term| (term - top).exp()).sum::<f64>().ln()
}

/// The log of the ratio of two normalising constants by the geometric bridge, from the log ratios
/// of the two densities at draws of the first and of the second. It only sets a share.
fn bridge(at_first: &[f64], at_second: &[f64]) -> f64 {
    let log_mean = |ratios: &[f64], power: f64| {
        let terms: Vec<f64> = ratios.iter().map(|ratio| power * ratio).collect();
        log_sum(&terms) - (terms.len() as f64).ln()
    };
    let bridged = log_mean(at_second, 0.5) - log_mean(at_first, -0.5);
    if bridged.is_finite() { bridged } else { -log_mean(at_first, -1.0) }
}

/// Keeps every state's position and log density.
struct States(Vec<f64>);

impl Recorder<Moves<'_>> for States {
    fn record(&mut self, _: &Moves, point: &Point, _: Transition) -> Result<(), Halt> {
        let Self(rows) = self;
        rows.extend(point.position.iter().chain([&point.log_density]));
        Ok(())
    }
}

impl Instrumental {
    /// With some states of its chain, in a random order.
    pub fn new(
        ladder: &Ladder,
        emulated: &mut Emulated,
        region: &Region,
        random: &mut impl Random,
        watch: &mut dyn Watch,
    ) -> Result<(Self, Vec<Point>), Halt> {
        let (mut particles, mut mover) = (ladder.at(1.0).to_vec(), ladder.mover.clone());
        settle(&mut particles, &mut mover, OPTIONS.refits, emulated, random, watch)?;
        let defence = mover.clone();
        let mut mixture = Mixture::new(emulated, region, &defence, [0.0; 2]);
        let over_flattened = |points: &[Point]| -> Vec<f64> {
            let ratio =
                |own: &Point| own.log_density - flattened(region, &own.position, own.log_density);
            points.iter().map(ratio).collect()
        };
        let flattened_offset = OPTIONS.flattened_share.ln()
            + bridge(&over_flattened(&particles), &over_flattened(ladder.at(FLATTENED)));
        let (mut at_emulated, mut at_fitted) = (Vec::new(), Vec::new());
        let [mut work, mut drawn] = [(); 2].map(|()| particles[0].position.clone());
        for particle in &particles {
            at_emulated.push(particle.log_density - mixture.fitted(&particle.position));
            defence.fit.propose(&mixture.latent, (0.0, true), &mut work, &mut drawn, random);
            at_fitted.push(mixture.emulated.log_density(&drawn)? - mixture.fitted(&drawn));
        }
        let fitted_offset = OPTIONS.fitted_share.ln() + bridge(&at_emulated, &at_fitted);
        mixture.offsets = [flattened_offset, fitted_offset];

        for particle in &mut particles {
            particle.log_density = mixture.log_density(&particle.position)?;
        }
        let limits = (f64::INFINITY, OPTIONS.least_steps as usize / 2);
        spread_out(&mut particles, &mut mover, limits, &mut mixture, random, watch)?;
        let order = shuffled(particles.len(), random);
        let mut particles: Vec<Point> = order.into_iter().map(|k| particles[k].clone()).collect();
        let pilots = &mut particles[..OPTIONS.pilot_chains];
        let time = autocorrelation_time(pilots, &mut mover, &mut mixture, random, watch)?;
        let steps = (OPTIONS.spacing * time).clamp(OPTIONS.least_steps, OPTIONS.most_steps) as u64;
        let instrumental =
            Self { flattened_offset, fitted_offset, mover, steps, autocorrelation_time: time };
        Ok((instrumental, particles))
    }

    /// Takes a chain to its next state at which the model is to run.
    pub fn advance(
        &self,
        (point, stream): (&mut Point, &mut Stream),
        emulated: &mut Emulated,
        region: &Region,
        mover: &mut Mover,
        mut watch: &mut dyn Watch,
    ) -> Result<(), Halt> {
        let offsets = [self.flattened_offset, self.fitted_offset];
        let mixture = &mut Mixture::new(emulated, region, &self.mover, offsets);
        let moves = &mut mover.moves(false);
        moves.resume_at(point, mixture)?;
        watch.check()?;
        run(moves, point, mixture, stream, &mut (), &mut watch, 0..self.steps)
    }
}

/// The longest of any coordinate or of the log density, in the bulk or a tail.
fn autocorrelation_time(
    points: &mut [Point],
    mover: &mut Mover,
    target: &mut Mixture,
    random: &mut impl Random,
    mut watch: &mut dyn Watch,
) -> Result<f64, Halt> {
    let (width, moves) = (points[0].position.len() + 1, &mut mover.moves(false));
    let mut chains: Vec<States> = points.iter().map(|_| States(Vec::new())).collect();
    let mut length = 0;
    loop {
        let more = length.max(OPTIONS.pilot_length);
        for (point, states) in points.iter_mut().zip(&mut chains) {
            moves.resume_at(point, target)?;
            run(moves, point, target, random, states, &mut watch, 0..more)?;
        }
        length += more;
        let gather = |j: usize, values: &mut Vec<f64>| {
            values.extend(chains.iter().flat_map(|States(rows)| rows[j..].iter().step_by(width)));
        };
        let found = diagnose((length as usize, chains.len(), width), gather, 1, &mut watch)?;
        let sizes = found.iter().flat_map(|own| [own.ess_bulk, own.ess_tail]);
        let total = (length as usize * chains.len()) as f64;
        let ess = sizes.fold(total, f64::min);
        if ess >= OPTIONS.pilot_ess || length as f64 >= 2.0 * OPTIONS.most_steps {
            return Ok(total / ess);
        }
    }
}
