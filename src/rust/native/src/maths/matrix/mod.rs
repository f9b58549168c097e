//! Linear algebra on column-major slices.

mod adjoints;
mod eigen;
mod factor;
mod products;
mod triangle;

pub use adjoints::cholesky_adjoint;
pub use eigen::{eigen_adjoint, symmetric_eigenvalues, symmetric_eigenvectors};
pub use factor::Lu;
pub use products::{column_sums, row_sums};
pub use triangle::subtract_multiple;

use super::simd::dispatch;
use factor::{Cholesky, Solve};
use products::{Cross, Multiply};
use triangle::{Substitute, Triangle};

/// Matrix operations and their scratch space.
///
/// `None` means "ask R": it would stop or warn, or the answer is too sensitive to rounding for
/// ours to agree with LAPACK's.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    lu: Lu,
    scratch: Vec<f64>,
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
        if rows == 1 {
            return self.cross(a, b, inner, rows, columns, out);
        }
        dispatch(Multiply { a, b, rows, inner, columns, out });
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
        dispatch(Cross(Multiply { a, b, rows, inner, columns, out }));
        Some(())
    }

    /// `chol(a)`: the upper factor, from the upper triangle.
    pub fn cholesky(
        &mut self,
        a: &[f64],
        n: usize,
        is_only_multiplied: bool,
        out: &mut [f64],
    ) -> Option<()> {
        (n > 0).then_some(())?;
        dispatch(Cholesky {
            a,
            n,
            is_only_multiplied,
            out: &mut out[..n * n],
            probe: &mut self.scratch,
        })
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
        dispatch(Solve { lu: &mut self.lu, a, n, x: out, scratch: &mut self.scratch })?;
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
        dispatch(Substitute { triangle, transpose, x: out, scratch: &mut self.scratch });
        finite(out)
    }

    /// `determinant(a)`: the logarithm of the modulus, and the sign.
    pub fn log_determinant(&mut self, a: &[f64], n: usize) -> Option<(f64, f64)> {
        if n == 0 {
            return Some((0.0, 1.0));
        }
        finite(a)?;
        dispatch(Solve { lu: &mut self.lu, a, n, x: &mut [], scratch: &mut self.scratch })?;
        Some(self.lu.log_determinant())
    }
}
