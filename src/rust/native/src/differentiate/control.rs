//! Runs regions backwards: each branch the way that it went, and each loop as often as it turned.

use std::collections::{BTreeSet, HashSet};
use std::mem::{replace, take};

use super::sweep::{Adjoint, ReverseSweep};
use crate::ir::{Count, Loop, Op, Reg, Region, Statement, Width, each_statement};

fn written_in(statement: &Statement) -> HashSet<Reg> {
    let mut written = HashSet::new();
    each_statement(std::slice::from_ref(statement), &mut |inner| written.extend(inner.result()));
    written
}

impl ReverseSweep<'_> {
    /// Emits the reverse of a region, and returns the region with the pushes that this needs.
    pub fn region(&mut self, region: &[Statement]) -> Region {
        let outer = take(&mut self.forward);
        for statement in region.iter().rev() {
            let forward = self.statement(statement);
            self.forward.push(forward);
        }
        replace(&mut self.forward, outer).into_iter().rev().collect()
    }

    fn statement(&mut self, statement: &Statement) -> Statement {
        if let Statement::Do(instruction) = statement {
            if let Some(result) = instruction.result {
                if let Some(adjoint) = self.adjoints.remove(&result) {
                    self.instruction(instruction, result, adjoint);
                }
                self.restored.remove(&result);
            }
            return statement.clone();
        }
        let written = written_in(statement);
        let forward = match *statement {
            _ if !written.iter().any(|reg| self.adjoints.contains_key(reg)) => statement.clone(),
            Statement::If { condition, ref then, ref otherwise } => {
                let [then, otherwise] = self.branch(condition, [then, otherwise]);
                Statement::If { condition, then, otherwise }
            }
            Statement::Loop(Loop { count: Some(count), ref body, until }) => {
                let body = self.repetition(count, body, &written);
                Statement::Loop(Loop { count: Some(count), body, until })
            }
            _ => unreachable!("each region has one exit, and each loop a count"),
        };
        self.restored.retain(|reg, _| !written.contains(reg));
        forward
    }

    /// A variable to hold the adjoint of `reg`, and that adjoint.
    fn variable_for(&mut self, reg: Reg, is_padded: bool) -> (Reg, Adjoint) {
        let length = self.lengths[reg.index()].filter(|_| !is_padded);
        let width = if self.is_scalar(reg) { Width::Scalar } else { Width::Vector(length) };
        let variable = self.code().register(width);
        match width {
            Width::Vector(None) => (variable, Adjoint::Padded(variable)),
            _ => (variable, Adjoint::Exact(self.algebra.term_of(variable))),
        }
    }

    fn branch(&mut self, condition: Reg, arms: [&Region; 2]) -> [Region; 2] {
        let condition = self.primal(condition);
        let (start, adjoints, restored) =
            (self.code().mark(), self.adjoints.clone(), self.restored.clone());
        let mut ends = Vec::new();
        let forward = arms.map(|arm| {
            if ends.is_empty() {
                self.code().branch(condition)
            } else {
                self.code().otherwise()
            }
            let forward = self.region(arm);
            ends.push((self.code().current(), replace(&mut self.adjoints, adjoints.clone())));
            self.restored = restored.clone();
            self.code().forget(start);
            forward
        });
        self.adjoints.clear();
        let [(then_end, in_then), (otherwise_end, in_otherwise)] = &ends[..] else {
            unreachable!("there are two arms")
        };
        let mut joined = Vec::new();
        for &reg in ends.iter().flat_map(|(_, all)| all.keys()).collect::<BTreeSet<_>>() {
            let adjoint = match [in_then, in_otherwise].map(|all| all.get(&reg).copied()) {
                [Some(a), Some(b)] if a == b => a,
                both => {
                    // In a loop, zeros that had to be written out could cost more than the turn.
                    let is_padded = both.iter().any(|adjoint| match adjoint {
                        None => !self.overwritten.is_empty(),
                        Some(adjoint) => matches!(adjoint, Adjoint::Padded(_)),
                    });
                    let (variable, adjoint) = self.variable_for(reg, is_padded);
                    joined.push((reg, variable, is_padded));
                    adjoint
                }
            };
            self.adjoints.insert(reg, adjoint);
        }
        for (block, at_end) in &ends {
            self.code().resume(*block);
            for &(reg, variable, is_padded) in &joined {
                let value = self.in_register(reg, at_end.get(&reg).copied(), is_padded);
                self.code().emit(Op::Copy, Some(variable), vec![value]);
            }
            self.code().forget(start);
        }
        self.code().join(start, &[*then_end, *otherwise_end]);
        forward
    }

    fn repetition(&mut self, count: Count, body: &Region, written: &HashSet<Reg>) -> Region {
        let (first, last) = (self.primal(count.counter), self.primal(count.first));
        let mut carried: BTreeSet<Reg> =
            self.adjoints.keys().copied().filter(|reg| written.contains(reg)).collect();
        self.read_on_entry(body, written, &mut HashSet::new(), &mut carried);
        let mut variables = Vec::new();
        for &reg in &carried {
            let value = self.in_register(reg, self.adjoints.get(&reg).copied(), false);
            let (variable, adjoint) = self.variable_for(reg, false);
            self.code().emit(Op::Copy, Some(variable), vec![value]);
            self.adjoints.insert(reg, adjoint);
            variables.push(variable);
        }
        self.restored.retain(|reg, _| !written.contains(reg));
        let (start, adjoints, restored) =
            (self.code().mark(), self.adjoints.clone(), self.restored.clone());
        let is_outermost = self.overwritten.is_empty();
        if is_outermost {
            self.overwritten = written.clone();
        }
        let counter = self.code().register(Width::Scalar);
        self.code().open_loop(variables.iter().copied().chain([counter]));
        self.restored.insert(count.counter, counter);
        let forward = self.region(body);

        let at_end = replace(&mut self.adjoints, adjoints);
        let values =
            carried.iter().map(|reg| self.in_register(*reg, at_end.get(reg).copied(), false));
        let moves = variables.iter().copied().zip(values).collect();
        self.code().copy_all(moves);
        self.code().close_loop(Some(Count {
            counter,
            first,
            last,
            is_descending: !count.is_descending,
        }));
        self.code().forget(start);
        self.restored = restored;
        if is_outermost {
            self.overwritten.clear();
        }
        forward
    }

    /// Finds the active registers whose values a turn takes from before it. `set` are the
    /// variables that it has surely written so far.
    fn read_on_entry(
        &self,
        region: &[Statement],
        written: &HashSet<Reg>,
        set: &mut HashSet<Reg>,
        found: &mut BTreeSet<Reg>,
    ) {
        for statement in region {
            match statement {
                Statement::Do(instruction) => {
                    for (place, reg) in instruction.args.iter().enumerate() {
                        let is_local = written.contains(reg) && self.definitions.contains_key(reg);
                        let matters = self.is_active(*reg) && instruction.op.is_smooth_in(place);
                        found.extend(
                            Some(*reg).filter(|_| matters && !is_local && !set.contains(reg)),
                        );
                    }
                    set.extend(instruction.result.filter(|_| instruction.op == Op::Copy));
                }
                Statement::If { then, otherwise, .. } => {
                    let mut other = set.clone();
                    self.read_on_entry(then, written, set, found);
                    self.read_on_entry(otherwise, written, &mut other, found);
                    set.retain(|reg| other.contains(reg));
                }
                _ => statement
                    .regions()
                    .for_each(|body| self.read_on_entry(body, written, set, found)),
            }
        }
    }
}
