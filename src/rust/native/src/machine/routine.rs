//! Whole-vector instructions. `None` defers.

use super::adjoint;
use super::buffer::Buffer;
use super::registers::offset_of;
use super::sparse;
use crate::ir::{Reduction, Routine};
use crate::limits::may_grow_to;
use crate::maths::{self, Linear};
use crate::threads::LONG;

/// The most arguments of a routine.
pub const MOST_OPERANDS: usize = 5;

#[inline]
pub fn reduce(reduction: Reduction, x: &[f64]) -> Option<f64> {
    match reduction {
        Reduction::Length => Some(x.len() as f64),
        Reduction::Sum(_) => maths::sum(x),
        Reduction::CompensatedSum(_) => maths::compensated_sum(x),
        Reduction::Product => maths::prod(x),
        Reduction::Min => maths::min(x),
        Reduction::Max => maths::max(x),
        Reduction::Mean => maths::mean(x),
        Reduction::Variance => maths::variance(x),
        Reduction::All => maths::all(x),
        Reduction::Any => maths::any(x),
        Reduction::WhichMin => position_of(maths::min(x)?, x),
        Reduction::WhichMax => position_of(maths::max(x)?, x),
    }
}

fn position_of(value: f64, x: &[f64]) -> Option<f64> {
    x.iter().position(|&element| element == value).map(|offset| (offset + 1) as f64)
}

/// The target of an update is in `out`, and not among `args`.
pub fn run(
    routine: &Routine,
    args: [&[f64]; MOST_OPERANDS],
    out: &mut Buffer,
    linear: &mut Linear,
) -> Option<()> {
    let [x, y, ..] = args;
    match *routine {
        Routine::Gather(_) | Routine::Draw(_) => unreachable!("it has an instruction of its own"),
        Routine::Adjoint(ref routine) => adjoint::run(routine, args, out)?,
        Routine::Sparse(ref routine) => sparse::run(routine, args, out, &mut linear.sparse)?,
        Routine::Slice(length) => out.set(x.get(y[0] as usize..)?.get(..length)?),
        Routine::Scatter(ref offsets) => {
            let to = out.get_mut(y[0] as usize..)?;
            for (&offset, &value) in offsets.iter().zip(x.iter().cycle()) {
                *to.get_mut(offset as usize)? = value;
            }
        }
        Routine::Pick => {
            for (element, &position) in out.resize(y.len()).iter_mut().zip(y) {
                *element = *x.get(offset_of(position))?;
            }
        }
        Routine::Put => {
            require(x.len() == 1 || x.len() == y.len())?;
            for (&position, &value) in y.iter().zip(x.iter().cycle()) {
                *out.get_mut(offset_of(position))? = value;
            }
        }
        Routine::Which { skip_missing } => {
            require(skip_missing || !has_nan(x))?;
            which(x, out);
        }
        Routine::Without => without(x, y[0] as usize, out)?,
        Routine::Sequence => sequence(x[0], y[0], out)?,
        Routine::Recycle => {
            let length = length_from(y[0], out)?;
            require(!x.is_empty())?;
            match *x {
                [only] => out.resize(length).fill(only),
                _ => out.collect(length, x.iter().copied().cycle()),
            }
        }
        Routine::Recurrence(count, rounding) => {
            maths::recurrence(x, y, args[2][0], rounding, out.resize(count))?;
        }
        Routine::DropMissing => out.collect(x.len(), x.iter().copied().filter(|x| !x.is_nan())),
        Routine::Order => {
            require(!has_nan(x))?;
            out.collect(x.len(), (1..).map(f64::from));
            // Adding 0 makes the two zeros equal, as they are for R.
            let key = |position: f64| x[offset_of(position)] + 0.0;
            out.sort_unstable_by(|a, b| key(*a).total_cmp(&key(*b)).then(a.total_cmp(b)));
        }
        Routine::CumulativeSum => maths::cumsum(x, out.resize(x.len()))?,
        Routine::CumulativeProduct => maths::cumprod(x, out.resize(x.len()))?,
        Routine::CumulativeMin => maths::cummin(x, out.resize(x.len()))?,
        Routine::CumulativeMax => maths::cummax(x, out.resize(x.len()))?,
        Routine::Interpolate { in_steps } => {
            let [_, _, at, settings, _] = args;
            for (element, &at) in out.resize(at.len()).iter_mut().zip(at) {
                *element = maths::approx(x, y, at, settings.try_into().ok()?, in_steps)?;
            }
        }
        Routine::Interval => {
            require(!has_nan(x) && !has_nan(y) && y.is_sorted())?;
            out.collect(x.len(), x.iter().map(|at| y.partition_point(|edge| edge <= at) as f64));
        }
        Routine::RowSums { rows, columns } => {
            maths::row_sums(x, rows, columns, out.resize(rows));
            require_no_overflow(x, out)?;
        }
        Routine::ColumnSums { rows, columns } => {
            maths::column_sums(x, rows, columns, out.resize(columns));
            require_no_overflow(x, out)?;
        }
        Routine::Multiply { rows, columns: 1, .. } if rows > LONG => {
            maths::multiply_tall(x, y, out.resize(rows));
        }
        Routine::Cross { rows, inner, columns: 1 } if inner > LONG => {
            maths::cross_tall(x, y, out.resize(rows), &mut linear.scratch);
        }
        Routine::Multiply { rows, inner, columns } => {
            maths::multiply(x, y, [rows, inner, columns], out.resize(rows * columns));
        }
        Routine::Cross { rows, inner, columns } => {
            maths::cross(x, y, [rows, inner, columns], out.resize(rows * columns));
        }
        Routine::Cholesky { size, is_only_multiplied } => {
            linear.cholesky(x, size, is_only_multiplied, out.resize(size * size))?;
        }
        Routine::Solve { size, columns, transpose } => {
            linear.solve(x, y, size, transpose, out.resize(size * columns))?;
        }
        Routine::TriangularSolve { size, columns, upper, transpose } => {
            let out = out.resize(size * columns);
            linear.triangular_solve(x, y, size, upper, transpose, out)?;
        }
        Routine::Eigenvalues { size } => maths::symmetric_eigenvalues(x, size, out.resize(size))?,
        Routine::Eigenvectors { size } => {
            maths::symmetric_eigenvectors(x, size, out.resize(size * size))?
        }
        Routine::LogDeterminant { size } => {
            out.set(&<[f64; 2]>::from(linear.log_determinant(x, size)?));
        }
    }
    Some(())
}

fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}

/// R's wider sums may not overflow where ours do.
fn require_no_overflow(terms: &[f64], sums: &[f64]) -> Option<()> {
    let are_finite = sums.iter().fold(true, |all, sum| all & sum.is_finite());
    require(are_finite || !terms.iter().any(|term| term.is_finite() && term.abs() > 1e290))
}

fn has_nan(x: &[f64]) -> bool {
    x.iter().fold(false, |found, x| found | x.is_nan())
}

fn length_from(number: f64, out: &Buffer) -> Option<usize> {
    (number >= 0.0 && may_grow_to(number as usize, out.capacity())).then_some(number as usize)
}

/// Without branches, since a mask is as good as random to the processor.
fn which(mask: &[f64], out: &mut Buffer) {
    let positions = out.resize(mask.len());
    let mut count = 0;
    for (position, flag) in (1..).zip(mask) {
        positions[count] = f64::from(position);
        count += usize::from(flag.abs() > 0.0);
    }
    out.resize(count);
}

fn without(negatives: &[f64], length: usize, out: &mut Buffer) -> Option<()> {
    // An empty index, or one of zeros, selects nothing rather than everything.
    require(!negatives.is_empty() && negatives.iter().all(|&x| x <= -1.0 && x > -1e9))?;
    out.collect(length, (1..).map(f64::from));
    for &negative in negatives {
        if let Some(position) = out.get_mut(offset_of(-negative)) {
            *position = 0.0;
        }
    }
    let mut count = 0;
    for offset in 0..length {
        out[count] = out[offset];
        count += usize::from(out[offset] != 0.0);
    }
    out.resize(count);
    Some(())
}

/// R allows for rounding in a sequence whose ends are not whole; those are left to it.
fn sequence(from: f64, to: f64, out: &mut Buffer) -> Option<()> {
    require([from, to].iter().all(|end| end.fract() == 0.0 && end.abs() < f64::from(i32::MAX)))?;
    let step = if to < from { -1.0 } else { 1.0 };
    let length = length_from((to - from).abs() + 1.0, out)?;
    out.collect(length, (0..).map(|k| from + step * f64::from(k)));
    Some(())
}
