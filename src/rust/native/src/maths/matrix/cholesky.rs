//! The Cholesky factorisation (Golub and Van Loan 2013, section 4.2), and its reverse derivative.

use super::products::dot;
use super::triangle::subtract_multiple;
use super::{BLOCKED, BLOCKED_CHOLESKY};
use crate::maths::simd::{Lanes, MAX_WIDTH, Simd, Task, dispatch};

/// Columns that are updated together, so that each earlier one is loaded once for all of them.
const PANEL: usize = 4;

/// Writes the upper factor of `a` to `out`, unless an estimate of the condition number, with each
/// variable in its own units, reaches `limit`.
pub struct Cholesky<'a> {
    pub a: &'a [f64],
    pub n: usize,
    pub limit: f64,
    pub out: &'a mut [f64],
    pub scratch: &'a mut Vec<f64>,
}

impl Task for Cholesky<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<R: Simd>(self) -> Option<()> {
        let Self { a, n, limit, out, scratch } = self;
        if n >= BLOCKED_CHOLESKY {
            linalg::dense::cholesky(a, n, out, scratch)?;
            return is_well_conditioned::<R>(a, out, limit, &mut scratch[..n]).then_some(());
        }
        // The lower factor, in aligned columns of whole registers. What lands above its diagonal
        // is never read.
        let stride = n.next_multiple_of(PANEL.max(2 * R::WIDTH));
        let size = stride * (n.next_multiple_of(PANEL) + 1);
        scratch.clear();
        scratch.resize(size + MAX_WIDTH, 0.0);
        let offset = scratch.as_ptr().align_offset(size_of::<R>()).min(MAX_WIDTH);
        let (probe, lower) = scratch[offset..][..size].split_at_mut(stride);
        for (i, row) in a.chunks_exact(n).enumerate() {
            lower.chunks_exact_mut(stride).zip(&row[..=i]).for_each(|(column, &x)| column[i] = x);
        }
        for first in (0..n).step_by(PANEL) {
            let (earlier, panel) = lower[..(first + PANEL) * stride].split_at_mut(first * stride);
            subtract_earlier::<R>(earlier, panel, first, stride);
            for j in first..n.min(first + PANEL) {
                let (column, later) = panel[(j - first) * stride..].split_at_mut(stride);
                let (pivot, from) = (column[j], j / R::WIDTH * R::WIDTH);
                let (root, inverse) = (pivot.sqrt(), pivot.recip());
                // Solve alongside for the signs that make the solution grow (Cline and others
                // 1979). Its square tracks the condition number.
                let push = -(a[j * n + j].sqrt().copysign(probe[j]) + probe[j]);
                (push * inverse * push < limit && (1e-300..1e300).contains(&pivot)).then_some(())?;
                for (place, other) in (j + 1..).zip(later.chunks_exact_mut(stride)) {
                    let weight = column[place] * inverse;
                    subtract_multiple::<R>(&mut other[from..], weight, &column[from..], false);
                }
                subtract_multiple::<R>(&mut probe[from..], -push * inverse, &column[from..], false);
                for part in column[from..].chunks_exact_mut(R::WIDTH) {
                    (Lanes::<R>::load(part) * root.recip()).store(part);
                }
                out[j * n + j] = root;
            }
        }
        for (j, column) in out.chunks_exact_mut(n).enumerate() {
            column[..j]
                .iter_mut()
                .zip(lower.chunks_exact(stride))
                .for_each(|(x, from)| *x = from[j]);
            column[j + 1..].fill(0.0);
        }
        Some(())
    }
}

/// The estimate that the unblocked factorisation makes as it goes, from a finished upper factor.
#[inline(always)]
fn is_well_conditioned<R: Simd>(a: &[f64], root: &[f64], limit: f64, probe: &mut [f64]) -> bool {
    let n = probe.len();
    for (j, column) in root.chunks_exact(n).enumerate() {
        let so_far = dot::<R>(&column[..j], probe);
        probe[j] = -(a[j * n + j].sqrt().copysign(so_far) + so_far) / column[j];
        if !(probe[j] * probe[j] < limit && (1e-150..1e150).contains(&column[j])) {
            return false;
        }
    }
    true
}

/// Takes from a panel, whose first column is `first`, what the finished columns account for.
#[inline(always)]
fn subtract_earlier<R: Simd>(earlier: &[f64], panel: &mut [f64], first: usize, stride: usize) {
    let height = 2 * R::WIDTH;
    for row in (first / height * height..stride).step_by(height) {
        let mut sums = [Lanes::<(R, R)>::from(0.0); PANEL];
        for column in earlier.chunks_exact(stride) {
            let (values, weights) =
                (Lanes::load(&column[row..][..height]), &column[first..][..PANEL]);
            each!(K in 0..PANEL => sums[K] = values.mul_add(weights[K], sums[K]));
        }
        each!(K in 0..PANEL => {
            let part = &mut panel[K * stride + row..][..height];
            (Lanes::load(part) - sums[K]).store(part);
        });
    }
}

/// Turns the adjoint of the upper factor `root` into that of the upper triangle that it came
/// from, by running the factorisation backwards (Murray 2016, arXiv:1602.07527).
pub fn cholesky_adjoint(root: &[f64], n: usize, adjoint: &mut [f64]) {
    if n >= BLOCKED {
        return linalg::dense::cholesky_adjoint(root, n, adjoint, cholesky_adjoint);
    }
    dispatch(CholeskyAdjoint { root, n, adjoint });
}

struct CholeskyAdjoint<'a> {
    root: &'a [f64],
    n: usize,
    adjoint: &'a mut [f64],
}

impl Task for CholeskyAdjoint<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        let Self { root, n, adjoint } = self;
        for j in (0..n).rev() {
            let (earlier, column) = adjoint[..(j + 1) * n].split_at_mut(j * n);
            let own = &root[j * n..][..n];
            column[j + 1..].fill(0.0);
            let twice = column[j] / own[j];
            column[j] = 0.5 * twice;
            subtract_multiple::<R>(&mut column[..j], twice, own, false);
            for i in (0..j).rev() {
                let other = &root[i * n..][..=i];
                let weight = column[i] * other[i].recip();
                column[i] = weight;
                subtract_multiple::<R>(&mut column[..i], weight, other, false);
                subtract_multiple::<R>(&mut earlier[i * n..][..=i], weight, own, false);
            }
        }
    }
}
