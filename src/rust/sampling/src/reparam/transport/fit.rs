//! Fits the transport of one mode by maximum likelihood, adding a term only while a score test
//! shows that the draws need it. A normal posterior gets none, and costs nothing extra.

use nalgebra::{DMatrix, DVector};

use super::conditional::{Conditional, Feature, Terms};
use super::sinh_arcsinh::SinhArcsinh;
use crate::core::{add_multiple, dot, options, products, sum};

options! {
    "transport" {
        /// Products are offered only among this many leading coordinates, or they would grow as
        /// d^2.
        crossed: usize = 6,
        /// A changing scale has the slopes on this many leading coordinates fitted afresh.
        sloped: usize = 12,
        /// The most terms for each coordinate. Every term is paid for at every evaluation of the
        /// proposal.
        most_terms: usize = 8,
        /// A score statistic must pass `score_margin + 2 log(candidates)`, which is about the
        /// largest that chance gives.
        score_margin: f64 = 3.0,
        /// Akaike's price, in log likelihood, of a sinh-arcsinh's skew and tail.
        sinh_arcsinh_price: f64 = 2.0,
        /// The squared slope of the log variance at which a scale changes by about a third.
        uneven: f64 = 0.3,
        /// Scoring ends after this many steps, or at a gain in log likelihood within its own noise.
        most_steps: usize = 12,
        negligible_gain: f64 = 0.5,
        /// In a funnel a few huge squares would hide the pattern, so scores of the scale are
        /// capped.
        most_scale_score: f64 = 4.0,
    }
}

/// The shares of a scoring step that are tried in turn.
const BACKTRACKING: [f64; 4] = [1.0, 0.4, 0.1, 0.0];
/// Keep the information matrix invertible, and the log of a variance finite.
const RIDGE: f64 = 1e-9;
const LEAST_VARIANCE: f64 = 1e-12;

/// The draws' weights, which sum to 1, and their effective size.
struct Sample<'a> {
    weights: &'a [f64],
    ess: f64,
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
        let mean = if feature == Feature::Constant { 0.0 } else { dot(&values, sample.weights) };
        values.iter_mut().for_each(|value| *value -= mean);
        Self { feature, mean, squares: values.iter().map(|value| value * value).collect(), values }
    }
}

/// The transport, and the log likelihood that it gains beyond what chance would give.
pub fn fit_transport(white: &DMatrix<f64>, weights: &[f64], ess: f64) -> (Vec<Conditional>, f64) {
    let sample = &Sample { weights, ess };
    let mut candidates = vec![Candidate::new(Feature::Constant, sample, white)];
    let (mut transport, mut total) = (Vec::new(), 0.0);
    for (i, values) in white.as_slice().chunks_exact(white.nrows()).enumerate() {
        let mut regression = Regression::new(sample, values, &candidates);
        let mut gain = regression.select();
        let sinh_arcsinh = SinhArcsinh::fit(&regression.residuals, sample.weights, sample.ess);
        gain +=
            sinh_arcsinh.map_or(0.0, |(_, gain)| gain * sample.ess - OPTIONS.sinh_arcsinh_price);
        let (shift, log_scale) = (regression.terms(SHIFT), regression.terms(SCALE));
        if gain > 0.0 {
            transport.push(Conditional {
                coordinate: i,
                shift,
                log_scale,
                sinh_arcsinh: sinh_arcsinh.map(|(shape, _)| shape),
            });
            total += gain;
        }
        let crossed = (0..i).filter(|_| i < OPTIONS.crossed).map(|j| Feature::Product(j, i));
        let features = [Feature::Linear(i), Feature::Hinge(i), Feature::Product(i, i)];
        if i + 1 < white.ncols() {
            candidates.extend(
                features.into_iter().chain(crossed).map(|f| Candidate::new(f, sample, white)),
            );
        }
    }
    (transport, total)
}

const SHIFT: usize = 0;
const SCALE: usize = 1;

/// A normal regression of one coordinate whose mean and log scale are both linear in features.
#[derive(Clone)]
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
        let fit = -0.5 * values.iter().zip(sample.weights).map(|(x, w)| w * x * x).sum::<f64>();
        let (residuals, inverse_scales) = (values.to_vec(), vec![1.0; values.len()]);
        let chosen = [vec![(0, 0.0)], vec![(0, 0.0)]];
        Self { sample, values, candidates, chosen, residuals, inverse_scales, fit }
    }

    /// Forward selection. Returns the gain in log likelihood, less a price for each term.
    fn select(&mut self) -> f64 {
        let (start, mut price) = (self.fit, 0.0);
        let threshold = OPTIONS.score_margin + 2.0 * (self.candidates.len() as f64).ln();
        for _ in 0..OPTIONS.most_terms {
            let Some((statistic, side, index)) = self.best_candidate() else { break };
            if statistic < threshold {
                break;
            }
            price += 0.5 * threshold;
            // The test cannot tell two curves apart where few draws lie far out, but their fits
            // can.
            let rival = match self.candidates[index].feature {
                Feature::Hinge(j) if side == SHIFT => self.unchosen(side, Feature::Product(j, j)),
                Feature::Product(j, k) if j == k => self.unchosen(side, Feature::Hinge(j)),
                _ => None,
            };
            let other = rival.map(|rival| self.clone().with(side, rival));
            *self = self.clone().with(side, index);
            if let Some(other) = other.filter(|other| other.fit > self.fit) {
                *self = other;
            }
        }
        let terms = self.chosen[SHIFT].len() + self.chosen[SCALE].len() - 2;
        (self.fit - start) * self.sample.ess - price - 0.5 * terms as f64
    }

    fn unchosen(&self, side: usize, feature: Feature) -> Option<usize> {
        let index = self.candidates.iter().position(|candidate| candidate.feature == feature)?;
        self.chosen[side].iter().all(|&(chosen, _)| chosen != index).then_some(index)
    }

    /// Whether the scale changes by a third or more over the usual range of a candidate.
    fn is_uneven(&self, index: usize) -> bool {
        let candidate = &self.candidates[index];
        let slope = dot(&products(&self.scores(SCALE), self.sample.weights), &candidate.values);
        slope * slope > OPTIONS.uneven * dot(&candidate.squares, self.sample.weights)
    }

    /// Refitted with one more candidate.
    fn with(mut self, side: usize, index: usize) -> Self {
        self.chosen[side].push((index, 0.0));
        // A curve off the centre needs its slope at once.
        if let Feature::Product(j, _) | Feature::Hinge(j) = self.candidates[index].feature {
            let slope = self.unchosen(side, Feature::Linear(j));
            self.chosen[side].extend(slope.map(|slope| (slope, 0.0)));
        }
        // Whitening took out the slopes as if the scale were even. Where it is small, their errors
        // would be many times the scale.
        let is_uneven = side == SCALE && self.is_uneven(index);
        for j in (0..OPTIONS.sloped).filter(|_| is_uneven) {
            let slope = self.unchosen(SHIFT, Feature::Linear(j));
            self.chosen[SHIFT].extend(slope.map(|slope| (slope, 0.0)));
        }
        for _ in 0..OPTIONS.most_steps {
            let before = self.fit;
            self.improve(SHIFT);
            self.standardise();
            if self.chosen[SCALE].len() > 1 {
                self.improve(SCALE);
            }
            if (self.fit - before) * self.sample.ess < OPTIONS.negligible_gain {
                break;
            }
        }
        self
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
            let mut scores = self.scores(side);
            if side == SCALE {
                scores.iter_mut().for_each(|score| *score = score.min(OPTIONS.most_scale_score));
                let mean = dot(&scores, self.sample.weights);
                scores.iter_mut().for_each(|score| *score -= mean);
            }
            let weighted = products(&scores, self.sample.weights);
            let squared = products(&scores, &weighted);
            for (index, candidate) in self.candidates.iter().enumerate() {
                let explosive = side == SCALE && matches!(candidate.feature, Feature::Product(..));
                if explosive || self.chosen[side].iter().any(|&(chosen, _)| chosen == index) {
                    continue;
                }
                let slope = dot(&weighted, &candidate.values);
                let statistic = self.sample.ess * slope * slope / dot(&squared, &candidate.squares);
                if statistic > best.map_or(0.0, |(best, ..)| best) {
                    best = Some((statistic, side, index));
                }
            }
        }
        best
    }

    /// One step of Fisher scoring, halved until it helps.
    fn improve(&mut self, side: usize) {
        let weights = self.sample.weights;
        let weighted = products(&self.scores(side), weights);
        let curvature = match side {
            SHIFT => products(&products(&self.inverse_scales, &self.inverse_scales), weights),
            _ => weights.iter().map(|weight| 2.0 * weight).collect(),
        };
        let old = self.chosen[side].clone();
        let columns: Vec<_> =
            old.iter().map(|&(index, _)| &self.candidates[index].values).collect();
        let column = |k: usize| columns[k];
        let curved: Vec<Vec<f64>> =
            (0..old.len()).map(|k| products(column(k), &curvature)).collect();
        let mut information =
            DMatrix::from_fn(old.len(), old.len(), |j, k| dot(&curved[j], column(k)));
        information += DMatrix::identity(old.len(), old.len()) * (RIDGE * sum(&curvature));
        let gradient = DVector::from_fn(old.len(), |k, _| dot(&weighted, column(k)));
        let Some(step) = information.cholesky().map(|factor| factor.solve(&gradient)) else {
            return;
        };
        let before = self.fit;
        for share in BACKTRACKING {
            let moved = old.iter().zip(&step).map(|(&(index, c), step)| (index, c + share * step));
            self.chosen[side] = if share > 0.0 { moved.collect() } else { old.clone() };
            self.refresh(side);
            if self.fit >= before {
                break;
            }
        }
    }

    /// Gives the constant of the log scale its best value, which scoring is slow to reach.
    fn standardise(&mut self) {
        let variance = dot(&products(&self.residuals, &self.residuals), self.sample.weights);
        let (_, constant) = &mut self.chosen[SCALE][0];
        *constant += 0.5 * variance.max(LEAST_VARIANCE).ln();
        self.refresh(SCALE);
    }

    fn predict(&self, side: usize) -> Vec<f64> {
        let mut totals = vec![0.0; self.values.len()];
        for &(index, coefficient) in &self.chosen[side] {
            add_multiple(&mut totals, coefficient, &self.candidates[index].values);
        }
        totals
    }

    fn refresh(&mut self, side: usize) {
        let limit = Conditional::LOG_SCALE_LIMIT;
        let log_scales: Vec<f64> =
            self.predict(SCALE).iter().map(|s| s.clamp(-limit, limit)).collect();
        if side == SCALE {
            self.inverse_scales = log_scales.iter().map(|s| (-s).exp()).collect();
        }
        let offsets: Vec<f64> =
            self.values.iter().zip(self.predict(SHIFT)).map(|(x, m)| x - m).collect();
        self.residuals = products(&offsets, &self.inverse_scales);
        let squares = products(&self.residuals, &self.residuals);
        self.fit =
            -dot(&log_scales, self.sample.weights) - 0.5 * dot(&squares, self.sample.weights);
    }

    /// The chosen terms, with the candidates' means moved into the constant.
    fn terms(&self, side: usize) -> Terms {
        let chosen = self.chosen[side].iter().map(|&(index, c)| (&self.candidates[index], c));
        let mut terms: Terms =
            chosen.clone().map(|(candidate, c)| (candidate.feature, c)).collect();
        let (_, constant) = &mut terms[0];
        *constant -= chosen.map(|(candidate, c)| c * candidate.mean).sum::<f64>();
        terms.retain(|&(_, coefficient)| coefficient != 0.0);
        terms
    }
}
