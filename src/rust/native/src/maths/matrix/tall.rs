//! Products of a vector with a matrix of very many rows, a chunk of rows at a time.

use super::products::dot;
use crate::maths::simd::{Lanes, Simd, Task, dispatch};
use crate::threads::{CHUNK, share_out, threads_for};

/// Some rows of a matrix.
#[derive(Clone, Copy)]
struct Rows<'a> {
    matrix: &'a [f64],
    height: usize,
    first: usize,
}

impl<'a> Rows<'a> {
    #[inline(always)]
    fn of_column(self, j: usize, count: usize) -> &'a [f64] {
        &self.matrix[j * self.height + self.first..][..count]
    }
}

/// `matrix %*% weights`
pub fn multiply_tall(matrix: &[f64], weights: &[f64], out: &mut [f64]) {
    let height = out.len();
    let (threads, chunks) = (threads_for(height, weights.len()), out.chunks_mut(CHUNK).enumerate());
    share_out(
        threads,
        chunks,
        || (),
        |(k, out), ()| {
            dispatch(Combine { rows: Rows { matrix, height, first: k * CHUNK }, weights, out });
        },
    );
}

/// `t(matrix) %*% weights`. `parts` is room for each chunk's sums.
pub fn cross_tall(matrix: &[f64], weights: &[f64], out: &mut [f64], parts: &mut Vec<f64>) {
    let (height, width) = (weights.len(), out.len());
    parts.resize(height.div_ceil(CHUNK) * width, 0.0);
    let chunks = weights.chunks(CHUNK).zip(parts.chunks_exact_mut(width)).enumerate();
    share_out(
        threads_for(height, width),
        chunks,
        || (),
        |(k, (weights, out)), ()| {
            dispatch(Dots { rows: Rows { matrix, height, first: k * CHUNK }, weights, out });
        },
    );
    out.fill(0.0);
    for part in parts.chunks_exact(width) {
        out.iter_mut().zip(part).for_each(|(total, part)| *total += part);
    }
}

struct Combine<'a> {
    rows: Rows<'a>,
    weights: &'a [f64],
    out: &'a mut [f64],
}

impl Task for Combine<'_> {
    type Output = ();

    /// Four columns at a time: the processor cannot fetch ahead in many more.
    #[inline(always)]
    fn run<R: Simd>(self) {
        let Self { rows, weights, out } = self;
        out.fill(0.0);
        let (count, whole) = (out.len(), weights.len() / 4 * 4);
        for j in (0..whole).step_by(4) {
            let columns = [0, 1, 2, 3].map(|k| rows.of_column(j + k, count));
            add_columns::<R, 4>(columns, &weights[j..], out);
        }
        for j in whole..weights.len() {
            add_columns::<R, 1>([rows.of_column(j, count)], &weights[j..], out);
        }
    }
}

#[inline(always)]
fn add_columns<R: Simd, const COUNT: usize>(
    columns: [&[f64]; COUNT],
    weights: &[f64],
    out: &mut [f64],
) {
    let (weights, whole) = (&weights[..COUNT], out.len() / R::WIDTH * R::WIDTH);
    for start in (0..whole).step_by(R::WIDTH) {
        let mut total = Lanes::<R>::load(&out[start..][..R::WIDTH]);
        for k in 0..COUNT {
            total = Lanes::load(&columns[k][start..][..R::WIDTH]).mul_add(weights[k], total);
        }
        total.store(&mut out[start..][..R::WIDTH]);
    }
    for (column, weight) in columns.iter().zip(weights) {
        out[whole..].iter_mut().zip(&column[whole..]).for_each(|(total, x)| *total += weight * x);
    }
}

struct Dots<'a> {
    rows: Rows<'a>,
    weights: &'a [f64],
    out: &'a mut [f64],
}

impl Task for Dots<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        let Self { rows, weights, out } = self;
        for (j, total) in out.iter_mut().enumerate() {
            *total = dot::<R>(rows.of_column(j, weights.len()), weights);
        }
    }
}
