//! Linear algebra on column-major slices.

mod factor;
mod products;

pub use products::{column_sums, row_sums};

use super::simd::dispatch;
use factor::{Cholesky, Lu, Solve, Substitute, Triangle};
use products::{Cross, Multiply};

/// Matrix operations and their scratch space.
///
/// `None` means "ask R": it would stop or warn, or the answer is too sensitive to rounding for
/// ours to agree with LAPACK's.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    lu: Lu,
}

fn finite(values: &[f64]) -> Option<()> {
    values.iter().fold(true, |all, value| all & value.is_finite()).then_some(())
}

impl Linear {
    /// `a %*% b`, where `a` is `rows` by `inner`.
    pub fn multiply(
        &mut self,
        a: &[f64],
        b: &[f64],
        rows: usize,
        inner: usize,
        columns: usize,
        out: &mut [f64],
    ) -> Option<()> {
        // A single row is laid out as its transpose is.
        if rows <= 1 || inner == 0 {
            return self.cross(a, b, inner, rows, columns, out);
        }
        dispatch(Multiply { a, b, rows, inner, out: &mut out[..rows * columns] });
        Some(())
    }

    /// `t(a) %*% b`, where `a` is `inner` by `rows`.
    pub fn cross(
        &mut self,
        a: &[f64],
        b: &[f64],
        inner: usize,
        rows: usize,
        columns: usize,
        out: &mut [f64],
    ) -> Option<()> {
        let out = &mut out[..rows * columns];
        if inner == 0 || rows == 0 {
            out.fill(0.0);
        } else {
            dispatch(Cross(Multiply { a, b, rows, inner, out }));
        }
        Some(())
    }

    /// `chol(a)`: the upper factor, from the upper triangle.
    pub fn cholesky(&mut self, a: &[f64], n: usize, out: &mut [f64]) -> Option<()> {
        (n > 0).then_some(())?;
        dispatch(Cholesky { a, n, out: &mut out[..n * n] })
    }

    /// `solve(a, b)`.
    pub fn solve(
        &mut self,
        a: &[f64],
        b: &[f64],
        n: usize,
        columns: usize,
        out: &mut [f64],
    ) -> Option<()> {
        (n > 0 && columns > 0).then_some(())?;
        finite(a)?;
        out.copy_from_slice(b);
        dispatch(Solve { lu: &mut self.lu, a, n, x: out })?;
        finite(out)
    }

    /// `backsolve(a, b, upper.tri = upper, transpose = transpose)`.
    #[allow(clippy::too_many_arguments)]
    pub fn triangular_solve(
        &mut self,
        a: &[f64],
        b: &[f64],
        n: usize,
        columns: usize,
        upper: bool,
        transpose: bool,
        out: &mut [f64],
    ) -> Option<()> {
        (n > 0 && columns > 0).then_some(())?;
        // Each BLAS has its own way with zeros that meet infinities.
        finite(a)?;
        out.copy_from_slice(b);
        let triangle = Triangle { values: a, n, upper, unit_diagonal: false };
        dispatch(Substitute { triangle, transpose, x: out });
        finite(out)
    }

    /// `determinant(a)`: the logarithm of the modulus, and the sign.
    pub fn log_determinant(&mut self, a: &[f64], n: usize) -> Option<(f64, f64)> {
        if n == 0 {
            return Some((0.0, 1.0));
        }
        finite(a)?;
        dispatch(Solve { lu: &mut self.lu, a, n, x: &mut [] })?;
        Some(self.lu.log_determinant())
    }
}
