//! Finds latent series among consecutive parameters, and fits their tridiagonal precision.

use std::ops::Range;

use super::effect::Effect;
use super::fit_effect::{Design, times};
use super::sample::{Sample, centred, mean, unit};
use super::series::{Member, Series};
use crate::numerics::dot;

/// The gradients' covariance is the precision matrix, so neighbours in a series have a correlation
/// of up to -0.5. Above this one, the link is too weak to matter.
const LINKED: f64 = -0.15;
/// A shorter series is left to the metric.
const SHORTEST: usize = 8;
/// A member without data has no precision of its own. This share of its links keeps the matrix
/// positive definite, and acts only over a thousand steps.
const LEAST_OWN: f64 = 1e-6;

/// The ranges of parameters in which each is tied to the next.
pub fn linked_runs(sample: &Sample) -> Vec<Range<usize>> {
    let (mut runs, mut start, mut last) = (Vec::new(), 0, unit(sample.gradients_of(0)));
    for j in 1..=sample.size() {
        let own =
            if j < sample.size() { unit(sample.gradients_of(j)) } else { vec![0.0; last.len()] };
        if dot(&own, &last) > LINKED {
            runs.extend(Some(start..j).filter(|run| run.len() >= SHORTEST));
            start = j;
        }
        last = own;
    }
    runs
}

/// A member's own regression.
pub struct MemberFit {
    effect: Effect,
    /// To the member before and to the one after.
    links: [f64; 2],
    /// The squared t statistic of one of them.
    pub evidence: f64,
}

/// Links are fitted on differences, so that averaging a pair's two estimates leaves the precision
/// of slow changes alone. That is small, and matters most.
pub fn fit_member(design: &Design, run: &Range<usize>, parameter: usize) -> Option<MemberFit> {
    let (draws, gradient) =
        (design.sample.draws_of(parameter), design.sample.gradients_of(parameter));
    let offsets = centred(draws);
    let difference = |other: usize| {
        let others = centred(design.sample.draws_of(other));
        others
            .iter()
            .zip(&offsets)
            .zip(&design.u)
            .map(|((other, own), u)| u * (other - own))
            .collect()
    };
    let neighbours =
        [parameter.wrapping_sub(1), parameter + 1].map(|j| Some(j).filter(|j| run.contains(j)));
    let mut columns: Vec<Vec<f64>> = neighbours.into_iter().flatten().map(difference).collect();
    columns.extend([times(&offsets, &design.u), offsets]);
    let own: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
    let chosen = design.choose(&own, gradient, &[0, 2], |_| true);
    let (found, evidence) = design.regress(&own, &chosen, gradient, &design.weights)?;
    let mut found = found.into_iter();
    let links = neighbours.map(|other| other.and_then(|_| found.next()).unwrap_or(0.0));
    // The sum of the two parts is well determined, at a typical `u` of 1, but its split is not.
    let (slope, base) = (-found.next()?, -found.next()?);
    let (total, strength) = (slope + base, links[0] + links[1]);
    let base = base.min(total).max(Design::FLOOR * total).max(LEAST_OWN * strength);
    let slope = (total - base).max(0.0);
    let mut effect = Effect {
        parameter,
        scale: 0,
        centre: mean(draws),
        base,
        slope,
        weights: [0.0; 3],
        parents: Vec::new(),
    };
    chosen.into_iter().zip(found).for_each(|(m, weight)| design.add_term(&mut effect, m, weight));
    (strength > 0.0).then_some(MemberFit { effect, links, evidence })
}

/// The series, on the `scale`th scale.
pub fn fit_series(design: &Design, run: &Range<usize>, scale: usize) -> Option<Series> {
    let fits: Vec<MemberFit> =
        run.clone().map(|j| fit_member(design, run, j)).collect::<Option<_>>()?;
    let member = |(i, fit): (usize, &MemberFit)| Member {
        effect: Effect { scale, ..fit.effect.clone() },
        link: fits.get(i + 1).map_or(0.0, |next| (0.5 * (fit.links[1] + next.links[0])).max(0.0)),
    };
    Some(Series { members: fits.iter().enumerate().map(member).collect() })
}
