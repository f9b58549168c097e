//! Makes a program cheaper without changing what it computes.

use super::copies::{fold_scalar_copies, spare_vector_copies};
use super::{Instruction, Listing, Op, Operation, Reduction, Reg, Usage, Width};

pub fn optimise(listing: &mut Listing) {
    remove_unused(listing);
    compose(listing);
    fold_scalar_copies(listing);
    spare_vector_copies(listing);
}

/// An instruction that may defer stays even if its result is unused: R would warn there.
fn remove_unused(listing: &mut Listing) {
    let instructions = &listing.instructions;
    let mut writers = vec![Vec::new(); listing.registers.len()];
    for (place, instruction) in instructions.iter().enumerate() {
        instruction.result.iter().for_each(|reg| writers[reg.index()].push(place));
    }
    let mut kept = vec![false; instructions.len()];
    let mut work: Vec<usize> = (0..instructions.len())
        .filter(|&place| instructions[place].may_defer || instructions[place].op.is_control())
        .collect();
    while let Some(place) = work.pop() {
        if !std::mem::replace(&mut kept[place], true) {
            instructions[place].reads().for_each(|reg| work.append(&mut writers[reg.index()]));
        }
    }
    retain(listing, &kept);
}

pub(super) fn retain(listing: &mut Listing, kept: &[bool]) {
    let mut kept = kept.iter();
    listing.instructions.retain(|_| kept.next() == Some(&true));
}

/// An outer function, the argument of it that an inner one gives, and the entry that does both
/// on the inner one's arguments and then the outer one's others.
const COMPOSITIONS: [(Named, usize, Named, &str); 6] = [
    (("+", 2), 1, ("*", 2), "mul_add"),
    (("+", 2), 0, ("*", 2), "mul_add"),
    (("-", 2), 1, ("*", 2), "mul_sub"),
    (("log1p", 1), 0, ("exp", 1), "log1p_exp"),
    (("dpois", 2), 1, ("exp", 1), "dpois_exp"),
    (("dnorm", 3), 1, ("mul_add", 3), "dnorm_line"),
];

/// A function's name and its number of arguments.
type Named = (&'static str, usize);

fn operation_of(instruction: &Instruction, (name, arity): Named) -> Option<Operation> {
    let Op::Elementwise(operation) = instruction.op else { return None };
    operation.is(name, arity).then_some(operation)
}

/// Whether `dnorm_line` would take its one fast path: a sum, with a single slope and deviation.
fn is_line_sum(listing: &Listing, place: usize, line: &Instruction, usage: &[Usage]) -> bool {
    let density = &listing.instructions[place];
    let is_scalar = |reg: Reg| listing.width(reg) == Width::Scalar;
    let is_summed = listing.instructions.get(place + 1).is_some_and(|next| {
        matches!(next.op, Op::Reduce(Reduction::Sum(_))) && Some(next.args[0]) == density.result
    });
    matches!(density.op, Op::Elementwise(operation) if operation.flags.log)
        && is_summed
        && density.result.is_some_and(|result| usage[result.index()] == Usage::ONCE)
        && is_scalar(line.args[0]) != is_scalar(line.args[1])
        && !is_scalar(density.args[0])
        && is_scalar(density.args[2])
}

/// Joins an instruction to the one that uses it, where the table has an entry for both.
fn compose(listing: &mut Listing) {
    let usage = listing.usage();
    let mut kept = vec![true; listing.instructions.len()];
    let mut written_at = vec![0; listing.registers.len()];
    let mut block_start = 0;
    for place in 0..listing.instructions.len() {
        let outer = &listing.instructions[place];
        if outer.op.is_control() {
            block_start = place;
        }
        let Some(result) = outer.result else { continue };
        let composed = COMPOSITIONS.iter().find_map(|&(outer_name, side, inner_name, both)| {
            let (operation, link) = (operation_of(outer, outer_name)?, outer.args[side]);
            let origin = written_at[link.index()];
            let inner = &listing.instructions[origin];
            let fits = usage[link.index()] == Usage::ONCE
                && origin >= block_start
                && inner.result == Some(link)
                && operation_of(inner, inner_name).is_some()
                && listing.width(link) == listing.width(result)
                && inner.args.iter().all(|arg| written_at[arg.index()] <= origin)
                && (both != "dnorm_line" || is_line_sum(listing, place, inner, &usage));
            fits.then(|| {
                let args = [&inner.args[..], &outer.args[..side], &outer.args[side + 1..]].concat();
                let operation =
                    Operation { flags: operation.flags, ..Operation::named(both, args.len()) };
                (origin, operation, args)
            })
        });
        if let Some((origin, operation, args)) = composed {
            kept[origin] = false;
            listing.instructions[place].op = Op::Elementwise(operation);
            listing.instructions[place].args = args;
        }
        written_at[result.index()] = place;
    }
    retain(listing, &kept);
}
