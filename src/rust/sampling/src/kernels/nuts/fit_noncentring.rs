//! Finds the parameters that set others' scales, and non-centres those others. A scale is kept
//! only if it lowers the Fisher divergence, so a posterior without funnels gets none.

use super::fit_effect::Design;
use std::ops::Range;

use super::effect::{Effect, Scale};
use super::fit_series::{fit_member, fit_series, linked_runs};
use super::noncentring::Noncentring;
use super::sample::{Sample, centred, mean, unit};
use super::series::Series;
use crate::numerics::dot;
use crate::transforms::{Map, Space};

/// Fewer draws cannot support a regression on a dozen terms.
const FEWEST_DRAWS: usize = 40;
/// So many parameters are examined from each ranking of likely scales, or of likely parents.
const SHORTLIST: usize = 10;
/// A scale is tried if the evidence for it is this many standard errors, or, beside a bound, if it
/// is this stiff.
const SIGNIFICANT: f64 = 4.0;
const STIFF: f64 = 1.7;
/// The search ends after so many scales that did not help.
const MOST_FAILURES: usize = 2;
/// A scale's own stiffness must fall to this share, or the cost at each gradient is not repaid.
const WORTHWHILE: f64 = 0.85;
/// The powers of a standard deviation and of a variance or precision, then any other. A rarer one
/// must raise the log of the evidence by the second number.
const POWERS: [(f64, f64); 7] =
    [(2.0, 0.0), (1.0, 0.0), (0.4, 1.0), (0.67, 1.0), (1.4, 1.0), (3.0, 1.0), (4.6, 1.0)];
/// A curved ridge can pass for a funnel where the draws are, and the map then ruins its tails. So a
/// scale needs so many effects, or one whose evidence for each draw shows an all but exact fit.
const FEWEST_EFFECTS: usize = 3;
const EXACT: f64 = 30.0;
/// The effects that a power is chosen on.
const WITNESSES: usize = 6;

/// The fit to rows of a position, its log density and its gradient; and those rows as it sees them.
/// The `old` fit stays unless the new one is better: losing a good one would strand the chains.
pub fn fit_noncentring(rows: &[&[f64]], space: &Space, old: &Noncentring) -> (Noncentring, Sample) {
    let new = fit_afresh(rows, space, old);
    let kept = (!old.scales.is_empty()).then(|| Sample::new(rows, old));
    match kept {
        Some(kept) if kept.total_stiffness() < new.1.total_stiffness() => (old.clone(), kept),
        _ => new,
    }
}

fn fit_afresh(rows: &[&[f64]], space: &Space, old: &Noncentring) -> (Noncentring, Sample) {
    let plain = Sample::new(rows, &Noncentring::default());
    if rows.len() < FEWEST_DRAWS || plain.size() == 1 {
        return (Noncentring::default(), plain);
    }
    let search = Search {
        rows,
        space,
        old,
        runs: linked_runs(&plain),
        stiffness: robust_stiffness(&plain),
        plain,
    };
    let (mut best, mut seen) = (
        Fit { scales: Vec::new(), series: Vec::new(), effects: vec![None; space.dimension()] },
        None,
    );
    let mut tried = Vec::new();
    while tried.len() - best.scales.len() < MOST_FAILURES
        && best.scales.len() < Noncentring::MOST_SCALES
    {
        let before = seen.as_ref().unwrap_or(&search.plain);
        let Some((parameter, links)) = search.likeliest_scale(before, &tried) else { break };
        tried.push(parameter);
        let Some(fit) = search.with_scale(&best, parameter, &links) else { continue };
        let after = Sample::new(rows, &search.ordered(&fit));
        if after.stiffness(parameter) < WORTHWHILE * before.stiffness(parameter)
            && after.total_stiffness() < before.total_stiffness()
        {
            (best, seen) = (fit, Some(after));
        }
    }
    (search.ordered(&best), seen.unwrap_or(search.plain))
}

#[derive(Clone)]
struct Fit {
    scales: Vec<Scale>,
    /// For each parameter: its conditional, and the evidence for it.
    effects: Vec<Option<(Effect, f64)>>,
    series: Vec<Series>,
}

struct Search<'a> {
    rows: &'a [&'a [f64]],
    space: &'a Space,
    old: &'a Noncentring,
    plain: Sample,
    /// The parameters that look like series.
    runs: Vec<Range<usize>>,
    /// A parent of `n` effects is about `sqrt(n)` times as stiff as they are. So an effect may
    /// depend only on stiffer parameters, which also rules out cycles.
    stiffness: Vec<f64>,
}

/// As [`Sample::stiffness`], from absolute deviations, which a few draws in a neck do not rule.
fn robust_stiffness(sample: &Sample) -> Vec<f64> {
    let spread =
        |values| centred(values).iter().map(|x| x.abs()).sum::<f64>() / sample.count() as f64;
    let stiffness = |j| spread(sample.draws_of(j)) * spread(sample.gradients_of(j));
    (0..sample.size()).map(|j| std::f64::consts::FRAC_PI_2 * stiffness(j)).collect()
}

/// The places of the largest `count` of some scores.
fn top(scores: impl Iterator<Item = (usize, f64)>, count: usize) -> impl Iterator<Item = usize> {
    let mut all: Vec<_> = scores.filter(|score| !score.1.is_nan()).collect();
    all.sort_by(|a, b| b.1.total_cmp(&a.1));
    all.into_iter().take(count).map(|score| score.0)
}

fn distinct(places: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut places: Vec<usize> = places.collect();
    places.sort_unstable();
    places.dedup();
    places
}

impl Search<'_> {
    /// The parameter that the sizes of others' gradients follow most, with the standard score of
    /// each one's correlation.
    fn likeliest_scale(&self, sample: &Sample, tried: &[usize]) -> Option<(usize, Vec<f64>)> {
        let (size, stiffness) = (sample.size(), robust_stiffness(sample));
        let size_of = |i| {
            unit(
                &centred(sample.gradients_of(i)).iter().map(|g| g.abs().sqrt()).collect::<Vec<_>>(),
            )
        };
        let sizes: Vec<Vec<f64>> = (0..size).map(size_of).collect();
        let mut overall = vec![0.0; sample.count()];
        sizes.iter().for_each(|own| overall.iter_mut().zip(own).for_each(|(sum, x)| *sum += x));

        let was_scale = |j: &usize| self.old.scales.iter().any(|scale| scale.parameter == *j);
        let untried = || (0..size).filter(|j| !tried.contains(j) && self.run_of(*j).is_none());
        let by_overall = untried().map(|j| (j, dot(&unit(sample.draws_of(j)), &overall).abs()));
        let by_stiffness = || untried().map(|j| (j, stiffness[j]));
        let mapped = by_stiffness().filter(|score| self.space.is_mapped(score.0));
        let shortlist = top(by_overall, SHORTLIST)
            .chain(top(by_stiffness(), SHORTLIST))
            .chain(top(mapped, SHORTLIST))
            .chain(untried().filter(was_scale));
        let examine = |j: usize| {
            let (values, root) = (unit(sample.draws_of(j)), (sample.count() as f64).sqrt());
            let mut links: Vec<f64> = sizes.iter().map(|own| root * dot(own, &values)).collect();
            links[j] = 0.0;
            // Many weak links of one sign, or a few strong ones.
            let others = (size - 1) as f64;
            let evidence = (links.iter().sum::<f64>().abs() / others.sqrt())
                .max((dot(&links, &links) - others) / (2.0 * others).sqrt());
            let is_suspect = was_scale(&j) || (self.space.is_mapped(j) && stiffness[j] > STIFF);
            (if is_suspect { evidence + SIGNIFICANT } else { evidence }, j, links)
        };
        let best =
            distinct(shortlist).into_iter().map(examine).max_by(|a, b| a.0.total_cmp(&b.0))?;
        (best.0 > SIGNIFICANT).then_some((best.1, best.2))
    }

    /// `old` with one more scale, which takes the effects that it explains best.
    fn with_scale(&self, old: &Fit, parameter: usize, links: &[f64]) -> Option<Fit> {
        let is_scale =
            |j: usize| j == parameter || old.scales.iter().any(|scale| scale.parameter == j);
        let free = || (0..links.len()).filter(|&j| !is_scale(j));
        let sign = links.iter().map(|link| link * link.abs()).sum::<f64>().signum();
        let stiff = || free().filter(|&j| self.run_of(j).is_none()).map(|j| (j, self.stiffness[j]));
        let linked = stiff().filter(|score| sign * links[score.0] > 0.5 * SIGNIFICANT);
        let parents = distinct(top(stiff(), SHORTLIST).chain(top(linked, SHORTLIST)));
        let fit_on =
            |design: &Design, i: usize| design.fit(i, |j| self.stiffness[j] > self.stiffness[i]);

        let is_interval = self.space.axes()[parameter].map == Map::Between;
        let mut scale = Scale { parameter, is_interval, power: 0.0, centre: 0.0 };
        scale.centre = mean(
            &self.rows.iter().map(|row| scale.log_scale(row[parameter]).0).collect::<Vec<_>>(),
        );
        let witnesses: Vec<usize> = top(free().map(|i| (i, sign * links[i])), WITNESSES).collect();
        let judge = |(power, price): (f64, f64)| {
            let scale = Scale { power: sign * power, ..scale };
            let design = Design::new(&self.plain, self.rows, &scale, &parents);
            let evidence = |&i: &usize| match self.run_of(i) {
                Some(run) => fit_member(&design, run, i).map(|found| found.evidence),
                None => fit_on(&design, i).map(|found| found.1),
            };
            let merit = witnesses
                .iter()
                .filter_map(evidence)
                .map(|evidence| evidence.ln() - price)
                .sum::<f64>();
            (merit, scale, design)
        };
        let (merit, scale, design) =
            POWERS.into_iter().map(judge).max_by(|a, b| a.0.total_cmp(&b.0))?;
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
                > SIGNIFICANT * (run.len() as f64).sqrt()
            {
                fit.series.extend(fit_series(&design, run, old.scales.len()));
            }
        }
        for i in free().filter(|&i| self.run_of(i).is_none()) {
            let is_better =
                |new: &(Effect, f64)| old.effects[i].as_ref().is_none_or(|old| new.1 > old.1);
            if let Some((effect, evidence)) = fit_on(&design, i).filter(is_better) {
                fit.effects[i] = Some((Effect { scale: old.scales.len(), ..effect }, evidence));
            }
        }
        fit.scales.push(scale);
        let taken =
            || fit.effects.iter().flatten().filter(|found| found.0.scale == old.scales.len());
        let is_exact = taken().any(|found| found.1 > EXACT * self.rows.len() as f64);
        (is_exact || fit.series.len() > old.series.len() || taken().count() >= FEWEST_EFFECTS)
            .then_some(fit)
    }

    fn run_of(&self, parameter: usize) -> Option<&Range<usize>> {
        self.runs.iter().find(|run| run.contains(&parameter))
    }

    fn ordered(&self, fit: &Fit) -> Noncentring {
        let mut effects: Vec<Effect> =
            fit.effects.iter().flatten().map(|found| found.0.clone()).collect();
        effects.sort_by(|a, b| self.stiffness[b.parameter].total_cmp(&self.stiffness[a.parameter]));
        Noncentring { scales: fit.scales.clone(), effects, series: fit.series.clone() }
    }
}
