//! The register machine. After its first evaluations it allocates nothing.

mod adjoint;
mod arithmetic;
mod buffer;
mod code;
mod copies;
mod evaluate;
mod listing;
mod lower;
mod outside;
mod pass;
mod registers;
mod routine;
mod run;
mod schedule;
mod solve;
mod sparse;
#[cfg(test)]
mod tests;
mod verify;

pub use copies::CopyOptions;
pub(crate) use evaluate::Unfinished;
pub use evaluate::{Evaluation, Machine};
pub use outside::Answerer;
pub use schedule::ScheduleOptions;
pub use solve::{BreakOptions, SolveOptions};
