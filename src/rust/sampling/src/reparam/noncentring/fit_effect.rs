//! Fits one effect's conditional distribution, given a scale, by regressing its gradient.
//!
//! The gradient's expectation given some parameters is the score of the effect given those
//! (Hyvärinen 2005). For a normal conditional that is `mean * precision - x * precision`, which is
//! linear in the coefficients sought. Where the model is of that form the fit has no noise at all.
//!
//! An effect cannot depend on all others, and leaving one out makes noise. In a neck the terms in
//! the scale must be exact, so they are fitted with every parent, and the rest without.

use nalgebra::{DMatrix, DVector};

use super::effect::{Effect, Parent, Scale};
use super::sample::{Sample, centred, column, mean};
use crate::core::{add_multiple, dot, options, products};

options! {
    "effect" {
        /// Terms of the mean that an effect may have: enough for a crossed factor of a dozen
        /// levels.
        most_terms: usize = 16,
        /// A parameter that is wrongly shrunk in a neck keeps chains out of it, with no divergence
        /// to show. So where `u` is above typical, the residual variance must be below this share
        /// of the precision.
        most_unexplained: f64 = 0.4,
        /// The squared t statistic that a term needs, among some 50 on offer; and that the
        /// dependence of the precision on the scale needs.
        significant: f64 = 14.0,
        /// The precision never falls below this share of the least that the draws have shown, so
        /// that the mean cannot run away where they have not been.
        floor: f64 = 0.1,
    }
}

/// What is left of a sum of squares below this share is rounding.
const ROUNDING: f64 = 1e-10;

/// What the regressions of all effects on one scale share.
pub struct Design<'a> {
    pub sample: &'a Sample,
    parents: &'a [usize],
    pub u: Vec<f64>,
    /// The constant and then each parent, times each of the powers of `u`.
    columns: DMatrix<f64>,
    /// For choosing terms: the reciprocal of a typical effect's precision.
    pub weights: Vec<f64>,
    products: DMatrix<f64>,
}

impl<'a> Design<'a> {
    pub fn new(sample: &'a Sample, rows: &[&[f64]], scale: &Scale, parents: &'a [usize]) -> Self {
        let powers: Vec<[f64; 3]> = rows.iter().map(|row| scale.at(row).powers).collect();
        let offsets: Vec<_> = parents.iter().map(|&j| centred(sample.draws_of(j))).collect();
        let columns = DMatrix::from_fn(rows.len(), 3 * (1 + parents.len()), |n, m| {
            powers[n][m % 3] * if m < 3 { 1.0 } else { offsets[m / 3 - 1][n] }
        });
        let u: Vec<f64> = powers.iter().map(|powers| powers[2]).collect();
        let weights: Vec<f64> = u.iter().map(|u| (1.0 + u).recip()).collect();
        let products =
            DMatrix::from_fn(columns.ncols(), rows.len(), |m, n| columns[(n, m)] * weights[n])
                * &columns;
        Self { sample, parents, u, columns, weights, products }
    }

    /// Whether the `m`th column involves `u`.
    pub fn has_scale(m: usize) -> bool {
        m % 3 > 0
    }

    /// The effect, with a scale still to be set, and the squared t statistic of its `slope`.
    pub fn fit(
        &self,
        parameter: usize,
        may_depend_on: impl Fn(usize) -> bool,
    ) -> Option<(Effect, f64)> {
        let (draws, gradient) =
            (self.sample.draws_of(parameter), self.sample.gradients_of(parameter));
        let offsets = centred(draws);
        let scaled = products(&offsets, &self.u);
        let is_allowed = |m: usize| m < 3 || may_depend_on(self.parents[m / 3 - 1]);
        let chosen = self.choose(&[&scaled, &offsets], gradient, &[0, 2], |m| {
            !Self::has_scale(m) || is_allowed(m)
        });
        let (first, _) = self.regress(&[&scaled, &offsets], &chosen, gradient, &self.weights)?;
        if first[0] >= 0.0 {
            return None;
        }
        // Fitted again, with each draw weighted by this effect's own variance there.
        let floor = OPTIONS.floor * self.u.iter().copied().fold(f64::INFINITY, f64::min);
        let weights: Vec<f64> =
            self.u.iter().map(|u| (u + floor.max(first[1] / first[0])).recip()).collect();
        let (found, evidence) = self.regress(&[&scaled, &offsets], &chosen, gradient, &weights)?;
        let slope =
            Some(-found[0]).filter(|slope| *slope > 0.0 && evidence > OPTIONS.significant)?;
        let mut residuals = gradient.to_vec();
        let columns = [&scaled[..], &offsets]
            .into_iter()
            .chain(chosen.iter().map(|&m| column(&self.columns, m)));
        columns
            .zip(&found)
            .for_each(|(values, weight)| add_multiple(&mut residuals, -weight, values));
        let narrow = residuals.iter().zip(&self.u).filter(|(_, u)| **u > 1.0);
        let ratios: Vec<f64> =
            narrow.map(|(r, u)| r * r / (slope * u - found[1].min(0.0))).collect();
        if mean(&ratios) > OPTIONS.most_unexplained {
            return None;
        }
        let mut effect = Effect {
            parameter,
            scale: 0,
            centre: mean(draws),
            base: -found[1],
            slope,
            weights: [0.0; 3],
            parents: Vec::new(),
        };
        let mut terms: Vec<(usize, f64)> =
            chosen.iter().copied().zip(found[2..].iter().copied()).collect();
        if effect.base < floor * slope || !chosen.iter().all(|&m| is_allowed(m)) {
            terms.retain(|&(m, _)| Self::has_scale(m));
            let mut rest = gradient.to_vec();
            add_multiple(&mut rest, slope, &scaled);
            terms.iter().for_each(|&(m, weight)| {
                add_multiple(&mut rest, -weight, column(&self.columns, m))
            });
            let chosen =
                self.choose(&[&offsets], &rest, &[0], |m| !Self::has_scale(m) && is_allowed(m));
            let (with_base, _) = self.regress(&[&offsets], &chosen, &rest, &weights)?;
            effect.base = (-with_base[0]).max(floor * slope);
            add_multiple(&mut rest, effect.base, &offsets);
            let (coefficients, _) = self.regress(&[], &chosen, &rest, &weights)?;
            terms.extend(chosen.iter().copied().zip(coefficients));
        }
        terms.into_iter().for_each(|(m, weight)| self.add_term(&mut effect, m, weight));
        Some((effect, evidence))
    }

    pub fn regress(
        &self,
        own: &[&[f64]],
        chosen: &[usize],
        response: &[f64],
        weights: &[f64],
    ) -> Option<(Vec<f64>, f64)> {
        let shared = chosen.iter().map(|&m| column(&self.columns, m));
        least_squares(&own.iter().copied().chain(shared).collect::<Vec<_>>(), response, weights)
    }

    pub fn add_term(&self, effect: &mut Effect, m: usize, weight: f64) {
        if m < 3 {
            effect.weights[m] = weight;
            return;
        }
        let parameter = self.parents[m / 3 - 1];
        let place = effect.parents.iter().position(|parent| parent.parameter == parameter);
        let place = place.unwrap_or_else(|| {
            let centre = mean(self.sample.draws_of(parameter));
            effect.parents.push(Parent { parameter, centre, weights: [0.0; 3] });
            effect.parents.len() - 1
        });
        effect.parents[place].weights[m % 3] = weight;
    }

    /// Forward selection of shared columns beside the effect's `own`, by Gram-Schmidt on the inner
    /// products. Those in `always` are taken in any case.
    pub fn choose(
        &self,
        own: &[&[f64]],
        response: &[f64],
        always: &[usize],
        is_allowed: impl Fn(usize) -> bool,
    ) -> Vec<usize> {
        let (shared, count) = (self.columns.ncols(), self.u.len() as f64);
        let unshared = || own.iter().copied().chain([response]);
        let products_with = |values| {
            let weighted = products(values, &self.weights);
            let all = (0..shared).map(|m| column(&self.columns, m)).chain(unshared());
            all.map(|other| dot(&weighted, other)).collect()
        };
        let own_products: Vec<Vec<f64>> = unshared().map(products_with).collect();
        let products_of = |m: usize| match m.checked_sub(shared) {
            Some(k) => own_products[k].clone(),
            None => column(&self.products, m)
                .iter()
                .copied()
                .chain(own_products.iter().map(|all| all[m]))
                .collect(),
        };
        let square =
            |m: usize| if m < shared { self.products[(m, m)] } else { own_products[m - shared][m] };
        let response = shared + own.len();
        let whole: Vec<f64> = (0..=response).map(square).collect();
        // What is left of each column's square, and of its product with the response.
        let (mut left, mut with_response) = (whole.clone(), own_products[own.len()].clone());
        let (mut basis, mut chosen) = (Vec::<Vec<f64>>::new(), Vec::new());
        let mut forced = always.iter().copied().chain(shared..response);
        while chosen.len() < OPTIONS.most_terms {
            let gain = |m: usize| with_response[m].powi(2) / left[m];
            let is_worth = |m: usize| {
                gain(m) * count
                    > OPTIONS.significant * left[response].max(ROUNDING * whole[response])
            };
            let offered = (0..shared).filter(|&m| left[m] > ROUNDING * whole[m] && is_allowed(m));
            let best =
                || offered.max_by(|&a, &b| gain(a).total_cmp(&gain(b))).filter(|&m| is_worth(m));
            let Some(next) = forced.next().or_else(best) else { break };
            let mut unit = products_of(next);
            for earlier in &basis {
                unit.iter_mut().zip(earlier).for_each(|(entry, old)| *entry -= earlier[next] * old);
            }
            let norm = left[next].sqrt();
            unit.iter_mut().for_each(|entry| *entry /= norm);
            for (m, entry) in unit.iter().enumerate() {
                left[m] -= entry * entry;
                with_response[m] -= entry * unit[response];
            }
            basis.push(unit);
            chosen.extend(Some(next).filter(|&m| m < shared));
        }
        chosen
    }
}

/// The coefficients, and the squared t statistic of the first.
fn least_squares(columns: &[&[f64]], response: &[f64], weights: &[f64]) -> Option<(Vec<f64>, f64)> {
    let weighted: Vec<Vec<f64>> = columns.iter().map(|values| products(values, weights)).collect();
    let size = columns.len();
    let lower =
        DMatrix::from_fn(
            size,
            size,
            |j, k| if j >= k { dot(&weighted[j], columns[k]) } else { 0.0 },
        );
    let moments = DVector::from_fn(size, |j, _| dot(&weighted[j], response));
    let factor = lower.cholesky()?;
    let found = factor.solve(&moments);
    let whole = dot(&products(response, weights), response);
    let noise =
        (whole - found.dot(&moments)).max(ROUNDING * whole) / (response.len() - size) as f64;
    let spread = factor.solve(&DVector::from_fn(size, |j, _| f64::from(j == 0)))[0];
    let evidence = found[0] * found[0] / (noise * spread);
    found.iter().all(|entry| entry.is_finite()).then(|| (found.data.into(), evidence))
}
