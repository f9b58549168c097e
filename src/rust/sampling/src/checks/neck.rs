//! A funnel, whose neck chains without gradients can all stay out of, and still agree.

use super::draws::{Draws, End, as_slices};
use crate::core::options;
use crate::diagnostics::{FUNNEL, Funnel};

options! {
    "neck" {
        /// The 99.5% quantile of more rows would be little better.
        most_rows: usize = 8000,
    }
}

/// The end at which the draws show a neck. A spike at a declared bound is none, since it is seen on
/// the log scale.
pub fn narrow_neck(draws: &Draws) -> Option<End> {
    let (space, rows) = (draws.space, draws.free_rows(OPTIONS.most_rows));
    let rows = as_slices(&rows);
    let funnel = Funnel::of(&rows, space.dimension())?;
    let neck = (funnel.height > FUNNEL.height_to_warn).then(|| funnel.neck())?;
    // Each value of an integer parameter has a height of its own.
    (neck.coordinate < space.continuous()).then(|| End::of(neck, space))
}
