//! The one rule of negligible mass: `log_mass < best - (margin + d * error)`, for `d` parameters.

use crate::core::options;

options! {
        "mass" {
        /// A share of 1 in 8,000.
        margin: f64 = 9.0,
        /// The error in a log mass by Laplace's approximation, for each parameter.
        laplace_error: f64 = 0.25,
        /// That of one from warm-up draws, which may not yet have spread over their mode.
        draws_error: f64 = 1.0,
    }
}

/// How the log masses that are compared were estimated.
#[derive(Clone, Copy)]
pub enum MassEstimate {
    Laplace,
    /// The mean log density of some draws, plus the log of their volume.
    FromDraws,
}

impl MassEstimate {
    /// How far below the best a log mass over `size` parameters must be, to be negligible.
    pub fn negligible_gap(self, size: usize) -> f64 {
        let error = match self {
            Self::Laplace => OPTIONS.laplace_error,
            Self::FromDraws => OPTIONS.draws_error,
        };
        OPTIONS.margin + error * size as f64
    }
}
