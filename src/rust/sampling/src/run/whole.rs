//! A whole run: its chains, its warm-up and its stopping rule.

use super::executor::{Executor, Until};
use super::sampler::Sampler;
use super::search::Search;
use super::stopping::{Ending, Stopping};
use super::tail_check::TailCheck;
use super::warmup::{Efficiency, WarmupDriver};
use crate::adapt::{ScaleSearch, Warmup};
use crate::chains::{Chain, Chains, Plan, Pool, Window};
use crate::core::{Halt, Tally, Watch};
use crate::density::Density;
use crate::kernels::AnyKernel;
use crate::reparam::ModeSet;
use crate::space::{Kind, Space};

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

impl Run {
    pub fn start(
        plan: Plan,
        kernel: AnyKernel,
        start: &Start,
        model: &mut dyn Density,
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
        let chains = Chains {
            plan,
            space,
            modes: ModeSet::default(),
            window: Window::NONE,
            members,
            records,
        };
        let sampler = Sampler { chains, kernel, searches, chunk: 0 };
        let search = Search { seed: start.finds_modes.then_some(start.seed), ..Search::default() };
        let mut run = Self {
            sampler,
            warmup,
            search,
            stopping: Stopping::default(),
            tail_check: TailCheck::new(start.checks_tails),
        };
        let efficiency = run.warmup_driver().begin(start.scale);
        run.begin_sampling(efficiency);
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
            self.update(threads, executor)?;
            if until.is_over() {
                break;
            }
        }
        Ok(())
    }

    /// Holds the update that is due, if all chains have come to it.
    pub fn update(&mut self, threads: usize, watch: &mut impl Watch) -> Result<(), Halt> {
        let chains = &self.sampler.chains;
        if !chains.have_arrived() || self.stopping.ending.is_some() || self.search.is_due() {
            return Ok(());
        }
        if !chains.window.is_sampling() {
            let efficiency = self.warmup_driver().update();
            self.begin_sampling(efficiency);
        } else if let Some(growth) = self.stopping.update(chains, threads, watch)? {
            if self.stopping.is_let_down(chains.window, growth)
                && self.warmup_driver().may_restart()
            {
                self.warmup_driver().restart();
            } else {
                self.stopping.extend(&mut self.sampler.chains.window, growth);
            }
        }
        Ok(())
    }

    fn warmup_driver(&mut self) -> WarmupDriver<'_> {
        WarmupDriver { sampler: &mut self.sampler, warmup: &mut self.warmup }
    }

    /// Does nothing without an efficiency, and waits if a search is to come first.
    fn begin_sampling(&mut self, efficiency: Option<Efficiency>) {
        let Some(efficiency) = efficiency else { return };
        let chains = &self.sampler.chains;
        let rows = self.warmup.pool.rows(chains.layout().width()) * chains.members.len();
        if self.search.seed.is_some() && rows >= Search::FEWEST_ROWS {
            self.search.waiting = Some(efficiency);
            return;
        }
        (self.search.seed, self.warmup.pool) = (None, Pool::default());
        self.stopping = Stopping::begin(&mut self.sampler, &efficiency);
    }

    /// Makes the search for modes, if it is due, and then begins sampling or a new warm-up. After
    /// a halt, nothing has changed.
    pub fn find_modes(&mut self, model: &mut dyn Density) -> Result<(), Halt> {
        let Some(efficiency) = self.search.waiting.clone() else { return Ok(()) };
        let efficiency = match self.search.make(&mut self.sampler, &self.warmup, model)? {
            Some(deviations) => self.warmup_driver().begin_again(&deviations),
            None => Some(efficiency),
        };
        self.begin_sampling(efficiency);
        Ok(())
    }

    /// Whether the run has ended but for [`Self::check_tails`].
    pub fn are_tails_due(&self) -> bool {
        self.tail_check.is_due(&self.sampler.chains, &self.stopping)
    }

    /// Checks the tails, if that is due, which may reopen the run.
    pub fn check_tails(&mut self, model: &mut dyn Density) -> Result<(), Halt> {
        if self.are_tails_due() {
            self.tail_check.make(&mut self.sampler.chains, &mut self.stopping, model)
        } else {
            Ok(())
        }
    }

    /// Sets a new target for the effective size. Unless `draws` are asked for too, the run then
    /// goes on until it is met.
    pub fn aim_at(&mut self, ess: f64) {
        self.stopping.aim_at(ess, &mut self.sampler);
        self.stopping.reopen();
    }

    /// Asks for `draws` more iterations after those made; with `None`, only reopens a run that
    /// had spent its budget.
    pub fn reopen(&mut self, draws: Option<u64>) {
        let chains = &mut self.sampler.chains;
        match draws {
            Some(draws) if chains.window.is_sampling() => {
                let Window { origin, end, every, .. } = chains.window;
                let shown = (chains.common_rows() as u64).saturating_mul(every);
                let made = (chains.iteration().min(end) - origin).max(shown);
                chains.plan.draws = Some(made.saturating_add(draws));
                chains.window.end = origin.saturating_add(made.saturating_add(draws));
            }
            Some(draws) => chains.plan.draws = Some(draws),
            None if self.stopping.ending == Some(Ending::BudgetSpent) => {
                self.stopping.renew(&mut self.sampler)
            }
            None => return,
        }
        self.stopping.reopen();
    }
}
