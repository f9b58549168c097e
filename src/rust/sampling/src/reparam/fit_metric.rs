//! Fits the metric that minimises the Fisher divergence from a standard normal (Seyboldt, Carlson
//! and Carpenter 2026): the geometric mean of the draws' covariance and the gradients' precision.
//! For a normal posterior it is exact from very few draws, which need not have converged.

use nalgebra::{DMatrix, SymmetricEigen};

use super::metric::Metric;
use crate::core::{Random, Stream, geometric_mean};
use crate::reparam::noncentring::{Sample, column, deviation, mean};

/// In a settled chain a scale is below the draws' own deviation. Far more would come from a
/// gradient that happened to be constant.
const MOST_OVER_SEEN: f64 = 10.0;
/// A direction is stretched only if its variance is off by more than this factor.
const CUTOFF: f64 = 2.0;
/// Up to so many parameters, all directions are examined.
const DENSE: usize = 32;
/// Beyond, so many more than twice the last fit's rank, but at most the second.
const EXAMINED: (usize, usize) = (12, 128);
/// A direction's variances need so many draws for each one examined.
const DRAWS_PER_DIRECTION: usize = 3;
/// Of the subspace iteration. The directions that matter stand far above the rest.
const POWER_STEPS: usize = 2;
/// A strong direction distorts the scales, so they are fitted again, at most so often, while they
/// typically change by more than the second factor.
const REFITS: (usize, f64) = (3, 1.15);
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

    let examined = if size <= DENSE { size } else { (2 * old.rank() + EXAMINED.0).min(EXAMINED.1) };
    let examined = examined.min(size).min(count / DRAWS_PER_DIRECTION);
    if size == 1 || examined == 0 {
        return metric;
    }
    for refits in 0.. {
        let Some((directions, stretches)) = fit_directions(&sample, examined) else { break };
        let changes = (examined < size && refits < REFITS.0 && !stretches.is_empty())
            .then(|| scales_given(&sample, &directions, &stretches))
            .filter(|changes| geometric_mean(changes.iter().map(|c| c.max(c.recip()))) > REFITS.1);
        let Some(changes) = changes else {
            return Metric { directions: directions.data.into(), stretches, ..metric };
        };
        rescale(&mut sample, &changes);
        metric.scales.iter_mut().zip(changes).for_each(|(scale, change)| *scale *= change);
    }
    metric
}

fn best_scale(draws: &[f64], gradients: &[f64]) -> Option<f64> {
    let (seen, steepness) = (deviation(draws), deviation(gradients));
    let scale =
        if steepness > 0.0 { (seen / steepness).sqrt().min(MOST_OVER_SEEN * seen) } else { seen };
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
        eigenvalues[k] > CUTOFF || (RIDGE * RIDGE..CUTOFF.recip()).contains(&eigenvalues[k])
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
    for _ in 0..POWER_STEPS {
        mixtures = (&misfit * (mixtures * &misfit).transpose()).qr().q().transpose();
    }
    (mixtures * misfit).transpose().qr().q()
}
