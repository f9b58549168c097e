//! Markov chain samplers. Each is a [`Step`] and a [`Recorder`] over the one loop, [`run()`].
//!
//! The modules are layers, and each may import only those above it in this list.

mod core;

mod density;

mod metropolis;

mod space;

mod approx;

mod diagnostics;

mod reparam;

mod chains;

mod adapt;

mod kernels;

pub mod checks;

pub mod mode;

pub mod run;

pub mod storage;

mod dropins;

pub use self::core::{
    Halt, Moments, Point, Random, Recorder, Step, Stream, Tally, Transition, Unusable, Unwatched,
    Watch, accept, accept_given, ideal_scale, option_override, run, unused_overrides,
};
pub use adapt::{Settings, Traits};
pub use chains::Plan;
pub use density::*;
pub use diagnostics::{Diagnosis, diagnose};
pub use dropins::*;
pub use kernels::AnyKernel;
pub use metropolis::{DelayedRejection, ProposalScale, RandomWalk};
pub use space::{Kind, Space};
