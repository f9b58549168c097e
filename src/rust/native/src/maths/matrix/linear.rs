//! R's functions that factor a matrix or solve with one.

use super::cholesky::Cholesky;
use super::lu::{Eliminate, Lu, MAX_CONDITION, SolveFactored};
use super::triangle::{Substitute, Triangle, log_diagonal};
use crate::maths::reductions::sum;
use crate::maths::simd::dispatch;
use crate::maths::sparse::Workspace;

/// For a Cholesky factor that is only multiplied by. Up to here LAPACK is sure to succeed too.
const MAX_MULTIPLIED_CONDITION: f64 = 5e12;

/// With variances no further apart, a matrix that is well conditioned in its own units is not
/// singular to R.
const MAX_VARIANCE_RATIO: f64 = 1e5;

#[derive(Clone, Copy, Debug)]
enum Factors {
    Cholesky,
    Lu,
}

/// It keeps the last matrix that it factored, since a density often wants both its inverse and
/// its determinant, and a gradient wants them again.
///
/// `None` means "ask R": it would stop or warn, or the answer is too sensitive to rounding for
/// ours to agree with LAPACK's.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    matrix: Vec<f64>,
    factors: Option<Factors>,
    lu: Lu,
    root: Vec<f64>,
    pub scratch: Vec<f64>,
    pub sparse: Workspace,
}

fn finite(values: &[f64]) -> Option<()> {
    sum(values)?.is_finite().then_some(())
}

fn are_equal(a: &[f64], b: &[f64]) -> bool {
    let is_same = |(a, b): (&[f64], &[f64])| {
        a.iter().zip(b).fold(0, |bits, (a, b)| bits | a.to_bits() ^ b.to_bits()) == 0
    };
    a.len() == b.len() && a.chunks(128).zip(b.chunks(128)).all(is_same)
}

/// Whether it is symmetric, with a positive diagonal of like sizes.
fn is_like_covariance(a: &[f64], n: usize) -> bool {
    let (least, most) = (a.iter().step_by(n + 1))
        .fold((f64::INFINITY, 0.0), |(least, most), &x| (x.min(least), x.max(most)));
    let is_mirrored = |(j, column): (usize, &[f64])| {
        column[..j].iter().zip(a.chunks_exact(n)).all(|(&x, other)| x == other[j])
    };
    most < MAX_VARIANCE_RATIO * least && a.chunks_exact(n).enumerate().all(is_mirrored)
}

impl Linear {
    /// `chol(a)`: the upper factor, from the upper triangle.
    pub fn cholesky(
        &mut self,
        a: &[f64],
        n: usize,
        is_only_multiplied: bool,
        out: &mut [f64],
    ) -> Option<()> {
        (n > 0).then_some(())?;
        let limit = 4.0 * if is_only_multiplied { MAX_MULTIPLIED_CONDITION } else { MAX_CONDITION };
        dispatch(Cholesky { a, n, limit, out: &mut out[..n * n], scratch: &mut self.scratch })
    }

    fn factor(&mut self, a: &[f64], n: usize) -> Option<Factors> {
        if !are_equal(a, &self.matrix) {
            a.clone_into(&mut self.matrix);
            self.factors = self.factor_anew(a, n);
        }
        self.factors
    }

    fn factor_anew(&mut self, a: &[f64], n: usize) -> Option<Factors> {
        let Self { lu, root: out, scratch, .. } = self;
        out.resize(n * n, 0.0);
        // The estimate leaves out the norm of the matrix, which in its own units is at most `n`.
        let limit = MAX_CONDITION / n as f64;
        if is_like_covariance(a, n) && dispatch(Cholesky { a, n, limit, out, scratch }).is_some() {
            return Some(Factors::Cholesky);
        }
        finite(a)?;
        dispatch(Eliminate { lu, a, n, scratch }).map(|()| Factors::Lu)
    }

    /// `solve(a, b)`, or `solve(t(a), b)`.
    pub fn solve(
        &mut self,
        a: &[f64],
        b: &[f64],
        n: usize,
        transpose: bool,
        out: &mut [f64],
    ) -> Option<()> {
        (!b.is_empty()).then_some(())?;
        out.copy_from_slice(b);
        let (factors, scratch) = (self.factor(a, n)?, &mut self.scratch);
        match factors {
            Factors::Lu => dispatch(SolveFactored(&self.lu, transpose, out, scratch)),
            Factors::Cholesky => {
                let triangle =
                    Triangle { values: &self.root, n, upper: true, unit_diagonal: false };
                for transpose in [true, false] {
                    dispatch(Substitute { triangle, transpose, x: out, scratch });
                }
            }
        }
        finite(out)
    }

    /// `backsolve(a, b, upper.tri = upper, transpose = transpose)`.
    pub fn triangular_solve(
        &mut self,
        a: &[f64],
        b: &[f64],
        n: usize,
        upper: bool,
        transpose: bool,
        out: &mut [f64],
    ) -> Option<()> {
        (!b.is_empty()).then_some(())?;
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
        Some(match self.factor(a, n)? {
            Factors::Cholesky => (2.0 * log_diagonal(&self.root, n), 1.0),
            Factors::Lu => self.lu.log_determinant(),
        })
    }
}
