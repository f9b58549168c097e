//! Triangular systems, by substitution.

use super::products::dot;
use super::{BLOCKED, BLOCKED_COLUMNS};
use crate::maths::simd::{Lanes, Simd, Task};
use std::ops::Range;

/// From this many right-hand sides on, each takes a lane.
const MANY_COLUMNS: usize = 3;

/// `y -= factor * x`, where successive calls cover less and less of one vector.
///
/// Registers are counted from the end that stays put, and the rest is done singly: a load that
/// straddles two recent stores, or follows a partial one, stalls the processor.
#[inline(always)]
pub fn subtract_multiple<R: Simd>(y: &mut [f64], factor: f64, x: &[f64], end_stays: bool) {
    let (length, x) = (y.len(), &x[..y.len()]);
    let odd = length % R::WIDTH;
    let (first_single, first_register) = if end_stays { (0, odd) } else { (length - odd, 0) };
    for lane in 0..R::WIDTH - 1 {
        if lane == odd {
            break;
        }
        y[first_single + lane] -= factor * x[first_single + lane];
    }
    for register in 0..length / R::WIDTH {
        let start = first_register + register * R::WIDTH;
        let y = &mut y[start..][..R::WIDTH];
        Lanes::<R>::load(&x[start..][..R::WIDTH]).mul_add(-factor, Lanes::load(y)).store(y);
    }
}

/// The logarithm of the modulus of the product of a square matrix's diagonal.
pub fn log_diagonal(a: &[f64], n: usize) -> f64 {
    let is_moderate = |x: f64| (1e-100..1e100).contains(&x);
    let (mut product, mut logarithm) = (1.0, 0.0);
    for size in a.iter().step_by(n + 1).map(|x| x.abs()) {
        if is_moderate(size) && is_moderate(product) {
            product *= size;
        } else {
            (product, logarithm) = (1.0, logarithm + product.ln() + size.ln());
        }
    }
    logarithm + product.ln()
}

/// A square matrix of which one triangle is read.
#[derive(Clone, Copy)]
pub struct Triangle<'a> {
    pub values: &'a [f64],
    pub n: usize,
    pub upper: bool,
    pub unit_diagonal: bool,
}

impl Triangle<'_> {
    /// Overwrites each column of `x` with the solution of the system, or of its transpose.
    #[inline(always)]
    pub fn solve<R: Simd>(self, transpose: bool, x: &mut [f64], scratch: &mut Vec<f64>) {
        let n = self.n;
        if x.len() < MANY_COLUMNS * n {
            for column in x.chunks_mut(n) {
                if transpose {
                    self.solve_transposed::<R>(column)
                } else {
                    self.solve_one::<R>(column)
                }
            }
            return;
        }
        if n >= BLOCKED && x.len() >= BLOCKED_COLUMNS * n {
            let Self { values, upper, unit_diagonal, .. } = self;
            let part = linalg::dense::Part { upper, unit_diagonal, transposed: transpose };
            return linalg::dense::solve_triangular(values, n, part, x);
        }
        // Aligned, so that each row lies within one cache line.
        scratch.resize((n + 1) * R::WIDTH, 0.0);
        let offset = scratch.as_ptr().align_offset(size_of::<R>()).min(R::WIDTH);
        let scratch = &mut scratch[offset..][..n * R::WIDTH];
        for block in x.chunks_mut(n * R::WIDTH) {
            scratch.fill(0.0);
            for (lane, column) in block.chunks(n).enumerate() {
                (0..n).for_each(|i| scratch[i * R::WIDTH + lane] = column[i]);
            }
            self.solve_lanes::<R>(transpose, scratch);
            for (lane, column) in block.chunks_mut(n).enumerate() {
                (0..n).for_each(|i| column[i] = scratch[i * R::WIDTH + lane]);
            }
        }
    }

    /// The unknown that a step finds, and those still to find.
    #[inline(always)]
    fn turn(self, transpose: bool, step: usize) -> (usize, Range<usize>) {
        let last = self.n - 1 - step;
        if self.upper == transpose { (step, step + 1..self.n) } else { (last, 0..last) }
    }

    /// A product with the reciprocal, which need not wait for `value` as a quotient would.
    #[inline(always)]
    fn divided(self, value: f64, j: usize) -> f64 {
        if self.unit_diagonal { value } else { value * self.values[j * self.n + j].recip() }
    }

    #[inline(always)]
    fn solve_one<R: Simd>(self, x: &mut [f64]) {
        for step in 0..self.n {
            let (j, later) = self.turn(false, step);
            x[j] = self.divided(x[j], j);
            let (value, column) = (x[j], &self.values[j * self.n..][later.clone()]);
            subtract_multiple::<R>(&mut x[later], value, column, !self.upper);
        }
    }

    /// A few unknowns at a time, each less a product with all that were known before them.
    #[inline(always)]
    fn solve_transposed<R: Simd>(self, x: &mut [f64]) {
        let (n, a) = (self.n, self.values);
        for first in (0..n).step_by(R::WIDTH) {
            let known = if self.upper { 0..first } else { n - first..n };
            for step in first..n.min(first + R::WIDTH) {
                let (j, _) = self.turn(true, step);
                let column = &a[j * n..][..n];
                let mut rest = x[j] - dot::<R>(&column[known.clone()], &x[known.clone()]);
                for recent in first..step {
                    let (i, _) = self.turn(true, recent);
                    rest -= column[i] * x[i];
                }
                x[j] = self.divided(rest, j);
            }
        }
    }

    /// Solves for a register of right-hand sides, stored row by row.
    #[inline(always)]
    fn solve_lanes<R: Simd>(self, transpose: bool, x: &mut [f64]) {
        let (n, a) = (self.n, self.values);
        let (down, across) = if transpose { (n, 1) } else { (1, n) };
        for step in 0..n {
            let (j, later) = self.turn(transpose, step);
            let row = &mut x[j * R::WIDTH..][..R::WIDTH];
            let mut value = Lanes::<R>::load(row);
            if !self.unit_diagonal {
                value = value / a[j * n + j];
                value.store(row);
            }
            for i in later {
                let row = &mut x[i * R::WIDTH..][..R::WIDTH];
                value.mul_add(-a[i * down + j * across], Lanes::load(row)).store(row);
            }
        }
    }
}

/// [`Triangle::solve`] on its own.
pub struct Substitute<'a> {
    pub triangle: Triangle<'a>,
    pub transpose: bool,
    pub x: &'a mut [f64],
    pub scratch: &'a mut Vec<f64>,
}

impl Task for Substitute<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        self.triangle.solve::<R>(self.transpose, self.x, self.scratch);
    }
}
