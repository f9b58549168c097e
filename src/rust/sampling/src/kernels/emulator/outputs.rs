//! How the model's outputs are emulated: on which scale, with what weight, and in which components.

use nalgebra::{DMatrix, DVector};

use super::design::Likelihood;
use crate::core::{Halt, Watch, add_multiple, options};

options! {
    "emulator_outputs" {
        /// A positive output is shifted by this share of its best value before its log is taken, so
        /// that runs in which it vanishes do not lie far off.
        shift_share: f64 = 0.02,
        /// It keeps its own scale only if that has at most this share of the error of the log.
        plain_share: f64 = 0.8,
        most_components: usize = 40,
        /// Components are added until those left out add this variance to the log density.
        lost_variance: f64 = 0.003,
        /// An output that only a threshold reads counts as known to within this many of its sds.
        least_precision: f64 = 0.3,
    }
}

/// An output that the density reads.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub place: usize,
    /// `Some(c)` if it is emulated as `log(value + c)`.
    pub shift: Option<f64>,
    /// Predictions stay positive, or below 1, if all runs did.
    pub least: f64,
    pub most: f64,
    /// On the emulated scale: its mean, and the change that costs half a unit of log density.
    pub centre: f64,
    pub unit: f64,
}

impl Output {
    /// `values` are those of all runs, the best first.
    fn new(place: usize, values: &[f64], largest: f64) -> Self {
        let lowest = values.iter().copied().fold(f64::INFINITY, f64::min);
        let highest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let is_positive = lowest >= 0.0 && highest > 0.0;
        let typical = if values[0] > 0.0 { values[0] } else { highest.min(largest) };
        Self {
            place,
            shift: is_positive
                .then_some(OPTIONS.shift_share * typical)
                .filter(|shift| *shift > 0.0),
            least: if lowest >= 0.0 { 0.5 * lowest } else { f64::NEG_INFINITY },
            most: if is_positive && highest <= 1.0 { 0.5 + 0.5 * highest } else { f64::INFINITY },
            centre: 0.0,
            unit: 1.0,
        }
    }

    fn forward(&self, value: f64) -> f64 {
        self.shift.map_or(value, |shift| (value + shift).ln())
    }

    #[inline]
    fn back(&self, scaled: f64) -> f64 {
        self.shift.map_or(scaled, |shift| scaled.exp() - shift).max(self.least).min(self.most)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Outputs {
    /// All outputs of the best run. Those that the density does not read keep these values.
    pub best: Vec<f64>,
    pub used: Vec<Output>,
    /// For each component, its loading on each used output.
    pub loadings: Vec<f64>,
}

/// The places of the outputs on which the density depends at a `natural` point.
pub fn used_places(
    likelihood: &mut Likelihood,
    natural: &[f64],
    best: &[f64],
    watch: &mut dyn Watch,
) -> Result<Vec<usize>, Halt> {
    /// Far enough to cross any threshold.
    const FAR: f64 = 1e6;
    let value = likelihood.given(natural, best)?;
    let (mut used, mut changed) = (Vec::new(), best.to_vec());
    let mut spans: Vec<_> = std::iter::once(0..best.len()).collect();
    while let Some(span) = spans.pop() {
        watch.check()?;
        let mut matters = false;
        for sign in [1.0, -1.0] {
            // The factors differ, so that a ratio of outputs changes too.
            for j in span.clone() {
                changed[j] =
                    best[j] + sign * FAR * (2.0 + (j as f64).sin()) * (1.0 + best[j].abs());
            }
            matters = matters || likelihood.given(natural, &changed)? != value;
        }
        changed[span.clone()].copy_from_slice(&best[span.clone()]);
        if matters && span.len() > 1 {
            let middle = span.start + span.len() / 2;
            spans.extend([middle..span.end, span.start..middle]);
        } else if matters && best[span.start].is_finite() {
            used.push(span.start);
        }
    }
    Ok(used)
}

impl Outputs {
    /// `raw` has a row for each run, the best first, and a column for each of `places`. Runs count
    /// by their `weights`, which sum to 1. `projection` gives the errors of leaving a run out.
    pub fn new(
        best: &[f64],
        places: &[usize],
        (raw, weights): (&DMatrix<f64>, &[f64]),
        projection: Option<&DMatrix<f64>>,
    ) -> Self {
        let columns = || raw.as_slice().chunks_exact(raw.nrows());
        let largest = raw.row(0).amax();
        let used = places.iter().zip(columns()).map(|(&j, own)| Output::new(j, own, largest));
        let mut outputs = Self { best: best.to_vec(), used: used.collect(), loadings: Vec::new() };
        if let Some(projection) = projection {
            let logged = outputs.scaled(raw);
            let [of_plain, of_logged] = [raw, &logged].map(|values| projection * values);
            for (j, output) in outputs.used.iter_mut().enumerate() {
                let (mut plain_error, mut log_error) = (0.0, 0.0);
                for (i, weight) in weights.iter().enumerate() {
                    let precision = projection[(i, i)];
                    let predicted = output.back(logged[(i, j)] - of_logged[(i, j)] / precision);
                    plain_error += weight * (of_plain[(i, j)] / precision).abs();
                    log_error += weight * (predicted - raw[(i, j)]).abs();
                }
                output.shift =
                    output.shift.filter(|_| plain_error > OPTIONS.plain_share * log_error);
            }
        }
        for (output, own) in outputs.used.iter_mut().zip(columns()) {
            let mean = |f: &dyn Fn(f64) -> f64| -> f64 {
                own.iter().zip(weights).map(|(&x, weight)| weight * f(output.forward(x))).sum()
            };
            let centre = mean(&|x| x);
            let spread = mean(&|x| (x - centre).abs());
            (output.centre, output.unit) = (centre, spread.max(1e-9 * centre.abs()).max(1e-150));
        }
        outputs
    }

    /// Sets each unit by how the density at a `natural` point responds to that output.
    pub fn weigh(
        &mut self,
        likelihood: &mut Likelihood,
        natural: &[f64],
        watch: &mut dyn Watch,
    ) -> Result<(), Halt> {
        /// The step, as a share of the output's spread.
        const STEP: f64 = 0.5;
        let (value, mut changed) = (likelihood.given(natural, &self.best)?, self.best.clone());
        for output in &mut self.used {
            watch.check()?;
            let (best, mut changes) = (self.best[output.place], [0.0; 2]);
            for (change, step) in changes.iter_mut().zip([STEP, -STEP]) {
                changed[output.place] = output.back(output.forward(best) + step * output.unit);
                *change = likelihood.given(natural, &changed)? - value;
            }
            changed[output.place] = best;
            let [up, down] = changes.map(|change| if change.is_finite() { change } else { -1.0 });
            // The slope stands in where the curvature is zero, as in a Laplace likelihood.
            let slope = 0.5 * (up - down).abs();
            let information = (up + down).abs().max(0.25 * slope * slope.min(1.0));
            output.unit /= (information.sqrt() / STEP).max(OPTIONS.least_precision);
        }
        Ok(())
    }

    fn scaled(&self, raw: &DMatrix<f64>) -> DMatrix<f64> {
        raw.map_with_location(|_, j, value| {
            let output = &self.used[j];
            (output.forward(value) - output.centre) / output.unit
        })
    }

    /// Finds the principal components, one after another by the power method, and returns the
    /// runs' scores on them.
    pub fn reduce(&mut self, raw: &DMatrix<f64>, weights: &[f64]) -> DMatrix<f64> {
        const POWERS: usize = 3;
        let scaled = self.scaled(raw);
        let mut left = scaled.map_with_location(|i, _, value| value * weights[i].sqrt());
        let mut components: Vec<DVector<f64>> = Vec::new();
        while components.len() < OPTIONS.most_components.min(self.used.len())
            && left.norm_squared() > OPTIONS.lost_variance
        {
            let (largest, _) = left.component_mul(&left).column_sum().argmax();
            let mut loading = left.row(largest).transpose().normalize();
            for _ in 0..POWERS {
                loading = left.tr_mul(&(&left * loading)).normalize();
            }
            left.ger(-1.0, &(&left * &loading), &loading, 1.0);
            components.push(loading);
        }
        self.loadings = components.iter().flat_map(|loading| loading.iter().copied()).collect();
        scaled * DMatrix::from_column_slice(self.used.len(), components.len(), &self.loadings)
    }

    /// Writes the used outputs that have these `scores`. `scaled` is room for them.
    pub fn expand(&self, scores: impl Iterator<Item = f64>, scaled: &mut [f64], all: &mut [f64]) {
        scaled.fill(0.0);
        for (score, loading) in scores.zip(self.loadings.chunks_exact(scaled.len().max(1))) {
            add_multiple(scaled, score, loading);
        }
        for (output, scaled) in self.used.iter().zip(scaled) {
            all[output.place] = output.back(output.centre + output.unit * *scaled);
        }
    }
}
