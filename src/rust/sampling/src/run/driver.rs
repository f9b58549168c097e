//! A whole run, and how it passes from each phase to the next.

use super::executor::{Executor, Until};
use super::phase::{Efficiency, Ending, Phase};
use super::policy::{Policy, should_restart};
use super::sampler::Sampler;
use super::search::Search;
use super::stopping::{Decision, Stopping};
use super::tail_check::TailCheck;
use super::warmup::WarmupDriver;
use crate::adapt::{ScaleSearch, Warmup};
use crate::chains::{Chain, Chains, Plan, Pool, PreviousRows, Window};
use crate::core::{Halt, Tally, Watch};
use crate::density::Density;
use crate::kernels::AnyKernel;
use crate::kernels::emulator::Emulation;
use crate::reparam::ModeSet;
use crate::space::{Kind, Space};

#[derive(Clone, Debug)]
pub struct Run {
    pub(crate) phase: Phase,
    pub(crate) policy: Policy,
    pub(crate) sampler: Sampler,
    pub(crate) warmup: Warmup,
    pub(crate) search: Search,
    pub(crate) stopping: Stopping,
    pub(crate) tail_check: TailCheck,
    /// Given while the kernel emulates.
    pub(crate) emulation: Option<Emulation>,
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
    pub policy: Policy,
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
        // The checks and the gradient all count on a value that is the same each time.
        let is_exact = !Chain::settle_noise(&mut members, &space, model)?;
        if !is_exact && kernel.traits().needs_gradient {
            return Err(Halt::Failed(
                "`log_density` gives two values at one point, so `kernel` cannot be one that \
                 follows a gradient. Use `kernel_adaptive()`."
                    .to_owned(),
            ));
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
            previous: PreviousRows::default(),
        };
        let sampler = Sampler { chains, kernel, searches, chunk: 0 };
        let seed = (start.finds_modes && is_exact).then_some(start.seed);
        let search = Search { seed, ..Search::default() };
        let mut run = Self {
            phase: Phase::Warmup,
            policy: start.policy,
            sampler,
            warmup,
            search,
            stopping: Stopping::default(),
            tail_check: TailCheck::new(start.checks_tails && is_exact),
            emulation: None,
        };
        if run.is_emulating() {
            run.begin_emulation(start.seed);
            return Ok(run);
        }
        let efficiency = run.warmup_driver().begin(start.scale);
        run.after_update(efficiency);
        Ok(run)
    }

    pub fn phase(&self) -> &Phase {
        &self.phase
    }

    /// Goes on until the run ends, a check is due or `until` says. After a halt it can go on as if
    /// there had been none. Diagnostics may use `threads` threads.
    pub fn advance(
        &mut self,
        executor: &mut impl Executor,
        until: Until,
        threads: usize,
    ) -> Result<(), Halt> {
        self.sampler.chains.tidy();
        while self.phase.is_advancing() {
            self.sampler.advance(executor, until)?;
            self.update(threads, executor)?;
            if until.is_over() {
                break;
            }
        }
        Ok(())
    }

    /// Once all chains have finished their window, adapts or applies the stopping rule.
    pub fn update(&mut self, threads: usize, watch: &mut impl Watch) -> Result<(), Halt> {
        if !self.sampler.chains.have_arrived() {
            return Ok(());
        }
        match self.phase {
            Phase::Warmup => {
                let Self { sampler, warmup, policy, .. } = self;
                let efficiency = WarmupDriver { sampler, warmup }.update(policy);
                self.after_update(efficiency);
            }
            Phase::Sampling => {
                self.sampler.chains.previous = PreviousRows::default();
                match self.stopping.check(&self.sampler.chains, threads, watch)? {
                    Decision::Grow(growth) => self.grow(growth),
                    Decision::End(ending) => self.end(ending),
                }
            }
            Phase::ModeSearch(_) | Phase::TailCheck(_) | Phase::Ended(_) => {}
        }
        Ok(())
    }

    fn warmup_driver(&mut self) -> WarmupDriver<'_> {
        WarmupDriver { sampler: &mut self.sampler, warmup: &mut self.warmup }
    }

    /// `efficiency` is given if warm-up is over.
    pub(super) fn after_update(&mut self, efficiency: Option<Efficiency>) {
        let chains = &self.sampler.chains;
        let rows = self.warmup.pool.rows(chains.layout().width()) * chains.members.len();
        self.phase = match efficiency {
            None => Phase::Warmup,
            Some(efficiency) if self.search.seed.is_some() && rows >= Search::FEWEST_ROWS => {
                Phase::ModeSearch(efficiency)
            }
            Some(efficiency) => {
                (self.search.seed, self.warmup.pool) = (None, Pool::default());
                self.stopping = Stopping::begin(&mut self.sampler, &efficiency);
                Phase::Sampling
            }
        };
    }

    fn grow(&mut self, growth: f64) {
        let limit = self.warmup_driver().limit();
        if should_restart(&self.sampler, &self.warmup, &self.stopping, growth, limit) {
            self.warmup_driver().restart();
            self.phase = Phase::Warmup;
        } else {
            let growth = self.limited(growth);
            self.stopping.extend(&mut self.sampler.chains.window, growth);
        }
    }

    pub(crate) fn end(&mut self, ending: Ending) {
        let is_due = self.tail_check.is_due(&self.sampler.chains, &self.stopping);
        self.phase = if is_due { Phase::TailCheck(ending) } else { Phase::Ended(ending) };
    }

    /// Takes back the run's ending, if it has one.
    fn sample_on(&mut self) {
        if self.phase.ending().is_some() {
            (self.phase, self.stopping.diagnoses) = (Phase::Sampling, Vec::new());
        }
    }

    /// Makes the search for modes, if it is due, and then begins sampling or a new warm-up. After
    /// a halt, nothing has changed.
    pub fn find_modes(&mut self, model: &mut dyn Density) -> Result<(), Halt> {
        let Phase::ModeSearch(efficiency) = self.phase.clone() else { return Ok(()) };
        let efficiency = match self.search.make(&mut self.sampler, &self.warmup, model)? {
            Some(sds) => self.warmup_driver().begin_again(&sds),
            None => Some(efficiency),
        };
        self.after_update(efficiency);
        Ok(())
    }

    /// Checks the tails, if that is due, which may reopen the run.
    pub fn check_tails(&mut self, model: &mut dyn Density) -> Result<(), Halt> {
        let Phase::TailCheck(ending) = self.phase else { return Ok(()) };
        if self.tail_check.make(&mut self.sampler.chains, &self.stopping, ending, model)? {
            self.sample_on();
        } else {
            self.phase = Phase::Ended(ending);
        }
        Ok(())
    }

    /// Sets a new target for the effective size. Unless `draws` are asked for too, the run then
    /// goes on until it is met.
    pub fn aim_at(&mut self, ess: f64) {
        self.stopping.aim_at(ess, &mut self.sampler);
        self.sample_on();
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
            None if self.phase.ending() == Some(Ending::BudgetSpent) => {
                self.stopping.renew(&mut self.sampler)
            }
            None => return,
        }
        self.sample_on();
    }
}
