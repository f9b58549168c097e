//! The current format. Each kernel declares its own part, beside its code.

use serde::{Deserialize, Serialize};

use super::common::{
    StoredPoint, StoredSpace, StoredStage, StoredStopping, StoredTally, StoredUsage, StoredWarmup,
};
use crate::adapt::ScaleSearch;
use crate::chains::{Chain, Chains, Plan, PreviousRows, StoredJointMoves, Window};
use crate::core::{Mirror, Stream, stored};
use crate::kernels::StoredKernel;
use crate::kernels::emulator::StoredEmulation;
use crate::reparam::StoredModeSet;
use crate::run::{Efficiency, Phase, Policy, Run, Sampler, StoredSearch, StoredTailCheck};
use crate::space::StoredNoise;

stored! {
    StoredEfficiency for Efficiency {
        "efficiency" => per_iteration: f64, "slowest" => slowest: usize,
    }
    StoredPreviousRows for PreviousRows { "records" => records: Vec<Vec<f64>>, "width" => width: usize }
    StoredPlan for Plan {
        "warmup" => warmup: Option<u64>,
        "draws" => draws: Option<u64>,
        "thin" => thin: u64,
        "ess" => ess: f64,
    }
    StoredWindow for Window {
        "stage" => stage: StoredStage,
        "origin" => origin: u64,
        "end" => end: u64,
        "every" => every: u64,
        "reported" => reported: usize,
        "tuning_began" => tuning_began: u64,
    }
    StoredChain for Chain {
        "point" => point: StoredPoint,
        "stream" => stream: Stream,
        "seed" => seed: Vec<i32>,
        "iteration" => iteration: u64,
        "tallies" => tallies: Vec<StoredTally>,
        "usage" => usage: StoredUsage,
        #[serde(default)]
        "noise" => noise: Option<StoredNoise>,
        #[serde(default)]
        "joint_moves" => joint_moves: Option<StoredJointMoves>,
    }
    StoredScaleSearch for ScaleSearch { "steps" => steps: Vec<f64>, "streaks" => streaks: Vec<i16> }
}

#[derive(Serialize, Deserialize)]
pub struct StoredRun {
    sampler: StoredSampler,
    warmup: StoredWarmup,
    search: StoredSearchPhase,
    stopping: StoredStopping,
    tail_check: StoredTailCheck,
    #[serde(default)]
    rival_cost: Option<f64>,
    #[serde(default)]
    may_hand_back: bool,
    /// Given while they stand in for the draws.
    #[serde(default)]
    previous: Option<StoredPreviousRows>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    emulation: Option<StoredEmulation>,
}

/// The search for modes, with the part of the run's phase that is stored among its keys.
#[derive(Serialize, Deserialize)]
struct StoredSearchPhase {
    waiting: Option<StoredEfficiency>,
    #[serde(flatten)]
    search: StoredSearch,
}

impl Mirror<Run> for StoredRun {
    fn of(run: &Run) -> Self {
        let Run { phase, policy, sampler, warmup, search, stopping, tail_check, emulation } = run;
        let waiting = match phase {
            Phase::ModeSearch(efficiency) => Some(Mirror::of(efficiency)),
            _ => None,
        };
        let ending = Mirror::of(&phase.ending());
        Self {
            sampler: Mirror::of(sampler),
            warmup: Mirror::of(warmup),
            search: StoredSearchPhase { waiting, search: Mirror::of(search) },
            stopping: StoredStopping { ending, rule: Mirror::of(stopping) },
            tail_check: Mirror::of(tail_check),
            rival_cost: policy.rival_cost,
            may_hand_back: policy.may_hand_back,
            previous: run.stand_in().map(Mirror::of),
            emulation: Mirror::of(emulation),
        }
    }

    fn restore(self) -> Run {
        let rival_cost = match &self.sampler.kernel {
            StoredKernel::Adaptive(tuned) => self.rival_cost.or(tuned.shared.rival_cost),
            _ => self.rival_cost,
        };
        let mut sampler = self.sampler.restore();
        sampler.chains.previous = self.previous.restore().unwrap_or_default();
        let (stopping, phase) = self.stopping.restore(sampler.chains.window.stage);
        Run {
            phase: self.search.waiting.restore().map_or(phase, Phase::ModeSearch),
            policy: Policy { rival_cost, may_hand_back: self.may_hand_back },
            sampler,
            warmup: self.warmup.restore(),
            search: self.search.search.restore(),
            stopping,
            tail_check: self.tail_check.restore(),
            emulation: self.emulation.restore(),
        }
    }
}

/// Without the chains' rows, which follow it.
#[derive(Serialize, Deserialize)]
pub struct StoredSampler {
    plan: StoredPlan,
    space: StoredSpace,
    modes: StoredModeSet,
    #[serde(rename = "round")]
    window: StoredWindow,
    chains: Vec<StoredChain>,
    kernel: StoredKernel,
    searches: Vec<StoredScaleSearch>,
}

impl Mirror<Sampler> for StoredSampler {
    fn of(Sampler { chains, kernel, searches, .. }: &Sampler) -> Self {
        Self {
            plan: Mirror::of(&chains.plan),
            space: Mirror::of(&chains.space),
            modes: Mirror::of(&chains.modes),
            window: Mirror::of(&chains.window),
            chains: Mirror::of(&chains.members),
            kernel: Mirror::of(kernel),
            searches: Mirror::of(searches),
        }
    }

    fn restore(self) -> Sampler {
        let chains = Chains {
            plan: self.plan.restore(),
            space: self.space.restore(),
            modes: self.modes.restore(),
            window: self.window.restore(),
            members: self.chains.restore(),
            records: Vec::new(),
            previous: PreviousRows::default(),
        };
        Sampler {
            chains,
            kernel: self.kernel.restore(),
            searches: self.searches.restore(),
            chunk: 0,
        }
    }
}
