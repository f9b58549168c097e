//! One Gaussian process for all components of the outputs. Only its mean is used.

use nalgebra::DMatrix;

use super::reml::{Hyperparameters, Inputs, Reml, correlate};
use crate::core::{Halt, Watch, dot, options};

options! {
    "emulator_process" {
        /// The hyperparameters are fitted to at most this many runs, since each step is cubic.
        most_fitted: usize = 256,
        /// The metric is full once there are this many runs for each input.
        runs_for_full: usize = 8,
        /// The optimiser's iterations in one fit. The next fit goes on from there.
        iterations: usize = 20,
        /// Until the metric is full or there are this many runs, a fresh start is tried too.
        few_runs: usize = 100,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Process {
    pub hyperparameters: Hyperparameters,
    /// The metric, row after row.
    pub metric: Vec<f64>,
    /// The runs' inputs after the metric, input by input.
    pub points: Vec<f64>,
    /// For each component, the weight of each run, then the intercept and the slopes.
    pub weights: Vec<f64>,
}

impl Process {
    /// The rows of `inputs` come in order of merit.
    pub fn tune(
        inputs: &Inputs,
        outputs: &DMatrix<f64>,
        previous: Option<&Hyperparameters>,
        watch: &mut dyn Watch,
    ) -> Result<Hyperparameters, Halt> {
        let (count, size) = inputs.points.shape();
        let fitted = count.min(OPTIONS.most_fitted);
        let rows: Vec<usize> = (0..fitted).map(|k| k * count / fitted).collect();
        let (inputs, outputs) = (&inputs.select(&rows), &outputs.select_rows(&rows));
        let sds: Vec<f64> =
            inputs.points.column_iter().map(|column| column.variance().sqrt().max(1e-9)).collect();
        let usual = &Hyperparameters::first(&sds);
        let mut reml = Reml { inputs, outputs, usual, watch };
        let mut start = previous.unwrap_or(usual).clone();
        let is_full = count >= OPTIONS.runs_for_full * size && previous.is_some();
        if is_full {
            start.mixing.resize(size * size, 0.0);
        }
        let (mut best, merit) = reml.maximise(&start, OPTIONS.iterations)?;
        if previous.is_some() && (!is_full || count <= OPTIONS.few_runs || !merit.is_finite()) {
            let (fresh, fresh_merit) = reml.maximise(usual, OPTIONS.iterations)?;
            if fresh_merit > merit {
                best = fresh;
            }
        }
        Ok(best)
    }

    /// `None` if no nugget makes the covariance positive definite.
    pub fn new(inputs: &Inputs, outputs: &DMatrix<f64>, tuned: &Hyperparameters) -> Option<Self> {
        const TRIES: usize = 8;
        let mut hyperparameters = tuned.clone();
        let solution = (0..TRIES).find_map(|_| {
            let solution = inputs.solve(&hyperparameters);
            if solution.is_none() {
                hyperparameters.log_nugget = hyperparameters.log_nugget.max(-22.0) + 2.0;
            }
            solution
        })?;
        let (of_runs, of_mean) = (solution.projection * outputs, solution.regression * outputs);
        let mut weights = Vec::new();
        for (runs, mean) in of_runs.column_iter().zip(of_mean.column_iter()) {
            weights.extend(runs.iter().chain(mean.iter()));
        }
        let transposed = hyperparameters.metric().transpose();
        let points = (&inputs.points * &transposed).data.into();
        Some(Self { hyperparameters, metric: transposed.data.into(), points, weights })
    }

    pub fn size(&self) -> usize {
        self.hyperparameters.log_scales.len()
    }

    /// The length of one component's weights.
    pub fn terms(&self) -> usize {
        self.points.len() / self.size() + 1 + self.size()
    }

    /// The components at `input`. `terms` is room for [`Self::terms`] numbers.
    pub fn predict<'a>(
        &'a self,
        input: &[f64],
        terms: &'a mut [f64],
    ) -> impl Iterator<Item = f64> + use<'a> {
        let (correlations, linear) = terms.split_at_mut(self.points.len() / input.len());
        let mapped = self.metric.chunks_exact(input.len()).map(|row| dot(row, input));
        correlate(&self.points, mapped, correlations);
        linear[0] = 1.0;
        linear[1..].copy_from_slice(input);
        self.weights.chunks_exact(terms.len()).map(|weights| dot(weights, terms))
    }
}
