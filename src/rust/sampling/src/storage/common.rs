//! The stored types that formats 1 and 2 share. Their keys are frozen.

use serde::{Deserialize, Serialize};

use super::mirror::{Mirror, stored, stored_variants};
use crate::kernels::fitted::{
    Affine, Conditional, Feature, FittedProposal, Marginal, Mode, SinhArcsinh, StudentT,
};
use crate::run::{Ending, Stage, Stopping};
use crate::transforms::{Axis, Map, Space, StoredConstraints, Usage};
use crate::warmup::{Warmup, Window};
use crate::{Diagnosis, Point, Tally};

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
    StoredWindow for Window { "chains" => chains: Vec<Vec<f64>> }
    StoredWarmup for Warmup {
        "window" => window: StoredWindow,
        "rounds" => rounds: u32,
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
    StoredStopping for Stopping {
        "ending" => ending: Option<StoredEnding>,
        "limit" => limit: u64,
        "worst" => worst: usize,
        "expected" => expected: f64,
        "diagnoses" => diagnoses: Vec<StoredDiagnosis>,
    }
    StoredProposal for FittedProposal {
        "modes" => modes: Vec<StoredMode>,
        "keeps_apart" => keeps_apart: bool,
        "rounds_apart" => rounds_apart: u32,
    }
    StoredMode for Mode {
        "weight" => weight: f64,
        "plain" => plain: StoredAffine,
        "warps" => marginals: Vec<StoredMarginal>,
        "affine" => affine: StoredAffine,
        "bends" => transport: Vec<StoredConditional>,
        "body" => main: StoredStudentT,
        "guard" => defensive: StoredStudentT,
        "ess" => ess: f64,
        "log_mass" => log_mass: f64,
        "bending" => transport_gain: f64,
    }
    StoredAffine for Affine {
        "order" => order: Vec<usize>, "centre" => centre: Vec<f64>, "factor" => factor: Vec<f64>,
    }
    StoredMarginal for Marginal {
        "parameter" => parameter: usize,
        "centre" => centre: f64,
        "rate" => rate: f64,
        "lean" => lean: f64,
    }
    StoredConditional for Conditional {
        "coordinate" => coordinate: usize,
        "shift" => shift: Vec<(StoredFeature, f64)>,
        "log_scale" => log_scale: Vec<(StoredFeature, f64)>,
        "shape" => sinh_arcsinh: Option<StoredSinhArcsinh>,
    }
    StoredSinhArcsinh for SinhArcsinh {
        "location" => location: f64, "scale" => scale: f64,
        "skew" => skew: f64, "tail" => tail: f64,
    }
    StoredStudentT for StudentT {
        "weight" => weight: f64,
        "freedom" => freedom: f64,
        "spread" => spread: f64,
        "power" => power: f64,
        "log_constant" => log_constant: f64,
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

#[derive(Serialize, Deserialize)]
pub enum StoredFeature {
    Constant,
    Linear(usize),
    Hinge(usize),
    Product(usize, usize),
}

impl Mirror<Feature> for StoredFeature {
    fn of(feature: &Feature) -> Self {
        match *feature {
            Feature::Constant => Self::Constant,
            Feature::Linear(j) => Self::Linear(j),
            Feature::Hinge(j) => Self::Hinge(j),
            Feature::Product(j, k) => Self::Product(j, k),
        }
    }

    fn restore(self) -> Feature {
        match self {
            Self::Constant => Feature::Constant,
            Self::Linear(j) => Feature::Linear(j),
            Self::Hinge(j) => Feature::Hinge(j),
            Self::Product(j, k) => Feature::Product(j, k),
        }
    }
}
