//! Checks that a program is well formed, so that a fault shows at the pass that made it.

use std::collections::HashSet;

use super::op::{Op, Reduction};
use super::program::{
    INPUT, Instruction, Label, Loop, Program, Reg, Statement, Width, each_instruction,
    each_statement,
};
use super::properties::{Output, Shape};

type Checked = Result<(), &'static str>;

fn require(holds: bool, problem: &'static str) -> Checked {
    holds.then_some(()).ok_or(problem)
}

/// The error quotes the first statement that is at fault.
pub fn verify(program: &Program) -> Result<(), String> {
    for (place, register) in program.registers.iter().enumerate() {
        let length = register.constant.as_ref().map(|values| values.len());
        if length.is_some() && length != stated_length(register.width) {
            return Err(format!("constant %{place} is not as long as its register"));
        }
    }
    let mut variables = HashSet::new();
    each_instruction(&program.body, |next| {
        variables.extend(next.result.filter(|_| next.op == Op::Copy))
    });
    let mut verifier = Verifier {
        program,
        variables,
        written: HashSet::from([INPUT]),
        defined: HashSet::from([INPUT]),
        open_labels: Vec::new(),
        labels: HashSet::new(),
    };
    verifier.region(&program.body)?;
    let results = program.results.iter().try_for_each(|&reg| verifier.read(reg, Shape::Either));
    results.map_err(|problem| format!("`return` {problem}"))
}

fn stated_length(width: Width) -> Option<usize> {
    match width {
        Width::Scalar => Some(1),
        Width::Vector(length) => length,
    }
}

struct Verifier<'a> {
    program: &'a Program,
    /// What some path to this place has written. The reverse sweep reads what a branch of the
    /// forward one wrote, so it cannot be asked that every path has.
    written: HashSet<Reg>,
    /// Those of them that are not variables.
    defined: HashSet<Reg>,
    /// The targets of all copies. One may be copied while it is unset, for a path that ignores it.
    variables: HashSet<Reg>,
    open_labels: Vec<Label>,
    labels: HashSet<Label>,
}

impl Verifier<'_> {
    fn region(&mut self, region: &[Statement]) -> Result<(), String> {
        for statement in region {
            let heading = |problem| format!("`{}` {problem}", self.program.heading(statement));
            self.statement(statement).map_err(heading)?;
            statement.regions().try_for_each(|inner| self.region(inner))?;
            if matches!(statement, Statement::Labelled(..)) {
                self.open_labels.pop();
            }
        }
        Ok(())
    }

    fn statement(&mut self, statement: &Statement) -> Checked {
        match *statement {
            Statement::Do(ref instruction) => self.instruction(instruction),
            Statement::If { condition, .. } => self.read(condition, Shape::Scalar),
            Statement::Loop(Loop { count, until, ref body }) => {
                if let Some(count) = count {
                    self.read(count.first, Shape::Scalar)?;
                    self.read(count.last, Shape::Scalar)?;
                    self.write(count.counter, Shape::Scalar, true)?;
                }
                // A turn may read what the turn before has left in a variable.
                each_statement(body, &mut |inner| {
                    let copy = inner.instruction().filter(|next| next.op == Op::Copy);
                    self.written.extend(copy.and_then(|copy| copy.result));
                });
                until.map_or(Ok(()), |until| self.read(until, Shape::Scalar))
            }
            Statement::Labelled(label, _) => {
                self.open_labels.push(label);
                require(self.labels.insert(label), "is not the only one of its number")
            }
            Statement::Leave(label) => {
                require(self.open_labels.contains(&label), "is outside its label")
            }
        }
    }

    fn instruction(&mut self, Instruction { op, result, args, .. }: &Instruction) -> Checked {
        let properties = op.properties();
        let count = properties.arguments.count();
        require(
            count.is_none_or(|count| count == args.len()),
            "has the wrong number of arguments",
        )?;
        let may_be_unset = |arg: &Reg| *op == Op::Copy && self.variables.contains(arg);
        for (place, &arg) in args.iter().enumerate().filter(|(_, arg)| !may_be_unset(arg)) {
            self.read(arg, properties.arguments.get(place).map_or(Shape::Either, |own| own.shape))?;
        }
        let (shape, result) = match (properties.output, *result) {
            (Output::Nothing, None) => return Ok(()),
            (Output::Nothing, Some(_)) => return Err("should have no result"),
            (_, None) => return Err("lacks a result"),
            (Output::New(shape), Some(result)) => (shape, result),
            (Output::Changed | Output::Resized, Some(result)) => (Shape::Vector, result),
        };
        self.write(result, shape, *op == Op::Copy)?;
        self.lengths(op, result, args)
    }

    fn lengths(&self, op: &Op, result: Reg, args: &[Reg]) -> Checked {
        let width = |reg: Reg| self.program.width(reg);
        let fits = |reg: Reg, wanted: Width| match (width(reg), wanted) {
            (Width::Vector(_), Width::Scalar) => false,
            (Width::Vector(Some(own)), Width::Vector(Some(wanted))) => own == wanted,
            _ => true,
        };
        match *op {
            Op::Elementwise(_) => require(
                args.iter().all(|&arg| fits(arg, width(result))),
                "has an argument of another length than its result",
            ),
            Op::Reduce(Reduction::Sum(length) | Reduction::CompensatedSum(length)) => require(
                fits(args[0], Width::Vector(length)),
                "states another length than its vector has",
            ),
            Op::Copy => require(
                width(result) != Width::Scalar || width(args[0]) == Width::Scalar,
                "copies a vector into a scalar",
            ),
            Op::Solve(equations) | Op::SolveAdjoint { equations, .. } => require(
                equations < self.program.equations.len(),
                "names equations that do not exist",
            ),
            _ => Ok(()),
        }
    }

    /// Whether it is a constant.
    fn register(&self, reg: Reg, shape: Shape) -> Result<bool, &'static str> {
        let register = self
            .program
            .registers
            .get(reg.index())
            .ok_or("names a register that does not exist")?;
        match (shape, register.width) {
            (Shape::Scalar, Width::Vector(_)) => Err("has a vector where a scalar belongs"),
            (Shape::Vector, Width::Scalar) => Err("has a scalar where a vector belongs"),
            _ => Ok(register.constant.is_some()),
        }
    }

    fn read(&self, reg: Reg, shape: Shape) -> Checked {
        let is_constant = self.register(reg, shape)?;
        require(is_constant || self.written.contains(&reg), "reads a register before it is written")
    }

    fn write(&mut self, reg: Reg, shape: Shape, is_variable: bool) -> Checked {
        require(!self.register(reg, shape)?, "writes to a constant")?;
        let is_first = self.written.insert(reg);
        let is_allowed = if is_variable {
            !self.defined.contains(&reg)
        } else {
            is_first && self.defined.insert(reg)
        };
        require(is_allowed, "writes again to a register that is not a variable")
    }
}
