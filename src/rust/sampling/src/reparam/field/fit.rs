//! Fits a field, if one would repay its cost.

use linalg::Triangle;

use super::curvature::{Colouring, Curvature, Fitted, Unfitted, require};
use super::fit_tilts::{moved_centre, with_tilts, with_true_means};
use super::map::{Field, FieldFit, Term};
use super::monomial::block_of;
use super::scales::fit_terms;
use super::setting::Setting;
use super::survey::{OPTIONS as SURVEY, Survey};
use crate::core::{Halt, Random, Stream, add_multiple, dot, options};
use crate::space::{FreeDensity, Shape, Space};

options! {
    "field" {
        /// A hub meets more than `hub_over_median` times as many others as is typical, and more
        /// than `hub_share` of all.
        hub_over_median: usize = 4,
        hub_share: f64 = 1.0 / 16.0,
        /// The metric's own directions can stretch about this many that are too long.
        long_directions: usize = 16,
        inverse_iterations: usize = 3,
        /// A hub is a scale if following it would divide its autocorrelation time by this.
        least_scale_gain: f64 = 2.0,
        most_scales: usize = 6,
        /// Below this gain for each latent, a scale changes the precision by under a third, and tilts
        /// follow it well. They are then preferred if a factorisation takes over so many nanoseconds.
        slight_gain: f64 = 0.05,
        costly_factor: f64 = 1e5,
        /// A first field must promise this many times the speed, since its costs are guesses.
        margin: f64 = 1.5,
        /// Very roughly the nanoseconds of a leapfrog step without a field, at the least: for each
        /// parameter and each entry of the Hessian.
        step_per_parameter: f64 = 16.0,
        step_per_entry: f64 = 2.0,
        /// Those that a fixed factor adds, for each parameter and each of its entries.
        solve_per_parameter: f64 = 8.0,
        solve_per_entry: f64 = 1.5,
        /// Those that one which follows scales adds, likewise, and for each multiplication.
        factor_per_parameter: f64 = 100.0,
        factor_per_entry: f64 = 8.0,
        factor_per_multiplication: f64 = 1.5,
    }
}

/// The shares of its diagonal that are added to a precision until it is positive definite.
const RIDGES: [f64; 4] = [0.0, 1e-6, 1e-4, 1e-2];

/// The identity if no field would pay. `position` gives the whole numbers.
pub fn fit_field(
    target: &mut FreeDensity,
    position: &[f64],
    setting: &Setting,
) -> Result<Field, Halt> {
    let field = or_identity(best_field(&mut Curvature::new(target, setting, position), setting))?;
    Ok(field.straightening(&setting.straightened))
}

fn or_identity(field: Fitted<Field>) -> Result<Field, Halt> {
    match field {
        Ok(field) => Ok(field),
        Err(Unfitted::Unsuited) => Ok(Field::default()),
        Err(Unfitted::Halted(halt)) => Err(halt),
    }
}

fn best_field(curvature: &mut Curvature, setting: &Setting) -> Fitted<Field> {
    curvature.move_to(&setting.centre)?;
    let (survey, space) = (Survey::of(curvature)?, curvature.target.space);
    let parents = hubs_of(&survey, &setting.scales);
    let latents: Vec<usize> =
        (0..setting.centre.len()).filter(|j| parents.binary_search(j).is_err()).collect();
    require(latents.len() > OPTIONS.long_directions)?;
    let (pattern, precision) = precision_of(&survey, &latents, &setting.units);
    let (rows, columns) = pattern.pairs().map(|[i, j]| (i, j)).unzip();
    let shifts = curvature.shifts(&latents, &parents)?;
    let terms = vec![Term { monomial: Vec::new(), precision, shifts }];
    let fit = FieldFit {
        centre: setting.centre.clone(),
        latents,
        parents,
        rows,
        columns,
        terms,
        ..FieldFit::default()
    };
    let is_whole = survey.is_whole_without(&fit.parents);
    let mut fixed = definite(fit, &pattern)?;
    if !is_whole {
        fixed = with_true_means(curvature, &fixed)?;
    }

    let (factor, ..) = fixed.factor().ok_or(Unfitted::Unsuited)?;
    let (size, entries) = (factor.size() as f64, factor.entries() as f64);
    let step =
        OPTIONS.step_per_parameter * size + OPTIONS.step_per_entry * pattern.entries() as f64;
    let solves = OPTIONS.solve_per_parameter * size + OPTIONS.solve_per_entry * entries;
    let factoring = OPTIONS.factor_per_parameter * size
        + OPTIONS.factor_per_entry * entries
        + OPTIONS.factor_per_multiplication * factor.multiplications() as f64;
    let gain = whitening_gain(&fixed, &pattern)?;
    let (speed, wanted) =
        (gain * step / (step + solves), if setting.has_field { 1.0 } else { OPTIONS.margin });
    let mut gains = scale_gains(curvature, &fixed, setting)?;
    let tilting: Vec<usize> = gains.iter().map(|&(j, _)| j).collect();
    let is_slight = gains.iter().all(|&(_, own)| own < OPTIONS.slight_gain * size);
    if is_whole && !(is_slight && factoring > OPTIONS.costly_factor) {
        // A parent on which the precision depends in some other way spoils the fit, so the weakest
        // are left out in turn.
        let mut tried = Vec::new();
        while !gains.is_empty() {
            let left = gains.iter().map(|&(j, own)| own.min(setting.misfits[j].powi(2)));
            if gain * left.fold(1.0, f64::max) * step / (step + factoring) <= speed.max(wanted) {
                break;
            }
            let scales = with_blocks(space, gains.iter().map(|&(j, _)| j));
            if scales != tried {
                let field = following(&scales, curvature, &fixed, &pattern, &setting.sds);
                let field = or_identity(field).map_err(Unfitted::Halted)?;
                if !field.is_identity() {
                    return Ok(field);
                }
            }
            tried = scales;
            gains.pop();
        }
    }
    require(speed > wanted)?;
    if tilting.is_empty() {
        return Ok(fixed);
    }
    let tilted = or_identity(with_tilts(curvature, &fixed, &pattern, &tilting, &setting.sds));
    Ok(Some(tilted.map_err(Unfitted::Halted)?).filter(|own| !own.is_identity()).unwrap_or(fixed))
}

/// The parameters that stay outside the field, in order. At one point, the Hessian of a scale and
/// its effects is seldom definite.
fn hubs_of(survey: &Survey, scales: &[usize]) -> Vec<usize> {
    let size = survey.columns.len();
    let mut degrees: Vec<usize> = survey.columns.iter().map(Vec::len).collect();
    let mut busiest: Vec<usize> = (0..size).collect();
    busiest.sort_by_key(|&j| std::cmp::Reverse(degrees[j]));
    degrees.sort_unstable();
    let most = (OPTIONS.hub_over_median * degrees[size / 2])
        .max((OPTIONS.hub_share * size as f64) as usize);
    let busy =
        busiest.into_iter().take(SURVEY.most_hubs).filter(|&j| survey.columns[j].len() > most);
    let mut hubs: Vec<usize> = survey.hubs.iter().map(|&(j, _)| j).chain(busy).collect();
    hubs.extend(survey.thinned.iter().filter(|_| survey.thinned.len() <= SURVEY.most_hubs));
    hubs.extend(scales.iter().take(SURVEY.most_hubs));
    hubs.sort_unstable();
    hubs.dedup();
    hubs
}

/// Among the latents, in their own units. Each entry is the mean of its mirror images.
fn precision_of(survey: &Survey, latents: &[usize], units: &[f64]) -> (Triangle, Vec<f64>) {
    let mut places = vec![None; units.len()];
    (0..).zip(latents).for_each(|(place, &j)| places[j] = Some(place));
    let places = &places;
    let entries = || {
        (0..).zip(latents).flat_map(|(place, &j)| {
            survey.columns[j].iter().filter_map(move |&(i, value)| {
                Some(([places[i as usize]?, place], value / (units[i as usize] * units[j])))
            })
        })
    };
    let pattern = Triangle::new(latents.len(), entries().map(|(pair, _)| pair));
    let mut values = vec![0.0; pattern.entries()];
    for (pair, value) in entries() {
        let mean = &mut values[pattern.place(pair).expect("the pattern has every entry")];
        *mean = if *mean == 0.0 { value } else { 0.5 * (*mean + value) };
    }
    (pattern, values)
}

fn definite(fit: FieldFit, pattern: &Triangle) -> Fitted<Field> {
    let with_ridge = |ridge: &f64| {
        let mut fit = fit.clone();
        pattern.diagonal().for_each(|place| fit.terms[0].precision[place] *= 1.0 + ridge);
        Field::new(fit)
    };
    RIDGES.iter().map(with_ridge).find(|field| !field.is_identity()).ok_or(Unfitted::Unsuited)
}

/// How many times as long a trajectory is under a diagonal metric with a few directions: the
/// standard deviation along the longest direction that is left, by subspace iteration.
fn whitening_gain(field: &Field, pattern: &Triangle) -> Fitted<f64> {
    let (factor, lower, places) = field.factor().ok_or(Unfitted::Unsuited)?;
    let root = |j: &usize| {
        let column = pattern.column(field.fit.latents.partition_point(|other| other < j));
        field.fit.terms[0].precision[column.start].sqrt()
    };
    let roots: Vec<f64> = places.iter().map(root).collect();
    let rescale = |x: &mut [f64]| x.iter_mut().zip(&roots).for_each(|(x, root)| *x *= root);
    let (mut random, count) =
        (Stream::new(0, 0), OPTIONS.long_directions.min(roots.len() / 4).max(1));
    let mut basis: Vec<Vec<f64>> =
        (0..count).map(|_| roots.iter().map(|_| random.normal()).collect()).collect();
    let mut variance = 1.0;
    for k in (0..count).cycle().take(count * OPTIONS.inverse_iterations.max(2)) {
        let (earlier, [own, ..]) = basis.split_at_mut(k) else { unreachable!("there is a kth") };
        rescale(own);
        factor.solve(lower, own);
        factor.solve_transposed(lower, own);
        rescale(own);
        for other in earlier {
            let along = dot(own, other);
            add_multiple(own, -along, other);
        }
        variance = dot(own, own).sqrt();
        own.iter_mut().for_each(|x| *x /= variance);
    }
    Ok(variance.sqrt())
}

/// The parents on which the precision depends enough to slow them, each with by how much, slowest first.
///
/// If one standard deviation of a parent changes the whitened precision by `E`, with the latents
/// following their mean, its autocorrelation time is about `1 + sum(E^2) / 2`.
fn scale_gains(
    curvature: &mut Curvature,
    fixed: &Field,
    setting: &Setting,
) -> Fitted<Vec<(usize, f64)>> {
    /// Of a standard deviation, so that the change is all but linear.
    const SHARE: f64 = 0.1;
    let (factor, lower, places) = fixed.factor().ok_or(Unfitted::Unsuited)?;
    let mut random = Stream::new(0, 0);
    let mut probe: Vec<f64> = places.iter().map(|_| random.normal()).collect();
    factor.solve_transposed(lower, &mut probe);
    let probe: Vec<(usize, f64)> = places.iter().copied().zip(probe).collect();
    let at_centre = curvature.times(&probe)?;
    let mut gains = Vec::new();
    for &j in &fixed.fit.parents {
        curvature.move_to(&moved_centre(fixed, &[(j, SHARE * setting.sds[j])]))?;
        let moved = curvature.times(&probe)?;
        let mut change: Vec<f64> =
            places.iter().map(|&i| (moved[i] - at_centre[i]) / SHARE).collect();
        factor.solve(lower, &mut change);
        let gain = 1.0 + 0.5 * dot(&change, &change);
        gains.extend((gain > OPTIONS.least_scale_gain).then_some((j, gain)));
    }
    gains.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    gains.truncate(OPTIONS.most_scales);
    Ok(gains)
}

/// Each of an ordered vector's coordinates moves all of its later elements.
fn with_blocks(space: &Space, scales: impl Iterator<Item = usize>) -> Vec<usize> {
    let with_block = |j: usize| match block_of(space, j) {
        Some(own) if own.shape == Shape::Ordered => own.coordinate..own.coordinate + own.size,
        _ => j..j + 1,
    };
    let mut scales: Vec<usize> = scales.flat_map(with_block).collect();
    scales.sort_unstable();
    scales.dedup();
    scales
}

/// The `fixed` field, made to follow some of its parents as scales.
fn following(
    scales: &[usize],
    curvature: &mut Curvature,
    fixed: &Field,
    pattern: &Triangle,
    sds: &[f64],
) -> Fitted<Field> {
    let mut fit = FieldFit { terms: Vec::new(), ..(*fixed.fit).clone() };
    require(scales.len() <= OPTIONS.most_scales && scales.iter().all(|j| fit.parents.contains(j)))?;
    fit.parents.retain(|j| !scales.contains(j));
    fit.terms = fit_terms(curvature, &fit, &Colouring::new(pattern), scales, sds)?;
    Ok(Field::new(fit))
}
