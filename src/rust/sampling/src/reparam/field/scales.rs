//! Finds how the precision depends on the scales.
//!
//! It is measured at a few dozen values of them. Each of its entries, as a function on those
//! points, lies in one small subspace, and the monomials that span that are the terms. Only an
//! exact fit is taken, since the map must hold far into a neck that no chain has entered.

use nalgebra::{DMatrix, DVector};

use super::curvature::{Colouring, Curvature, Fitted, Unfitted, require};
use super::map::{FieldFit, Term};
use super::monomial::{Monomial, block_of, log_ratio, powers_of};
use crate::core::{Random, Stream, dot, options};

options! {
    "field_scales" {
        points: usize = 32,
        most_terms: usize = 12,
        /// A scale is moved by this many standard deviations, within these limits. One that may not
        /// be a logarithm has no lower limit.
        reach: f64 = 3.0,
        least_reach: f64 = 0.5,
        most_reach: f64 = 1.0,
        /// A direction of the measurements below this share of the largest is rounding.
        rounding: f64 = 1e-7,
        /// A monomial may lie this far outside their span, as a share of its length, and must lie
        /// ten times as far outside that of the monomials before it.
        misfit: f64 = 1e-5,
        /// The measurements may take 400 MB.
        most_numbers: usize = 50_000_000,
    }
}

/// The terms of a field whose `fit` lacks only those.
pub fn fit_terms(
    curvature: &mut Curvature,
    fit: &FieldFit,
    colouring: &Colouring,
    scales: &[usize],
    sds: &[f64],
) -> Fitted<Vec<Term>> {
    let (space, units) = (curvature.target.space, curvature.units);
    let sizes = sizes_of(fit, units, sds);
    require(sizes.len() * OPTIONS.points <= OPTIONS.most_numbers)?;
    let (mut random, mut points) = (Stream::new(0, 0), vec![fit.centre.clone(); OPTIONS.points]);
    // A column for each point, in which all numbers are of like size.
    let mut measured = DMatrix::zeros(sizes.len(), OPTIONS.points);
    for (point, mut column) in points.iter_mut().zip(measured.column_iter_mut()) {
        for &j in scales {
            let is_log = space.is_mapped(j) || block_of(space, j).is_some();
            let least = if is_log { OPTIONS.least_reach } else { 0.0 };
            let reach = (OPTIONS.reach * sds[j]).max(least).min(OPTIONS.most_reach);
            point[j] += reach * (2.0 * random.uniform() - 1.0);
        }
        curvature.move_to(point)?;
        let precision = colouring.measure(curvature, &fit.latents)?;
        let all = precision.into_iter().chain(curvature.shifts(&fit.latents, &fit.parents)?);
        column.iter_mut().zip(all.zip(&sizes)).for_each(|(to, (value, size))| *to = value / size);
    }
    let norms: Vec<f64> = measured.column_iter().map(|column| column.norm()).collect();
    measured.column_iter_mut().zip(&norms).for_each(|(mut column, norm)| column /= *norm);
    let values_of = |monomial: &Monomial| {
        let at = |k: usize, _| log_ratio(monomial, &points[k], &fit.centre).exp() / norms[k];
        DVector::from_fn(points.len(), at)
    };
    let quantities: Vec<_> = scales.iter().flat_map(|&j| powers_of(space, j)).collect();
    let monomials = spanning(&row_space(&measured)?, &quantities, values_of)?;
    let design = DMatrix::from_columns(&monomials.iter().map(values_of).collect::<Vec<_>>()).qr();
    let solver = design.r().solve_upper_triangular(&design.q().transpose());
    let coefficients = measured * solver.ok_or(Unfitted::Unsuited)?.transpose();
    let term = |(k, monomial): (usize, Monomial)| {
        // An entry that does not belong must be exactly zero, since a monomial may grow 1e13-fold.
        let (own, noise) = (coefficients.column(k), |i| NOISE * coefficients.row(i).amax());
        let entry = |i: usize| if own[i].abs() > noise(i) { own[i] * sizes[i] } else { 0.0 };
        let precision = (0..fit.rows.len()).map(entry).collect();
        Term { monomial, precision, shifts: (fit.rows.len()..sizes.len()).map(entry).collect() }
    };
    Ok(monomials.into_iter().enumerate().map(term).collect())
}

/// A coefficient below this share of its entry's largest is rounding.
const NOISE: f64 = 1e-8;

/// The natural size of each entry of a term's precision, and then of its shifts.
fn sizes_of(fit: &FieldFit, units: &[f64], sds: &[f64]) -> Vec<f64> {
    let unit = |i: u32| units[fit.latents[i as usize]];
    let precision = fit.rows.iter().zip(&fit.columns).map(|(&i, &j)| (unit(i) * unit(j)).recip());
    let offsets = [1.0].into_iter().chain(fit.parents.iter().map(|&j| sds[j].min(units[j])));
    let shifts = offsets.flat_map(|by| fit.latents.iter().map(move |&i| (units[i] * by).recip()));
    precision.chain(shifts).collect()
}

/// An orthonormal basis for the rows, as columns. It is found from random mixtures of them, since
/// squaring the matrix would lose half of its digits.
fn row_space(measured: &DMatrix<f64>) -> Fitted<DMatrix<f64>> {
    require(measured.iter().all(|entry| entry.is_finite()))?;
    let (mut random, points) = (Stream::new(0, 1), measured.ncols());
    let mut mixtures = DMatrix::zeros(points, points);
    for mut mixture in mixtures.column_iter_mut() {
        let weights: Vec<f64> = (0..measured.nrows()).map(|_| random.uniform() - 0.5).collect();
        let columns = measured.as_slice().chunks_exact(measured.nrows());
        mixture.iter_mut().zip(columns).for_each(|(to, column)| *to = dot(&weights, column));
    }
    /// Far more than any matrix of this size needs.
    const MOST_STEPS: usize = 10_000;
    let parts =
        mixtures.try_svd(true, false, f64::EPSILON, MOST_STEPS).ok_or(Unfitted::Unsuited)?;
    let rank = parts.rank(OPTIONS.rounding * parts.singular_values[0]);
    require(rank <= OPTIONS.most_terms)?;
    Ok(parts.u.ok_or(Unfitted::Unsuited)?.columns(0, rank).into())
}

/// The simplest monomials, in up to three of the `quantities`, that span the `basis`.
fn spanning(
    basis: &DMatrix<f64>,
    quantities: &[Vec<Monomial>],
    values_of: impl Fn(&Monomial) -> DVector<f64>,
) -> Fitted<Vec<Monomial>> {
    const MOST_QUANTITIES: usize = 3;
    let (mut found, mut spanned) = (Vec::new(), Vec::<DVector<f64>>::new());
    let constant = values_of(&Vec::new());
    let factor_of = |power: &Monomial| values_of(power).component_div(&constant);
    let factors: Vec<Vec<_>> =
        quantities.iter().map(|powers| powers.iter().map(factor_of).collect()).collect();
    // Each candidate, as the places of its quantities and their powers.
    let mut level: Vec<Vec<(usize, usize)>> = vec![Vec::new()];
    for degree in 0..=MOST_QUANTITIES {
        for parts in &level {
            let times = |so_far: DVector<f64>, &(q, p): &(usize, usize)| {
                so_far.component_mul(&factors[q][p])
            };
            let values = parts.iter().fold(constant.clone(), times).normalize();
            let is_within = (&values - basis * basis.tr_mul(&values)).norm() < OPTIONS.misfit;
            if !is_within {
                continue;
            }
            let new = spanned.iter().fold(values, |rest, old| &rest - old * old.dot(&rest));
            if new.norm() > 10.0 * OPTIONS.misfit {
                spanned.push(new.normalize());
                found.push(parts.iter().flat_map(|&(q, p)| quantities[q][p].clone()).collect());
            }
            if found.len() == basis.ncols() {
                return Ok(found);
            }
        }
        let longer = |parts: &Vec<(usize, usize)>| {
            let later = parts.last().map_or(0, |&(q, _)| q + 1)..quantities.len();
            let powers = later.flat_map(|q| (0..quantities[q].len()).map(move |p| (q, p)));
            powers.map(|power| [&parts[..], &[power]].concat()).collect::<Vec<_>>()
        };
        level = level.iter().filter(|_| degree < MOST_QUANTITIES).flat_map(longer).collect();
    }
    Err(Unfitted::Unsuited)
}
