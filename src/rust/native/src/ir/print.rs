//! A program as text, a statement to a line.
//!
//! `%3` is a scalar register, `%4[60]` a vector of 60 elements, and `%5[?]` one whose length
//! varies.
//! Constants are shown by value. A `?` after an operation says that it may defer.

use std::fmt::{Display, Formatter, Result};

use super::op::{AdjointRoutine, Op, Routine};
use super::program::{Count, Instruction, Loop, Program, Reg, Statement, Width};

/// Longer lists are cut short.
const MOST_SHOWN: usize = 4;

fn abridged(items: &[impl Display]) -> String {
    let shown: Vec<String> = items.iter().take(MOST_SHOWN).map(ToString::to_string).collect();
    match items.len() {
        ..=MOST_SHOWN => format!("[{}]", shown.join(", ")),
        count => format!("[{}, ... {count} in all]", shown.join(", ")),
    }
}

impl Display for Op {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Elementwise(operation) => {
                let log = if operation.flags.log { ".log" } else { "" };
                let tail = if operation.flags.lower_tail { "" } else { ".upper" };
                write!(out, "{:?}{tail}{log}", operation.opcode)
            }
            Self::Routine(Routine::Gather(offsets)) => write!(out, "Gather{}", abridged(offsets)),
            Self::Routine(Routine::Scatter(offsets)) => write!(out, "Scatter{}", abridged(offsets)),
            Self::Routine(Routine::Adjoint(AdjointRoutine::Gather(offsets))) => {
                write!(out, "Adjoint(Gather{})", abridged(offsets))
            }
            Self::Routine(routine) => write!(out, "{routine:?}"),
            Self::Reduce(reduction) => write!(out, "{reduction:?}"),
            other => write!(out, "{other:?}"),
        }
    }
}

impl Program {
    /// It serves for a register that does not exist too, so that the verifier can show one.
    pub(super) fn show(&self, reg: Reg) -> String {
        let number = reg.index();
        match self.registers.get(number).map(|own| (own.width, own.constant.as_deref())) {
            Some((Width::Scalar, Some([value]))) => format!("{value:?}"),
            Some((_, Some(values))) => abridged(values),
            Some((Width::Vector(Some(length)), None)) => format!("%{number}[{length}]"),
            Some((Width::Vector(None), None)) => format!("%{number}[?]"),
            Some((Width::Scalar, None)) | None => format!("%{number}"),
        }
    }

    fn show_all(&self, regs: &[Reg]) -> String {
        regs.iter().map(|&reg| self.show(reg)).collect::<Vec<_>>().join(", ")
    }

    /// A statement, apart from its regions.
    pub(super) fn heading(&self, statement: &Statement) -> String {
        match statement {
            Statement::Do(Instruction { op, result, args, may_defer }) => {
                let result = result.map(|reg| self.show(reg) + " = ").unwrap_or_default();
                format!(
                    "{result}{op}{}({})",
                    if *may_defer { "?" } else { "" },
                    self.show_all(args)
                )
            }
            Statement::If { condition, .. } => format!("if {}", self.show(*condition)),
            Statement::Loop(Loop { count, until, .. }) => {
                let start = count.map_or("repeat".to_owned(), |count| {
                    let Count { counter, first, last, is_descending } = count;
                    let [counter, first, last] = [counter, first, last].map(|reg| self.show(reg));
                    let way = if is_descending { "down to" } else { "to" };
                    format!("for {counter} from {first} {way} {last}")
                });
                until.map_or(start.clone(), |until| format!("{start} until {}", self.show(until)))
            }
            Statement::Labelled(label, _) => format!("label {label}"),
            Statement::Leave(label) => format!("leave {label}"),
        }
    }

    fn write_region(&self, region: &[Statement], indent: usize, out: &mut Formatter) -> Result {
        for statement in region {
            writeln!(out, "{:indent$}{}", "", self.heading(statement))?;
            for (place, inner) in statement.regions().enumerate() {
                if place > 0 && !inner.is_empty() {
                    writeln!(out, "{:indent$}else", "")?;
                }
                self.write_region(inner, indent + 2, out)?;
            }
        }
        Ok(())
    }
}

impl Display for Program {
    fn fmt(&self, out: &mut Formatter) -> Result {
        self.write_region(&self.body, 0, out)?;
        writeln!(out, "return {}", self.show_all(&self.results))?;
        for (place, equations) in self.equations.iter().enumerate() {
            write!(out, "\nequations {place}\n{}", equations.derivatives.program)?;
        }
        Ok(())
    }
}
