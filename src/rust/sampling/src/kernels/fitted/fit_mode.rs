//! Fits one mode to its draws: the best of a few ways to transform and order the parameters.

use nalgebra::DMatrix;

use super::proposal::Mode;
use super::student_t::StudentT;
use crate::approx::Affine;
use crate::core::{dot, options};
use crate::reparam::transport::{Conditional, Marginal, conditional, fit_transport, marginal};

options! {
    "fit_mode" {
        /// More rows than this for each effective draw tell nothing new.
        rows_per_effective_draw: f64 = 2.5,
        /// A fit to fewer rows saves no time.
        fewest_rows: f64 = 400.0,
        /// A fit to more rows would take most of a run's time.
        most_rows: f64 = 6000.0,
        /// A sinh-arcsinh whose `tail` is below this has found tails that may follow a power law.
        heavy_tail: f64 = 0.7,
        /// The degrees of freedom are then at most `d + heavy_df`.
        heavy_df: f64 = 4.0,
        /// Few draws have seen little of the tails, so they cannot vouch for light ones. The
        /// degrees of freedom are at most `min(base_df + df_per_draw * ESS, most_df)`.
        base_df: f64 = 5.0,
        df_per_draw: f64 = 0.025,
        most_df: f64 = 200.0,
        /// Marginal transforms can curve a ridge that was straight, so each has a price in log
        /// likelihood.
        marginal_price: f64 = 3.0,
        /// But at a bound one covers a tail that the draws have hardly seen. There it is credited
        /// with `mapped_credit + mapped_credit_per_draw * ESS`.
        mapped_credit: f64 = 2.0,
        mapped_credit_per_draw: f64 = 0.03,
        /// Sizes are capped at this many standard deviations, so that a few far draws do not decide
        /// an order.
        largest_size: f64 = 3.0,
    }
}

/// Distinct draws, with weights that sum to 1.
struct Sample {
    /// A row for each draw.
    draws: DMatrix<f64>,
    weights: Vec<f64>,
    ess: f64,
}

impl Sample {
    fn new(rows: &[&[f64]], ess: f64) -> Self {
        let wanted =
            (OPTIONS.rows_per_effective_draw * ess).clamp(OPTIONS.fewest_rows, OPTIONS.most_rows);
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
        conditional.sinh_arcsinh.is_some_and(|sinh_arcsinh| sinh_arcsinh.tail < OPTIONS.heavy_tail)
    };
    let most_df = if transport.iter().any(is_heavy) {
        OPTIONS.heavy_df + plain.dimension() as f64
    } else {
        (OPTIONS.base_df + OPTIONS.df_per_draw * ess).min(OPTIONS.most_df)
    };
    let (df, scale) = StudentT::fit(plain.dimension(), &squares, &sample.weights, most_df);
    // Too narrow costs far more than too wide, so the scale leans by its own error.
    let tails = (df, scale * (1.0 + (1.0 / ess).sqrt()));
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
            OPTIONS.mapped_credit_per_draw * sample.ess + OPTIONS.mapped_credit
        } else {
            -OPTIONS.marginal_price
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
    let size_of = |x: f64| x.abs().min(OPTIONS.largest_size);
    let mut orders =
        vec![order_by(left.map(size_of), standard.clone()), order_by(left, standard.map(size_of))];
    orders.dedup();
    Some(orders)
}
