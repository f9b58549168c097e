//! A program and its parts.
//!
//! A register has one instruction that writes it, unless it is a *variable*: a loop's counter, or
//! the target of a `Copy`, where paths join or a loop carries a value.

use std::collections::HashSet;
use std::sync::Arc;

use super::op::Op;
use crate::maths::Opcode;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Reg(pub u32);

impl Reg {
    pub fn index(self) -> usize {
        let Self(number) = self;
        number as usize
    }
}

/// The vector that a program is given.
pub const INPUT: Reg = Reg(0);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Scalar,
    /// With the length that it is first given, if that is the same at every point.
    Vector(Option<usize>),
}

#[derive(Clone, Debug)]
pub struct Register {
    pub width: Width,
    pub constant: Option<Arc<[f64]>>,
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub op: Op,
    pub result: Option<Reg>,
    pub args: Vec<Reg>,
    /// If not, an element-wise function gives NaN in silence, and an unused result is not computed.
    pub may_defer: bool,
}

impl Instruction {
    /// Its arguments, if it is the element-wise function with that opcode.
    pub fn arguments_of<const COUNT: usize>(&self, opcode: Opcode) -> Option<[Reg; COUNT]> {
        self.args[..].try_into().ok().filter(|_| self.op.opcode() == Some(opcode))
    }
}

pub type Label = usize;
pub type Region = Vec<Statement>;

#[derive(Clone, Debug)]
pub enum Statement {
    Do(Instruction),
    /// Defers if the condition is `NA`.
    If {
        condition: Reg,
        then: Region,
        otherwise: Region,
    },
    Loop(Loop),
    /// A region that `Leave` ends early, as `return`, `break` and `next` do.
    Labelled(Label, Region),
    Leave(Label),
}

/// It takes at least one turn.
#[derive(Clone, Debug)]
pub struct Loop {
    pub count: Option<Count>,
    pub body: Region,
    /// The loop ends after a turn that leaves this true.
    pub until: Option<Reg>,
}

/// After the loop, the counter still has the value of the last turn.
#[derive(Clone, Copy, Debug)]
pub struct Count {
    pub counter: Reg,
    pub first: Reg,
    pub last: Reg,
    pub is_descending: bool,
}

impl Statement {
    /// An instruction that has no duty to defer.
    pub fn quiet(op: Op, result: Reg, args: Vec<Reg>) -> Self {
        Self::Do(Instruction { op, result: Some(result), args, may_defer: false })
    }

    pub fn instruction(&self) -> Option<&Instruction> {
        let Self::Do(instruction) = self else { return None };
        Some(instruction)
    }

    pub fn regions(&self) -> impl Iterator<Item = &Region> {
        match self {
            Self::If { then, otherwise, .. } => [Some(then), Some(otherwise)],
            Self::Loop(Loop { body, .. }) | Self::Labelled(_, body) => [Some(body), None],
            Self::Do(_) | Self::Leave(_) => [None, None],
        }
        .into_iter()
        .flatten()
    }

    pub fn regions_mut(&mut self) -> impl Iterator<Item = &mut Region> {
        match self {
            Self::If { then, otherwise, .. } => [Some(then), Some(otherwise)],
            Self::Loop(Loop { body, .. }) | Self::Labelled(_, body) => [Some(body), None],
            Self::Do(_) | Self::Leave(_) => [None, None],
        }
        .into_iter()
        .flatten()
    }

    /// Replaces each register, at every depth.
    pub fn rename(&mut self, new: &mut impl FnMut(Reg) -> Reg) {
        let own: Vec<&mut Reg> = match self {
            Self::Do(Instruction { result, args, .. }) => args.iter_mut().chain(result).collect(),
            Self::If { condition, .. } => vec![condition],
            Self::Loop(Loop { count, until, .. }) => {
                let counts =
                    count.iter_mut().flat_map(|c| [&mut c.counter, &mut c.first, &mut c.last]);
                counts.chain(until).collect()
            }
            Self::Labelled(..) | Self::Leave(_) => Vec::new(),
        };
        own.into_iter().for_each(|reg| *reg = new(*reg));
        self.regions_mut().flatten().for_each(|inner| inner.rename(new));
    }

    /// What it reads itself, apart from its regions.
    pub fn reads(&self) -> impl Iterator<Item = Reg> + '_ {
        let (args, others): (&[Reg], _) = match *self {
            Self::Do(ref instruction) => (&instruction.args, [None; 3]),
            Self::If { condition, .. } => (&[], [Some(condition), None, None]),
            Self::Loop(Loop { count, until, .. }) => {
                (&[], [count.map(|count| count.first), count.map(|count| count.last), until])
            }
            Self::Labelled(..) | Self::Leave(_) => (&[], [None; 3]),
        };
        args.iter().copied().chain(others.into_iter().flatten())
    }

    /// What it writes itself, apart from its regions.
    pub fn result(&self) -> Option<Reg> {
        match self {
            Self::Do(instruction) => instruction.result,
            Self::Loop(Loop { count, .. }) => count.map(|count| count.counter),
            _ => None,
        }
    }
}

/// Visits statements at every depth, each before those inside it.
pub fn each_statement<'a>(region: &'a [Statement], visit: &mut impl FnMut(&'a Statement)) {
    for statement in region {
        visit(statement);
        statement.regions().for_each(|inner| each_statement(inner, visit));
    }
}

/// Whether control may go to a label outside the region.
pub fn may_leave(region: &[Statement]) -> bool {
    let (mut own, mut leaves) = (HashSet::new(), false);
    each_statement(region, &mut |next| match next {
        Statement::Labelled(label, _) => _ = own.insert(*label),
        Statement::Leave(label) => leaves |= !own.contains(label),
        _ => {}
    });
    leaves
}

pub fn each_instruction<'a>(region: &'a [Statement], mut visit: impl FnMut(&'a Instruction)) {
    each_statement(region, &mut |statement| {
        if let Statement::Do(instruction) = statement {
            visit(instruction);
        }
    });
}

pub fn each_instruction_mut(region: &mut [Statement], visit: &mut impl FnMut(&mut Instruction)) {
    for statement in region {
        match statement {
            Statement::Do(instruction) => visit(instruction),
            _ => statement.regions_mut().for_each(|inner| each_instruction_mut(inner, visit)),
        }
    }
}

/// The error that a state may take in one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
}

impl Tolerance {
    #[inline]
    pub fn at(self, size: f64) -> f64 {
        self.absolute + self.relative * size
    }
}

/// Differential equations, and how closely to solve them.
#[derive(Debug)]
pub struct Equations {
    pub derivatives: Derivatives,
    /// One for each state.
    pub tolerances: Vec<Tolerance>,
    /// If not given, the widest gap between output times, as for deSolve.
    pub longest_step: Option<f64>,
    pub most_steps: f64,
}

impl Equations {
    pub fn states(&self) -> usize {
        self.tolerances.len()
    }
}

/// A sub-program from the time, the state and the parameters, joined in that order. Its results,
/// joined, are the derivatives.
#[derive(Debug)]
pub struct Derivatives {
    pub program: Program,
    /// The registers that it first reads its input into, the parameters with their lengths.
    pub time: Reg,
    pub state: Vec<Reg>,
    pub parameters: Vec<(Reg, usize)>,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub equations: Vec<Arc<Equations>>,
    pub body: Region,
    pub registers: Vec<Register>,
    pub results: Vec<Reg>,
    /// A variable that stands in for `Leave`: while it is true, the rest of a region is skipped.
    pub leaving: Option<Reg>,
}

impl Program {
    pub fn width(&self, reg: Reg) -> Width {
        self.registers[reg.index()].width
    }

    pub fn constant(&self, reg: Reg) -> Option<&[f64]> {
        self.registers[reg.index()].constant.as_deref()
    }

    pub fn is_reversed(&self) -> bool {
        self.leaving.is_some()
    }

    pub fn input_length(&self) -> usize {
        match self.width(INPUT) {
            Width::Vector(Some(length)) => length,
            _ => unreachable!("the input is a vector of known length"),
        }
    }

    pub fn add_register(&mut self, width: Width, constant: Option<Arc<[f64]>>) -> Reg {
        self.registers.push(Register { width, constant });
        Reg(self.registers.len() as u32 - 1)
    }

    pub fn add_number(&mut self, value: f64) -> Reg {
        self.add_register(Width::Scalar, Some([value].into()))
    }

    pub fn add_numbers(&mut self, values: Arc<[f64]>) -> Reg {
        self.add_register(Width::Vector(Some(values.len())), Some(values))
    }

    /// A new register, and the statement that computes it. The caller places the statement.
    pub fn add_result(
        &mut self,
        op: Op,
        args: Vec<Reg>,
        width: Width,
        may_defer: bool,
    ) -> (Reg, Statement) {
        let result = self.add_register(width, None);
        (result, Statement::Do(Instruction { op, result: Some(result), args, may_defer }))
    }

    /// For each register, how often it is read and how often written.
    pub fn uses(&self) -> Vec<Uses> {
        let mut uses = vec![Uses::default(); self.registers.len()];
        each_statement(&self.body, &mut |statement| {
            statement.reads().for_each(|reg| uses[reg.index()].reads += 1);
            statement.result().inspect(|reg| uses[reg.index()].writes += 1);
        });
        self.results.iter().for_each(|reg| uses[reg.index()].reads += 1);
        uses
    }

    /// Marks the `seeds`, and the result of each instruction that `passes` a marked argument on.
    pub fn reached_from(
        &self,
        seeds: impl IntoIterator<Item = Reg>,
        passes: impl Fn(&Instruction, usize) -> bool,
    ) -> Vec<bool> {
        let mut followers = vec![Vec::new(); self.registers.len()];
        each_instruction(&self.body, |instruction| {
            for (place, arg) in instruction.args.iter().enumerate() {
                followers[arg.index()]
                    .extend(instruction.result.filter(|_| passes(instruction, place)));
            }
        });
        let mut is_reached = vec![false; self.registers.len()];
        let mut work: Vec<Reg> = seeds.into_iter().collect();
        while let Some(reg) = work.pop() {
            is_reached[reg.index()] = true;
            work.append(&mut followers[reg.index()]);
        }
        is_reached
    }

    /// For each register, the length that it has wherever it is written, if there is one.
    pub fn lengths(&self) -> Vec<Option<usize>> {
        let stated = |reg: Reg| match self.width(reg) {
            Width::Scalar => Some(1),
            Width::Vector(length) => length,
        };
        let keeps_length = |instruction: &Instruction| instruction.op.keeps_length();
        let mut lengths: Vec<_> = (0..self.registers.len() as u32).map(Reg).map(stated).collect();
        each_instruction(&self.body, |instruction| {
            if let (Some(to), true) = (instruction.result, keeps_length(instruction)) {
                lengths[to.index()] = lengths[to.index()].or(lengths[instruction.args[0].index()]);
            }
        });
        let mut varying = Vec::new();
        each_instruction(&self.body, |instruction| {
            let of = |reg: &Reg| lengths[reg.index()].unwrap_or(usize::MAX);
            let differs = |to: &Reg| of(to) != of(&instruction.args[0]);
            varying
                .extend(instruction.result.filter(|to| keeps_length(instruction) && differs(to)));
        });
        let varies = self.reached_from(varying, |next, place| place == 0 && keeps_length(next));
        lengths.into_iter().zip(varies).map(|(length, varies)| length.filter(|_| !varies)).collect()
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Uses {
    pub reads: u32,
    pub writes: u32,
}

impl Uses {
    pub const ONCE: Self = Self { reads: 1, writes: 1 };
}
