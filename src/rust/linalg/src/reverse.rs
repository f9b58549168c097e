//! An elimination run backwards. That gives the inverse's entries on the factor's pattern
//! (Takahashi, Fagan and Chin 1973), and also the adjoint of a Cholesky factor.
//!
//! With `S` the rows of column `j`, and `l` and `u` the factors' columns scaled to a unit diagonal:
//! `Z[S, j] -= Z[S, S] l`, `Z[j, S] -= u' Z[S, S]` and `Z[j, j] -= u' Z[S, j]`. Columns that share
//! their rows share one dense copy of `Z[S, S]`.

use std::ops::Range;

use crate::analysis::{Analysis, Scratch};
use crate::triangle::{Triangle, dot};

/// The second factor of a matrix that is not symmetric, and the upper triangle of `Z`, transposed.
struct Upper<'a> {
    factor: &'a [f64],
    z: &'a mut [f64],
}

impl Analysis {
    /// Turns the adjoint of a Cholesky factor into the lower triangle of the symmetric `Z` for
    /// which a change in the matrix is worth `sum(Z * change)`.
    pub fn cholesky_adjoint(&self, lower: &[f64], adjoint: &mut [f64], scratch: &mut Scratch) {
        for j in 0..self.factor().size() {
            let column = self.factor().column(j);
            let scale = 0.5 / lower[column.start];
            adjoint[column].iter_mut().for_each(|entry| *entry *= scale);
        }
        sweep(self.factor(), lower, adjoint, None, scratch);
    }

    /// The lower triangle of the inverse of `L t(L)`.
    pub fn symmetric_inverse(&self, lower: &[f64], out: &mut [f64], scratch: &mut Scratch) {
        out.fill(0.0);
        self.factor().diagonal().for_each(|place| out[place] = lower[place].powi(-2));
        sweep(self.factor(), lower, out, None, scratch);
    }

    /// The lower triangles of the inverse of `L t(U)` and of its transpose.
    pub fn inverse(
        &self,
        [lower, upper]: [&[f64]; 2],
        [below, above]: [&mut [f64]; 2],
        scratch: &mut Scratch,
    ) {
        below.fill(0.0);
        above.fill(0.0);
        self.factor().diagonal().for_each(|at| below[at] = (lower[at] * upper[at]).recip());
        sweep(self.factor(), lower, below, Some(Upper { factor: upper, z: above }), scratch);
    }
}

/// The longest run of columns before `end` in which each has the next one's rows below its own.
fn supernode_before(pattern: &Triangle, end: usize) -> Range<usize> {
    let joins_next = |j: usize| {
        let column = pattern.column(j);
        column.len() == pattern.column(j + 1).len() + 1
            && pattern.rows()[column.start + 1] as usize == j + 1
    };
    (0..end - 1).rev().find(|&j| !joins_next(j)).map_or(0, |j| j + 1)..end
}

fn sweep(
    pattern: &Triangle,
    lower: &[f64],
    z: &mut [f64],
    mut upper: Option<Upper>,
    Scratch { numbers, slots, .. }: &mut Scratch,
) {
    // A row's place in the dense copy. All other rows go to place 0, which is written again last.
    slots.clear();
    slots.resize(pattern.size(), 0);
    let mut end = pattern.size();
    while end > 0 {
        let columns = supernode_before(pattern, end);
        let rows = &pattern.rows()[pattern.column(columns.start)];
        let size = rows.len();
        numbers.resize(numbers.len().max(size * size), 0.0);
        let (dense, known) =
            (&mut numbers[..size * size], || (columns.len()..size).zip(&rows[columns.len()..]));
        known().for_each(|(k, &row)| slots[row as usize] = k as u32);
        for (k, &row) in known() {
            let column = pattern.column(row as usize);
            let mirrored = upper.as_ref().map_or(&*z, |upper| &*upper.z);
            let values = z[column.clone()].iter().zip(&mirrored[column.clone()]);
            for (&i, (&below, &above)) in pattern.rows()[column].iter().zip(values) {
                let slot = slots[i as usize] as usize;
                (dense[slot * size + k], dense[k * size + slot]) = (above, below);
                if i == rows[size - 1] {
                    break;
                }
            }
        }
        known().for_each(|(_, &row)| slots[row as usize] = 0);
        for (k, j) in columns.clone().enumerate().rev() {
            finish_column(pattern.column(j), lower, z, upper.as_mut(), dense, k);
        }
        end = columns.start;
    }
}

/// Works out the column whose place in the dense copy is `k`, and adds it to that copy.
#[inline]
fn finish_column(
    column: Range<usize>,
    lower: &[f64],
    z: &mut [f64],
    upper: Option<&mut Upper>,
    dense: &mut [f64],
    k: usize,
) {
    let (own, rest, size) = (column.start, column.start + 1..column.end, k + column.len());
    let later = |m: usize| &dense[(k + 1 + m) * size..][k + 1..size];
    let (scale, weights, below) = (lower[own].recip(), &lower[rest.clone()], &mut z[rest.clone()]);
    // Four columns at a time, so that each sum is stored less often.
    let whole = weights.len() / 4 * 4;
    for m in (0..whole).step_by(4) {
        let [a, b, c, d] = [0, 1, 2, 3].map(|step| &later(m + step)[..below.len()]);
        let w = [0, 1, 2, 3].map(|step| scale * weights[m + step]);
        for (i, entry) in below.iter_mut().enumerate() {
            *entry -= (w[0] * a[i] + w[1] * b[i]) + (w[2] * c[i] + w[3] * d[i]);
        }
    }
    for (m, weight) in weights.iter().enumerate().skip(whole) {
        below.iter_mut().zip(later(m)).for_each(|(entry, x)| *entry -= scale * weight * x);
    }
    let second = upper.as_ref().map_or(lower, |upper| upper.factor);
    z[own] -= dot(&second[rest.clone()], &z[rest.clone()]) / second[own];
    let mirrored = match upper {
        Some(upper) => {
            upper.z[own] = z[own];
            for (m, entry) in upper.z[rest.clone()].iter_mut().enumerate() {
                *entry = -dot(&second[rest.clone()], later(m)) / second[own];
            }
            &upper.z[column.clone()]
        }
        None => &z[column.clone()],
    };
    dense[k * size..][k..size].copy_from_slice(&z[column]);
    mirrored.iter().enumerate().for_each(|(m, &entry)| dense[(k + m) * size + k] = entry);
}
