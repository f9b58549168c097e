//! What a run can say of itself, at any moment.

use super::driver::Run;
use super::phase::Phase;
use super::sampler::Sampler;
use super::search::Search;
use super::warmup::trace_of;
use crate::chains::{Chains, Plan};
use crate::checks::Tail;
use crate::diagnostics::Diagnosis;
use crate::space::Noise;

/// How far a run has come. Iterations are those of one chain.
#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    pub kernel: &'static str,
    pub phase: Phase,
    /// Whether the rows that it shows are those of warm-up.
    pub shows_warmup: bool,
    pub iteration: u64,
    /// Where the present window ends.
    pub window_end: u64,
    /// The iterations of warm-up so far.
    pub warmup: u64,
    pub has_settled: bool,
    pub resets: u32,
    pub evaluations: f64,
    pub gradients: f64,
    pub nans: f64,
    /// How many of those came before sampling began, or 0 until it has.
    pub warmup_nans: f64,
    pub first_nan: Option<Vec<f64>>,
    /// One rate, or one for each parameter if they move one at a time.
    pub acceptance: Vec<f64>,
    /// If the density is an estimate, the standard deviation of its log in the last warm-up, or NaN
    /// until that is measured.
    pub noise: Option<f64>,
    /// The kernel's own figures.
    pub counts: Vec<(&'static str, f64)>,
}

impl Run {
    pub fn plan(&self) -> &Plan {
        &self.sampler.chains.plan
    }

    /// Empty until the run has ended.
    pub fn diagnoses(&self) -> &[Diagnosis] {
        &self.stopping.diagnoses
    }

    pub fn status(&self) -> Status {
        let Sampler { chains, kernel, .. } = &self.sampler;
        let usages = || chains.members.iter().map(|chain| &chain.usage);
        let (window, tallies) = (chains.window, chains.tallies());
        let iteration = chains.iteration().min(window.end);
        Status {
            kernel: kernel.name(),
            phase: self.phase.clone(),
            shows_warmup: self.shows_warmup(),
            iteration,
            window_end: window.end,
            warmup: if window.is_sampling() { window.origin } else { iteration },
            has_settled: self.warmup.has_settled,
            resets: self.warmup.resets,
            evaluations: usages().map(|usage| usage.evaluations as f64).sum(),
            gradients: usages().map(|usage| usage.gradients as f64).sum(),
            nans: usages().map(|usage| usage.nans as f64).sum(),
            warmup_nans: if window.is_sampling() { self.stopping.warmup_nans as f64 } else { 0.0 },
            first_nan: usages().find_map(|usage| usage.first_nan.clone()),
            acceptance: kernel.acceptance(&tallies),
            noise: chains
                .mean_noise(|own| if own.renewals > 0.0 { own.scatter } else { f64::NAN })
                .zip(chains.mean_noise(|own| own.positive))
                .map(|(scatter, positive)| Noise::standard_deviation(scatter, positive)),
            counts: kernel.counts(&tallies),
        }
    }

    /// The first chain's position and log density, on the natural scale.
    pub fn first_point(&self) -> (Vec<f64>, f64) {
        let Chains { space, members, .. } = &self.sampler.chains;
        let mut natural = vec![0.0; space.width()];
        let log_jacobian = space.to_natural(&members[0].point.position, &mut natural);
        (natural, members[0].point.log_density - log_jacobian)
    }

    /// Rows of a warm-up iteration and each chain's log density there.
    pub fn warmup_trace(&self) -> Vec<f64> {
        let mut trace = self.warmup.trace.clone();
        if !self.sampler.chains.window.is_sampling() {
            trace.extend(trace_of(&self.sampler.chains));
        }
        trace
    }

    /// The tails that are short of draws, or `None` if they have not been checked.
    pub fn short_tails(&self) -> Option<Vec<&Tail>> {
        let is_current = self.tail_check.is_current(&self.sampler.chains, &self.stopping);
        is_current.then(|| self.tail_check.short(&self.stopping))
    }

    pub fn search(&self) -> &Search {
        &self.search
    }

    /// Each mode's share by Laplace's approximation. Empty unless there are several.
    pub fn expected_shares(&self) -> Vec<f64> {
        let Chains { modes, space, .. } = &self.sampler.chains;
        let mut shares = vec![0.0; modes.regions.len()];
        for (region, label) in modes.regions.iter().zip(modes.labels(space)) {
            shares[label] += region.share;
        }
        shares
    }

    /// Where each of those modes is highest, on the natural scale, one after another.
    pub fn mode_maxima(&self) -> Vec<f64> {
        let Chains { modes, space, .. } = &self.sampler.chains;
        let mut maxima = vec![0.0; modes.regions.len() * space.width()];
        for (region, maximum) in modes.regions.iter().zip(maxima.chunks_exact_mut(space.width())) {
            space.to_natural(&region.gaussian.centre, maximum);
        }
        maxima
    }

    /// The mode of each draw, chain after chain. Empty unless there are several.
    pub fn regions(&self) -> Vec<usize> {
        let chains = &self.sampler.chains;
        if chains.modes.regions.is_empty() || !chains.window.is_sampling() {
            return Vec::new();
        }
        let (size, labels) = (chains.size(), chains.modes.labels(&chains.space));
        let mut regions = Vec::new();
        for chain in 0..chains.members.len() {
            let rows = chains.free_rows(chain, 1);
            let positions = rows.chunks_exact(size + 1 + chains.window.reported);
            regions.extend(positions.map(|row| labels[chains.modes.region_of(&row[..size])]));
        }
        regions
    }
}
