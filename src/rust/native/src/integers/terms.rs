//! Splits a log density into terms that each depend on few integers.

use std::collections::HashMap;
use std::rc::Rc;

use super::scopes::{Scope, Scopes};
use super::straighten::straighten;
use super::values::Emitter;
use super::{Integer, IntegerOptions};
use crate::ir::{
    Instruction, Op, Program, Reduction, Reg, Routine, Statement, Width, remove_unused,
};
use crate::machine::Machine;
use crate::maths::Opcode;

/// A log density as a sum of *factors*, each the sum of the terms that have the same integers.
pub struct Terms {
    pub(super) integers: Vec<Integer>,
    /// Its result is the vector of all the terms.
    pub(super) program: Program,
    /// For each term, its factor.
    pub(super) owners: Vec<u32>,
    /// For each factor, the places of its integers, in order. The first has none, and each integer
    /// then has one to itself.
    pub(super) factors: Vec<Vec<u32>>,
    /// How many terms at the front belong to the first factor.
    pub(super) common: usize,
}

impl Terms {
    /// `None` if some term ties too many of the `integers`, or the program is not of a form that
    /// can be followed.
    pub fn of(machine: &Machine, integers: &[Integer]) -> Option<Self> {
        let options = machine.pipeline().tuning.integers;
        // R would have to count each evaluation, and a solve is checked only as a whole.
        (!machine.has_counters() && !machine.solves()).then_some(())?;
        let straight = straighten(machine.program(), [], options)?;
        let mut splitter = Splitter::new(&straight, integers, options);
        for instruction in straight.body.iter().filter_map(Statement::instruction) {
            splitter.follow(instruction)?;
        }
        let result = Some(straight.results[0]).filter(|&own| splitter.out.length(own) == 1)?;
        let sum = splitter.sum_of(result);
        let (free, tied): (Vec<Reg>, Vec<Reg>) =
            sum.leaves().partition(|&leaf| splitter.scopes.is_free(leaf));
        let mut leaves: Vec<Reg> = free.into_iter().map(|leaf| splitter.total(leaf)).collect();

        let mut factors: Vec<Vec<u32>> = vec![Vec::new()];
        factors.extend((0..integers.len() as u32).map(|own| vec![own]));
        let mut numbers: HashMap<Vec<u32>, u32> = factors.iter().cloned().zip(0..).collect();
        let (common, mut owners) = (leaves.len(), vec![0; leaves.len()]);
        for &leaf in &tied {
            for offset in 0..splitter.out.length(leaf) {
                let scope =
                    Some(splitter.scopes.at(leaf, offset)).filter(|&own| own != Scope::WIDE)?;
                let members = splitter.scopes.members(scope);
                owners.push(*numbers.entry(members.to_vec()).or_insert_with(|| {
                    factors.push(members.to_vec());
                    factors.len() as u32 - 1
                }));
            }
        }
        leaves.extend(tied);
        let result =
            splitter.out.code.compute(Op::Concatenate, leaves, Width::Vector(Some(owners.len())));
        let mut program = splitter.out.code.finish(vec![result]);
        program.body.splice(0..0, straight.body.iter().cloned());
        remove_unused(&mut program);
        Some(Self { integers: integers.to_vec(), program, owners, factors, common })
    }

    /// Fills `factors` from the `terms`. A state with a term that is NaN has no mass, as a point
    /// whose density is NaN has none. Only the first factor stays NaN, unless a guard has ruled the
    /// point out.
    pub(super) fn add_up(&self, terms: &[f64], factors: &mut [f64]) {
        factors.fill(0.0);
        self.owners.iter().zip(terms).for_each(|(&owner, term)| factors[owner as usize] += term);
        factors[1..].iter_mut().for_each(|own| *own = own.max(f64::NEG_INFINITY));
        if terms[..self.common].contains(&f64::NEG_INFINITY) {
            factors[0] = f64::NEG_INFINITY;
        }
    }
}

/// Registers whose elements add up to some value. Sums that grow from one another share a tail.
#[derive(Clone, Default)]
struct Sum {
    first: Option<Rc<Link>>,
    length: usize,
}

struct Link {
    leaf: Reg,
    rest: Sum,
}

/// A long list would overflow the stack if it were dropped link within link.
impl Drop for Sum {
    fn drop(&mut self) {
        while let Some(mut link) = self.first.take().and_then(Rc::into_inner) {
            self.first = link.rest.first.take();
        }
    }
}

impl Sum {
    fn leaves(&self) -> impl Iterator<Item = Reg> + '_ {
        std::iter::successors(self.first.as_deref(), |link| link.rest.first.as_deref())
            .map(|link| link.leaf)
    }

    fn with(self, leaves: impl IntoIterator<Item = Reg>) -> Self {
        leaves.into_iter().fold(self, |rest, leaf| Self {
            length: rest.length + 1,
            first: Some(Rc::new(Link { leaf, rest })),
        })
    }

    fn plus(self, other: Self) -> Self {
        let (long, short) = if self.length >= other.length { (self, other) } else { (other, self) };
        long.with(short.leaves())
    }

    /// The tail that two sums share.
    fn shared<'a>(mut a: &'a Self, mut b: &'a Self) -> Self {
        while let (Some(first), Some(second)) = (&a.first, &b.first) {
            if Rc::ptr_eq(first, second) {
                return a.clone();
            }
            if a.length >= b.length { a = &first.rest } else { b = &second.rest }
        }
        Self::default()
    }
}

struct Splitter<'a> {
    out: Emitter,
    scopes: Scopes,
    definitions: HashMap<Reg, &'a Instruction>,
    /// For each register that has been split, the terms of the sum of its elements.
    sums: HashMap<Reg, Sum>,
}

impl<'a> Splitter<'a> {
    fn new(straight: &Program, integers: &[Integer], options: IntegerOptions) -> Self {
        let columns = integers.iter().map(|own| own.column);
        Self {
            out: Emitter::new(straight.registers.clone(), options),
            scopes: Scopes::new(columns, straight.input_length(), options.widest_term),
            definitions: HashMap::new(),
            sums: HashMap::new(),
        }
    }

    fn sum_of(&mut self, reg: Reg) -> Sum {
        self.sums.entry(reg).or_insert_with(|| Sum::default().with([reg])).clone()
    }

    fn total(&mut self, reg: Reg) -> Reg {
        let Width::Vector(length) = self.out.code.width(reg) else { return reg };
        self.out.code.compute(Op::Reduce(Reduction::Sum(length)), vec![reg], Width::Scalar)
    }

    fn apply(&mut self, opcode: Opcode, args: &[Reg]) -> Reg {
        let result = self.out.apply(opcode, args);
        if !args.contains(&result) {
            let (op, args) = (Op::Elementwise(opcode.into()), args.to_vec());
            self.scopes.follow(
                &Instruction { op, result: Some(result), args, may_defer: false },
                &self.out,
            );
        }
        result
    }

    /// Each term of a sum, with `args` around it in place of `None`.
    fn mapped(&mut self, leaves: Vec<Reg>, opcode: Opcode, args: &[Option<Reg>]) -> Sum {
        let change = |leaf| {
            self.apply(opcode, &args.iter().map(|arg| arg.unwrap_or(leaf)).collect::<Vec<_>>())
        };
        Sum::default().with(leaves.into_iter().map(change).collect::<Vec<_>>())
    }

    fn changed(&mut self, sum: Sum, opcode: Opcode, args: &[Option<Reg>]) -> Sum {
        self.mapped(sum.leaves().collect(), opcode, args)
    }

    /// The terms of an argument, as it is recycled for `result`.
    fn recycled(&mut self, arg: Reg, result: Reg) -> Sum {
        let (sum, times) =
            (self.sum_of(arg), self.out.length(result) / self.out.length(arg).max(1));
        let factor = self.out.code.number(times as f64);
        if times == 1 { sum } else { self.changed(sum, Opcode::Multiply, &[Some(factor), None]) }
    }

    fn follow(&mut self, instruction: &'a Instruction) -> Option<()> {
        let result = instruction.result?;
        self.out.spend(self.out.length(result))?;
        self.scopes.follow(instruction, &self.out);
        self.definitions.insert(result, instruction);
        if let Some(sum) =
            (!self.scopes.is_simple(result)).then(|| self.split(instruction, result)).flatten()
        {
            self.sums.insert(result, sum);
        }
        Some(())
    }

    /// `None` unless the instruction is linear in whatever depends on the integers.
    fn split(&mut self, Instruction { op, args, .. }: &Instruction, result: Reg) -> Option<Sum> {
        let is_factor =
            |reg: Reg| self.scopes.is_free(reg) && self.out.code.width(reg) == Width::Scalar;
        let is_total = matches!(
            op,
            Op::Total
                | Op::Concatenate
                | Op::Reduce(Reduction::Sum(_) | Reduction::CompensatedSum(_))
                | Op::Routine(Routine::RowSums { .. } | Routine::ColumnSums { .. })
        );
        Some(match (op.opcode(), &args[..]) {
            _ if is_total => {
                args.iter().fold(Sum::default(), |sum, &arg| sum.plus(self.sum_of(arg)))
            }
            (Some(Opcode::Plus), &[a]) => self.sum_of(a),
            (Some(Opcode::Add), &[a, b]) => self.recycled(a, result).plus(self.recycled(b, result)),
            (Some(Opcode::Subtract), &[a, b]) => {
                let b = self.recycled(b, result);
                self.recycled(a, result).plus(self.changed(b, Opcode::Negate, &[None]))
            }
            (Some(Opcode::Negate), &[a]) => {
                let a = self.sum_of(a);
                self.changed(a, Opcode::Negate, &[None])
            }
            (Some(opcode @ (Opcode::Multiply | Opcode::Divide)), &[a, by])
            | (Some(opcode @ Opcode::Multiply), &[by, a])
                if is_factor(by) =>
            {
                let a = self.sum_of(a);
                self.changed(a, opcode, &[None, Some(by)])
            }
            (Some(Opcode::Select), &[test, yes, no])
                if self.out.code.width(test) == Width::Scalar =>
            {
                self.choice(test, [yes, no], result)
            }
            _ => return None,
        })
    }

    /// Only the terms that the arms do not share depend on the test. An arm that is infinite adds
    /// that to the other.
    fn choice(&mut self, test: Reg, arms: [Reg; 2], result: Reg) -> Sum {
        for (when, arm, other) in [(true, arms[0], arms[1]), (false, arms[1], arms[0])] {
            if self.out.number(arm).is_some_and(|value| !value.is_finite()) {
                return self.recycled(other, result).plus(self.guard(test, when, arm));
            }
        }
        let [yes, no] = arms.map(|arm| self.recycled(arm, result));
        let (shared, zero) = (Sum::shared(&yes, &no), Some(self.out.code.number(0.0)));
        let own = |sum: &Sum| sum.leaves().take(sum.length - shared.length).collect();
        let yes = self.mapped(own(&yes), Opcode::Select, &[Some(test), None, zero]);
        let no = self.mapped(own(&no), Opcode::Select, &[Some(test), zero, None]);
        shared.with(yes.leaves().chain(no.leaves()))
    }

    /// Terms that add up to `value`, which is not finite, if any element of `test` is `when`, and
    /// else to 0.
    fn guard(&mut self, test: Reg, when: bool, value: Reg) -> Sum {
        let (mut work, mut leaves) = (vec![(test, when)], Vec::new());
        while let Some((test, when)) = work.pop() {
            let definition =
                self.definitions.get(&test).copied().filter(|_| !self.scopes.is_simple(test));
            let (op, args) =
                definition.map_or((&Op::Copy, &[][..]), |own| (&own.op, &own.args[..]));
            let is = |reg: Reg, holds: bool| {
                self.out.number(reg).is_some_and(|own| (own != 0.0) == holds)
            };
            match (op, op.opcode(), args, when) {
                (_, Some(Opcode::Not), &[a], _) => work.push((a, !when)),
                (Op::Reduce(Reduction::Any) | Op::Concatenate, _, _, true)
                | (Op::Reduce(Reduction::All) | Op::Concatenate, _, _, false)
                | (_, Some(Opcode::Or), _, true)
                | (_, Some(Opcode::And), _, false) => {
                    work.extend(args.iter().map(|&arg| (arg, when)))
                }
                // `a || b` and `a && b`.
                (_, Some(Opcode::Select), &[a, yes, b], _) if is(yes, when) => {
                    work.extend([(a, true), (b, when)])
                }
                (_, Some(Opcode::Select), &[a, b, no], _) if is(no, when) => {
                    work.extend([(a, false), (b, when)])
                }
                (_, Some(Opcode::NotEqual), &[a, zero], _) if is(zero, false) => {
                    work.push((a, when))
                }
                (_, Some(opcode @ Opcode::IsFinite), &[sum], false)
                | (_, Some(opcode @ (Opcode::IsNa | Opcode::IsInfinite)), &[sum], true)
                    if self.sum_of(sum).length > 1 =>
                {
                    let sum = self.sum_of(sum);
                    work.extend(self.changed(sum, opcode, &[None]).leaves().map(|own| (own, when)));
                }
                _ => {
                    let zero = self.out.code.number(0.0);
                    let arms = if when { [value, zero] } else { [zero, value] };
                    leaves.push(self.apply(Opcode::Select, &[test, arms[0], arms[1]]));
                }
            }
        }
        Sum::default().with(leaves)
    }
}
