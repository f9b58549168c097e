//! A pilot run, which finds a proposal covariance where there is no Hessian to give one.
//!
//! Sweeps that move one parameter at a time find the scales. Rounds of growing length then learn
//! the correlations. Its states are not draws.

use nalgebra::DMatrix;

use crate::core::{Halt, Moments, Point, Random, Step, Transition, ideal_scale, options};
use crate::density::Density;
use crate::metropolis::{ProposalScale, RandomWalk};

options! {
    "pilot" {
        /// Enough to correct a first step that is wrong by 15 orders of magnitude.
        sweeps: usize = 100,
    }
}

pub struct Pilot {
    walk: RandomWalk,
    /// The standard deviation of each parameter's step in a sweep.
    steps: Vec<f64>,
    iteration: usize,
    /// The estimate of the target's covariance, and the length of a step relative to it.
    covariance: DMatrix<f64>,
    reach: f64,
    round: Moments,
    round_length: u64,
    round_moves: u64,
}

impl Pilot {
    pub fn new(start: &[f64]) -> Self {
        let dimension = start.len();
        let steps: Vec<f64> = start.iter().map(|x| 0.1 * x.abs().max(1e-3)).collect();
        Self {
            walk: RandomWalk::new(ProposalScale::Deviations(steps.clone())),
            steps,
            iteration: 0,
            covariance: DMatrix::identity(dimension, dimension),
            reach: 1.0,
            round: Moments::new(dimension),
            round_length: 20 * dimension as u64 + 40,
            round_moves: 0,
        }
    }

    /// The iterations that the sweeps take, before the first round.
    pub fn sweep_iterations(&self) -> u64 {
        (OPTIONS.sweeps * self.steps.len()) as u64
    }

    /// The target's covariance, made smaller if steps of that size would seldom be accepted.
    pub fn proposal_covariance(&self) -> DMatrix<f64> {
        &self.covariance * self.reach.min(1.0).powi(2)
    }

    /// The best `reach` on a normal target (Roberts, Gelman and Gilks 1997).
    fn ideal_reach(&self) -> f64 {
        ideal_scale(self.steps.len())
    }

    fn begin_round(&mut self, covariance: DMatrix<f64>) {
        if let Some(mut scale) = ProposalScale::from_covariance(covariance.clone()) {
            (self.covariance, self.reach) = (covariance, self.ideal_reach());
            scale.stretch(self.reach);
            self.walk.scale = scale;
        }
        self.round.clear();
        self.round_moves = 0;
    }

    fn learn_from_sweep(&mut self, parameter: usize, accepted: bool) {
        // The gain falls in the second half, so that the steps settle.
        let late = (self.iteration / self.steps.len()).saturating_sub(OPTIONS.sweeps / 2);
        let gain = 1.5 / (1.0 + late as f64 / 5.0);
        self.steps[parameter] *= (gain * (f64::from(accepted) - 0.44)).exp();
        if self.iteration as u64 == self.sweep_iterations() {
            let deviations = self.steps.iter().map(|step| step / ideal_scale(1)).collect();
            self.begin_round(ProposalScale::Deviations(deviations).covariance());
        }
    }

    fn learn_from_round(&mut self, position: &[f64], accepted: bool) {
        let dimension = position.len() as f64;
        self.round.add(position);
        self.round_moves += u64::from(accepted);
        let wanted = 0.234 + 0.206 / dimension;
        let change = ((f64::from(accepted) - wanted) / (self.round.count() as f64).sqrt()).exp();
        self.reach *= change;
        self.walk.scale.stretch(change);
        if self.round.count() == self.round_length {
            // A walk needs about 4 * variance / step^2 moves for one independent draw.
            let seen = self.round.covariance();
            let spread = seen.diagonal().component_div(&self.covariance.diagonal()).mean();
            let draws = self.round_moves as f64 / (1.0 + 4.0 * spread / self.reach.powi(2));
            let trust = draws / (draws + dimension);
            let earlier = &self.covariance * (self.reach / self.ideal_reach()).powi(2);
            self.begin_round(seen * trust + earlier * (1.0 - trust));
            self.round_length += self.round_length * 3 / 10;
        }
    }
}

impl<T: Density> Step<T> for Pilot {
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let sweeping = (self.iteration as u64) < self.sweep_iterations();
        let parameter = self.iteration % self.steps.len();
        if let (true, ProposalScale::Deviations(deviations)) = (sweeping, &mut self.walk.scale) {
            deviations.fill(0.0);
            deviations[parameter] = self.steps[parameter];
        }
        let step = self.walk.step(point, target, random)?;
        self.iteration += 1;
        if sweeping {
            self.learn_from_sweep(parameter, step.accepted);
        } else {
            self.learn_from_round(&point.position, step.accepted);
        }
        Ok(step)
    }
}
