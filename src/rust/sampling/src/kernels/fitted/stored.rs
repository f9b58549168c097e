//! The stored form of the fitted proposal, which formats 1 and 2 share. Its keys are frozen.

use serde::{Deserialize, Serialize};

use super::proposal::{FittedProposal, Mode};
use super::student_t::StudentT;
use crate::approx::StoredAffine;
use crate::core::{Mirror, stored};
use crate::reparam::transport::{Conditional, Feature, Marginal, SinhArcsinh};

stored! {
    StoredProposal for FittedProposal {
        "modes" => modes: Vec<StoredMode>,
        "keeps_apart" => keeps_apart: bool,
        "rounds_apart" => windows_apart: u32,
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
        "freedom" => df: f64,
        "spread" => spread: f64,
        "power" => power: f64,
        "log_constant" => log_constant: f64,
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
