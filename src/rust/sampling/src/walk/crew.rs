//! Who takes the chains through a stretch.

use std::time::Instant;

use super::model::Model;
use super::team::{Course, Until};
use super::walker::Walker;
use crate::{Halt, Watch};

pub trait Crew: Watch {
    /// Advances every chain to the iteration given with the course, or halts at `stop`.
    fn advance(
        &mut self,
        stretch: (&Course, u64),
        walkers: &mut [Walker],
        records: &mut [Vec<f64>],
        stop: Option<Instant>,
    ) -> Result<(), Halt>;

    /// The most iterations in a stretch that begins at `iteration`. At least 1.
    fn longest_stretch(&self, iteration: u64) -> u64;
}

/// The calling thread, chain after chain.
pub struct InTurn<M, W> {
    pub model: M,
    pub watch: W,
}

/// A watch that also halts at a set time.
pub(super) struct Timed<'a, W>(pub &'a mut W, pub Option<Instant>);

impl<W: Watch> Watch for Timed<'_, W> {
    fn check(&mut self) -> Result<(), Halt> {
        self.0.check()?;
        if Until::has_passed(self.1) { Err(Halt::Outside) } else { Ok(()) }
    }
}

impl<M, W: Watch> Watch for InTurn<M, W> {
    fn check(&mut self) -> Result<(), Halt> {
        self.watch.check()
    }
}

impl<M: Model, W: Watch> Crew for InTurn<M, W> {
    fn advance(
        &mut self,
        stretch: (&Course, u64),
        walkers: &mut [Walker],
        records: &mut [Vec<f64>],
        stop: Option<Instant>,
    ) -> Result<(), Halt> {
        let mut watch = Timed(&mut self.watch, stop);
        for (walker, record) in walkers.iter_mut().zip(records) {
            watch.check()?;
            walker.advance(stretch, record, &mut self.model, &mut watch)?;
        }
        Ok(())
    }

    /// Only the rows that all chains have are shown, so no chain may get far ahead.
    fn longest_stretch(&self, iteration: u64) -> u64 {
        (iteration / 8).max(16)
    }
}
