//! What happens when chains meet during warm-up: they pool their draws, refit the proposal, and
//! decide whether to go on.

use serde::{Deserialize, Serialize};

use super::kernels::{Mix, Scout, Tally, ideal_scale};
use super::plan::Method;
use super::team::{Stage, Team};
use super::window::{Mixing, Standing, Window};
use crate::reference::{Evidence, Reference};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Warmup {
    pub window: Window,
    /// Rounds of tuning so far.
    pub rounds: u32,
    /// For each chain, how many rounds in a row it has been far behind the best.
    pub lags: Vec<u32>,
    /// How often a chain was moved out of a place of negligible mass.
    pub rescues: u32,
    /// How often sampling went so badly that it was made part of the warm-up.
    pub relapses: u32,
    /// Whether the chains agreed, with enough effective draws, in the last round.
    pub has_settled: bool,
    /// Rows of an iteration and each chain's natural log density there.
    pub trace: Vec<f64>,
}

/// What the end of warm-up tells the stopping rule.
pub struct Outlook {
    /// Effective draws for each iteration of one chain, at the least.
    pub efficiency: f64,
    pub slowest: usize,
}

impl Warmup {
    const FIRST_SCOUTING: u64 = 14;
    const MORE_SCOUTING: u64 = 8;
    const MOST_SCOUTING: u64 = 150;
    const GROWTH: f64 = 1.25;
    const RHAT_LIMIT: f64 = 1.05;

    /// Sets the first round. `scale` is a step for each parameter, or the lower Cholesky factor
    /// of the step's covariance, or empty.
    pub fn begin(team: &mut Team, scale: &[f64]) -> (Self, Option<Outlook>) {
        let warmup = Self { lags: vec![0; team.walkers.len()], ..Self::default() };
        let plan = &team.course.plan;
        let scouting =
            plan.warmup.map_or(Self::FIRST_SCOUTING, |all| Self::FIRST_SCOUTING.min(all / 2));
        if scale.len() <= team.course.space.dimension() && plan.method.adapts() && scouting > 0 {
            for walker in &mut team.walkers {
                walker.tuning.steps[..scale.len()].copy_from_slice(scale);
            }
            schedule(team, Stage::Scouting, scouting);
            return (warmup, None);
        }
        install_scale(team, scale);
        let outlook = warmup.next_round(team, first_round(team), None);
        (warmup, outlook)
    }

    /// Returns an outlook once warm-up is over.
    pub fn meet(&mut self, team: &mut Team) -> Option<Outlook> {
        self.trace.extend(trace_of(team));
        let (size, width) = (team.course.space.dimension(), team.course.width());
        let standings: Vec<Standing> =
            team.records.iter().map(|rows| Standing::of(rows, width)).collect();
        if team.course.stage == Stage::Scouting {
            return self.end_scouting_round(team, &standings);
        }
        self.rounds += 1;
        let method = team.course.plan.method;
        if method == Method::Adaptive {
            self.rescue(team, &standings);
        }
        let mixing = self.window.add(&team.records, width, 2 * most_rows(team));

        // Modes must be told apart early, before a pooled fit lets a chain leave a small one for good.
        let may_split = mixing.rhat > 1.3 && (self.rounds >= 3 || !is_climbing(&standings, size));
        self.has_settled = self.is_enough(team, &mixing);
        self.refit(team, &mixing, may_split);
        // The fit may have shown that more is needed.
        self.has_settled &= self.is_enough(team, &mixing);
        if self.is_over(team) {
            team.course.mix.finalise();
        }
        let last = (team.course.end - team.course.origin) as f64;
        let mut length = Self::GROWTH * last;
        if mixing.rhat < Self::RHAT_LIMIT {
            // The end is in sight: go no further than it.
            let covered = (self.window.rows(width) as u64 * team.course.every) as f64;
            length = (covered * (self.wanted(team) / mixing.least_ess - 0.9))
                .clamp(0.5 * last, 1.5 * last);
        }
        self.next_round(team, (length as u64).max(first_round(team)), Some(mixing))
    }

    /// The effective size that ends an automatic warm-up.
    fn wanted(&self, team: &Team) -> f64 {
        wanted_ess(team) * f64::from(1 << (2 * self.relapses.min(4)))
    }

    fn is_enough(&self, team: &Team, mixing: &Mixing) -> bool {
        mixing.least_ess >= self.wanted(team) && mixing.rhat < Self::RHAT_LIMIT
    }

    /// Fits the shared proposal, if the kernel has one, to the window.
    fn refit(&self, team: &mut Team, mixing: &Mixing, may_split: bool) {
        let is_last = self.is_over(team);
        let Team { course, walkers, .. } = team;
        let (size, width) = (course.space.dimension(), course.width());
        let Some(reference) = &mut course.reference else { return };
        let tunings: Vec<_> = walkers.iter().map(|walker| &walker.tuning).collect();
        let reach = geometric_mean(tunings.iter().map(|tuning| tuning.reach));
        let moves: u64 =
            tunings.iter().flat_map(|tuning| &tuning.tallies).map(|tally| tally.accepted).sum();
        let rows = self.window.settled_rows(width);
        let is_adaptive = course.plan.method == Method::Adaptive;
        // While leaps do well without them, bends can wait for the last fit.
        let may_bend =
            is_adaptive && (is_last || reference.is_bent() || Mix::leap_rate(&tunings) < 0.55);
        reference.refit(&Evidence {
            rows: &rows,
            ess: mixing.typical_ess,
            local_ess: (moves as f64 / (8 * size + size * size) as f64)
                .min(rows.len() as f64 / 4.0),
            reach,
            may_split: is_adaptive && may_split,
            is_last,
            mapped: may_bend.then(|| (0..size).map(|j| course.space.is_mapped(j)).collect()),
        });
        if is_adaptive {
            course.mix = Mix::suiting(&tunings);
            course.mix.calibrate(reference, rows.iter().step_by(rows.len() / 100 + 1).copied());
        }
        // The new covariance has taken up much of what the step had to make up for.
        for walker in walkers {
            walker.tuning.reach = (walker.tuning.reach / reach.sqrt()).min(2.0);
        }
    }

    /// Whether an automatic warm-up may be taken up again.
    pub fn may_relapse(&self, team: &Team) -> bool {
        let plan = &team.course.plan;
        let is_automatic = plan.warmup.is_none() && plan.draws.is_none();
        is_automatic
            && plan.method == Method::Adaptive
            && self.relapses < 3
            && 2 * team.course.end < Self::limit(team)
    }

    /// Makes the draws so far the latest round of warm-up. They have shown a region that the
    /// fit had missed, so the next fit must rest on more.
    pub fn relapse(&mut self, team: &mut Team) {
        let (width, rows) = (team.course.width(), team.common_rows());
        let every = (rows * team.walkers.len()).div_ceil(2 * most_rows(team)).max(1);
        for record in &mut team.records {
            *record =
                record.chunks_exact(width).take(rows).step_by(every).flatten().copied().collect();
            for row in record.chunks_exact_mut(width) {
                row[width - 1] += team.course.space.to_free(&mut row[..width - 1]);
            }
        }
        team.course.every *= every as u64;
        team.course.stage = Stage::Tuning;
        (self.relapses, self.has_settled) = (self.relapses + 1, false);
        self.trace.extend(trace_of(team));
        let mixing = self.window.add(&team.records, width, 2 * most_rows(team));
        self.refit(team, &mixing, mixing.rhat > 1.3);
        let length = ((team.course.end - team.course.origin) / 4).max(first_round(team));
        schedule(team, Stage::Tuning, length);
    }

    fn end_scouting_round(&self, team: &mut Team, standings: &[Standing]) -> Option<Outlook> {
        let size = team.course.space.dimension();
        let most = team.course.plan.warmup.map_or(u64::MAX, |all| all / 2).min(Self::MOST_SCOUTING);

        let has_scales = team.walkers.iter().all(|walker| Scout::has_settled(&walker.tuning));
        if (is_climbing(standings, size) || !has_scales)
            && team.course.end + Self::MORE_SCOUTING <= most
        {
            schedule(team, Stage::Scouting, Self::MORE_SCOUTING);
            return None;
        }
        let jointly = if team.course.plan.method.is_componentwise() { 1 } else { size };
        let step = |j: usize| {
            let found =
                geometric_mean(team.walkers.iter().map(|walker| walker.tuning.steps[j].abs()));
            found * Scout::DEVIATION_PER_STEP * ideal_scale(jointly)
        };
        let scale: Vec<f64> = (0..size).map(step).collect();
        install_scale(team, &scale);
        team.course.tuning_began = team.course.end;
        self.next_round(team, first_round(team), None)
    }

    fn limit(team: &Team) -> u64 {
        let (plan, size) = (&team.course.plan, team.course.space.dimension());
        plan.warmup.unwrap_or_else(|| plan.warmup_budget(size, team.walkers.len()))
    }

    fn is_over(&self, team: &Team) -> bool {
        team.course.end >= Self::limit(team)
            || (self.has_settled && team.course.plan.warmup.is_none())
    }

    fn next_round(&self, team: &mut Team, length: u64, mixing: Option<Mixing>) -> Option<Outlook> {
        if self.is_over(team) {
            let covered = self.window.rows(team.course.width()) as u64 * team.course.every;
            let iterations = (covered.max(1) * team.walkers.len() as u64) as f64;
            let outlook =
                |m: Mixing| Outlook { efficiency: m.least_ess / iterations, slowest: m.slowest };
            return Some(mixing.map_or(Outlook { efficiency: 1.0, slowest: 0 }, outlook));
        }
        // A short last round would give a poor last fit.
        let left = Self::limit(team) - team.course.end;
        schedule(team, Stage::Tuning, if left < 2 * length { left } else { length });
        None
    }

    /// Moves a chain that stays in a place of negligible mass, and is not on its way out, to
    /// where another chain is. Chains in modes that matter are left to show their disagreement.
    fn rescue(&mut self, team: &mut Team, standings: &[Standing]) {
        let by_mass =
            |a: &usize, b: &usize| standings[*a].log_mass.total_cmp(&standings[*b].log_mass);
        let Some(best) =
            (0..standings.len()).filter(|&k| standings[k].log_mass.is_finite()).max_by(by_mass)
        else {
            return;
        };
        let negligible = 12.0 + team.course.space.dimension() as f64;
        for (k, standing) in standings.iter().enumerate() {
            let gap = standings[best].log_density - standing.log_density;
            let is_behind = gap.min(standings[best].log_mass - standing.log_mass) > negligible;
            self.lags[k] =
                if is_behind && standing.climb < 0.25 * gap { self.lags[k] + 1 } else { 0 };
            if self.lags[k] >= 3 {
                self.lags[k] = 0;
                self.rescues += 1;
                team.walkers[k].point = team.walkers[best].point.clone();
                team.walkers[k].tuning = team.walkers[best].tuning.clone();
                team.records[k] = team.records[best].clone();
            }
        }
    }
}

fn is_climbing(standings: &[Standing], size: usize) -> bool {
    standings.iter().any(|standing| standing.climb > 4.0 + 2.0 * (size as f64).sqrt())
}

fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

fn first_round(team: &Team) -> u64 {
    let size = if team.course.plan.method.pools() { team.course.space.dimension() } else { 8 };
    (10 * size + 20) as u64 * if team.walkers.len() < 3 { 2 } else { 1 }
}

fn wanted_ess(team: &Team) -> f64 {
    let course = &team.course;
    course.plan.warmup_ess(
        course.space.dimension(),
        course.reference.as_ref().is_some_and(Reference::is_bent),
    )
}

/// The most rows, of all chains together, that one round keeps.
fn most_rows(team: &Team) -> usize {
    ((2.0 * wanted_ess(team)) as usize).max(2000).max(100 * team.walkers.len())
}

/// Starts a round of `length` iterations where the last one ended.
pub fn schedule(team: &mut Team, stage: Stage, length: u64) {
    let thinned = length.saturating_mul(team.walkers.len() as u64).div_ceil(most_rows(team) as u64);
    let course = &mut team.course;
    course.every = if stage == Stage::Sampling { course.plan.thin } else { thinned.max(1) };
    (course.stage, course.origin, course.end) =
        (stage, course.end, course.end.saturating_add(length));
    team.records.iter_mut().for_each(Vec::clear);
    team.walkers.iter_mut().for_each(|walker| walker.tuning.tallies.fill(Tally::default()));
}

/// Gives every chain the first proposal. Without a `scale`, the guess from the start is kept.
fn install_scale(team: &mut Team, scale: &[f64]) {
    let (size, method) = (team.course.space.dimension(), team.course.plan.method);
    let steps =
        if scale.len() == size { scale.to_vec() } else { team.walkers[0].tuning.steps.clone() };
    let needs_factor = method.pools() || method == Method::RandomWalk { adapt: true };
    let mut factor = if scale.len() > size { scale.to_vec() } else { Vec::new() };
    if needs_factor && factor.is_empty() {
        factor = vec![0.0; size * size];
        factor.iter_mut().step_by(size + 1).zip(&steps).for_each(|(entry, step)| *entry = *step);
    }
    if method.pools() {
        let total =
            |j: usize| team.walkers.iter().map(|walker| walker.point.position[j]).sum::<f64>();
        let centre = (0..size).map(|j| total(j) / team.walkers.len() as f64).collect();
        let factor = factor.drain(..).map(|entry| entry / ideal_scale(size)).collect();
        team.course.reference = Some(Reference::around(centre, factor));
    }
    for walker in &mut team.walkers {
        walker.tuning.steps.clone_from(&steps);
        walker.tuning.factor.clone_from(&factor);
    }
}

/// Some rows for [`Warmup::trace`] from the present round.
pub fn trace_of(team: &Team) -> Vec<f64> {
    const POINTS: usize = 60;
    let (course, rows) = (&team.course, team.common_rows());
    let size = course.space.dimension();
    let mut natural = vec![0.0; size];
    let mut trace = Vec::new();
    for row in (0..rows).step_by(rows.div_ceil(POINTS).max(1)) {
        trace.push(course.origin as f64 + (row + 1) as f64 * course.every as f64);
        for record in &team.records {
            let row = &record[row * (size + 1)..][..=size];
            trace.push(row[size] - course.space.to_natural(row, &mut natural));
        }
    }
    trace
}
