//! What in an equation's derivatives depends on the state, by its value or by the path to it.

use super::op::Op;
use super::program::{
    Derivatives, Label, Loop, Reg, Statement, each_instruction, each_statement, may_leave,
};

/// For each register of the derivatives, whether it depends on the state.
pub struct StateDependence(Vec<bool>);

/// How a statement appears in a program of the time alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Kept,
    /// A branch on the state. Both of its arms are run, since the solution may take either.
    BothArms,
    Dropped,
}

impl StateDependence {
    pub fn of(Derivatives { program, state, .. }: &Derivatives) -> Self {
        let mut seeds = state.clone();
        loop {
            let found = Self(program.reached_from(seeds.iter().copied(), |_, _| true));
            let known = seeds.len();
            let mut add = |reg: Reg| seeds.extend(Some(reg).filter(|&reg| !found.holds_for(reg)));
            // The labels that the state decides whether to leave for.
            let mut labels = Vec::new();
            each_statement(&program.body, &mut |statement| {
                let (role, whole) = (found.role(statement), std::slice::from_ref(statement));
                if role != Role::Kept && statement.instruction().is_none() {
                    each_statement(whole, &mut |inner| {
                        inner.result().filter(|_| role == Role::Dropped).map(&mut add);
                    });
                    each_variable(whole, &mut add);
                    labels.extend(labels_left(whole));
                }
            });
            each_statement(&program.body, &mut |statement| match statement {
                Statement::Labelled(label, body) if labels.contains(label) => {
                    each_variable(body, &mut add);
                }
                _ => {}
            });
            if seeds.len() == known {
                return found;
            }
        }
    }

    pub fn holds_for(&self, reg: Reg) -> bool {
        let Self(depends) = self;
        depends[reg.index()]
    }

    fn decides(&self, statement: &Statement) -> bool {
        statement.reads().any(|reg| self.holds_for(reg))
    }

    pub fn role(&self, statement: &Statement) -> Role {
        let is_decided = self.decides(statement);
        match statement {
            Statement::If { .. } if is_decided && statement.regions().all(|arm| is_plain(arm)) => {
                Role::BothArms
            }
            _ if is_decided || statement.result().is_some_and(|reg| self.holds_for(reg)) => {
                Role::Dropped
            }
            // Without its exits it might never end.
            Statement::Loop(Loop { count: None, body, .. }) if self.decides_an_exit(body) => {
                Role::Dropped
            }
            _ => Role::Kept,
        }
    }

    fn decides_an_exit(&self, region: &[Statement]) -> bool {
        let mut found = false;
        each_statement(region, &mut |inner| {
            found |= self.decides(inner) && may_leave(std::slice::from_ref(inner));
        });
        found
    }
}

/// An arm without its last statement, if that goes elsewhere.
pub fn without_exit(arm: &[Statement]) -> &[Statement] {
    match arm {
        [rest @ .., Statement::Leave(_)] => rest,
        [rest @ .., Statement::Do(last)] if matches!(last.op, Op::Defer(_)) => rest,
        _ => arm,
    }
}

/// One of the ways by which a statement goes elsewhere, if it always does.
pub fn certain_exit(statement: &Statement) -> Option<&Statement> {
    match statement {
        Statement::If { then, otherwise, .. } => {
            let [first, second] = [then, otherwise].map(|arm| arm.last().and_then(certain_exit));
            let is_leave = |exit: &&Statement| matches!(exit, Statement::Leave(_));
            first.and(second).filter(is_leave).or(second.and(first))
        }
        _ => without_exit(std::slice::from_ref(statement)).is_empty().then_some(statement),
    }
}

/// Whether an arm is sure to run to its end, even where its condition does not hold.
fn is_plain(arm: &[Statement]) -> bool {
    let mut may_go_on = false;
    each_statement(arm, &mut |inner| {
        may_go_on |= matches!(inner, Statement::Loop(Loop { count: None, .. }));
    });
    !may_go_on && !may_leave(without_exit(arm))
}

fn each_variable(region: &[Statement], visit: &mut impl FnMut(Reg)) {
    each_instruction(region, |instruction| {
        instruction.result.filter(|_| instruction.op == Op::Copy).map(&mut *visit);
    });
}

fn labels_left(region: &[Statement]) -> Vec<Label> {
    let mut labels = Vec::new();
    each_statement(region, &mut |inner| {
        if let Statement::Leave(label) = inner {
            labels.push(*label);
        }
    });
    labels
}
