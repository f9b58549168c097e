//! Markov chain samplers. Each is a [`Kernel`] and a [`Recorder`] over the one loop, [`run()`].

pub mod run;
pub mod search;
#[cfg(test)]
mod seeded;
pub mod storage;

mod accept;
mod chain;
mod delayed_rejection;
mod diagnostics;
mod dropins;
mod halt;
mod kernels;
mod modes;
mod moments;
mod numerics;
mod random;
mod tally;
mod target;
mod transforms;
mod warmup;

pub use accept::{accept, accept_given};
pub use chain::{Kernel, Point, Recorder, Step, Unwatched, Watch, run};
pub use delayed_rejection::DelayedRejection;
pub use diagnostics::{Diagnosis, diagnose};
pub use dropins::*;
pub use halt::{Halt, Unusable};
pub use kernels::{AnyKernel, Settings};
pub use moments::Moments;
pub use numerics::ideal_scale;
pub use random::{Random, Stream};
pub use tally::Tally;
pub use target::{FnTarget, Model, Target};
pub use transforms::{Kind, Space};
