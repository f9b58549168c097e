//! The reverse derivative of the Cholesky factorisation.

use super::triangle::subtract_multiple;
use crate::maths::simd::{Simd, Task, dispatch};

/// Turns the adjoint of the upper factor `root` into that of the upper triangle that it came
/// from, by running the factorisation backwards (Murray 2016, arXiv:1602.07527).
pub fn cholesky_adjoint(root: &[f64], n: usize, adjoint: &mut [f64]) {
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
