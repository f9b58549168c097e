//! One chain: all of its state that is not the kernel's.

use super::chunk::Chunk;
use super::joint_moves::JointMoves;
use super::window::{Stage, Window};
use crate::core::{Halt, Point, Random, Stream, Tally, Watch};
use crate::density::{Density, describe_non_finite};
use crate::reparam::ModeSet;
use crate::space::{FreeDensity, Noise, Space, Usage};

#[derive(Clone, Debug, PartialEq)]
pub struct Chain {
    pub point: Point,
    pub stream: Stream,
    /// The state of the generator that the user's functions draw from.
    pub seed: Vec<i32>,
    /// How many iterations it has made, warm-up included.
    pub iteration: u64,
    /// What the kernel has counted, since the window or the sampling began.
    pub tallies: Vec<Tally>,
    pub usage: Usage,
    /// Given if the density is only an estimate.
    pub noise: Option<Noise>,
    pub joint_moves: Option<JointMoves>,
}

impl Chain {
    /// R's code for L'Ecuyer-CMRG, with normals by inversion and sampling by rejection.
    const SEED_KIND: i32 = 10407;
    /// That generator has six words, each below its moduli and R's largest integer.
    const SEED_WORDS: usize = 6;
    const LARGEST_WORD: f64 = 2e9;

    /// Chain `index` at `start`, or just inside it if that lies on a bound.
    pub fn start(
        (seed, index): (u64, usize),
        start: &[f64],
        space: &Space,
        model: &mut dyn Density,
    ) -> Result<Self, Halt> {
        let mut stream = Stream::new(seed, index as u64);
        let words =
            (0..Self::SEED_WORDS).map(|_| 1 + (stream.uniform() * Self::LARGEST_WORD) as i32);
        let mut seed: Vec<i32> = std::iter::once(Self::SEED_KIND).chain(words).collect();
        let (mut usage, mut noise) = (Usage::default(), Noise::new(key_of(&seed)));
        let mut tries = 0..Noise::first_tries();
        let point = loop {
            let (before, is_keyed) = (seed.clone(), model.set_key(noise.next_key()));
            model.swap_seed(&mut seed)?;
            let found = first_point(start, space, model, &mut usage);
            if matches!(found, Err(Halt::Outside)) {
                break found;
            }
            model.swap_seed(&mut seed)?;
            // An estimate may be zero by chance.
            if found.is_ok() || !(is_keyed || seed != before) || tries.next().is_none() {
                break found;
            }
        }?;
        let (tallies, noise) = (Vec::new(), Some(noise));
        let joint_moves = JointMoves::suiting(space, model);
        Ok(Self { point, stream, seed, iteration: 0, tallies, usage, noise, joint_moves })
    }

    /// Leaves chains that have just started their `noise` only if the density is an estimate: if it
    /// draws from a key, or gives two values at one point. Says whether it is one.
    pub fn settle_noise(
        chains: &mut [Self],
        space: &Space,
        model: &mut dyn Density,
    ) -> Result<bool, Halt> {
        let [first, others @ ..] = chains else { return Ok(false) };
        let twins = others.iter().filter(|other| other.point.position == first.point.position);
        let mut values: Vec<f64> = twins.map(|twin| twin.point.log_density).collect();
        let is_keyed = model.set_key(0);
        if values.is_empty() && !is_keyed {
            let mut seed = first.seed.clone();
            model.swap_seed(&mut seed)?;
            let mut density = FreeDensity::new(model, space, &mut first.usage);
            values.push(density.log_density(&first.point.position)?);
            model.swap_seed(&mut seed)?;
        }
        let is_estimate = is_keyed
            || values.iter().any(|&value| Noise::are_apart(value, first.point.log_density));
        chains.iter_mut().filter(|_| !is_estimate).for_each(|chain| chain.noise = None);
        Ok(is_estimate)
    }

    /// Advances to iteration `end` by `steps`, and appends the rows that `window` keeps to
    /// `record`.
    ///
    /// A halt may come in the middle of an iteration, so the chain and its tuning then stay as
    /// they were before the chunk, from where they would repeat it exactly. Its rows stay.
    pub fn advance<T: Clone>(
        &mut self,
        (space, modes, window, end): (&Space, &ModeSet, Window, u64),
        (tuning, record): (&mut T, &mut Vec<f64>),
        (model, watch): (&mut dyn Density, &mut dyn Watch),
        steps: impl FnOnce(&mut T, &mut [Tally], Chunk) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        if self.iteration >= end {
            return Ok(());
        }
        // Working on this thread's own copies also keeps threads off each other's cache lines.
        let (mut next, mut tuned, mut rows) =
            (self.clone(), tuning.clone(), std::mem::take(record));
        let earlier = rows.len();
        let renewal_period = match window.stage {
            Stage::ScaleSearch => Some(1),
            Stage::Tuning => Some(Noise::renewal_period()),
            Stage::Sampling => None,
        };
        let mut outcome = model.swap_seed(&mut next.seed).and_then(|()| {
            let chunk = Chunk {
                point: &mut next.point,
                space,
                modes,
                joint_moves: next.joint_moves.as_mut(),
                window,
                iterations: next.iteration..end,
                stream: &mut next.stream,
                posterior: FreeDensity::new(model, space, &mut next.usage)
                    .with_noise(next.noise.as_mut(), renewal_period),
                rows: &mut rows,
                watch,
            };
            steps(&mut tuned, &mut next.tallies, chunk)?;
            model.swap_seed(&mut next.seed)
        });
        if window.is_sampling() && model.capabilities().sums_integers {
            let new = rows[earlier..].chunks_exact_mut(space.width() + 1 + window.reported);
            outcome = outcome.and_then(|()| {
                // Each draw has a stream of its own, so the integers leave no trace in the chain.
                (window.rows_at(self.iteration)..).zip(new).try_for_each(|(place, row)| {
                    watch.check()?;
                    let random = &mut Stream::new(key_of(&self.seed), place as u64);
                    model.draw_summed(&mut row[..space.width()], random)
                })
            });
            rows.truncate(if outcome.is_ok() { rows.len() } else { earlier });
        }
        *record = rows;
        match outcome {
            Ok(()) => (*self, *tuning) = (Self { iteration: end, ..next }, tuned),
            Err(_) => self.usage = next.usage,
        }
        outcome
    }
}

/// A first key for the chain whose generator has this `seed`.
fn key_of(seed: &[i32]) -> u64 {
    seed.iter().fold(0, |key: u64, &word| key.rotate_left(21) ^ u64::from(word.unsigned_abs()))
}

fn first_point(
    start: &[f64],
    space: &Space,
    model: &mut dyn Density,
    usage: &mut Usage,
) -> Result<Point, Halt> {
    let mut natural = start.to_vec();
    let mut value = f64::NEG_INFINITY;
    for position in space.starts(start) {
        let log_jacobian = space.to_natural(&position, &mut natural);
        if log_jacobian.is_finite() {
            usage.evaluations += 1;
            value = model.log_density(&natural)?;
            if value.is_finite() {
                return Ok(Point { position, log_density: value + log_jacobian });
            }
        }
    }
    let returned = format!("{} for `init`; it must be finite", describe_non_finite(value));
    Err(Halt::unusable("log_density", returned, start))
}
