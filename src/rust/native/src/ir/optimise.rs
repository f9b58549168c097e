//! Makes a program cheaper without changing a bit of any result.

use super::copies::{fold_scalar_copies, spare_vector_copies};
use super::{Instruction, Listing, Op, Operation, Usage};

pub fn optimise(listing: &mut Listing) {
    remove_unused(listing);
    merge_products(listing);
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

fn is(instruction: &Instruction, name: &str) -> bool {
    matches!(instruction.op, Op::Elementwise(operation) if operation.is(name, 2))
}

/// Turns `a * b + c` and `c - a * b` into one instruction, which still rounds twice.
fn merge_products(listing: &mut Listing) {
    let usage = listing.usage();
    let mut kept = vec![true; listing.instructions.len()];
    let mut written_at = vec![0; listing.registers.len()];
    let mut block_start = 0;
    for place in 0..listing.instructions.len() {
        let instruction = &listing.instructions[place];
        if instruction.op.is_control() {
            block_start = place;
        }
        let Some(result) = instruction.result else { continue };
        let candidates: &[(usize, &str)] = match instruction {
            sum if is(sum, "+") => &[(1, "mul_add"), (0, "mul_add")],
            difference if is(difference, "-") => &[(1, "mul_sub")],
            _ => &[],
        };
        let merged = candidates.iter().find_map(|&(side, name)| {
            let term = instruction.args[side];
            let origin = written_at[term.index()];
            let product = &listing.instructions[origin];
            let movable = usage[term.index()] == Usage::ONCE
                && origin >= block_start
                && product.result == Some(term)
                && is(product, "*")
                && listing.width(term) == listing.width(result)
                && product.args.iter().all(|factor| written_at[factor.index()] <= origin);
            let args = movable.then(|| [&product.args[..], &[instruction.args[1 - side]]].concat());
            args.map(|args| (origin, name, args))
        });
        if let Some((origin, name, args)) = merged {
            kept[origin] = false;
            listing.instructions[place].op = Op::Elementwise(Operation::named(name, 3));
            listing.instructions[place].args = args;
        }
        written_at[result.index()] = place;
    }
    retain(listing, &kept);
}
