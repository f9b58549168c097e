//! The Markov chain on an emulated posterior. It learns from a population of points, and mixes
//! moves around a fit to them with differential evolution (ter Braak and Vrugt 2008), which also
//! passes between modes that the fit has not told apart.

use super::design::index_below;
use crate::adapt::{as_factor, retune};
use crate::approx::Gaussian;
use crate::core::{Halt, Point, Random, Step, Transition, Watch, decide, ideal_scale, options};
use crate::density::Density;
use crate::kernels::fitted::{Evidence, FittedProposal, Latent};

options! {
    "emulator_moves" {
        /// The share of independence proposals is twice their acceptance, within these limits.
        least_independence: f64 = 0.1,
        most_independence: f64 = 0.8,
        /// The share of the other moves that are by differential evolution, and of those that take
        /// a whole difference.
        evolution: f64 = 0.35,
        whole_difference: f64 = 0.1,
        acceptance: f64 = 0.27,
        gain: f64 = 0.04,
        /// A fit that bends is made to so many states of every point, at most so many steps apart.
        snapshots: usize = 6,
        snapshot_steps: usize = 10,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Mover {
    pub fit: FittedProposal,
    /// Points whose differences are steps.
    pub archive: Vec<Vec<f64>>,
    /// The running acceptance of independence proposals.
    pub independence: f64,
    pub pcn_step: f64,
    pub evolution_scale: f64,
}

impl Mover {
    pub fn new(points: &[Point]) -> Self {
        let (fit, archive) = (FittedProposal::default(), Vec::new());
        let mut mover =
            Self { fit, archive, independence: 0.2, pcn_step: 0.5, evolution_scale: 1.0 };
        mover.learn(points, false);
        mover
    }

    /// Fits afresh to `points`. A fit that `may_bend` follows curved ridges, at more cost.
    pub fn learn(&mut self, points: &[Point], may_bend: bool) {
        let size = points[0].position.len();
        let rows: Vec<Vec<f64>> = points
            .iter()
            .map(|point| [&point.position[..], &[point.log_density]].concat())
            .collect();
        let rows: Vec<&[f64]> = rows.iter().map(Vec::as_slice).collect();
        let Gaussian { centre, sds, .. } = Gaussian::diagonal_of_rows(&rows, size);
        self.fit = FittedProposal::around(centre, as_factor(&sds, size));
        // Shrinkage toward the diagonal would fill in a thin ridge, so the points count in full.
        let ess = (rows.len() as f64).max(10.0 * size as f64);
        self.fit.refit(&Evidence {
            rows: &rows,
            ess,
            local_ess: if may_bend { 0.5 * ess } else { 0.0 },
            walk_scale: 1.0,
            may_split: true,
            is_last: true,
            mapped: may_bend.then(|| vec![false; size]),
        });
        self.archive = points.iter().map(|point| point.position.clone()).collect();
    }

    /// Its step, which tunes it if it `adapts`. That must be told where it is by `resume_at`.
    pub fn moves(&mut self, adapts: bool) -> Moves<'_> {
        let (here, there) = (self.fit.blank_latent(), self.fit.blank_latent());
        let [work, proposal] = [(); 2].map(|()| self.archive[0].clone());
        Moves { mover: self, adapts, here, there, work, proposal }
    }
}

pub struct Moves<'a> {
    mover: &'a mut Mover,
    adapts: bool,
    here: Latent,
    there: Latent,
    work: Vec<f64>,
    proposal: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Independence,
    Pcn,
    Evolution,
    WholeDifference,
}

impl Moves<'_> {
    fn propose(&mut self, from: &[f64], random: &mut impl Random) -> Kind {
        let Self { mover, here, work, proposal, .. } = self;
        let share =
            (2.0 * mover.independence).clamp(OPTIONS.least_independence, OPTIONS.most_independence);
        if random.uniform() < share {
            mover.fit.propose(here, (0.0, true), work, proposal, random);
            return Kind::Independence;
        }
        // No one length suits both a narrow end of a ridge and a wide one.
        let length = (0.5 * random.normal()).exp();
        if random.uniform() > OPTIONS.evolution {
            let correlation = (1.0 - (length * mover.pcn_step).min(1.0).powi(2)).sqrt();
            mover.fit.propose(here, (correlation, false), work, proposal, random);
            return Kind::Pcn;
        }
        let is_whole = random.uniform() < OPTIONS.whole_difference;
        let usual = length * mover.evolution_scale * ideal_scale(from.len()) / 2f64.sqrt();
        let [a, b] = [(); 2].map(|()| &mover.archive[index_below(mover.archive.len(), random)]);
        for (j, to) in proposal.iter_mut().enumerate() {
            *to = from[j] + if is_whole { 1.0 } else { usual } * (a[j] - b[j]);
        }
        if is_whole { Kind::WholeDifference } else { Kind::Evolution }
    }
}

impl<T: Density> Step<T> for Moves<'_> {
    fn resume_at(&mut self, point: &Point, _: &mut T) -> Result<(), Halt> {
        self.mover.fit.evaluate(&point.position, &mut self.here);
        Ok(())
    }

    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let kind = self.propose(&point.position, random);
        let (log_density, mut log_hastings) = (target.log_density(&self.proposal)?, 0.0);
        if log_density > f64::NEG_INFINITY {
            self.mover.fit.evaluate(&self.proposal, &mut self.there);
            if matches!(kind, Kind::Independence | Kind::Pcn) {
                log_hastings = self.here.log_density - self.there.log_density;
            }
        }
        let step = decide(point, (&self.proposal, log_density), log_hastings, random);
        if step.accepted {
            std::mem::swap(&mut self.here, &mut self.there);
        }
        let Mover { independence, pcn_step, evolution_scale, .. } = self.mover;
        let tune = |length: &mut f64| {
            retune(length, step.accepted, OPTIONS.acceptance, OPTIONS.gain);
            *length = length.clamp(1e-4, 1.5);
        };
        match kind {
            _ if !self.adapts => {}
            Kind::Independence => {
                *independence += 0.01 * (f64::from(step.accepted) - *independence)
            }
            Kind::Pcn => tune(pcn_step),
            Kind::Evolution => tune(evolution_scale),
            Kind::WholeDifference => {}
        }
        Ok(step)
    }
}

/// Moves every point until, on average, each has travelled `distance` times as far as two
/// independent draws are apart in squares, or for `most` steps.
pub fn spread_out(
    points: &mut [Point],
    mover: &mut Mover,
    (distance, most): (f64, usize),
    target: &mut impl Density,
    random: &mut impl Random,
    watch: &mut dyn Watch,
) -> Result<(), Halt> {
    const STEPS: usize = 2;
    let spread = mover.fit.spread().clone();
    let (size, mut travelled) = (spread.dimension(), 0.0);
    let (mut moves, mut before, mut after) = (mover.moves(true), vec![0.0; size], vec![0.0; size]);
    for _ in 0..most.div_ceil(STEPS) {
        for point in points.iter_mut() {
            watch.check()?;
            spread.whiten(&point.position, &mut before);
            moves.resume_at(point, target)?;
            for _ in 0..STEPS {
                moves.step(point, target, random)?;
            }
            spread.whiten(&point.position, &mut after);
            let square: f64 = before.iter().zip(&after).map(|(a, b)| (a - b) * (a - b)).sum();
            // A jump between modes counts as no more than a fresh draw.
            travelled += (square / (2 * size) as f64).min(1.5);
        }
        if travelled >= distance * points.len() as f64 {
            break;
        }
    }
    Ok(())
}

/// Moves the points for long enough to reach the ends of a curved ridge, and `refits` to them as
/// they go.
pub fn settle(
    points: &mut [Point],
    mover: &mut Mover,
    refits: usize,
    target: &mut impl Density,
    random: &mut impl Random,
    watch: &mut dyn Watch,
) -> Result<(), Halt> {
    let limits = (1.0, OPTIONS.snapshot_steps);
    for _ in 0..refits {
        let mut states = Vec::new();
        for _ in 0..OPTIONS.snapshots {
            spread_out(points, mover, limits, target, random, watch)?;
            states.extend_from_slice(points);
        }
        mover.learn(&states, true);
    }
    spread_out(points, mover, (2.0, 2 * OPTIONS.snapshot_steps), target, random, watch)
}
