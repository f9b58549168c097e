//! The distribution that the adaptive kernel proposes from: a fit to the warm-up draws.
//! `docs/adaptive-kernel.md` has the formulae.
//!
//! Each mode squeezes long tails ([`Marginal`]), whitens the parameters ([`Affine`]), then takes
//! out curvature and skew by a triangular transport ([`Conditional`]); what is left is a Student
//! t, the main component. A heavy-tailed t without the transport takes a small share, for where
//! that extrapolates badly (Hesterberg's 1995 defensive mixture).

mod fit_mode;
mod fit_modes;
mod proposal;
mod stored;
mod student_t;

pub use fit_modes::Evidence;
pub use proposal::{FittedProposal, Latent};
pub use stored::StoredProposal;
