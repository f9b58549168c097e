//! Sums of squared residuals of a linear model, in a time that does not grow with the data.
//!
//! The residuals are `X w`, for constant columns `X` and scalar weights `w`. With `X = Q R` their
//! sum of squares is that of `R w`. Where the columns cancel too far for that to be accurate, or
//! anything is not finite, the program takes the sum as it was written.

use std::collections::HashMap;

use super::rewriter::Rewriter;
use crate::ir::{Instruction, Op, Reduction, Reg, Region, Routine, Statement, Width};
use crate::maths::Opcode::{Add, Divide, Dnorm, Multiply, Negate, Plus, Subtract};
use crate::maths::{self, LN_SQRT_2PI, Opcode};
use crate::tuning::options;

options! { SquaresOptions "squares" {
    /// A shorter sum is as quick as it is written.
    fewest_rows: usize = 16,
    /// The scalar steps grow as the square of this.
    most_columns: usize = 32,
    /// How far back a residual's definition is followed.
    deepest: usize = 12,
    /// The summary is used while `sum(|w_j X_j|^2) < most_cancellation * |X w|^2`, so that its
    /// relative error is below `1e-12`.
    most_cancellation: f64 = 1e6,
    /// For `k` columns, the summary's `k (k + 5) / 2` scalar steps must be at most the
    /// `vector_overhead + k * rows / elements_per_step` that the sum as written is worth.
    vector_overhead: usize = 20,
    elements_per_step: usize = 12,
}}

/// Rows times columns, which bounds the memory and the time of the factorisation.
const MOST_ELEMENTS: usize = 1 << 24;

/// A constant column, perhaps times a scalar.
struct Column {
    weight: Option<Reg>,
    values: Vec<f64>,
}

struct Summary<'a, 'b> {
    code: &'a mut Rewriter<'b>,
    options: SquaresOptions,
    rows: usize,
    /// How many more elements of columns it may make.
    room: usize,
    /// The instructions that it stands for, each after its arguments.
    replaced: Vec<Instruction>,
    /// Scalars that are positive where it is accurate.
    margins: Vec<Reg>,
    /// Scalars whose squares are finite where nothing overflows in R.
    sizes: Vec<Reg>,
}

pub fn summarise(
    code: &mut Rewriter,
    sum: &Instruction,
    options: &SquaresOptions,
) -> Option<Statement> {
    let Op::Reduce(Reduction::Sum(Some(rows))) = sum.op else { return None };
    (rows >= options.fewest_rows).then_some(())?;
    let (replaced, margins, sizes) = Default::default();
    let mut summary =
        Summary { code, options: *options, rows, room: MOST_ELEMENTS, replaced, margins, sizes };
    let total = summary.total(sum.args[0], 0)?;
    summary.sizes.push(total);
    let condition = summary.is_accurate()?;
    let result = sum.result?;
    let (mut otherwise, written) = summary.as_written(sum);
    otherwise.push(Statement::quiet(Op::Copy, result, vec![written]));
    let then = vec![Statement::quiet(Op::Copy, result, vec![total])];
    Some(Statement::If { condition, then, otherwise })
}

impl Summary<'_, '_> {
    fn definition(&self, reg: Reg, depth: usize) -> Option<Instruction> {
        let fits = depth < self.options.deepest && self.code.length(reg) == Some(self.rows);
        self.code.definition(reg).filter(|_| fits).cloned()
    }

    /// The sum of a vector's elements, if they are made of squared residuals and of scalars.
    fn total(&mut self, reg: Reg, depth: usize) -> Option<Reg> {
        if self.code.is_scalar(reg) {
            let rows = self.code.program.add_number(self.rows as f64);
            return Some(self.code.scalar(Opcode::Multiply, &[reg, rows]));
        }
        if let Some(values) = self.code.program.constant(reg) {
            return Some(self.code.program.add_number(maths::sum(values)?));
        }
        let definition = self.definition(reg, depth).filter(|_| self.code.is_read_once(reg))?;
        let Op::Elementwise(operation) = definition.op else { return None };
        let total = match (operation.opcode, &definition.args[..]) {
            (Multiply, &[a, b]) if a == b => {
                let residuals = self.columns(a, depth + 1)?;
                self.squares(residuals)?
            }
            (Dnorm, &[x, mean, sd]) if operation.flags.log && self.code.is_recent(reg) => {
                self.normal(x, mean, sd, depth + 1)?
            }
            (opcode @ (Multiply | Divide), &[a, by]) | (opcode @ Multiply, &[by, a])
                if self.code.is_scalar(by) =>
            {
                let total = self.total(a, depth + 1)?;
                self.code.scalar(opcode, &[total, by])
            }
            (opcode @ (Plus | Negate | Add | Subtract), args) => {
                let totals = args.iter().map(|&arg| self.total(arg, depth + 1));
                let totals: Vec<Reg> = totals.collect::<Option<_>>()?;
                self.code.scalar(opcode, &totals)
            }
            _ => return None,
        };
        self.replaced.push(definition);
        Some(total)
    }

    fn normal(&mut self, x: Reg, mean: Reg, sd: Reg, depth: usize) -> Option<Reg> {
        (self.code.is_scalar(sd) || self.code.program.constant(sd).is_some()).then_some(())?;
        let mut residuals = self.columns(x, depth)?;
        residuals.append(&mut negated(self.columns(mean, depth)?));
        let (squares, logarithms) = if self.code.is_scalar(sd) {
            let (squares, logarithm) =
                (self.squares(residuals)?, self.code.scalar(Opcode::Log, &[sd]));
            let squares = (0..2).fold(squares, |x, _| self.code.scalar(Opcode::Divide, &[x, sd]));
            (squares, self.total(logarithm, depth)?)
        } else {
            let logarithms = self.code.program.constant(sd)?.iter().map(|sd| sd.ln());
            let logarithms = self.code.program.add_number(maths::short_sum(logarithms));
            let residuals = self.scaled(residuals, Divide, sd)?;
            (self.squares(residuals)?, logarithms)
        };
        let [half, constant] =
            [-0.5, -LN_SQRT_2PI * self.rows as f64].map(|x| self.code.program.add_number(x));
        let kernel = self.code.scalar(Opcode::MulAdd, &[squares, half, constant]);
        Some(self.code.scalar(Opcode::Subtract, &[kernel, logarithms]))
    }

    /// A vector as a sum of weighted columns. None are merged, so that all that cancels shows.
    fn columns(&mut self, reg: Reg, depth: usize) -> Option<Vec<Column>> {
        if self.code.is_scalar(reg) || self.code.program.constant(reg).is_some() {
            self.reserve(1)?;
        }
        match (self.code.program.constant(reg), self.code.is_scalar(reg)) {
            (Some(values), _) => {
                let values = values.iter().copied().cycle().take(self.rows).collect();
                return Some(vec![Column { weight: None, values }]);
            }
            (None, true) => {
                return Some(vec![Column { weight: Some(reg), values: vec![1.0; self.rows] }]);
            }
            (None, false) => {}
        }
        let definition = self.definition(reg, depth)?;
        let is_fixed = |reg| self.code.is_scalar(reg) || self.code.program.constant(reg).is_some();
        let columns = match (definition.op.opcode(), &definition.args[..]) {
            (Some(Negate), &[a]) => negated(self.columns(a, depth + 1)?),
            (Some(opcode @ (Add | Subtract)), &[a, b]) => {
                let (mut first, second) =
                    (self.columns(a, depth + 1)?, self.columns(b, depth + 1)?);
                first.append(&mut if opcode == Subtract { negated(second) } else { second });
                first
            }
            (Some(opcode @ (Multiply | Divide)), &[a, by])
            | (Some(opcode @ Multiply), &[by, a])
                if is_fixed(by) =>
            {
                let columns = self.columns(a, depth + 1)?;
                self.scaled(columns, opcode, by)?
            }
            _ => self.design(&definition)?,
        };
        self.replaced.push(definition);
        (columns.len() <= self.options.most_columns).then_some(columns)
    }

    /// Counts columns before they are made.
    fn reserve(&mut self, columns: usize) -> Option<()> {
        self.room = self.room.checked_sub(columns * self.rows)?;
        (columns <= self.options.most_columns).then_some(())
    }

    /// The columns of `X %*% beta` or of `alpha[group]`.
    fn design(&mut self, Instruction { op, args, .. }: &Instruction) -> Option<Vec<Column>> {
        let (weights, columns): (_, Vec<Vec<f64>>) = match *op {
            Op::Routine(Routine::Multiply { inner, columns: 1, .. }) => {
                self.reserve(inner)?;
                let design = self.code.program.constant(args[0])?;
                (args[1], design.chunks(self.rows).map(Vec::from).collect())
            }
            Op::Routine(Routine::Gather(ref groups))
                if self.code.program.constant(args[1])? == [0.0] =>
            {
                let count = self.code.length(args[0])? as u32;
                self.reserve(count as usize)?;
                let members = |group| groups.iter().map(|&own| f64::from(own == group)).collect();
                (
                    args[0],
                    groups
                        .iter()
                        .all(|&group| group < count)
                        .then(|| (0..count).map(members).collect())?,
                )
            }
            _ => return None,
        };
        (self.code.length(weights) == Some(columns.len())).then_some(())?;
        let column =
            |(place, values)| Column { weight: Some(self.element(weights, place)), values };
        Some(columns.into_iter().enumerate().map(column).collect())
    }

    fn element(&mut self, vector: Reg, place: usize) -> Reg {
        match self.code.definition(vector) {
            _ if self.code.is_scalar(vector) => vector,
            Some(Instruction { op: Op::Concatenate, args, .. })
                if args.iter().all(|&part| self.code.is_scalar(part)) =>
            {
                args[place]
            }
            _ => {
                let args = vec![vector, self.code.program.add_number(place as f64 + 1.0)];
                self.code.emit(Op::Load, args, Width::Scalar, false)
            }
        }
    }

    /// Multiplied or divided, by a constant or by a scalar.
    fn scaled(&mut self, mut columns: Vec<Column>, opcode: Opcode, by: Reg) -> Option<Vec<Column>> {
        for Column { weight, values } in &mut columns {
            is_moderate(values).then_some(())?;
            self.sizes.extend(*weight);
            if let Some(factors) = self.code.program.constant(by) {
                let pairs = values.iter_mut().zip(factors.iter().cycle());
                pairs.for_each(|(x, by)| *x = if opcode == Divide { *x / by } else { *x * by });
                continue;
            }
            self.code.is_scalar(by).then_some(())?;
            *weight = Some(match *weight {
                None if opcode == Multiply => by,
                _ => {
                    let old = weight.unwrap_or_else(|| self.code.program.add_number(1.0));
                    self.code.scalar(opcode, &[old, by])
                }
            });
        }
        Some(columns)
    }

    /// By the modified Gram-Schmidt method, whose `R` is as good as Householder's (Björck and
    /// Paige 1992).
    fn squares(&mut self, mut columns: Vec<Column>) -> Option<Reg> {
        let count = columns.len();
        let SquaresOptions { vector_overhead, elements_per_step, .. } = self.options;
        let pays =
            count * (count + 5) / 2 <= vector_overhead + self.rows * count / elements_per_step;
        (pays && columns.iter().all(|column| is_moderate(&column.values))).then_some(())?;
        columns.sort_by_key(|column| column.weight.is_none());
        let mut parts = Vec::new();
        for column in &columns {
            let size =
                (dot(&column.values, &column.values) / self.options.most_cancellation).sqrt();
            parts.push(self.weighted(column, size));
        }
        let mut sides = Vec::new();
        while !columns.is_empty() {
            let own = columns.remove(0);
            let norm = dot(&own.values, &own.values).sqrt();
            if norm == 0.0 {
                continue;
            }
            let mut side = self.weighted(&own, norm);
            for other in &mut columns {
                let along = dot(&own.values, &other.values) / norm;
                maths::add_multiple(&mut other.values, -along / norm, &own.values);
                let term = self.weighted(other, along);
                side = self.code.scalar(Opcode::Add, &[side, term]);
            }
            sides.push(side);
        }
        let (squares, least) = (self.sum_of_squares(&sides)?, self.sum_of_squares(&parts)?);
        self.margins.push(self.code.scalar(Opcode::Subtract, &[squares, least]));
        Some(squares)
    }

    fn weighted(&mut self, column: &Column, factor: f64) -> Reg {
        let factor = self.code.program.add_number(factor);
        column.weight.map_or(factor, |weight| self.code.scalar(Opcode::Multiply, &[weight, factor]))
    }

    fn sum_of_squares(&mut self, terms: &[Reg]) -> Option<Reg> {
        let (&last, rest) = terms.split_last()?;
        let first = self.code.scalar(Opcode::Multiply, &[last, last]);
        Some(rest.iter().fold(first, |sum, &term| {
            let square = self.code.scalar(Opcode::Multiply, &[term, term]);
            self.code.scalar(Opcode::Add, &[sum, square])
        }))
    }

    /// `None` if there are no squares, and so nothing to gain.
    fn is_accurate(&mut self) -> Option<Reg> {
        let margins = std::mem::take(&mut self.margins).into_iter();
        let margin = margins.reduce(|a, b| self.code.scalar(Opcode::Pmin, &[a, b]))?;
        let mut sizes = std::mem::take(&mut self.sizes);
        sizes.sort();
        sizes.dedup();
        let (size, zero) = (self.sum_of_squares(&sizes)?, self.code.program.add_number(0.0));
        let margin = self.code.scalar(Opcode::MulAdd, &[size, zero, margin]);
        let margin = self.code.scalar(Opcode::FiniteOrZero, &[margin]);
        Some(self.code.scalar(Opcode::Greater, &[margin, zero]))
    }

    /// A copy of the sum and of all that it stands for, and the register of its result.
    fn as_written(&mut self, sum: &Instruction) -> (Region, Reg) {
        let (mut region, mut copies, mut last) = (Region::new(), HashMap::new(), sum.args[0]);
        for original in std::mem::take(&mut self.replaced).iter().chain([sum]) {
            let Some(reg) = original.result.filter(|reg| !copies.contains_key(reg)) else {
                continue;
            };
            if original.may_defer && self.code.is_recent(reg) {
                self.code.release(reg);
            }
            last = self.code.program.add_register(self.code.program.width(reg), None);
            copies.insert(reg, last);
            let mut copy = Statement::Do(original.clone());
            copy.rename(&mut |reg| *copies.get(&reg).unwrap_or(&reg));
            region.push(copy);
        }
        (region, last)
    }
}

fn negated(mut columns: Vec<Column>) -> Vec<Column> {
    columns.iter_mut().flat_map(|column| &mut column.values).for_each(|x| *x = -*x);
    columns
}

/// Whether their squares and products are far from overflow and underflow.
fn is_moderate(values: &[f64]) -> bool {
    values.iter().all(|&x| x == 0.0 || (1e-100..1e100).contains(&x.abs()))
}

/// In halves, so that the rounding grows only as the logarithm of the length.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    const LONGEST_RUN: usize = 64;
    if a.len() <= LONGEST_RUN {
        let mut product = [0.0];
        maths::cross(a, b, [1, a.len(), 1], &mut product);
        return product[0];
    }
    let half = a.len() / 2;
    dot(&a[..half], &b[..half]) + dot(&a[half..], &b[half..])
}
