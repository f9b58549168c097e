//! A whole run: its chains, its warm-up and its stopping rule.

use super::chain::Chain;
use super::chains::Chains;
use super::executor::{Executor, Until};
use super::plan::Plan;
use super::round::{Round, Stage};
use super::sampler::Sampler;
use super::search::Search;
use super::stopping::{Ending, Stopping};
use super::tail_check::TailCheck;
use super::warmup::{Outlook, WarmupDriver, trace_of};
use crate::diagnostics::Diagnosis;
use crate::kernels::AnyKernel;
use crate::modes::ModeSet;
use crate::search::{Probe, Tail};
use crate::transforms::{Kind, Space};
use crate::warmup::{ScaleSearch, Warmup, Window};
use crate::{Halt, Model, Tally, Watch};

#[derive(Clone, Debug)]
pub struct Run {
    pub(crate) sampler: Sampler,
    pub(crate) warmup: Warmup,
    pub(crate) search: Search,
    pub(crate) stopping: Stopping,
    pub(crate) tail_check: TailCheck,
}

/// Where a run begins.
pub struct Start<'a> {
    pub kinds: &'a [Kind],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// One point for each chain, on the natural scale and within the constraints.
    pub positions: &'a [f64],
    /// A step for each free coordinate, or the lower Cholesky factor of its covariance, or empty.
    pub scale: &'a [f64],
    pub seed: u64,
    pub finds_modes: bool,
    pub checks_tails: bool,
}

/// How far a run has come. Iterations are those of one chain.
#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    pub kernel: &'static str,
    pub stage: Stage,
    pub ending: Option<Ending>,
    pub iteration: u64,
    /// Where the chains meet next.
    pub round_end: u64,
    /// The iterations of warm-up so far.
    pub warmup: u64,
    pub has_settled: bool,
    pub resets: u32,
    pub evaluations: f64,
    pub gradients: f64,
    pub nans: f64,
    pub first_nan: Option<Vec<f64>>,
    /// One rate, or one for each parameter if they move one at a time.
    pub acceptance: Vec<f64>,
    /// The kernel's own figures.
    pub counts: Vec<(&'static str, f64)>,
}

impl Run {
    pub fn start(
        plan: Plan,
        kernel: AnyKernel,
        start: &Start,
        model: &mut dyn Model,
    ) -> Result<Self, Halt> {
        let limits = [start.lower, start.upper, start.positions];
        let space = Space::new(start.kinds, limits, kernel.traits().maps_bounds);
        let (mut members, mut searches) = (Vec::new(), Vec::new());
        for (k, position) in start.positions.chunks_exact(space.width()).enumerate() {
            let tallies = vec![Tally::default(); kernel.tallies(space.dimension())];
            members
                .push(Chain { tallies, ..Chain::start((start.seed, k), position, &space, model)? });
            searches.push(ScaleSearch::from_start(position, &space));
        }
        let warmup = Warmup { lags: vec![0; members.len()], ..Warmup::default() };
        let records = vec![Vec::new(); members.len()];
        let chains =
            Chains { plan, space, modes: ModeSet::default(), round: Round::NONE, members, records };
        let sampler = Sampler { chains, kernel, searches, stretch: 0 };
        let search = Search { seed: start.finds_modes.then_some(start.seed), ..Search::default() };
        let mut run = Self {
            sampler,
            warmup,
            search,
            stopping: Stopping::default(),
            tail_check: TailCheck::new(start.checks_tails),
        };
        let outlook = run.warmup_driver().begin(start.scale);
        run.begin_sampling(outlook);
        Ok(run)
    }

    /// Goes on until the run ends, the search for modes is due or `until` says. After a halt it
    /// can go on as if there had been none. Diagnostics may use `threads` threads.
    pub fn advance(
        &mut self,
        executor: &mut impl Executor,
        until: Until,
        threads: usize,
    ) -> Result<(), Halt> {
        self.sampler.chains.tidy();
        while self.stopping.ending.is_none() && !self.search.is_due() {
            self.sampler.advance(executor, until)?;
            self.meet(threads, executor)?;
            if until.is_over() {
                break;
            }
        }
        Ok(())
    }

    /// Holds the meeting that is due, if all chains have come to it.
    pub fn meet(&mut self, threads: usize, watch: &mut impl Watch) -> Result<(), Halt> {
        let chains = &self.sampler.chains;
        if !chains.have_arrived() || self.stopping.ending.is_some() || self.search.is_due() {
            return Ok(());
        }
        if !chains.round.is_sampling() {
            let outlook = self.warmup_driver().meet();
            self.begin_sampling(outlook);
        } else if let Some(growth) = self.stopping.meet(chains, threads, watch)? {
            if self.stopping.is_let_down(chains.round, growth) && self.warmup_driver().may_restart()
            {
                self.warmup_driver().restart();
            } else {
                self.stopping.extend(&mut self.sampler.chains.round, growth);
            }
        }
        Ok(())
    }

    fn warmup_driver(&mut self) -> WarmupDriver<'_> {
        WarmupDriver { sampler: &mut self.sampler, warmup: &mut self.warmup }
    }

    /// Does nothing without an outlook, and waits if a search is to come first.
    fn begin_sampling(&mut self, outlook: Option<Outlook>) {
        let Some(outlook) = outlook else { return };
        let chains = &self.sampler.chains;
        let rows = self.warmup.window.rows(chains.layout().width()) * chains.members.len();
        if self.search.seed.is_some() && rows >= Search::FEWEST_ROWS {
            self.search.waiting = Some(outlook);
            return;
        }
        (self.search.seed, self.warmup.window) = (None, Window::default());
        self.stopping = Stopping::begin(&mut self.sampler, &outlook);
    }

    /// Makes the search for modes, if it is due, and then begins sampling or a new warm-up. After
    /// a halt, nothing has changed.
    pub fn find_modes(&mut self, probe: &mut dyn Probe) -> Result<(), Halt> {
        let Some(outlook) = self.search.waiting.clone() else { return Ok(()) };
        let outlook = match self.search.make(&mut self.sampler, &self.warmup, probe)? {
            Some(deviations) => self.warmup_driver().begin_again(&deviations),
            None => Some(outlook),
        };
        self.begin_sampling(outlook);
        Ok(())
    }

    /// Whether the run has ended but for [`Self::check_tails`].
    pub fn are_tails_due(&self) -> bool {
        self.tail_check.is_due(&self.sampler.chains, &self.stopping)
    }

    /// Checks the tails, if that is due, which may reopen the run.
    pub fn check_tails(&mut self, probe: &mut dyn Probe) -> Result<(), Halt> {
        if self.are_tails_due() {
            self.tail_check.make(&mut self.sampler.chains, &mut self.stopping, probe)
        } else {
            Ok(())
        }
    }

    /// The tails that are short of draws, or `None` if they have not been checked.
    pub fn short_tails(&self) -> Option<Vec<&Tail>> {
        let is_current = self.tail_check.is_current(&self.sampler.chains, &self.stopping);
        is_current.then(|| self.tail_check.short(&self.stopping))
    }

    pub fn search(&self) -> &Search {
        &self.search
    }

    /// Each mode's share by Laplace's approximation. Empty unless there are several.
    pub fn expected_shares(&self) -> Vec<f64> {
        let Chains { modes, space, .. } = &self.sampler.chains;
        let mut shares = vec![0.0; modes.regions.len()];
        for (region, label) in modes.regions.iter().zip(modes.labels(space)) {
            shares[label] += region.share;
        }
        shares
    }

    /// The mode of each draw, chain after chain. Empty unless there are several.
    pub fn regions(&self) -> Vec<usize> {
        let chains = &self.sampler.chains;
        if chains.modes.regions.is_empty() || !chains.round.is_sampling() {
            return Vec::new();
        }
        let (size, labels) = (chains.size(), chains.modes.labels(&chains.space));
        let mut regions = Vec::new();
        for chain in 0..chains.members.len() {
            let rows = chains.free_rows(chain, 1);
            let positions = rows.chunks_exact(size + 1 + chains.round.reported);
            regions.extend(positions.map(|row| labels[chains.modes.region_of(&row[..size])]));
        }
        regions
    }

    /// Sets a new target for the effective size. Unless `draws` are asked for too, the run then
    /// goes on until it is met.
    pub fn aim_at(&mut self, ess: f64) {
        self.stopping.aim_at(ess, &mut self.sampler);
        self.stopping.ending = None;
        self.stopping.diagnoses.clear();
    }

    /// Asks for `draws` more iterations after those made; with `None`, only reopens a run that
    /// had spent its budget.
    pub fn reopen(&mut self, draws: Option<u64>) {
        let chains = &mut self.sampler.chains;
        match draws {
            Some(draws) if chains.round.is_sampling() => {
                let Round { origin, end, every, .. } = chains.round;
                let shown = (chains.common_rows() as u64).saturating_mul(every);
                let made = (chains.iteration().min(end) - origin).max(shown);
                chains.plan.draws = Some(made.saturating_add(draws));
                chains.round.end = origin.saturating_add(made.saturating_add(draws));
            }
            Some(draws) => chains.plan.draws = Some(draws),
            None if self.stopping.ending == Some(Ending::BudgetSpent) => {
                self.stopping.renew(&mut self.sampler)
            }
            None => return,
        }
        self.stopping.ending = None;
        self.stopping.diagnoses.clear();
    }

    pub fn plan(&self) -> &Plan {
        &self.sampler.chains.plan
    }

    /// Empty until the run has ended.
    pub fn diagnoses(&self) -> &[Diagnosis] {
        &self.stopping.diagnoses
    }

    pub fn status(&self) -> Status {
        let Sampler { chains, kernel, .. } = &self.sampler;
        let usages = || chains.members.iter().map(|chain| &chain.usage);
        let (round, tallies) = (chains.round, chains.tallies());
        let iteration = chains.iteration().min(round.end);
        Status {
            kernel: kernel.name(),
            stage: round.stage,
            ending: self.stopping.ending,
            iteration,
            round_end: round.end,
            warmup: if round.is_sampling() { round.origin } else { iteration },
            has_settled: self.warmup.has_settled,
            resets: self.warmup.resets,
            evaluations: usages().map(|usage| usage.evaluations as f64).sum(),
            gradients: usages().map(|usage| usage.gradients as f64).sum(),
            nans: usages().map(|usage| usage.nans as f64).sum(),
            first_nan: usages().find_map(|usage| usage.first_nan.clone()),
            acceptance: kernel.acceptance(&tallies),
            counts: kernel.counts(&tallies),
        }
    }

    /// The first chain's position and log density, on the natural scale.
    pub fn first_point(&self) -> (Vec<f64>, f64) {
        let Chains { space, members, .. } = &self.sampler.chains;
        let mut natural = vec![0.0; space.width()];
        let log_jacobian = space.to_natural(&members[0].point.position, &mut natural);
        (natural, members[0].point.log_density - log_jacobian)
    }

    /// Rows of a warm-up iteration and each chain's log density there.
    pub fn warmup_trace(&self) -> Vec<f64> {
        let mut trace = self.warmup.trace.clone();
        if !self.sampler.chains.round.is_sampling() {
            trace.extend(trace_of(&self.sampler.chains));
        }
        trace
    }
}
