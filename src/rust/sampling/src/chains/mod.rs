//! The chains of a run, their plan, and how one of them is advanced with any step.

mod chain;
mod ensemble;
mod mode_jumps;
mod plan;
mod round;
mod stretch;
mod window;

pub use chain::Chain;
pub use ensemble::{Chains, Job, pick, put_back};
pub use plan::{Budget, Plan};
pub use round::{Layout, Round, Stage};
pub use stretch::Stretch;
pub use window::{Mixing, Window};
