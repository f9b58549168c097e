//! From a program to the machine's code: puts its lines in order, and resolves its jumps.

mod passes;
mod single;
mod slots;

use std::collections::HashMap;

use super::buffer::Buffer;
use super::code::{Code, Executable, Place};
use super::copies::{fold_scalar_copies, spare_vector_copies};
use super::listing::{Action, Line, Listing};
use super::outside::Counters;
use super::registers::{Operand, Registers, Slot};
use super::schedule::{Group, schedule};
use super::verify::VerifiedCode;
use crate::ir::{INPUT, Label, Program, Uses};
use crate::limits::{ALL_VECTORS, has_memory_for};
use crate::tuning::Tuning;

/// `None` if the program's vectors would take too much memory.
pub fn lower(program: &Program, tuning: &Tuning) -> Option<(Executable, Registers)> {
    let mut listing = Listing::of(program, tuning.cost);
    fold_scalar_copies(&mut listing, &tuning.copies);
    spare_vector_copies(&mut listing, &tuning.copies);
    // Before any is copied.
    let uses = listing.uses();
    let read = listing.registers.iter().zip(&uses).filter(|(_, uses)| uses.reads > 0);
    let constants = read.filter_map(|(register, _)| Some(register.constant.as_ref()?.len()));
    let constants: usize = constants.sum();
    (constants <= ALL_VECTORS && has_memory_for(2 * constants)).then_some(())?;
    let mut lowering = Lowering::new(&listing, uses);
    for &(reg, _) in &listing.preloaded {
        lowering.slot(reg);
    }
    // Unused arguments point at the first scalar, so there must be one in any case.
    lowering.neutral = [1.0, -0.0].map(|value| lowering.new_scalar(value).slot());
    for group in schedule(&listing, &tuning.schedule) {
        match group {
            Group::Single(line) => lowering.single(line),
            Group::Pass(width, steps) => lowering.pass(width, &steps),
        }
        if lowering.elements > ALL_VECTORS {
            return None;
        }
    }
    has_memory_for(lowering.elements.saturating_sub(constants)).then_some(())?;
    let results = listing.lines.last()?.args.iter().map(|&reg| lowering.operand(reg)).collect();
    let input = lowering.operands[INPUT.index()].is_some().then(|| lowering.slot(INPUT));
    let Lowering { mut code, elements, labels, scalars, vectors, constants, counters, key, .. } =
        lowering;
    for instruction in &mut code {
        if let Code::Jump(to) | Code::Branch { to, .. } = instruction {
            *to = labels[&(*to as Label)].place;
        }
    }
    let code = VerifiedCode::new(code, scalars.len()).unwrap_or_else(|fault| panic!("{fault}"));
    let preloaded = listing.preloaded.iter().map(|&(_, offset)| offset).collect();
    let executable = Executable {
        code,
        preloaded,
        input,
        input_length: program.input_length(),
        results,
        counters,
        key,
    };
    Some((executable, Registers::new(scalars, vectors, constants.into(), 2 * elements)))
}

/// Where a label is.
#[derive(Clone, Copy)]
struct Landing {
    place: Place,
    /// Of all the code before it.
    cost: u64,
}

struct Lowering<'a> {
    listing: &'a Listing,
    uses: Vec<Uses>,
    operands: Vec<Option<Operand>>,
    scalars: Vec<f64>,
    /// The slots of one and of minus zero.
    neutral: [Slot; 2],
    vectors: usize,
    constants: Vec<Buffer>,
    elements: usize,
    counters: Option<Counters>,
    key: Option<Slot>,
    /// Registers for one block, which all passes share.
    blocks: Vec<Slot>,
    labels: HashMap<Label, Landing>,
    cost: u64,
    code: Vec<Code>,
    /// The place of the last label. No run of arithmetic reaches across it.
    labelled: usize,
}

impl<'a> Lowering<'a> {
    fn new(listing: &'a Listing, uses: Vec<Uses>) -> Self {
        Self {
            listing,
            uses,
            operands: vec![None; listing.registers.len()],
            scalars: Vec::new(),
            neutral: [0; 2],
            vectors: 0,
            constants: Vec::new(),
            elements: 0,
            counters: None,
            key: None,
            blocks: Vec::new(),
            labels: HashMap::new(),
            cost: 0,
            code: Vec::new(),
            labelled: 0,
        }
    }

    /// The place of a loop's start, and the cost of a turn.
    fn turn(&self, start: Label) -> (Place, u32) {
        let Landing { place, cost: before } = self.labels[&start];
        (place, u32::try_from(self.cost - before).unwrap_or(u32::MAX))
    }

    fn single(&mut self, line: &Line) {
        self.cost = self.cost.saturating_add(line.cost);
        let code = match (&line.action, line.result) {
            (Action::Compute(op), _) => self.computation(op, line),
            (Action::Take, Some(to)) => Code::Take(self.slot(to), self.slot(line.args[0])),
            (&Action::Label(label), _) => {
                self.labels
                    .insert(label, Landing { place: self.code.len() as Place, cost: self.cost });
                self.labelled = self.code.len();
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
        match (&mut self.code[self.labelled..], code) {
            ([.., Code::Arithmetic(run)], Code::Arithmetic(steps)) => {
                run.push(steps[0].after(&run[run.len() - 1]));
            }
            (_, code) => self.code.push(code),
        }
    }
}
