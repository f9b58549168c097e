//! Changes of variable that a kernel learns during warm-up, or that join several modes.

pub mod field;
mod fit_metric;
mod metric;
mod mode_map;
mod mode_set;
pub mod noncentring;
pub mod transport;

pub use fit_metric::fit_metric;
pub use metric::{Metric, StoredMetric};
pub use mode_map::ModeMap;
pub use mode_set::{ModeSet, Region, StoredModeSet};
