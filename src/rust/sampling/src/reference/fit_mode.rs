//! Fits one mode to its draws: the best of a few ways to warp, order and bend the parameters.

use nalgebra::DMatrix;

use super::bend::{self, Bend};
use super::fit_bends::fit_bends;
use super::radial::Radial;
use super::warp::{self, Warp};
use super::{Affine, Mode};
use crate::diagnostics::dot;

/// Distinct draws, with weights that sum to 1.
struct Sample {
    /// A row for each draw.
    draws: DMatrix<f64>,
    weights: Vec<f64>,
    ess: f64,
}

impl Sample {
    fn new(rows: &[&[f64]], ess: f64) -> Self {
        // More than a few rows for each effective draw tell nothing new.
        let stride = (rows.len() as f64 / (2.5 * ess).clamp(400.0, 6000.0)).ceil() as usize;
        let spaced: Vec<&[f64]> = rows.iter().step_by(stride).copied().collect();
        let repeats: Vec<&[&[f64]]> = spaced.chunk_by(|a, b| a == b).collect();
        Self {
            draws: DMatrix::from_fn(repeats.len(), rows[0].len(), |n, j| repeats[n][0][j]),
            weights: repeats.iter().map(|equal| equal.len() as f64 / spaced.len() as f64).collect(),
            ess,
        }
    }

    /// The draws after `map`, which changes a draw in place with the help of a work area.
    fn mapped(&self, mut map: impl FnMut(&mut [f64], &mut [f64])) -> Self {
        let size = self.draws.ncols();
        let (mut rows, mut work) = (self.draws.transpose(), vec![0.0; size]);
        rows.as_mut_slice().chunks_exact_mut(size).for_each(|row| map(row, &mut work));
        Self { draws: rows.transpose(), weights: self.weights.clone(), ess: self.ess }
    }

    fn column(&self, j: usize) -> &[f64] {
        &self.draws.as_slice()[j * self.weights.len()..][..self.weights.len()]
    }

    fn mean_and_covariance(&self) -> (Vec<f64>, DMatrix<f64>) {
        let (rows, size) = self.draws.shape();
        let mean: Vec<f64> = (0..size).map(|j| dot(self.column(j), &self.weights)).collect();
        let scaled = DMatrix::from_fn(rows, size, |n, j| {
            (self.draws[(n, j)] - mean[j]) * self.weights[n].sqrt()
        });
        (mean, scaled.transpose() * scaled)
    }
}

/// One way to straighten the draws, and its log likelihood less a price for its terms.
struct Attempt {
    warps: Vec<Warp>,
    affine: Affine,
    bends: Vec<Bend>,
    merit: f64,
    /// The part of the merit that is due to the bends.
    gain: f64,
}

/// The mode around `plain`, with its tails fitted. It is warped and bent only if `mapped` is
/// given, which says for each parameter whether a bound was mapped away.
pub fn fit_mode(
    weight: f64,
    plain: Affine,
    rows: &[&[f64]],
    ess: f64,
    mapped: Option<&[bool]>,
) -> Mode {
    let sample = Sample::new(rows, ess);
    let Attempt { warps, affine, bends, gain, .. } = mapped
        .and_then(|mapped| best_attempt(&sample, &plain, mapped))
        .unwrap_or_else(|| Attempt {
            warps: Vec::new(),
            affine: plain.clone(),
            bends: Vec::new(),
            merit: 0.0,
            gain: 0.0,
        });
    let mut squares = Vec::new();
    sample.mapped(|row, white| {
        warp::apply(&warps, row);
        affine.whiten(row, white);
        bend::straighten(&bends, white, row);
        squares.push(dot(row, row));
    });
    // Few draws have seen little of the tails, so they cannot vouch for light ones.
    // Nor can a shape that found heavy ones: they may follow a power law, which it cannot.
    let is_heavy = |bend: &Bend| bend.shape.is_some_and(|shape| shape.tail < 0.7);
    let most_freedom = if bends.iter().any(is_heavy) {
        4.0 + plain.dimension() as f64
    } else {
        (5.0 + 0.025 * ess).min(200.0)
    };
    let (freedom, scale) = Radial::fit(plain.dimension(), &squares, &sample.weights, most_freedom);
    // Too narrow costs far more than too wide, so the scale leans by its own error.
    let tails = (freedom, scale * (1.0 + (1.0 / ess).sqrt()));
    Mode { bending: gain / ess, ..Mode::new(weight, plain, (warps, affine, bends), tails) }
}

fn best_attempt(sample: &Sample, plain: &Affine, mapped: &[bool]) -> Option<Attempt> {
    let fit_warp =
        |(j, &is_mapped)| Warp::fit((j, is_mapped), sample.column(j), &sample.weights, sample.ess);
    let warps: Vec<Warp> = mapped.iter().enumerate().filter_map(fit_warp).collect();
    let unwarped = || bend_best(sample, plain.centre(), &plain.covariance());
    if warps.is_empty() {
        return unwarped();
    }
    let mut log_jacobians = Vec::new();
    let warped = sample.mapped(|row, _| log_jacobians.push(warp::apply(&warps, row)));
    let (mean, covariance) = warped.mean_and_covariance();
    let Some(mut attempt) = bend_best(&warped, &mean, &covariance) else { return unwarped() };
    // Warps can curve a ridge that was straight. But at a bound they guard against a tail that
    // the draws have hardly seen, so there they get the benefit of the doubt.
    let benefit = |warp: &Warp| if mapped[warp.parameter] { 0.03 * sample.ess + 2.0 } else { -3.0 };
    attempt.merit +=
        sample.ess * dot(&log_jacobians, &sample.weights) + warps.iter().map(benefit).sum::<f64>();
    attempt.warps = warps;
    unwarped().filter(|other| other.merit > attempt.merit).or(Some(attempt))
}

fn bend_best(sample: &Sample, mean: &[f64], covariance: &DMatrix<f64>) -> Option<Attempt> {
    let mut best: Option<Attempt> = None;
    for order in orders(sample, mean, covariance)? {
        let Some(affine) = Affine::new(mean, covariance, order) else { continue };
        let white = sample.mapped(|row, work| {
            work.copy_from_slice(row);
            affine.whiten(work, row);
        });
        let (bends, gain) = fit_bends(&white.draws, &sample.weights, sample.ess);
        let squares: f64 = white
            .draws
            .row_iter()
            .zip(&sample.weights)
            .map(|(row, w)| w * row.norm_squared())
            .sum();
        let merit = gain - sample.ess * (affine.log_volume() + 0.5 * squares);
        if best.as_ref().is_none_or(|best| merit > best.merit) {
            best = Some(Attempt { warps: Vec::new(), affine, bends, merit, gain });
        }
    }
    best.filter(|best| best.merit.is_finite())
}

/// Two orders to try: first the parameters that set others' scales, as in a funnel, or first
/// those whose size moves others, as in a banana.
fn orders(sample: &Sample, mean: &[f64], covariance: &DMatrix<f64>) -> Option<Vec<Vec<usize>>> {
    let (rows, size) = sample.draws.shape();
    if size == 2 {
        return Some(vec![vec![0, 1], vec![1, 0]]);
    }
    let deviations = covariance.diagonal().map(f64::sqrt);
    let standard =
        DMatrix::from_fn(rows, size, |n, j| (sample.draws[(n, j)] - mean[j]) / deviations[j]);
    let correlation = covariance.component_div(&(&deviations * deviations.transpose()));
    let precision = correlation.cholesky()?.inverse();
    // What is left of each parameter, given all the others.
    let left = &standard
        * DMatrix::from_fn(size, size, |i, j| precision[(i, j)] / precision[(j, j)].sqrt());
    let order_by = |moved: DMatrix<f64>, mover: DMatrix<f64>| {
        let pulls = DMatrix::from_fn(size, rows, |j, n| moved[(n, j)] * sample.weights[n]) * mover;
        let strength: Vec<f64> = pulls.column_iter().map(|pull| pull.norm_squared()).collect();
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by(|&a, &b| strength[b].total_cmp(&strength[a]));
        order
    };
    // A bounded stand-in for a square, so that a few far draws do not decide.
    let size_of = |x: f64| x.abs().min(3.0);
    let mut orders =
        vec![order_by(left.map(size_of), standard.clone()), order_by(left, standard.map(size_of))];
    orders.dedup();
    Some(orders)
}
