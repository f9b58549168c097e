//! Maps that make a posterior more nearly normal, fitted to its draws.
//! `docs/adaptive-kernel.md` has the formulae.

pub mod conditional;
mod fit;
pub mod marginal;
mod sinh_arcsinh;

pub use conditional::{Conditional, Feature};
pub use fit::fit_transport;
pub use marginal::Marginal;
pub use sinh_arcsinh::SinhArcsinh;
