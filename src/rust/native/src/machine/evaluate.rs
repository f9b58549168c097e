//! The machine as its users see it.

use std::sync::Arc;

use super::code::Executable;
use super::lower::lower;
use super::registers::Registers;
use super::run::{End, run};
use crate::deferral::Deferral;
use crate::ir::{self, Continuity, Program};

/// The end of one evaluation.
#[derive(Debug, PartialEq)]
pub enum Evaluation<'a> {
    Value(&'a [f64]),
    /// Something unusual happened: R must evaluate this point.
    Deferred(Deferral),
    Interrupted,
}

/// A program with its own registers. Clone it for each thread: clones share code and constants.
#[derive(Clone)]
pub struct Machine {
    /// As it was before it was optimised.
    program: Arc<Program>,
    pub(super) executable: Arc<Executable>,
    registers: Registers,
}

impl Machine {
    /// `None` if the program's vectors would take too much memory.
    pub(crate) fn new(mut program: Program) -> Option<Self> {
        ir::remove_unused(&mut program);
        let mut optimised = program.clone();
        ir::optimise(&mut optimised);
        let (executable, registers) = lower(&optimised)?;
        Some(Self { program: program.into(), executable: executable.into(), registers })
    }

    pub(crate) fn program(&self) -> &Program {
        &self.program
    }

    /// The cost of an evaluation as a count, very roughly of nanoseconds.
    pub fn cost(&self) -> u64 {
        ir::cost(&self.program)
    }

    pub fn continuity(&self) -> Continuity {
        ir::continuity(&self.program)
    }

    /// In a long evaluation `go_on` is asked every few milliseconds whether to continue.
    #[inline]
    pub fn evaluate(&mut self, input: &[f64], go_on: &mut dyn FnMut() -> bool) -> Evaluation<'_> {
        self.run(input, go_on).map_or_else(|end| end, |()| self.value())
    }

    #[inline]
    pub(crate) fn run(
        &mut self,
        input: &[f64],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Evaluation<'static>> {
        let (executable, files) = (&*self.executable, &mut self.registers.files);
        if input.len() != executable.input_length {
            return Err(Evaluation::Deferred(Deferral::Beyond));
        }
        for (scalar, &offset) in files.scalars.iter_mut().zip(&executable.preloaded) {
            *scalar = input[offset as usize];
        }
        executable.input.inspect(|&slot| files.vectors[slot as usize].set(input));
        match run(&executable.code, &mut self.registers, go_on) {
            Ok(End::Returned) => Ok(()),
            Ok(End::Interrupted) => Err(Evaluation::Interrupted),
            Err(why) => Err(Evaluation::Deferred(why)),
        }
    }

    /// One of the results of the last run.
    #[inline]
    pub(crate) fn result(&self, place: usize) -> &[f64] {
        self.registers.files.read(self.executable.results[place])
    }

    /// The first result of the last run.
    #[inline]
    pub(crate) fn value(&self) -> Evaluation<'_> {
        let value = self.result(0);
        // Only R can say whether a NaN is `NA`.
        let has_nan = value.iter().fold(false, |found, x| found | x.is_nan());
        if has_nan { Evaluation::Deferred(Deferral::Invalid) } else { Evaluation::Value(value) }
    }
}
