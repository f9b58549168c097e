//! The pattern of a sparse lower triangle, and substitution with values that are laid out by it.

use std::ops::Range;

/// Compressed columns. The rows of each ascend, and begin with the diagonal.
#[derive(Clone, Debug, PartialEq)]
pub struct Triangle {
    pub(crate) starts: Vec<u32>,
    pub(crate) rows: Vec<u32>,
}

impl Triangle {
    /// The diagonal and these `[row, column]` pairs, mirrored where they lie above it.
    pub fn new(size: usize, pairs: impl IntoIterator<Item = [u32; 2]>) -> Self {
        let diagonal = (0..size as u32).map(|j| [j, j]);
        let mut all: Vec<[u32; 2]> =
            pairs.into_iter().map(|[i, j]| [i.min(j), i.max(j)]).chain(diagonal).collect();
        all.sort_unstable();
        all.dedup();
        assert!(all.iter().all(|&[_, row]| (row as usize) < size), "an entry is out of range");
        let start = |j: u32| all.partition_point(|&[column, _]| column < j) as u32;
        Self {
            starts: (0..=size as u32).map(start).collect(),
            rows: all.iter().map(|&[_, row]| row).collect(),
        }
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.rows.len()
    }

    /// The places of a column's entries.
    #[inline]
    pub fn column(&self, j: usize) -> Range<usize> {
        self.starts[j] as usize..self.starts[j + 1] as usize
    }

    #[inline]
    pub fn rows(&self) -> &[u32] {
        &self.rows
    }

    /// The places of the diagonal's entries.
    pub fn diagonal(&self) -> impl Iterator<Item = usize> + '_ {
        self.starts[..self.size()].iter().map(|&start| start as usize)
    }

    /// `[row, column]` for each entry.
    pub fn pairs(&self) -> impl Iterator<Item = [u32; 2]> + '_ {
        (0..self.size()).flat_map(|j| self.rows[self.column(j)].iter().map(move |&i| [i, j as u32]))
    }

    /// The place of an entry, or of its mirror image.
    pub fn place(&self, [i, j]: [u32; 2]) -> Option<usize> {
        let column = self.column(i.min(j) as usize);
        Some(column.start + self.rows[column].binary_search(&i.max(j)).ok()?)
    }

    /// The multiplications of a factorisation whose factor has this pattern.
    pub fn multiplications(&self) -> u64 {
        (0..self.size()).map(|j| (self.column(j).len() as u64).pow(2) / 2).sum()
    }

    /// A column's diagonal entry, and the rows and values below it.
    #[inline]
    fn split<'a>(&'a self, values: &'a [f64], j: usize) -> (f64, &'a [u32], &'a [f64]) {
        let Range { start, end } = self.column(j);
        (values[start], &self.rows[start + 1..end], &values[start + 1..end])
    }

    /// `x <- solve(L, x)`
    pub fn solve(&self, values: &[f64], x: &mut [f64]) {
        assert_eq!(x.len(), self.size());
        for j in 0..x.len() {
            let (pivot, rows, below) = self.split(values, j);
            // The reciprocal need not wait for `x[j]`, as a quotient would.
            let own = x[j] * pivot.recip();
            x[j] = own;
            if let Some(run) = as_run(rows) {
                x[run].iter_mut().zip(below).for_each(|(x, value)| *x -= own * value);
                continue;
            }
            for (&i, value) in rows.iter().zip(below) {
                // SAFETY: every row is below the size, which is the length of `x`.
                *unsafe { x.get_unchecked_mut(i as usize) } -= own * value;
            }
        }
    }

    /// `x <- solve(t(L), x)`
    pub fn solve_transposed(&self, values: &[f64], x: &mut [f64]) {
        assert_eq!(x.len(), self.size());
        for j in (0..x.len()).rev() {
            let (pivot, rows, below) = self.split(values, j);
            // SAFETY: every row is below the size, which is the length of `x`.
            x[j] = (x[j] - unsafe { sparse_dot(rows, below, x) }) * pivot.recip();
        }
    }

    /// `x <- t(L) %*% x`
    pub fn multiply_transposed(&self, values: &[f64], x: &mut [f64]) {
        assert_eq!(x.len(), self.size());
        for j in 0..x.len() {
            let (pivot, rows, below) = self.split(values, j);
            // SAFETY: every row is below the size, which is the length of `x`.
            x[j] = x[j] * pivot + unsafe { sparse_dot(rows, below, x) };
        }
    }
}

/// Rows that are consecutive, as in the dense corner of a factor, and enough to repay SIMD.
#[inline]
fn as_run(rows: &[u32]) -> Option<Range<usize>> {
    const SHORTEST_RUN: usize = 16;
    let (first, last) = (*rows.first()? as usize, *rows.get(SHORTEST_RUN..)?.last()? as usize);
    (last - first + 1 == rows.len()).then_some(first..last + 1)
}

/// # Safety
/// Every row is below the length of `x`.
#[inline]
unsafe fn sparse_dot(rows: &[u32], values: &[f64], x: &[f64]) -> f64 {
    if let Some(run) = as_run(rows) {
        return dot(values, &x[run]);
    }
    // SAFETY: the caller vouches for the rows.
    let term = |(&i, value): (&u32, &f64)| value * unsafe { x.get_unchecked(i as usize) };
    // Two sums, from the far end: the nearest row is the last to have been solved for.
    let (mut next, mut other) = (0.0, 0.0);
    for entry in rows.iter().zip(values).rev() {
        (next, other) = (other, next + term(entry));
    }
    next + other
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    const LANES: usize = 8;
    let (a, b) = (a.chunks_exact(LANES), b[..a.len()].chunks_exact(LANES));
    let rest: f64 = a.remainder().iter().zip(b.remainder()).map(|(a, b)| a * b).sum();
    let mut sums = [0.0; LANES];
    for (a, b) in a.zip(b) {
        (0..LANES).for_each(|k| sums[k] += a[k] * b[k]);
    }
    sums.iter().sum::<f64>() + rest
}
