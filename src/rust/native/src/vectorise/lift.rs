//! Does for all the turns of a loop at once what one scalar instruction does in each.

use std::collections::{HashMap, HashSet};

use crate::ir::{
    Instruction, Op, Operation, Program, Reduction, Reg, Region, Routine, Statement, Width,
    each_statement,
};

pub struct Lifting<'a> {
    pub program: &'a mut Program,
    /// Of the program before any loop was split.
    pub lengths: &'a [Option<usize>],
    /// Of that program too: whether a register must round as it is written.
    pub exact: &'a [bool],
    pub turns: usize,
    /// What is left of the loop's body.
    pub body: Region,
    /// The registers that differ between turns.
    pub varying: HashSet<Reg>,
    /// Those of them that are read outside the loop.
    pub escaping: HashSet<Reg>,
    /// For some of them, a vector of the value in each turn.
    pub lifted: HashMap<Reg, Reg>,
    /// The code before the loop, or the code after it once that is being made.
    pub out: Region,
    /// Whether a recurrence that may round differently has been taken out.
    pub has_inexact_path: bool,
}

/// How often each register is read.
pub fn reads_in(region: &[Statement]) -> HashMap<Reg, u32> {
    let mut reads = HashMap::new();
    each_statement(region, &mut |next| {
        next.reads().for_each(|reg| *reads.entry(reg).or_default() += 1)
    });
    reads
}

impl Lifting<'_> {
    pub fn constants(&mut self, values: impl Iterator<Item = f64>) -> Reg {
        self.program.add_numbers(values.collect())
    }

    pub fn keeps_rounding(&self, reg: Reg) -> bool {
        self.exact.get(reg.index()) == Some(&true)
    }

    pub fn is_scalar(&self, reg: Reg) -> bool {
        self.program.width(reg) == Width::Scalar
    }

    pub fn emit(&mut self, op: Op, args: Vec<Reg>, width: Width, may_defer: bool) -> Reg {
        let (result, statement) = self.program.add_result(op, args, width, may_defer);
        self.out.push(statement);
        result
    }

    /// A routine with an element for each turn.
    pub fn routine(&mut self, routine: Routine, args: Vec<Reg>, may_defer: bool) -> Reg {
        self.emit(Op::Routine(routine), args, Width::Vector(Some(self.turns)), may_defer)
    }

    /// The value in every turn, if that is known outside the loop: a vector, or a scalar for all.
    pub fn operand(&self, reg: Reg) -> Option<Reg> {
        self.lifted.get(&reg).copied().or(Some(reg).filter(|reg| !self.varying.contains(reg)))
    }

    /// An operand as a vector.
    pub fn spread(&mut self, operand: Reg) -> Reg {
        if !self.is_scalar(operand) {
            return operand;
        }
        let args = vec![operand, self.program.add_number(self.turns as f64)];
        self.routine(Routine::Recycle, args, false)
    }

    pub fn elementwise(&mut self, operation: Operation, args: Vec<Reg>, may_defer: bool) -> Reg {
        let length = args.iter().any(|&reg| !self.is_scalar(reg)).then_some(self.turns);
        let constants: Option<Vec<_>> =
            args.iter().map(|&reg| self.program.constant(reg)).collect();
        let values =
            constants.map(|constants| operation.on_constants(&constants, length.unwrap_or(1)));
        let width = length.map_or(Width::Scalar, |_| Width::Vector(length));
        match values.filter(|values| !may_defer || !values.iter().any(|x| x.is_nan())) {
            Some(values) => self.program.add_register(width, Some(values.into())),
            None => self.emit(Op::Elementwise(operation), args, width, may_defer),
        }
    }

    /// The offsets for the position in each turn, if they are constant and within `extent`.
    pub fn offsets(&self, position: Reg, extent: usize) -> Option<Vec<u32>> {
        let positions = self.program.constant(*self.lifted.get(&position)?)?;
        let offset = |&x: &f64| (1.0..extent as f64 + 1.0).contains(&x).then(|| x as u32 - 1);
        positions
            .iter()
            .map(offset)
            .collect::<Option<Vec<_>>>()
            .filter(|all| all.len() == self.turns)
    }

    pub fn offsets_in(&self, position: Reg, vector: Reg) -> Option<Vec<u32>> {
        self.offsets(position, (*self.lengths.get(vector.index())?)?)
    }

    /// Whether [`Self::lift`] takes it, once its scalar arguments have operands.
    pub fn can_lift(&self, Instruction { op, result, args, .. }: &Instruction) -> bool {
        let is_local = |reg: Reg| self.is_scalar(reg) && !self.escaping.contains(&reg);
        result.is_some_and(is_local)
            && match *op {
                Op::Elementwise(_) | Op::DeferIf | Op::Total => true,
                Op::Load => !self.varying.contains(&args[0]),
                Op::Offset(extent) => self.offsets(args[0], extent).is_some(),
                _ => false,
            }
    }

    /// `None`, with nothing done, if an argument has no operand yet.
    pub fn lift(&mut self, instruction: &Instruction) -> Option<()> {
        let Instruction { ref op, result, ref args, may_defer } = *instruction;
        let operands: Vec<Reg> =
            args.iter().map(|&reg| self.operand(reg)).collect::<Option<_>>()?;
        let is_same_each_turn =
            operands[usize::from(*op == Op::Load)..].iter().all(|&reg| self.is_scalar(reg));
        let lifted = match *op {
            Op::Elementwise(operation) => self.elementwise(operation, operands, may_defer),
            _ if is_same_each_turn => self.emit(op.clone(), operands, Width::Scalar, may_defer),
            Op::DeferIf
                if self
                    .program
                    .constant(operands[0])
                    .is_some_and(|all| all.iter().all(|&x| x == 0.0)) =>
            {
                operands[0]
            }
            Op::DeferIf => {
                let any = self.emit(Op::Reduce(Reduction::Any), operands, Width::Scalar, false);
                self.emit(Op::DeferIf, vec![any], Width::Scalar, true)
            }
            Op::Offset(extent) => {
                self.constants(self.offsets(args[0], extent)?.into_iter().map(f64::from))
            }
            Op::Total => {
                let (rows, columns) = (self.turns, operands.len());
                let terms = operands.into_iter().map(|term| self.spread(term)).collect();
                let table =
                    self.emit(Op::Concatenate, terms, Width::Vector(Some(rows * columns)), false);
                self.routine(Routine::RowSums { rows, columns }, vec![table], false)
            }
            _ => match self.offsets_in(args[1], args[0]) {
                Some(offsets) => self.gather(args[0], offsets),
                None => self.routine(Routine::Pick, operands, true),
            },
        };
        self.lifted.insert(result?, lifted);
        Some(())
    }

    fn gather(&mut self, vector: Reg, offsets: Vec<u32>) -> Reg {
        if let Some(values) = self.program.registers[vector.index()].constant.clone() {
            return self.constants(offsets.iter().map(|&offset| values[offset as usize]));
        }
        let (routine, base) = match offsets.windows(2).all(|pair| pair[1] == pair[0] + 1) {
            true => (Routine::Slice(offsets.len()), offsets[0]),
            false => (Routine::Gather(offsets.into()), 0),
        };
        let args = vec![vector, self.program.add_number(base.into())];
        self.routine(routine, args, false)
    }

    /// Moves before the loop all that needs nothing from an earlier turn.
    pub fn lift_independent(&mut self) {
        for next in std::mem::take(&mut self.body) {
            match &next {
                Statement::Do(instruction)
                    if self.can_lift(instruction) && self.lift(instruction).is_some() => {}
                _ => self.body.push(next),
            }
        }
    }

    pub fn instruction(&self, place: usize) -> Option<&Instruction> {
        self.body.get(place)?.instruction()
    }

    /// Where the body itself, and no region within it, writes `reg`.
    pub fn place_of(&self, reg: Reg) -> Option<usize> {
        self.body
            .iter()
            .position(|next| matches!(next, Statement::Do(_)) && next.result() == Some(reg))
    }

    /// Each variable that one copy sets at the end of every turn: the copy's place, the variable,
    /// and its new value.
    pub fn carried(&self) -> Vec<(usize, Reg, Reg)> {
        let (mut writes, mut last_read) = (HashMap::new(), HashMap::new());
        for (place, next) in self.body.iter().enumerate() {
            each_statement(std::slice::from_ref(next), &mut |inner| {
                inner.result().inspect(|&reg| *writes.entry(reg).or_insert(0) += 1);
                last_read.extend(inner.reads().map(|reg| (reg, place)));
            });
        }
        let copy_at = |place: usize| {
            let copy = self.instruction(place).filter(|next| next.op == Op::Copy)?;
            let to =
                copy.result.filter(|to| writes[to] == 1 && last_read.get(to) < Some(&place))?;
            Some((place, to, copy.args[0]))
        };
        (0..self.body.len()).filter_map(copy_at).collect()
    }
}
