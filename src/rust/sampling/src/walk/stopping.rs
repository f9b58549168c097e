//! The stopping rule. Chains meet only where the targets might be met, and the parameter that
//! was worst last time is diagnosed first, so that a check that fails is cheap.

use serde::{Deserialize, Serialize};

use super::team::{Stage, Team};
use super::warmup::{Outlook, schedule};
use crate::diagnostics::{Diagnosis, diagnose};
use crate::{Halt, Watch};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Ending {
    /// The number of draws that the user set has been made.
    Counted,
    TargetsMet,
    BudgetSpent,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stopping {
    pub ending: Option<Ending>,
    /// The iteration at which an automatic run gives up.
    pub limit: u64,
    pub worst: usize,
    /// The iterations that warm-up suggested would be enough.
    pub expected: f64,
    /// Of all the draws, once the run has ended.
    pub diagnoses: Vec<Diagnosis>,
}

impl Stopping {
    const FEWEST_ROWS: f64 = 100.0;

    /// Starts the sampling.
    pub fn begin(team: &mut Team, outlook: &Outlook) -> Self {
        let plan = &team.course.plan;
        let budget = plan.sampling_budget(team.course.space.dimension(), team.walkers.len());
        // The last fit has not been tried yet, and may be much better than the one before.
        let rows_per_draw = (0.7 / (outlook.efficiency * plan.thin as f64)).clamp(1.0, 50.0);
        let rows = (plan.ess * rows_per_draw / team.walkers.len() as f64).max(Self::FEWEST_ROWS);
        let length = plan.draws.unwrap_or((rows as u64).saturating_mul(plan.thin).min(budget));
        schedule(team, Stage::Sampling, length);
        let limit = team.course.origin.saturating_add(budget);
        let expected = team.course.plan.ess / (outlook.efficiency * team.walkers.len() as f64);
        Self { ending: None, limit, worst: outlook.slowest, expected, diagnoses: Vec::new() }
    }

    /// Ends the run, or returns about how many times as long it must be. After a halt, nothing
    /// has changed.
    pub fn meet(
        &mut self,
        team: &Team,
        threads: usize,
        watch: &mut impl Watch,
    ) -> Result<Option<f64>, Halt> {
        let (ess, size) = (team.course.plan.ess, team.course.space.dimension());
        let is_counted = team.course.plan.draws.is_some();
        let may_go_on = !is_counted && team.course.end < self.limit;
        if may_go_on && size > 1 {
            let worst = diagnose_team(team, self.worst..self.worst + 1, 1, watch)?[0];
            if !worst.meets(ess) {
                return Ok(Some(shortfall(&worst, ess)));
            }
        }
        let diagnoses = diagnose_team(team, 0..size, threads, watch)?;
        let is_met = diagnoses.iter().all(|diagnosis| diagnosis.meets(ess));
        if may_go_on && !is_met {
            let shortfalls =
                diagnoses.iter().map(|diagnosis| shortfall(diagnosis, ess)).enumerate();
            let (worst, growth) = shortfalls.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 2.0));
            self.worst = worst;
            return Ok(Some(growth));
        }
        self.diagnoses = diagnoses;
        self.ending = Some(match (is_counted, is_met) {
            (true, _) => Ending::Counted,
            (false, true) => Ending::TargetsMet,
            (false, false) => Ending::BudgetSpent,
        });
        Ok(None)
    }

    /// Whether a run that must grow so much has been let down by its warm-up, and is young enough
    /// to gain from starting again.
    pub fn is_let_down(&self, team: &Team, growth: f64) -> bool {
        let made = (team.course.end - team.course.origin) as f64;
        let needed = made * growth;
        growth > 4.0 && needed > 5.0 * self.expected && needed > 10.0 * team.course.origin as f64
    }

    pub fn extend(&self, team: &mut Team, growth: f64) {
        let course = &mut team.course;
        let rows =
            (course.rows_at(course.end).max(1) as f64 * (1.05 * growth).clamp(1.1, 3.0)).ceil();
        let end = course.origin.saturating_add((rows as u64).saturating_mul(course.every));
        course.end = end.min(self.limit);
    }

    /// Lets a run that gave up go on for as long again as it was first allowed.
    pub fn renew(&mut self, team: &mut Team) {
        let budget =
            team.course.plan.sampling_budget(team.course.space.dimension(), team.walkers.len());
        self.limit = team.course.end.saturating_add(budget);
        self.extend(team, 1.25);
    }
}

/// About how many times as long the run must be. R-hat's excess over 1 falls as 1 / length.
fn shortfall(diagnosis: &Diagnosis, ess: f64) -> f64 {
    let by_rhat = ((diagnosis.rhat - 1.0) / (Diagnosis::RHAT_LIMIT - 1.0)).min(2.0);
    let needs = [ess / diagnosis.ess_bulk, ess / diagnosis.ess_tail, by_rhat];
    needs.into_iter().map(|need| if need.is_nan() { 3.0 } else { need }).fold(0.0, f64::max)
}

fn diagnose_team(
    team: &Team,
    parameters: std::ops::Range<usize>,
    threads: usize,
    watch: &mut impl Watch,
) -> Result<Vec<Diagnosis>, Halt> {
    let (rows, width) = (team.common_rows(), team.course.width());
    let gather = |j: usize, values: &mut Vec<f64>| {
        for record in &team.records {
            values
                .extend(record.chunks_exact(width).take(rows).map(|row| row[parameters.start + j]));
        }
    };
    diagnose((rows, team.records.len(), parameters.len()), gather, threads, watch)
}
