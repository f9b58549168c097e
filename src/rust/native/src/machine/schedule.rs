//! Groups lines into passes: steps on vectors of one length, which can run block by block.
//!
//! Work that an open pass does not touch goes ahead of it, and work that needs it waits behind
//! it. Both keep the pass open, so a density and its derivatives can share one.

use std::collections::VecDeque;

use super::listing::{Line, Listing};
use crate::ir::{AdjointRoutine, Op, Reduction, Reg, Routine, Width};
use crate::tuning::options;

options! { ScheduleOptions "schedule" {
    /// More steps in a pass would need more blocks than the cache holds.
    most_steps: usize = 64,
    /// Bounds how often a line is looked at.
    most_waiting: usize = 128,
}}

pub enum Group<'a> {
    Single(&'a Line),
    Pass(Width, Vec<&'a Line>),
}

/// The width that a line would pass over, if it can be a step of a pass.
fn pass_width(listing: &Listing, line: &Line) -> Option<Width> {
    let width = match *line.op()? {
        Op::Elementwise(_) => listing.width(line.result?),
        Op::Reduce(Reduction::Sum(length)) => Width::Vector(length),
        Op::Routine(
            Routine::Gather(ref offsets) | Routine::Adjoint(AdjointRoutine::Gather(ref offsets)),
        ) => Width::Vector(Some(offsets.len())),
        _ => return None,
    };
    (width != Width::Scalar).then_some(width)
}

/// How the open pass and the lines behind it use a register.
#[derive(Clone, Copy, Default)]
struct Involvement {
    in_pass: bool,
    from_pass: bool,
    /// The pass writes it, but not block by block.
    is_unfinished: bool,
    in_waiting: bool,
    from_waiting: bool,
}

struct Scheduler<'a> {
    listing: &'a Listing,
    most_steps: usize,
    groups: Vec<Group<'a>>,
    open: Option<(Width, Vec<&'a Line>)>,
    waiting: Vec<&'a Line>,
    /// A guard or the tape is waiting, and nothing may overtake it.
    is_blocked: bool,
    uses: Vec<Involvement>,
}

pub fn schedule<'a>(listing: &'a Listing, options: &ScheduleOptions) -> Vec<Group<'a>> {
    let mut scheduler = Scheduler {
        listing,
        most_steps: options.most_steps,
        groups: Vec::new(),
        open: None,
        waiting: Vec::new(),
        is_blocked: false,
        uses: vec![Involvement::default(); listing.registers.len()],
    };
    let mut queue: VecDeque<&Line> = listing.lines.iter().collect();
    while let Some(&line) = queue.front() {
        let must_close = line.is_control() || scheduler.waiting.len() == options.most_waiting;
        if must_close && scheduler.open.is_some() {
            scheduler.close().into_iter().rev().for_each(|line| queue.push_front(line));
        } else {
            scheduler.add(line);
            queue.pop_front();
        }
    }
    scheduler.groups
}

impl<'a> Scheduler<'a> {
    fn add(&mut self, line: &'a Line) {
        let uses = |reg: Reg| self.uses[reg.index()];
        let must_wait = self.is_blocked
            || line.reads().any(|reg| uses(reg).from_waiting || uses(reg).is_unfinished)
            || line.writes().any(|reg| uses(reg).in_waiting || uses(reg).in_pass);
        let reads_pass = line.reads().any(|reg| uses(reg).from_pass);
        let is_gather = matches!(line.op(), Some(Op::Routine(Routine::Gather(_))));
        match (pass_width(self.listing, line), &self.open) {
            (None, _) if !must_wait && !reads_pass => self.groups.push(Group::Single(line)),
            (Some(width), None) => self.join(width, line),
            (Some(width @ Width::Vector(Some(_))), Some((open, steps)))
                if !must_wait
                    && width == *open
                    && steps.len() < self.most_steps
                    && !(is_gather && reads_pass) =>
            {
                self.join(width, line);
            }
            _ => {
                self.is_blocked |= line.op().is_some_and(|op| !op.effects().may_be_overtaken());
                line.mentions().for_each(|reg| self.uses[reg.index()].in_waiting = true);
                line.writes().for_each(|reg| self.uses[reg.index()].from_waiting = true);
                self.waiting.push(line);
            }
        }
    }

    fn join(&mut self, width: Width, line: &'a Line) {
        line.mentions().for_each(|reg| self.uses[reg.index()].in_pass = true);
        for reg in line.writes() {
            self.uses[reg.index()].from_pass = true;
            self.uses[reg.index()].is_unfinished =
                line.updates() || self.listing.width(reg) == Width::Scalar;
        }
        let (_, steps) = self.open.get_or_insert((width, Vec::new()));
        steps.push(line);
    }

    /// Returns the lines that were waiting.
    fn close(&mut self) -> Vec<&'a Line> {
        if let Some((width, steps)) = self.open.take() {
            for reg in steps.iter().chain(&self.waiting).flat_map(|line| line.mentions()) {
                self.uses[reg.index()] = Involvement::default();
            }
            self.groups.push(Group::Pass(width, steps));
        }
        self.is_blocked = false;
        std::mem::take(&mut self.waiting)
    }
}
