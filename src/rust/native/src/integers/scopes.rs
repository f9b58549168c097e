//! Which integers each element of a straight program depends on: its *scope*.

use std::collections::HashMap;

use crate::ir::{INPUT, Instruction, Op, Reg, Routine};

use super::values::Emitter;

/// A set of integers, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scope(u32);

impl Scope {
    pub const NONE: Self = Self(0);
    /// More than are followed.
    pub const WIDE: Self = Self(1);
}

pub struct Scopes {
    /// The places of the integers of each scope, in order.
    members: Vec<Vec<u32>>,
    numbers: HashMap<Vec<u32>, Scope>,
    widest: usize,
    /// For each register that depends on any integer, the scope of each element.
    registers: HashMap<Reg, Vec<Scope>>,
}

impl Scopes {
    /// `columns` are the integers' offsets in an input of that `length`.
    pub fn new(columns: impl Iterator<Item = usize>, length: usize, widest: usize) -> Self {
        let (numbers, registers) = Default::default();
        let mut scopes = Self { members: vec![Vec::new(); 2], numbers, widest, registers };
        let mut input = vec![Scope::NONE; length];
        (0..).zip(columns).for_each(|(place, column)| input[column] = scopes.named(vec![place]));
        scopes.registers.insert(INPUT, input);
        scopes
    }

    fn named(&mut self, members: Vec<u32>) -> Scope {
        let next = Scope(self.members.len() as u32);
        *self.numbers.entry(members).or_insert_with_key(|members| {
            self.members.push(members.clone());
            next
        })
    }

    pub fn members(&self, Scope(number): Scope) -> &[u32] {
        &self.members[number as usize]
    }

    fn union(&mut self, a: Scope, b: Scope) -> Scope {
        match (a, b) {
            (Scope::NONE, only) | (only, Scope::NONE) => only,
            (Scope::WIDE, _) | (_, Scope::WIDE) => Scope::WIDE,
            _ if a == b => a,
            _ => {
                let mut all = [self.members(a), self.members(b)].concat();
                all.sort_unstable();
                all.dedup();
                if all.len() > self.widest { Scope::WIDE } else { self.named(all) }
            }
        }
    }

    fn union_of(&mut self, reg: Reg, offsets: impl Iterator<Item = usize>) -> Scope {
        offsets.fold(Scope::NONE, |all, offset| self.union(all, self.at(reg, offset)))
    }

    /// A scalar has its scope at every offset.
    pub fn at(&self, reg: Reg, offset: usize) -> Scope {
        let element = |own: &Vec<Scope>| own[if own.len() == 1 { 0 } else { offset }];
        self.registers.get(&reg).map_or(Scope::NONE, element)
    }

    pub fn is_free(&self, reg: Reg) -> bool {
        !self.registers.contains_key(&reg)
    }

    /// Whether no element depends on more than one integer.
    pub fn is_simple(&self, reg: Reg) -> bool {
        let mut scopes = self.registers.get(&reg).into_iter().flatten();
        scopes.all(|&scope| scope != Scope::WIDE && self.members(scope).len() <= 1)
    }

    /// Notes the scopes of an instruction's result.
    pub fn follow(&mut self, Instruction { op, args, result, .. }: &Instruction, out: &Emitter) {
        let Some(result) = result.filter(|_| !args.iter().all(|&arg| self.is_free(arg))) else {
            return;
        };
        let (x, elements) = (args[0], 0..out.length(result));
        let base = args.get(1).and_then(|&reg| out.number(reg)).map(|base| base as usize);
        let scopes: Vec<Scope> = match (op, base) {
            (Op::Elementwise(_), _) => elements
                .map(|at| {
                    args.iter().fold(Scope::NONE, |all, &arg| self.union(all, self.at(arg, at)))
                })
                .collect(),
            (Op::Load, Some(position)) => vec![self.at(x, position - 1)],
            (Op::Routine(Routine::Slice(_)), Some(base)) => {
                elements.map(|at| self.at(x, base + at)).collect()
            }
            (Op::Routine(Routine::Gather(offsets)), Some(base)) => {
                offsets.iter().map(|&at| self.at(x, base + at as usize)).collect()
            }
            (Op::Routine(Routine::Pick), _) => {
                let all = self.union_of(x, 0..out.length(x));
                elements.map(|at| self.union(all, self.at(args[1], at))).collect()
            }
            (Op::Concatenate, _) => {
                let parts =
                    args.iter().flat_map(|&part| (0..out.length(part)).map(move |at| (part, at)));
                parts.map(|(part, at)| self.at(part, at)).collect()
            }
            (&Op::Routine(Routine::RowSums { rows, columns }), _) => {
                elements.map(|row| self.union_of(x, (row..rows * columns).step_by(rows))).collect()
            }
            (&Op::Routine(Routine::ColumnSums { rows, .. }), _) => elements
                .map(|column| self.union_of(x, column * rows..(column + 1) * rows))
                .collect(),
            (&Op::Routine(Routine::Multiply { rows, inner, columns }), _) => {
                let left: Vec<_> = (0..rows)
                    .map(|row| self.union_of(x, (row..rows * inner).step_by(rows)))
                    .collect();
                let right: Vec<_> = (0..columns)
                    .map(|at| self.union_of(args[1], at * inner..(at + 1) * inner))
                    .collect();
                elements.map(|at| self.union(left[at % rows], right[at / rows])).collect()
            }
            _ => {
                let each: Vec<_> =
                    args.iter().map(|&arg| self.union_of(arg, 0..out.length(arg))).collect();
                vec![
                    each.into_iter().fold(Scope::NONE, |all, own| self.union(all, own));
                    elements.len()
                ]
            }
        };
        if scopes.iter().any(|&scope| scope != Scope::NONE) {
            self.registers.insert(result, scopes);
        }
    }
}
