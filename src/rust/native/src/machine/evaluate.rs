//! The machine as its users see it.

use std::sync::Arc;

use super::code::{Executable, SolveCall};
use super::lower::lower;
use super::outside::{Answerer, Calls};
use super::registers::{Operand, Registers};
use super::run::{End, run};
use super::solve::Solver;
use crate::deferral::Deferral;
use crate::integers::Summation;
use crate::ir::{self, Continuity, Program};
use crate::ode::Failure;
use crate::pipeline::Pipeline;
use crate::tuning::Tuning;

/// The end of one evaluation.
#[derive(Debug, PartialEq)]
pub enum Evaluation<'a> {
    Value(&'a [f64]),
    /// Something unusual happened: R must evaluate this point.
    Deferred(Deferral),
    Interrupted,
}

/// Why a run left no results in the registers.
pub(crate) enum Unfinished {
    Deferred(Deferral),
    Interrupted,
}

impl Unfinished {
    pub const BEYOND: Self = Self::Deferred(Deferral::Beyond);
}

impl From<Unfinished> for Evaluation<'_> {
    #[inline(always)]
    fn from(unfinished: Unfinished) -> Self {
        match unfinished {
            Unfinished::Deferred(why) => Self::Deferred(why),
            Unfinished::Interrupted => Self::Interrupted,
        }
    }
}

/// A program with its own registers. Clone it for each thread: clones share code and constants.
#[derive(Clone)]
pub struct Machine {
    /// As it was before it was optimised.
    program: Arc<Program>,
    tuning: Arc<Tuning>,
    pub(super) executable: Arc<Executable>,
    registers: Registers,
    solvers: Vec<Solver>,
    pub(super) calls: Calls,
    /// Given if its value is a sum over some of its inputs.
    pub(crate) summation: Option<Box<Summation>>,
}

impl Machine {
    /// `None` if the program's vectors would take too much memory.
    pub(crate) fn lowered(program: Program, optimised: &Program, tuning: &Tuning) -> Option<Self> {
        let (executable, registers) = lower(optimised, tuning)?;
        let solvers = program.equations.iter().map(|own| Solver::new(own, Pipeline::new(tuning)));
        let solvers = solvers.collect::<Option<_>>()?;
        Some(Self {
            calls: Calls::of(&program),
            summation: None,
            program: program.into(),
            tuning: Arc::new(*tuning),
            executable: executable.into(),
            registers,
            solvers,
        })
    }

    /// A machine whose value is that sum. It never defers.
    pub fn summed(&self, summation: Summation) -> Self {
        Self { summation: Some(Box::new(summation)), ..self.clone() }
    }

    pub fn summation(&mut self) -> Option<&mut Summation> {
        self.summation.as_deref_mut()
    }

    /// The passes that made it, for the programs that derive from it.
    pub(crate) fn pipeline(&self) -> Pipeline<'_> {
        Pipeline::new(&self.tuning)
    }

    pub(crate) fn program(&self) -> &Program {
        &self.program
    }

    /// Whether it solves differential equations, and so is only as accurate as their tolerances.
    pub fn solves(&self) -> bool {
        !self.solvers.is_empty()
    }

    pub(crate) fn has_counters(&self) -> bool {
        self.executable.counters.is_some()
    }

    /// Whether its value depends on random numbers.
    pub fn is_random(&self) -> bool {
        self.executable.key.is_some()
    }

    /// Sets the key from which evaluations draw, which is at first 0. Only the bits of
    /// [`Self::LAST_KEY`] count.
    pub fn set_key(&mut self, key: u64) {
        if let Some(slot) = self.executable.key {
            self.registers.files.scalars[slot as usize] = (key & Self::LAST_KEY) as f64;
        }
    }

    /// It leaves room to count on in whole doubles.
    pub const LAST_KEY: u64 = (1 << 52) - 1;

    /// The cost of an evaluation as a count, very roughly of nanoseconds.
    pub fn cost(&self) -> u64 {
        self.summation
            .as_ref()
            .map_or_else(|| ir::cost(&self.program, &self.tuning.cost), |own| own.cost)
    }

    pub fn continuity(&self) -> Continuity {
        self.summation
            .as_ref()
            .map_or_else(|| ir::continuity(&self.program, [ir::INPUT]), |own| own.continuity)
    }

    /// In a long evaluation `go_on` is asked every few milliseconds whether to continue.
    #[inline(always)]
    pub fn evaluate(&mut self, input: &[f64], go_on: &mut dyn FnMut() -> bool) -> Evaluation<'_> {
        if let Some(ref mut summation) = self.summation {
            return summation.evaluate(input, go_on);
        }
        match self.run(input, go_on) {
            Ok(()) => self.finish(),
            Err(unfinished) => unfinished.into(),
        }
    }

    /// The value of the last run, once its counters have been written.
    #[inline(always)]
    pub(crate) fn finish(&self) -> Evaluation<'_> {
        match (self.value(), &self.executable.counters) {
            (value @ Evaluation::Value(_), Some(counters)) => counters
                .write(&self.registers.files.scalars)
                .map_or_else(|why| Unfinished::from(why).into(), |()| value),
            (value, _) => value,
        }
    }

    #[inline(always)]
    pub(crate) fn run(
        &mut self,
        input: &[f64],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Unfinished> {
        self.run_with(input, None, go_on)
    }

    /// With an `answerer`, R is asked nothing, and each counter is as it was at the translation.
    pub(super) fn run_with(
        &mut self,
        input: &[f64],
        mut answerer: Option<&mut Answerer>,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Unfinished> {
        self.calls.made.clear();
        let (executable, files) = (&*self.executable, &mut self.registers.files);
        if input.len() != executable.input_length {
            return Err(Unfinished::Deferred(Deferral::Beyond));
        }
        for (scalar, &offset) in files.scalars.iter_mut().zip(&executable.preloaded) {
            *scalar = input[offset as usize];
        }
        executable.input.inspect(|&slot| files.vectors[slot as usize].set(input));
        if let Some(counters) = &executable.counters {
            counters.read(&mut files.scalars, answerer.is_none())?;
        }
        self.registers.tape.clear();
        let mut place = 0;
        loop {
            match run(&executable.code, place, &mut self.registers, go_on) {
                Ok(End::Returned) => return Ok(()),
                Ok(End::Interrupted) => return Err(Unfinished::Interrupted),
                Ok(End::Solve(call, next)) => {
                    match solve(&mut self.solvers[call.equations], call, &mut self.registers, go_on)
                    {
                        Ok(()) => place = next,
                        Err(Unfinished::Deferred(why)) if why != Deferral::Beyond => {
                            return Err(self.after_failed_solve(why, next, go_on));
                        }
                        Err(end) => return Err(end),
                    }
                }
                Ok(End::CallToR(call, next)) => {
                    call.run(&mut self.registers, &mut self.calls, answerer.as_deref_mut())?;
                    place = next;
                }
                Err(why) => return Err(Unfinished::Deferred(why)),
            }
        }
    }

    /// Goes on from `place` with NaN for the rows that were lost. If the value is finite even so,
    /// the function does not need them or has its own rule for them, and it is for R to decide.
    #[cold]
    fn after_failed_solve(
        &mut self,
        why: Deferral,
        mut place: usize,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Unfinished {
        loop {
            match run(&self.executable.code, place, &mut self.registers, go_on) {
                Ok(End::Returned) if self.result(0).iter().all(|x| x.is_finite()) => {
                    return Unfinished::Deferred(Deferral::Beyond);
                }
                Ok(End::Returned | End::CallToR(..)) | Err(_) => return Unfinished::Deferred(why),
                Ok(End::Interrupted) => return Unfinished::Interrupted,
                Ok(End::Solve(call, next)) => {
                    let solver = &mut self.solvers[call.equations];
                    match solve(solver, call, &mut self.registers, go_on) {
                        Err(Unfinished::Interrupted) => return Unfinished::Interrupted,
                        _ => place = next,
                    }
                }
            }
        }
    }

    /// Fills `out` with all the results of the last run, if they are just that many numbers.
    #[inline]
    pub(super) fn copy_results(&self, out: &mut [f64]) -> Option<()> {
        let files = &self.registers.files;
        match self.executable.results[..] {
            [only @ (Operand::Vector(_) | Operand::Constant(_))] => {
                let values = files.read(only);
                (values.len() == out.len()).then(|| out.copy_from_slice(values))
            }
            ref scalars => (scalars.len() == out.len()).then(|| {
                out.iter_mut().zip(scalars).for_each(|(to, &from)| *to = files.read(from)[0]);
            }),
        }
    }

    /// One of the results of the last run.
    #[inline(always)]
    pub(crate) fn result(&self, place: usize) -> &[f64] {
        self.registers.files.read(self.executable.results[place])
    }

    /// The first result of the last run.
    #[inline(always)]
    pub(crate) fn value(&self) -> Evaluation<'_> {
        let value = self.result(0);
        // Only R can say whether a NaN is `NA`.
        let has_nan = value.iter().fold(false, |found, x| found | x.is_nan());
        if has_nan { Evaluation::Deferred(Deferral::Invalid) } else { Evaluation::Value(value) }
    }
}

#[inline(never)]
fn solve(
    solver: &mut Solver,
    call: &SolveCall,
    Registers { files, work, .. }: &mut Registers,
    go_on: &mut dyn FnMut() -> bool,
) -> Result<(), Unfinished> {
    let mut out = std::mem::take(&mut files.vectors[call.result as usize]);
    let solved = solver.run((files, &call.args), call.of_times, &mut out, work, go_on);
    files.vectors[call.result as usize] = out;
    solved.map_err(|failure| match failure {
        Failure::Interrupted => Unfinished::Interrupted,
        Failure::Refused => Unfinished::Deferred(Deferral::Beyond),
        Failure::Stalled => Unfinished::Deferred(Deferral::Stalled),
        Failure::Diverged => Unfinished::Deferred(Deferral::Diverged),
    })
}
