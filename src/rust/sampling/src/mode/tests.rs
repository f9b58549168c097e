//! Maxima, covariances and profiles against those that are known in closed form.

use proptest::prelude::*;

use super::{Estimate, Group, find_groups, find_mode, profiles};
use crate::checks::End;
use crate::density::FnDensity;
use crate::space::{Kind, Space};

const INF: f64 = f64::INFINITY;

fn above(lower: &[f64], start: &[f64]) -> Space {
    Space::new(&[Kind::Real(start.len())], [lower, &vec![INF; start.len()], start], true)
}

fn search(
    f: impl Fn(&[f64]) -> f64 + Copy,
    space: &Space,
    start: &[f64],
    further: Option<usize>,
) -> Estimate {
    let found = find_mode((&mut FnDensity(f), &mut FnDensity(f)), space, start, further);
    found.unwrap().unwrap().estimate
}

fn estimate(f: impl Fn(&[f64]) -> f64 + Copy, space: &Space, start: &[f64]) -> Estimate {
    search(f, space, start, None)
}

fn free(f: impl Fn(&[f64]) -> f64 + Copy, start: &[f64]) -> Estimate {
    estimate(f, &Space::unbounded(start.len()), start)
}

#[track_caller]
fn assert_near(found: &[f64], wanted: &[f64], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * b.abs().max(1e-3);
    assert!(found.len() == wanted.len() && found.iter().zip(wanted).all(is_near), "{found:?}");
}

fn flat(found: &Estimate) -> Vec<&[usize]> {
    found.groups.iter().filter(|group| group.is_flat).map(|group| &group.elements[..]).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, ..crate::core::seeded::seeded() })]

    #[test]
    fn a_normal_of_any_scale_and_correlation_is_found_and_is_no_ridge(
        log_scale in -15.0..15.0_f64,
        log_width in -10.0..0.0_f64,
    ) {
        let (scale, width) = (log_scale.exp(), log_width.exp());
        let f = |p: &[f64]| {
            -0.5 * ((p[0] / scale - 3.0).powi(2) + ((p[1] - p[0] / scale) / width).powi(2))
        };
        let found = free(f, &[0.0, 1.0]);
        prop_assert!(found.has_converged && found.is_smooth && flat(&found).is_empty());
        assert_near(&[found.point[0] / scale, found.point[1]], &[3.0, 3.0], 1e-4);
        let covariance = [found.covariance[0] / (scale * scale), found.covariance[3]];
        assert_near(&covariance, &[1.0, 1.0 + width * width], 1e-3);
    }

    #[test]
    fn a_product_is_named_on_either_scale(a in 0.1..10.0_f64, b in 0.1..10.0_f64) {
        let f = |p: &[f64]| -10.0 * (p[0] * p[2] - 6.0).powi(2) - 0.5 * (p[1] - 2.0).powi(2);
        for lower in [-INF, 0.0] {
            let found = estimate(f, &above(&[lower; 3], &[a, 1.0, b]), &[a, 1.0, b]);
            prop_assert_eq!(flat(&found), [[0, 2]]);
            prop_assert!(found.covariance[0].is_nan());
            assert_near(&found.covariance[4..5], &[1.0], 1e-3);
        }
    }
}

#[test]
fn a_bound_that_binds_is_met_exactly_and_one_that_does_not_is_left() {
    let f = |p: &[f64]| -(p[0] + 1.0).powi(2) - (p[1] - p[0] - 2.0).powi(2);
    for start in [[1.0, 1.0], [0.0, 0.0], [50.0, 1e-200]] {
        let found = estimate(f, &above(&[0.0; 2], &start), &start);
        assert_eq!((found.point[0], &found.at_bounds[..]), (0.0, &[0][..]));
        assert_near(&[found.point[1], found.covariance[3]], &[2.0, 0.5], 1e-4);
        assert!(found.start[0] > 1e-3);
    }
}

#[test]
fn neither_a_maximum_near_a_bound_nor_a_weak_prior_is_flat() {
    for near in [1e-2, 1e-3, 1e-4] {
        let f = |p: &[f64]| -0.5 * (p[0] - near).powi(2) - 0.5 * (p[1] - p[0]).powi(2);
        assert_eq!(estimate(f, &above(&[0.0, -INF], &[1.0; 2]), &[1.0; 2]).groups, []);
    }
    let f = |p: &[f64]| -10.0 * (p[0] * p[1] - 6.0).powi(2) - 5e-5 * (p[0] * p[0] + p[1] * p[1]);
    assert_eq!(free(f, &[1.0; 2]).groups, [Group { elements: vec![0, 1], is_flat: false }]);
}

#[test]
fn what_has_no_maximum_is_told_apart() {
    let rising = estimate(|p| -p[0].ln() - p[1] * p[1], &above(&[0.0, -INF], &[1.0; 2]), &[1.0; 2]);
    assert_eq!(rising.unbounded, [End { element: 0, is_upper: false }]);
    let levelling = free(|p| -p[0] * p[0] - (-p[1]).exp(), &[1.0; 2]);
    assert_eq!(levelling.asymptotes, [End { element: 1, is_upper: true }]);
    assert_eq!(flat(&free(|p| -p[0] * p[0], &[1.0; 2])), [[1]]);
    let walled = free(|p| if p[0] < 0.0 { -INF } else { -p[0] - (p[1] - 1.0).powi(2) }, &[2.0; 2]);
    assert_eq!(walled.at_edges, [0]);
    assert_near(&walled.point, &[0.0, 1.0], 1e-3);
    assert!(!free(|p| -p[0].abs(), &[1.0]).is_smooth);
}

#[test]
fn a_saddle_is_left_and_a_higher_mode_is_found() {
    let saddle = |p: &[f64]| -(p[0] * p[1] - 2.0).powi(2) - 0.1 * (p[0] * p[0] + p[1] * p[1]);
    let found = search(saddle, &Space::unbounded(2), &[0.0; 2], Some(0));
    assert_near(&[found.point[0].powi(2)], &[1.9], 1e-4);
    let two =
        |p: &[f64]| ((-(p[0] - 4.0).powi(2)).exp() + 3.0 * (-(p[0] + 6.0).powi(2)).exp()).ln();
    assert_near(&free(two, &[4.5]).point, &[-6.0], 1e-5);
}

#[test]
fn a_simplex_has_the_multinomial_covariance_and_the_binomial_profile() {
    let (counts, start) = ([10.0, 30.0, 60.0], [1.0 / 3.0; 3]);
    let f = |p: &[f64]| p.iter().zip(counts).map(|(p, n)| n * p.ln()).sum::<f64>();
    let space =
        Space::new(&[Kind::Simplex { rows: 1, size: 3 }], [&[-INF; 3], &[INF; 3], &start], true);
    let found = estimate(f, &space, &start);
    assert_near(&found.covariance[..3], &[9e-4, -3e-4, -6e-4], 1e-3);
    let (_, all) = profiles(&mut FnDensity(f), &space, &found.position, &[0, 1, 2], 2.0).unwrap();
    for (profile, n) in all.iter().zip(counts) {
        let binomial = |p: f64| n * p.ln() + (100.0 - n) * (1.0 - p).ln();
        assert_near(&profile.limits.map(|p| binomial(n / 100.0) - binomial(p)), &[2.0; 2], 1e-3);
    }
}

#[test]
fn a_profile_follows_a_curve_and_stays_open_where_the_density_is_level() {
    let f = |p: &[f64]| -0.5 * p[0] * p[0] - 50.0 * (p[1] - p[0] * p[0]).powi(2) - p[2];
    let space = above(&[-INF, -INF, 0.0, 0.0], &[1.0; 4]);
    let position = estimate(f, &space, &[1.0; 4]).position;
    let (_, all) = profiles(&mut FnDensity(f), &space, &position, &[0, 2, 3], 2.0).unwrap();
    let limits: Vec<f64> = all.iter().flat_map(|profile| profile.limits).collect();
    assert_near(&limits, &[-2.0, 2.0, 0.0, 2.0, 0.0, INF], 1e-3);
}

#[test]
fn an_integer_moves_with_the_continuous_parameter_that_it_is_tied_to() {
    let f = |p: &[f64]| -0.01 * (p[0] - 40.2).powi(2) - 100.0 * (p[1] - p[0]).powi(2);
    let space =
        Space::new(&[Kind::Integer(1), Kind::Real(1)], [&[0.0, -INF], &[INF; 2], &[3.0; 2]], true);
    assert_near(&estimate(f, &space, &[3.0; 2]).point, &[40.0; 2], 1e-6);
}

#[test]
fn a_run_names_its_ridge_only_if_it_can_afford_to() {
    let (mut f, space) = (FnDensity(|p: &[f64]| -(p[0] + p[1]).powi(2)), Space::unbounded(2));
    let (groups, _) = find_groups(&mut f, &space, &[1.0; 2], 1e4).unwrap();
    assert_eq!(groups, [Group { elements: vec![0, 1], is_flat: true }]);
    assert_eq!(find_groups(&mut f, &space, &[1.0; 2], 40.0).unwrap(), (vec![], 11));
}
