//! When warm-up looks for a field, and whether it takes the one that it finds.
//!
//! Only a chain can evaluate the density. So an update leaves a request with the first chain, which
//! fits the field as its next window begins, and the next update weighs that.

use super::step::Tuning;
use crate::core::{options, stored};
use crate::reparam::field::{Field, Setting};
use crate::reparam::noncentring::{Noncentring, Sample, fit_noncentring, mean};
use crate::space::Space;

options! {
    "nuts_field" {
        /// With no more parameters, the metric is dense.
        few_parameters: usize = 32,
        /// Until this many updates, the chains are too far off for their centre to serve.
        first_update: u32 = 4,
        /// A field is sought if trajectories have more than `long_trajectory * d^(1/4)` steps, which
        /// is twice those of a standard normal, or if some misfit is above `large_misfit`.
        long_trajectory: f64 = 6.0,
        large_misfit: f64 = 3.0,
        /// A search takes about `d` gradients. Before the next, warm-up spends this many times as
        /// many, times `patience` for each search that was in vain.
        spacing: f64 = 2.0,
        patience: f64 = 4.0,
        /// A field under which no misfit is above this is not fitted again.
        exact_misfit: f64 = 1.05,
        /// A new field may raise the total misfit, or a scale's, by these factors. Draws that have
        /// not spread show too little of the misfit that it replaces.
        most_total_rise: f64 = 1.1,
        most_scale_rise: f64 = 1.5,
        /// In place of the first of those, if it replaces another field.
        most_refit_rise: f64 = 1.02,
        /// A search that leaves the total misfit above this share of what it was, was in vain.
        worthwhile: f64 = 0.99,
    }
}

/// What warm-up has spent on looking for a field.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Search {
    /// Leapfrog steps of all chains since the last request.
    steps: u64,
    requests: u32,
    in_vain: u32,
    /// Whether there has been one from draws that were enough to end warm-up.
    is_final: bool,
}

stored! {
    StoredSearch for Search {
        "steps" => steps: u64,
        "requests" => requests: u32,
        "in_vain" => in_vain: u32,
        "is_final" => is_final: bool,
    }
}

impl Default for StoredSearch {
    fn default() -> Self {
        crate::core::Mirror::of(&Search::default())
    }
}

/// The maps between the metric and the density, and some draws as the metric sees them.
pub struct Maps {
    pub field: Field,
    pub noncentring: Noncentring,
    pub sample: Sample,
}

impl Maps {
    pub fn fit(field: Field, rows: &[&[f64]], space: &Space, old: &Noncentring) -> Self {
        let whitened = (!field.is_identity()).then(|| field.whitened(rows));
        let whitened: Option<Vec<&[f64]>> =
            whitened.as_ref().map(|all| all.iter().map(Vec::as_slice).collect());
        let (noncentring, sample) =
            fit_noncentring(whitened.as_deref().unwrap_or(rows), space, old);
        Self { field, noncentring, sample }
    }

    /// Whether the draws show no harm in `new`. Its Hessian is that of one point.
    fn may_give_way_to(&self, new: &Self) -> bool {
        let own = self.noncentring.scales.iter().map(|scale| scale.parameter);
        let mut scales = own.chain(self.field.scales());
        let rise = if self.field.is_identity() {
            OPTIONS.most_total_rise
        } else {
            OPTIONS.most_refit_rise
        };
        let (old, new) = (&self.sample, &new.sample);
        let at_least_normal = old.total_misfit().max(old.size() as f64);
        new.total_misfit() < rise * at_least_normal
            && scales.all(|j| new.misfit(j) < OPTIONS.most_scale_rise * old.misfit(j).max(1.0))
    }
}

/// How the window that has just ended went.
pub struct Progress {
    pub updates: u32,
    pub steps: u64,
    pub iterations: u64,
    pub is_enough: bool,
}

impl Search {
    /// Takes from the chains the steps of their window, and any fields that were found.
    pub fn collect(&mut self, tunings: &mut [Tuning]) -> (u64, Vec<Field>) {
        let steps = tunings
            .iter_mut()
            .map(|own| std::mem::take(&mut own.steps))
            .fold(0, u64::saturating_add);
        self.steps = self.steps.saturating_add(steps);
        (steps, tunings.iter_mut().flat_map(|own| std::mem::take(&mut own.found)).collect())
    }

    /// The best of the present maps and those with each field that was `found`.
    pub fn weigh(
        &mut self,
        present: Maps,
        found: Vec<Field>,
        rows: &[&[f64]],
        space: &Space,
    ) -> Maps {
        let fields = found.into_iter().filter(|field| !field.is_identity());
        let all = fields.map(|field| Maps::fit(field, rows, space, &Noncentring::default()));
        let harmless = all.filter(|new| present.may_give_way_to(new));
        let best =
            harmless.min_by(|a, b| a.sample.total_misfit().total_cmp(&b.sample.total_misfit()));
        let wanted = OPTIONS.worthwhile * present.sample.total_misfit();
        let has_gained =
            |new: &Maps| present.field.is_identity() || new.sample.total_misfit() < wanted;
        self.in_vain =
            self.in_vain.saturating_add(u32::from(!best.as_ref().is_some_and(has_gained)));
        best.unwrap_or(present)
    }

    /// What the first chain is to fit fields from, if it is time for that.
    pub fn requests(
        &mut self,
        maps: &Maps,
        rows: &[&[f64]],
        space: &Space,
        progress: Progress,
    ) -> Vec<Setting> {
        let (size, has_field) = (maps.sample.size(), !maps.field.is_identity());
        if size <= OPTIONS.few_parameters
            || progress.updates < OPTIONS.first_update
            || self.is_final
        {
            return Vec::new();
        }
        let misfits: Vec<f64> = (0..size).map(|j| maps.sample.misfit(j)).collect();
        let worst = misfits.iter().copied().fold(0.0, f64::max);
        let length = progress.steps as f64 / progress.iterations as f64;
        let is_slow = length > OPTIONS.long_trajectory * (size as f64).powf(0.25)
            || worst > OPTIONS.large_misfit;
        let is_wanted = if has_field { is_slow || !is_exact(&maps.sample) } else { is_slow };
        let spacing = if self.requests == 0 {
            1.0
        } else {
            OPTIONS.spacing * OPTIONS.patience.powf(self.in_vain.into())
        };
        let is_due = self.steps as f64 >= spacing * size as f64
            || (progress.is_enough && has_field && self.in_vain == 0);
        if !(is_wanted && is_due) {
            return Vec::new();
        }
        (self.steps, self.is_final) = (0, progress.is_enough);
        self.requests = self.requests.saturating_add(1);
        let misfits =
            if maps.field.scales().next().is_some() { vec![f64::INFINITY; size] } else { misfits };
        let scales = maps.noncentring.scales.iter().map(|scale| scale.parameter).collect();
        Setting::all_of(rows, space, misfits, scales, has_field)
    }
}

/// Whether every gradient mirrors its draw, as under a normal of independent parameters.
fn is_exact(sample: &Sample) -> bool {
    (0..sample.size()).all(|j| {
        let (draws, gradients) = (sample.draws_of(j), sample.gradients_of(j));
        let covariance = crate::core::dot(draws, gradients) / sample.count() as f64
            - mean(draws) * mean(gradients);
        sample.misfit(j) < -OPTIONS.exact_misfit * covariance
    })
}
