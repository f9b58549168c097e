//! Cholesky and LU factors, in place (Golub and Van Loan 2013, ch. 3, 4).
//!
//! nalgebra's decompositions take ownership of a matrix and allocate their pivots, and are compiled
//! for the baseline instruction set; these run once for each evaluation of a density.

use super::triangle::{Triangle, subtract_multiple};
use crate::maths::simd::{Lanes, Simd, Task};

/// Past this condition number, rounding alone could part us from LAPACK by more than `1e-10`.
const MAX_CONDITION: f64 = 4e6;

/// For a Cholesky factor that is only multiplied by. Up to here LAPACK is sure to succeed too.
const MAX_MULTIPLIED_CONDITION: f64 = 5e12;

/// Writes the upper factor of `a` to `out`.
pub struct Cholesky<'a> {
    pub a: &'a [f64],
    pub n: usize,
    pub is_only_multiplied: bool,
    pub out: &'a mut [f64],
    pub probe: &'a mut Vec<f64>,
}

impl Task for Cholesky<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<R: Simd>(self) -> Option<()> {
        let Self { a, n, is_only_multiplied, out, probe } = self;
        let limit = if is_only_multiplied { MAX_MULTIPLIED_CONDITION } else { MAX_CONDITION };
        probe.clear();
        // The lower factor, whose columns are contiguous, and then its transpose.
        for j in 0..n {
            let (earlier, column) = out.split_at_mut(j * n);
            for i in j..n {
                column[i] = a[i * n + j];
            }
            let mut scale = 1.0;
            for start in (j..n).step_by(R::WIDTH) {
                let count = (n - start).min(R::WIDTH);
                let mut rest = Lanes::<R>::load(&column[start..][..count]);
                for k in 0..j {
                    let weight = -earlier[k * n + j];
                    rest = Lanes::load(&earlier[k * n + start..][..count]).mul_add(weight, rest);
                }
                if start == j {
                    scale = rest.to_array()[0].sqrt();
                }
                (rest / scale).store(&mut column[start..][..count]);
            }
            column[j] = scale;
            // Solve alongside for the signs that make the solution grow (Cline and others 1979).
            // Its square tracks the condition number, whatever the units of each variable.
            let known: f64 = (0..j).map(|k| earlier[k * n + j] * probe[k]).sum();
            let growth = -(a[j * n + j].sqrt().copysign(known) + known) / scale;
            (growth * growth < 4.0 * limit).then_some(())?;
            probe.push(growth);
        }
        for j in 0..n {
            for i in j + 1..n {
                out[i * n + j] = std::mem::take(&mut out[j * n + i]);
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
}

impl Lu {
    #[inline(always)]
    fn factor<R: Simd>(&mut self, a: &[f64], n: usize) -> Option<()> {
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

    /// Solves for each column of `x`; with `transpose`, there is just one.
    #[inline(always)]
    fn solve<R: Simd>(&self, transpose: bool, x: &mut [f64], scratch: &mut Vec<f64>) {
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
            self.swaps.iter().enumerate().rev().for_each(|(k, &row)| x.swap(k, row));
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
    pub scratch: &'a mut Vec<f64>,
}

impl Task for Solve<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<R: Simd>(self) -> Option<()> {
        let Self { lu, a, n, x, scratch } = self;
        lu.factor::<R>(a, n)?;
        lu.is_well_conditioned::<R>(a, scratch).then_some(())?;
        lu.solve::<R>(false, x, scratch);
        Some(())
    }
}
