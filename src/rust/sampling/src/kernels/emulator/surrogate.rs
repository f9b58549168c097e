//! The emulator of the model's outputs, and the posterior that has it in the model's place.

use nalgebra::DMatrix;

use super::chart::Chart;
use super::design::{Likelihood, Region};
use super::outputs::{Outputs, used_places};
use super::process::Process;
use super::reml::Inputs;
use crate::core::{Halt, Watch, options};
use crate::density::Density;

options! {
    "surrogate" {
        /// A run is near the posterior if its log density is within
        /// `near_base + near_per_parameter * d` of the best.
        near_base: f64 = 10.0,
        near_per_parameter: f64 = 2.0,
        /// At least this share of the runs count as near.
        least_near: f64 = 0.3,
        /// The others' noise variance grows as this power of their distance in log density.
        remoteness_power: f64 = 2.0,
        /// The best runs that are trained on. A prediction's cost grows with them.
        most_trained: usize = 800,
        /// A fit needs this many runs more than it has inputs.
        spare_runs: usize = 8,
        /// The least chance of working that a point is given, however many runs fail around it.
        least_success: f64 = 1e-4,
    }
}

/// One run of the model.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    pub position: Vec<f64>,
    /// Those of all calls. Empty if one failed, or if they were not those of the start.
    pub outputs: Vec<f64>,
    /// In the chart's coordinates. Negative infinity if it failed.
    pub log_density: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Surrogate {
    /// The coordinates that are its inputs, and the centre and the scale of each.
    pub seen: Vec<usize>,
    pub centre: Vec<f64>,
    pub scale: Vec<f64>,
    pub outputs: Outputs,
    pub process: Process,
    pub failures: Option<Failures>,
}

/// Where the model has worked and where it has not.
#[derive(Clone, Debug, PartialEq)]
pub struct Failures {
    /// The inputs of the runs, one after another.
    pub worked: Vec<f64>,
    pub failed: Vec<f64>,
    /// The precision of each input among the runs near the posterior.
    pub precisions: Vec<f64>,
}

impl Failures {
    /// The log of the chance that a run works, by Shepard's interpolation with the power 8.
    fn log_success(&self, input: &[f64]) -> f64 {
        let [worked, failed] = [&self.worked, &self.failed].map(|runs| {
            let closeness = |run: &[f64]| {
                let terms = run.iter().zip(input).zip(&self.precisions);
                let square: f64 = terms.map(|((a, b), weight)| weight * (a - b) * (a - b)).sum();
                (square + 1e-12).powi(-4)
            };
            runs.chunks_exact(input.len()).map(closeness).sum::<f64>()
        });
        (worked / (worked + failed)).max(OPTIONS.least_success).ln()
    }
}

/// How far below the best a log density can be, and still be near the posterior.
pub fn near_gap(size: usize) -> f64 {
    OPTIONS.near_base + OPTIONS.near_per_parameter * size as f64
}

pub fn best_of(runs: &[Observation]) -> Option<&Observation> {
    let working = runs.iter().filter(|run| run.log_density.is_finite() && !run.outputs.is_empty());
    working.max_by(|a, b| a.log_density.total_cmp(&b.log_density))
}

/// What a surrogate is fitted from.
pub struct Evidence<'a> {
    pub runs: &'a [Observation],
    pub seen: &'a [usize],
    pub region: &'a Region,
    pub previous: Option<&'a Surrogate>,
}

fn fill_input(
    (seen, centre, scale): (&[usize], &[f64], &[f64]),
    chart: &Chart,
    (position, natural): (&[f64], &[f64]),
    input: &mut [f64],
) {
    for (k, &j) in seen.iter().enumerate() {
        input[k] = (chart.as_seen(j, position, natural) - centre[k]) / scale[k];
    }
}

impl Surrogate {
    /// `None` if too few runs have worked.
    pub fn fit(
        Evidence { runs, seen, region, previous }: Evidence,
        likelihood: &mut Likelihood,
        watch: &mut dyn Watch,
    ) -> Result<Option<Self>, Halt> {
        let Some(best) = best_of(runs) else { return Ok(None) };
        let Some(natural) = likelihood.natural(&best.position) else { return Ok(None) };
        let places = used_places(likelihood, &natural, &best.outputs, watch)?;
        let has_worked = |run: &&Observation| {
            !run.outputs.is_empty() && places.iter().all(|&j| run.outputs[j].abs() < 1e150)
        };
        let (worked, failed): (Vec<_>, Vec<_>) = runs.iter().partition(has_worked);
        if worked.len() < seen.len() + OPTIONS.spare_runs {
            return Ok(None);
        }
        // Good outputs are worth learning from, even where the other parameters were poor.
        let (top, mut ranked) = (likelihood.given(&natural, &best.outputs)?, Vec::new());
        for &run in &worked {
            let gap = (best.log_density - run.log_density)
                .min((top - likelihood.given(&natural, &run.outputs)?).max(1e-9));
            ranked.push((gap, run));
        }
        ranked.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let (least_near, _) = ranked[(OPTIONS.least_near * ranked.len() as f64) as usize];
        let near = near_gap(best.position.len()).max(least_near.min(f64::MAX));
        ranked.truncate(OPTIONS.most_trained);

        let scale: Vec<f64> = seen.iter().map(|&j| region.width(j)).collect();
        let centre: Vec<f64> = seen.iter().map(|&j| best.position[j]).collect();
        let mut inputs_of = |runs: &mut dyn Iterator<Item = &Observation>| {
            let (mut inputs, mut input) = (Vec::new(), vec![0.0; seen.len()]);
            for run in runs {
                let natural = likelihood.natural(&run.position).unwrap_or_else(|| natural.clone());
                let point = (&run.position[..], &natural[..]);
                fill_input((seen, &centre, &scale), &likelihood.chart, point, &mut input);
                inputs.extend_from_slice(&input);
            }
            inputs
        };
        let points = inputs_of(&mut ranked.iter().map(|(_, run)| *run));
        let points = DMatrix::from_row_slice(ranked.len(), seen.len(), &points);
        let excess = |gap: f64| (gap / near - 1.0).clamp(0.0, 1e4);
        let remoteness = ranked.iter().map(|&(gap, _)| excess(gap).powf(OPTIONS.remoteness_power));
        let mut inputs = Inputs { points, remoteness: remoteness.collect() };
        let mut weights: Vec<f64> =
            ranked.iter().map(|&(gap, _)| (1.0 + excess(gap)).powi(-3)).collect();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let failures = (!failed.is_empty()).then(|| {
            let precision = |column: &[f64]| {
                let square: f64 = column.iter().zip(&weights).map(|(x, w)| w * x * x).sum();
                square.max(1e-20).recip()
            };
            Failures {
                worked: inputs_of(&mut worked.into_iter()),
                failed: inputs_of(&mut failed.into_iter()),
                precisions: inputs.points.as_slice().chunks(ranked.len()).map(precision).collect(),
            }
        });

        let raw = DMatrix::from_fn(ranked.len(), places.len(), |i, j| {
            let (_, run) = ranked[i];
            run.outputs[places[j]]
        });
        let previous = previous.map(|previous| &previous.process.hyperparameters);
        let projection = previous.and_then(|own| inputs.solve(own)).map(|found| found.projection);
        let mut outputs =
            Outputs::new(&best.outputs, &places, (&raw, &weights), projection.as_ref());
        outputs.weigh(likelihood, &natural, watch)?;
        let scores = outputs.reduce(&raw, &weights);
        let tuned = Process::tune(&inputs, &scores, previous, watch)?;
        let Some(process) = Process::new(&inputs, &scores, &tuned) else { return Ok(None) };
        let mut surrogate = Self { seen: seen.to_vec(), centre, scale, outputs, process, failures };

        // A remote run where the emulator sees a mode refutes that, and must count in full.
        let (mut emulated, mut is_refuted) = (Emulated::new(&surrogate, likelihood), false);
        for ((_, run), remoteness) in ranked.iter().zip(&mut inputs.remoteness) {
            if *remoteness > 1.0 && emulated.log_density(&run.position)? > best.log_density - near {
                (*remoteness, is_refuted) = (0.0, true);
            }
        }
        if let Some(process) = is_refuted.then(|| Process::new(&inputs, &scores, &tuned)).flatten()
        {
            surrogate.process = process;
        }
        Ok(Some(surrogate))
    }
}

/// The emulated posterior, in the chart's coordinates.
pub struct Emulated<'a, 'b> {
    surrogate: &'a Surrogate,
    likelihood: &'a mut Likelihood<'b>,
    natural: Vec<f64>,
    input: Vec<f64>,
    terms: Vec<f64>,
    scaled: Vec<f64>,
    outputs: Vec<f64>,
}

impl<'a, 'b> Emulated<'a, 'b> {
    pub fn new(surrogate: &'a Surrogate, likelihood: &'a mut Likelihood<'b>) -> Self {
        Self {
            natural: vec![0.0; likelihood.chart.width()],
            input: vec![0.0; surrogate.seen.len()],
            terms: vec![0.0; surrogate.process.terms()],
            scaled: vec![0.0; surrogate.outputs.used.len()],
            outputs: surrogate.outputs.best.clone(),
            surrogate,
            likelihood,
        }
    }

    /// Whether a position is within the constraints.
    pub fn contains(&mut self, position: &[f64]) -> bool {
        self.likelihood.chart.locate(position, &mut self.natural) > f64::NEG_INFINITY
    }
}

impl Density for Emulated<'_, '_> {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let Self { surrogate, likelihood, natural, input, terms, scaled, outputs } = self;
        let log_jacobian = likelihood.chart.locate(position, natural);
        if log_jacobian == f64::NEG_INFINITY {
            return Ok(log_jacobian);
        }
        let Surrogate { seen, centre, scale, process, failures, .. } = surrogate;
        fill_input((seen, centre, scale), &likelihood.chart, (position, natural), input);
        surrogate.outputs.expand(process.predict(input, terms), scaled, outputs);
        let log_success = failures.as_ref().map_or(0.0, |failures| failures.log_success(input));
        Ok(likelihood.given(natural, outputs)? + log_jacobian + log_success)
    }
}
