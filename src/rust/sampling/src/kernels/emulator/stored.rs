//! The emulator's stored form. It holds every run of the model that was trained on.

use super::batch::{Call, Trial};
use super::design::Region;
use super::exact::{Exact, Subchain};
use super::instrumental::Instrumental;
use super::moves::Mover;
use super::outputs::{Output, Outputs};
use super::process::Process;
use super::reml::Hyperparameters;
use super::surrogate::{Failures, Observation, Surrogate};
use super::{Emulation, Queue, Visit};
use crate::core::{Point, Stream, stored};
use crate::kernels::fitted::StoredProposal;

stored! {
    StoredState for Point { "position" => position: Vec<f64>, "log_density" => log_density: f64 }
    StoredVisit for Visit { "point" => point: StoredState, "duration" => duration: f64 }
    StoredQueue for Queue { "visits" => visits: Vec<StoredVisit>, "left" => left: f64 }
    StoredCall for Call { "site" => site: usize, "outputs" => outputs: Vec<f64> }
    StoredTrial for Trial {
        "position" => position: Vec<f64>,
        "seed" => seed: u32,
        "emulated" => emulated: Option<f64>,
        "chain" => chain: Option<usize>,
        "calls" => calls: Vec<StoredCall>,
        "asked" => asked: usize,
        "log_density" => log_density: Option<f64>,
    }
    StoredRegion for Region { "low" => low: Vec<f64>, "high" => high: Vec<f64> }
    StoredObservation for Observation {
        "position" => position: Vec<f64>,
        "outputs" => outputs: Vec<f64>,
        "log_density" => log_density: f64,
    }
    StoredOutput for Output {
        "place" => place: usize,
        "shift" => shift: Option<f64>,
        "least" => least: f64,
        "most" => most: f64,
        "centre" => centre: f64,
        "unit" => unit: f64,
    }
    StoredOutputs for Outputs {
        "best" => best: Vec<f64>,
        "used" => used: Vec<StoredOutput>,
        "loadings" => loadings: Vec<f64>,
    }
    StoredHyperparameters for Hyperparameters {
        "log_scales" => log_scales: Vec<f64>,
        "mixing" => mixing: Vec<f64>,
        "log_nugget" => log_nugget: f64,
        "log_far" => log_far: f64,
    }
    StoredProcess for Process {
        "hyperparameters" => hyperparameters: StoredHyperparameters,
        "metric" => metric: Vec<f64>,
        "points" => points: Vec<f64>,
        "weights" => weights: Vec<f64>,
    }
    StoredFailures for Failures {
        "worked" => worked: Vec<f64>,
        "failed" => failed: Vec<f64>,
        "precisions" => precisions: Vec<f64>,
    }
    StoredSurrogate for Surrogate {
        "seen" => seen: Vec<usize>,
        "centre" => centre: Vec<f64>,
        "scale" => scale: Vec<f64>,
        "outputs" => outputs: StoredOutputs,
        "process" => process: StoredProcess,
        "failures" => failures: Option<StoredFailures>,
    }
    StoredMover for Mover {
        "fit" => fit: StoredProposal,
        "archive" => archive: Vec<Vec<f64>>,
        "independence" => independence: f64,
        "pcn_step" => pcn_step: f64,
        "evolution_scale" => evolution_scale: f64,
    }
    StoredInstrumental for Instrumental {
        "flattened_offset" => flattened_offset: f64,
        "fitted_offset" => fitted_offset: f64,
        "mover" => mover: StoredMover,
        "steps" => steps: u64,
        "autocorrelation_time" => autocorrelation_time: f64,
    }
    StoredSubchain for Subchain { "point" => point: StoredState, "stream" => stream: Stream }
    StoredExact for Exact {
        "instrumental" => instrumental: StoredInstrumental,
        "subchains" => subchains: Vec<StoredSubchain>,
        "log_unit" => log_unit: Option<f64>,
        "runs" => runs: usize,
        "sum" => sum: f64,
        "squares" => squares: f64,
        "heaviest" => heaviest: Vec<StoredState>,
    }
    StoredEmulation for Emulation {
        "stream" => stream: Stream,
        "shifts" => shifts: Vec<Option<f64>>,
        "calls" => calls: Vec<StoredCall>,
        "region" => region: StoredRegion,
        "seen" => seen: Vec<usize>,
        "runs" => runs: Vec<StoredObservation>,
        "batch" => batch: Vec<StoredTrial>,
        "designs" => designs: i32,
        "surrogate" => surrogate: Option<StoredSurrogate>,
        "forecast" => forecast: f64,
        "restarts" => restarts: u32,
        "least_runs" => least_runs: usize,
        "exact" => exact: Option<StoredExact>,
    }
}

impl Emulation {
    /// Whether it fits `size` coordinates and so many `chains`, so that no index can be out of
    /// range.
    pub fn is_sound(&self, size: usize, chains: usize) -> bool {
        let outputs: usize = self.calls.iter().map(|call| call.outputs.len()).sum();
        let is_run = |run: &Observation| {
            run.position.len() == size && [0, outputs].contains(&run.outputs.len())
        };
        let is_trial = |trial: &Trial| {
            trial.position.len() == size
                && trial.chain.is_some() == self.exact.is_some()
                && trial.chain.is_none_or(|chain| chain < chains && trial.emulated.is_some())
        };
        let has_region = [self.region.low.len(), self.region.high.len()] == [size; 2];
        self.shifts.len() == size
            && (has_region || (self.designs == 0 && self.surrogate.is_none()))
            && self.seen.iter().all(|&j| j < size)
            && self.runs.iter().all(is_run)
            && self.batch.iter().all(is_trial)
            && self
                .surrogate
                .as_ref()
                .is_none_or(|own| own.seen == self.seen && own.is_sound(outputs))
            && self.exact.as_ref().is_none_or(|exact| exact.is_sound(size, chains))
    }
}

impl Surrogate {
    fn is_sound(&self, outputs: usize) -> bool {
        let (size, Process { metric, points, .. }) = (self.seen.len(), &self.process);
        size > 0
            && [self.centre.len(), self.scale.len(), self.process.size()] == [size; 3]
            && metric.len() == size * size
            && !points.is_empty()
            && points.len() % size == 0
            && self.outputs.best.len() == outputs
            && self.outputs.used.iter().all(|output| output.place < outputs)
    }
}

impl Exact {
    fn is_sound(&self, size: usize, chains: usize) -> bool {
        let mover = &self.instrumental.mover;
        let states = self.subchains.iter().map(|own| &own.point).chain(&self.heaviest);
        self.subchains.len() == chains
            && mover.fit.is_sound(size)
            && !mover.archive.is_empty()
            && states.map(|own| &own.position).chain(&mover.archive).all(|own| own.len() == size)
    }
}
