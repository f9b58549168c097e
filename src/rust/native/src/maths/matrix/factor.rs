//! Cholesky and LU factors and triangular systems, in place (Golub and Van Loan 2013, ch. 3, 4).
//!
//! nalgebra's decompositions take ownership of a matrix and allocate their pivots, and are compiled
//! for the baseline instruction set; these run once for each evaluation of a density.

use super::products::{dot, subtract_multiple};
use crate::maths::simd::{Register, Task};

/// Past this condition number, rounding alone could part us from LAPACK by more than `1e-10`.
const MAX_CONDITION: f64 = 4e6;

/// A square matrix of which one triangle is read.
#[derive(Clone, Copy)]
pub struct Triangle<'a> {
    pub values: &'a [f64],
    pub n: usize,
    pub upper: bool,
    pub unit_diagonal: bool,
}

impl Triangle<'_> {
    /// Overwrites `x` with the solution of the system, or of its transpose.
    #[inline(always)]
    fn solve<R: Register>(self, transpose: bool, x: &mut [f64]) {
        let n = self.n;
        for step in 0..n {
            let j = if self.upper == transpose { step } else { n - 1 - step };
            let column = &self.values[j * n..][..n];
            let others = if self.upper { 0..j } else { j + 1..n };
            let mut value = x[j];
            if transpose {
                value -= dot::<R>(&column[others.clone()], &x[others.clone()]);
            }
            if !self.unit_diagonal {
                value /= column[j];
            }
            x[j] = value;
            if !transpose && value != 0.0 {
                subtract_multiple::<R>(&mut x[others.clone()], value, &column[others]);
            }
        }
    }
}

/// Solves for each column of `x`.
pub struct Substitute<'a> {
    pub triangle: Triangle<'a>,
    pub transpose: bool,
    pub x: &'a mut [f64],
}

impl Task for Substitute<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Register>(self) {
        for column in self.x.chunks_mut(self.triangle.n) {
            self.triangle.solve::<R>(self.transpose, column);
        }
    }
}

/// Writes the upper factor of `a` to `out`.
pub struct Cholesky<'a> {
    pub a: &'a [f64],
    pub n: usize,
    pub out: &'a mut [f64],
}

impl Task for Cholesky<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<R: Register>(self) -> Option<()> {
        let Self { a, n, out } = self;
        out.fill(0.0);
        // Row by row, because the entries of a row do not wait for each other.
        for i in 0..n {
            let (column, later) = out[i * n..].split_at_mut(n);
            let diagonal = a[i * n + i];
            let pivot = diagonal - dot::<R>(&column[..i], &column[..i]);
            if !(pivot > 0.0 && pivot * MAX_CONDITION > diagonal) {
                return None;
            }
            column[i] = pivot.sqrt();
            for (other, source) in later.chunks_mut(n).zip(a[(i + 1) * n..].chunks(n)) {
                other[i] = (source[i] - dot::<R>(&column[..i], other)) / column[i];
            }
        }
        Some(())
    }
}

/// The factors of `P a = L U`, by partial pivoting.
#[derive(Debug, Default, Clone)]
pub struct Lu {
    n: usize,
    factors: Vec<f64>,
    /// The row that each row was swapped with, in turn.
    swaps: Vec<usize>,
    probe: Vec<f64>,
}

impl Lu {
    #[inline(always)]
    fn factor<R: Register>(&mut self, a: &[f64], n: usize) -> Option<()> {
        self.n = n;
        self.factors.clear();
        self.factors.extend_from_slice(a);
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
                self.factors.chunks_mut(n).for_each(|column| column.swap(k, row));
            }
            let (column, later) = self.factors[k * n..].split_at_mut(n);
            let inverse = 1.0 / pivot;
            column[k + 1..].iter_mut().for_each(|value| *value *= inverse);
            for other in later.chunks_mut(n) {
                let factor = other[k];
                subtract_multiple::<R>(&mut other[k + 1..], factor, &column[k + 1..]);
            }
        }
        Some(())
    }

    #[inline(always)]
    fn solve<R: Register>(&self, transpose: bool, x: &mut [f64]) {
        if !transpose {
            self.swaps.iter().enumerate().for_each(|(k, &row)| x.swap(k, row));
        }
        for upper in [transpose, !transpose] {
            let triangle =
                Triangle { values: &self.factors, n: self.n, upper, unit_diagonal: !upper };
            triangle.solve::<R>(transpose, x);
        }
        if transpose {
            self.swaps.iter().enumerate().rev().for_each(|(k, &row)| x.swap(k, row));
        }
    }

    /// A lower bound on the 1-norm of the inverse, and usually close: one step of Hager (1984).
    #[inline(always)]
    fn inverse_norm<R: Register>(&mut self) -> f64 {
        let mut x = std::mem::take(&mut self.probe);
        x.clear();
        // An irregular start, which the null vector of a patterned matrix is not orthogonal to.
        x.extend((1..=self.n).map(|i| (i * i * 40_503 % 65_521) as f64 / 65_521.0 - 0.4));
        self.solve::<R>(true, &mut x);
        let worst = largest(&x);
        x.fill(0.0);
        x[worst] = 1.0;
        self.solve::<R>(false, &mut x);
        let norm = x.iter().map(|value| value.abs()).sum();
        self.probe = x;
        norm
    }

    /// The log modulus and sign of the determinant.
    pub fn log_determinant(&self) -> (f64, f64) {
        let (mut modulus, mut sign) = (0.0, 1.0);
        for (k, &row) in self.swaps.iter().enumerate() {
            let pivot = self.factors[k * self.n + k];
            modulus += pivot.abs().ln();
            sign *= if row == k { pivot.signum() } else { -pivot.signum() };
        }
        (modulus, sign)
    }
}

/// The position of the first value of greatest magnitude.
fn largest(x: &[f64]) -> usize {
    let mut best = (0, 0.0);
    for (i, value) in x.iter().enumerate() {
        if value.abs() > best.1 {
            best = (i, value.abs());
        }
    }
    best.0
}

/// Factors a finite matrix and solves for each column of `x`, unless it is ill-conditioned.
pub struct Solve<'a> {
    pub lu: &'a mut Lu,
    pub a: &'a [f64],
    pub n: usize,
    pub x: &'a mut [f64],
}

impl Task for Solve<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<R: Register>(self) -> Option<()> {
        let Self { lu, a, n, x } = self;
        lu.factor::<R>(a, n)?;
        let sums = a.chunks(n).map(|column| column.iter().map(|value| value.abs()).sum());
        let condition = sums.fold(0.0, f64::max) * lu.inverse_norm::<R>();
        (condition < MAX_CONDITION).then_some(())?;
        for column in x.chunks_mut(n) {
            lu.solve::<R>(false, column);
        }
        Some(())
    }
}
