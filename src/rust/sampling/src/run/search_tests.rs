//! Whole runs on densities whose modes and tails are known. The search takes differences.

use crate::adapt::Settings;
use crate::chains::Plan;
use crate::checks::follow_tails;
use crate::core::{Random, Stream, Unwatched};
use crate::density::FnDensity;
use crate::kernels::AnyKernel;
use crate::run::{Columns, InTurn, Phase, Run, Start, Until};
use crate::space::{Kind, Space};

const INF: f64 = f64::INFINITY;

type Formula = fn(&[f64]) -> f64;

/// Weights 0.25 and 0.75. The second is narrower, correlated and skewed.
fn unlike_pair(p: &[f64]) -> f64 {
    let first = (-0.5 * (p[0] * p[0] + p[1] * p[1])).exp() / std::f64::consts::TAU;
    let (u, v) = (2.0 * (p[0] - 12.0), p[1] - p[0]);
    let second = 2.0 * (u - u.exp() - 0.5 * v * v).exp() / std::f64::consts::TAU.sqrt();
    (0.25 * first + 0.75 * second).ln()
}

fn normal(p: &[f64]) -> f64 {
    -0.5 * (p[0] * p[0] + p[1] * p[1])
}

fn draws(run: &Run) -> Columns<Vec<f64>> {
    let (rows, chains, size) = run.shape();
    let [mut draws, mut log_densities] = [size, 1].map(|width| vec![0.0; rows * chains * width]);
    run.write_draws(Columns {
        draws: &mut draws,
        log_densities: &mut log_densities,
        statistics: &mut [],
    });
    Columns { draws, log_densities, statistics: Vec::new() }
}

fn reload(run: &Run) -> Run {
    let all = draws(run);
    let held =
        Columns { draws: &all.draws[..], log_densities: &all.log_densities, statistics: &[] };
    Run::from_bytes(&run.to_bytes(), &held).unwrap()
}

/// `between` is applied to the run at every pause.
fn sample(density: Formula, finds_modes: bool, until: Until, between: fn(&Run) -> Run) -> Run {
    let (lower, upper, positions) = (&[-INF; 2], &[INF; 2], &[0.0; 8]);
    let start = Start {
        kinds: &[Kind::Real(2)],
        lower,
        upper,
        positions,
        scale: &[],
        seed: 1,
        policy: Default::default(),
        finds_modes,
        checks_tails: false,
    };
    let plan = Plan { warmup: None, draws: Some(5000), thin: 1, ess: 1000.0 };
    let kernel = AnyKernel::new("adaptive", &Settings::default()).unwrap();
    let mut executor = InTurn { model: FnDensity(density), watch: Unwatched };
    let mut run = Run::start(plan, kernel, &start, &mut executor.model).unwrap();
    while run.phase().ending().is_none() {
        run.advance(&mut executor, until, 1).unwrap();
        run = between(&run);
        run.find_modes(&mut FnDensity(density)).unwrap();
    }
    run
}

#[test]
fn unlike_modes_are_found_and_get_their_shares() {
    let run = sample(unlike_pair, true, Until::default(), Run::clone);
    assert_eq!(run.expected_shares().len(), 2);
    let all = draws(&run).draws;
    let (first, regions) = (&all[..20_000], run.regions());
    assert!(first.iter().zip(&regions).all(|(x, &region)| (*x > 6.0) == (region == 0)));
    // Four standard errors, at a third of an effective draw for each.
    let share = regions.iter().filter(|&&region| region == 0).count() as f64 / 20_000.0;
    assert!((share - 0.75).abs() < 0.021, "{share}");
    // The log of an exponential has the mean minus Euler's constant, and the standard deviation
    // 1.28.
    let mean = first.iter().filter(|x| **x > 6.0).sum::<f64>() / (share * 20_000.0);
    assert!((mean - (12.0 - 0.5772 / 2.0)).abs() < 0.036, "{mean}");
}

#[test]
fn a_search_that_finds_nothing_changes_no_draw() {
    let [with, without] =
        [true, false].map(|finds| sample(normal, finds, Until::default(), Run::clone));
    assert!(with.search().starts > 100 && with.expected_shares().is_empty());
    assert_eq!(draws(&with).draws, draws(&without).draws);
    assert_eq!(with.status().evaluations, without.status().evaluations);
}

#[test]
fn a_run_among_modes_may_be_stored_after_any_chunk() {
    let always = Until { pause: Some(std::time::Instant::now()), stop: None };
    let cut = sample(unlike_pair, true, always, |run| {
        // A reloaded run begins with its shortest chunks again, so only some are reloaded.
        if matches!(run.phase(), Phase::ModeSearch(_)) || run.status().iteration % 3 == 0 {
            reload(run)
        } else {
            run.clone()
        }
    });
    let whole = sample(unlike_pair, true, Until::default(), Run::clone);
    assert_eq!(draws(&cut).draws, draws(&whole).draws);
}

#[test]
fn the_mass_of_a_tail_is_found_whether_or_not_the_draws_reach_it() {
    let banana: Formula = |p| -0.5 * p[0] * p[0] - 50.0 * (p[1] - p[0].exp()).powi(2);
    let space = Space::unbounded(2);
    // Of exact draws, those up to 2 standard deviations leave out 2.3%.
    for (reach, truth) in [(INF, 0.002), (2.0, 0.0247)] {
        let mut random = Stream::new(1, 0);
        let mut draw = || {
            let x = random.normal();
            let position = [x, x.exp() + 0.1 * random.normal()];
            [position[0], position[1], banana(&position)]
        };
        let all: Vec<[f64; 3]> = (0..20_000).map(|_| draw()).filter(|row| row[0] < reach).collect();
        let rows: Vec<&[f64]> = all.iter().map(|row| &row[..]).collect();
        let tails = follow_tails(&rows, &space, &mut FnDensity(banana)).unwrap();
        let tail = tails.iter().find(|tail| tail.parameter == 1 && tail.is_upper).unwrap();
        assert!((tail.mass / truth).ln().abs() < 0.5, "{tail:?}");
    }
}
