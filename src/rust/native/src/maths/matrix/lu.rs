//! The LU factors, in place (Golub and Van Loan 2013, ch. 3).
//!
//! nalgebra's decompositions take ownership of a matrix and allocate their pivots, and are compiled
//! for the baseline instruction set; these run once for each evaluation of a density.

use super::BLOCKED;
use super::triangle::{Triangle, log_diagonal, subtract_multiple};
use crate::maths::simd::{Simd, Task};

/// Past this condition number, rounding alone could part us from LAPACK by more than `1e-10`.
pub const MAX_CONDITION: f64 = 4e6;

/// The factors of `P a = L U`, by partial pivoting.
#[derive(Debug, Default, Clone)]
pub struct Lu {
    n: usize,
    factors: Vec<f64>,
    /// The row that each row was swapped with, in turn.
    swaps: Vec<usize>,
}

impl Lu {
    #[inline(always)]
    fn factor<R: Simd>(&mut self, a: &[f64], n: usize) -> Option<()> {
        self.n = n;
        self.factors.clear();
        self.factors.extend_from_slice(a);
        if n >= BLOCKED {
            linalg::dense::lu(&mut self.factors, n, &mut self.swaps)?;
            return self.factors.iter().step_by(n + 1).all(|pivot| pivot.is_normal()).then_some(());
        }
        self.swaps.clear();
        for k in 0..n {
            let column = &self.factors[k * n..][..n];
            let row = k + largest(&column[k..]);
            let pivot = column[row];
            if !pivot.is_normal() {
                return None;
            }
            self.swaps.push(row);
            if row != k {
                for j in 0..n {
                    self.factors.swap(j * n + k, j * n + row);
                }
            }
            let (column, later) = self.factors[k * n..].split_at_mut(n);
            let inverse = 1.0 / pivot;
            column[k + 1..].iter_mut().for_each(|value| *value *= inverse);
            for j in 0..n - k - 1 {
                let other = &mut later[j * n..][..n];
                let factor = other[k];
                subtract_multiple::<R>(&mut other[k + 1..], factor, &column[k + 1..], true);
            }
        }
        Some(())
    }

    /// Solves the system, or its transpose, for each column of `x`.
    #[inline(always)]
    pub(super) fn solve<R: Simd>(&self, transpose: bool, x: &mut [f64], scratch: &mut Vec<f64>) {
        if !transpose {
            for column in x.chunks_mut(self.n) {
                self.swaps.iter().enumerate().for_each(|(k, &row)| column.swap(k, row));
            }
        }
        for upper in [transpose, !transpose] {
            let triangle =
                Triangle { values: &self.factors, n: self.n, upper, unit_diagonal: !upper };
            triangle.solve::<R>(transpose, x, scratch);
        }
        if transpose {
            for column in x.chunks_mut(self.n) {
                self.swaps.iter().enumerate().rev().for_each(|(k, &row)| column.swap(k, row));
            }
        }
    }

    /// Factors a small matrix, however ill-conditioned, unless it is singular.
    pub fn factorise(&mut self, a: &[f64], n: usize) -> Option<()> {
        self.factor::<f64>(a, n)
    }

    /// Solves for one right-hand side, in place.
    pub fn substitute(&self, x: &mut [f64]) {
        self.solve::<f64>(false, x, &mut Vec::new());
    }

    /// A lower bound on the 1-norm of `D inverse(a) D`, where `unit(i)` is the diagonal of `D`.
    /// It is usually close: one step of Hager (1984).
    #[inline(always)]
    fn inverse_norm<R: Simd>(&self, unit: impl Fn(usize) -> f64, x: &mut Vec<f64>) -> f64 {
        // An irregular start, which the null vector of a patterned matrix is not orthogonal to.
        let start = |i: usize| ((i + 1) * (i + 1) * 40_503 % 65_521) as f64 / 65_521.0 - 0.4;
        x.clear();
        x.extend((0..self.n).map(|i| start(i) * unit(i)));
        self.solve::<R>(true, x, &mut Vec::new());
        x.iter_mut().enumerate().for_each(|(i, value)| *value *= unit(i));
        let worst = largest(x);
        x.fill(0.0);
        x[worst] = unit(worst);
        self.solve::<R>(false, x, &mut Vec::new());
        x.iter().enumerate().map(|(i, value)| value.abs() * unit(i)).sum()
    }

    /// The largest row sum of `|L| |U|` in those units, which bounds the rounding in the factors.
    fn factor_norm(&self, unit: impl Fn(usize) -> f64, x: &mut Vec<f64>) -> f64 {
        let n = self.n;
        let size = |i: usize, j: usize| self.factors[j * n + i].abs();
        x.clear();
        x.extend((0..n).map(|i| (i..n).map(|j| size(i, j) / unit(j)).sum::<f64>()));
        for i in (0..n).rev() {
            x[i] += (0..i).map(|j| size(i, j) * x[j]).sum::<f64>();
        }
        self.swaps.iter().enumerate().rev().for_each(|(k, &row)| x.swap(k, row));
        (0..n).map(|i| x[i] / unit(i)).fold(0.0, f64::max)
    }

    #[inline(always)]
    fn is_well_conditioned<R: Simd>(&self, a: &[f64], scratch: &mut Vec<f64>) -> bool {
        let n = self.n;
        let sums = a.chunks(n).map(|column| column.iter().map(|value| value.abs()).sum());
        let plain = sums.fold(0.0, f64::max) * self.inverse_norm::<R>(|_| 1.0, scratch);
        // Variables in very different units do no harm, until R calls the matrix singular.
        let unit = |i: usize| a[i * n + i].abs().sqrt();
        plain < MAX_CONDITION
            || plain < 1e13
                && self.factor_norm(unit, scratch) * self.inverse_norm::<R>(unit, scratch)
                    < MAX_CONDITION
                && (0..n).all(|i| unit(i) > 0.0)
    }

    /// The log modulus and sign of the determinant.
    pub fn log_determinant(&self) -> (f64, f64) {
        let pivots = self.factors.iter().step_by(self.n + 1);
        let signs = pivots.zip(self.swaps.iter().enumerate());
        let flips = signs.filter(|&(&pivot, (k, &row))| (pivot < 0.0) == (row == k)).count();
        (log_diagonal(&self.factors, self.n), if flips % 2 == 0 { 1.0 } else { -1.0 })
    }
}

/// The position of the first value of greatest magnitude.
fn largest(x: &[f64]) -> usize {
    let (mut position, mut size) = (0, 0.0);
    for (i, value) in x.iter().enumerate() {
        if value.abs() > size {
            (position, size) = (i, value.abs());
        }
    }
    position
}

/// Factors a finite matrix, unless it is ill-conditioned.
pub struct Eliminate<'a> {
    pub lu: &'a mut Lu,
    pub a: &'a [f64],
    pub n: usize,
    pub scratch: &'a mut Vec<f64>,
}

impl Task for Eliminate<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<R: Simd>(self) -> Option<()> {
        let Self { lu, a, n, scratch } = self;
        lu.factor::<R>(a, n)?;
        lu.is_well_conditioned::<R>(a, scratch).then_some(())
    }
}

/// [`Lu::solve`] on its own.
pub struct SolveFactored<'a>(pub &'a Lu, pub bool, pub &'a mut [f64], pub &'a mut Vec<f64>);

impl Task for SolveFactored<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        let Self(lu, transpose, x, scratch) = self;
        lu.solve::<R>(transpose, x, scratch);
    }
}
