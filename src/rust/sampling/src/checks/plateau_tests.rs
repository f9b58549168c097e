//! Exact draws of a mode, and a density that has more than the draws show.

use super::draws::{End, Sample};
use super::plateau::{Plateau, find_plateau};
use crate::core::{Random, Stream};
use crate::density::FnDensity;
use crate::space::Space;

fn normals(random: &mut Stream) -> Vec<f64> {
    vec![random.normal(), random.normal()]
}

/// The findings for ten seeds, after runs of 20,000 evaluations.
fn checked(
    log_density: impl Fn(&[f64]) -> f64 + Copy,
    draw: impl Fn(&mut Stream) -> Vec<f64> + Copy,
) -> impl Iterator<Item = Plateau> {
    (0..10).map(move |seed| {
        let size = draw(&mut Stream::new(0, 0)).len();
        let sample = Sample::new(Space::unbounded(size), seed, log_density, draw);
        find_plateau(&sample.draws(), &mut FnDensity(log_density), 2e4).unwrap()
    })
}

/// A normal whose second coordinate levels off at `-depth`, from its low side down to `-length`.
fn shelf(depth: f64, length: f64, beyond: f64) -> impl Fn(&[f64]) -> f64 + Copy {
    move |p| match p[1] {
        y if y < -length => beyond,
        y if y < 0.0 => -0.5 * p[0] * p[0] - (0.5 * y * y).min(depth),
        y => -0.5 * (p[0] * p[0] + y * y),
    }
}

#[test]
fn a_plateau_is_named_if_it_has_mass_or_ends_only_with_floating_point() {
    let (wall, low) = (f64::NEG_INFINITY, Some(End { element: 1, is_upper: false }));
    for (density, expected) in [
        (shelf(20.0, f64::INFINITY, wall), low),
        (shelf(20.0, 700.0, f64::NAN), low),
        // The shelf has 13% of the mass, and then 0.001%.
        (shelf(8.0, 1100.0, wall), low),
        (shelf(17.0, 700.0, wall), None),
    ] {
        assert!(checked(density, normals).all(|found| found.is_checked && found.end == expected));
    }
}

#[test]
fn a_plateau_along_a_bent_ridge_is_found() {
    let bend = |x: f64| 1.5 * (x - 2.0 + (x - 2.0).hypot(1.0));
    let density = move |p: &[f64]| {
        let fall = if p[0] > 0.0 { (0.5 * p[0] * p[0]).min(10.0) } else { 0.5 * p[0] * p[0] };
        -fall - 0.5 * (p[1] - bend(p[0])).powi(2)
    };
    let draw = move |random: &mut Stream| {
        let x = random.normal();
        vec![x, bend(x) + random.normal()]
    };
    assert!(checked(density, draw).all(|found| found.end.is_some_and(|end| end.is_upper)));
}

#[test]
fn a_normal_a_funnel_and_heavy_tails_have_none_and_cost_little() {
    let normal = |p: &[f64]| -0.5 * (p[0] * p[0] + p[1] * p[1]);
    assert!(checked(normal, normals).all(|found| found.end.is_none() && found.evaluations < 150));
    let funnel = |p: &[f64]| {
        -p[0] * p[0] / 18.0 - p[1..].iter().map(|x| 0.5 * (p[0] + x * x / p[0].exp())).sum::<f64>()
    };
    let in_funnel = |random: &mut Stream| {
        let v = 3.0 * random.normal();
        [v].into_iter().chain((0..4).map(|_| (v / 2.0).exp() * random.normal())).collect()
    };
    let cauchy = |p: &[f64]| -p.iter().map(|x| (x * x).ln_1p()).sum::<f64>();
    let ratios = |random: &mut Stream| (0..3).map(|_| random.normal() / random.normal()).collect();
    for found in checked(funnel, in_funnel).chain(checked(cauchy, ratios)) {
        assert!(found.is_checked && found.end.is_none() && found.evaluations < 1000, "{found:?}");
    }
}

#[test]
fn a_random_density_is_not_checked() {
    let sample = Sample::new(Space::unbounded(2), 1, |_| 0.0, normals);
    let found = find_plateau(&sample.draws(), &mut FnDensity(|_: &[f64]| 0.3), 2e4).unwrap();
    assert_eq!(found, Plateau { end: None, is_checked: false, evaluations: 1 });
}
