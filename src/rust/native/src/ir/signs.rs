//! Proves that a program's results do not depend on the signs of its eigenvectors, which LAPACK
//! chooses by no rule that we could follow.

use std::collections::HashMap;

use super::op::{Op, Reduction, Routine};
use super::program::{Instruction, Program, Reg, Statement, each_statement};
use crate::maths::Opcode;

/// A longer vector that no eigenvector has reached is taken as even, without a look for zeros.
const LONGEST_EVEN: usize = 1 << 16;
/// Bounds the memory of the proof. Past it the proof fails.
const MOST_PARITIES: usize = 1 << 23;

/// How an element responds when eigenvectors are negated.
#[derive(Clone, Copy, PartialEq)]
enum Parity {
    /// Not at all, and it may be added to anything.
    Zero,
    /// It changes sign with each eigenvector whose bit is set.
    Odd(u128),
}

const EVEN: Parity = Parity::Odd(0);

impl Parity {
    fn is_even(self) -> bool {
        self == Self::Zero || self == EVEN
    }

    fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Odd(a), Self::Odd(b)) => Self::Odd(a ^ b),
            _ => Self::Zero,
        }
    }
}

/// `None` if its terms respond differently.
fn sum(mut terms: impl Iterator<Item = Parity>) -> Option<Parity> {
    terms.try_fold(Parity::Zero, |sum, term| match (sum, term) {
        (Parity::Zero, other) | (other, Parity::Zero) => Some(other),
        _ => (sum == term).then_some(sum),
    })
}

struct Parities<'a> {
    program: &'a Program,
    lengths: Vec<Option<usize>>,
    /// A register that is not here is even throughout.
    known: HashMap<Reg, Vec<Parity>>,
    eigenvectors: u32,
    /// How many more elements may be followed.
    room: usize,
}

fn makes_eigenvectors(statement: &Statement) -> bool {
    let op = statement.instruction().map(|next| &next.op);
    matches!(op, Some(Op::Routine(Routine::Eigenvectors { .. })))
}

pub fn ignores_signs(program: &Program) -> bool {
    let mut has_eigenvectors = false;
    each_statement(&program.body, &mut |next| has_eigenvectors |= makes_eigenvectors(next));
    (!has_eigenvectors || signs_cancel(program))
        && program.equations.iter().all(|inner| ignores_signs(&inner.derivatives.program))
}

fn signs_cancel(program: &Program) -> bool {
    let mut parities = Parities {
        program,
        lengths: program.lengths(),
        known: HashMap::new(),
        eigenvectors: 0,
        room: MOST_PARITIES,
    };
    let mut holds = true;
    each_statement(&program.body, &mut |next| {
        if let Statement::Do(instruction) = next {
            if let Some(found) = instruction.result.zip(parities.through(instruction)) {
                parities.known.extend([found]);
                return;
            }
        }
        // Whatever is not followed, a copy into a variable included, must read only what is even.
        holds &= !makes_eigenvectors(next) && next.reads().all(|reg| parities.is_even(reg));
    });
    holds && program.results.iter().all(|&reg| parities.is_even(reg))
}

impl Parities<'_> {
    fn is_even(&self, reg: Reg) -> bool {
        self.known.get(&reg).is_none_or(|all| all.iter().all(|parity| parity.is_even()))
    }

    fn of(&self, reg: Reg) -> Option<Vec<Parity>> {
        let of_constant = |&value: &f64| if value == 0.0 { Parity::Zero } else { EVEN };
        match self.program.constant(reg) {
            Some(values) => Some(values.iter().map(of_constant).collect()),
            None => self
                .known
                .get(&reg)
                .cloned()
                .or_else(|| Some(vec![EVEN; self.lengths[reg.index()]?])),
        }
    }

    /// The parities of the result, if they can be followed.
    fn through(
        &mut self,
        Instruction { op, result, args: regs, .. }: &Instruction,
    ) -> Option<Vec<Parity>> {
        let length = self.lengths[(*result)?.index()]?;
        let longest =
            regs.iter().filter_map(|reg| self.lengths[reg.index()]).fold(length, usize::max);
        (longest <= LONGEST_EVEN || !regs.iter().all(|&reg| self.is_even(reg))).then_some(())?;
        (longest <= self.room).then_some(())?;
        self.room -= length;
        let args: Vec<Vec<Parity>> = regs.iter().map(|&reg| self.of(reg)).collect::<Option<_>>()?;
        let at = |arg: usize, place: usize| args[arg][place % args[arg].len()];
        let number = |arg: usize| Some(self.program.constant(regs[arg])?[0] as usize);
        let each = |element: &dyn Fn(usize) -> Option<Parity>| (0..length).map(element).collect();
        args.iter().all(|arg| !arg.is_empty()).then_some(())?;
        match *op {
            Op::Elementwise(operation) => each(&|k| match operation.opcode {
                Opcode::Multiply => Some(at(0, k).times(at(1, k))),
                Opcode::Divide if at(1, k) != Parity::Zero => Some(at(0, k).times(at(1, k))),
                Opcode::Plus | Opcode::Negate | Opcode::Add | Opcode::Subtract => {
                    sum((0..args.len()).map(|arg| at(arg, k)))
                }
                Opcode::Abs => Some(EVEN),
                _ => None,
            }),
            Op::Total | Op::Reduce(Reduction::Sum(_) | Reduction::CompensatedSum(_)) => {
                each(&|_| sum(args.iter().flatten().copied()))
            }
            Op::Concatenate => Some(args.concat()),
            Op::Load => each(&|_| args[0].get(number(1)?.checked_sub(1)?).copied()),
            Op::Store { grow: false } => each(&|k| Some(at(usize::from(k + 1 == number(2)?), k))),
            Op::Routine(Routine::Slice(_)) => each(&|k| args[0].get(number(1)? + k).copied()),
            Op::Routine(Routine::Gather(ref offsets)) => {
                each(&|k| args[0].get(number(1)? + offsets[k] as usize).copied())
            }
            Op::Routine(Routine::Scatter(ref offsets)) => {
                let mut changed = args[0].clone();
                for (place, &offset) in offsets.iter().enumerate() {
                    *changed.get_mut(number(2)? + offset as usize)? = at(1, place);
                }
                Some(changed)
            }
            Op::Routine(Routine::RowSums { rows, columns }) => {
                each(&|i| sum((0..columns).map(|j| at(0, j * rows + i))))
            }
            Op::Routine(Routine::ColumnSums { rows, .. }) => {
                each(&|j| sum((0..rows).map(|i| at(0, j * rows + i))))
            }
            Op::Routine(Routine::Multiply { rows, inner, .. }) => each(&|k| {
                sum((0..inner)
                    .map(|m| at(0, m * rows + k % rows).times(at(1, k / rows * inner + m))))
            }),
            Op::Routine(Routine::Cross { rows, inner, .. }) => each(&|k| {
                sum((0..inner)
                    .map(|m| at(0, k % rows * inner + m).times(at(1, k / rows * inner + m))))
            }),
            Op::Routine(Routine::Eigenvectors { size }) if self.is_even(regs[0]) => {
                let bit = |k: usize| 1u128.checked_shl(self.eigenvectors + (k / size) as u32);
                let found = each(&|k| bit(k).map(Parity::Odd));
                self.eigenvectors += size as u32;
                found
            }
            _ => None,
        }
    }
}
