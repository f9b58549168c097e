//! Builds and runs small programs for the tests of the passes.

use super::{
    Builder, Count, INPUT, Op, Program, Reduction, Reg, Statement, Width, each_statement, verify,
};
use crate::maths::Opcode;
use crate::{Evaluation, Machine, Pipeline, Tuning};

/// A builder, and each element of its input.
pub fn start<const INPUTS: usize>() -> (Builder, [Reg; INPUTS]) {
    let mut builder = Builder::new(INPUTS);
    let inputs = std::array::from_fn(|offset| {
        let position = builder.number(offset as f64 + 1.0);
        builder.load(INPUT, position)
    });
    (builder, inputs)
}

impl Builder {
    pub fn load(&mut self, vector: Reg, position: Reg) -> Reg {
        self.compute(Op::Load, vec![vector, position], Width::Scalar)
    }

    /// A constant vector.
    pub fn data(&mut self, length: usize, element: impl Fn(f64) -> f64) -> Reg {
        self.numbers(&(0..length).map(|place| element(place as f64)).collect())
    }

    /// As wide as its widest argument.
    pub fn apply(&mut self, opcode: Opcode, args: &[Reg]) -> Reg {
        let width = args.iter().map(|&reg| self.width(reg)).find(|&width| width != Width::Scalar);
        self.operate(opcode.into(), args.to_vec(), width.unwrap_or(Width::Scalar))
    }

    /// As `sum()` is translated.
    pub fn sum(&mut self, terms: Reg) -> Reg {
        let Width::Vector(length) = self.width(terms) else { return terms };
        self.compute(Op::Reduce(Reduction::CompensatedSum(length)), vec![terms], Width::Scalar)
    }

    /// The variables after a loop whose `body` gives their new values from the counter and the old.
    pub fn repeat<const COUNT: usize>(
        &mut self,
        turns: usize,
        starts: [Reg; COUNT],
        body: impl FnOnce(&mut Self, Reg, [Reg; COUNT]) -> [Reg; COUNT],
    ) -> [Reg; COUNT] {
        let variables = starts.map(|start| self.register(self.width(start)));
        self.copy_all(variables.into_iter().zip(starts).collect());
        let (counter, mark) = (self.register(Width::Scalar), self.mark());
        self.open_loop(variables.into_iter().chain([counter]));
        let new = body(self, counter, variables);
        self.copy_all(variables.into_iter().zip(new).collect());
        let [first, last] = [1, turns].map(|end| self.number(end as f64));
        self.close_loop(Some(Count { counter, first, last, is_descending: false }));
        self.forget(mark);
        variables
    }
}

/// Through the passes that follow the splitting of loops.
pub fn compiled(program: Program) -> Machine {
    Pipeline::new(&Tuning::default()).machine(program).unwrap()
}

/// The value of a program just as it stands, which must be well formed. `None` if it defers.
pub fn value_of(program: &Program, input: &[f64]) -> Option<Vec<f64>> {
    assert_eq!(verify(program), Ok(()), "in\n{program}");
    let mut machine = Machine::lowered(program.clone(), program, &Tuning::default()).unwrap();
    let Evaluation::Value(values) = machine.evaluate(input, &mut || true) else { return None };
    Some(values.to_vec())
}

/// A pass has kept the value within that relative distance, and defers at the same points.
pub fn assert_same_value(before: &Program, after: &Program, input: &[f64], tolerance: f64) {
    let [wanted, found] = [before, after].map(|program| value_of(program, input));
    let is_close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * a.abs().max(1.0);
    let agree = match (&wanted, &found) {
        (Some(a), Some(b)) => a.len() == b.len() && a.iter().zip(b).all(is_close),
        _ => wanted == found,
    };
    assert!(agree, "at {input:?}, {found:?} for {wanted:?}, from\n{after}");
}

pub fn count_loops(program: &Program) -> usize {
    let mut loops = 0;
    each_statement(&program.body, &mut |next| {
        loops += usize::from(matches!(next, Statement::Loop(_)))
    });
    loops
}
