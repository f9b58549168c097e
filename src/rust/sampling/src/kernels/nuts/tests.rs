//! The maps against differences, the fits against known truths, and the refined steps' balance.

use proptest::prelude::*;

use super::integrator::{Integrator, evaluate};
use super::trajectory::transition;
use crate::core::{Halt, Point, Random, Stream};
use crate::density::Density;
use crate::reparam::field::Field;
use crate::reparam::noncentring::{
    Effect, Member, Noncentring, Parent, Sample, Scale, Series, fit_noncentring, mean,
    standard_deviation,
};
use crate::reparam::{Metric, fit_metric};
use crate::space::{FreeDensity, Space, Usage};

/// Two scales, an effect whose parent is another effect, and a series below that.
fn nested() -> Noncentring {
    let effect = |parameter, scale, parent| Effect {
        parameter,
        scale,
        centre: 0.3,
        base: 0.5,
        slope: 1.5,
        weights: [0.2, -0.4, 0.1],
        parents: vec![Parent { parameter: parent, centre: -0.2, weights: [0.3, 0.2, 1.1] }],
    };
    let member = |parameter, link| Member { effect: effect(parameter, 0, 1), link };
    Noncentring {
        scales: vec![
            Scale { parameter: 4, is_interval: false, power: -2.0, centre: 0.1 },
            Scale { parameter: 0, is_interval: true, power: 1.0, centre: -0.5 },
        ],
        effects: vec![effect(3, 0, 2), effect(1, 1, 3)],
        series: vec![Series { members: vec![member(5, 0.8), member(6, 2.0), member(7, 0.0)] }],
    }
}

proptest! {
    #![proptest_config(crate::core::seeded::seeded())]

    #[test]
    fn the_maps_have_their_inverse_jacobian_and_gradient(
        white in prop::array::uniform8(-2.0..2.0_f64),
    ) {
        let directions = [[0.6, 0.0, 0.8, 0.0], [0.0; 4], [0.0; 4], [0.0, 0.6, -0.8, 0.0]].concat();
        let diagonal = Metric::diagonal(vec![0.1; 8], vec![0.5, 1.0, 2.0, 0.3, 0.7, 1.0, 1.0, 1.0]);
        let metric = Metric { directions, stretches: vec![2.0, 0.4], ..diagonal };
        let map = nested();
        let forward = |mut values: [f64; 8]| {
            metric.forward(&mut values);
            (map.forward(&mut values), values)
        };
        let density = |white| {
            let (log_jacobian, position) = forward(white);
            log_jacobian + position.iter().map(|x| x.sin()).sum::<f64>()
        };
        let (log_jacobian, position) = forward(white);
        let (mut gradient, mut back) = (position.map(f64::cos), position);
        map.pull_back(&position, &mut gradient);
        metric.pull_back(&mut gradient);
        prop_assert!((map.inverse(&mut back) - log_jacobian).abs() < 1e-12);
        metric.inverse(&mut back);
        let mut jacobian = nalgebra::DMatrix::zeros(8, 8);
        for j in 0..8 {
            let [mut above, mut below] = [white; 2];
            (above[j], below[j]) = (white[j] + 1e-6, white[j] - 1e-6);
            prop_assert!(((density(above) - density(below)) / 2e-6 - gradient[j]).abs() < 1e-6);
            prop_assert!((back[j] - white[j]).abs() < 1e-10);
            let ((_, above), (_, below)) = (forward(above), forward(below));
            (0..8).for_each(|i| jacobian[(i, j)] = (above[i] - below[i]) / 2e-6);
        }
        let linear = 0.5 * 2.0 * 0.3 * 0.7 * 2.0 * 0.4;
        prop_assert!(((jacobian.determinant() / linear).ln() - log_jacobian).abs() < 1e-6);
    }
}

fn slices(rows: &[Vec<f64>]) -> Vec<&[f64]> {
    rows.iter().map(Vec::as_slice).collect()
}

#[test]
fn the_metric_whitens_a_common_factor_from_fewer_draws_than_parameters() {
    const SIZE: usize = 200;
    let mut random = Stream::new(1, 0);
    let mut row = || {
        let common = 3.0 * random.normal();
        let x: Vec<f64> = (0..SIZE).map(|_| common + random.normal()).collect();
        let shared = 9.0 * x.iter().sum::<f64>() / (1.0 + 9.0 * SIZE as f64);
        let scaled = x.iter().zip(1..).map(|(x, j)| x * f64::from(j));
        let gradient = x.iter().zip(1..).map(|(x, j)| (shared - x) / f64::from(j));
        scaled.chain([0.0]).chain(gradient).collect::<Vec<f64>>()
    };
    let rows: Vec<_> = (0..150).map(|_| row()).collect();
    let first = Metric::diagonal(vec![0.0; SIZE], vec![1.0; SIZE]);
    let metric = fit_metric(Sample::new(&slices(&rows), &Noncentring::default()), &first);
    let mut divergence = 0.0;
    for mut row in (0..100).map(|_| row()) {
        let (position, rest) = row.split_at_mut(SIZE);
        metric.inverse(position);
        metric.pull_back(&mut rest[1..]);
        divergence += position.iter().zip(&rest[1..]).map(|(x, g)| (x + g).powi(2)).sum::<f64>();
    }
    // The best diagonal metric leaves over 2 for each parameter.
    assert!(divergence / 100.0 < 0.2 * SIZE as f64, "{divergence}");
}

#[test]
fn a_normal_hierarchy_is_fitted_exactly_and_a_plain_normal_is_left_alone() {
    let mut random = Stream::new(2, 0);
    let mut row = |power: f64| {
        let (mean, log_scale) = (random.normal(), random.normal());
        let u = (power * log_scale).exp();
        let mut row = [mean, log_scale]
            .into_iter()
            .chain([0.0; 10])
            .chain([0.0, -mean, -log_scale])
            .collect::<Vec<_>>();
        for j in 2..12 {
            let (base, precision) = (j as f64 / 10.0, u + j as f64 / 10.0);
            row[j] = (base + u * mean) / precision + random.normal() / precision.sqrt();
            let offset = row[j] - mean;
            row[13] += u * offset;
            row[14] += 0.5 * power * (1.0 - u * offset * offset);
            row.push(base * (1.0 - row[j]) - u * offset);
        }
        row
    };
    let [funnel, plain] = [-2.0, 0.0].map(|power| (0..200).map(|_| row(power)).collect::<Vec<_>>());
    let fit = |rows| fit_noncentring(&slices(rows), &Space::unbounded(12), &Noncentring::default());
    let (fitted, ..) = fit(&plain);
    assert_eq!(fitted, Noncentring::default());
    let (found, sample) = fit(&funnel);
    assert_eq!((found.scales[0].parameter, found.scales[0].power), (1, -2.0));
    for j in 2..12 {
        let sums: Vec<f64> =
            sample.draws_of(j).iter().zip(sample.gradients_of(j)).map(|(z, g)| z + g).collect();
        assert!(standard_deviation(&sums) < 1e-6, "effect {j}");
    }
}

/// `v ~ Normal(0, 2)` and `x ~ Normal(0, exp(v))`, on the half where `x` is positive.
struct HalfFunnel;

impl Density for HalfFunnel {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        self.with_gradient(position, &mut [0.0; 2])
    }

    fn with_gradient(&mut self, p: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let z = p[1] * (-p[0]).exp();
        gradient.copy_from_slice(&[z * z - 1.0 - p[0] / 4.0, -z * (-p[0]).exp()]);
        Ok(if p[1] < 0.0 { f64::NEG_INFINITY } else { -p[0] * p[0] / 8.0 - p[0] - 0.5 * z * z })
    }
}

/// The step is far too long, so that refinement, its check and the wall all come into play.
#[test]
fn exact_draws_stay_exact_under_refined_steps() {
    let (space, map) = (Space::unbounded(2), Noncentring::default());
    let metric = Metric::diagonal(vec![0.0; 2], vec![1.0; 2]);
    let (mut model, mut usage, mut random) = (HalfFunnel, Usage::default(), Stream::new(3, 0));
    let mut target = FreeDensity::new(&mut model, &space, &mut usage);
    let field = Field::default();
    let mut integrator = Integrator::new(&metric, &map, &field, 4);
    let statistics = |p: &[f64]| [p[0], p[0] * p[0], (p[1] * (-p[0]).exp()).powi(2)];
    let (mut changes, mut moves) = ([const { Vec::new() }; 3], 0);
    for _ in 0..60_000 {
        let v = 2.0 * random.normal();
        let (position, mut gradient) = (vec![v, v.exp() * random.normal().abs()], [0.0; 2]);
        let log_density = evaluate(&mut target, &position, &mut gradient).unwrap();
        let before = statistics(&position);
        let start = integrator.start(&Point { position, log_density }, &gradient, &mut random);
        let found = transition(&mut integrator, start, (1.2, 4), &mut target, &mut random).unwrap();
        let after = statistics(&found.draw.point.position);
        (0..3).for_each(|k| changes[k].push(after[k] - before[k]));
        moves += usize::from(found.has_moved && found.acceptance == 0.0);
    }
    assert!(moves > 1000, "{moves} moves by refined steps alone");
    for change in changes {
        let z = mean(&change) / standard_deviation(&change) * (change.len() as f64).sqrt();
        assert!(z.abs() < 4.0, "z = {z}");
    }
}
