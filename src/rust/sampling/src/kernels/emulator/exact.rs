//! The exact stage: the emulated chains, and the importance weights of their states.

use super::batch::Trial;
use super::design::Region;
use super::instrumental::Instrumental;
use super::surrogate::Emulated;
use super::training::WORKERS;
use crate::core::{Halt, Point, Stream, Watch, options};

options! {
    "exact_stage" {
        /// The first batch, whose mean weight sets how long a state is held.
        first_batch: usize = 64,
        /// The weights are judged after at most this many runs.
        most_batch: usize = 512,
        /// The stage has stuck if it takes more runs for an independent draw than both
        /// `stuck_inefficiency` and `stuck_over_forecast` times the forecast.
        stuck_inefficiency: f64 = 3.0,
        stuck_over_forecast: f64 = 2.0,
        /// So many of the heaviest states are kept, to train on if it does.
        heaviest: usize = 32,
    }
}

/// An emulated chain.
#[derive(Clone, Debug, PartialEq)]
pub struct Subchain {
    pub point: Point,
    pub stream: Stream,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Exact {
    pub instrumental: Instrumental,
    pub subchains: Vec<Subchain>,
    /// The log of the first batch's mean weight, to which the others are relative.
    pub log_unit: Option<f64>,
    pub runs: usize,
    pub sum: f64,
    pub squares: f64,
    /// Each with its log weight for a density.
    pub heaviest: Vec<Point>,
}

impl Exact {
    pub fn new(instrumental: Instrumental, subchains: Vec<Subchain>) -> Self {
        let heaviest = Vec::new();
        Self { instrumental, subchains, log_unit: None, runs: 0, sum: 0.0, squares: 0.0, heaviest }
    }

    /// The next states of the chains, each of which `needs` about so many. A chain's states do not
    /// depend on how they are cut into batches. After a halt, nothing has changed.
    pub fn next_batch(
        &mut self,
        needs: &[f64],
        emulated: &mut Emulated,
        region: &Region,
        watch: &mut dyn Watch,
    ) -> Result<Vec<Trial>, Halt> {
        let mut needs = needs.to_vec();
        let count = if self.log_unit.is_none() {
            needs.fill(0.0);
            OPTIONS.first_batch
        } else {
            (needs.iter().map(|need| need.ceil()).sum::<f64>() as usize)
                .clamp(1, OPTIONS.most_batch)
        };
        let (mut subchains, mut mover) = (self.subchains.clone(), self.instrumental.mover.clone());
        let mut trials = Vec::new();
        for _ in 0..count.next_multiple_of(WORKERS) {
            let chain =
                (0..needs.len()).max_by(|&a, &b| needs[a].total_cmp(&needs[b])).unwrap_or(0);
            needs[chain] -= 1.0;
            let Subchain { point, stream } = &mut subchains[chain];
            self.instrumental.advance((point, stream), emulated, region, &mut mover, watch)?;
            let trial = Trial::new(point.position.clone(), Some(point.log_density), stream);
            trials.push(Trial { chain: Some(chain), ..trial });
        }
        self.subchains = subchains;
        Ok(trials)
    }

    /// Takes a batch's states, each with its log weight for a density, and returns their weights.
    pub fn weigh(&mut self, states: Vec<Point>) -> Vec<f64> {
        /// A heavier state ends the stage all the same, and its square must be finite.
        const HEAVIEST: f64 = 1e12;
        let log_unit = *self.log_unit.get_or_insert_with(|| {
            let top = states.iter().map(|state| state.log_density).fold(f64::MIN, f64::max);
            let total: f64 = states.iter().map(|state| (state.log_density - top).exp()).sum();
            top + (total.max(1.0) / states.len() as f64).ln()
        });
        let weights: Vec<f64> =
            states.iter().map(|state| (state.log_density - log_unit).exp().min(HEAVIEST)).collect();
        self.runs += weights.len();
        self.sum += weights.iter().sum::<f64>();
        self.squares += weights.iter().map(|weight| weight * weight).sum::<f64>();
        self.heaviest.extend(states);
        self.heaviest.sort_by(|a, b| b.log_density.total_cmp(&a.log_density));
        self.heaviest.truncate(OPTIONS.heaviest);
        weights
    }

    /// The runs that an independent draw has taken, by the weights alone.
    pub fn inefficiency(&self) -> f64 {
        if self.sum > 0.0 {
            self.runs as f64 * self.squares / self.sum.powi(2)
        } else {
            f64::INFINITY
        }
    }

    pub fn is_stuck(&self, forecast: f64) -> bool {
        self.inefficiency() > OPTIONS.stuck_inefficiency.max(OPTIONS.stuck_over_forecast * forecast)
    }
}
