//! Markov chain samplers. Each is a [`Kernel`] and a [`Recorder`] over the one loop, [`run`].

mod accept;
mod chain;
mod delayed_rejection;
mod halt;
mod moments;
mod noted;
mod random;
mod random_walk;
mod target;

pub use accept::{accept, accept_given};
pub use chain::{Kernel, Point, Recorder, Step, Unwatched, Watch, run};
pub use delayed_rejection::DelayedRejection;
pub use halt::{Halt, Unusable};
pub use moments::Moments;
pub use random::{Random, Stream};
pub use random_walk::{ProposalScale, RandomWalk};
pub use target::{FnTarget, Target};
