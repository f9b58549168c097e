//! Chooses the loops to split, and puts their parts together.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::lift::{Lifting, reads_in};
use crate::ir::{
    Count, INPUT, Loop, Op, Program, Reg, Region, Statement, Uses, Width, each_statement, may_leave,
};

/// With fewer turns, a step on vectors costs more than it saves.
const FEWEST_TURNS: usize = 16;
/// Longer bodies are left alone, since the search for recurrences is quadratic or worse.
const LONGEST_BODY: usize = 400;
/// Turns times statements, over all loops: it bounds the memory of the new vectors.
const BUDGET: usize = 4_000_000;

pub fn split_loops(program: &mut Program) {
    let mut splitter = Splitter {
        uses: program.uses(),
        lengths: program.lengths(),
        moves: program.reached_from([INPUT], |_, _| true),
        budget: BUDGET,
    };
    let body = std::mem::take(&mut program.body);
    program.body = splitter.region(program, body);
}

/// What is known of the program as it was.
struct Splitter {
    uses: Vec<Uses>,
    lengths: Vec<Option<usize>>,
    /// Whether a register depends on the input.
    moves: Vec<bool>,
    budget: usize,
}

impl Splitter {
    fn region(&mut self, program: &mut Program, region: Region) -> Region {
        let mut out = Region::new();
        for mut next in region {
            let reads =
                matches!(next, Statement::Loop(_)).then(|| reads_in(std::slice::from_ref(&next)));
            for inner in next.regions_mut() {
                *inner = self.region(program, std::mem::take(inner));
            }
            let split = match (&next, reads) {
                (Statement::Loop(repeated), Some(reads)) => self.split(program, repeated, &reads),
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
        let is_suited = turns >= FEWEST_TURNS
            && body.len() <= LONGEST_BODY
            && !escaping.contains(&count.counter);
        (is_suited && !may_leave(body)).then_some(())?;
        self.budget = self.budget.checked_sub(turns.saturating_mul(body.len() + 1))?;

        let (lifted, out, lengths) = (HashMap::new(), Region::new(), &self.lengths);
        let mut lifting =
            Lifting { program, lengths, turns, body: body.clone(), varying, escaping, lifted, out };
        let counts = lifting.constants((0..turns).map(|turn| first + turn as f64));
        lifting.lifted.insert(count.counter, counts);
        let is_fixed = |reg: Reg| self.moves.get(reg.index()) == Some(&false);
        let mut last_values = Region::new();
        loop {
            lifting.lift_independent();
            if !lifting.forward_stores() {
                let Some(last) = lifting.lift_recurrence(is_fixed) else { break };
                last_values.push(last);
            }
        }
        let counter = lifting.program.add_register(Width::Scalar, None);
        let after = lifting.lift_after(counter, is_fixed);
        let rest = lifting.remaining_loop(counter);
        Some([lifting.out, rest.into_iter().collect(), after, last_values].concat())
    }
}

impl Lifting<'_> {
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
