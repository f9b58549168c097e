//! Replaces each `Leave` by a variable that the code after it tests, so that every region has one
//! way out, and can be run backwards.

use std::collections::BTreeSet;

use crate::ir::{Count, Label, Loop, Op, Program, Reg, Region, Statement, Width, each_statement};
use crate::maths::Opcode;

/// Bounds the nesting that this adds.
const DEEPEST_ELSE: usize = 8;

/// It also gives each loop a count.
pub fn single_exit(program: &mut Program) {
    let body = std::mem::take(&mut program.body);
    let leaving = program.add_register(Width::Scalar, None);
    program.leaving = Some(leaving);
    let mut rewriting = Rewriting { program, leaving };
    let start = rewriting.set_leaving(0.0);
    let body = rewriting.region(body, DEEPEST_ELSE, &mut BTreeSet::new());
    program.body = [vec![start], body].concat();
}

struct Rewriting<'a> {
    program: &'a mut Program,
    /// The label that is being left for, which is never 0, or else 0.
    leaving: Reg,
}

/// If one arm surely leaves and the other cannot, the other.
fn arm_that_goes_on(statement: &mut Statement) -> Option<&mut Region> {
    let Statement::If { then, otherwise, .. } = statement else { return None };
    let ends_by_leaving = |arm: &Region| matches!(arm.last(), Some(Statement::Leave(_)));
    let other = match (ends_by_leaving(then), ends_by_leaving(otherwise)) {
        (true, false) => otherwise,
        (false, true) => then,
        _ => return None,
    };
    let mut leaves = false;
    each_statement(other, &mut |inner| leaves |= matches!(inner, Statement::Leave(_)));
    (!leaves).then_some(other)
}

impl Rewriting<'_> {
    fn set_leaving(&mut self, value: f64) -> Statement {
        Statement::quiet(Op::Copy, self.leaving, vec![self.program.add_number(value)])
    }

    fn scalar(&mut self, opcode: Opcode, args: Vec<Reg>, out: &mut Region) -> Reg {
        let op = Op::Elementwise(opcode.into());
        let (result, statement) = self.program.add_result(op, args, Width::Scalar, false);
        out.push(statement);
        result
    }

    /// `left` gains the labels outside `region` that it may leave for.
    fn region(&mut self, region: Region, depth: usize, left: &mut BTreeSet<Label>) -> Region {
        // Each segment but the last ends with a statement that may leave.
        let mut segments = vec![Region::new()];
        let mut statements = region.into_iter();
        while let Some(mut next) = statements.next() {
            if let Some(arm) = arm_that_goes_on(&mut next).filter(|_| depth > 0) {
                arm.extend(&mut statements);
            }
            let (mut labels, last) = (BTreeSet::new(), segments.len() - 1);
            self.statement(next, depth.saturating_sub(1), &mut labels, &mut segments[last]);
            if !labels.is_empty() && statements.len() > 0 {
                segments.push(Region::new());
            }
            left.append(&mut labels);
        }
        let mut out = segments.remove(0);
        for otherwise in segments {
            // The reverse sweep needs the value that it has here.
            let condition = self.program.add_register(Width::Scalar, None);
            out.push(Statement::quiet(Op::Copy, condition, vec![self.leaving]));
            out.push(Statement::If { condition, then: Region::new(), otherwise });
        }
        out
    }

    fn statement(
        &mut self,
        next: Statement,
        depth: usize,
        left: &mut BTreeSet<Label>,
        out: &mut Region,
    ) {
        match next {
            Statement::Do(_) => out.push(next),
            Statement::Leave(label) => {
                left.insert(label);
                out.push(self.set_leaving(label as f64));
            }
            Statement::If { condition, then, otherwise } => {
                let [then, otherwise] = [then, otherwise].map(|arm| self.region(arm, depth, left));
                out.push(Statement::If { condition, then, otherwise });
            }
            Statement::Loop(Loop { count, body, until }) => {
                debug_assert!(until.is_none());
                let body = self.region(body, DEEPEST_ELSE, left);
                let count = count.unwrap_or_else(|| Count {
                    counter: self.program.add_register(Width::Scalar, None),
                    first: self.program.add_number(1.0),
                    last: self.program.add_number(f64::INFINITY),
                    is_descending: false,
                });
                let until = (!left.is_empty()).then_some(self.leaving);
                out.push(Statement::Loop(Loop { count: Some(count), body, until }));
            }
            Statement::Labelled(label, body) => {
                out.extend(self.region(body, depth, left));
                left.remove(&label);
                let mut after = self.program.add_number(0.0);
                if !left.is_empty() {
                    let args = vec![self.leaving, self.program.add_number(label as f64)];
                    let is_here = self.scalar(Opcode::Equal, args, out);
                    after = self.scalar(Opcode::Select, vec![is_here, after, self.leaving], out);
                }
                out.push(Statement::quiet(Op::Copy, self.leaving, vec![after]));
            }
        }
    }
}
