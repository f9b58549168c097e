//! The sampling loop, the accept rule and the small pieces that everything else is built from.

mod accept;
mod halt;
mod mirror;
mod moments;
mod options;
mod random;
mod scaling;
#[cfg(test)]
pub mod seeded;
mod step;
mod tally;
mod vectors;

pub use accept::{accept, accept_given, decide};
pub use halt::{Halt, Unusable};
pub use mirror::Mirror;
pub(crate) use mirror::{stored, stored_variants};
pub use moments::Moments;
pub(crate) use options::options;
pub use options::{option_override, unused_overrides};
pub use random::{Random, Stream};
pub use scaling::{ideal_acceptance, ideal_scale};
pub use step::{Point, Recorder, Step, Transition, Unwatched, Watch, run};
pub use tally::Tally;
pub use vectors::{add_multiple, dot, dot_of_difference, geometric_mean, products, sum};
