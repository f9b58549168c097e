//! Fits the bends of one mode by maximum likelihood, adding a term only while a score test
//! shows that the draws need it. A normal posterior gets none, and costs nothing extra.

use nalgebra::{DMatrix, DVector};

use super::Mode;
use super::affine::Affine;
use super::bend::{self, Bend, Feature, Terms};
use super::radial::Radial;
use super::shape::Shape;
use crate::diagnostics::{dot, sum};

/// Distinct draws, with weights that sum to 1.
struct Sample<'a> {
    rows: Vec<&'a [f64]>,
    weights: Vec<f64>,
    ess: f64,
}

impl<'a> Sample<'a> {
    fn new(rows: &[&'a [f64]], ess: f64) -> Self {
        // More than a few rows for each effective draw tell nothing new.
        let stride = (rows.len() as f64 / (3.0 * ess).clamp(500.0, 6000.0)).ceil() as usize;
        let spaced: Vec<&[f64]> = rows.iter().step_by(stride).copied().collect();
        let weigh = |equal: &[&'a [f64]]| (equal[0], equal.len() as f64 / spaced.len() as f64);
        let (rows, weights) = spaced.chunk_by(|a, b| a == b).map(weigh).unzip();
        Self { rows, weights, ess }
    }

    /// A column for each whitened coordinate.
    fn whitened(&self, affine: &Affine) -> DMatrix<f64> {
        let mut white = DMatrix::zeros(affine.dimension(), self.rows.len());
        let columns = white.as_mut_slice().chunks_exact_mut(affine.dimension());
        self.rows.iter().zip(columns).for_each(|(row, white)| affine.whiten(row, white));
        white.transpose()
    }
}

/// The mode around `plain`, bent if `may_bend`, with its tails fitted.
pub fn fit_mode(weight: f64, plain: Affine, rows: &[&[f64]], ess: f64, may_bend: bool) -> Mode {
    let size = plain.dimension();
    let sample = Sample::new(rows, ess);
    let (mut affine, mut bends, mut best) = (plain.clone(), Vec::new(), 0.0);
    if may_bend {
        let covariance = plain.covariance();
        for order in orders(&sample, plain.centre(), &covariance).unwrap_or_default() {
            let Some(ordered) = Affine::new(plain.centre(), &covariance, order) else { continue };
            let (found, gain) = fit_all(&sample, &sample.whitened(&ordered));
            if gain > best {
                (affine, bends, best) = (ordered, found, gain);
            }
        }
    }
    let (mut white, mut straight) = (vec![0.0; size], vec![0.0; size]);
    let square = |row: &&[f64]| {
        affine.whiten(row, &mut white);
        bend::straighten(&bends, &white, &mut straight);
        dot(&straight, &straight)
    };
    let squares: Vec<f64> = sample.rows.iter().map(square).collect();
    // Few draws have seen little of the tails, so they cannot vouch for light ones.
    let (freedom, scale) =
        Radial::fit(size, &squares, &sample.weights, (0.2 * ess).clamp(6.0, 200.0));
    Mode::new(weight, affine, bends, freedom, scale)
}

/// Two orders to try: first the parameters that set others' scales, as in a funnel, or first
/// those whose squares move others, as in a banana.
fn orders(sample: &Sample, centre: &[f64], covariance: &DMatrix<f64>) -> Option<Vec<Vec<usize>>> {
    let size = centre.len();
    let deviations = covariance.diagonal().map(f64::sqrt);
    let standard = DMatrix::from_fn(sample.rows.len(), size, |n, j| {
        (sample.rows[n][j] - centre[j]) / deviations[j]
    });
    let correlation = covariance.component_div(&(&deviations * deviations.transpose()));
    let precision = correlation.cholesky()?.inverse();
    // What is left of each parameter, given all the others.
    let left = &standard
        * DMatrix::from_fn(size, size, |i, j| precision[(i, j)] / precision[(j, j)].sqrt());
    let order_by = |moved: DMatrix<f64>, mover: DMatrix<f64>| {
        let weighted =
            DMatrix::from_fn(size, moved.nrows(), |j, n| moved[(n, j)] * sample.weights[n]);
        let pulls = weighted * mover;
        let mut order: Vec<usize> = (0..size).collect();
        let strength: Vec<f64> = pulls.column_iter().map(|pull| pull.norm_squared()).collect();
        order.sort_by(|&a, &b| strength[b].total_cmp(&strength[a]));
        order
    };
    // Bounded stand-ins for squares, so that a few far draws do not decide.
    let size_of = |x: f64| x.abs().min(3.0);
    let mut orders =
        vec![order_by(left.map(size_of), standard.clone()), order_by(left, standard.map(size_of))];
    if size == 2 {
        orders = vec![vec![0, 1], vec![1, 0]];
    }
    orders.dedup();
    Some(orders)
}

/// A feature's values on the sample, less their mean.
struct Candidate {
    feature: Feature,
    mean: f64,
    values: Vec<f64>,
    squares: Vec<f64>,
}

impl Candidate {
    fn new(feature: Feature, sample: &Sample, white: &DMatrix<f64>) -> Self {
        let mut values: Vec<f64> =
            (0..white.nrows()).map(|n| feature.of(|j| white[(n, j)])).collect();
        let mean = if feature == Feature::Constant { 0.0 } else { dot(&values, &sample.weights) };
        values.iter_mut().for_each(|value| *value -= mean);
        Self { feature, mean, squares: values.iter().map(|value| value * value).collect(), values }
    }
}

/// The bends, and the log likelihood that they gain beyond what chance would give them.
fn fit_all(sample: &Sample, white: &DMatrix<f64>) -> (Vec<Bend>, f64) {
    /// Products are offered only among this many leading coordinates.
    const CROSSED: usize = 6;
    let mut candidates = vec![Candidate::new(Feature::Constant, sample, white)];
    let (mut bends, mut total) = (Vec::new(), 0.0);
    for (i, values) in white.as_slice().chunks_exact(white.nrows()).enumerate() {
        let mut regression = Regression::new(sample, values, &candidates);
        let mut gain = regression.select();
        let shape = Shape::fit(&regression.residuals, &sample.weights, sample.ess);
        gain += shape.map_or(0.0, |(_, gain)| gain * sample.ess - 2.0);
        let (shift, log_scale) = (regression.terms(SHIFT), regression.terms(SCALE));
        if gain > 0.0 {
            bends.push(Bend { coordinate: i, shift, log_scale, shape: shape.map(|found| found.0) });
            total += gain;
        }
        let crossed = (0..i).filter(|_| i < CROSSED).map(|j| Feature::Product(j, i));
        let features = [Feature::Linear(i), Feature::Hinge(i), Feature::Product(i, i)];
        if i + 1 < white.ncols() {
            candidates.extend(
                features.into_iter().chain(crossed).map(|f| Candidate::new(f, sample, white)),
            );
        }
    }
    (bends, total)
}

const SHIFT: usize = 0;
const SCALE: usize = 1;

/// A normal regression of one coordinate whose mean and log scale are both linear in features.
struct Regression<'a> {
    sample: &'a Sample<'a>,
    values: &'a [f64],
    candidates: &'a [Candidate],
    /// For the shift and for the log scale: the chosen candidates and their coefficients.
    chosen: [Vec<(usize, f64)>; 2],
    residuals: Vec<f64>,
    inverse_scales: Vec<f64>,
    fit: f64,
}

impl<'a> Regression<'a> {
    fn new(sample: &'a Sample, values: &'a [f64], candidates: &'a [Candidate]) -> Self {
        let fit = -0.5 * values.iter().zip(&sample.weights).map(|(x, w)| w * x * x).sum::<f64>();
        let (residuals, inverse_scales) = (values.to_vec(), vec![1.0; values.len()]);
        let chosen = [vec![(0, 0.0)], vec![(0, 0.0)]];
        Self { sample, values, candidates, chosen, residuals, inverse_scales, fit }
    }

    /// Forward selection. Returns the gain in log likelihood, less a price for each term.
    fn select(&mut self) -> f64 {
        const MOST_TERMS: usize = 8;
        let (start, mut price) = (self.fit, 0.0);
        let threshold = 3.0 + 2.0 * (self.candidates.len() as f64).ln();
        for _ in 0..MOST_TERMS {
            let Some((statistic, side, index)) = self.best_candidate() else { break };
            if statistic < threshold {
                break;
            }
            self.chosen[side].push((index, 0.0));
            price += 0.5 * threshold;
            for _ in 0..6 {
                let before = self.fit;
                self.improve(SHIFT);
                self.improve(SCALE);
                if (self.fit - before) * self.sample.ess < 0.5 {
                    break;
                }
            }
        }
        (self.fit - start) * self.sample.ess - price
    }

    /// The derivative of each draw's log likelihood by its shift or its log scale.
    fn scores(&self, side: usize) -> Vec<f64> {
        let score =
            |(e, inverse): (&f64, &f64)| if side == SHIFT { e * inverse } else { e * e - 1.0 };
        self.residuals.iter().zip(&self.inverse_scales).map(score).collect()
    }

    /// The largest score statistic. Its variance is taken from the draws, since they need not
    /// be normal.
    fn best_candidate(&self) -> Option<(f64, usize, usize)> {
        let mut best: Option<(f64, usize, usize)> = None;
        for side in [SHIFT, SCALE] {
            let scores = self.scores(side);
            let weighted = product(&scores, &self.sample.weights);
            let squared = product(&scores, &weighted);
            for (index, candidate) in self.candidates.iter().enumerate() {
                let explosive = side == SCALE && matches!(candidate.feature, Feature::Product(..));
                if explosive || self.chosen[side].iter().any(|term| term.0 == index) {
                    continue;
                }
                let slope = dot(&weighted, &candidate.values);
                let statistic = self.sample.ess * slope * slope / dot(&squared, &candidate.squares);
                if statistic > best.map_or(0.0, |best| best.0) {
                    best = Some((statistic, side, index));
                }
            }
        }
        best
    }

    /// One step of Fisher scoring, halved until it helps.
    fn improve(&mut self, side: usize) {
        let weights = &self.sample.weights;
        let weighted = product(&self.scores(side), weights);
        let curvature = match side {
            SHIFT => product(&product(&self.inverse_scales, &self.inverse_scales), weights),
            _ => weights.iter().map(|weight| 2.0 * weight).collect(),
        };
        let old = self.chosen[side].clone();
        let column = |k: usize| &self.candidates[old[k].0].values;
        let curved: Vec<Vec<f64>> =
            (0..old.len()).map(|k| product(column(k), &curvature)).collect();
        let mut information =
            DMatrix::from_fn(old.len(), old.len(), |j, k| dot(&curved[j], column(k)));
        information += DMatrix::identity(old.len(), old.len()) * (1e-9 * sum(&curvature));
        let gradient = DVector::from_fn(old.len(), |k, _| dot(&weighted, column(k)));
        let Some(step) = information.cholesky().map(|factor| factor.solve(&gradient)) else {
            return;
        };
        let before = self.fit;
        for share in [1.0, 0.4, 0.1, 0.0] {
            let moved = old.iter().zip(&step).map(|(&(index, c), step)| (index, c + share * step));
            self.chosen[side] = if share > 0.0 { moved.collect() } else { old.clone() };
            self.refresh(side);
            if self.fit >= before {
                break;
            }
        }
    }

    fn predict(&self, side: usize) -> Vec<f64> {
        let mut totals = vec![0.0; self.values.len()];
        for &(index, coefficient) in &self.chosen[side] {
            let values = &self.candidates[index].values;
            totals.iter_mut().zip(values).for_each(|(total, value)| *total += coefficient * value);
        }
        totals
    }

    fn refresh(&mut self, side: usize) {
        let limit = Bend::LOG_SCALE_LIMIT;
        let log_scales: Vec<f64> =
            self.predict(SCALE).iter().map(|s| s.clamp(-limit, limit)).collect();
        if side == SCALE {
            self.inverse_scales = log_scales.iter().map(|s| (-s).exp()).collect();
        }
        let offsets: Vec<f64> =
            self.values.iter().zip(self.predict(SHIFT)).map(|(x, m)| x - m).collect();
        self.residuals = product(&offsets, &self.inverse_scales);
        let squares = product(&self.residuals, &self.residuals);
        self.fit =
            -dot(&log_scales, &self.sample.weights) - 0.5 * dot(&squares, &self.sample.weights);
    }

    /// The chosen terms, with the candidates' means moved into the constant.
    fn terms(&self, side: usize) -> Terms {
        let chosen = self.chosen[side].iter().map(|&(index, c)| (&self.candidates[index], c));
        let mut terms: Terms =
            chosen.clone().map(|(candidate, c)| (candidate.feature, c)).collect();
        terms[0].1 -= chosen.map(|(candidate, c)| c * candidate.mean).sum::<f64>();
        terms.retain(|term| term.1 != 0.0);
        terms
    }
}

fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}
