//! Finds latent series among consecutive parameters, and fits their tridiagonal precision.
//!
//! In a neck, any error in a term in `u` grows without limit. So links are fitted on plain
//! differences, and a random walk's level, which no scale ties down, gets no such term at all.

use std::ops::Range;

use super::effect::Effect;
use super::fit_effect::{Design, OPTIONS as DESIGN};
use super::sample::{Sample, centred, mean, unit};
use super::series::{Member, Series};
use crate::core::{dot, options, products};

options! {
    "series" {
        /// The gradients' covariance is the precision matrix, so neighbours in a series have a
        /// correlation of up to -0.5. Above this one, the link is too weak to matter.
        linked: f64 = -0.12,
        /// A shorter series is left to the metric.
        shortest: usize = 8,
        /// A member without data has no precision of its own. This share of its links keeps the
        /// matrix positive definite, and acts only over a thousand steps.
        least_own: f64 = 1e-6,
    }
}

/// The ranges of parameters in which each is tied to the next.
pub fn linked_runs(sample: &Sample) -> Vec<Range<usize>> {
    // By a fourth root, or a few draws in the neck would decide.
    let tamed = |j| {
        unit(
            &sample
                .gradients_of(j)
                .iter()
                .map(|g| g.abs().sqrt().sqrt().copysign(*g))
                .collect::<Vec<_>>(),
        )
    };
    let (mut runs, mut start, mut last) = (Vec::new(), 0, tamed(0));
    for j in 1..=sample.size() {
        let own = if j < sample.size() { tamed(j) } else { vec![0.0; last.len()] };
        if dot(&own, &last) > OPTIONS.linked {
            runs.extend(Some(start..j).filter(|run| run.len() >= OPTIONS.shortest));
            start = j;
        }
        last = own;
    }
    runs
}

/// A member's own regression.
pub struct MemberFit {
    /// Without its terms, which are columns of the design and their weights.
    effect: Effect,
    terms: Vec<(usize, f64)>,
    /// To the member before and to the one after.
    links: [f64; 2],
    /// The squared t statistic of one of them.
    pub evidence: f64,
}

/// In a series that `reverts` to a mean, a member's own precision grows with `u`.
pub fn fit_member(
    design: &Design,
    run: &Range<usize>,
    parameter: usize,
    reverts: bool,
) -> Option<MemberFit> {
    let (draws, gradient) =
        (design.sample.draws_of(parameter), design.sample.gradients_of(parameter));
    let difference = |other: usize| {
        let others = design.sample.draws_of(other).iter();
        others.zip(draws).zip(&design.u).map(|((other, own), u)| u * (other - own)).collect()
    };
    let neighbours =
        [parameter.wrapping_sub(1), parameter + 1].map(|j| Some(j).filter(|j| run.contains(j)));
    let mut columns: Vec<Vec<f64>> = neighbours.into_iter().flatten().map(difference).collect();
    columns.push(centred(draws));
    columns.extend(reverts.then(|| products(&centred(draws), &design.u)));
    let own: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
    let chosen = design.choose(&own, gradient, if reverts { &[0, 2] } else { &[0] }, |_| true);
    let (found, evidence) = design.regress(&own, &chosen, gradient, &design.weights)?;
    let mut found = found.into_iter();
    let links = neighbours.map(|other| other.and_then(|_| found.next()).unwrap_or(0.0));
    // The sum of the two parts is well determined, at a typical `u` of 1, but its split is not.
    let base = -found.next()?;
    let (total, strength) =
        (if reverts { base - found.next()? } else { base }, links[0] + links[1]);
    let base = base.min(total).max(DESIGN.floor * total).max(OPTIONS.least_own * strength);
    let slope = (total - base).max(0.0);
    let effect = Effect {
        parameter,
        scale: 0,
        centre: mean(draws),
        base,
        slope,
        weights: [0.0; 3],
        parents: Vec::new(),
    };
    let terms = chosen.into_iter().zip(found).collect();
    (strength > 0.0).then_some(MemberFit { effect, terms, links, evidence })
}

/// The links cancel in the sum of the members' gradients, which so shows what holds their level.
fn reverts(design: &Design, run: &Range<usize>) -> bool {
    let Sample { draws, gradients } = design.sample;
    let [level, gradient] =
        [draws, gradients].map(|all| all.columns_range(run.clone()).column_sum());
    let level = centred(level.as_slice());
    let own = [&products(&level, &design.u)[..], &level];
    let chosen = design.choose(&own, gradient.as_slice(), &[0, 2], |_| true);
    let fit = design.regress(&own, &chosen, gradient.as_slice(), &design.weights);
    fit.is_some_and(|(found, evidence)| found[0] < 0.0 && evidence > DESIGN.significant)
}

/// Makes each term in `u` sum to zero over the members, as a random walk's drift does.
fn free_the_level(fits: &mut [MemberFit]) {
    let mut totals = std::collections::BTreeMap::<usize, (f64, f64)>::new();
    for &(m, weight) in
        fits.iter().flat_map(|fit| &fit.terms).filter(|&&(m, _)| Design::has_scale(m))
    {
        let (sum, count) = totals.entry(m).or_default();
        (*sum, *count) = (*sum + weight, *count + 1.0);
    }
    for (m, weight) in fits.iter_mut().flat_map(|fit| &mut fit.terms) {
        *weight -= totals.get(m).map_or(0.0, |(sum, count)| sum / count);
    }
}

/// The series, on the `scale`th scale.
pub fn fit_series(design: &Design, run: &Range<usize>, scale: usize) -> Option<Series> {
    let reverts = reverts(design, run);
    let mut fits: Vec<MemberFit> =
        run.clone().map(|j| fit_member(design, run, j, reverts)).collect::<Option<_>>()?;
    if !reverts {
        free_the_level(&mut fits);
    }
    // The members are measured from their centres, whose differences so pull on them.
    let mut last_pull = 0.0;
    let member = |(i, fit): (usize, &MemberFit)| {
        let mut effect = Effect { scale, ..fit.effect.clone() };
        fit.terms.iter().for_each(|&(m, weight)| design.add_term(&mut effect, m, weight));
        let (link, gap) = fits.get(i + 1).map_or((0.0, 0.0), |next| {
            ((0.5 * (fit.links[1] + next.links[0])).max(0.0), next.effect.centre - effect.centre)
        });
        effect.weights[2] += link * gap - std::mem::replace(&mut last_pull, link * gap);
        Member { effect, link }
    };
    Some(Series { members: fits.iter().enumerate().map(member).collect() })
}
