//! Each sparse routine against dense arithmetic.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use proptest::prelude::*;

use crate::{Analysis, Ordering, Scratch, Triangle};

/// Diagonally dominant, and from nearly diagonal to full enough for faer's dense blocks.
fn matrices() -> impl Strategy<Value = Mat<f64>> {
    (1..160_usize, 0..9_usize).prop_flat_map(|(size, per_row)| {
        prop::collection::vec((0..size, 0..size, -1.0..1.0), size * per_row).prop_map(move |all| {
            let mut a = Mat::<f64>::identity(size, size);
            for (i, j, value) in all {
                a[(i, j)] += value;
                a[(i, i)] += 1.0;
                a[(j, j)] += 1.0;
            }
            a
        })
    })
}

fn analysed(a: &Mat<f64>, ordering: Ordering) -> Analysis {
    let size = a.nrows() as u32;
    let all = (0..size * size).map(|k| [k % size, k / size]);
    let pairs = all.filter(|&[i, j]| a[(i as usize, j as usize)] != 0.0);
    Analysis::new(Triangle::new(a.nrows(), pairs), ordering, usize::MAX).unwrap()
}

fn on(pattern: &Triangle, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    pattern.pairs().map(|[i, j]| entry(i as usize, j as usize)).collect()
}

fn reordered(a: &Mat<f64>, analysis: &Analysis) -> Mat<f64> {
    let from = |k: usize| analysis.order()[k] as usize;
    Mat::from_fn(a.nrows(), a.nrows(), |i, j| a[(from(i), from(j))])
}

fn factor_of(a: &Mat<f64>, analysis: &Analysis) -> Vec<f64> {
    let (values, mut lower) =
        (on(analysis.matrix(), |i, j| a[(i, j)]), vec![0.0; analysis.factor().entries()]);
    analysis.cholesky(&values, &mut lower, &mut Scratch::default()).unwrap();
    lower
}

fn are_near(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < tolerance)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default()
    })]

    #[test]
    fn a_cholesky_factor_solves_and_inverts(a in matrices(), keeps_order: bool) {
        let a = &a + a.transpose();
        let analysis = analysed(&a, if keeps_order { Ordering::AsGiven } else { Ordering::LeastFill });
        let (pattern, lower) = (analysis.factor(), factor_of(&a, &analysis));
        let inverse = reordered(&a, &analysis).partial_piv_lu().inverse();
        let mut x: Vec<f64> = (0..a.nrows()).map(|i| f64::from(i == 0)).collect();
        pattern.solve(&lower, &mut x);
        let halfway = x.clone();
        pattern.solve_transposed(&lower, &mut x);
        prop_assert!(are_near(&x, inverse.col_as_slice(0), 1e-12));
        pattern.multiply_transposed(&lower, &mut x);
        prop_assert!(are_near(&x, &halfway, 1e-12));
        let mut found = vec![f64::NAN; lower.len()];
        analysis.symmetric_inverse(&lower, &mut found, &mut Scratch::default());
        prop_assert!(are_near(&found, &on(pattern, |i, j| inverse[(i, j)]), 1e-12));
    }

    #[test]
    fn an_elimination_inverts_with_pivots_of_either_sign(a in matrices()) {
        let a = Mat::from_fn(a.nrows(), a.nrows(), |i, j| a[(i, j)] * [1.0, -1.0, 1.0][i % 3]);
        let analysis = analysed(&a, Ordering::LeastFill);
        let (pattern, a) = (analysis.factor(), reordered(&a, &analysis));
        let (mut lower, mut upper) = (on(pattern, |i, j| a[(i, j)]), on(pattern, |i, j| a[(j, i)]));
        analysis.eliminate(&mut lower, &mut upper).unwrap();
        let (mut below, mut above) = (lower.clone(), lower.clone());
        analysis.inverse([&lower, &upper], [&mut below, &mut above], &mut Scratch::default());
        let inverse = a.partial_piv_lu().inverse();
        prop_assert!(are_near(&below, &on(pattern, |i, j| inverse[(i, j)]), 1e-12));
        prop_assert!(are_near(&above, &on(pattern, |i, j| inverse[(j, i)]), 1e-12));
    }

    #[test]
    fn the_adjoint_of_a_factor_agrees_with_differences(a in matrices()) {
        const STEP: f64 = 1e-6;
        let a = &a + a.transpose();
        let analysis = analysed(&a, Ordering::LeastFill);
        let change = Mat::from_fn(a.nrows(), a.nrows(), |i, j| a[(i, j)] * ((i * j) as f64).cos());
        let mut adjoint = on(analysis.factor(), |i, j| ((i + 2 * j) as f64).sin());
        let [less, more] = [-STEP, STEP].map(|step| {
            crate::triangle::dot(&adjoint, &factor_of(&(&a + step * &change), &analysis))
        });
        analysis.cholesky_adjoint(&factor_of(&a, &analysis), &mut adjoint, &mut Scratch::default());
        let change = reordered(&change, &analysis);
        let both = on(analysis.factor(), |i, j| change[(i, j)] * if i == j { 1.0 } else { 2.0 });
        prop_assert!((crate::triangle::dot(&adjoint, &both) - (more - less) / (2.0 * STEP)).abs() < 1e-6);
    }
}

#[test]
fn an_indefinite_matrix_and_a_large_factor_are_refused() {
    let full = || Triangle::new(2, [[0, 1]]);
    assert!(Analysis::new(full(), Ordering::LeastFill, 2).is_none());
    let analysis = Analysis::new(full(), Ordering::LeastFill, 3).unwrap();
    assert!(analysis.cholesky(&[1.0, 2.0, 1.0], &mut [0.0; 3], &mut Scratch::default()).is_none());
}
