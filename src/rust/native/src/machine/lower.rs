//! From a listing to the machine's code: gives out registers, picks kernels and fuses passes.

use std::collections::HashMap;

use super::buffer::Buffer;
use super::code::{Code, Operand, Place, RoutineCall, ScalarCall, Slot};
use super::pass::{Map, Pass, Source, Step};
use super::{Machine, Registers};
use crate::ir::{Block, Instruction, Listing, Op, Operation, Reduction, Reg, Usage, Width};
use crate::limits::ALL_VECTORS;
use crate::maths::{Arg, Kernel, MAX_ARGS};

/// Keeps the search for conflicts with an open pass short.
const MOST_STEPS: usize = 64;

/// `None` if the program's vectors would take too much memory.
pub fn lower(listing: &Listing) -> Option<Machine> {
    let mut lowering = Lowering {
        listing,
        usage: listing.usage(),
        slots: vec![None; listing.registers.len()],
        // One scalar more than the inputs, since unused arguments point at the first.
        registers: Registers { scalars: vec![0.0; listing.inputs + 1], ..Registers::default() },
        elements: 0,
        blocks: Vec::new(),
        labels: HashMap::new(),
        code: Vec::new(),
        open: Vec::new(),
    };
    for (slot, input) in (0..).zip(&mut lowering.slots[..listing.inputs]) {
        *input = Some(slot);
    }
    for (place, instruction) in listing.instructions.iter().enumerate() {
        let next = listing.instructions.get(place + 1).map(|next| &next.op);
        if !matches!((&instruction.op, next), (Op::Jump(a), Some(Op::Label(b))) if a == b) {
            lowering.add(instruction);
        }
        if lowering.elements > ALL_VECTORS {
            return None;
        }
    }
    let Lowering { mut code, labels, registers, .. } = lowering;
    for instruction in &mut code {
        if let Code::Jump(to) | Code::Branch(_, to) = instruction {
            *to = labels[&(*to as Block)];
        }
    }
    Some(Machine { code: code.into(), inputs: listing.inputs, registers })
}

struct Lowering<'a> {
    listing: &'a Listing,
    usage: Vec<Usage>,
    slots: Vec<Option<Slot>>,
    registers: Registers,
    elements: usize,
    /// Registers for one block, which all passes share.
    blocks: Vec<Slot>,
    labels: HashMap<Block, Place>,
    code: Vec<Code>,
    /// The instructions of the pass that is being gathered.
    open: Vec<&'a Instruction>,
}

impl<'a> Lowering<'a> {
    fn new_scalar(&mut self, value: f64) -> Slot {
        self.registers.scalars.push(value);
        self.registers.scalars.len() as Slot - 1
    }

    fn new_vector(&mut self, values: Option<&[f64]>) -> Slot {
        self.registers.vectors.push(values.map(Buffer::holding).unwrap_or_default());
        self.registers.vectors.len() as Slot - 1
    }

    fn slot(&mut self, reg: Reg) -> Slot {
        if let Some(slot) = self.slots[reg.index()] {
            return slot;
        }
        let register = &self.listing.registers[reg.index()];
        let constant = register.constant.as_deref();
        let slot = match register.width {
            Width::Scalar => self.new_scalar(constant.map_or(0.0, |value| value[0])),
            Width::Vector(length) => {
                self.elements += length.unwrap_or(0);
                self.new_vector(constant)
            }
        };
        self.slots[reg.index()] = Some(slot);
        slot
    }

    fn operand(&mut self, reg: Reg) -> Operand {
        match self.listing.width(reg) {
            Width::Scalar => Operand::Scalar(self.slot(reg)),
            Width::Vector(_) => Operand::Vector(self.slot(reg)),
        }
    }

    /// The width that an instruction would pass over, if it can be a step of a pass.
    fn pass_width(&self, instruction: &Instruction) -> Option<Width> {
        let width = match instruction.op {
            Op::Elementwise(_) => self.listing.width(instruction.result?),
            Op::Reduce(Reduction::Sum(length)) => Width::Vector(length),
            _ => return None,
        };
        (width != Width::Scalar).then_some(width)
    }

    /// Work that an open pass does not touch goes ahead of it, which keeps the pass open.
    fn add(&mut self, instruction: &'a Instruction) {
        let is_open_result = |reg: Reg| self.open.iter().any(|step| step.result == Some(reg));
        let is_in_open = |reg: Reg| self.open.iter().any(|step| step.mentions().any(|r| r == reg));
        let overwrites = instruction.result.is_some_and(is_in_open)
            || (instruction.op == Op::Take && is_in_open(instruction.args[0]));
        if let Some(width) = self.pass_width(instruction) {
            let is_total = |reg| self.listing.width(reg) == Width::Scalar && is_open_result(reg);
            let fits = width != Width::Vector(None)
                && self.open.first().and_then(|first| self.pass_width(first)) == Some(width)
                && self.open.len() < MOST_STEPS
                && !overwrites
                && !instruction.reads().any(is_total);
            if !fits {
                self.close_pass();
            }
            self.open.push(instruction);
            return;
        }
        if instruction.op.is_control() || overwrites || instruction.reads().any(is_open_result) {
            self.close_pass();
        }
        if let Op::Label(block) = instruction.op {
            self.labels.insert(block, self.code.len() as Place);
        } else {
            let code = self.single(instruction);
            self.code.push(code);
        }
    }

    fn single(&mut self, instruction: &Instruction) -> Code {
        let to = instruction.result.map_or(0, |reg| self.slot(reg));
        let args: Vec<Slot> = instruction.args.iter().map(|&reg| self.slot(reg)).collect();
        let operands: Vec<Operand> =
            instruction.args.iter().map(|&reg| self.operand(reg)).collect();
        let all_scalars = operands.iter().all(|operand| matches!(operand, Operand::Scalar(_)));
        match instruction.op {
            Op::Elementwise(operation) => plain_code(operation, to, &args)
                .unwrap_or_else(|| self.scalar_call(operation, to, instruction)),
            Op::Total => Code::Total(to, args.into()),
            Op::Load => Code::Load { result: to, vector: args[0], position: args[1] },
            Op::Store { grow } => {
                Code::Store { vector: to, value: args[0], position: args[1], grow }
            }
            Op::Offset(extent) => {
                Code::Offset { result: to, position: args[0], extent: extent as u32 }
            }
            Op::Concatenate if all_scalars => Code::Pack(to, args.into()),
            Op::Concatenate => Code::Concatenate(to, operands.into()),
            Op::Reduce(reduction) => Code::Reduce(to, reduction, args[0]),
            Op::Routine(ref routine) => {
                let call = RoutineCall { routine: routine.clone(), result: to, args: operands };
                Code::Routine(Box::new(call))
            }
            Op::Copy if all_scalars => Code::Move(to, args[0]),
            Op::Copy => Code::Copy(to, args[0]),
            Op::Take => Code::Take(to, args[0]),
            Op::DeferIf => Code::DeferIf(args[0]),
            Op::Jump(block) => match self.labels.get(&block) {
                Some(&start) => Code::Repeat(start),
                None => Code::Jump(block as Place),
            },
            Op::Branch(block) => Code::Branch(args[0], block as Place),
            Op::Next(block) => {
                Code::Next { counter: to, limit: args[0], start: self.labels[&block] }
            }
            Op::Defer => Code::Defer,
            Op::Return => Code::Return(operands[0]),
            Op::Label(_) => unreachable!("a label has no code"),
        }
    }

    /// The kernel for these arguments, and the registers of what it hoists out of them.
    fn specialise(&mut self, operation: Operation, args: &[Reg]) -> (Kernel, Vec<Source>) {
        let constant = |&reg: &Reg| {
            let values = self.listing.registers[reg.index()].constant.as_deref()?;
            let is_scalar = self.listing.width(reg) == Width::Scalar;
            Some(if is_scalar { Arg::Scalar(values[0]) } else { Arg::Vector(values) })
        };
        let constants: Vec<Option<Arg>> = args.iter().map(constant).collect();
        let specialised = (operation.function.specialise)(operation.flags, &constants);
        let hoisted = specialised.hoisted.iter().map(|values| match values[..] {
            [value] => Source::Scalar(self.new_scalar(value)),
            _ => {
                self.elements += values.len();
                Source::Whole(self.new_vector(Some(values)))
            }
        });
        (specialised.kernel, hoisted.collect())
    }

    fn scalar_call(
        &mut self,
        operation: Operation,
        result: Slot,
        instruction: &Instruction,
    ) -> Code {
        let (kernel, hoisted) = self.specialise(operation, &instruction.args);
        let own = instruction.args.iter().map(|&reg| self.slot(reg));
        let mut args = [0; MAX_ARGS];
        for (arg, slot) in args.iter_mut().zip(own.chain(hoisted.into_iter().map(Source::slot))) {
            *arg = slot;
        }
        let checked = kernel.may_defer.then_some(instruction.args.len());
        Code::Call(Box::new(ScalarCall { function: kernel.scalar, result, args, checked }))
    }

    fn close_pass(&mut self) {
        let open = std::mem::take(&mut self.open);
        let Some(first) = open.first() else { return };
        let length = match self.pass_width(first) {
            Some(Width::Vector(Some(length))) => Ok(length),
            _ => {
                let mut vectors =
                    first.args.iter().filter(|&&r| self.listing.width(r) != Width::Scalar);
                Err(self.slot(*vectors.next().expect("a pass reads a vector")))
            }
        };
        let reads_in = |steps: &[&Instruction], reg: Reg| {
            steps.iter().flat_map(|step| step.reads()).filter(|&read| read == reg).count() as u32
        };
        // The results that live only within the pass, each in a shared block register.
        let mut held: Vec<(Reg, Slot)> = Vec::new();
        let mut steps = Vec::new();
        for (place, instruction) in open.iter().enumerate() {
            let result = instruction.result.expect("a step has a result");
            let mut source = |reg: Reg| match held.iter().find(|(holder, _)| *holder == reg) {
                Some(&(_, slot)) => Source::Block(slot),
                None if self.listing.width(reg) == Width::Scalar => Source::Scalar(self.slot(reg)),
                None => Source::Whole(self.slot(reg)),
            };
            let mut args: Vec<Source> = instruction.args.iter().map(|&reg| source(reg)).collect();
            if let Op::Elementwise(operation) = instruction.op {
                let (kernel, hoisted) = self.specialise(operation, &instruction.args);
                args.extend(hoisted);
                let usage = self.usage[result.index()];
                let result = if usage == (Usage { reads: reads_in(&open, result), writes: 1 }) {
                    held.push((result, self.free_block(&held)));
                    Source::Block(held[held.len() - 1].1)
                } else {
                    Source::Whole(self.slot(result))
                };
                steps.push(Step::Map(Map { kernel, args, own: instruction.args.len(), result }));
            } else {
                let is_only_use = self.usage[instruction.args[0].index()] == Usage::ONCE;
                let total = self.slot(result);
                match steps.pop() {
                    Some(Step::Map(map)) if is_only_use && map.result == args[0] => {
                        steps.push(Step::MapSum { total, map });
                    }
                    last => {
                        steps.extend(last.into_iter().chain([Step::Sum { total, of: args[0] }]))
                    }
                }
            }
            held.retain(|&(reg, _)| reads_in(&open[place + 1..], reg) > 0);
        }
        self.code.push(Code::Pass(Box::new(Pass { length, steps })));
    }

    fn free_block(&mut self, held: &[(Reg, Slot)]) -> Slot {
        let is_free = |slot: &Slot| held.iter().all(|(_, taken)| taken != slot);
        self.blocks.iter().copied().find(is_free).unwrap_or_else(|| {
            let slot = self.new_vector(None);
            self.blocks.push(slot);
            slot
        })
    }
}

fn plain_code(operation: Operation, to: Slot, args: &[Slot]) -> Option<Code> {
    Some(match (operation.function.name, args) {
        ("+", &[a, b]) => Code::Add(to, a, b),
        ("-", &[a, b]) => Code::Subtract(to, a, b),
        ("*", &[a, b]) => Code::Multiply(to, a, b),
        ("/", &[a, b]) => Code::Divide(to, a, b),
        ("mul_add", &[a, b, c]) => Code::MultiplyAdd(to, a, b, c),
        ("mul_sub", &[a, b, c]) => Code::MultiplySubtract(to, a, b, c),
        ("<", &[a, b]) | (">", &[b, a]) => Code::Less(to, a, b),
        ("<=", &[a, b]) | (">=", &[b, a]) => Code::LessOrEqual(to, a, b),
        ("==", &[a, b]) => Code::Equal(to, a, b),
        ("&", &[a, b]) => Code::And(to, a, b),
        ("|", &[a, b]) => Code::Or(to, a, b),
        ("-", &[a]) => Code::Negate(to, a),
        ("abs", &[a]) => Code::Abs(to, a),
        ("sqrt", &[a]) => Code::Sqrt(to, a),
        ("exp", &[a]) => Code::Exp(to, a),
        ("log", &[a]) => Code::Log(to, a),
        _ => return None,
    })
}
