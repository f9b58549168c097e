//! Fits the metric that minimises the Fisher divergence from a standard normal (Seyboldt, Carlson
//! and Carpenter 2026): the geometric mean of the draws' covariance and the gradients' precision.
//! For a normal posterior it is exact from very few draws, which need not have converged.

use nalgebra::{DMatrix, SymmetricEigen};

use super::metric::Metric;
use crate::core::{Random, Stream, geometric_mean, options};
use crate::reparam::noncentring::{Sample, column, mean, standard_deviation};

options! {
    "metric" {
        /// In a settled chain a scale is below the draws' own standard deviation. Far more would
        /// come from a gradient that happened to be constant.
        most_over_seen: f64 = 10.0,
        /// A direction is stretched only if its variance is off by more than this factor.
        cutoff: f64 = 2.0,
        /// Up to this many parameters, all directions are examined.
        dense: usize = 32,
        /// Beyond, `min(2 * last rank + extra_directions, most_directions)` are.
        extra_directions: usize = 12,
        most_directions: usize = 128,
        /// The variances need this many draws for each direction that is examined.
        draws_per_direction: usize = 3,
        /// The steps of the subspace iteration. The directions that matter stand far above the
        /// rest.
        power_steps: usize = 2,
        /// A strong direction distorts the scales, so they are fitted again, at most this often,
        most_refits: usize = 3,
        /// while they typically change by more than this factor.
        refit_change: f64 = 1.15,
    }
}

/// Directions that the draws do not span get a stretch of 1.
const RIDGE: f64 = 1e-6;
/// Far more than any symmetric matrix of these sizes needs.
const MOST_EIGEN_STEPS: usize = 10_000;

/// `old` fills in for parameters that have not moved.
pub fn fit_metric(mut sample: Sample, old: &Metric) -> Metric {
    let (count, size) = (sample.count(), sample.size());
    let centre: Vec<f64> = (0..size).map(|j| mean(sample.draws_of(j))).collect();
    for (j, centre) in centre.iter().enumerate() {
        let mean_gradient = mean(sample.gradients_of(j));
        sample.draws.column_mut(j).add_scalar_mut(-centre);
        sample.gradients.column_mut(j).add_scalar_mut(-mean_gradient);
    }
    let scale =
        |j: usize| best_scale(sample.draws_of(j), sample.gradients_of(j)).unwrap_or(old.scales[j]);
    let mut metric = Metric::diagonal(centre, (0..size).map(scale).collect());
    rescale(&mut sample, &metric.scales);

    let examined = if size <= OPTIONS.dense {
        size
    } else {
        (2 * old.rank() + OPTIONS.extra_directions).min(OPTIONS.most_directions)
    };
    let examined = examined.min(size).min(count / OPTIONS.draws_per_direction);
    if size == 1 || examined == 0 {
        return metric;
    }
    for refits in 0.. {
        let Some((directions, stretches)) = fit_directions(&sample, examined) else { break };
        let changes = (examined < size && refits < OPTIONS.most_refits && !stretches.is_empty())
            .then(|| scales_given(&sample, &directions, &stretches))
            .filter(|changes| {
                geometric_mean(changes.iter().map(|c| c.max(c.recip()))) > OPTIONS.refit_change
            });
        let Some(changes) = changes else {
            return Metric { directions: directions.data.into(), stretches, ..metric };
        };
        rescale(&mut sample, &changes);
        metric.scales.iter_mut().zip(changes).for_each(|(scale, change)| *scale *= change);
    }
    metric
}

fn best_scale(draws: &[f64], gradients: &[f64]) -> Option<f64> {
    let (seen, steepness) = (standard_deviation(draws), standard_deviation(gradients));
    let scale = if steepness > 0.0 {
        (seen / steepness).sqrt().min(OPTIONS.most_over_seen * seen)
    } else {
        seen
    };
    Some(scale).filter(|scale| scale.is_normal())
}

fn rescale(sample: &mut Sample, scales: &[f64]) {
    for (j, scale) in scales.iter().enumerate() {
        sample.draws.column_mut(j).scale_mut(scale.recip());
        sample.gradients.column_mut(j).scale_mut(*scale);
    }
}

/// The best scales of a sample once it has been stretched.
fn scales_given(sample: &Sample, directions: &DMatrix<f64>, stretches: &[f64]) -> Vec<f64> {
    let stretched = |values: &DMatrix<f64>, power: i32| {
        let mut along = values * directions;
        along.column_iter_mut().zip(stretches).for_each(|(mut c, s)| c *= s.powi(power) - 1.0);
        along * directions.transpose() + values
    };
    let (draws, gradients) = (stretched(&sample.draws, -1), stretched(&sample.gradients, 1));
    (0..sample.size())
        .map(|j| best_scale(column(&draws, j), column(&gradients, j)).unwrap_or(1.0))
        .collect()
}

/// The directions that need a stretch, as columns, and their stretches.
fn fit_directions(sample: &Sample, examined: usize) -> Option<(DMatrix<f64>, Vec<f64>)> {
    let basis = if examined == sample.size() {
        DMatrix::identity(examined, examined)
    } else {
        worst_subspace(sample, examined)
    };
    let covariance = |values: &DMatrix<f64>| {
        let along = values * &basis;
        along.transpose() * along / sample.count() as f64
            + DMatrix::identity(examined, examined) * RIDGE
    };
    // With the gradients' covariance L L', the mean is inv(L') sqrt(L' C L) inv(L).
    let lower = covariance(&sample.gradients).cholesky()?.unpack();
    let mut middle = eigen(lower.transpose() * covariance(&sample.draws) * &lower)?;
    middle.eigenvalues.apply(|value| *value = value.max(0.0).sqrt());
    middle.eigenvectors = lower.tr_solve_lower_triangular(&middle.eigenvectors)?;
    let SymmetricEigen { eigenvectors, eigenvalues } = eigen(middle.recompose())?;
    let is_off = |&k: &usize| {
        eigenvalues[k] > OPTIONS.cutoff
            || (RIDGE * RIDGE..OPTIONS.cutoff.recip()).contains(&eigenvalues[k])
    };
    let kept: Vec<usize> = (0..examined).filter(is_off).collect();
    let stretches = kept.iter().map(|&k| eigenvalues[k].sqrt()).collect();
    Some((basis * eigenvectors.select_columns(&kept), stretches))
}

fn eigen(matrix: DMatrix<f64>) -> Option<SymmetricEigen<f64, nalgebra::Dyn>> {
    let is_finite = matrix.iter().all(|entry| entry.is_finite());
    is_finite.then(|| matrix.try_symmetric_eigen(f64::EPSILON, MOST_EIGEN_STEPS)).flatten()
}

/// An orthonormal basis for the directions of most Fisher divergence. For a standard normal a draw
/// and its gradient cancel, so their sum holds only what is wrong, and no sampling noise.
fn worst_subspace(sample: &Sample, rank: usize) -> DMatrix<f64> {
    let misfit = &sample.draws + &sample.gradients;
    let mut random = Stream::new(0, 0);
    let mut mixtures = DMatrix::from_fn(rank, sample.count(), |_, _| random.normal());
    for _ in 0..OPTIONS.power_steps {
        mixtures = (&misfit * (mixtures * &misfit).transpose()).qr().q().transpose();
    }
    (mixtures * misfit).transpose().qr().q()
}
