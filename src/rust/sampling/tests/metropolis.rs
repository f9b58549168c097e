//! The loop, the accept rule and the kernels that are built on a normal step.

use nalgebra::DMatrix;
use std::cell::Cell;

use sampling::{
    Component, Density, FiniteDensity, FnDensity, Halt, Pilot, Point, ProposalScale, Random,
    RandomWalk, Recorder, Schedule, Step, Stream, Tempering, Transition, Unwatched, Watch,
    WindowedWalk, accept, run,
};

/// Gives out the numbers that it was given, and fails if asked for more.
struct Script(Vec<f64>);

impl Random for Script {
    fn uniform(&mut self) -> f64 {
        self.0.remove(0)
    }

    fn normal(&mut self) -> f64 {
        self.0.remove(0)
    }

    fn gamma(&mut self, _: f64, _: f64) -> f64 {
        self.0.remove(0)
    }
}

struct Positions(Vec<Vec<f64>>);

impl<K> Recorder<K> for Positions {
    fn record(&mut self, _: &K, point: &Point, _: Transition) -> Result<(), Halt> {
        self.0.push(point.position.clone());
        Ok(())
    }
}

fn gauss() -> impl Density {
    FnDensity(|x: &[f64]| -x.iter().map(|x| x * x).sum::<f64>() / 2.0)
}

fn origin(dimension: usize) -> Point {
    Point { position: vec![0.0; dimension], log_density: 0.0 }
}

fn unit_walk() -> RandomWalk {
    RandomWalk::new(ProposalScale::Deviations(vec![1.0]))
}

fn chain<T>(mut kernel: impl Step<T>, mut point: Point, mut target: T) -> Vec<Vec<f64>> {
    let (mut random, mut kept) = (Stream::new(1, 0), Positions(Vec::new()));
    run(&mut kernel, &mut point, &mut target, &mut random, &mut kept, &mut Unwatched, 0..100_000)
        .unwrap();
    kept.0
}

/// The mean of `of` must be within 4.5 standard errors of `truth`, by 50 batch means.
fn assert_mean(chain: &[Vec<f64>], of: impl Fn(&[f64]) -> f64, truth: f64) {
    let error = |batch: &[Vec<f64>]| batch.iter().map(|x| of(x) - truth).sum::<f64>();
    let errors: Vec<f64> = chain.chunks(chain.len() / 50).map(error).collect();
    let mean = errors.iter().sum::<f64>() / 50.0;
    let variance = errors.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / 49.0;
    let z = mean / (variance / 50.0).sqrt();
    assert!(z.abs() < 4.5, "z = {z}");
}

#[test]
fn a_uniform_is_drawn_only_when_it_can_matter() {
    assert!(accept(1e-300, &mut Script(vec![])));
    assert!(!accept(f64::NEG_INFINITY, &mut Script(vec![])));
    let half = 0.5_f64.ln();
    for (log_ratio, uniform, accepted) in
        [(0.0, 0.999, true), (half, 0.499, true), (half, 0.501, false), (f64::NAN, 1e-9, false)]
    {
        let mut script = Script(vec![uniform]);
        assert_eq!(accept(log_ratio, &mut script), accepted);
        assert!(script.0.is_empty());
    }
}

#[test]
fn a_step_moves_position_and_density_together_or_not_at_all() {
    let mut walk = RandomWalk::new(ProposalScale::from_columns(2, &[1.0, 2.0, 0.0, 1.0]));
    let mut point = origin(2);
    let step = walk.step(&mut point, &mut gauss(), &mut Script(vec![1.0, -1.0, 0.37])).unwrap();
    assert_eq!(step, Transition { accepted: false, log_ratio: -1.0 });
    assert_eq!((point.clone(), walk.uniform()), (origin(2), Some(0.37)));

    walk.step(&mut point, &mut gauss(), &mut Script(vec![1.0, -1.0, 0.36])).unwrap();
    assert_eq!(point, Point { position: vec![1.0, 1.0], log_density: -1.0 });

    walk.step(&mut point, &mut gauss(), &mut Script(vec![-1.0, 1.0])).unwrap();
    assert_eq!((point, walk.uniform()), (origin(2), None));
}

#[test]
fn a_scale_has_the_covariance_that_it_was_made_from() {
    let covariance = DMatrix::from_row_slice(2, 2, &[4.0, -1.0, -1.0, 2.0]);
    let mut scale = ProposalScale::from_covariance(covariance.clone()).unwrap();
    scale.stretch(3.0);
    assert!((scale.covariance() - covariance * 9.0).amax() < 1e-12);
    assert_eq!(ProposalScale::from_covariance(DMatrix::from_element(2, 2, 1.0)), None);
    assert_eq!(ProposalScale::from_covariance(DMatrix::from_element(1, 1, f64::INFINITY)), None);
}

#[test]
fn a_random_walk_has_the_right_moments() {
    let walk = RandomWalk::new(ProposalScale::from_columns(2, &[2.0, 1.0, 0.0, 1.0]));
    let chain = chain(walk, origin(2), gauss());
    assert_mean(&chain, |x| x[0], 0.0);
    assert_mean(&chain, |x| x[1] * x[1], 1.0);
    assert_mean(&chain, |x| x[0] * x[1], 0.0);
}

#[test]
fn tempering_gives_each_component_its_distribution() {
    // A star, so that the numbers of neighbours differ. Component `i` has variance `i`.
    let component = |neighbours| Component::new(ProposalScale::Deviations(vec![3.0]), neighbours);
    let star = [vec![1, 2, 3], vec![0], vec![0], vec![0]].map(component).to_vec();
    let family = || FnDensity(|s: &[f64]| -s[1] * s[1] / (2.0 * s[0]) - s[0].ln() / 2.0);

    let start = Point { position: vec![1.0, 0.0], log_density: 0.0 };
    let serial = chain(Tempering::serial(star.clone()), start, family());
    assert_mean(&serial, |s| f64::from(s[0] == 1.0), 0.25);
    assert_mean(&serial, |s| s[1] * s[1], 2.5);

    let at_zero = [1.0, 2.0, 3.0, 4.0].map(|i| family().log_density(&[i, 0.0]).unwrap());
    let parallel = chain(Tempering::parallel(star, at_zero.to_vec()), origin(4), family());
    for row in 0..4 {
        assert_mean(&parallel, |s| s[row] * s[row], (row + 1) as f64);
    }
}

#[test]
fn a_run_in_two_parts_is_the_same_run() {
    let (mut walk, mut point, mut random) = (unit_walk(), origin(1), Stream::new(1, 0));
    let mut kept = Positions(Vec::new());
    for part in [0..7, 7..7, 7..50] {
        run(&mut walk, &mut point, &mut gauss(), &mut random, &mut kept, &mut Unwatched, part)
            .unwrap();
    }
    assert_eq!(kept.0, chain(unit_walk(), origin(1), gauss())[..50]);
}

#[test]
fn a_halt_names_its_iteration_and_leaves_the_last_good_point() {
    let mut broken = FnDensity(|x: &[f64]| if x[0] > 2.5 { f64::NAN } else { x[0] });
    let (mut target, mut point) = (FiniteDensity::strict(&mut broken, "f"), origin(1));
    let mut steps = Script(vec![1.0; 3]);
    let halt =
        run(&mut unit_walk(), &mut point, &mut target, &mut steps, &mut (), &mut Unwatched, 10..20);
    let Err(Halt::Unusable(unusable)) = halt else { panic!("{halt:?}") };
    assert_eq!((unusable.iteration, unusable.position), (Some(13), vec![3.0]));
    assert_eq!(point, Point { position: vec![2.0], log_density: 2.0 });
}

#[test]
fn a_watch_stops_an_endless_run() {
    struct Impatient;
    impl Watch for Impatient {
        fn check(&mut self) -> Result<(), Halt> {
            Err(Halt::Outside)
        }
    }
    let (mut point, mut random) = (origin(1), Stream::new(1, 0));
    let halt = run(
        &mut unit_walk(),
        &mut point,
        &mut gauss(),
        &mut random,
        &mut (),
        &mut Impatient,
        0..u64::MAX,
    );
    assert_eq!(halt, Err(Halt::Outside));
}

/// Writes each state of one parameter to the next cell.
struct Column<'a>(std::slice::Iter<'a, Cell<f64>>);

impl<K> Recorder<K> for Column<'_> {
    fn record(&mut self, _: &K, point: &Point, _: Transition) -> Result<(), Halt> {
        self.0.next().unwrap().set(point.position[0]);
        Ok(())
    }
}

#[test]
fn a_windowed_walk_ends_with_the_covariance_of_its_last_window() {
    for burn_in in [0, 150, 5000, 9999] {
        // The start is so far out that its departure from the window would cancel every digit.
        let schedule = Schedule { after: 100.0, every: 20, forget: 0.5, before: 9000.0 };
        let states = vec![Cell::new(f64::NAN); 10_000];
        let scale = ProposalScale::Deviations(vec![1e6]);
        let mut walk = WindowedWalk::new(scale, schedule, &states[burn_in..], burn_in as u64 + 1);
        let mut point = Point { position: vec![1e8], log_density: -5e15 };
        let (mut random, mut kept) = (Stream::new(1, 0), Column(states.iter()));
        run(&mut walk, &mut point, &mut gauss(), &mut random, &mut kept, &mut Unwatched, 0..10_000)
            .unwrap();
        let window = states[4489..8980].iter().map(Cell::get);
        let mean = window.clone().sum::<f64>() / 4491.0;
        let variance = window.map(|x| (x - mean).powi(2)).sum::<f64>() / 4490.0;
        assert!((walk.walk.scale.covariance()[0] / variance - 1.0).abs() < 1e-9);
        assert!((variance - 1.0).abs() < 0.3, "{variance}");
    }
}

#[test]
fn a_pilot_finds_scales_and_a_ridge() {
    // Standard deviations of 1e-4 and 1e4, with a correlation of 0.995.
    let mut ridge = FnDensity(|x: &[f64]| {
        let (u, v) = (x[0] * 1e4, x[1] / 1e4);
        -(u * u + (v - u).powi(2) / 0.01) / 2.0
    });
    for seed in 0..10 {
        let (mut point, mut random) = (origin(2), Stream::new(seed, 0));
        let mut pilot = Pilot::new(&point.position);
        run(&mut pilot, &mut point, &mut ridge, &mut random, &mut (), &mut Unwatched, 0..4500)
            .unwrap();
        let found = pilot.proposal_covariance();
        let ratios = [found[0] * 1e8, found[1], found[3] / 1e8];
        assert!(ratios.iter().all(|ratio| (0.5..2.0).contains(ratio)), "{ratios:?}");
    }
}
