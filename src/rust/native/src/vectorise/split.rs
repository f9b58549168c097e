//! Chooses the loops to split, and puts their parts together.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::lift::{Lifting, reads_in};
use crate::ir::{
    Count, INPUT, Loop, Op, Program, Reg, Region, Statement, Uses, Width, each_statement,
    may_leave, rounding_sensitive,
};
use crate::tuning::options;

options! { SplitOptions "split" {
    /// With fewer turns, a step on vectors costs more than it saves.
    fewest_turns: usize = 16,
    /// Longer bodies are left alone, since the search for recurrences is quadratic or worse.
    longest_body: usize = 400,
}}

/// Turns times statements, over all loops: it bounds the memory of the new vectors.
const BUDGET: usize = 4_000_000;

pub fn split_loops(program: &mut Program, options: &SplitOptions) {
    let mut has_loops = false;
    each_statement(&program.body, &mut |next| has_loops |= matches!(next, Statement::Loop(_)));
    if !has_loops {
        return;
    }
    let moves = program.reached_from([INPUT], |_, _| true);
    let sensitive = rounding_sensitive(program).into_iter().zip(moves);
    let mut splitter = Splitter {
        uses: program.uses(),
        lengths: program.lengths(),
        exact: sensitive.map(|(is_sensitive, moves)| is_sensitive || !moves).collect(),
        budget: BUDGET,
        options: *options,
    };
    let body = std::mem::take(&mut program.body);
    program.body = splitter.region(program, body, false);
}

/// What is known of the program as it was.
struct Splitter {
    uses: Vec<Uses>,
    lengths: Vec<Option<usize>>,
    /// Whether a register must round as it is written: its last bit matters, or it does not depend
    /// on the input, so that code may count on its exact steps.
    exact: Vec<bool>,
    budget: usize,
    options: SplitOptions,
}

impl Splitter {
    fn region(&mut self, program: &mut Program, region: Region, is_nested: bool) -> Region {
        let mut out = Region::new();
        for mut next in region {
            let reads =
                matches!(next, Statement::Loop(_)).then(|| reads_in(std::slice::from_ref(&next)));
            for inner in next.regions_mut() {
                *inner = self.region(program, std::mem::take(inner), is_nested || reads.is_some());
            }
            let split = match (&next, reads) {
                (Statement::Loop(repeated), Some(reads)) => {
                    self.split(program, repeated, &reads, is_nested)
                }
                _ => None,
            };
            out.extend(split.unwrap_or_else(|| vec![next]));
        }
        out
    }

    /// `reads` are the loop's own, before any loop inside it was split.
    fn split(
        &mut self,
        program: &mut Program,
        repeated: &Loop,
        reads: &HashMap<Reg, u32>,
        is_nested: bool,
    ) -> Option<Region> {
        let (count, body) = (repeated.count?, &repeated.body);
        let first = program.constant(count.first)?[0];
        let turns = (program.constant(count.last)?[0] - first + 1.0) as usize;
        let mut varying = HashSet::from([count.counter]);
        each_statement(body, &mut |next| varying.extend(next.result()));
        let escapes = |reg: &Reg| {
            self.uses
                .get(reg.index())
                .is_some_and(|all| all.reads > reads.get(reg).copied().unwrap_or(0))
        };
        let escaping: HashSet<Reg> = varying.iter().copied().filter(escapes).collect();
        let is_suited = turns >= self.options.fewest_turns
            && body.len() <= self.options.longest_body
            && !escaping.contains(&count.counter);
        (is_suited && !may_leave(body)).then_some(())?;
        self.budget = self.budget.checked_sub(turns.saturating_mul(body.len() + 1))?;

        // A scalar loop, within this one or around it, could amplify a change of rounding unseen.
        [false, true].into_iter().find_map(|is_all_exact| {
            let mut lifting = Lifting {
                program,
                lengths: &self.lengths,
                exact: &self.exact,
                turns,
                body: body.clone(),
                varying: varying.clone(),
                escaping: escaping.clone(),
                lifted: HashMap::new(),
                out: Region::new(),
                has_inexact_path: false,
            };
            let counts = lifting.constants((0..turns).map(|turn| first + turn as f64));
            lifting.lifted.insert(count.counter, counts);
            let is_stored = |variable: Reg| !varying.contains(&variable);
            lifting.split(|variable, new| {
                let is_read_later = is_stored(variable) || escapes(&variable) || escapes(&new);
                is_all_exact
                    || self.exact.get(new.index()) == Some(&true)
                    || is_nested && is_read_later
            })
        })
    }
}

impl Lifting<'_> {
    /// `None` if a recurrence that rounds differently would feed a scalar loop.
    fn split(mut self, is_exact: impl Fn(Reg, Reg) -> bool) -> Option<Region> {
        let mut last_values = Region::new();
        loop {
            self.lift_independent();
            if !self.forward_stores() {
                let Some(last) = self.lift_recurrence(&is_exact) else { break };
                last_values.push(last);
            }
        }
        let counter = self.program.add_register(Width::Scalar, None);
        let after = self.lift_after(counter);
        let rest = self.remaining_loop(counter);
        (rest.is_none() || !self.has_inexact_path)
            .then(|| [self.out, rest.into_iter().collect(), after, last_values].concat())
    }

    /// What is left of the loop, loading each turn's share of what was done before it.
    fn remaining_loop(&mut self, counter: Reg) -> Option<Statement> {
        let read: BTreeSet<Reg> = reads_in(&self.body).into_keys().collect();
        let (mut body, mut renamed) = (Region::new(), HashMap::new());
        for (reg, &operand) in
            read.into_iter().filter_map(|reg| Some((reg, self.lifted.get(&reg)?)))
        {
            let is_count =
                |values: &[f64]| values.iter().zip(1..).all(|(&x, turn)| x == f64::from(turn));
            let new = match self.program.constant(operand) {
                _ if self.program.width(operand) == Width::Scalar => operand,
                Some(values) if is_count(values) => counter,
                _ => {
                    let loaded = self.program.add_register(Width::Scalar, None);
                    body.push(Statement::quiet(Op::Load, loaded, vec![operand, counter]));
                    loaded
                }
            };
            renamed.insert(reg, new);
        }
        self.body.last()?;
        self.body
            .iter_mut()
            .for_each(|next| next.rename(&mut |reg| *renamed.get(&reg).unwrap_or(&reg)));
        body.append(&mut self.body);
        let (first, last) =
            (self.program.add_number(1.0), self.program.add_number(self.turns as f64));
        let count = Some(Count { counter, first, last, is_descending: false });
        Some(Statement::Loop(Loop { count, body, until: None }))
    }
}
