//! All that a run knows of its costly model, and the choice of the next batch.

use super::Visit;
use super::batch::{Call, Request, Trial};
use super::chart::Chart;
use super::design::{Likelihood, Region, outputs_of};
use super::exact::{Exact, Subchain};
use super::instrumental::Instrumental;
use super::surrogate::{Emulated, Evidence, Observation, Surrogate, best_of, near_gap};
use super::tempering::temper;
use super::training::{self, OPTIONS as TRAINING};
use crate::approx::Gaussian;
use crate::core::{Halt, Point, Random, Stream, Watch, options};
use crate::density::BlackBox;
use crate::space::Space;

options! {
    "emulation" {
        /// The most parameters that the model may see. A Gaussian process needs ever more runs.
        most_inputs: usize = 30,
        /// How often the exact stage may stick and be followed by more training.
        most_restarts: u32 = 3,
        /// Each restart trains until there are this many times the runs.
        restart_growth: f64 = 1.5,
        /// While too few runs work, each design covers this share of the last, around the best run.
        shrinkage: f64 = 0.5,
        most_designs: i32 = 10,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Emulation {
    pub stream: Stream,
    /// Those of the [`Chart`].
    pub shifts: Vec<Option<f64>>,
    /// The calls that the density made at its start, and what those showed. Empty until then.
    pub calls: Vec<Call>,
    pub region: Region,
    pub seen: Vec<usize>,
    pub runs: Vec<Observation>,
    /// The points that are being evaluated.
    pub batch: Vec<Trial>,
    /// How many designs have been spread over the region.
    pub designs: i32,
    pub surrogate: Option<Surrogate>,
    /// The runs for an independent draw that the last round forecast.
    pub forecast: f64,
    pub restarts: u32,
    /// Training goes on until there are this many runs.
    pub least_runs: usize,
    pub exact: Option<Exact>,
}

/// What comes after a batch.
pub enum Outcome {
    /// Another batch.
    Continue,
    /// The exact stage, with the runs that an independent draw is expected to take.
    Freeze(f64),
    /// More training, after an exact stage that stuck.
    Restart,
    /// The emulator cannot follow the model.
    HandOver,
}

impl Emulation {
    /// `starts` are the chains' positions on the free scale.
    pub fn new(space: &Space, starts: &[&[f64]], mut stream: Stream) -> Self {
        let shifts = Chart::shifts(space, starts[0]);
        let chart = Chart::new(space, &shifts);
        let mut batch: Vec<Trial> = Vec::new();
        for position in starts.iter().map(|start| chart.position_of(start)) {
            if batch.iter().all(|trial| trial.position != position) {
                batch.push(Trial::new(position, None, &mut stream));
            }
        }
        Self {
            stream,
            shifts,
            calls: Vec::new(),
            region: Region::default(),
            seen: Vec::new(),
            runs: Vec::new(),
            batch,
            designs: 0,
            surrogate: None,
            forecast: f64::INFINITY,
            restarts: 0,
            least_runs: 0,
            exact: None,
        }
    }

    /// The runs that the batch still needs.
    pub fn requests(
        &mut self,
        space: &Space,
        program: &mut dyn BlackBox,
    ) -> Result<Vec<Request>, Halt> {
        let (chart, mut requests) = (&mut Chart::new(space, &self.shifts), Vec::new());
        for (place, trial) in self.batch.iter_mut().enumerate() {
            requests.extend(trial.request(place, chart, program)?);
        }
        Ok(requests)
    }

    /// The natural points of the batch, each with its log density.
    pub fn results(&self, space: &Space) -> Vec<Point> {
        let mut chart = Chart::new(space, &self.shifts);
        let result = |trial: &Trial| {
            let mut position = vec![0.0; space.width()];
            chart.locate(&trial.position, &mut position);
            Point { position, log_density: trial.log_density.unwrap_or(f64::NAN) }
        };
        self.batch.iter().map(result).collect()
    }

    /// Takes in a batch that is complete. Returns what the chains are to visit, each with its
    /// chain if it is of the exact stage.
    pub fn absorb(&mut self, space: &Space) -> Vec<(Option<usize>, Visit)> {
        let (mut chart, mut natural) = (Chart::new(space, &self.shifts), vec![0.0; space.width()]);
        let (mut visits, mut weighed) = (Vec::new(), Vec::new());
        for Trial { position, emulated, chain, calls, log_density, .. } in self.batch.drain(..) {
            let value = log_density.filter(|value| value.is_finite()).unwrap_or(f64::NEG_INFINITY);
            let point = chart.free_point(&position, value);
            let log_density = if point.log_density.is_finite() {
                value + chart.locate(&position, &mut natural)
            } else {
                f64::NEG_INFINITY
            };
            let error = emulated.map(|emulated| log_density - emulated);
            weighed
                .extend(error.map(|log_density| Point { position: position.clone(), log_density }));
            visits.push((chain, Visit { point, duration: f64::from(log_density.is_finite()) }));
            if chain.is_some() {
                continue;
            }
            if self.runs.is_empty() {
                self.calls = calls.clone();
            }
            let shape = |call: &Call| (call.site, call.outputs.len());
            let is_usual = calls.iter().map(shape).eq(self.calls.iter().map(shape));
            let outputs = if is_usual { outputs_of(&calls) } else { Vec::new() };
            self.runs.push(Observation { position, outputs, log_density });
        }
        if let Some(exact) = &mut self.exact {
            for ((_, visit), weight) in visits.iter_mut().zip(exact.weigh(weighed)) {
                visit.duration = weight * super::OPTIONS.iterations_per_run;
            }
        } else {
            let errors: Vec<f64> = weighed.iter().map(|point| point.log_density).collect();
            self.forecast = training::forecast(&errors);
        }
        visits
    }

    /// After a batch of the exact stage. It `may_restart` unless the warm-up's length was set.
    pub fn judge(&mut self, may_restart: bool) -> Outcome {
        let Some(exact) = self.exact.as_ref().filter(|exact| exact.runs > 0) else {
            return Outcome::Continue;
        };
        let may_restart = may_restart
            && self.restarts < OPTIONS.most_restarts
            && self.runs.len() < training::most_runs(self.seen.len());
        if may_restart && exact.is_stuck(self.forecast) {
            let trial = |state: &Point| Trial::new(state.position.clone(), None, &mut self.stream);
            self.batch = exact.heaviest.iter().map(trial).collect();
            self.least_runs = (OPTIONS.restart_growth * self.runs.len() as f64) as usize;
            (self.exact, self.restarts) = (None, self.restarts + 1);
            return Outcome::Restart;
        }
        if !may_restart && exact.inefficiency() > 2.0 * TRAINING.most_inefficiency {
            return Outcome::HandOver;
        }
        Outcome::Continue
    }

    /// Plans the next batch of the exact stage, for chains that each need about so many runs.
    pub fn extend(
        &mut self,
        needs: &[f64],
        (space, program): (&Space, &mut dyn BlackBox),
        watch: &mut dyn Watch,
    ) -> Result<(), Halt> {
        let Self { shifts, calls, surrogate: Some(surrogate), exact: Some(exact), .. } = self
        else {
            return Err(Halt::Failed("The emulator's state is incomplete.".to_owned()));
        };
        let likelihood = &mut Likelihood { chart: Chart::new(space, shifts), program, calls };
        let emulated = &mut Emulated::new(surrogate, likelihood);
        self.batch = exact.next_batch(needs, emulated, &self.region, watch)?;
        Ok(())
    }

    /// Refits the emulator, and plans what follows, for an effective size of `ess` from `chains`
    /// chains, with at most `most_runs` of training if that is set. After a halt it would do the
    /// same again.
    pub fn train(
        &mut self,
        (ess, chains, most_runs): (f64, usize, Option<usize>),
        (space, program): (&Space, &mut dyn BlackBox),
        watch: &mut dyn Watch,
    ) -> Result<Outcome, Halt> {
        let chart = Chart::new(space, &self.shifts);
        let likelihood = &mut Likelihood { chart, program, calls: &self.calls };
        let mut random = self.stream.clone();
        let Some(best) = best_of(&self.runs) else {
            return Ok(Outcome::HandOver);
        };
        if self.designs == 0 {
            self.region = Region::of_prior(likelihood, &self.runs[0].position)?;
            self.seen = self.region.seen(likelihood, &self.runs[0].position, &mut random)?;
            check_inputs(self.seen.len())?;
        }
        let Self { runs, seen, region, .. } = &*self;
        let evidence = Evidence { runs, seen, region, previous: self.surrogate.as_ref() };
        let fitted =
            if self.designs > 0 { Surrogate::fit(evidence, likelihood, watch)? } else { None };
        let Some(surrogate) = fitted else {
            if self.designs >= OPTIONS.most_designs {
                return Ok(Outcome::HandOver);
            }
            let region = region.around(&best.position, OPTIONS.shrinkage.powi(self.designs));
            let design =
                region.design(training::first_batch(seen.len()), likelihood, &mut random)?;
            self.batch = design.into_iter().map(|own| Trial::new(own, None, &mut random)).collect();
            (self.stream, self.designs) = (random, self.designs + 1);
            return Ok(Outcome::Continue);
        };

        let is_spent = runs.len() >= most_runs.unwrap_or(training::most_runs(seen.len()));
        if is_spent && most_runs.is_none() && self.forecast > TRAINING.most_inefficiency {
            return Ok(Outcome::HandOver);
        }
        let emulated = &mut Emulated::new(&surrogate, likelihood);
        let known: Vec<&[f64]> = self.near_runs().map(|run| &run.position[..]).collect();
        let Some(mut ladder) = temper(emulated, region, &known, &mut random, watch)? else {
            return Ok(Outcome::HandOver);
        };
        if self.forecast < TRAINING.most_inefficiency || self.restarts > 0 {
            ladder.settle(emulated, &mut random, watch)?;
        }
        let is_enough =
            runs.len() >= self.least_runs && training::is_enough(runs.len(), self.forecast, ess);
        let outcome = if is_enough || is_spent {
            // Where the density makes other calls than at its start, nothing is emulated.
            if self.near_runs().any(|run| run.outputs.is_empty()) {
                return Ok(Outcome::HandOver);
            }
            let (instrumental, states) =
                Instrumental::new(&ladder, emulated, region, &mut random, watch)?;
            let seed = (random.uniform() * u64::MAX as f64) as u64;
            let subchains = states.into_iter().cycle().take(chains).enumerate();
            let subchains =
                subchains.map(|(k, point)| Subchain { point, stream: Stream::new(seed, k as u64) });
            self.exact = Some(Exact::new(instrumental, subchains.collect()));
            Outcome::Freeze(self.forecast.min(TRAINING.most_inefficiency))
        } else {
            self.batch = training::next_round(&ladder, runs.len(), &mut random);
            Outcome::Continue
        };
        (self.stream, self.surrogate) = (random, Some(surrogate));
        Ok(outcome)
    }

    fn near_runs(&self) -> impl Iterator<Item = &Observation> {
        let best = best_of(&self.runs).map_or(f64::INFINITY, |best| best.log_density);
        self.runs.iter().filter(move |run| run.log_density >= best - near_gap(run.position.len()))
    }

    /// For a kernel that takes over: the best runs on the free scale, and the sds of those near the
    /// posterior.
    pub fn legacy(&self, space: &Space) -> (Vec<Point>, Vec<f64>) {
        let (mut chart, mut natural) = (Chart::new(space, &self.shifts), vec![0.0; space.width()]);
        let mut near: Vec<&Observation> = self.near_runs().collect();
        near.sort_by(|a, b| b.log_density.total_cmp(&a.log_density));
        let free = |run: &Observation| {
            let log_density = run.log_density - chart.locate(&run.position, &mut natural);
            chart.free_point(&run.position, log_density)
        };
        let points: Vec<Point> = near.into_iter().map(free).collect();
        let rows: Vec<&[f64]> = points.iter().map(|point| &point.position[..]).collect();
        let size = space.dimension();
        let sds = if rows.len() > 1 {
            Gaussian::diagonal_of_rows(&rows, size).sds
        } else {
            vec![0.1; size]
        };
        (points, sds)
    }
}

fn check_inputs(count: usize) -> Result<(), Halt> {
    let advice = match count {
        0 => "none of the parameters. Name the function that they are given to, as in \
              `kernel_emulator(model = \"simulate\")`"
            .to_owned(),
        count if count > OPTIONS.most_inputs => format!(
            "{count} of the parameters, and it can emulate at most {}. Give the model only those \
             that it uses, as in `simulate(p[1:10])`, hold some fixed, or use `kernel_adaptive()`",
            OPTIONS.most_inputs
        ),
        _ => return Ok(()),
    };
    Err(Halt::Failed(format!("The model of `kernel_emulator()` depends on {advice}.")))
}
