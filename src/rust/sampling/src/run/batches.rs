//! A run with the emulator. It asks for batches of runs of the model, which its caller makes
//! wherever it can. Only counts decide what a batch holds, so the draws do not depend on that.

use std::time::Instant;

use super::driver::Run;
use super::executor::Timed;
use super::phase::{Efficiency, Phase};
use super::warmup::{WarmupDriver, trace_of};
use crate::adapt::{Settings, Tuned};
use crate::chains::{Chains, Stage};
use crate::core::{Halt, Random, Stream, Tally, Unwatched, Watch, options};
use crate::density::{BlackBox, Density, FnDensity};
use crate::kernels::AnyKernel;
use crate::kernels::emulator::{Emulation, OPTIONS as EMULATOR, Outcome, Queue, Request, Visit};

options! {
    "batches" {
        /// Checks cost nothing beside runs of the model, so sampling grows by at most this factor.
        most_growth: f64 = 1.05,
        /// The least ESS of many parameters falls this far short of that of one. It serves only to
        /// forecast the runs that are left.
        shortfall: f64 = 1.5,
    }
}

/// How far the emulator has come.
#[derive(Clone, Debug, PartialEq)]
pub struct EmulatorStatus {
    /// How many parameters the model sees.
    pub inputs: usize,
    pub training_runs: usize,
    pub restarts: u32,
    /// Roughly the runs that are left, if all goes well.
    pub runs_left: f64,
    /// In the exact stage: the runs for an independent draw by the weights, the steps of the
    /// emulated chain between two runs, and its autocorrelation time in steps.
    pub inefficiency: Option<f64>,
    pub steps: Option<u64>,
    pub autocorrelation_time: Option<f64>,
}

fn queues_of(kernel: &mut AnyKernel) -> &mut [Queue] {
    match kernel {
        AnyKernel::Emulator(Tuned { tunings, .. }) => tunings,
        _ => &mut [],
    }
}

impl Run {
    /// Begins the warm-up of a kernel that emulates.
    pub(super) fn begin_emulation(&mut self, seed: u64) {
        let sampler = &mut self.sampler;
        let Chains { space, members, .. } = &sampler.chains;
        let starts: Vec<&[f64]> = members.iter().map(|chain| &chain.point.position[..]).collect();
        self.emulation = Some(Emulation::new(space, &starts, Stream::new(seed, u64::MAX)));
        sampler.searches.clear();
        sampler.kernel.begin(&sampler.chains, &[]);
        self.search.seed = None;
    }

    /// Whether its next step is [`Self::ask`], and not [`Self::advance`].
    pub fn is_emulating(&self) -> bool {
        self.sampler.kernel.emulates()
    }

    /// The growth of the sampling, when it seems to need `growth`.
    pub(super) fn limited(&self, growth: f64) -> f64 {
        if self.is_emulating() { growth.min(OPTIONS.most_growth) } else { growth }
    }

    /// Goes on until it needs runs of the model, and returns those. There are none if it has ended
    /// or handed over. It halts at `stop`; after any halt it can go on as if there had been none.
    pub fn ask(
        &mut self,
        model: &mut dyn Density,
        watch: &mut impl Watch,
        stop: Option<Instant>,
    ) -> Result<Vec<Request>, Halt> {
        let missing = || Halt::Failed("This density has no model to emulate.".to_owned());
        let (program, watch) = (model.black_box().ok_or_else(missing)?, &mut Timed { watch, stop });
        while self.is_emulating() && self.phase.is_advancing() {
            let emulation = self.emulation.as_mut().ok_or_else(missing)?;
            let requests = emulation.requests(&self.sampler.chains.space, program)?;
            if !requests.is_empty() {
                return Ok(requests);
            }
            let outcome = if emulation.batch.is_empty() {
                self.plan_batch(program, watch)?
            } else {
                self.absorb()?
            };
            self.follow(outcome);
        }
        Ok(Vec::new())
    }

    /// Hands in the result of a request: a call's outputs, or the log density, or nothing if the
    /// model failed.
    pub fn answer(&mut self, trial: usize, values: &[f64]) {
        let trial = self.emulation.as_mut().and_then(|own| own.batch.get_mut(trial));
        if let Some(trial) = trial.filter(|trial| trial.log_density.is_none()) {
            self.sampler.chains.members[0].usage.evaluations += u64::from(trial.answer(values));
        }
    }

    fn plan_batch(
        &mut self,
        program: &mut dyn BlackBox,
        watch: &mut impl Watch,
    ) -> Result<Outcome, Halt> {
        if self.phase == Phase::Sampling {
            self.walk()?;
            if self.sampler.chains.have_arrived() {
                return self.update(1, watch).map(|()| Outcome::Continue);
            }
        }
        let (chains, queues) = (&self.sampler.chains, queues_of(&mut self.sampler.kernel));
        let Some(emulation) = &mut self.emulation else { return Ok(Outcome::HandOver) };
        if self.phase == Phase::Warmup {
            let most_runs =
                chains.plan.warmup.map(|each| (each as usize).saturating_mul(queues.len()));
            let aim = (chains.plan.ess, queues.len(), most_runs);
            return emulation.train(aim, (&chains.space, program), watch);
        }
        let left = (chains.window.end - chains.iteration()).min(FURTHEST);
        let need =
            |queue: &Queue| (left - queue.iterations(left)) as f64 / EMULATOR.iterations_per_run;
        let needs: Vec<f64> = queues.iter().map(need).collect();
        emulation.extend(&needs, (&chains.space, program), watch).map(|()| Outcome::Continue)
    }

    /// Takes the chains as far through their window as all of their queues reach.
    fn walk(&mut self) -> Result<(), Halt> {
        let sampler = &mut self.sampler;
        sampler.chains.tidy();
        let (from, window) = (sampler.chains.iteration(), sampler.chains.window);
        let left = window.end.saturating_sub(from);
        let queues = queues_of(&mut sampler.kernel).iter();
        let length = queues.fold(left, |length, queue| queue.iterations(length));
        let jobs = sampler.kernel.jobs(&mut sampler.chains, from + length);
        jobs.into_iter()
            .try_for_each(|job| job(&mut FnDensity(|_: &[f64]| f64::NAN), &mut Unwatched))
    }

    /// Takes in a batch that is complete.
    fn absorb(&mut self) -> Result<Outcome, Halt> {
        let Some(emulation) = &mut self.emulation else { return Ok(Outcome::HandOver) };
        let Chains { space, members, plan, .. } = &mut self.sampler.chains;
        let results = emulation.results(space);
        if let Some(point) = results.iter().find(|point| point.log_density == f64::INFINITY) {
            return Err(Halt::unusable("log_density", "Inf", &point.position));
        }
        for point in results.into_iter().filter(|point| point.log_density.is_nan()) {
            members[0].usage.nans += 1;
            members[0].usage.first_nan.get_or_insert(point.position);
        }
        let visits = emulation.absorb(space);
        if self.phase == Phase::Warmup {
            self.show(visits.into_iter().map(|(_, visit)| visit).collect())?;
            return Ok(Outcome::Continue);
        }
        let queues = queues_of(&mut self.sampler.kernel);
        visits.into_iter().for_each(|(chain, visit)| queues[chain.unwrap_or(0)].visits.push(visit));
        Ok(emulation.judge(plan.warmup.is_none()))
    }

    /// Makes a round of training a window of warm-up, in which the chains visit its points.
    fn show(&mut self, visits: Vec<Visit>) -> Result<(), Halt> {
        let (chains, queues) = (&mut self.sampler.chains, queues_of(&mut self.sampler.kernel));
        let length = visits.len().div_ceil(queues.len());
        let mut working = visits.iter().filter(|visit| visit.duration > 0.0).cycle().cloned();
        for queue in queues {
            let visits: Vec<Visit> = working.by_ref().take(length).collect();
            *queue = Queue { left: if visits.is_empty() { length as f64 } else { 0.0 }, visits };
        }
        self.warmup.trace.extend(trace_of(chains));
        chains.schedule(Stage::Tuning, length as u64, 1, 0);
        self.walk()
    }

    fn follow(&mut self, outcome: Outcome) {
        let sampler = &mut self.sampler;
        let chains = &mut sampler.chains;
        if matches!(outcome, Outcome::Restart | Outcome::HandOver) && chains.window.is_sampling() {
            // The draws so far become part of warm-up, and are dropped.
            chains.records.iter_mut().for_each(Vec::clear);
            chains.window.end = chains.iteration();
            chains.schedule(Stage::Tuning, 0, 1, 0);
            (chains.previous, self.phase) = (Default::default(), Phase::Warmup);
        }
        match outcome {
            Outcome::Continue | Outcome::Restart => {}
            Outcome::Freeze(inefficiency) => {
                // A uniform phase rounds each holding time without bias.
                for (queue, chain) in
                    queues_of(&mut sampler.kernel).iter_mut().zip(&mut chains.members)
                {
                    *queue = Queue { visits: Vec::new(), left: chain.stream.uniform() };
                }
                self.warmup.trace.extend(trace_of(chains));
                self.warmup.has_settled = true;
                let per_run = (OPTIONS.shortfall * inefficiency.min(OPTIONS.shortfall)).recip();
                let per_iteration = per_run / EMULATOR.iterations_per_run;
                self.after_update(Some(Efficiency { per_iteration, slowest: 0 }));
            }
            Outcome::HandOver => self.hand_over(),
        }
    }

    /// Begins the adaptive kernel's warm-up from the best runs.
    fn hand_over(&mut self) {
        let Self { sampler, warmup, emulation, .. } = self;
        let Some(kernel) = AnyKernel::new("adaptive", &Settings::default()) else { return };
        let size = sampler.chains.size();
        let (points, sds) = match emulation.take() {
            Some(emulation) => emulation.legacy(&sampler.chains.space),
            None => (Vec::new(), vec![1.0; size]),
        };
        for (k, chain) in sampler.chains.members.iter_mut().enumerate() {
            chain.tallies = vec![Tally::default(); kernel.tallies(size)];
            if !points.is_empty() {
                chain.point = points[k % points.len()].clone();
            }
        }
        sampler.kernel = kernel;
        let efficiency = WarmupDriver { sampler, warmup }.begin_again(&sds);
        self.after_update(efficiency);
    }

    /// `None` unless it is emulating.
    pub fn emulator_status(&self) -> Option<EmulatorStatus> {
        let (emulation, chains) = (self.emulation.as_ref()?, &self.sampler.chains);
        let exact = emulation.exact.as_ref();
        let count = chains.members.len() as f64;
        let waiting = emulation.batch.iter().filter(|trial| trial.log_density.is_none());
        let waiting = waiting.filter(|trial| trial.calls.len() < emulation.calls.len().max(1));
        let inefficiency = exact.filter(|exact| exact.runs > 0).map(|exact| exact.inefficiency());
        let in_all = match chains.plan.draws {
            Some(draws) => draws as f64 * count / EMULATOR.iterations_per_run,
            None => OPTIONS.shortfall * chains.plan.ess * inefficiency.unwrap_or(1.0),
        };
        let waiting = waiting.count() as f64;
        let runs_left = match exact {
            Some(exact) => {
                (in_all - (exact.runs + emulation.batch.len()) as f64).max(0.0) + waiting
            }
            None => in_all + waiting,
        };
        Some(EmulatorStatus {
            inputs: emulation.seen.len(),
            training_runs: emulation.runs.len(),
            restarts: emulation.restarts,
            runs_left,
            inefficiency,
            steps: exact.map(|exact| exact.instrumental.steps),
            autocorrelation_time: exact.map(|exact| exact.instrumental.autocorrelation_time),
        })
    }
}

/// A batch is planned for at most this many iterations ahead.
const FURTHEST: u64 = 1 << 12;
