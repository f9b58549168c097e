//! Finds the parameters that set others' scales, and non-centres those others. A scale is kept
//! only if it lowers the Fisher divergence, so a posterior without funnels gets none.

use std::ops::Range;

use super::effect::{Effect, Scale};
use super::fit_effect::Design;
use super::fit_series::{fit_member, fit_series, linked_runs};
use super::map::Noncentring;
use super::sample::{Sample, mean};
use super::screening::{OPTIONS as SCREENING, distinct, likeliest_scale, robust_misfit, top};
use super::series::Series;
use crate::core::options;
use crate::space::{Map, Space};

options! {
    "noncentring" {
        /// Fewer draws cannot support a regression on a dozen terms.
        fewest_draws: usize = 40,
        /// The search ends after this many scales that did not help.
        most_failures: usize = 2,
        /// A scale's own misfit must fall to this share, or the cost at each gradient is not
        /// repaid.
        worthwhile: f64 = 0.85,
        /// A rarer power must raise the log of the evidence by this much.
        rare_power_price: f64 = 1.0,
        /// A curved ridge can pass for a funnel where the draws are, and the map then ruins its
        /// tails. So a scale needs this many effects,
        fewest_effects: usize = 3,
        /// or one whose evidence is above `exact * draws`, which shows an all but exact fit.
        exact: f64 = 30.0,
        /// The effects that a power is chosen on.
        witnesses: usize = 6,
    }
}

/// The powers of a standard deviation and of a variance or precision, and the others that are
/// tried.
const USUAL_POWERS: [f64; 2] = [2.0, 1.0];
const RARE_POWERS: [f64; 5] = [0.4, 0.67, 1.4, 3.0, 4.6];

/// The fit to rows of a position, its log density and its gradient; and those rows as it sees them.
/// The `old` fit stays unless the new one is better: losing a good one would leave the chains
/// stuck.
pub fn fit_noncentring(rows: &[&[f64]], space: &Space, old: &Noncentring) -> (Noncentring, Sample) {
    let (new, sample) = fit_afresh(rows, space, old);
    let kept = (!old.scales.is_empty()).then(|| Sample::new(rows, old));
    match kept {
        Some(kept) if kept.total_misfit() < sample.total_misfit() => (old.clone(), kept),
        _ => (new, sample),
    }
}

fn fit_afresh(rows: &[&[f64]], space: &Space, old: &Noncentring) -> (Noncentring, Sample) {
    let plain = Sample::new(rows, &Noncentring::default());
    if rows.len() < OPTIONS.fewest_draws || plain.size() == 1 {
        return (Noncentring::default(), plain);
    }
    let search =
        Search { rows, space, runs: linked_runs(&plain), misfit: robust_misfit(&plain), plain };
    let (mut best, mut seen) =
        (Fit { effects: vec![None; space.continuous()], ..Fit::default() }, None);
    let mut tried = Vec::new();
    while tried.len() - best.scales.len() < OPTIONS.most_failures
        && best.scales.len() < Noncentring::MOST_SCALES
    {
        let before = seen.as_ref().unwrap_or(&search.plain);
        let was_scale = |j| old.scales.iter().any(|scale| scale.parameter == j);
        let may_try = |j| !tried.contains(&j) && search.run_of(j).is_none();
        let Some((parameter, links)) = likeliest_scale(before, space, was_scale, may_try) else {
            break;
        };
        tried.push(parameter);
        let Some(fit) = search.with_scale(&best, parameter, &links) else { continue };
        let after = Sample::new(rows, &search.ordered(&fit));
        if after.misfit(parameter) < OPTIONS.worthwhile * before.misfit(parameter)
            && after.total_misfit() < before.total_misfit()
        {
            (best, seen) = (fit, Some(after));
        }
    }
    (search.ordered(&best), seen.unwrap_or(search.plain))
}

#[derive(Clone, Default)]
struct Fit {
    scales: Vec<Scale>,
    /// For each parameter: its conditional, and the evidence for it.
    effects: Vec<Option<(Effect, f64)>>,
    series: Vec<Series>,
    /// Group means. They are no effects, so any effect may depend on them.
    roots: Vec<usize>,
}

impl Fit {
    fn effects_of(&self, scale: usize) -> impl Iterator<Item = &(Effect, f64)> {
        self.effects.iter().flatten().filter(move |(effect, _)| effect.scale == scale)
    }

    /// The parameters that a scale's effects close in on in its neck, once for each that does.
    fn followed(&self, scale: usize) -> Vec<usize> {
        self.effects_of(scale).flat_map(|(effect, _)| followed_by(effect)).collect()
    }

    /// The parameter that at least half of a scale's effects follow.
    fn group_mean(&self, scale: usize) -> Option<usize> {
        let followed = self.followed(scale);
        let followers = |j: usize| followed.iter().filter(|&&other| other == j).count();
        let most = distinct(followed.iter().copied()).into_iter().max_by_key(|&j| followers(j))?;
        (2 * followers(most) >= self.effects_of(scale).count()).then_some(most)
    }

    /// What others close in on keeps its own spread in the neck, unless it follows a parameter too.
    fn release_leaders(&mut self, scale: usize) {
        let leads = |(effect, _): &mut (Effect, f64)| {
            effect.scale == scale && followed_by(effect).count() == 0
        };
        for j in distinct(self.followed(scale).into_iter()) {
            self.effects[j].take_if(leads);
        }
    }
}

fn followed_by(effect: &Effect) -> impl Iterator<Item = usize> {
    effect.parents.iter().filter(|parent| parent.weights[2] != 0.0).map(|parent| parent.parameter)
}

struct Search<'a> {
    rows: &'a [&'a [f64]],
    space: &'a Space,
    plain: Sample,
    /// The parameters that look like series.
    runs: Vec<Range<usize>>,
    /// A parent of `n` effects has about `sqrt(n)` times their misfit. So an effect may
    /// depend only on roots and parameters of larger misfit, which also rules out cycles.
    misfit: Vec<f64>,
}

impl Search<'_> {
    /// `old` with one more scale, which takes the effects that it explains best.
    fn with_scale(&self, old: &Fit, parameter: usize, links: &[f64]) -> Option<Fit> {
        let is_scale =
            |j: usize| j == parameter || old.scales.iter().any(|scale| scale.parameter == j);
        let free = || (0..links.len()).filter(|&j| !is_scale(j));
        let sign = links.iter().map(|link| link * link.abs()).sum::<f64>().signum();
        let scored = || free().filter(|&j| self.run_of(j).is_none()).map(|j| (j, self.misfit[j]));
        let linked = scored().filter(|&(j, _)| sign * links[j] > 0.5 * SCREENING.significant);
        let parents =
            distinct(top(scored(), SCREENING.shortlist).chain(top(linked, SCREENING.shortlist)));
        let fit_on = |design: &Design, i: usize, roots: &[usize]| {
            design.fit(i, |j| j != i && (self.misfit[j] > self.misfit[i] || roots.contains(&j)))
        };

        let is_interval = self.space.axes()[parameter].map == Map::Between;
        let mut scale = Scale { parameter, is_interval, power: 0.0, centre: 0.0 };
        scale.centre = mean(
            &self
                .rows
                .iter()
                .map(|row| scale.log_scale(row[parameter]))
                .map(|(log_scale, _)| log_scale)
                .collect::<Vec<_>>(),
        );
        let witnesses: Vec<usize> =
            top(free().map(|i| (i, sign * links[i])), OPTIONS.witnesses).collect();
        let judge = |(power, price): (f64, f64)| {
            let scale = Scale { power: sign * power, ..scale };
            let design = Design::new(&self.plain, self.rows, &scale, &parents);
            let evidence = |&i: &usize| match self.run_of(i) {
                Some(run) => fit_member(&design, run, i, true).map(|found| found.evidence),
                None => fit_on(&design, i, &old.roots).map(|(_, evidence)| evidence),
            };
            let merit = witnesses
                .iter()
                .filter_map(evidence)
                .map(|evidence| evidence.ln() - price)
                .sum::<f64>();
            (merit, scale, design)
        };
        let usual = USUAL_POWERS.map(|power| (power, 0.0));
        let rare = RARE_POWERS.map(|power| (power, OPTIONS.rare_power_price));
        let (merit, scale, design) =
            usual.into_iter().chain(rare).map(judge).max_by(|(a, ..), (b, ..)| a.total_cmp(b))?;
        if merit <= 0.0 {
            return None;
        }
        let mut fit = old.clone();
        fit.effects[parameter] = None;
        let is_taken = |run: &Range<usize>| {
            old.series.iter().any(|series| series.members[0].effect.parameter == run.start)
        };
        for run in self.runs.iter().filter(|run| !is_taken(run)) {
            if sign * links[run.clone()].iter().sum::<f64>()
                > SCREENING.significant * (run.len() as f64).sqrt()
            {
                fit.series.extend(fit_series(&design, run, old.scales.len()));
            }
        }
        let place = old.scales.len();
        let assign = |fit: &mut Fit, i: usize| {
            let is_better =
                |(_, new): &(Effect, f64)| old.effects[i].as_ref().is_none_or(|(_, old)| new > old);
            let found = (!fit.roots.contains(&i)).then(|| fit_on(&design, i, &fit.roots)).flatten();
            let new = found
                .filter(is_better)
                .map(|(effect, evidence)| (Effect { scale: place, ..effect }, evidence));
            fit.effects[i] = new.or_else(|| old.effects[i].clone());
        };
        let single = || free().filter(|&i| self.run_of(i).is_none());
        single().for_each(|i| assign(&mut fit, i));
        // Among few groups, an effect may have a larger misfit than their mean, and must still
        // follow it.
        if let Some(root) = fit.group_mean(place).filter(|&j| old.effects[j].is_none()) {
            fit.roots.push(root);
            single()
                .filter(|&i| self.misfit[i] >= self.misfit[root])
                .for_each(|i| assign(&mut fit, i));
        }
        fit.release_leaders(place);
        fit.scales.push(scale);
        let taken = || fit.effects_of(place);
        let is_exact =
            taken().any(|&(_, evidence)| evidence > OPTIONS.exact * self.rows.len() as f64);
        (is_exact
            || fit.series.len() > old.series.len()
            || taken().count() >= OPTIONS.fewest_effects)
            .then_some(fit)
    }

    fn run_of(&self, parameter: usize) -> Option<&Range<usize>> {
        self.runs.iter().find(|run| run.contains(&parameter))
    }

    fn ordered(&self, fit: &Fit) -> Noncentring {
        let mut effects: Vec<Effect> =
            fit.effects.iter().flatten().map(|(effect, _)| effect.clone()).collect();
        effects.sort_by(|a, b| self.misfit[b.parameter].total_cmp(&self.misfit[a.parameter]));
        Noncentring { scales: fit.scales.clone(), effects, series: fit.series.clone() }
    }
}
