//! A sparse metric: the Gaussian approximation to most parameters, given a few others, from the
//! density's own Hessian. `docs/nuts.md` has the formulae.

mod curvature;
mod fit;
mod fit_tilts;
mod map;
mod monomial;
mod scales;
mod setting;
mod stored;
mod straighten;
mod survey;
#[cfg(test)]
mod tests;
mod tilt;

pub use fit::fit_field;
pub use map::{Field, FieldRoom};
pub use setting::Setting;
pub use stored::{StoredField, StoredSetting};
