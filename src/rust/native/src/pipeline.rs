//! The passes, in their order: from a program as it was translated to a [`Machine`].

use std::cell::RefCell;

use crate::differentiate::{Seed, append_reverse_sweep, single_exit};
use crate::ir::{
    Program, compose_steps, depends_on_counters, ignores_signs, relax_multiplied_factors,
    relax_sums, remove_unused, verify,
};
use crate::machine::Machine;
use crate::simplify::{compact_rows, rewrite_algebra, use_canonical_links};
use crate::translate::CHANGES_OUTSIDE;
use crate::tuning::{Tuning, options};
use crate::vectorise::split_loops;

options! { PipelineOptions "pipeline" {
    /// Whether to check the program after each pass. The finished code is always checked.
    verify: bool = cfg!(test),
}}

/// A program that is ready to run, and how closely it follows R.
pub struct Compiled {
    pub machine: Machine,
    /// Whether it may take the Cholesky factor of a nearly singular matrix.
    pub is_relaxed: bool,
}

/// An error of its methods completes a sentence about the function.
#[derive(Clone, Copy)]
pub struct Pipeline<'a> {
    pub tuning: &'a Tuning,
    /// Gains the program's text after each pass that changes it.
    transcript: Option<&'a RefCell<Vec<Stage>>>,
}

/// A program as a pass left it.
pub struct Stage {
    pub pass: &'static str,
    pub text: String,
}

impl<'a> Pipeline<'a> {
    pub fn new(tuning: &'a Tuning) -> Self {
        Self { tuning, transcript: None }
    }

    pub fn recording(self, transcript: &'a RefCell<Vec<Stage>>) -> Self {
        Self { transcript: Some(transcript), ..self }
    }

    /// From the translator's program.
    pub(crate) fn compile(
        self,
        mut program: Program,
        splits_loops: bool,
    ) -> Result<Compiled, String> {
        self.run("translate", &mut program, remove_unused);
        self.run("relax sums", &mut program, relax_sums);
        if !ignores_signs(&program) {
            return Err(
                "uses the vectors of `eigen()` or `svd()` in a way that may depend on their signs"
                    .into(),
            );
        }
        if depends_on_counters(&program) {
            return Err(CHANGES_OUTSIDE.into());
        }
        if splits_loops {
            self.run("split loops", &mut program, |program| {
                split_loops(program, &self.tuning.split)
            });
        }
        let is_relaxed = self.run("relax factors", &mut program, relax_multiplied_factors);
        let too_large = || "needs more memory than is free".to_owned();
        Ok(Compiled { machine: self.machine(program).ok_or_else(too_large)?, is_relaxed })
    }

    /// The program followed by its reverse sweep. Its result is the gradient.
    pub(crate) fn reverse(self, mut program: Program, seed: Seed) -> Result<Program, &'static str> {
        self.run("canonical links", &mut program, use_canonical_links);
        self.simplify(&mut program);
        self.run("single exit", &mut program, single_exit);
        self.run("differentiate", &mut program, |program| {
            append_reverse_sweep(program, seed, &self.tuning.tape)
        })?;
        Ok(program)
    }

    /// `None` if the program's vectors would take too much memory.
    pub(crate) fn machine(self, mut program: Program) -> Option<Machine> {
        self.run("remove unused", &mut program, remove_unused);
        let mut optimised = program.clone();
        // One with a reverse sweep was simplified before it got it.
        if !program.is_reversed() {
            self.simplify(&mut optimised);
        }
        self.run("compose steps", &mut optimised, compose_steps);
        Machine::lowered(program, &optimised, self.tuning)
    }

    fn simplify(self, program: &mut Program) {
        self.run("algebra", program, |program| rewrite_algebra(program, &self.tuning.squares));
        self.run("remove unused", program, remove_unused);
        self.run("distinct rows", program, |program| compact_rows(program, &self.tuning.distinct));
        self.run("remove unused", program, remove_unused);
    }

    fn run<T>(
        self,
        pass: &'static str,
        program: &mut Program,
        change: impl FnOnce(&mut Program) -> T,
    ) -> T {
        let outcome = change(program);
        if self.tuning.pipeline.verify {
            verify(program).unwrap_or_else(|fault| panic!("after the pass \"{pass}\", {fault}"));
        }
        if let Some(mut stages) = self.transcript.map(RefCell::borrow_mut) {
            let text = program.to_string();
            if stages.last().is_none_or(|last| last.text != text) {
                stages.push(Stage { pass, text });
            }
        }
        outcome
    }
}
