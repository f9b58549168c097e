//! Fits one mode to its draws: the best of a few ways to transform and order the parameters.

use nalgebra::DMatrix;

use super::proposal::Mode;
use super::student_t::StudentT;
use crate::approx::Affine;
use crate::core::dot;
use crate::reparam::transport::{Conditional, Marginal, conditional, fit_transport, marginal};

/// More rows than this for each effective draw tell nothing new.
const ROWS_PER_EFFECTIVE_DRAW: f64 = 2.5;
/// Fewer rows than the first save no time, and more than the second would dominate a run's.
const FITTED_ROWS: (f64, f64) = (400.0, 6000.0);
/// A sinh-arcsinh whose `tail` is below this has found tails that may follow a power law. The
/// degrees of freedom are then at most the dimension plus the second constant.
const HEAVY_TAIL: f64 = 0.7;
const HEAVY_FREEDOM: f64 = 4.0;
/// Few draws have seen little of the tails, so they cannot vouch for light ones. The degrees of
/// freedom are at most a base, plus a rate for each effective draw, up to what is normal anyway.
const BASE_FREEDOM: f64 = 5.0;
const FREEDOM_PER_DRAW: f64 = 0.025;
const MOST_FREEDOM: f64 = 200.0;
/// Marginal transforms can curve a ridge that was straight, so each has a price in log likelihood.
const MARGINAL_PRICE: f64 = 3.0;
/// But at a bound one covers a tail that the draws have hardly seen. There it is credited with
/// this much for each effective draw, and this much outright.
const MAPPED_CREDIT: (f64, f64) = (0.03, 2.0);
/// Sizes are capped at so many standard deviations, so that a few far draws do not decide an order.
const LARGEST_SIZE: f64 = 3.0;

/// Distinct draws, with weights that sum to 1.
struct Sample {
    /// A row for each draw.
    draws: DMatrix<f64>,
    weights: Vec<f64>,
    ess: f64,
}

impl Sample {
    fn new(rows: &[&[f64]], ess: f64) -> Self {
        let wanted = (ROWS_PER_EFFECTIVE_DRAW * ess).clamp(FITTED_ROWS.0, FITTED_ROWS.1);
        let stride = (rows.len() as f64 / wanted).ceil() as usize;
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

/// One way to normalise the draws, and its log likelihood less a price for its terms.
struct Attempt {
    marginals: Vec<Marginal>,
    affine: Affine,
    transport: Vec<Conditional>,
    merit: f64,
    /// The part of the merit that is due to the transport.
    gain: f64,
}

/// The mode around `plain`, with its tails fitted. It is transformed only if `mapped` is
/// given, which says for each parameter whether a bound was mapped away.
pub fn fit_mode(
    weight: f64,
    plain: Affine,
    rows: &[&[f64]],
    ess: f64,
    mapped: Option<&[bool]>,
) -> Mode {
    let sample = Sample::new(rows, ess);
    let Attempt { marginals, affine, transport, gain, .. } = mapped
        .and_then(|mapped| best_attempt(&sample, &plain, mapped))
        .unwrap_or_else(|| Attempt {
            marginals: Vec::new(),
            affine: plain.clone(),
            transport: Vec::new(),
            merit: 0.0,
            gain: 0.0,
        });
    let mut squares = Vec::new();
    sample.mapped(|row, white| {
        marginal::apply(&marginals, row);
        affine.whiten(row, white);
        conditional::forward(&transport, white, row);
        squares.push(dot(row, row));
    });
    let is_heavy = |conditional: &Conditional| {
        conditional.sinh_arcsinh.is_some_and(|sinh_arcsinh| sinh_arcsinh.tail < HEAVY_TAIL)
    };
    let most_freedom = if transport.iter().any(is_heavy) {
        HEAVY_FREEDOM + plain.dimension() as f64
    } else {
        (BASE_FREEDOM + FREEDOM_PER_DRAW * ess).min(MOST_FREEDOM)
    };
    let (freedom, scale) =
        StudentT::fit(plain.dimension(), &squares, &sample.weights, most_freedom);
    // Too narrow costs far more than too wide, so the scale leans by its own error.
    let tails = (freedom, scale * (1.0 + (1.0 / ess).sqrt()));
    Mode {
        transport_gain: gain / ess,
        ..Mode::new(weight, plain, (marginals, affine, transport), tails)
    }
}

fn best_attempt(sample: &Sample, plain: &Affine, mapped: &[bool]) -> Option<Attempt> {
    let fit_marginal = |(j, &is_mapped)| {
        Marginal::fit((j, is_mapped), sample.column(j), &sample.weights, sample.ess)
    };
    let marginals: Vec<Marginal> = mapped.iter().enumerate().filter_map(fit_marginal).collect();
    let untransformed = || best_transport(sample, &plain.centre, &plain.covariance());
    if marginals.is_empty() {
        return untransformed();
    }
    let mut log_jacobians = Vec::new();
    let transformed = sample.mapped(|row, _| log_jacobians.push(marginal::apply(&marginals, row)));
    let (mean, covariance) = transformed.mean_and_covariance();
    let Some(mut attempt) = best_transport(&transformed, &mean, &covariance) else {
        return untransformed();
    };
    let benefit = |marginal: &Marginal| {
        if mapped[marginal.parameter] {
            MAPPED_CREDIT.0 * sample.ess + MAPPED_CREDIT.1
        } else {
            -MARGINAL_PRICE
        }
    };
    attempt.merit += sample.ess * dot(&log_jacobians, &sample.weights)
        + marginals.iter().map(benefit).sum::<f64>();
    attempt.marginals = marginals;
    untransformed().filter(|other| other.merit > attempt.merit).or(Some(attempt))
}

fn best_transport(sample: &Sample, mean: &[f64], covariance: &DMatrix<f64>) -> Option<Attempt> {
    let mut best: Option<Attempt> = None;
    for order in orders(sample, mean, covariance)? {
        let Some(affine) = Affine::new(mean, covariance, order) else { continue };
        let white = sample.mapped(|row, work| {
            work.copy_from_slice(row);
            affine.whiten(work, row);
        });
        let (transport, gain) = fit_transport(&white.draws, &sample.weights, sample.ess);
        let squares: f64 = white
            .draws
            .row_iter()
            .zip(&sample.weights)
            .map(|(row, w)| w * row.norm_squared())
            .sum();
        let merit = gain - sample.ess * (affine.log_volume() + 0.5 * squares);
        if best.as_ref().is_none_or(|best| merit > best.merit) {
            best = Some(Attempt { marginals: Vec::new(), affine, transport, merit, gain });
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
    let size_of = |x: f64| x.abs().min(LARGEST_SIZE);
    let mut orders =
        vec![order_by(left.map(size_of), standard.clone()), order_by(left, standard.map(size_of))];
    orders.dedup();
    Some(orders)
}
