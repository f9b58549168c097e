//! Cheap signs of which parameters set others' scales or means, to spare the regressions.

use super::sample::{Sample, centred, unit};
use crate::core::dot;
use crate::space::Space;

/// So many parameters are examined from each ranking of likely scales, or of likely parents.
pub const SHORTLIST: usize = 10;
/// A scale is tried if the evidence for it is this many standard errors, or, beside a bound, if it
/// is this stiff.
pub const SIGNIFICANT: f64 = 4.0;
const STIFF: f64 = 1.7;

/// As [`Sample::stiffness`], from absolute deviations, which a few draws in a neck do not rule.
pub fn robust_stiffness(sample: &Sample) -> Vec<f64> {
    let spread =
        |values| centred(values).iter().map(|x| x.abs()).sum::<f64>() / sample.count() as f64;
    let stiffness = |j| spread(sample.draws_of(j)) * spread(sample.gradients_of(j));
    (0..sample.size()).map(|j| std::f64::consts::FRAC_PI_2 * stiffness(j)).collect()
}

/// The places of the largest `count` of some scores.
pub fn top(
    scores: impl Iterator<Item = (usize, f64)>,
    count: usize,
) -> impl Iterator<Item = usize> {
    let mut all: Vec<_> = scores.filter(|score| !score.1.is_nan()).collect();
    all.sort_by(|a, b| b.1.total_cmp(&a.1));
    all.into_iter().take(count).map(|score| score.0)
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
    let (size, stiffness) = (sample.size(), robust_stiffness(sample));
    let size_of = |i| {
        unit(&centred(sample.gradients_of(i)).iter().map(|g| g.abs().sqrt()).collect::<Vec<_>>())
    };
    let sizes: Vec<Vec<f64>> = (0..size).map(size_of).collect();
    let mut overall = vec![0.0; sample.count()];
    sizes.iter().for_each(|own| overall.iter_mut().zip(own).for_each(|(sum, x)| *sum += x));

    let untried = || (0..size).filter(|&j| may_try(j));
    let by_overall = untried().map(|j| (j, dot(&unit(sample.draws_of(j)), &overall).abs()));
    let by_stiffness = || untried().map(|j| (j, stiffness[j]));
    let mapped = by_stiffness().filter(|score| space.is_mapped(score.0));
    let shortlist = top(by_overall, SHORTLIST)
        .chain(top(by_stiffness(), SHORTLIST))
        .chain(top(mapped, SHORTLIST))
        .chain(untried().filter(|&j| was_scale(j)));
    let examine = |j: usize| {
        let (values, root) = (unit(sample.draws_of(j)), (sample.count() as f64).sqrt());
        let mut links: Vec<f64> = sizes.iter().map(|own| root * dot(own, &values)).collect();
        links[j] = 0.0;
        // Many weak links of one sign, or a few strong ones.
        let others = (size - 1) as f64;
        let evidence = (links.iter().sum::<f64>().abs() / others.sqrt())
            .max((dot(&links, &links) - others) / (2.0 * others).sqrt());
        let is_suspect = was_scale(j) || (space.is_mapped(j) && stiffness[j] > STIFF);
        (if is_suspect { evidence + SIGNIFICANT } else { evidence }, j, links)
    };
    let best = distinct(shortlist).into_iter().map(examine).max_by(|a, b| a.0.total_cmp(&b.0))?;
    (best.0 > SIGNIFICANT).then_some((best.1, best.2))
}
