//! The stored form of a non-centring.

use super::effect::{Effect, Parent, Scale};
use super::map::Noncentring;
use super::series::{Member, Series};
use crate::core::stored;

stored! {
    StoredNoncentring for Noncentring {
        "scales" => scales: Vec<StoredScale>,
        "effects" => effects: Vec<StoredEffect>,
        "series" => series: Vec<StoredSeries>,
    }
    StoredSeries for Series { "members" => members: Vec<StoredMember> }
    StoredMember for Member { "effect" => effect: StoredEffect, "link" => link: f64 }
    StoredScale for Scale {
        "parameter" => parameter: usize,
        "is_interval" => is_interval: bool,
        "power" => power: f64,
        "centre" => centre: f64,
    }
    StoredEffect for Effect {
        "parameter" => parameter: usize,
        "scale" => scale: usize,
        "centre" => centre: f64,
        "base" => base: f64,
        "slope" => slope: f64,
        "weights" => weights: [f64; 3],
        "parents" => parents: Vec<StoredParent>,
    }
    StoredParent for Parent {
        "parameter" => parameter: usize, "centre" => centre: f64, "weights" => weights: [f64; 3],
    }
}
