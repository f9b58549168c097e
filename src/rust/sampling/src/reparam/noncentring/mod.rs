//! Non-centring of hierarchical effects and latent series, fitted to draws and their gradients.
//! `docs/nuts.md` has the formulae.

mod effect;
mod fit;
mod fit_effect;
mod fit_series;
mod map;
mod sample;
mod screening;
mod series;
mod stored;

pub use effect::LogProduct;
#[cfg(test)]
pub use effect::{Effect, Parent, Scale};
pub use fit::fit_noncentring;
pub use map::Noncentring;
pub use sample::{Sample, column, mean, standard_deviation};
#[cfg(test)]
pub use series::{Member, Series};
pub use stored::StoredNoncentring;
