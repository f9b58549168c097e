//! Each map against differences, and the own moves against known distributions.

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;
use proptest::prelude::*;

use super::angle::Angle;
use super::{FreeDensity, Kind, Space, Usage, WithOwnMoves};
use crate::core::{Halt, Point, Random, Step, Stream, Transition};
use crate::density::{Density, FnDensity};

const INF: f64 = f64::INFINITY;

/// Four bounded numbers with a fixed one among them, two simplexes, an order and a covariance.
fn mixed() -> Space {
    let kinds = [
        Kind::Real(5),
        Kind::Simplex { rows: 2, size: 3 },
        Kind::Ordered(3),
        Kind::Covariance { rows: 3 },
    ];
    let (mut lower, mut upper) = ([-INF; 23], [INF; 23]);
    lower[..5].copy_from_slice(&[-INF, 2.0, 5.0, -INF, 3.0]);
    upper[..5].copy_from_slice(&[INF, INF, 5.0, -1.0, 7.0]);
    Space::new(&kinds, [&lower, &upper, &[0.0; 23]], true)
}

fn point_at(space: &Space, free: &[f64]) -> Vec<f64> {
    let (point, _) = natural(space, free);
    point
}

fn log_jacobian_at(space: &Space, free: &[f64]) -> f64 {
    let (_, log_jacobian) = natural(space, free);
    log_jacobian
}

fn natural(space: &Space, free: &[f64]) -> (Vec<f64>, f64) {
    let mut natural = vec![0.0; space.width()];
    let log_jacobian = space.to_natural(free, &mut natural);
    (natural, log_jacobian)
}

fn derivative(free: &[f64], j: usize, f: impl Fn(&[f64]) -> f64) -> f64 {
    let at = |step: f64| f(&[&free[..j], &[free[j] + step], &free[j + 1..]].concat());
    (at(1e-6) - at(-1e-6)) / 2e-6
}

fn assert_gradient(space: &Space, free: &[f64]) {
    let wave = |(k, x): (usize, &f64)| (x + k as f64).sin();
    let point = point_at(space, free);
    let by_natural: Vec<f64> =
        point.iter().enumerate().map(|(k, x)| (x + k as f64).cos()).collect();
    let mut gradient = vec![0.0; free.len()];
    space.pull_back((free, &point), &by_natural, &mut gradient);
    for (j, found) in gradient.iter().enumerate() {
        let wanted = derivative(free, j, |free| {
            let (point, log_jacobian) = natural(space, free);
            point.iter().enumerate().map(wave).sum::<f64>() + log_jacobian
        });
        assert!((found - wanted).abs() < 1e-5, "coordinate {j}: {found} for {wanted}");
    }
}

proptest! {
    #![proptest_config(crate::core::seeded::seeded())]

    #[test]
    fn each_map_has_its_inverse_its_jacobian_and_its_gradient(
        free in prop::collection::vec(-1.5..1.5_f64, 17),
    ) {
        let space = mixed();
        let (point, log_jacobian) = natural(&space, &free);
        let mut back = vec![0.0; 17];
        space.to_free(&point, &mut back);
        prop_assert!(space.is_sound() && space.contains(&point) && point[2] == 5.0);
        prop_assert!(free.iter().zip(&back).all(|(a, b)| (a - b).abs() < 1e-9));
        let entry = |i, j| derivative(&free, j, |free| point_at(&space, free)[space.column_of(i)]);
        let wanted = DMatrix::from_fn(17, 17, entry).determinant().abs().ln();
        prop_assert!((log_jacobian + space.log_constant() - wanted).abs() < 1e-5);
        assert_gradient(&space, &free);
    }

    #[test]
    fn so_have_a_correlation_a_zero_sum_and_an_order_with_any_bounds(
        free in prop::collection::vec(-1.5..1.5_f64, 20),
    ) {
        let kinds =
            [Kind::Ordered(4), Kind::Correlation { rows: 5 }, Kind::ZeroSum { rows: 2, size: 4 }];
        for (lower, upper) in [(-1.0, INF), (-INF, 2.0), (-1.0, 2.0), (-1e9, 2.0), (-1.0, 1e9)] {
            let space = Space::new(&kinds, [&[lower; 37], &[upper; 37], &[0.0; 37]], true);
            let (point, log_jacobian) = natural(&space, &free);
            let mut back = vec![0.0; 20];
            space.to_free(&point, &mut back);
            prop_assert!(space.is_sound() && space.contains(&point) && point[10] == 1.0);
            prop_assert!(lower < point[0] && point[3] < upper);
            prop_assert!(free.iter().zip(&back).all(|(a, b)| (a - b).abs() < 1e-9));
            let entry =
                |i, j| derivative(&free, j, |free| point_at(&space, free)[space.column_of(i)]);
            let wanted = DMatrix::from_fn(20, 20, entry).determinant().abs().ln();
            prop_assert!((log_jacobian - wanted).abs() < 1e-5);
            assert_gradient(&space, &free);
        }
    }

    #[test]
    fn the_weights_of_an_angle_add_up_to_one(start in -4.0..4.0_f64, free in -6.0..6.0_f64) {
        let angle = Angle::new(0, start);
        let total: f64 = (-3..=3).map(|k| angle.log_weight(free + TAU * f64::from(k)).exp()).sum();
        prop_assert!((total - 1.0).abs() < 1e-12);
        assert_gradient(&Space::new(&[Kind::Angle(1)], [&[-INF], &[INF], &[start]], true), &[free]);
    }
}

#[test]
fn a_far_bound_is_a_wall_and_a_rounded_value_is_outside() {
    let space = Space::new(&[Kind::Real(2)], [&[-1e300, 1.0], &[1e300, INF], &[0.0, 2.0]], true);
    assert_eq!(natural(&space, &[1e-9, 0.0]), (vec![1e-9, 2.0], 0.0));
    assert_eq!(log_jacobian_at(&space, &[2e300, 0.0]), -INF);
    assert_eq!(log_jacobian_at(&space, &[0.0, -50.0]), -INF);
}

#[test]
fn a_tiny_last_share_keeps_its_digits_and_broken_constraints_are_outside() {
    let only = |kind| Space::new(&[kind], [&[-INF; 4], &[INF; 4], &[0.0; 4]], true);
    let simplex = only(Kind::Simplex { rows: 1, size: 2 });
    assert!((point_at(&simplex, &[200.0])[1].ln() + 200.0).abs() < 1e-12);
    assert_eq!(log_jacobian_at(&simplex, &[800.0]), -INF);
    assert_eq!(log_jacobian_at(&only(Kind::Ordered(2)), &[1.0, -50.0]), -INF);
    let covariance = only(Kind::Covariance { rows: 2 });
    assert_eq!(log_jacobian_at(&covariance, &[0.0, 1.0, -20.0]), -INF);
    assert!(!covariance.contains(&[1.0, 0.5, 0.4, 1.0]) && !simplex.contains(&[0.5, 0.6]));
}

#[test]
fn a_cut_leaves_a_mode_but_not_a_uniform_posterior() {
    let (mut random, mut angle) = (Stream::new(1, 0), Angle::new(0, 0.0));
    assert!(!angle.avoid((0..500).map(|_| TAU * random.uniform())));
    let cut = angle.centre + PI;
    assert!(angle.avoid((0..500).map(|_| cut + 0.3 * random.normal())));
    assert!(angle.log_weight(angle.principal(cut)) > -1e-6);
}

struct Idle;

impl<T> Step<T> for Idle {
    fn step(&mut self, _: &mut Point, _: &mut T, _: &mut impl Random) -> Result<Transition, Halt> {
        Ok(Transition { accepted: false, log_ratio: 0.0 })
    }
}

/// The shares are within 0.01, which is over 4 standard errors if one draw in five is effective.
#[test]
fn the_own_moves_alone_find_a_distribution_on_whole_numbers() {
    const DRAWS: usize = 200_000;
    let chances = [0.1, 0.0, 0.4, 0.2, 0.3];
    let density = |p: &[f64]| chances.get((p[0] + 2.0) as usize).map_or(-INF, |&c| f64::ln(c));
    for (upper, transform) in [(2.0, true), (2.0, false), (INF, true)] {
        let space = Space::new(&[Kind::Integer(1)], [&[-2.0], &[upper], &[0.0]], transform);
        let (mut model, mut usage, mut random) =
            (FnDensity(density), Usage::default(), Stream::new(1, 0));
        let mut target = FreeDensity::new(&mut model, &space, &mut usage);
        let position = space.starts(&[0.0]).next().unwrap();
        let mut point = Point { log_density: target.log_density(&position).unwrap(), position };
        let mut shares = [0.0; 5];
        for _ in 0..DRAWS {
            WithOwnMoves(Idle).step(&mut point, &mut target, &mut random).unwrap();
            shares[(point_at(&space, &point.position)[0] + 2.0) as usize] += 1.0 / DRAWS as f64;
        }
        assert!(shares.iter().zip(chances).all(|(a, b)| (a - b).abs() < 0.01), "{shares:?}");
        assert!((target.log_density(&point.position).unwrap() - point.log_density).abs() < 1e-8);
    }
}
