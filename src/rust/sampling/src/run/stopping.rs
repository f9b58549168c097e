//! The stopping rule. The draws are checked only where the targets might be met, and the parameter
//! that was worst last time is diagnosed first, so that a check that fails is cheap.

use super::phase::{Efficiency, Ending};
use super::sampler::Sampler;
use crate::chains::{Chains, Stage, Window};
use crate::core::{Halt, Watch, options};
use crate::diagnostics::{Diagnosis, diagnose};

options! {
    "stopping" {
        /// The first check comes at this share of the length that warm-up suggests, since the last
        /// fit has not been tried yet and may be much better than the one before.
        first_check: f64 = 0.7,
        /// And it comes after at most this many rows for each effective draw, however poor the
        /// efficiency.
        most_first_rows: f64 = 50.0,
        /// Shorter chains give diagnostics too noisy to stop by.
        fewest_rows: f64 = 100.0,
        /// A run grows by this much more than it seems to need, so as not to fall just short again.
        margin: f64 = 1.05,
        /// Less growth would spend the time on checks; more would trust an early estimate too far.
        least_growth: f64 = 1.1,
        most_growth: f64 = 3.0,
        /// R-hat's excess is a noisy guide to the length needed, so it asks for at most this
        /// growth.
        most_growth_by_rhat: f64 = 2.0,
        /// The growth of a run that is given its budget again.
        renewed_growth: f64 = 1.25,
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stopping {
    /// The iteration at which an automatic run gives up.
    pub limit: u64,
    pub worst: usize,
    /// The iterations that warm-up suggested would be enough.
    pub expected: f64,
    /// How many points had given NaN when sampling began.
    pub warmup_nans: u64,
    /// Of all the draws, once the run has ended.
    pub diagnoses: Vec<Diagnosis>,
}

pub enum Decision {
    /// The sampling must become about this many times as long.
    Grow(f64),
    End(Ending),
}

impl Stopping {
    /// Starts the sampling.
    pub(super) fn begin(sampler: &mut Sampler, efficiency: &Efficiency) -> Self {
        let (budget, reported) = (budget_of(sampler), sampler.reported(Stage::Sampling));
        let chains = &mut sampler.chains;
        let (plan, count) = (chains.plan.clone(), chains.members.len() as f64);
        let rows_per_draw = (OPTIONS.first_check / (efficiency.per_iteration * plan.thin as f64))
            .clamp(1.0, OPTIONS.most_first_rows);
        let rows = (plan.ess * rows_per_draw / count).max(OPTIONS.fewest_rows);
        let length = plan.draws.unwrap_or((rows as u64).saturating_mul(plan.thin).min(budget));
        chains.schedule(Stage::Sampling, length, plan.thin, reported);
        let limit = chains.window.origin.saturating_add(budget);
        let expected = plan.ess / (efficiency.per_iteration * count);
        let worst = chains.space.column_of(efficiency.slowest);
        let warmup_nans = chains.members.iter().map(|chain| chain.usage.nans).sum();
        Self { warmup_nans, limit, worst, expected, diagnoses: Vec::new() }
    }

    /// Diagnoses the draws at the end of a window. After a halt, nothing has changed.
    pub fn check(
        &mut self,
        chains: &Chains,
        threads: usize,
        watch: &mut impl Watch,
    ) -> Result<Decision, Halt> {
        let (ess, size) = (chains.plan.ess, chains.space.width());
        let is_counted = chains.plan.draws.is_some();
        let may_go_on = !is_counted && chains.window.end < self.limit;
        if may_go_on && size > 1 && !chains.is_constant(self.worst) {
            let worst = diagnose_some(chains, self.worst..self.worst + 1, 1, watch)?[0];
            if !worst.meets(ess) {
                return Ok(Decision::Grow(shortfall(&worst, ess)));
            }
        }
        let diagnoses = diagnose_some(chains, 0..size, threads, watch)?;
        let is_met = varying(&diagnoses, chains).all(|(_, diagnosis)| diagnosis.meets(ess));
        if may_go_on && !is_met {
            let shortfalls =
                varying(&diagnoses, chains).map(|(j, diagnosis)| (j, shortfall(diagnosis, ess)));
            let (worst, growth) = shortfalls
                .max_by(|(_, a), (_, b)| a.total_cmp(b))
                .unwrap_or((0, OPTIONS.most_growth));
            self.worst = worst;
            return Ok(Decision::Grow(growth));
        }
        self.diagnoses = diagnoses;
        Ok(Decision::End(match (is_counted, is_met) {
            (true, _) => Ending::Counted,
            (false, true) => Ending::TargetsMet,
            (false, false) => Ending::BudgetSpent,
        }))
    }

    pub fn extend(&self, window: &mut Window, growth: f64) {
        let growth = (OPTIONS.margin * growth).clamp(OPTIONS.least_growth, OPTIONS.most_growth);
        let rows = (window.rows_at(window.end).max(1) as f64 * growth).ceil();
        let end = window.origin.saturating_add((rows as u64).saturating_mul(window.every));
        window.end = end.min(self.limit);
    }

    /// Whether the run has ended with an effective size of `ess`.
    pub fn has_reached(&self, ess: f64, chains: &Chains) -> bool {
        !self.diagnoses.is_empty()
            && varying(&self.diagnoses, chains).all(|(_, diagnosis)| diagnosis.meets(ess))
    }

    /// Makes the length automatic, with a new target and a new budget. The draws so far all stay.
    pub fn aim_at(&mut self, ess: f64, sampler: &mut Sampler) {
        (sampler.chains.plan.ess, sampler.chains.plan.draws) = (ess, None);
        self.limit = sampler.chains.window.end.saturating_add(budget_of(sampler));
        self.expected = f64::INFINITY;
    }

    /// Lets a run that gave up go on for as long again as it was first allowed.
    pub fn renew(&mut self, sampler: &mut Sampler) {
        self.limit = sampler.chains.window.end.saturating_add(budget_of(sampler));
        self.extend(&mut sampler.chains.window, OPTIONS.renewed_growth);
    }
}

fn budget_of(Sampler { chains, kernel, .. }: &Sampler) -> u64 {
    let budget = kernel.budget(chains.size());
    chains.plan.sampling_limit(budget, chains.space.width(), chains.members.len())
}

/// The diagnoses, with their places, but for those of constants, which have nothing to diagnose.
fn varying<'a>(
    diagnoses: &'a [Diagnosis],
    chains: &'a Chains,
) -> impl Iterator<Item = (usize, &'a Diagnosis)> {
    diagnoses.iter().enumerate().filter(|(j, _)| !chains.is_constant(*j))
}

/// About how many times as long the run must be. R-hat's excess over 1 falls as 1 / length.
fn shortfall(diagnosis: &Diagnosis, ess: f64) -> f64 {
    let by_rhat =
        ((diagnosis.rhat - 1.0) / (Diagnosis::RHAT_LIMIT - 1.0)).min(OPTIONS.most_growth_by_rhat);
    let needs = [ess / diagnosis.ess_bulk, ess / diagnosis.ess_tail, by_rhat];
    needs
        .into_iter()
        .map(|need| if need.is_nan() { OPTIONS.most_growth } else { need })
        .fold(0.0, f64::max)
}

fn diagnose_some(
    chains: &Chains,
    parameters: std::ops::Range<usize>,
    threads: usize,
    watch: &mut impl Watch,
) -> Result<Vec<Diagnosis>, Halt> {
    let (rows, width) = (chains.common_rows(), chains.layout().width());
    let gather = |j: usize, values: &mut Vec<f64>| {
        for record in &chains.records {
            values
                .extend(record.chunks_exact(width).take(rows).map(|row| row[parameters.start + j]));
        }
    };
    diagnose((rows, chains.records.len(), parameters.len()), gather, threads, watch)
}
