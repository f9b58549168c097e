//! Who takes the chains through a chunk, and until when.

use std::time::Instant;

use crate::chains::Job;
use crate::core::{Halt, Watch};
use crate::density::Density;

pub trait Executor: Watch {
    /// Does every job, each of at most `length` iterations, or halts at `stop`.
    fn execute(&mut self, jobs: Vec<Job>, length: u64, stop: Option<Instant>) -> Result<(), Halt>;

    /// The most iterations in a chunk that begins at `iteration`. At least 1.
    fn longest_chunk(&self, iteration: u64) -> u64;

    /// The model as the calling thread has it.
    fn model(&mut self) -> &mut dyn Density;
}

/// When to hand control back, if the work is not done by then.
#[derive(Clone, Copy, Debug, Default)]
pub struct Until {
    /// After the chunk in which this passes.
    pub pause: Option<Instant>,
    /// At once, giving up the chunk.
    pub stop: Option<Instant>,
}

impl Until {
    pub fn has_passed(moment: Option<Instant>) -> bool {
        moment.is_some_and(|moment| Instant::now() >= moment)
    }

    pub(super) fn is_over(self) -> bool {
        Self::has_passed(self.pause) || Self::has_passed(self.stop)
    }
}

/// A watch that also halts at a set time.
pub(super) struct Timed<'a, W> {
    pub watch: &'a mut W,
    pub stop: Option<Instant>,
}

impl<W: Watch> Watch for Timed<'_, W> {
    fn check(&mut self) -> Result<(), Halt> {
        self.watch.check()?;
        if Until::has_passed(self.stop) { Err(Halt::Outside) } else { Ok(()) }
    }
}

/// A chunk may always be this long, so that setting it up is cheap beside it.
pub(super) const SHORT_CHUNK: u64 = 16;

/// The calling thread, chain after chain.
pub struct InTurn<M, W> {
    pub model: M,
    pub watch: W,
}

impl<M, W: Watch> Watch for InTurn<M, W> {
    fn check(&mut self) -> Result<(), Halt> {
        self.watch.check()
    }
}

impl<M: Density, W: Watch> Executor for InTurn<M, W> {
    fn execute(&mut self, jobs: Vec<Job>, _: u64, stop: Option<Instant>) -> Result<(), Halt> {
        let mut watch = Timed { watch: &mut self.watch, stop };
        jobs.into_iter().try_for_each(|job| {
            watch.check()?;
            job(&mut self.model, &mut watch)
        })
    }

    /// Only the rows that all chains have are shown, so no chain may get an eighth ahead.
    fn longest_chunk(&self, iteration: u64) -> u64 {
        (iteration / 8).max(SHORT_CHUNK)
    }

    fn model(&mut self) -> &mut dyn Density {
        &mut self.model
    }
}
