//! The stored types that formats 1 and 2 share. Their keys are frozen.

use serde::{Deserialize, Serialize};

use crate::adapt::Warmup;
use crate::chains::{Pool, Stage};
use crate::core::{Mirror, Point, Tally, stored, stored_variants};
use crate::diagnostics::Diagnosis;
use crate::run::{Ending, Phase, Stopping};
use crate::space::{Axis, Map, Space, StoredConstraints, Usage};

stored_variants! {
    StoredStage for Stage { "Scouting" => ScaleSearch, "Tuning" => Tuning, "Sampling" => Sampling }
    StoredMap for Map { "Same" => Same, "Above" => Above, "Below" => Below, "Between" => Between }
    StoredEnding for Ending {
        "Counted" => Counted, "TargetsMet" => TargetsMet, "BudgetSpent" => BudgetSpent,
    }
}

stored! {
    StoredPoint for Point { "position" => position: Vec<f64>, "log_density" => log_density: f64 }
    StoredTally for Tally { "proposed" => proposed: u64, "accepted" => accepted: u64 }
    StoredUsage for Usage {
        "evaluations" => evaluations: u64,
        #[serde(default)]
        "gradients" => gradients: u64,
        "nans" => nans: u64,
        "first_nan" => first_nan: Option<Vec<f64>>,
    }
    StoredAxis for Axis { "lower" => lower: f64, "upper" => upper: f64, "map" => map: StoredMap }
    StoredPool for Pool { "chains" => chains: Vec<Vec<f64>> }
    StoredWarmup for Warmup {
        "window" => pool: StoredPool,
        "rounds" => windows: u32,
        "lags" => lags: Vec<u32>,
        "rescues" => resets: u32,
        "relapses" => restarts: u32,
        #[serde(default)]
        "handed_over" => handed_over: u64,
        #[serde(default)]
        "began_again" => began_again: u64,
        "has_settled" => has_settled: bool,
        "trace" => trace: Vec<f64>,
    }
    StoredDiagnosis for Diagnosis {
        "rhat" => rhat: f64,
        "ess_bulk" => ess_bulk: f64,
        "ess_tail" => ess_tail: f64,
        "ess_mean" => ess_mean: f64,
        "extreme" => extreme: bool,
    }
    StoredRule for Stopping {
        "limit" => limit: u64,
        "worst" => worst: usize,
        "expected" => expected: f64,
        #[serde(default)]
        "warmup_nans" => warmup_nans: u64,
        "diagnoses" => diagnoses: Vec<StoredDiagnosis>,
    }
}

/// The stopping rule, with the part of the run's phase that is stored among its keys.
#[derive(Serialize, Deserialize)]
pub struct StoredStopping {
    pub ending: Option<StoredEnding>,
    #[serde(flatten)]
    pub rule: StoredRule,
}

impl StoredStopping {
    /// The phase of a run with no check due.
    pub fn restore(self, stage: Stage) -> (Stopping, Phase) {
        let phase = match (self.ending.restore(), stage) {
            (Some(ending), _) => Phase::Ended(ending),
            (None, Stage::Sampling) => Phase::Sampling,
            (None, Stage::ScaleSearch | Stage::Tuning) => Phase::Warmup,
        };
        (self.rule.restore(), phase)
    }
}

#[derive(Serialize, Deserialize)]
pub struct StoredSpace {
    axes: Vec<StoredAxis>,
    #[serde(default)]
    constraints: Option<StoredConstraints>,
}

impl Mirror<Space> for StoredSpace {
    fn of(space: &Space) -> Self {
        Self {
            axes: space.axes().iter().map(Mirror::of).collect(),
            constraints: Mirror::of(space.constraints()),
        }
    }

    fn restore(self) -> Space {
        Space::of_parts(self.axes.restore(), self.constraints.restore())
    }
}
