//! Linear algebra against the definition of a product.

use super::{agree, seeded};
use crate::maths::simd::on_every_register;
use crate::maths::{Linear, column_sums, cross, multiply, row_sums};
use proptest::prelude::*;

const NAN: f64 = f64::NAN;

fn table(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    (0..rows * columns).map(|k| entry(k % rows, k / rows)).collect()
}

fn transpose(a: &[f64], rows: usize, columns: usize) -> Vec<f64> {
    table(columns, rows, |i, j| a[i * rows + j])
}

fn product(a: &[f64], b: &[f64], rows: usize, inner: usize, columns: usize) -> Vec<f64> {
    table(rows, columns, |i, j| (0..inner).map(|k| a[k * rows + i] * b[j * inner + k]).sum())
}

#[track_caller]
fn assert_close(got: &[f64], want: &[f64]) {
    assert!(got.iter().zip(want).all(|(&a, &b)| agree(a, b, 1e-9)), "{got:?} for {want:?}");
}

fn entries(count: usize) -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(-1.0..1.0, count)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn products_and_margins(
        (rows, inner, columns) in (0..70usize, 0..20usize, 0..4usize),
        mut a in entries(1400),
        mut b in entries(80),
        odd in prop::sample::select(&[0.0, NAN, f64::INFINITY][..]),
    ) {
        (a[3], b[0]) = (odd, 0.0);
        let (a, b) = (&a[..rows * inner], &b[..inner * columns]);
        let (want, turned) = (product(a, b, rows, inner, columns), transpose(a, rows, inner));
        let totals = product(a, &vec![1.0; inner], rows, inner, 1);
        on_every_register(|| {
            let mut out = vec![9.0; rows * columns];
            multiply(a, b, [rows, inner, columns], &mut out);
            assert_close(&out, &want);
            out.fill(9.0);
            cross(&turned, b, [rows, inner, columns], &mut out);
            assert_close(&out, &want);
            let (mut across, mut down) = (vec![9.0; rows], vec![9.0; rows]);
            row_sums(a, rows, inner, &mut across);
            column_sums(&turned, inner, rows, &mut down);
            assert_close(&across, &totals);
            assert_close(&down, &totals);
        });
    }

    #[test]
    fn factors_and_systems(
        (n, columns) in (1..22usize, 1..12usize),
        noise in entries(484),
        x in entries(264),
        (upper, transposed) in any::<(bool, bool)>(),
    ) {
        let full = table(n, n, |i, j| noise[j * n + i] + if i == j { 4.0 } else { 0.0 });
        let half = |upper| {
            table(n, n, |i, j| if i == j || (i < j) == upper { full[j * n + i] } else { 0.0 })
        };
        let (factor, x) = (half(true), &x[..n * columns]);
        let positive = product(&transpose(&factor, n, n), &factor, n, n, n);
        let upper_only = table(n, n, |i, j| if i <= j { positive[j * n + i] } else { NAN });
        let reversed = table(n, n, |i, j| positive[j * n + (n - 1 - i)]);
        let modulus: f64 = (0..n).map(|i| 2.0 * factor[i * n + i].ln()).sum();
        let triangle = if transposed { transpose(&half(upper), n, n) } else { half(upper) };
        on_every_register(|| {
            let (mut linear, mut out) = (Linear::default(), vec![9.0; n * n]);
            linear.cholesky(&upper_only, n, false, &mut out).unwrap();
            assert_close(&out, &factor);
            let (got, sign) = linear.log_determinant(&reversed, n).unwrap();
            assert_close(&[got, sign], &[modulus, if n / 2 % 2 == 0 { 1.0 } else { -1.0 }]);
            let mut out = vec![9.0; n * columns];
            for a in [&reversed, &positive, &positive, &reversed] {
                let system = if transposed { transpose(a, n, n) } else { a.clone() };
                let b = product(&system, x, n, n, columns);
                linear.solve(a, &b, n, transposed, &mut out).unwrap();
                assert_close(&out, x);
                let (found, _) = linear.log_determinant(a, n).unwrap();
assert_close(&[found], &[modulus]);
            }
            let b = product(&triangle, x, n, n, columns);
            linear.triangular_solve(&full, &b, n, upper, transposed, &mut out).unwrap();
            assert_close(&out, x);
        });
    }
}

#[test]
fn singular_and_ill_conditioned_matrices_are_left_to_r() {
    let hilbert = table(9, 9, |i, j| 1.0 / (i + j + 1) as f64);
    let mut linear = Linear::default();
    for (a, n) in [(&hilbert[..], 9), (&[1.0, 2.0, 2.0, 4.0], 2), (&[1.0, NAN, NAN, 1.0], 2)] {
        let mut out = vec![0.0; n * n];
        assert_eq!(linear.cholesky(a, n, false, &mut out), None);
        assert_eq!(linear.solve(a, a, n, false, &mut out), None);
        assert_eq!(linear.log_determinant(a, n), None);
    }
    assert_eq!(linear.cholesky(&[1.0, 2.0, 2.0, 1.0], 2, false, &mut [0.0; 4]), None);
    assert_eq!(linear.triangular_solve(&[0.0], &[0.0], 1, true, false, &mut [0.0]), None);
}

#[test]
fn unequal_units_are_not_ill_conditioning() {
    let (mut linear, mut out) = (Linear::default(), [0.0; 4]);
    let a = [1e-5, 0.5, 0.5, 1e5];
    linear.cholesky(&a, 2, false, &mut out).unwrap();
    let (found, _) = linear.log_determinant(&a, 2).unwrap();
    assert_close(&[found], &[0.75f64.ln()]);
    // R stops here: "computationally singular".
    assert_eq!(linear.solve(&[1e-9, 0.0, 0.0, 1e9], &a, 2, false, &mut out), None);
}
