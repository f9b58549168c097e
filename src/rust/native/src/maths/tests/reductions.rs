//! Reductions against plain folds, and the cases in which R's long double shows.

use super::{agree, seeded};
use crate::maths::simd::on_every_register;
use crate::maths::{self, cummax, cummin, cumprod, cumsum, max, mean, min, prod, sum, variance};
use proptest::prelude::*;

const INF: f64 = f64::INFINITY;
const NAN: f64 = f64::NAN;

type Reduction = fn(&[f64]) -> Option<f64>;
type Scan = fn(&[f64], &mut [f64]) -> Option<()>;

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn match_plain_folds(x in prop::collection::vec(
        prop_oneof![200 => -3.0..3.0, 3 => prop::sample::select(&[0.0, INF, -INF, NAN][..])],
        1..100,
    )) {
        let n = x.len() as f64;
        let total: f64 = x.iter().sum();
        let squares: f64 = x.iter().map(|value| (value - total / n).powi(2)).sum();
        let missing = if x.iter().any(|value| value.is_nan()) { NAN } else { 0.0 };
        let cases: [(Reduction, Option<Scan>, f64); 6] = [
            (sum, Some(cumsum), total),
            (prod, Some(cumprod), x.iter().product()),
            (min, Some(cummin), x.iter().copied().fold(INF, f64::min) + missing),
            (max, Some(cummax), x.iter().copied().fold(-INF, f64::max) + missing),
            (mean, None, total / n),
            (variance, None, squares / (n - 1.0)),
        ];
        on_every_register(|| {
            for (reduce, scan, want) in cases {
                assert!(agree(reduce(&x).unwrap(), want, 1e-12 * (1.0 + want.abs())));
                let (Some(scan), mut out) = (scan, x.clone()) else { continue };
                scan(&x, &mut out).unwrap();
                for (i, &got) in out.iter().enumerate() {
                    assert!(agree(got, reduce(&x[..=i]).unwrap(), 1e-12 * (1.0 + got.abs())));
                }
            }
        });
    }
}

#[test]
fn empty_input() {
    assert_eq!((sum(&[]), prod(&[]), min(&[]), max(&[])), (Some(0.0), Some(1.0), None, None));
    assert_eq!((maths::all(&[]), maths::any(&[])), (Some(1.0), Some(0.0)));
    assert!(mean(&[]).unwrap().is_nan() && variance(&[]).unwrap().is_nan());
}

#[test]
fn a_deciding_element_outweighs_a_missing_one() {
    assert_eq!((maths::all(&[NAN, 0.0]), maths::any(&[NAN, 1.0])), (Some(0.0), Some(1.0)));
    assert!(maths::all(&[NAN, 1.0]).unwrap().is_nan() && maths::any(&[NAN, 0.0]).unwrap().is_nan());
}

#[test]
fn short_sums_round_once() {
    assert_eq!(sum(&[0.1; 10]), Some(1.0));
    assert_eq!(mean(&[0.1; 3]), Some(0.1));
    assert_eq!(variance(&[0.1; 77]), Some(0.0));
}

#[test]
fn only_the_result_need_fit_in_a_double() {
    assert!(agree(prod(&[1e-200, 1e-200, 1e300, 1e100]).unwrap(), 1.0, 1e-15));
    assert_eq!(prod(&[1e200, 1e200, 0.0]), Some(0.0));
    let mut out = [0.0; 3];
    cumprod(&[1e200, 1e200, 1e-300], &mut out).unwrap();
    assert!(out[1] == INF && agree(out[2], 1e100, 1e85));
    assert_eq!(prod(&[1e-300; 20]), None);
    assert_eq!(sum(&[1e308, 1e308, -1e308]), None);
    assert_eq!(cumsum(&[1e308, 1e308, -1e308], &mut out), None);
}
