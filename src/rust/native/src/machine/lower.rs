//! From a program to the machine's code: gives out registers and picks each function's loops.

use std::collections::HashMap;

use super::buffer::Buffer;
use super::code::{Code, Executable, Place, ScalarCall, SolveCall, VectorCode};
use super::copies::{fold_scalar_copies, spare_vector_copies};
use super::listing::{Action, Line, Listing};
use super::pass::{Location, Map, Pass, Stage};
use super::registers::{Operand, Registers, Slot};
use super::schedule::{Group, schedule};
use crate::ir::{AdjointRoutine, INPUT, Label, Op, Operation, Program, Reg, Routine, Usage, Width};
use crate::limits::ALL_VECTORS;
use crate::maths::{Arg, Implementation, MAX_ARGS, Pattern};

/// `None` if the program's vectors would take too much memory.
pub fn lower(program: &Program) -> Option<(Executable, Registers)> {
    let mut listing = Listing::of(program);
    fold_scalar_copies(&mut listing);
    spare_vector_copies(&mut listing);
    let mut lowering = Lowering::new(&listing);
    for &(reg, _) in &listing.preloaded {
        lowering.slot(reg);
    }
    // Unused arguments point at the first scalar, so there must be one.
    lowering.new_scalar(0.0);
    for group in schedule(&listing) {
        match group {
            Group::Single(line) => lowering.single(line),
            Group::Pass(width, steps) => lowering.pass(width, &steps),
        }
        if lowering.elements > ALL_VECTORS {
            return None;
        }
    }
    let results = listing.lines.last()?.args.iter().map(|&reg| lowering.operand(reg)).collect();
    let input = lowering.operands[INPUT.index()].is_some().then(|| lowering.slot(INPUT));
    let Lowering { mut code, labels, scalars, vectors, constants, .. } = lowering;
    for instruction in &mut code {
        if let Code::Jump(to) | Code::Branch { to, .. } = instruction {
            *to = labels[&(*to as Label)].0;
        }
    }
    let preloaded = listing.preloaded.iter().map(|&(_, offset)| offset).collect();
    let executable =
        Executable { code, preloaded, input, input_length: program.input_length(), results };
    Some((executable, Registers::new(scalars, vectors, constants.into())))
}

struct Lowering<'a> {
    listing: &'a Listing,
    usage: Vec<Usage>,
    operands: Vec<Option<Operand>>,
    scalars: Vec<f64>,
    vectors: usize,
    constants: Vec<Buffer>,
    elements: usize,
    /// Registers for one block, which all passes share.
    blocks: Vec<Slot>,
    /// With the cost of all the code before it.
    labels: HashMap<Label, (Place, u64)>,
    cost: u64,
    code: Vec<Code>,
}

impl<'a> Lowering<'a> {
    fn new(listing: &'a Listing) -> Self {
        Self {
            listing,
            usage: listing.usage(),
            operands: vec![None; listing.registers.len()],
            scalars: Vec::new(),
            vectors: 0,
            constants: Vec::new(),
            elements: 0,
            blocks: Vec::new(),
            labels: HashMap::new(),
            cost: 0,
            code: Vec::new(),
        }
    }

    fn new_scalar(&mut self, value: f64) -> Operand {
        self.scalars.push(value);
        Operand::Scalar(self.scalars.len() as Slot - 1)
    }

    fn new_vector(&mut self) -> Slot {
        self.vectors += 1;
        self.vectors as Slot - 1
    }

    fn new_constant(&mut self, values: &[f64]) -> Operand {
        self.elements += values.len();
        self.constants.push(Buffer::holding(values));
        Operand::Constant(self.constants.len() as Slot - 1)
    }

    fn operand(&mut self, reg: Reg) -> Operand {
        if let Some(operand) = self.operands[reg.index()] {
            return operand;
        }
        let register = &self.listing.registers[reg.index()];
        let operand = match (register.width, register.constant.as_deref()) {
            (Width::Scalar, value) => self.new_scalar(value.map_or(0.0, |value| value[0])),
            (Width::Vector(_), Some(values)) => self.new_constant(values),
            (Width::Vector(length), None) => {
                self.elements += length.unwrap_or(0);
                Operand::Vector(self.new_vector())
            }
        };
        *self.operands[reg.index()].insert(operand)
    }

    fn slot(&mut self, reg: Reg) -> Slot {
        let (Operand::Scalar(slot) | Operand::Vector(slot) | Operand::Constant(slot)) =
            self.operand(reg);
        slot
    }

    /// The slot of a register that the scalar loop reads or writes without a check.
    fn scalar(&mut self, reg: Reg) -> Slot {
        assert_eq!(self.listing.width(reg), Width::Scalar);
        self.slot(reg)
    }

    /// The place of a loop's start, and the cost of a turn.
    fn turn(&self, start: Label) -> (Place, u32) {
        let (place, before) = self.labels[&start];
        (place, u32::try_from(self.cost - before).unwrap_or(u32::MAX))
    }

    fn single(&mut self, line: &Line) {
        self.cost = self.cost.saturating_add(line.cost);
        let code = match (&line.action, line.result) {
            (Action::Compute(op), _) => self.computation(op, line),
            (Action::Take, Some(to)) => Code::Take(self.slot(to), self.slot(line.args[0])),
            (&Action::Label(label), _) => {
                self.labels.insert(label, (self.code.len() as Place, self.cost));
                return;
            }
            (&Action::Jump(label), _) if self.labels.contains_key(&label) => {
                let (start, cost) = self.turn(label);
                Code::Repeat { start, cost }
            }
            (&Action::Jump(label), _) => Code::Jump(label as Place),
            (&Action::Branch { when, to }, _) => {
                Code::Branch { condition: self.scalar(line.args[0]), when, to: to as Place }
            }
            (&Action::Next { start, is_descending }, Some(counter)) => {
                let (counter, last) = (self.scalar(counter), self.scalar(line.args[0]));
                let (start, cost) = self.turn(start);
                match is_descending {
                    true => Code::Previous { counter, last, start, cost },
                    false => Code::Next { counter, last, start, cost },
                }
            }
            _ => Code::Return,
        };
        self.code.push(code);
    }

    fn computation(&mut self, op: &Op, line: &Line) -> Code {
        use Operand::{Constant, Scalar, Vector};
        let args: Vec<Operand> = line.args.iter().map(|&reg| self.operand(reg)).collect();
        let scalars: Option<Vec<Slot>> = args
            .iter()
            .map(|&arg| if let Scalar(slot) = arg { Some(slot) } else { None })
            .collect();
        let vector = |code| Code::Vector(Box::new(code));
        match (op, line.result.map(|reg| self.operand(reg)), &args[..], scalars) {
            (&Op::Elementwise(operation), Some(Scalar(to)), _, Some(scalars)) => {
                plain_code(operation, to, &scalars, line.may_defer)
                    .unwrap_or_else(|| self.scalar_call(operation, to, line))
            }
            (Op::Total, Some(Scalar(to)), _, Some(terms)) => Code::Total(to, terms.into()),
            (Op::Load, Some(Scalar(result)), &[Vector(vector), Scalar(position)], _) => {
                Code::Load { result, vector, position }
            }
            (Op::Load, Some(Scalar(result)), &[Constant(constant), Scalar(position)], _) => {
                Code::LoadConstant { result, constant, position }
            }
            (&Op::Store { grow }, Some(Vector(vector)), &[Scalar(value), Scalar(position)], _) => {
                Code::Store { vector, value, position, grow }
            }
            (Op::Increment, Some(Vector(vector)), &[Scalar(value), Scalar(position)], _) => {
                Code::Increment { vector, value, position }
            }
            (Op::Resize, Some(Vector(to)), &[Scalar(length)], _) => {
                vector(VectorCode::Resize { vector: to, length })
            }
            (Op::Merge, Some(Vector(to)), &[Vector(from)], _) => {
                vector(VectorCode::Merge(to, from))
            }
            (&Op::Offset(extent), Some(Scalar(result)), &[Scalar(position)], _) => {
                Code::Offset { result, position, extent: extent as u32 }
            }
            (Op::Concatenate, Some(Vector(to)), _, Some(parts)) => {
                vector(VectorCode::Pack(to, parts))
            }
            (Op::Concatenate, Some(Vector(to)), ..) => vector(VectorCode::Concatenate(to, args)),
            (&Op::Reduce(reduction), Some(Scalar(to)), &[from], _) => {
                vector(VectorCode::Reduce(to, reduction, from))
            }
            (Op::Routine(routine), Some(Vector(to)), ..) => {
                vector(VectorCode::Routine(to, routine.clone(), args))
            }
            (&Op::Solve(equations), Some(Vector(result)), ..) => {
                Code::Solve(Box::new(SolveCall { equations, of_times: None, result, args }))
            }
            (&Op::SolveAdjoint { equations, of_times }, Some(Vector(result)), ..) => {
                Code::Solve(Box::new(SolveCall {
                    equations,
                    of_times: Some(of_times),
                    result,
                    args,
                }))
            }
            (Op::Copy, Some(Scalar(to)), &[Scalar(from)], _) => Code::Move(to, from),
            (Op::Copy, Some(Vector(to)), &[from], _) => vector(VectorCode::Copy(to, from)),
            (Op::Push, _, &[Scalar(from)], _) => Code::Push(from),
            (Op::Push, _, &[from], _) => vector(VectorCode::Push(from)),
            (Op::Pop, Some(Scalar(to)), ..) => Code::Pop(to),
            (Op::Pop, Some(Vector(to)), ..) => vector(VectorCode::Pop(to)),
            (Op::DeferIf, _, &[Scalar(condition)], _) => Code::DeferIf(condition),
            (&Op::Defer(why), ..) => Code::Defer(why),
            _ => unreachable!("{line:?} has registers of the wrong width"),
        }
    }

    /// The loops for these arguments, and the registers of what they hoist out of them.
    fn specialise(&mut self, operation: Operation, args: &[Reg]) -> (Implementation, Vec<Operand>) {
        let constant = |&reg: &Reg| {
            let values = self.listing.registers[reg.index()].constant.as_deref()?;
            let is_scalar = self.listing.width(reg) == Width::Scalar;
            Some(if is_scalar { Arg::Scalar(values[0]) } else { Arg::Vector(values) })
        };
        let constants: Vec<Option<Arg>> = args.iter().map(constant).collect();
        let specialised = (operation.function.specialise)(operation.flags, &constants);
        let hoisted = specialised.hoisted.iter().map(|values| match values[..] {
            [value] => self.new_scalar(value),
            _ => self.new_constant(values),
        });
        (specialised.implementation, hoisted.collect())
    }

    fn scalar_call(&mut self, operation: Operation, result: Slot, line: &Line) -> Code {
        let (implementation, hoisted) = self.specialise(operation, &line.args);
        let own = line.args.iter().map(|&reg| self.operand(reg));
        let mut args = [0; MAX_ARGS];
        for (arg, operand) in args.iter_mut().zip(own.chain(hoisted)) {
            let Operand::Scalar(slot) = operand else { unreachable!("its arguments are scalars") };
            *arg = slot;
        }
        let checked = (line.may_defer && implementation.may_defer).then_some(line.args.len());
        Code::Call(Box::new(ScalarCall { function: implementation.scalar, result, args, checked }))
    }

    fn pass(&mut self, width: Width, lines: &[&Line]) {
        let length = match width {
            Width::Vector(Some(length)) => Ok(length),
            _ => {
                let is_vector = |reg: &&Reg| self.listing.width(**reg) != Width::Scalar;
                let vector = lines[0].args.iter().find(is_vector).expect("a pass reads a vector");
                Err(self.operand(*vector))
            }
        };
        let reads_in = |lines: &[&Line], reg: Reg| {
            lines.iter().flat_map(|line| line.reads()).filter(|&read| read == reg).count() as u32
        };
        // The results that live only within the pass, each in a shared block register.
        let mut held: Vec<(Reg, Slot)> = Vec::new();
        let mut steps = Vec::new();
        for (place, line) in lines.iter().enumerate() {
            self.cost = self.cost.saturating_add(line.cost);
            let reg = line.result.expect("a step has a result");
            let mut locate = |&reg: &Reg| match held.iter().find(|(holder, _)| *holder == reg) {
                Some(&(_, slot)) => Location::Block(slot),
                None => self.operand(reg).into(),
            };
            let args: Vec<Location> = line.args.iter().map(&mut locate).collect();
            let is_local = self.listing.width(reg) != Width::Scalar
                && self.usage[reg.index()] == Usage { reads: reads_in(lines, reg), writes: 1 };
            let result = if is_local {
                held.push((reg, self.free_block(&held)));
                Location::Block(held[held.len() - 1].1)
            } else {
                self.operand(reg).into()
            };
            let step = self.step(line, args, result, &mut steps);
            steps.push(step);
            held.retain(|&(reg, _)| reads_in(&lines[place + 1..], reg) > 0);
        }
        self.code.push(Code::Vector(Box::new(VectorCode::Pass(Pass { length, steps }))));
    }

    /// It may absorb the last of the `earlier` steps.
    fn step(
        &mut self,
        line: &Line,
        mut args: Vec<Location>,
        result: Location,
        earlier: &mut Vec<Stage>,
    ) -> Stage {
        match line.op() {
            Some(&Op::Elementwise(operation)) => {
                let (implementation, hoisted) = self.specialise(operation, &line.args);
                let checked = (line.may_defer && implementation.may_defer).then_some(args.len());
                args.extend(hoisted.into_iter().map(Location::from));
                Stage::Map(Map { implementation, args, checked, result })
            }
            Some(Op::Routine(Routine::Gather(offsets))) => Stage::Gather {
                pattern: Pattern::of(offsets),
                from: self.operand(line.args[0]),
                base: args[1].slot(),
                result,
            },
            Some(Op::Routine(Routine::Adjoint(AdjointRoutine::Gather(offsets)))) => {
                Stage::ScatterAdd {
                    pattern: Pattern::of(offsets),
                    values: args[0],
                    base: args[1].slot(),
                    scale: args[2].slot(),
                    target: result.slot(),
                }
            }
            _ => {
                let is_only_use = self.usage[line.args[0].index()] == Usage::ONCE;
                match earlier.pop() {
                    Some(Stage::Map(map)) if is_only_use && map.result == args[0] => {
                        Stage::MapSum { total: result.slot(), map }
                    }
                    last => {
                        earlier.extend(last);
                        Stage::Sum { total: result.slot(), of: args[0] }
                    }
                }
            }
        }
    }

    fn free_block(&mut self, held: &[(Reg, Slot)]) -> Slot {
        let is_free = |slot: &Slot| held.iter().all(|(_, taken)| taken != slot);
        self.blocks.iter().copied().find(is_free).unwrap_or_else(|| {
            let slot = self.new_vector();
            self.blocks.push(slot);
            slot
        })
    }
}

fn plain_code(operation: Operation, to: Slot, args: &[Slot], may_defer: bool) -> Option<Code> {
    Some(match (operation.function.name, args) {
        ("+", &[a, b]) => Code::Add(to, a, b),
        ("-", &[a, b]) => Code::Subtract(to, a, b),
        ("*", &[a, b]) => Code::Multiply(to, a, b),
        ("/", &[a, b]) => Code::Divide(to, a, b),
        ("mul_add", &[a, b, c]) => Code::MultiplyAdd(to, a, b, c),
        ("mul_sub", &[a, b, c]) => Code::MultiplySubtract(to, a, b, c),
        ("chain", &[a, b]) => Code::Chain(to, a, b),
        ("chain_add", &[a, b, c]) => Code::ChainAdd(to, a, b, c),
        ("<", &[a, b]) | (">", &[b, a]) => Code::Less(to, a, b),
        ("<=", &[a, b]) | (">=", &[b, a]) => Code::LessOrEqual(to, a, b),
        ("==", &[a, b]) => Code::Equal(to, a, b),
        ("&", &[a, b]) => Code::And(to, a, b),
        ("|", &[a, b]) => Code::Or(to, a, b),
        ("+", &[a]) => Code::Move(to, a),
        ("-", &[a]) => Code::Negate(to, a),
        ("abs", &[a]) => Code::Abs(to, a),
        ("sqrt", &[a]) if may_defer => Code::Sqrt(to, a),
        ("exp", &[a]) => Code::Exp(to, a),
        ("log", &[a]) if may_defer => Code::Log(to, a),
        _ => return None,
    })
}
