//! One battery for every kernel, and whole runs on hard posteriors.

use std::time::Instant;

use super::{Columns, Ending, Executor, InTurn, Phase, Run, Sampler, Start, Threads, Until};
use crate::chains::Plan;
use crate::core::{Halt, Random, Stream, Unwatched};
use crate::density::{Density, FnDensity};
use crate::kernels::AnyKernel;
use crate::space::Kind;

/// A kernel's name and settings.
pub type Kernel = (&'static str, &'static [(&'static str, f64)]);

const INF: f64 = f64::INFINITY;
const ADAPTIVE: Kernel = ("adaptive", &[]);
pub const KERNELS: [Kernel; 7] = [
    ADAPTIVE,
    ("random_walk", &[("adapt", 1.0)]),
    ("componentwise", &[("adapt", 1.0)]),
    ("componentwise", &[("adapt", 1.0), ("uniform", 1.0)]),
    ("dram", &[("tries", 3.0)]),
    ("hastings", &[]),
    ("nuts", &[]),
];

/// Skewed, curved and bounded: `x ~ Gamma(2, 1)` and `y ~ Normal(x^2 / 4, 1)`. Its own proposal
/// drifts, and it fails at a chosen evaluation.
#[derive(Clone, Default)]
pub struct Comet {
    pub evaluations: u64,
    pub fails_at: u64,
    pub seed: Vec<i32>,
}

fn comet(p: &[f64]) -> f64 {
    p[0].ln() - p[0] - 0.5 * (p[1] - p[0] * p[0] / 4.0).powi(2)
}

/// Functions of a draw whose means are zero.
fn comet_errors(p: &[f64]) -> [f64; 5] {
    let residual = p[1] - p[0] * p[0] / 4.0;
    let beyond = |x: f64| f64::from(p[0] > x) - (1.0 + x) * (-x).exp();
    [p[0] - 2.0, beyond(0.2), beyond(6.0), residual, residual * residual - 1.0]
}

impl Density for Comet {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        self.evaluations += 1;
        if self.evaluations == self.fails_at { Err(Halt::Outside) } else { Ok(comet(position)) }
    }

    fn with_gradient(&mut self, p: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let residual = p[1] - p[0] * p[0] / 4.0;
        gradient.copy_from_slice(&[1.0 / p[0] - 1.0 + residual * p[0] / 2.0, -residual]);
        Density::log_density(self, p)
    }

    fn propose(&mut self, from: &[f64], to: &mut [f64]) -> Result<(), Halt> {
        self.seed[1] += 1;
        let mut random = Stream::new(self.seed[2] as u64, self.seed[1] as u64);
        to.iter_mut().zip(from).for_each(|(to, from)| *to = from + 0.4 + 1.5 * random.normal());
        Ok(())
    }

    fn log_hastings(&mut self, from: &[f64], to: &[f64]) -> Result<f64, Halt> {
        Ok(from.iter().zip(to).map(|(from, to)| 2.0 * 0.4 * (from - to) / 2.25).sum())
    }

    fn swap_seed(&mut self, seed: &mut Vec<i32>) -> Result<(), Halt> {
        std::mem::swap(&mut self.seed, seed);
        Ok(())
    }
}

/// Leaves some points to the calling thread.
struct Partial;

impl Density for Partial {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        (position[0] < 8.0).then(|| comet(position)).ok_or(Halt::Deferred)
    }
}

pub fn executor<M>(model: M) -> InTurn<M, Unwatched> {
    InTurn { model, watch: Unwatched }
}

pub fn plan(ess: f64) -> Plan {
    Plan { warmup: None, draws: None, thin: 1, ess }
}

pub fn kernel((name, settings): Kernel) -> AnyKernel {
    AnyKernel::new(name, &settings.iter().copied().collect()).unwrap()
}

pub fn start(method: Kernel, plan: Plan) -> Run {
    let positions = &[1.0, 0.0].repeat(4);
    let start = Start {
        kinds: &[Kind::Real(2)],
        lower: &[0.0, -INF],
        upper: &[INF; 2],
        positions,
        scale: &[],
        seed: 1,
        policy: Default::default(),
        finds_modes: false,
        checks_tails: false,
    };
    Run::start(plan, kernel(method), &start, &mut Comet::default()).unwrap()
}

fn finish(mut run: Run, executor: &mut impl Executor) -> Run {
    run.advance(executor, Until::default(), 1).unwrap();
    run
}

pub fn draws(run: &Run) -> Columns<Vec<f64>> {
    let (rows, chains, size) = run.shape();
    let [mut draws, mut log_densities, mut statistics] =
        [size, 1, run.statistics().len()].map(|columns| vec![0.0; rows * chains * columns]);
    run.write_draws(Columns {
        draws: &mut draws,
        log_densities: &mut log_densities,
        statistics: &mut statistics,
    });
    Columns { draws, log_densities, statistics }
}

pub fn held(all: &Columns<Vec<f64>>) -> Columns<&[f64]> {
    Columns { draws: &all.draws, log_densities: &all.log_densities, statistics: &all.statistics }
}

pub fn reload(run: &Run) -> Run {
    Run::from_bytes(&run.to_bytes(), &held(&draws(run))).unwrap()
}

/// NUTS keeps the gradient of each chain's point with its tuning.
fn forget_gradients(run: &mut Run) {
    if let AnyKernel::Nuts(nuts) = &mut run.sampler.kernel {
        nuts.tunings.iter_mut().for_each(|tuning| tuning.gradient.clear());
    }
}

/// The rows of all chains.
fn rows_of(run: &Run) -> Vec<&[f64]> {
    let chains = &run.sampler.chains;
    chains.records.iter().flat_map(|rows| rows.chunks_exact(chains.layout().width())).collect()
}

/// The mean must be within 4.5 standard errors of zero, by the means of 100 batches.
fn assert_centred(errors: &[f64], what: &dyn std::fmt::Debug) {
    let size = errors.len() / 100;
    let means: Vec<f64> =
        errors.chunks_exact(size).map(|b| b.iter().sum::<f64>() / size as f64).collect();
    let mean = means.iter().sum::<f64>() / means.len() as f64;
    let scatter: f64 = means.iter().map(|m| (m - mean).powi(2)).sum();
    let z = mean * means.len() as f64 / scatter.sqrt();
    assert!(z.abs() < 4.5, "{what:?}: z = {z}");
}

fn assert_comet(rows: &[&[f64]], method: Kernel) {
    for k in 0..5 {
        let errors: Vec<f64> = rows.iter().map(|row| comet_errors(row)[k]).collect();
        assert_centred(&errors, &(method, k));
    }
}

#[test]
fn every_kernel_finds_the_posterior() {
    for method in KERNELS {
        let run = finish(start(method, plan(3000.0)), &mut executor(Comet::default()));
        assert_eq!(run.phase().ending(), Some(Ending::TargetsMet), "{method:?}");
        assert_comet(&rows_of(&run), method);
    }
}

/// A short warm-up leaves a poor fit, which puts every correction of the accept rule to work.
#[test]
fn exact_draws_stay_exact_after_a_step() {
    for (method, warmup) in KERNELS.map(|method| (method, 400)).into_iter().chain([(ADAPTIVE, 24)])
    {
        let plan = Plan { warmup: Some(warmup), draws: Some(1), ..plan(1.0) };
        let mut run = finish(start(method, plan), &mut executor(Comet::default()));
        run.sampler = run.sampler.lend(&[0]);
        let (mut exact, mut before) = (Stream::new(7, 0), Vec::new());
        for _ in 0..40_000 {
            let x = exact.gamma(2.0, 1.0);
            let chains = &mut run.sampler.chains;
            let point = &mut chains.members[0].point;
            let natural = [x, x * x / 4.0 + exact.normal()];
            before.push(comet(&natural));
            chains.space.to_free(&natural, &mut point.position);
            point.log_density =
                comet(&natural) + chains.space.to_natural(&point.position, &mut [0.0; 2]);
            chains.window.end += 1;
            forget_gradients(&mut run);
            run.sampler.advance(&mut executor(Comet::default()), Until::default()).unwrap();
        }
        let rows = rows_of(&run);
        let changes: Vec<f64> = rows.iter().zip(before).map(|(row, old)| row[2] - old).collect();
        assert_comet(&rows, method);
        assert_centred(&changes, &method);
        assert!(changes.iter().filter(|change| change.abs() > 1e-9).count() > 4000, "{method:?}");
    }
}

#[test]
fn tuning_ends_with_warmup() {
    for method in KERNELS {
        let plan = Plan { warmup: Some(300), draws: Some(1), ..plan(1.0) };
        let mut before = finish(start(method, plan), &mut executor(Comet::default()));
        let mut after = before.clone();
        after.reopen(Some(500));
        after = finish(after, &mut executor(Comet::default()));
        let (rows, ..) = after.shape();
        assert_eq!((after.status().warmup, rows), (300, 501));
        forget_gradients(&mut before);
        forget_gradients(&mut after);
        assert_eq!(format!("{:?}", after.sampler.kernel), format!("{:?}", before.sampler.kernel));
    }
}

#[test]
fn halts_storage_and_lending_leave_no_trace() {
    for method in KERNELS {
        let plan = Plan { thin: 2, ..plan(200.0) };
        let whole = finish(start(method, plan.clone()), &mut executor(Comet::default()));

        let (mut halted, mut fails_at) = (start(method, plan.clone()), 30);
        while halted
            .advance(&mut executor(Comet { fails_at, ..Comet::default() }), Until::default(), 1)
            .is_err()
        {
            (halted, fails_at) = (reload(&halted), fails_at * 3 / 2);
        }
        assert_eq!(draws(&halted), draws(&whole), "{method:?}");

        let mut lent = start(method, plan);
        while lent.phase().ending().is_none() {
            for chains in [&[2][..], &[0, 1, 3]] {
                let mut sampler = Sampler::from_bytes(&lent.lend(chains)).unwrap();
                let pause = (chains.len() == 1)
                    .then(|| Instant::now() + std::time::Duration::from_micros(100));
                sampler
                    .advance(&mut executor(Comet::default()), Until { pause, stop: None })
                    .unwrap();
                lent.take_back(chains, &sampler.to_bytes()).unwrap();
            }
            lent.update(1, &mut Unwatched).unwrap();
        }
        assert_eq!((draws(&lent), lent.status()), (draws(&whole), whole.status()), "{method:?}");
    }
}

#[test]
fn a_run_that_is_cut_after_any_window_has_rows_to_show() {
    for method in KERNELS {
        let plan = Plan { warmup: Some(200), draws: Some(10), ..plan(1.0) };
        let whole = finish(start(method, plan.clone()), &mut executor(Comet::default()));
        let mut run = start(method, plan);
        while run.phase().is_advancing() {
            run.sampler.advance(&mut executor(Comet::default()), Until::default()).unwrap();
            run.update(1, &mut Unwatched).unwrap();
            let shown = draws(&run);
            assert!(!shown.draws.is_empty(), "{method:?}");
            assert_eq!(run.status().shows_warmup, run.phase().is_advancing());
            let (xs, ys) = shown.draws.split_at(shown.log_densities.len());
            assert!((comet(&[xs[0], ys[0]]) - shown.log_densities[0]).abs() < 1e-9);
            run = reload(&run);
            assert_eq!(draws(&run), shown);
        }
        assert_eq!(draws(&run), draws(&whole), "{method:?}");
    }
}

#[test]
fn threads_give_the_same_draws_and_pass_on_a_halt() {
    let plan = Plan { draws: Some(20_000), ..plan(1000.0) };
    let method = ADAPTIVE;
    let alone = finish(start(method, plan.clone()), &mut executor(Comet::default()));
    let threads =
        |fails_at| Threads::new(|_| Partial, executor(Comet { fails_at, ..Comet::default() }), 3);
    assert_eq!(draws(&finish(start(method, plan.clone()), &mut threads(0))), draws(&alone));

    let mut run = start(method, plan);
    assert_eq!(run.advance(&mut threads(150), Until::default(), 2), Err(Halt::Outside));
    assert_eq!(draws(&finish(run, &mut threads(0))), draws(&alone));
}

fn solve(density: impl FnMut(&[f64]) -> f64, starts: &[f64]) -> Run {
    let (size, mut executor) = (starts.len() / 4, executor(FnDensity(density)));
    let (lower, upper) = (&vec![-INF; size], &vec![INF; size]);
    let start = Start {
        kinds: &[Kind::Real(size)],
        lower,
        upper,
        positions: starts,
        scale: &[],
        seed: 1,
        policy: Default::default(),
        finds_modes: false,
        checks_tails: false,
    };
    let run = Run::start(plan(2000.0), kernel(ADAPTIVE), &start, &mut executor.model);
    let run = finish(run.unwrap(), &mut executor);
    assert_eq!(run.phase(), &Phase::Ended(Ending::TargetsMet));
    run
}

fn assert_mean(run: &Run, statistic: impl Fn(&[f64]) -> f64, truth: f64) {
    let errors: Vec<f64> = rows_of(run).iter().map(|row| statistic(row) - truth).collect();
    assert_centred(&errors, &truth);
}

fn normal(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|z| -0.5 * z * z).sum()
}

#[test]
fn wild_scales_and_a_far_narrow_ridge_are_found_cheaply() {
    let standard = |p: &[f64]| {
        [p[0] / 1e-9 - 5.0, (p[1] - 1e8) / 1e3, (p[2] + p[3]) / 1e-3, (p[2] - 1e4) / 10.0]
    };
    let run = solve(|p| normal(standard(p)), &[0.0; 16]);
    (0..4).for_each(|j| assert_mean(&run, |p| standard(p)[j].powi(2), 1.0));
    assert!(run.status().evaluations < 40_000.0, "{:?}", run.status());
}

#[test]
fn a_funnel_and_a_thin_banana_are_followed() {
    let funnel = |p: &[f64]| {
        normal([p[2] / 2.0, p[0] / (p[2] / 2.0).exp(), p[1] / (p[2] / 2.0).exp()]) - p[2]
    };
    assert_mean(&solve(funnel, &[0.0; 12]), |p| f64::from(p[2] < -4.0), 0.02275);
    let banana = |p: &[f64]| normal([p[1] / 3.0, (p[0] - p[1] * p[1]) / 0.3]);
    assert_mean(&solve(banana, &[0.0; 8]), |p| p[0], 9.0);
}

#[test]
fn modes_get_their_weights_and_a_negligible_one_is_left() {
    let two_modes = |weight: f64| {
        move |p: &[f64]| {
            let near = |centre: f64| normal(p.iter().map(|x| x - centre)).exp();
            ((1.0 - weight) * near(-9.0) + weight * near(9.0)).ln()
        }
    };
    let starts = [[-9.0; 5], [-9.0; 5], [-9.0; 5], [9.0; 5]].concat();
    for weight in [0.7, 0.01] {
        assert_mean(&solve(two_modes(weight), &starts), |p| f64::from(p[0] > 0.0), weight);
    }
    assert_mean(&solve(two_modes(1e-25), &starts), |p| p[0], -9.0);
}

#[test]
fn a_small_target_asks_less_of_warmup() {
    let mut run = finish(start(ADAPTIVE, plan(1000.0)), &mut executor(Comet::default()));
    let Sampler { chains, kernel, .. } = &mut run.sampler;
    let AnyKernel::Adaptive(tuned) = kernel else { unreachable!() };
    // A curved posterior, for which a good fit needs an ESS of 800.
    tuned.shared.proposal.modes[0].transport_gain = 1.0;
    let goals = [100.0, 400.0, 1000.0].map(|ess| {
        chains.plan.ess = ess;
        (kernel.goal(chains).ess.round(), kernel.is_hasty(chains, 0))
    });
    assert_eq!(goals, [(200.0, true), (320.0, true), (800.0, false)]);
}
