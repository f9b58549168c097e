//! Takes linear recurrences out of a loop: `x <- a + b * x`, where `a` and `b` are known for every
//! turn, as in GARCH, ARMA and exponential smoothing.

use std::collections::HashMap;

use super::lift::{Lifting, reads_in};
use crate::ir::{Instruction, Op, Reg, Routine, Statement, Width};
use crate::maths::{Opcode, Rounding};

/// `offset + slope * x`, as operands. What is absent is zero.
#[derive(Clone, Copy)]
struct Affine {
    offset: Option<Reg>,
    slope: Option<Reg>,
    form: Form,
}

/// What the loop has done to `x` so far, apart from changes of sign and exact scalings.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Form {
    Unchanged,
    /// `b * x`
    Scaled,
    /// `a + b * x`
    Shifted,
    /// Anything else, which rounds otherwise than `offset + slope * x`.
    Other,
}

impl Form {
    fn then(self, step: Self) -> Self {
        if self < step { step } else { Self::Other }
    }
}

impl Affine {
    fn constant(offset: Option<Reg>) -> Self {
        Self { offset, slope: None, form: Form::Unchanged }
    }
}

impl Lifting<'_> {
    /// Has a scalar carry what one turn stores in a vector and the next loads from it, as for
    /// `h[t] <- w + b * h[t - 1]`. It returns whether there was any.
    pub fn forward_stores(&mut self) -> bool {
        let mut found = false;
        for (_, vector, changed) in self.carried() {
            let store = self.place_of(changed).and_then(|place| self.instruction(place)).cloned();
            let Some(Instruction { op: Op::Store { grow: false }, args, .. }) = store else {
                continue;
            };
            let Some(stored) = self.offsets_in(args[2], vector).filter(|_| args[0] == vector)
            else {
                continue;
            };
            // A variable may have been overwritten by the time that the load comes.
            let source = self.place_of(args[1]).and_then(|place| self.instruction(place));
            if self.operand(args[1]).is_none() && source.is_none_or(|source| source.op == Op::Copy)
            {
                continue;
            }
            let mut previous = HashMap::new();
            for place in (0..self.body.len()).rev() {
                let Some(Instruction { op: Op::Load, result: Some(loaded), args: from, .. }) =
                    self.instruction(place).cloned()
                else {
                    continue;
                };
                let value = match self.offsets_in(from[1], vector) {
                    _ if self.escaping.contains(&loaded) => continue,
                    Some(read) if from[0] == changed && read == stored => args[1],
                    Some(read) if from[0] == vector && read[1..] == stored[..self.turns - 1] => {
                        *previous
                            .entry(read[0])
                            .or_insert_with(|| self.carry(vector, read[0], args[1]))
                    }
                    _ => continue,
                };
                self.body[place] =
                    Statement::quiet(Op::Elementwise(Opcode::Plus.into()), loaded, vec![value]);
                found = true;
            }
        }
        found
    }

    /// A new variable that starts as an element of `vector`, and is then `value` of the turn
    /// before.
    fn carry(&mut self, vector: Reg, offset: u32, value: Reg) -> Reg {
        let args = vec![vector, self.program.add_number(f64::from(offset) + 1.0)];
        let first = self.emit(Op::Load, args, Width::Scalar, false);
        let variable = self.emit(Op::Copy, vec![first], Width::Scalar, false);
        self.body.push(Statement::quiet(Op::Copy, variable, vec![value]));
        self.varying.insert(variable);
        variable
    }

    fn quietly(&mut self, opcode: Opcode, args: &[Reg]) -> Reg {
        self.elementwise(opcode.into(), args.to_vec(), false)
    }

    /// A sum or a difference.
    fn termwise(&mut self, opcode: Opcode, a: Affine, b: Affine) -> Affine {
        let [offset, slope] = [(a.offset, b.offset), (a.slope, b.slope)].map(|pair| match pair {
            (Some(a), Some(b)) => Some(self.quietly(opcode, &[a, b])),
            (None, Some(b)) if opcode == Opcode::Subtract => {
                Some(self.quietly(Opcode::Negate, &[b]))
            }
            (a, b) => a.or(b),
        });
        let form = match (a.slope, b.slope) {
            (Some(_), Some(_)) => Form::Other,
            (None, _) if a.offset.is_none() => b.form,
            _ => a.form.max(b.form).then(Form::Shifted),
        };
        Affine { offset, slope, form }
    }

    fn scaled(&mut self, opcode: Opcode, line: Affine, by: Reg) -> Affine {
        let [offset, slope] = [line.offset, line.slope]
            .map(|part| part.map(|part| self.quietly(opcode, &[part, by])));
        let is_exact = opcode == Opcode::Divide || slope.is_none();
        Affine {
            offset,
            slope,
            form: if is_exact { line.form } else { line.form.then(Form::Scaled) },
        }
    }

    /// The result of an instruction as a line, from the `lines` of earlier ones.
    fn line_through(
        &mut self,
        instruction: &Instruction,
        lines: &HashMap<Reg, Affine>,
    ) -> Option<Affine> {
        let Op::Elementwise(operation) = instruction.op else { return None };
        instruction.result.filter(|&result| self.is_scalar(result))?;
        let line = |reg: &Reg| {
            lines.get(reg).copied().or_else(|| Some(Affine::constant(Some(self.operand(*reg)?))))
        };
        let args: Vec<Affine> = instruction.args.iter().map(line).collect::<Option<_>>()?;
        // Only then is a product with the reciprocal the same as the quotient.
        let is_power_of_two = |reg| match self.program.constant(reg) {
            Some([x]) => x.is_normal() && x.to_bits() << 12 == 0,
            _ => false,
        };
        let zero = Affine::constant(None);
        Some(match (operation.opcode, &args[..]) {
            (opcode @ (Opcode::Add | Opcode::Subtract), &[a, b]) => self.termwise(opcode, a, b),
            (Opcode::Plus, &[a]) => a,
            (Opcode::Negate, &[a]) => self.termwise(Opcode::Subtract, zero, a),
            (
                Opcode::Multiply,
                &[a, Affine { offset: Some(by), slope: None, .. }]
                | &[Affine { offset: Some(by), slope: None, .. }, a],
            ) => self.scaled(Opcode::Multiply, a, by),
            (Opcode::Divide, &[a, Affine { offset: Some(by), slope: None, .. }])
                if is_power_of_two(by) =>
            {
                self.scaled(Opcode::Divide, a, by)
            }
            _ => return None,
        })
    }

    /// `new` as a line in `variable`. What is emitted in vain is unused, and so is removed.
    fn line_in(&mut self, variable: Reg, new: Reg) -> Option<Affine> {
        if let Some(operand) = self.operand(new) {
            return Some(Affine::constant(Some(operand)));
        }
        let mut lines = HashMap::from([(
            variable,
            Affine {
                offset: None,
                slope: Some(self.program.add_number(1.0)),
                form: Form::Unchanged,
            },
        )]);
        for place in 0..=self.place_of(new)? {
            let Some(instruction) = self.instruction(place).cloned() else { continue };
            let line = self.line_through(&instruction, &lines);
            lines.extend(instruction.result.zip(line));
        }
        lines.get(&new).copied()
    }

    /// Works out beforehand the whole path of one variable, and returns the statement that gives
    /// it its last value. `is_exact` says of a variable and its new value whether they must round
    /// as they are written.
    pub fn lift_recurrence(&mut self, is_exact: impl Fn(Reg, Reg) -> bool) -> Option<Statement> {
        let reads = reads_in(&self.body);
        let (place, variable, new, line) =
            self.carried().into_iter().find_map(|(place, variable, new)| {
                let is_plain_sum =
                    !self.keeps_rounding(new) && self.summed_terms(variable, new, &reads).is_some();
                let is_suited = self.is_scalar(variable) && !is_plain_sum;
                let line = is_suited.then(|| self.line_in(variable, new))??;
                (line.form != Form::Other || !is_exact(variable, new))
                    .then_some((place, variable, new, line))
            })?;
        self.body.remove(place);
        // The reverse sweep needs it after the variable has its last value.
        let first = self.emit(Op::Copy, vec![variable], Width::Scalar, false);
        let offset = line.offset.unwrap_or_else(|| self.program.add_number(-0.0));
        let path = match line.slope {
            Some(slope) => {
                let rounding = match line.form {
                    _ if is_exact(variable, new) => Rounding::Exact,
                    Form::Other => Rounding::Rearranged,
                    _ => Rounding::AsWritten,
                };
                self.has_inexact_path |= rounding != Rounding::Exact;
                let args = vec![offset, slope, first];
                self.routine(Routine::Recurrence(self.turns, rounding), args, true)
            }
            None => self.spread(offset),
        };
        if let Some(place) = self.place_of(new).filter(|_| !self.escaping.contains(&new)) {
            self.body.remove(place);
            self.lifted.insert(new, path);
        }
        let [zero, last] = [0, self.turns].map(|number| self.program.add_number(number as f64));
        let joined = self.emit(
            Op::Concatenate,
            vec![first, path],
            Width::Vector(Some(self.turns + 1)),
            false,
        );
        let before = self.routine(Routine::Slice(self.turns), vec![joined, zero], false);
        self.lifted.insert(variable, before);
        let end = self.emit(Op::Load, vec![path, last], Width::Scalar, false);
        Some(Statement::quiet(Op::Copy, variable, vec![end]))
    }
}
