//! The Metropolis moves that the drop-ins and the kernels of `ironwalk()` share.

mod delayed_rejection;
mod random_walk;
mod recording_generator;

pub use delayed_rejection::DelayedRejection;
pub use random_walk::{ProposalScale, RandomWalk};
