//! Blocked algebra on large dense matrices, which are stored by columns.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::lu::partial_pivoting::factor as lu;
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve as triangular;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::analysis::aligned;

fn view(values: &[f64], rows: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, rows, values.len() / rows)
}

fn view_mut(values: &mut [f64], rows: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_mut(values, rows, values.len() / rows)
}

/// `a %*% b`, or `t(a) %*% b`. `b` has `inner` rows.
pub fn multiply(a: &[f64], b: &[f64], inner: usize, transposes: bool, out: &mut [f64]) {
    let a = if transposes { view(a, inner).transpose() } else { view(a, a.len() / inner) };
    matmul(view_mut(out, a.nrows()), Accum::Replace, a, view(b, inner), 1.0, Par::Seq);
}

/// Which triangle of a square matrix a system reads.
#[derive(Clone, Copy)]
pub struct Part {
    pub upper: bool,
    pub unit_diagonal: bool,
    pub transposed: bool,
}

/// Overwrites each column of `x` with the solution.
pub fn solve_triangular(a: &[f64], size: usize, part: Part, x: &mut [f64]) {
    let a = if part.transposed { view(a, size).transpose() } else { view(a, size) };
    let x = view_mut(x, size);
    match (part.upper != part.transposed, part.unit_diagonal) {
        (true, true) => triangular::solve_unit_upper_triangular_in_place(a, x, Par::Seq),
        (true, false) => triangular::solve_upper_triangular_in_place(a, x, Par::Seq),
        (false, true) => triangular::solve_unit_lower_triangular_in_place(a, x, Par::Seq),
        (false, false) => triangular::solve_lower_triangular_in_place(a, x, Par::Seq),
    }
}

/// Copies the upper triangle of `from` to the lower one of `to`, or the lower to the upper, in
/// tiles that fit the cache.
fn mirror(from: &[f64], to: &mut [f64], size: usize, reads_upper: bool) {
    const TILE: usize = 16;
    for first in (0..size).step_by(TILE) {
        for i in first..size {
            for j in first..(first + TILE).min(i + 1) {
                let (below, above) = (i + j * size, j + i * size);
                if reads_upper { to[below] = from[above] } else { to[above] = from[below] }
            }
        }
    }
}

/// The upper Cholesky factor, from the upper triangle, unless that is not positive definite.
pub fn cholesky(a: &[f64], size: usize, out: &mut [f64], room: &mut Vec<f64>) -> Option<()> {
    let lower = aligned(room, size * size);
    mirror(a, lower, size, true);
    let needed = llt::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
    let mut stack = MemBuffer::try_new(needed).ok()?;
    let (matrix, stack) = (view_mut(lower, size), MemStack::new(&mut stack));
    llt::cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default()).ok()?;
    out.fill(0.0);
    mirror(lower, out, size, false);
    Some(())
}

/// Factors `P a = L U` in place. `swaps` gets the row that each row was swapped with, in turn.
pub fn lu(a: &mut [f64], size: usize, swaps: &mut Vec<usize>) -> Option<()> {
    let (mut order, mut ranks) = (vec![0_u32; size], vec![0_u32; size]);
    let needed = lu::lu_in_place_scratch::<u32, f64>(size, size, Par::Seq, Default::default());
    let mut stack = MemBuffer::try_new(needed).ok()?;
    let (matrix, stack) = (view_mut(a, size), MemStack::new(&mut stack));
    lu::lu_in_place(matrix, &mut order, &mut ranks, Par::Seq, stack, Default::default());
    let (mut held, mut places): (Vec<usize>, Vec<usize>) = (0..size).map(|i| (i, i)).unzip();
    swaps.clear();
    for (k, &row) in order.iter().enumerate() {
        let from = places[row as usize];
        swaps.push(from);
        held.swap(k, from);
        places[held[from]] = from;
    }
    Some(())
}

/// Turns the adjoint of the upper factor `root` into that of the upper triangle that it came from,
/// by halves. `small` does the same for a block of up to 32 rows.
pub fn cholesky_adjoint(
    root: &[f64],
    size: usize,
    adjoint: &mut [f64],
    small: fn(&[f64], usize, &mut [f64]),
) {
    reverse_by_halves(view(root, size), view_mut(adjoint, size), small);
    for (j, column) in adjoint.chunks_exact_mut(size).enumerate() {
        column[j + 1..].fill(0.0);
    }
}

/// The factorisation was `R11 = chol(A11)`, `R12 = solve(t(R11), A12)` and
/// `R22 = chol(A22 - t(R12) R12)`. What lies below the adjoint's diagonal means nothing.
fn reverse_by_halves(root: MatRef<f64>, mut g: MatMut<f64>, small: fn(&[f64], usize, &mut [f64])) {
    const SMALL: usize = 32;
    let size = root.nrows();
    if size <= SMALL {
        let [mut own, mut adjoint] = [[0.0; SMALL * SMALL]; 2];
        let (own, adjoint) = (&mut own[..size * size], &mut adjoint[..size * size]);
        view_mut(own, size).copy_from(root);
        view_mut(adjoint, size).copy_from(g.rb());
        small(own, size, adjoint);
        return g.copy_from(view(adjoint, size));
    }
    let half = (size / 2).next_multiple_of(8);
    let (first, side, _, second) = root.split_at(half, half);
    let (mut by_first, mut by_side, _, mut by_second) = g.split_at_mut(half, half);
    reverse_by_halves(second, by_second.rb_mut(), small);
    let both =
        |i: usize, j: usize| by_second[(i.min(j), i.max(j))] * if i == j { 2.0 } else { 1.0 };
    let symmetric = Mat::from_fn(size - half, size - half, both);
    matmul(by_side.rb_mut(), Accum::Add, side, symmetric.as_ref(), -1.0, Par::Seq);
    triangular::solve_upper_triangular_in_place(first, by_side.rb_mut(), Par::Seq);
    matmul(by_first.rb_mut(), Accum::Add, side, by_side.rb().transpose(), -1.0, Par::Seq);
    reverse_by_halves(first, by_first, small);
}
