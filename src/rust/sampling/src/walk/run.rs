//! A whole run: its chains, its warm-up and its stopping rule.

use serde::{Deserialize, Serialize};

use super::Method;
use super::crew::Crew;
use super::kernels::{Mix, Tally};
use super::model::Model;
use super::plan::Plan;
use super::space::Space;
use super::stopping::{Ending, Stopping};
use super::team::{Course, Stage, Team, Until};
use super::walker::Walker;
use super::warmup::{Outlook, Warmup, trace_of};
use super::window::Window;
use crate::diagnostics::Diagnosis;

use crate::{Halt, Watch};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    pub(super) team: Team,
    pub(super) warmup: Warmup,
    pub(super) stopping: Stopping,
}

/// How far a run has come. Iterations are those of one chain.
#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    pub stage: Stage,
    pub ending: Option<Ending>,
    pub iteration: u64,
    /// Where the chains meet next.
    pub round_end: u64,
    /// The iterations of warm-up so far.
    pub warmup: u64,
    pub has_settled: bool,
    pub rescues: u32,

    pub evaluations: f64,
    pub nans: f64,
    pub first_nan: Option<Vec<f64>>,
    /// One rate, or one for each parameter if they move one at a time.
    pub acceptance: Vec<f64>,
}

impl Run {
    /// `starts` holds one position for each chain, within the bounds. `scale` is a step for each
    /// parameter, or the lower Cholesky factor of the step's covariance, or empty.
    pub fn start(
        plan: Plan,
        (lower, upper): (&[f64], &[f64]),
        starts: &[f64],
        scale: &[f64],
        seed: u64,
        model: &mut impl Model,
    ) -> Result<Self, Halt> {
        let space = Space::new(lower, upper, starts, plan.method == Method::Adaptive);
        let start = |(k, start)| Walker::start((seed, k), start, (&space, plan.method), model);
        let walkers = starts.chunks_exact(lower.len()).enumerate().map(start);
        let walkers = walkers.collect::<Result<Vec<_>, _>>()?;
        let course = Course {
            plan,
            space,
            stage: Stage::Tuning,
            origin: 0,
            end: 0,
            every: 1,
            tuning_began: 0,
            reference: None,
            mix: Mix::FIRST,
        };
        let mut team =
            Team { course, records: vec![Vec::new(); walkers.len()], walkers, stretch: 0 };
        let (warmup, outlook) = Warmup::begin(&mut team, scale);
        let mut run = Self { team, warmup, stopping: Stopping::default() };
        run.begin_sampling(outlook);
        Ok(run)
    }

    /// Goes on until the run ends or `until` says. After a halt it can go on as if there had
    /// been none. Diagnostics may use `threads` threads.
    pub fn advance(
        &mut self,
        crew: &mut impl Crew,
        until: Until,
        threads: usize,
    ) -> Result<(), Halt> {
        self.team.tidy();
        while self.stopping.ending.is_none() {
            self.team.advance(crew, until)?;
            self.meet(threads, crew)?;
            if until.is_over() {
                break;
            }
        }
        Ok(())
    }

    /// Holds the meeting that is due, if all chains have come to it.
    pub fn meet(&mut self, threads: usize, watch: &mut impl Watch) -> Result<(), Halt> {
        if !self.team.has_arrived() || self.stopping.ending.is_some() {
            return Ok(());
        }
        if self.team.course.stage == Stage::Sampling {
            let Self { team, warmup, stopping } = self;
            match stopping.meet(team, threads, watch)? {
                Some(growth) if warmup.may_relapse(team) && stopping.is_let_down(team, growth) => {
                    warmup.relapse(team)
                }
                Some(growth) => stopping.extend(team, growth),
                None => {}
            }
            return Ok(());
        }
        let outlook = self.warmup.meet(&mut self.team);
        self.begin_sampling(outlook);
        Ok(())
    }

    fn begin_sampling(&mut self, outlook: Option<Outlook>) {
        if let Some(outlook) = outlook {
            self.warmup.window = Window::default();
            self.stopping = Stopping::begin(&mut self.team, &outlook);
        }
    }

    /// Asks for `draws` more iterations after those made; with `None`, only reopens a run that
    /// had spent its budget.
    pub fn reopen(&mut self, draws: Option<u64>) {
        let team = &mut self.team;
        match draws {
            Some(draws) if team.course.stage == Stage::Sampling => {
                let shown = (team.common_rows() as u64).saturating_mul(team.course.every);
                let made = (team.iteration().min(team.course.end) - team.course.origin).max(shown);
                team.course.plan.draws = Some(made.saturating_add(draws));
                team.course.end = team.course.origin.saturating_add(made.saturating_add(draws));
            }
            Some(draws) => team.course.plan.draws = Some(draws),
            None if self.stopping.ending == Some(Ending::BudgetSpent) => self.stopping.renew(team),
            None => return,
        }
        self.stopping.ending = None;
        self.stopping.diagnoses.clear();
    }

    pub fn plan(&self) -> &Plan {
        &self.team.course.plan
    }

    /// Empty until the run has ended.
    pub fn diagnoses(&self) -> &[Diagnosis] {
        &self.stopping.diagnoses
    }

    pub fn status(&self) -> Status {
        let Team { course, walkers, .. } = &self.team;
        let tallies = || walkers.iter().map(|walker| &walker.tuning.tallies);
        let acceptance = if course.plan.method.is_componentwise() {
            (0..course.space.dimension())
                .map(|j| Tally::pooled_rate(tallies().map(|all| all[j])))
                .collect()
        } else {
            vec![Tally::pooled_rate(tallies().flatten().copied())]
        };
        let iteration = self.team.iteration().min(course.end);
        Status {
            stage: course.stage,
            ending: self.stopping.ending,
            iteration,
            round_end: course.end,
            warmup: if course.stage == Stage::Sampling { course.origin } else { iteration },
            has_settled: self.warmup.has_settled,
            rescues: self.warmup.rescues,

            evaluations: walkers.iter().map(|walker| walker.usage.evaluations as f64).sum(),
            nans: walkers.iter().map(|walker| walker.usage.nans as f64).sum(),
            first_nan: walkers.iter().find_map(|walker| walker.usage.first_nan.clone()),
            acceptance,
        }
    }

    /// The first chain's position and log density, on the natural scale.
    pub fn first_point(&self) -> (Vec<f64>, f64) {
        let point = &self.team.walkers[0].point;
        let mut natural = point.position.clone();
        let log_jacobian = self.team.course.space.to_natural(&point.position, &mut natural);
        (natural, point.log_density - log_jacobian)
    }

    /// Rows of a warm-up iteration and each chain's log density there.
    pub fn warmup_trace(&self) -> Vec<f64> {
        let mut trace = self.warmup.trace.clone();
        if self.team.course.stage != Stage::Sampling {
            trace.extend(trace_of(&self.team));
        }
        trace
    }

    /// Rows, chains and parameters of the draws. During warm-up, its latest rows stand in.
    pub fn shape(&self) -> (usize, usize, usize) {
        let Team { course, walkers, .. } = &self.team;
        let rows = self.warmup.window.rows(course.width()) + self.team.common_rows();
        (rows, walkers.len(), course.space.dimension())
    }

    /// Fills arrays of [`Self::shape`], rows first, with the draws and their log densities.
    pub fn write_draws(&self, draws: &mut [f64], log_densities: &mut [f64]) {
        let (rows, chains, size) = self.shape();
        let course = &self.team.course;
        let mut natural;
        for (k, record) in self.team.records.iter().enumerate() {
            let mut record = &record[..self.team.common_rows() * (size + 1)];
            if course.stage != Stage::Sampling {
                natural =
                    [self.warmup.window.chains.get(k).map_or(&[][..], |c| c), record].concat();
                for row in natural.chunks_exact_mut(size + 1) {
                    let free = row.to_vec();
                    row[size] = free[size] - course.space.to_natural(&free, row);
                }
                record = &natural;
            }
            // Blocks of rows stay in the cache while their columns are written.
            for (b, block) in record.chunks(256 * (size + 1)).enumerate() {
                for j in 0..=size {
                    let column = if j < size {
                        &mut draws[j * chains * rows..]
                    } else {
                        &mut *log_densities
                    };
                    let values = block.chunks_exact(size + 1).map(|row| row[j]);
                    column[k * rows + 256 * b..].iter_mut().zip(values).for_each(|(to, x)| *to = x);
                }
            }
        }
    }
}
