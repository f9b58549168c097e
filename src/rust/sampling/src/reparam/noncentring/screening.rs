//! Cheap signs of which parameters set others' scales or means, to spare the regressions.

use super::sample::{Sample, centred, unit};
use crate::core::{dot, options};
use crate::space::Space;

options! {
    "screening" {
        /// This many parameters are examined from each ranking of likely scales, or of likely
        /// parents.
        shortlist: usize = 10,
        /// A scale is tried if the evidence for it is this many standard errors,
        significant: f64 = 4.0,
        /// or if it has a bound and its misfit is above this.
        suspect_misfit: f64 = 1.7,
    }
}

/// As [`Sample::misfit`], from absolute deviations, which a few draws in a neck do not rule.
pub fn robust_misfit(sample: &Sample) -> Vec<f64> {
    let spread =
        |values| centred(values).iter().map(|x| x.abs()).sum::<f64>() / sample.count() as f64;
    let misfit = |j| spread(sample.draws_of(j)) * spread(sample.gradients_of(j));
    (0..sample.size()).map(|j| std::f64::consts::FRAC_PI_2 * misfit(j)).collect()
}

/// The places of the largest `count` of some scores.
pub fn top(
    scores: impl Iterator<Item = (usize, f64)>,
    count: usize,
) -> impl Iterator<Item = usize> {
    let mut all: Vec<_> = scores.filter(|(_, score)| !score.is_nan()).collect();
    all.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    all.into_iter().take(count).map(|(place, _)| place)
}

pub fn distinct(places: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut places: Vec<usize> = places.collect();
    places.sort_unstable();
    places.dedup();
    places
}

/// The parameter that the sizes of others' gradients follow most, with the standard score of
/// each one's correlation.
pub fn likeliest_scale(
    sample: &Sample,
    space: &Space,
    was_scale: impl Fn(usize) -> bool,
    may_try: impl Fn(usize) -> bool,
) -> Option<(usize, Vec<f64>)> {
    let (size, misfit) = (sample.size(), robust_misfit(sample));
    let size_of = |i| {
        unit(&centred(sample.gradients_of(i)).iter().map(|g| g.abs().sqrt()).collect::<Vec<_>>())
    };
    let sizes: Vec<Vec<f64>> = (0..size).map(size_of).collect();
    let mut overall = vec![0.0; sample.count()];
    sizes.iter().for_each(|own| overall.iter_mut().zip(own).for_each(|(sum, x)| *sum += x));

    let untried = || (0..size).filter(|&j| may_try(j));
    let by_overall = untried().map(|j| (j, dot(&unit(sample.draws_of(j)), &overall).abs()));
    let by_misfit = || untried().map(|j| (j, misfit[j]));
    let mapped = by_misfit().filter(|&(j, _)| space.is_mapped(j));
    let shortlist = top(by_overall, OPTIONS.shortlist)
        .chain(top(by_misfit(), OPTIONS.shortlist))
        .chain(top(mapped, OPTIONS.shortlist))
        .chain(untried().filter(|&j| was_scale(j)));
    let examine = |j: usize| {
        let (values, root) = (unit(sample.draws_of(j)), (sample.count() as f64).sqrt());
        let mut links: Vec<f64> = sizes.iter().map(|own| root * dot(own, &values)).collect();
        links[j] = 0.0;
        // Many weak links of one sign, or a few strong ones.
        let others = (size - 1) as f64;
        let evidence = (links.iter().sum::<f64>().abs() / others.sqrt())
            .max((dot(&links, &links) - others) / (2.0 * others).sqrt());
        let is_suspect = was_scale(j) || (space.is_mapped(j) && misfit[j] > OPTIONS.suspect_misfit);
        (if is_suspect { evidence + OPTIONS.significant } else { evidence }, j, links)
    };
    let (evidence, best, links) =
        distinct(shortlist).into_iter().map(examine).max_by(|(a, ..), (b, ..)| a.total_cmp(b))?;
    (evidence > OPTIONS.significant).then_some((best, links))
}
