//! The chains of a run, their plan, and how one of them is advanced with any step.

mod chain;
mod chunk;
mod ensemble;
mod joint_moves;
mod mode_jumps;
mod plan;
mod pool;
mod window;

pub use chain::Chain;
pub use chunk::Chunk;
pub use ensemble::{Chains, Job, PreviousRows, pick, put_back};
pub use joint_moves::{JointMoves, StoredJointMoves};
pub use plan::{Budget, Plan};
pub use pool::{Mixing, Pool};
pub use window::{Layout, Stage, Window};
