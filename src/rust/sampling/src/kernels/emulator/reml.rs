//! The restricted likelihood of a Gaussian process with a linear mean, and its maximum.
//!
//! The correlation is `1 / (1 + r^2 / 2)`, where `r = |A (x - x')|`. Run `i` has the noise variance
//! `nugget + far * remoteness[i]`, so that runs far from the posterior count as far as they help.

use nalgebra::DMatrix;

use crate::approx::{Gaussian, Optimiser};
use crate::core::{Halt, Watch, options};
use crate::density::{Capabilities, Density};
use crate::space::{Restricted, Space, Usage};

options! {
    "emulator_reml" {
        /// Below this nugget, the factorisation would lose its digits.
        least_nugget: f64 = 1e-10,
        /// The outputs count as this many independent ones, against the priors below.
        outputs: f64 = 3.0,
        /// The prior sds of a log inverse length, of a log variance, and of an entry that mixes two
        /// inputs.
        scale_sd: f64 = 3.0,
        noise_sd: f64 = 10.0,
        mixing_sd: f64 = 0.5,
        /// The optimiser's first step, as a guess at the sds of the estimates.
        step: f64 = 0.3,
    }
}

/// `A = (I + mixing) diag(exp(log_scales))`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hyperparameters {
    pub log_scales: Vec<f64>,
    /// Column after column, with a zero diagonal. Empty while the metric is diagonal.
    pub mixing: Vec<f64>,
    pub log_nugget: f64,
    pub log_far: f64,
}

impl Hyperparameters {
    /// For inputs with these standard deviations, about one length apart.
    pub fn first(sds: &[f64]) -> Self {
        let root = (sds.len() as f64).sqrt();
        let log_scales = sds.iter().map(|sd| -(3.0 * sd * root).ln()).collect();
        Self { log_scales, mixing: Vec::new(), log_nugget: -10.0, log_far: -10.0 }
    }

    fn flat(&self) -> Vec<f64> {
        [&self.log_scales[..], &[self.log_nugget, self.log_far], &self.mixing].concat()
    }

    fn of_flat(flat: &[f64], size: usize) -> Self {
        let (log_scales, mixing) = (flat[..size].to_vec(), flat[size + 2..].to_vec());
        Self { log_scales, mixing, log_nugget: flat[size], log_far: flat[size + 1] }
    }

    pub fn metric(&self) -> DMatrix<f64> {
        let size = self.log_scales.len();
        let mixing =
            |i, j| if i == j { 1.0 } else { *self.mixing.get(j * size + i).unwrap_or(&0.0) };
        DMatrix::from_fn(size, size, |i, j| mixing(i, j) * self.log_scales[j].exp())
    }
}

/// A row for each run.
pub struct Inputs {
    pub points: DMatrix<f64>,
    pub remoteness: Vec<f64>,
}

/// The linear algebra of one set of hyperparameters.
pub struct Solution {
    correlations: DMatrix<f64>,
    /// Takes outputs to the weights of the runs: `K^-1 - K^-1 H (H' K^-1 H)^-1 H' K^-1`.
    pub projection: DMatrix<f64>,
    /// Takes outputs to the intercept and the slopes of the mean.
    pub regression: DMatrix<f64>,
    log_determinants: f64,
}

impl Inputs {
    pub fn select(&self, rows: &[usize]) -> Self {
        let remoteness = rows.iter().map(|&row| self.remoteness[row]).collect();
        Self { points: self.points.select_rows(rows), remoteness }
    }

    pub fn solve(&self, own: &Hyperparameters) -> Option<Solution> {
        /// Keeps the mean defined if an input has not varied.
        const RIDGE: f64 = 1e-9;
        let (count, size) = self.points.shape();
        let mapped = &self.points * own.metric().transpose();
        let mut correlations = DMatrix::zeros(count, count);
        for (j, column) in correlations.as_mut_slice().chunks_exact_mut(count).enumerate() {
            correlate(mapped.as_slice(), mapped.row(j).iter().copied(), column);
        }
        let mut covariance = correlations.clone();
        let (nugget, far) = (OPTIONS.least_nugget + own.log_nugget.exp(), own.log_far.exp());
        (0..count).for_each(|i| covariance[(i, i)] += nugget + far * self.remoteness[i]);
        let whitening = inverse_factor(covariance)?;
        let basis = &whitening * self.points.clone().insert_column(0, 1.0);
        let gram = basis.transpose() * &basis + DMatrix::identity(size + 1, size + 1) * RIDGE;
        let small = inverse_factor(gram)?;
        let explained = &small * basis.transpose() * &whitening;
        let mut projection = whitening.transpose() * &whitening;
        projection.gemm(-1.0, &explained.transpose(), &explained, 1.0);
        let log_diagonal = |factor: &DMatrix<f64>| factor.diagonal().map(f64::ln).sum();
        let log_determinants = -2.0 * (log_diagonal(&whitening) + log_diagonal(&small));
        let regression = small.transpose() * explained;
        Some(Solution { correlations, projection, regression, log_determinants })
    }
}

/// Fills `correlations` with those of one point with all `points`, which are held input by input.
#[inline]
pub fn correlate(points: &[f64], point: impl Iterator<Item = f64>, correlations: &mut [f64]) {
    correlations.fill(2.0);
    for (column, at) in points.chunks_exact(correlations.len()).zip(point) {
        correlations.iter_mut().zip(column).for_each(|(sum, x)| *sum += (x - at) * (x - at));
    }
    correlations.iter_mut().for_each(|sum| *sum = 2.0 / *sum);
}

/// The inverse of the lower Cholesky factor, by blocks, so that most of the work is in products.
fn inverse_factor(matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    const SMALL: usize = 32;
    let size = matrix.nrows();
    if size <= SMALL {
        return matrix.cholesky()?.unpack().solve_lower_triangular(&DMatrix::identity(size, size));
    }
    let (half, rest) = (size / 2, size - size / 2);
    let first = inverse_factor(matrix.view((0, 0), (half, half)).into_owned())?;
    let below = matrix.view((half, 0), (rest, half)) * first.transpose();
    let second =
        inverse_factor(matrix.view((half, half), (rest, rest)) - &below * below.transpose())?;
    let mut inverse = DMatrix::zeros(size, size);
    inverse.view_mut((half, 0), (rest, half)).copy_from(&(&second * (below * &first) * -1.0));
    inverse.view_mut((0, 0), (half, half)).copy_from(&first);
    inverse.view_mut((half, half), (rest, rest)).copy_from(&second);
    Some(inverse)
}

/// The log posterior of the hyperparameters, for outputs that share one variance.
pub struct Reml<'a> {
    pub inputs: &'a Inputs,
    pub outputs: &'a DMatrix<f64>,
    /// The prior's centre.
    pub usual: &'a Hyperparameters,
    pub watch: &'a mut dyn Watch,
}

impl Reml<'_> {
    /// The best hyperparameters within `iterations` of `start`, and their log posterior.
    pub fn maximise(
        &mut self,
        start: &Hyperparameters,
        iterations: usize,
    ) -> Result<(Hyperparameters, f64), Halt> {
        let flat = start.flat();
        let (space, mut usage) = (Space::unbounded(flat.len()), Usage::default());
        let mut sds = vec![OPTIONS.step; flat.len()];
        sds[start.log_scales.len()..][..2].fill(4.0 * OPTIONS.step);
        let metric = Gaussian::diagonal(vec![0.0; flat.len()], sds);
        let optimiser = Optimiser { iterations, first_step: 2.0, ..Optimiser::new(&metric) };
        let best = optimiser.maximise(&mut Restricted::new(self, &space, &mut usage), flat)?.best();
        Ok(best.map_or((start.clone(), f64::NEG_INFINITY), |best| {
            (Hyperparameters::of_flat(&best.position, start.log_scales.len()), best.log_density)
        }))
    }
}

impl Density for Reml<'_> {
    fn log_density(&mut self, flat: &[f64]) -> Result<f64, Halt> {
        self.with_gradient(flat, &mut flat.to_vec())
    }

    fn with_gradient(&mut self, flat: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        self.watch.check()?;
        let Inputs { points, remoteness } = self.inputs;
        let (count, size) = points.shape();
        let own = Hyperparameters::of_flat(flat, size);
        let Some(solution) = self.inputs.solve(&own) else { return Ok(f64::NEG_INFINITY) };
        let weights = &solution.projection * self.outputs;
        // An exactly linear model leaves nothing but rounding, which may be negative.
        let squares = weights.dot(self.outputs).max(0.0) + 1e-9;
        let (freedom, half) = ((count - size - 1) as f64, 0.5 * OPTIONS.outputs);
        let mut value = -half * (freedom * squares.ln() + solution.log_determinants);

        let mut by_entry = solution.projection;
        by_entry.gemm(half * freedom / squares, &weights, &weights.transpose(), -half);
        gradient[size] = by_entry.trace() * own.log_nugget.exp();
        gradient[size + 1] =
            (0..count).map(|i| by_entry[(i, i)] * remoteness[i]).sum::<f64>() * own.log_far.exp();
        // The derivative in each squared distance, made into a graph's Laplacian.
        by_entry.zip_apply(&solution.correlations, |entry, own| *entry *= 0.5 * own * own);
        for i in 0..count {
            by_entry[(i, i)] = 0.0;
            by_entry[(i, i)] = -by_entry.column(i).sum();
        }
        let metric = own.metric();
        let by_metric = &metric * (points.transpose() * (by_entry * points)) * 4.0;
        for j in 0..size {
            gradient[j] = by_metric.column(j).dot(&metric.column(j));
            for i in (0..size).filter(|_| !own.mixing.is_empty()) {
                let entry = if i == j { 0.0 } else { by_metric[(i, j)] * own.log_scales[j].exp() };
                gradient[size + 2 + j * size + i] = entry;
            }
        }

        let usual = self.usual.flat();
        for (place, (slope, at)) in gradient.iter_mut().zip(flat).enumerate() {
            let sd = match place.checked_sub(size) {
                None => OPTIONS.scale_sd,
                Some(0 | 1) => OPTIONS.noise_sd,
                Some(_) => OPTIONS.mixing_sd,
            };
            let score = (at - usual.get(place).unwrap_or(&0.0)) / sd;
            value -= 0.5 * score * score;
            *slope -= score / sd;
        }
        Ok(value)
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities { has_gradient: true, ..Capabilities::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::{Random, Stream, Unwatched};

    #[test]
    fn the_gradient_is_that_of_the_value() {
        let mut random = Stream::new(1, 0);
        let points = DMatrix::from_fn(70, 3, |_, _| random.normal());
        let outputs = DMatrix::from_fn(70, 2, |i, j| (points[(i, j)] * points[(i, 2)]).sin());
        let inputs = Inputs { points, remoteness: (0..70).map(|i| f64::from(i % 3)).collect() };
        let usual = Hyperparameters::first(&[1.0; 3]);
        let mixing = (0..9).map(|k| if k % 4 == 0 { 0.0 } else { 0.3 * random.normal() }).collect();
        let flat =
            Hyperparameters { mixing, log_nugget: -6.0, log_far: -5.0, ..usual.clone() }.flat();
        let watch = &mut Unwatched;
        let mut reml = Reml { inputs: &inputs, outputs: &outputs, usual: &usual, watch };
        let mut gradient = flat.clone();
        reml.with_gradient(&flat, &mut gradient).unwrap();
        for (place, slope) in gradient.iter().enumerate() {
            let [up, down] = [1e-5, -1e-5].map(|step| {
                let mut moved = flat.clone();
                moved[place] += step;
                reml.log_density(&moved).unwrap()
            });
            assert!(((up - down) / 2e-5 - slope).abs() < 1e-3, "{place}: {slope}");
        }
    }

    #[test]
    fn the_blocked_factor_whitens() {
        let mut random = Stream::new(2, 0);
        let root = DMatrix::from_fn(101, 150, |_, _| random.normal());
        let matrix = &root * root.transpose();
        let whitening = inverse_factor(matrix.clone()).unwrap();
        let error = &whitening * matrix * whitening.transpose() - DMatrix::identity(101, 101);
        assert!(error.amax() < 1e-10);
    }
}
