//! One chain: its whole state, and how it goes through a stretch of iterations.

use serde::{Deserialize, Serialize};

use super::kernels::{Adaptive, Componentwise, Dram, Hastings, Robust, Scout, Tally, Tuning};
use super::model::{Model, Posterior, Usage};
use super::plan::Method;
use super::space::Space;
use super::team::{Course, Stage};
use crate::{Halt, Point, Random, Recorder, Step, Stream, Target, Watch, run};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Walker {
    pub point: Point,
    pub stream: Stream,
    /// The state of the generator that the user's functions draw from.
    pub seed: Vec<i32>,
    /// How many iterations it has made, warm-up included.
    pub iteration: u64,
    pub tuning: Tuning,
    pub usage: Usage,
}

impl Walker {
    /// R's code for L'Ecuyer-CMRG, with normals by inversion and sampling by rejection.
    const SEED_KIND: i32 = 10407;

    /// Chain `index` at `start`, or just inside it if that lies on a bound.
    pub fn start(
        (seed, index): (u64, usize),
        start: &[f64],
        (space, method): (&Space, Method),
        model: &mut impl Model,
    ) -> Result<Self, Halt> {
        let mut stream = Stream::new(seed, index as u64);
        let words = (0..6).map(|_| 1 + (stream.uniform() * 2e9) as i32);
        let mut seed: Vec<i32> = std::iter::once(Self::SEED_KIND).chain(words).collect();
        let mut usage = Usage::default();
        model.swap_seed(&mut seed)?;
        let point = first_point(start, space, model, &mut usage)?;
        model.swap_seed(&mut seed)?;
        let guess = |(j, value): (usize, &f64)| {
            if space.is_mapped(j) || *value == 0.0 { 0.5 } else { 0.2 * value.abs() }
        };
        let tuning = Tuning {
            steps: start.iter().enumerate().map(guess).collect(),
            factor: Vec::new(),
            reach: 1.0,
            stride: 0.5,
            streaks: vec![0; start.len()],
            tallies: vec![Tally::default(); method.kinds(start.len())],
        };
        Ok(Self { point, stream, seed, iteration: 0, tuning, usage })
    }

    /// Advances to iteration `end`, and appends the rows that `course` keeps to `record`.
    ///
    /// A halt may come in the middle of an iteration, so the chain then stays as it was before
    /// the stretch, from where it would repeat it exactly. Its rows stay in `record`.
    pub fn advance(
        &mut self,
        (course, end): (&Course, u64),
        record: &mut Vec<f64>,
        model: &mut impl Model,
        watch: &mut impl Watch,
    ) -> Result<(), Halt> {
        if self.iteration >= end {
            return Ok(());
        }
        // Working on this thread's own copies also keeps threads off each other's cache lines.
        let (mut next, mut rows) = (self.clone(), std::mem::take(record));
        let outcome = model.swap_seed(&mut next.seed).and_then(|()| {
            next.run_to((course, end), &mut rows, model, watch)?;
            model.swap_seed(&mut next.seed)
        });
        *record = rows;
        match outcome {
            Ok(()) => *self = Self { iteration: end, ..next },
            Err(_) => self.usage = next.usage,
        }
        outcome
    }

    fn run_to<M: Model>(
        &mut self,
        (course, end): (&Course, u64),
        rows: &mut Vec<f64>,
        model: &mut M,
        watch: &mut impl Watch,
    ) -> Result<(), Halt> {
        let Self { point, stream, iteration, tuning, usage, .. } = self;
        let space = &course.space;
        let mut target = Posterior::new(model, space, usage);
        let mut keeper = Keeper::new(course, *iteration, rows);
        let adapts = course.stage != Stage::Sampling && course.plan.method.adapts();
        let age = adapts.then(|| iteration.saturating_sub(course.tuning_began));
        macro_rules! run_with {
            ($kernel:expr) => {
                run(&mut $kernel, point, &mut target, stream, &mut keeper, watch, *iteration..end)
            };
        }
        match (course.plan.method, &course.reference) {
            _ if course.stage == Stage::Scouting => run_with!(Scout { tuning, space }),
            (Method::Adaptive, Some(fit)) => {
                run_with!(Adaptive::new(fit, course.mix, point, tuning, adapts))
            }
            (Method::Dram { tries }, Some(fit)) => {
                run_with!(Dram::new(fit.spread(), tries, tuning, adapts))
            }
            (Method::RandomWalk { .. }, _) => run_with!(Robust::new(tuning, age)),
            (Method::Componentwise { uniform, .. }, _) => {
                run_with!(Componentwise { tuning, uniform, age })
            }
            (Method::Hastings { symmetric }, _) => {
                let (proposal, tally) = (point.position.clone(), &mut tuning.tallies[0]);
                run_with!(Hastings { symmetric, tally, proposal })
            }
            (_, None) => Err(Halt::Failed("The run has lost its fitted proposal.".to_owned())),
        }
    }
}

fn first_point(
    start: &[f64],
    space: &Space,
    model: &mut impl Model,
    usage: &mut Usage,
) -> Result<Point, Halt> {
    let mut natural = start.to_vec();
    let mut value = f64::NEG_INFINITY;
    for position in space.starts(start) {
        let log_jacobian = space.to_natural(&position, &mut natural);
        if log_jacobian.is_finite() {
            usage.evaluations += 1;
            value = Target::log_density(model, &natural)?;
            if value.is_finite() {
                return Ok(Point { position, log_density: value + log_jacobian });
            }
        }
    }
    let name = if value.is_nan() {
        "NaN or NA"
    } else if value > 0.0 {
        "Inf"
    } else {
        "-Inf"
    };
    Err(Halt::unusable("log_density", format!("{name} for `init`; it must be finite"), start))
}

/// Keeps every so many states as a row: the position, then the log density. Warm-up rows are on
/// the chains' own scale, and draws on the natural one.
struct Keeper<'a> {
    rows: &'a mut Vec<f64>,
    every: u64,
    left: u64,
    space: Option<&'a Space>,
    row: Vec<f64>,
    has_moved: bool,
}

impl<'a> Keeper<'a> {
    fn new(course: &'a Course, iteration: u64, rows: &'a mut Vec<f64>) -> Self {
        Self {
            rows,
            every: course.every,
            left: course.every - (iteration - course.origin) % course.every,
            space: (course.stage == Stage::Sampling).then_some(&course.space),
            row: vec![0.0; course.width()],
            has_moved: true,
        }
    }
}

impl<K> Recorder<K> for Keeper<'_> {
    #[inline]
    fn record(&mut self, _: &K, point: &Point, step: Step) -> Result<(), Halt> {
        self.has_moved |= step.accepted;
        self.left -= 1;
        if self.left > 0 {
            return Ok(());
        }
        self.left = self.every;
        if std::mem::take(&mut self.has_moved) {
            let (position, log_density) = self.row.split_at_mut(point.position.len());
            log_density[0] = point.log_density;
            match self.space {
                Some(space) => log_density[0] -= space.to_natural(&point.position, position),
                None => position.copy_from_slice(&point.position),
            }
        }
        if self.rows.try_reserve(self.row.len()).is_err() {
            return Err(Halt::Failed(
                "The draws no longer fit in memory. Raise `thin`.".to_owned(),
            ));
        }
        self.rows.extend_from_slice(&self.row);
        Ok(())
    }
}
