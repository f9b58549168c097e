//! The current format. Each kernel declares its own part, beside its code.

use serde::{Deserialize, Serialize};

use super::common::{
    StoredPoint, StoredSpace, StoredStage, StoredStopping, StoredTally, StoredUsage, StoredWarmup,
};
use crate::adapt::ScaleSearch;
use crate::chains::{Chain, Chains, Plan, Window};
use crate::core::{Mirror, Stream, stored};
use crate::kernels::StoredKernel;
use crate::reparam::StoredModeSet;
use crate::run::{Run, Sampler, StoredSearch, StoredTailCheck};

stored! {
    StoredRun for Run {
        "sampler" => sampler: StoredSampler,
        "warmup" => warmup: StoredWarmup,
        "search" => search: StoredSearch,
        "stopping" => stopping: StoredStopping,
        "tail_check" => tail_check: StoredTailCheck,
    }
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
    }
    StoredScaleSearch for ScaleSearch { "steps" => steps: Vec<f64>, "streaks" => streaks: Vec<i16> }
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
        };
        Sampler {
            chains,
            kernel: self.kernel.restore(),
            searches: self.searches.restore(),
            chunk: 0,
        }
    }
}
