//! The state of the reverse sweep, as it goes back through a program.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::algebra::{Algebra, Term};
use super::tape::TapeOptions;
use crate::ir::{Builder, INPUT, Instruction, Op, Program, Reg, Region, each_instruction};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Adjoint {
    /// Of a scalar, or of a vector whose length is known.
    Exact(Term),
    /// A vector that stands for itself followed by zeros. An empty one is zero at no cost, and
    /// serves a vector whose length varies.
    Padded(Reg),
}

/// A register that is not here has an adjoint of zero.
pub type Adjoints = BTreeMap<Reg, Adjoint>;

pub struct ReverseSweep<'a> {
    pub program: &'a Program,
    pub options: TapeOptions,
    pub algebra: Algebra,
    pub adjoints: Adjoints,
    /// Whether a register moves smoothly with the input.
    pub is_active: Vec<bool>,
    pub lengths: Vec<Option<usize>>,
    /// The instruction of each register that is not a variable.
    pub definitions: HashMap<Reg, &'a Instruction>,
    /// What the outermost loop around this place writes. All else keeps its value to the end.
    pub overwritten: HashSet<Reg>,
    /// Where the reverse sweep has the present values of overwritten registers.
    pub restored: HashMap<Reg, Reg>,
    /// The rest of this region of the forward sweep, last statement first.
    pub forward: Region,
}

impl<'a> ReverseSweep<'a> {
    pub fn new(program: &'a Program, options: TapeOptions) -> Self {
        let mut definitions = HashMap::new();
        each_instruction(&program.body, |instruction| {
            let result = instruction.result.filter(|_| instruction.op != Op::Copy);
            definitions.extend(result.map(|result| (result, instruction)));
        });
        Self {
            program,
            options,
            algebra: Algebra::new(Builder::after(program.registers.clone())),
            adjoints: Adjoints::new(),
            is_active: program.reached_from([INPUT], |next, place| next.op.is_smooth_in(place)),
            lengths: program.lengths(),
            definitions,
            overwritten: HashSet::new(),
            restored: HashMap::new(),
            forward: Region::new(),
        }
    }

    pub fn code(&mut self) -> &mut Builder {
        &mut self.algebra.code
    }

    pub fn is_active(&self, reg: Reg) -> bool {
        self.is_active[reg.index()]
    }
}
