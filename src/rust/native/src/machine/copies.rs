//! Removes the copies that joins and assignments leave, so that `x[i] <- v` in a loop costs
//! one store, as it does in R.

use std::collections::{HashMap, HashSet};

use super::listing::{Action, Line, Listing};
use crate::ir::{Label, Op, Reg, Width};
use crate::tuning::options;

options! { CopyOptions "copies" {
    /// How many lines a search visits before it gives the safe answer.
    reach: usize = 20_000,
    /// Keeps the search between a scalar and its copy short.
    farthest_copy: usize = 200,
}}

fn copy_of(line: &Line) -> Option<(Reg, Reg)> {
    let is_copy = matches!(line.action, Action::Compute(Op::Copy) | Action::Take);
    line.result.filter(|_| is_copy).map(|to| (to, line.args[0]))
}

fn rename(lines: &mut [Line], from: Reg, to: Reg) {
    for line in lines {
        let regs = line.args.iter_mut().chain(&mut line.result);
        regs.filter(|reg| **reg == from).for_each(|reg| *reg = to);
    }
}

fn remove_self_copies(listing: &mut Listing) {
    listing.lines.retain(|line| copy_of(line).is_none_or(|(to, from)| to != from));
}

/// The first and last places that mention a register.
#[derive(Clone, Copy)]
struct Span {
    first: usize,
    last: usize,
}

fn spans(listing: &Listing) -> Vec<Span> {
    let mut spans = vec![Span { first: usize::MAX, last: 0 }; listing.registers.len()];
    for (place, line) in listing.lines.iter().enumerate() {
        for reg in line.mentions() {
            let span = &mut spans[reg.index()];
            *span = Span { first: span.first.min(place), last: place };
        }
    }
    spans
}

/// Computes a scalar straight into the register that it is then copied to.
pub fn fold_scalar_copies(listing: &mut Listing, options: &CopyOptions) {
    let mut spans = spans(listing);
    let uses = listing.uses();
    for place in 0..listing.lines.len() {
        let Some((to, from)) = copy_of(&listing.lines[place]) else { continue };
        let Span { first, last } = spans[from.index()];
        let is_temporary = listing.width(to) == Width::Scalar
            && uses[from.index()].writes == 1
            && last == place
            && place - first < options.farthest_copy
            && listing.lines[first].result == Some(from);
        let is_clear = |line: &Line| !line.is_control() && line.mentions().all(|reg| reg != to);
        if is_temporary && listing.lines[first + 1..place].iter().all(is_clear) {
            rename(&mut listing.lines[first..=place], from, to);
            spans[to.index()].first = spans[to.index()].first.min(first);
        }
    }
    remove_self_copies(listing);
}

struct Paths {
    labels: HashMap<Label, usize>,
    /// The first and last place of each loop.
    loops: Vec<(usize, usize)>,
    reach: usize,
}

impl Paths {
    fn new(lines: &[Line], reach: usize) -> Self {
        let mut paths = Self { labels: HashMap::new(), loops: Vec::new(), reach };
        for (place, line) in lines.iter().enumerate() {
            if let Action::Label(label) = line.action {
                paths.labels.insert(label, place);
            }
            let start = line.target().and_then(|label| paths.labels.get(&label));
            paths.loops.extend(start.map(|&start| (start, place)));
        }
        paths
    }

    /// The last place where a register with that span can matter: a loop that is entered after
    /// its first mention, and mentions it, needs it to the end.
    fn end_of(&self, Span { first, last }: Span) -> usize {
        let around = self.loops.iter().filter(|&&(start, _)| first < start && start < last);
        around.map(|&(_, end)| end).fold(last, usize::max)
    }

    /// Whether some path from `place` reads `reg` before writing it. A path keeps track of whether
    /// it is leaving, since one that leaves a loop does not take another turn.
    fn is_read_after(&self, listing: &Listing, place: usize, reg: Reg, end: usize) -> bool {
        let (lines, mut seen) = (&listing.lines, HashSet::new());
        let mut work = vec![(place + 1, None)];
        for _ in 0..self.reach {
            let Some((place, mut is_leaving)) = work.pop() else { return false };
            let Some(line) = lines.get(place).filter(|_| place <= end) else { continue };
            if line.reads().any(|read| read == reg) {
                return true;
            }
            let revisited =
                matches!(line.action, Action::Label(_)) && !seen.insert((place, is_leaving));
            if revisited || line.result == Some(reg) {
                continue;
            }
            if line.result.is_some() && line.result == listing.leaving {
                let from = copy_of(line)
                    .and_then(|(_, from)| listing.registers[from.index()].constant.as_ref());
                is_leaving = from.map(|value| value[0] != 0.0);
            }
            let (mut on_jump, mut on_next) = (is_leaving, is_leaving);
            if let Action::Branch { when, .. } = line.action {
                let copied = copy_of(&lines[place - 1]).filter(|&(to, _)| to == line.args[0]);
                if listing.leaving == Some(copied.map_or(line.args[0], |(_, from)| from)) {
                    (on_jump, on_next) = (Some(when), Some(!when));
                }
            }
            let jump = line.target().map(|label| (self.labels[&label], on_jump));
            let ways = jump.into_iter().chain((!line.is_end()).then_some((place + 1, on_next)));
            work.extend(ways.filter(|&(_, on_way)| is_leaving.is_none() || on_way == is_leaving));
        }
        true
    }
}

/// Hands a vector over instead of copying it, wherever nothing reads the original again.
pub fn spare_vector_copies(listing: &mut Listing, options: &CopyOptions) {
    let paths = Paths::new(&listing.lines, options.reach);
    let mut spans = spans(listing);
    let mut definitions = vec![0; listing.registers.len()];
    for line in listing.lines.iter().filter(|line| !line.updates()) {
        line.result.iter().for_each(|reg| definitions[reg.index()] += 1);
    }
    for place in 0..listing.lines.len() {
        let Some((to, from)) = copy_of(&listing.lines[place]) else { continue };
        let is_constant = listing.registers[from.index()].constant.is_some();
        if listing.width(to) == Width::Scalar || is_constant || to == from {
            continue;
        }
        // A register that is set on some paths only is first mentioned inside its loop, and can
        // still be read in the next turn; so the search covers every loop around it.
        let end = paths.end_of(Span { first: 0, ..spans[from.index()] });
        if paths.is_read_after(listing, place, from, end) {
            continue;
        }
        listing.lines[place].action = Action::Take;

        let next = &listing.lines[place + 1];
        let is_update = next.updates() && next.result == Some(to);
        let last = paths.end_of(spans[to.index()]);
        let is_clear = |line: &Line| {
            copy_of(line) == Some((from, to)) || line.mentions().all(|reg| reg != from)
        };
        if is_update
            && definitions[to.index()] == 1
            && spans[to.index()].first == place
            && last - place < options.reach
            && listing.lines[place + 1..=last].iter().all(is_clear)
        {
            rename(&mut listing.lines[place..=last], to, from);
            spans[from.index()].last = spans[from.index()].last.max(spans[to.index()].last);
        }
    }
    remove_self_copies(listing);
}
