//! The map `x = c + inv(Q) h + inv(t(L)) z` for the *latent* parameters, where `Q = L t(L)`.
//!
//! `Q` and `h` are sums of terms, each times a monomial in the *scales*, and `h` is also linear in
//! the *parents*. Scales and parents stay as they are, so the map is one to one whatever it holds.

use std::sync::Arc;

use linalg::{Analysis, Ordering, Scratch, Triangle};

use super::monomial::{Monomial, log_ratio};
use super::straighten::{self, Slope, Straightened};
use super::tilt::{Tilt, Tilted};
use crate::core::{add_multiple, dot};
use crate::reparam::noncentring::LogProduct;

/// Beyond `exp(+-this)` a monomial is held, since its term would drown the others' digits.
const LARGEST_LOG: f64 = 30.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub monomial: Monomial,
    /// On the pattern.
    pub precision: Vec<f64>,
    /// Its part of `h` at the centre, and then the slope of that in each parent.
    pub shifts: Vec<f64>,
}

/// All that is stored of a field.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FieldFit {
    /// Of all parameters.
    pub centre: Vec<f64>,
    pub latents: Vec<usize>,
    pub parents: Vec<usize>,
    /// The lower triangle of `Q`, by columns, as places among the latents.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    pub terms: Vec<Term>,
    /// Only where the terms have no scales.
    pub tilts: Vec<Tilt>,
    /// All of the above is in their straight coordinates.
    pub straightened: Vec<Straightened>,
}

/// Without latents it is the identity.
#[derive(Clone, Debug, Default)]
pub struct Field {
    pub fit: Box<FieldFit>,
    /// `None` for the identity, and for a fit that makes no sense.
    prepared: Option<Arc<Prepared>>,
}

impl PartialEq for Field {
    fn eq(&self, other: &Self) -> bool {
        self.fit == other.fit
    }
}

/// What follows from a fit. Its vectors are in the factor's order.
#[derive(Debug)]
struct Prepared {
    analysis: Analysis,
    places: Vec<usize>,
    /// At the centre.
    lower: Vec<f64>,
    /// For each term. Without scales they have been multiplied by `inv(L)`.
    shifts: Vec<Vec<f64>>,
    /// For each entry of `Q`: its place in the factor, its row and its column.
    entries: Vec<[u32; 3]>,
}

/// One chain's room, and the factor at the scales that it last saw.
#[derive(Default)]
pub struct FieldRoom {
    weights: Vec<f64>,
    /// Empty where the centre's factor serves.
    lower: Vec<f64>,
    /// `inv(L) h`
    mean: Vec<f64>,
    /// The last position, in straight coordinates, and their slopes.
    position: Vec<f64>,
    slopes: Vec<Slope>,
    vectors: [Vec<f64>; 3],
    precision: Vec<f64>,
    adjoint: Vec<f64>,
    scratch: Scratch,
}

impl FieldFit {
    fn has_scales(&self) -> bool {
        self.terms.iter().any(|term| !term.monomial.is_empty())
    }

    fn is_sound(&self) -> bool {
        let (size, count) = (self.centre.len(), self.latents.len());
        let powers = self.terms.iter().flat_map(|term| &term.monomial);
        let mut others = powers.map(|own| &own.parameter).chain(&self.parents);
        let has_lengths = |term: &Term| {
            term.precision.len() == self.rows.len()
                && term.shifts.len() == count * (1 + self.parents.len())
        };
        self.latents.is_sorted_by(|a, b| a < b)
            && self.latents.last().is_some_and(|&last| last < size)
            && others.all(|j| *j < size && self.latents.binary_search(j).is_err())
            && self.rows.len() == self.columns.len()
            && self.rows.iter().chain(&self.columns).all(|&i| (i as usize) < count)
            && self.straightened.iter().all(|own| own.parameter < size)
            && self.terms.iter().all(has_lengths)
    }

    fn precision_into(&self, weights: &[f64], precision: &mut Vec<f64>) {
        precision.clear();
        precision.resize(self.rows.len(), 0.0);
        for (term, &weight) in self.terms.iter().zip(weights) {
            add_multiple(precision, weight, &term.precision);
        }
    }

    fn prepare(&self) -> Option<Prepared> {
        self.is_sound().then_some(())?;
        let pairs = || self.rows.iter().zip(&self.columns).map(|(&i, &j)| [i, j]);
        let pattern = Triangle::new(self.latents.len(), pairs());
        pattern.pairs().eq(pairs()).then_some(())?;
        let analysis = Analysis::new(pattern, Ordering::LeastFill, Field::MOST_ENTRIES)?;
        let is_tilt = |(k, tilt): (usize, &Tilt)| {
            !self.has_scales()
                && self.parents.contains(&tilt.parameter)
                && tilt.fits(k, analysis.factor())
        };
        self.tilts.iter().enumerate().all(is_tilt).then_some(())?;
        let (mut precision, mut lower) = (Vec::new(), vec![0.0; analysis.factor().entries()]);
        self.precision_into(&vec![1.0; self.terms.len()], &mut precision);
        analysis.cholesky(&precision, &mut lower, &mut Scratch::default())?;
        let order = || analysis.order().iter().map(|&i| i as usize);
        let reordered = |shift: &[f64]| {
            let mut shift: Vec<f64> = order().map(|i| shift[i]).collect();
            if !self.has_scales() {
                analysis.factor().solve(&lower, &mut shift);
            }
            shift
        };
        let shifts_of = |term: &Term| {
            term.shifts.chunks_exact(self.latents.len()).flat_map(&reordered).collect()
        };
        let entry = |pair| {
            let pair @ [i, j] = analysis.permuted(pair);
            Some([analysis.factor().place(pair)? as u32, i, j])
        };
        Some(Prepared {
            places: order().map(|i| self.latents[i]).collect(),
            shifts: self.terms.iter().map(shifts_of).collect(),
            entries: pairs().map(entry).collect::<Option<_>>()?,
            analysis,
            lower,
        })
    }

    /// 1, and then each parent's distance from the centre.
    fn offsets<'a>(&'a self, position: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        [1.0].into_iter().chain(self.parents.iter().map(|&j| position[j] - self.centre[j]))
    }
}

impl Field {
    /// 240 MB of factor.
    pub const MOST_ENTRIES: usize = 20_000_000;

    pub fn new(fit: FieldFit) -> Self {
        Self { prepared: fit.prepare().map(Arc::new), fit: fit.into() }
    }

    /// For one that was fitted in these straight coordinates.
    pub fn straightening(mut self, straightened: &[Straightened]) -> Self {
        self.fit.straightened.extend(straightened.iter().filter(|_| self.prepared.is_some()));
        self
    }

    /// The parameters that its factor follows.
    pub fn scales(&self) -> impl Iterator<Item = usize> + '_ {
        let powers = self.fit.terms.iter().flat_map(|term| &term.monomial);
        powers.map(|own| own.parameter).chain(self.fit.tilts.iter().map(|own| own.parameter))
    }

    pub fn is_identity(&self) -> bool {
        self.prepared.is_none()
    }

    pub fn has_scales(&self) -> bool {
        self.fit.has_scales()
    }

    pub fn is_sound(&self, size: usize) -> bool {
        if self.is_identity() { self.fit.latents.is_empty() } else { self.fit.centre.len() == size }
    }

    /// The pattern of `L`, its values at the centre, and the parameter of each row.
    pub fn factor(&self) -> Option<(&Triangle, &[f64], &[usize])> {
        self.prepared.as_deref().map(|own| (own.analysis.factor(), &own.lower[..], &own.places[..]))
    }

    /// The factor of another precision with its pattern.
    pub fn factor_of(&self, precision: &[f64]) -> Option<Vec<f64>> {
        let Prepared { analysis, lower, .. } = self.prepared.as_deref()?;
        let mut lower = lower.clone();
        analysis.cholesky(precision, &mut lower, &mut Scratch::default()).map(|()| lower)
    }

    fn tilted<'a>(&'a self, prepared: &'a Prepared, position: &[f64]) -> Option<Tilted<'a>> {
        let FieldFit { tilts, centre, .. } = &*self.fit;
        let distances = tilts.iter().map(|tilt| tilt.distance(position, centre)).collect();
        let (pattern, level) = (prepared.analysis.factor(), &prepared.lower[..]);
        (!tilts.is_empty()).then_some(Tilted { tilts, pattern, level, distances })
    }

    /// Brings the room's factor and mean to the scales and parents of `position`.
    fn locate(&self, prepared: &Prepared, position: &[f64], room: &mut FieldRoom) {
        let (fit, pattern) = (&self.fit, prepared.analysis.factor());
        let weight = |term: &Term| {
            log_ratio(&term.monomial, position, &fit.centre).clamp(-LARGEST_LOG, LARGEST_LOG).exp()
        };
        if !fit.terms.iter().map(weight).eq(room.weights.iter().copied()) {
            room.weights.clear();
            room.weights.extend(fit.terms.iter().map(weight));
            if self.has_scales() {
                fit.precision_into(&room.weights, &mut room.precision);
                room.lower.resize(pattern.entries(), 0.0);
                let FieldRoom { precision, lower, scratch, .. } = room;
                if prepared.analysis.cholesky(precision, lower, scratch).is_none() {
                    lower.clear();
                }
            }
        }
        room.mean.clear();
        room.mean.resize(pattern.size(), 0.0);
        for (shifts, weight) in prepared.shifts.iter().zip(&room.weights) {
            for (shift, offset) in shifts.chunks_exact(pattern.size()).zip(fit.offsets(position)) {
                add_multiple(&mut room.mean, weight * offset, shift);
            }
        }
        if self.has_scales() {
            pattern.solve(prepared.or_centre(&room.lower), &mut room.mean);
        } else if let Some(tilted) = self.tilted(prepared, position) {
            tilted.apply(&mut room.lower, &mut room.mean);
        }
    }

    /// Up to a constant.
    fn log_jacobian(&self, prepared: &Prepared, room: &FieldRoom) -> f64 {
        let mut product = LogProduct::ONE;
        if !room.lower.is_empty() {
            let diagonal = prepared.analysis.factor().diagonal();
            diagonal.for_each(|place| product.times(prepared.lower[place] / room.lower[place]));
        }
        product.total()
    }

    /// Turns whitened values into a position, in place, and returns the log Jacobian.
    #[inline]
    pub fn forward(&self, values: &mut [f64], room: &mut FieldRoom) -> f64 {
        let Some(prepared) = self.prepared.as_deref() else { return 0.0 };
        self.locate(prepared, values, room);
        let [own, ..] = &mut room.vectors;
        own.clear();
        own.extend(prepared.places.iter().zip(&room.mean).map(|(&j, mean)| values[j] + mean));
        prepared.analysis.factor().solve_transposed(prepared.or_centre(&room.lower), own);
        prepared.places.iter().zip(own).for_each(|(&j, x)| values[j] = self.fit.centre[j] + *x);
        (*values).clone_into(&mut room.position);
        straighten::to_free(&self.fit.straightened, values, &mut room.slopes)
            + self.log_jacobian(prepared, room)
    }

    /// The inverse of [`Self::forward`], with the same log Jacobian.
    pub fn inverse(&self, values: &mut [f64], room: &mut FieldRoom) -> f64 {
        let Some(prepared) = self.prepared.as_deref() else { return 0.0 };
        let log_jacobian =
            straighten::to_straight(&self.fit.straightened, values, &mut room.slopes);
        (*values).clone_into(&mut room.position);
        self.locate(prepared, values, room);
        let [own, ..] = &mut room.vectors;
        own.clear();
        own.extend(prepared.places.iter().map(|&j| values[j] - self.fit.centre[j]));
        prepared.analysis.factor().multiply_transposed(prepared.or_centre(&room.lower), own);
        for ((&j, y), mean) in prepared.places.iter().zip(own).zip(&room.mean) {
            values[j] = *y - mean;
        }
        log_jacobian + self.log_jacobian(prepared, room)
    }

    /// Turns the gradient at the room's last position into that by the whitened values, log
    /// Jacobian included.
    #[inline]
    pub fn pull_back(&self, gradient: &mut [f64], room: &mut FieldRoom) {
        let Some(prepared) = self.prepared.as_deref() else { return };
        straighten::pull_back(&self.fit.straightened, &room.slopes, gradient);
        let (pattern, lower) = (prepared.analysis.factor(), prepared.or_centre(&room.lower));
        let [by_white, by_shift, offsets] = &mut room.vectors;
        by_white.clear();
        by_white.extend(prepared.places.iter().map(|&j| gradient[j]));
        pattern.solve(lower, by_white);
        prepared.places.iter().zip(&*by_white).for_each(|(&j, &entry)| gradient[j] = entry);
        if self.has_scales() {
            by_shift.clone_from(by_white);
            pattern.solve_transposed(lower, by_shift);
        } else if let Some(tilted) = self.tilted(prepared, &room.position) {
            offsets.clear();
            offsets.extend(prepared.places.iter().map(|&j| room.position[j] - self.fit.centre[j]));
            tilted.pull_back(lower, [offsets, by_white], &mut room.adjoint, gradient);
        }
        let is_refactored = self.has_scales() && !room.lower.is_empty();
        if is_refactored {
            self.precision_adjoint(prepared, room);
        }
        let (fit, position) = (&self.fit, &room.position);
        let by_shift = &room.vectors[usize::from(self.has_scales())];
        for ((term, shifts), weight) in fit.terms.iter().zip(&prepared.shifts).zip(&room.weights) {
            let mut by_weight =
                if is_refactored { dot(&term.precision, &room.precision) } else { 0.0 };
            let slopes = shifts.chunks_exact(pattern.size()).map(|shift| dot(shift, by_shift));
            for (k, (slope, offset)) in slopes.zip(fit.offsets(position)).enumerate() {
                by_weight += slope * offset;
                if k > 0 {
                    gradient[fit.parents[k - 1]] += weight * slope;
                }
            }
            if log_ratio(&term.monomial, position, &fit.centre).abs() < LARGEST_LOG {
                for power in &term.monomial {
                    let (_, slope) = power.log(position);
                    gradient[power.parameter] += by_weight * weight * slope;
                }
            }
        }
    }

    /// Leaves in the room's `precision` the derivative by each entry of `Q`.
    fn precision_adjoint(&self, prepared: &Prepared, room: &mut FieldRoom) {
        let FieldRoom { position, lower, adjoint, precision, scratch, .. } = room;
        let (pattern, [by_white, by_shift, mean]) = (prepared.analysis.factor(), &mut room.vectors);
        mean.clone_from(&room.mean);
        pattern.solve_transposed(lower, mean);
        let residual = |i: u32| {
            let j = prepared.places[i as usize];
            position[j] - self.fit.centre[j] - mean[i as usize]
        };
        adjoint.clear();
        for (j, by_own) in by_white.iter().enumerate() {
            let column = pattern.column(j);
            adjoint.extend(pattern.rows()[column.clone()].iter().map(|&i| -residual(i) * by_own));
            adjoint[column.start] -= lower[column.start].recip();
        }
        prepared.analysis.cholesky_adjoint(lower, adjoint, scratch);
        for (entry, own) in precision.iter_mut().zip(&prepared.entries) {
            let [place, i, j] = own.map(|index| index as usize);
            let both = 2.0 * adjoint[place] - by_shift[i] * mean[j] - by_shift[j] * mean[i];
            *entry = if i == j { 0.5 * both } else { both };
        }
    }

    /// Rows of a position, its log density and its gradient, in whitened values.
    pub fn whitened(&self, rows: &[&[f64]]) -> Vec<Vec<f64>> {
        let mut room = FieldRoom::default();
        let whiten = |row: &&[f64]| {
            let (mut own, size) = (row.to_vec(), row.len() / 2);
            self.inverse(&mut own[..size], &mut room);
            self.pull_back(&mut own[size + 1..], &mut room);
            own
        };
        rows.iter().map(whiten).collect()
    }
}

impl Prepared {
    fn or_centre<'a>(&'a self, lower: &'a [f64]) -> &'a [f64] {
        if lower.is_empty() { &self.lower } else { lower }
    }
}
