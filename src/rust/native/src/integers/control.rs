//! Straightens a program's control: loops are unrolled, and both arms of a branch are computed, with
//! a `select` for each variable where they meet.

use super::straighten::{Straightener, Variables};
use crate::ir::{Label, Loop, Op, Program, Reg, Statement, each_statement};
use crate::maths::Opcode;

/// A path that has left for a label.
struct Departure {
    /// Whether it was taken, if none that left before it was.
    condition: Reg,
    variables: Variables,
    /// Whether it carries an infinite value, as the return from a guard does.
    is_dead_end: bool,
}

struct OpenLabel {
    label: Label,
    /// How many conditions enclosed it.
    depth: usize,
    departures: Vec<Departure>,
}

/// Where the code that is being straightened is.
pub struct Paths {
    /// For each register, whether it may have another value on another path.
    varies: Vec<bool>,
    /// Those of the enclosing arms.
    conditions: Vec<Reg>,
    labels: Vec<OpenLabel>,
    /// Where each is true, the program defers.
    deferrals: Vec<Reg>,
}

impl Paths {
    pub fn of(program: &Program) -> Self {
        let mut varies = vec![false; program.registers.len()];
        each_statement(&program.body, &mut |statement| {
            let is_copy = statement.instruction().is_some_and(|next| next.op == Op::Copy);
            if is_copy || matches!(statement, Statement::Loop(_)) {
                each_statement(std::slice::from_ref(statement), &mut |inner| {
                    inner.result().inspect(|reg| varies[reg.index()] = true);
                });
            }
        });
        Self { varies, conditions: Vec::new(), labels: Vec::new(), deferrals: Vec::new() }
    }

    pub fn varies(&self, reg: Reg) -> bool {
        self.varies[reg.index()]
    }
}

/// Whether no path reaches its end.
fn always_leaves(arm: &[Statement]) -> bool {
    match arm.last() {
        Some(Statement::Do(last)) => matches!(last.op, Op::Defer(_)),
        Some(Statement::If { then, otherwise, .. }) => {
            always_leaves(then) && always_leaves(otherwise)
        }
        last => matches!(last, Some(Statement::Leave(_))),
    }
}

impl Straightener<'_> {
    /// The variables at the region's end, if any path gets there.
    pub fn region(
        &mut self,
        region: &[Statement],
        mut variables: Variables,
    ) -> Option<Option<Variables>> {
        let mut is_dead_end = false;
        for statement in region {
            let after = match statement {
                Statement::Do(next) if matches!(next.op, Op::Defer(_) | Op::DeferIf) => {
                    let own = next.args.first().map(|&own| self.operand(own, &variables));
                    self.defer(own.map_or(Some(None), |own| own.map(Some))?);
                    Some(variables).filter(|_| next.op == Op::DeferIf)
                }
                Statement::Do(next) => {
                    let copied = next.args.first().filter(|_| next.op == Op::Copy);
                    is_dead_end |= matches!(copied.and_then(|&reg| self.program.constant(reg)), Some([x]) if x.is_infinite());
                    self.instruction(next, &mut variables)?;
                    Some(variables)
                }
                Statement::If { condition, then, otherwise } => {
                    self.branch(*condition, [then, otherwise], variables)?
                }
                Statement::Loop(repeated) => self.unroll(repeated, variables)?,
                Statement::Labelled(label, body) => self.labelled(*label, body, variables)?,
                Statement::Leave(label) => {
                    let place = self.paths.labels.iter().rposition(|open| open.label == *label)?;
                    let condition = self.is_here(self.paths.labels[place].depth, place + 1, true);
                    let departure = Departure { condition, variables, is_dead_end };
                    self.paths.labels[place].departures.push(departure);
                    None
                }
            };
            let Some(after) = after else { return Some(None) };
            variables = after;
        }
        Some(Some(variables))
    }

    /// Whether the conditions from `depth` on hold, and no path has left for a label from
    /// `first_label` on.
    fn is_here(&mut self, depth: usize, first_label: usize, counts_dead_ends: bool) -> Reg {
        let Self { paths, out, .. } = self;
        let departures = paths.labels[first_label..].iter().flat_map(|open| &open.departures);
        let counted = departures.filter(|own| counts_dead_ends || !own.is_dead_end);
        let mut all: Vec<Reg> =
            counted.map(|own| out.apply(Opcode::Not, &[own.condition])).collect();
        all.extend(&paths.conditions[depth..]);
        let both = all.into_iter().reduce(|a, b| out.apply(Opcode::And, &[a, b]));
        both.unwrap_or_else(|| out.code.number(1.0))
    }

    /// A state past a dead end has no mass whether or not it defers too.
    fn defer(&mut self, condition: Option<Reg>) {
        if condition.and_then(|own| self.out.number(own)) != Some(0.0) {
            self.paths.conditions.extend(condition);
            let is_here = self.is_here(0, 0, false);
            self.paths.deferrals.push(is_here);
            self.paths
                .conditions
                .truncate(self.paths.conditions.len() - usize::from(condition.is_some()));
        }
    }

    pub fn unless_deferred(&mut self, result: Reg) -> Reg {
        let missing = self.out.code.number(f64::NAN);
        let deferrals = std::mem::take(&mut self.paths.deferrals).into_iter();
        deferrals
            .fold(result, |result, own| self.out.apply(Opcode::Select, &[own, missing, result]))
    }

    fn branch(
        &mut self,
        condition: Reg,
        [then, otherwise]: [&[Statement]; 2],
        variables: Variables,
    ) -> Option<Option<Variables>> {
        let holds = self.operand(condition, &variables)?;
        if let Some(known) = self.out.number(holds).filter(|known| !known.is_nan()) {
            return self.region(if known == 0.0 { otherwise } else { then }, variables);
        }
        self.out.spend(variables.len())?;
        let fails = self.out.apply(Opcode::Not, &[holds]);
        let mut arms = [(holds, then), (fails, otherwise)];
        if !always_leaves(then) && always_leaves(otherwise) {
            arms.reverse();
        }
        let [(first, first_arm), (second, second_arm)] = arms;
        let mut arm = |condition: Option<Reg>, arm, variables| {
            let depth = self.paths.conditions.len();
            self.paths.conditions.extend(condition);
            let after = self.region(arm, variables);
            self.paths.conditions.truncate(depth);
            after
        };
        let yes = arm(Some(first), first_arm, variables.clone())?;
        // A path that has left comes first anyway, and its condition would tie more integers.
        let no = arm(yes.as_ref().map(|_| second), second_arm, variables)?;
        Some(match (yes, no) {
            (Some(yes), Some(no)) => Some(self.meet(first, yes, no)?),
            (yes, no) => yes.or(no),
        })
    }

    /// A variable whose two values do not fit each other is lost.
    fn meet(&mut self, condition: Reg, yes: Variables, mut no: Variables) -> Option<Variables> {
        self.out.spend(yes.len())?;
        // In order, so that the code is the same in every process.
        let mut yes: Vec<_> = yes.into_iter().collect();
        yes.sort_unstable_by_key(|&(reg, _)| reg);
        for (reg, value) in yes {
            let met = match no.remove(&reg) {
                Some(other) if other != value => self.out.select(condition, &value, &other),
                _ => Some(value),
            };
            no.extend(met.map(|met| (reg, met)));
        }
        Some(no)
    }

    fn labelled(
        &mut self,
        label: Label,
        body: &[Statement],
        variables: Variables,
    ) -> Option<Option<Variables>> {
        let depth = self.paths.conditions.len();
        self.paths.labels.push(OpenLabel { label, depth, departures: Vec::new() });
        let mut after = self.region(body, variables)?;
        for Departure { condition, variables, .. } in
            self.paths.labels.pop()?.departures.into_iter().rev()
        {
            after = Some(match after {
                Some(later) => self.meet(condition, variables, later)?,
                None => variables,
            });
        }
        Some(after)
    }

    fn unroll(&mut self, repeated: &Loop, mut variables: Variables) -> Option<Option<Variables>> {
        let count = repeated.count.filter(|_| repeated.until.is_none())?;
        let [first, last] = [count.first, count.last].map(|end| {
            let end = self.operand(end, &variables)?;
            self.out.number(end)
        });
        let (mut turn, last, step) = (first?, last?, if count.is_descending { -1.0 } else { 1.0 });
        loop {
            self.out.spend(1)?;
            variables
                .insert(count.counter, super::values::Value::Whole(self.out.code.number(turn)));
            match self.region(&repeated.body, variables)? {
                Some(after) if (last - turn) * step > 0.0 => {
                    (variables, turn) = (after, turn + step)
                }
                after => return Some(after),
            }
        }
    }
}
