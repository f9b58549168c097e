//! Removes the copies that joins and assignments leave, so that `x[i] <- v` in a loop costs
//! one store, as it does in R.

use std::collections::{HashMap, HashSet};

use super::optimise::retain;
use super::{Block, Instruction, Listing, Op, Reg, Width};

/// How far a search goes before it gives the safe answer.
const REACH: usize = 20_000;

fn copy_of(instruction: &Instruction) -> Option<(Reg, Reg)> {
    let is_copy = matches!(instruction.op, Op::Copy | Op::Take);
    instruction.result.filter(|_| is_copy).map(|to| (to, instruction.args[0]))
}

fn rename(instructions: &mut [Instruction], from: Reg, to: Reg) {
    for instruction in instructions {
        let regs = instruction.args.iter_mut().chain(&mut instruction.result);
        regs.filter(|reg| **reg == from).for_each(|reg| *reg = to);
    }
}

fn remove_self_copies(listing: &mut Listing) {
    let is_needed = |instruction| copy_of(instruction).is_none_or(|(to, from)| to != from);
    let kept: Vec<bool> = listing.instructions.iter().map(is_needed).collect();
    retain(listing, &kept);
}

/// The first and last places that mention each register.
fn spans(listing: &Listing) -> Vec<(usize, usize)> {
    let mut spans = vec![(usize::MAX, 0); listing.registers.len()];
    for (place, instruction) in listing.instructions.iter().enumerate() {
        for reg in instruction.mentions() {
            let span = &mut spans[reg.index()];
            *span = (span.0.min(place), place);
        }
    }
    spans
}

/// Computes a scalar straight into the register that it is then copied to.
pub fn fold_scalar_copies(listing: &mut Listing) {
    let spans = spans(listing);
    let usage = listing.usage();
    for place in 0..listing.instructions.len() {
        let Some((to, from)) = copy_of(&listing.instructions[place]) else { continue };
        let (first, last) = spans[from.index()];
        let is_temporary = listing.width(to) == Width::Scalar
            && usage[from.index()].writes == 1
            && last == place
            && place - first < 200
            && listing.instructions[first].result == Some(from);
        let is_clear = |instruction: &Instruction| {
            !instruction.op.is_control() && instruction.mentions().all(|reg| reg != to)
        };
        if is_temporary && listing.instructions[first + 1..place].iter().all(is_clear) {
            rename(&mut listing.instructions[first..=place], from, to);
        }
    }
    remove_self_copies(listing);
}

struct Flow {
    labels: HashMap<Block, usize>,
    /// The first and last place of each loop.
    loops: Vec<(usize, usize)>,
}

impl Flow {
    fn new(instructions: &[Instruction]) -> Self {
        let mut flow = Self { labels: HashMap::new(), loops: Vec::new() };
        for (place, instruction) in instructions.iter().enumerate() {
            if let Op::Label(block) = instruction.op {
                flow.labels.insert(block, place);
            }
            let start = instruction.op.target().and_then(|block| flow.labels.get(&block));
            flow.loops.extend(start.map(|&start| (start, place)));
        }
        flow
    }

    /// The last place where a register with that span can matter: a loop that is entered after
    /// its first mention, and mentions it, needs it to the end.
    fn end_of(&self, (first, last): (usize, usize)) -> usize {
        let around = self.loops.iter().filter(|&&(start, _)| first < start && start < last);
        around.map(|&(_, end)| end).fold(last, usize::max)
    }

    /// Whether some path from `place` reads `reg` before writing it.
    fn is_read_after(&self, code: &[Instruction], place: usize, reg: Reg, end: usize) -> bool {
        let mut seen = HashSet::new();
        let mut work = vec![place + 1];
        for _ in 0..REACH {
            let Some(place) = work.pop() else { return false };
            let Some(instruction) = code.get(place).filter(|_| place <= end) else { continue };
            if instruction.reads().any(|read| read == reg) {
                return true;
            }
            let revisited = matches!(instruction.op, Op::Label(_)) && !seen.insert(place);
            if revisited || instruction.result == Some(reg) {
                continue;
            }
            work.extend(instruction.op.target().map(|block| self.labels[&block]));
            if !matches!(instruction.op, Op::Jump(_) | Op::Defer | Op::Return) {
                work.push(place + 1);
            }
        }
        true
    }
}

/// Hands a vector over instead of copying it, wherever nothing reads the original again.
pub fn spare_vector_copies(listing: &mut Listing) {
    let flow = Flow::new(&listing.instructions);
    let mut spans = spans(listing);
    let mut definitions = vec![0; listing.registers.len()];
    for instruction in listing.instructions.iter().filter(|instruction| !instruction.op.updates()) {
        instruction.result.iter().for_each(|reg| definitions[reg.index()] += 1);
    }
    for place in 0..listing.instructions.len() {
        let Some((to, from)) = copy_of(&listing.instructions[place]) else { continue };
        let is_constant = listing.registers[from.index()].constant.is_some();
        if listing.width(to) == Width::Scalar || is_constant || to == from {
            continue;
        }
        // A register that is set on some paths only is first mentioned inside its loop, and can
        // still be read in the next turn; so the search covers every loop around it.
        let end = flow.end_of((0, spans[from.index()].1));
        if flow.is_read_after(&listing.instructions, place, from, end) {
            continue;
        }
        listing.instructions[place].op = Op::Take;

        let is_update = listing.instructions[place + 1].op.updates();
        let last = flow.end_of(spans[to.index()]);
        let is_clear = |instruction: &Instruction| {
            copy_of(instruction) == Some((from, to))
                || instruction.mentions().all(|reg| reg != from)
        };
        if is_update
            && definitions[to.index()] == 1
            && spans[to.index()].0 == place
            && last - place < REACH
            && listing.instructions[place + 1..=last].iter().all(is_clear)
        {
            rename(&mut listing.instructions[place..=last], to, from);
            spans[from.index()].1 = spans[from.index()].1.max(spans[to.index()].1);
        }
    }
    remove_self_copies(listing);
}
