//! Moves after a loop whatever no later turn needs: sums over the turns, elements that are only
//! stored, and the functions that feed them. The loop keeps their arguments in vectors.

use std::collections::HashMap;

use super::lift::{Lifting, reads_in};
use crate::ir::{
    Instruction, Op, Reduction, Reg, Region, Routine, Statement, Width, each_statement,
};
use crate::maths::Opcode;

impl Lifting<'_> {
    /// If `new` is `variable` plus or minus some terms, and nothing else sees the running sum: the
    /// place of each addition, and which of its arguments is the term.
    pub fn summed_terms(
        &self,
        variable: Reg,
        new: Reg,
        reads: &HashMap<Reg, u32>,
    ) -> Option<Vec<(usize, usize)>> {
        let (mut sum, mut terms) = (variable, Vec::new());
        while reads.get(&sum) == Some(&1) && (sum == variable || !self.escaping.contains(&sum)) {
            if sum == new {
                return Some(terms);
            }
            let place = self.body.iter().position(|next| next.reads().any(|reg| reg == sum))?;
            let Instruction { op: Op::Elementwise(operation), result, args, .. } =
                self.instruction(place)?
            else {
                return None;
            };
            let term = usize::from(args[0] == sum);
            (self.is_scalar(sum)
                && (operation.opcode == Opcode::Add
                    || operation.opcode == Opcode::Subtract && term == 1))
                .then_some(())?;
            terms.push((place, term));
            sum = (*result)?;
        }
        None
    }

    /// The place of the one store by which a turn changes a vector that it does not read.
    fn only_store(&self, vector: Reg, new: Reg, reads: &HashMap<Reg, u32>) -> Option<usize> {
        let place = self.place_of(new)?;
        let store = self.instruction(place)?;
        let is_unseen = [vector, new].iter().all(|reg| reads.get(reg) == Some(&1))
            && !self.escaping.contains(&new);
        (is_unseen && store.op == Op::Store { grow: false } && store.args[0] == vector)
            .then_some(place)
    }

    /// For each place that is to move, the arguments whose value in each turn it needs. A sum whose
    /// rounding matters stays, since it would be added in another order.
    fn movable(&self) -> HashMap<usize, Vec<Reg>> {
        let (mut reads, mut moved) = (reads_in(&self.body), HashMap::new());
        let args = |place: usize| self.instruction(place).map_or(&[][..], |next| &next.args);
        for (copy, variable, new) in self.carried() {
            if let Some(store) = self.only_store(variable, new, &reads) {
                moved.extend([(store, args(store)[1..].to_vec()), (copy, Vec::new())]);
            } else if let Some(terms) = self.summed_terms(variable, new, &reads) {
                let terms = terms.into_iter().map(|(place, term)| (place, vec![args(place)[term]]));
                let varies =
                    |reg: Reg| self.operand(reg).is_none_or(|operand| !self.is_scalar(operand));
                if !self.keeps_rounding(new) && terms.clone().any(|(_, term)| varies(term[0])) {
                    moved.extend(terms.chain([(copy, Vec::new())]));
                }
            }
        }
        for place in (0..self.body.len()).rev() {
            let is_unread = |next: &&Instruction| {
                next.result.is_some_and(|reg| reads.get(&reg).is_none_or(|&count| count == 0))
            };
            if let Some(next) =
                self.instruction(place).filter(is_unread).filter(|next| self.can_lift(next))
            {
                moved.entry(place).or_insert_with(|| next.args.clone());
            }
            for reg in moved.get(&place).into_iter().flatten() {
                reads.entry(*reg).and_modify(|count| *count -= 1);
            }
        }
        moved
    }

    /// Returns the code after the loop. `counter` numbers the turns from 1.
    pub fn lift_after(&mut self, counter: Reg) -> Region {
        let moved = self.movable();
        let mut before = std::mem::take(&mut self.out);
        let (mut kept, mut saved, mut carries) = (Vec::new(), HashMap::new(), Vec::new());
        for (place, next) in std::mem::take(&mut self.body).into_iter().enumerate() {
            let (Some(needed), Statement::Do(instruction)) = (moved.get(&place), &next) else {
                each_statement(std::slice::from_ref(&next), &mut |inner| {
                    inner.result().inspect(|reg| _ = saved.remove(reg));
                });
                kept.push(next);
                continue;
            };
            let mut instruction = instruction.clone();
            for arg in instruction
                .args
                .iter_mut()
                .filter(|arg| needed.contains(arg) && self.operand(**arg).is_none())
                .collect::<Vec<_>>()
            {
                *arg = *saved.entry(*arg).or_insert_with(|| {
                    let zeros = self.constants(std::iter::repeat_n(0.0, self.turns));
                    let [record, longer] = [Some(self.turns), None]
                        .map(|length| self.program.add_register(Width::Vector(length), None));
                    before.push(Statement::quiet(Op::Copy, record, vec![zeros]));
                    kept.push(Statement::quiet(
                        Op::Store { grow: false },
                        longer,
                        vec![record, *arg, counter],
                    ));
                    carries.push(Statement::quiet(Op::Copy, record, vec![longer]));
                    record
                });
            }
            if needed.len() == instruction.args.len() {
                self.lift(&instruction).expect("its arguments have been kept");
            } else {
                self.finish(instruction);
            }
        }
        self.body = [kept, carries].concat();
        std::mem::replace(&mut self.out, before)
    }

    /// Does all the turns of a store, of an addition to a running sum, or of the copy after either.
    fn finish(&mut self, mut instruction: Instruction) {
        let operand = |this: &Self, reg: Reg| this.operand(reg).expect("it has been kept");
        let args = instruction.args.clone();
        match instruction.op {
            Op::Store { .. } => {
                let values = operand(self, args[1]);
                let (routine, place) = match self.offsets_in(args[2], args[0]) {
                    Some(offsets) => {
                        (Routine::Scatter(offsets.into()), self.program.add_number(0.0))
                    }
                    None => (Routine::Put, self.spread(operand(self, args[2]))),
                };
                (instruction.op, instruction.args) =
                    (Op::Routine(routine), vec![args[0], values, place]);
            }
            Op::Elementwise(_) => {
                let term = usize::from(self.operand(args[1]).is_some());
                let terms = self.spread(operand(self, args[term]));
                let sum = Op::Reduce(Reduction::Sum(Some(self.turns)));
                instruction.args[term] = self.emit(sum, vec![terms], Width::Scalar, false);
            }
            _ => {}
        }
        self.out.push(Statement::Do(instruction));
    }
}
