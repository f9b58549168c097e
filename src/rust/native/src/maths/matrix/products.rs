//! Matrix products and margins. No zero is skipped, so NaN and infinities spread as in R.

use super::{BLOCKED, BLOCKED_COLUMNS};
use crate::maths::reductions::{Compensated, sum};
use crate::maths::simd::{Lanes, Simd, Task, dispatch};

fn is_blocked(extents: [usize; 3]) -> bool {
    extents.iter().all(|&extent| extent >= BLOCKED_COLUMNS)
        && extents.iter().map(|&extent| extent as f64).product::<f64>()
            >= (BLOCKED as f64).powi(3) / 8.0
}

/// `a %*% b`, where `a` is `rows` by `inner`.
pub fn multiply(a: &[f64], b: &[f64], [rows, inner, columns]: [usize; 3], out: &mut [f64]) {
    if is_blocked([rows, inner, columns]) {
        return linalg::dense::multiply(a, b, inner, false, out);
    }
    let product = Multiply { a, b, rows, inner, columns, out };
    // A single row is laid out as its transpose is.
    if rows == 1 { dispatch(Cross(product)) } else { dispatch(product) }
}

/// `t(a) %*% b`, where `a` is `inner` by `rows`.
pub fn cross(a: &[f64], b: &[f64], [rows, inner, columns]: [usize; 3], out: &mut [f64]) {
    if is_blocked([rows, inner, columns]) {
        return linalg::dense::multiply(a, b, inner, true, out);
    }
    dispatch(Cross(Multiply { a, b, rows, inner, columns, out }));
}

struct Multiply<'a> {
    a: &'a [f64],
    b: &'a [f64],
    rows: usize,
    inner: usize,
    columns: usize,
    out: &'a mut [f64],
}

impl Task for Multiply<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        let Self { a, b, rows, inner, columns, out } = self;
        for column in 0..columns {
            let (weights, out) = (&b[column * inner..][..inner], &mut out[column * rows..][..rows]);
            // Each strip of rows stays in registers while the columns go by.
            let mut start = 0;
            while start < rows && 4 * R::WIDTH <= rows {
                // The last strip overlaps the one before, which is quicker than a short one.
                start = start.min(rows - 4 * R::WIDTH);
                let mut totals = [Lanes::<R>::from(0.0); 4];
                for (j, &weight) in weights.iter().enumerate() {
                    let strip = &a[j * rows + start..][..4 * R::WIDTH];
                    each!(K in 0..4 => {
                        let values = Lanes::load(&strip[K * R::WIDTH..]);
                        totals[K] = values.mul_add(weight, totals[K]);
                    });
                }
                let strip = &mut out[start..][..4 * R::WIDTH];
                each!(K in 0..4 => totals[K].store(&mut strip[K * R::WIDTH..]));
                start += 4 * R::WIDTH;
            }
            while start < rows {
                start = start.min(rows.saturating_sub(R::WIDTH));
                let count = rows.min(R::WIDTH);
                let mut total = Lanes::<R>::from(0.0);
                for (j, &weight) in weights.iter().enumerate() {
                    total = Lanes::load(&a[j * rows + start..][..count]).mul_add(weight, total);
                }
                total.store(&mut out[start..][..count]);
                start += R::WIDTH;
            }
        }
    }
}

struct Cross<'a>(Multiply<'a>);

impl Task for Cross<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        let Self(Multiply { a, b, rows, inner, columns, out }) = self;
        for j in 0..columns {
            let (b, out) = (&b[j * inner..][..inner], &mut out[j * rows..][..rows]);
            for i in (0..rows / 4 * 4).step_by(4) {
                four_dots::<R>(&a[i * inner..][..4 * inner], b, &mut out[i..][..4]);
            }
            for i in rows / 4 * 4..rows {
                out[i] = dot::<R>(&a[i * inner..][..inner], b);
            }
        }
    }
}

/// Of four columns with `b`, which is then read once.
#[inline(always)]
fn four_dots<R: Simd>(a: &[f64], b: &[f64], out: &mut [f64]) {
    let (length, mut totals) = (b.len(), [Lanes::<R>::from(0.0); 4]);
    let columns = [0, 1, 2, 3].map(|column| &a[column * length..][..length]);
    let mut start = 0;
    while start + R::WIDTH <= length {
        let weights = Lanes::<R>::load(&b[start..][..R::WIDTH]);
        each!(K in 0..4 => {
            totals[K] = Lanes::load(&columns[K][start..][..R::WIDTH]).mul_add(weights, totals[K]);
        });
        start += R::WIDTH;
    }
    if start < length {
        let weights = Lanes::<R>::load(&b[start..]);
        each!(K in 0..4 => {
            totals[K] = Lanes::load(&columns[K][start..]).mul_add(weights, totals[K]);
        });
    }
    each!(K in 0..4 => out[K] = totals[K].total());
}

#[inline(always)]
pub fn dot<R: Simd>(a: &[f64], b: &[f64]) -> f64 {
    let b = &b[..a.len()];
    let mut totals = [Lanes::<R>::from(0.0); 2];
    let mut start = 0;
    while start + 2 * R::WIDTH <= a.len() {
        let (a, b) = (&a[start..][..2 * R::WIDTH], &b[start..][..2 * R::WIDTH]);
        each!(K in 0..2 => {
            let at = K * R::WIDTH;
            totals[K] = Lanes::load(&a[at..]).mul_add(Lanes::load(&b[at..]), totals[K]);
        });
        start += 2 * R::WIDTH;
    }
    while start < a.len() {
        totals[0] = Lanes::load(&a[start..]).mul_add(Lanes::load(&b[start..]), totals[0]);
        start += R::WIDTH;
    }
    (totals[0] + totals[1]).total()
}

struct RowSums<'a> {
    a: &'a [f64],
    out: &'a mut [f64],
}

impl Task for RowSums<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        let rows = self.out.len();
        for (block, out) in self.out.chunks_mut(R::WIDTH).enumerate() {
            let mut columns = self.a.chunks_exact(rows);
            let rows = block * R::WIDTH..block * R::WIDTH + out.len();
            let first = columns.next().map_or(&[][..], |column| &column[rows.clone()]);
            let mut total = Compensated::<R>::new(Lanes::load(first));
            for column in columns {
                total = total.plus(Lanes::load(&column[rows.clone()]));
            }
            total.value().store(out);
        }
    }
}

pub fn row_sums(a: &[f64], rows: usize, columns: usize, out: &mut [f64]) {
    dispatch(RowSums { a: &a[..rows * columns], out: &mut out[..rows] });
}

pub fn column_sums(a: &[f64], rows: usize, columns: usize, out: &mut [f64]) {
    for (j, total) in out[..columns].iter_mut().enumerate() {
        let column = &a[j * rows..][..rows];
        *total = sum(column).unwrap_or_else(|| column.iter().sum());
    }
}
