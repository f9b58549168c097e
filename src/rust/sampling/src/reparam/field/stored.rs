//! The stored form of a field. Its factor is found again.

use super::map::{Field, FieldFit, Term};
use super::monomial::{Form, Power};
use super::setting::Setting;
use super::straighten::Straightened;
use super::tilt::Tilt;
use crate::core::{Mirror, stored, stored_variants};

stored_variants! {
    StoredForm for Form { "linear" => Linear, "logistic" => Logistic, "gap" => Gap }
}

stored! {
    StoredFieldFit for FieldFit {
        "centre" => centre: Vec<f64>,
        "latents" => latents: Vec<usize>,
        "parents" => parents: Vec<usize>,
        "rows" => rows: Vec<u32>,
        "columns" => columns: Vec<u32>,
        "terms" => terms: Vec<StoredTerm>,
        "tilts" => tilts: Vec<StoredTilt>,
        "straightened" => straightened: Vec<StoredStraightened>,
    }
    StoredTilt for Tilt {
        "parameter" => parameter: usize,
        "sd" => sd: f64,
        "slope" => slope: Vec<f64>,
        "bends" => bends: Vec<Vec<f64>>,
    }
    StoredTerm for Term {
        "monomial" => monomial: Vec<StoredPower>,
        "precision" => precision: Vec<f64>,
        "shifts" => shifts: Vec<f64>,
    }
    StoredPower for Power {
        "parameter" => parameter: usize,
        "form" => form: StoredForm,
        "rate" => rate: f64,
        "exponent" => exponent: f64,
    }
    StoredStraightened for Straightened {
        "parameter" => parameter: usize,
        "is_interval" => is_interval: bool,
        "widths" => widths: f64,
    }
    StoredSetting for Setting {
        "straightened" => straightened: Vec<StoredStraightened>,
        "centre" => centre: Vec<f64>,
        "sds" => sds: Vec<f64>,
        "units" => units: Vec<f64>,
        "misfits" => misfits: Vec<f64>,
        "scales" => scales: Vec<usize>,
        "has_field" => has_field: bool,
    }
}

/// `None` is the identity.
#[derive(Default, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct StoredField {
    fit: Option<Box<StoredFieldFit>>,
}

impl Mirror<Field> for StoredField {
    fn of(field: &Field) -> Self {
        Self { fit: (!field.is_identity()).then(|| Box::new(Mirror::of(&*field.fit))) }
    }

    fn restore(self) -> Field {
        self.fit.map(|fit| Field::new(fit.restore())).unwrap_or_default()
    }
}
