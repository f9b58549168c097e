//! The fitted proposal: a mixture with two components for each mode, its density and its moves.

use super::student_t::StudentT;
use crate::approx::Affine;
use crate::core::{Random, dot, options};
use crate::reparam::transport::{Conditional, Marginal, conditional, marginal};

options! {
    "proposal" {
        /// The heaviest tails that leave a variance.
        defensive_df: f64 = 3.0,
        /// The defensive share is `defensive_base + defensive_over_df / df`, where `df` is the main
        /// component's degrees of freedom: 6% for a good fit, and 16% for the worst.
        defensive_base: f64 = 0.06,
        defensive_over_df: f64 = 0.3,
        /// About what a skewness of 1 gives.
        notable_gain: f64 = 0.1,
    }
}

/// The default has no modes, and stands in until the scales are known.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FittedProposal {
    /// The heaviest first.
    pub modes: Vec<Mode>,
    /// Whether an independence proposal stays within its mode.
    pub keeps_apart: bool,
    /// For how many fits in a row there have been several modes.
    pub windows_apart: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Mode {
    pub weight: f64,
    /// The mean and covariance before any transform.
    pub plain: Affine,
    pub marginals: Vec<Marginal>,
    pub affine: Affine,
    /// In order of their coordinates.
    pub transport: Vec<Conditional>,
    pub main: StudentT,
    pub defensive: StudentT,
    /// The effective size of the draws behind it.
    pub ess: f64,
    /// A rough estimate, up to a constant that all modes share.
    pub log_mass: f64,
    /// The log likelihood that the transport gains for each draw.
    pub transport_gain: f64,
}

/// A position as the proposal sees it. Parts are numbered defensive, main, defensive, main, ...
#[derive(Clone)]
pub struct Latent {
    /// The position in each part's own coordinates.
    coordinates: Vec<f64>,
    /// Each part's density, relative to the largest.
    parts: Vec<f64>,
    /// NaN where the proposal has no mass, so that no move by it leads there or away.
    pub log_density: f64,
}

impl Mode {
    pub fn new(
        weight: f64,
        plain: Affine,
        (marginals, affine, transport): (Vec<Marginal>, Affine, Vec<Conditional>),
        (df, scale): (f64, f64),
    ) -> Self {
        // The lighter the main tails, the better it fitted, and the less it needs defending.
        let defensive_share = OPTIONS.defensive_base + OPTIONS.defensive_over_df / df;
        let (size, log_volume) = (affine.dimension(), affine.log_volume());
        let part = |share, df, scale| StudentT::new(size, share, df, scale, log_volume);
        let main = part(weight * (1.0 - defensive_share), df, scale);
        let defensive = part(weight * defensive_share, OPTIONS.defensive_df, 1.0);
        Self {
            weight,
            plain,
            marginals,
            affine,
            transport,
            main,
            defensive,
            ess: 0.0,
            log_mass: 0.0,
            transport_gain: 0.0,
        }
    }

    pub fn reweighted(&self, weight: f64) -> Self {
        let [main, defensive] =
            [&self.main, &self.defensive].map(|part| part.times(weight / self.weight));
        Self { weight, main, defensive, ..self.clone() }
    }

    /// An elliptical mode, for draws too few to show more.
    pub fn plain(weight: f64, affine: Affine) -> Self {
        Self::new(weight, affine.clone(), (Vec::new(), affine, Vec::new()), StudentT::unfitted())
    }
}

impl FittedProposal {
    /// A first guess, from the lower Cholesky factor of a covariance.
    pub fn around(centre: Vec<f64>, factor: Vec<f64>) -> Self {
        Self {
            modes: vec![Mode::plain(1.0, Affine::from_factor(centre, factor))],
            keeps_apart: false,
            windows_apart: 0,
        }
    }

    /// The mean and covariance of the heaviest mode.
    pub fn spread(&self) -> &Affine {
        &self.modes[0].plain
    }

    /// Whether the posterior has proved far from normal.
    pub fn is_nonlinear(&self) -> bool {
        self.modes.iter().any(|mode| mode.transport_gain > OPTIONS.notable_gain)
    }

    pub fn is_sound(&self, size: usize) -> bool {
        let is_sound = |mode: &Mode| {
            mode.plain.is_sound(size)
                && mode.affine.is_sound(size)
                && mode.marginals.iter().all(|marginal| marginal.parameter < size)
                && mode.transport.iter().all(|conditional| conditional.is_sound(size))
        };
        !self.modes.is_empty() && self.modes.iter().all(is_sound)
    }

    pub fn blank_latent(&self) -> Latent {
        let parts = 2 * self.modes.len();
        let coordinates = vec![0.0; parts * self.spread().dimension()];
        Latent { coordinates, parts: vec![0.0; parts], log_density: f64::NAN }
    }

    #[inline]
    pub fn evaluate(&self, position: &[f64], out: &mut Latent) {
        let latents = out.coordinates.chunks_exact_mut(2 * position.len());
        let mut top = f64::NEG_INFINITY;
        for ((mode, latent), parts) in self.modes.iter().zip(latents).zip(out.parts.chunks_mut(2)) {
            let (white, normalised) = latent.split_at_mut(position.len());
            normalised.copy_from_slice(position);
            let log_marginals = marginal::apply(&mode.marginals, normalised);
            mode.affine.whiten(normalised, white);
            let log_jacobian =
                log_marginals + conditional::forward(&mode.transport, white, normalised);
            // Far out, the maps overflow, and the proposal has no mass there.
            parts[0] =
                (mode.defensive.log_density(dot(white, white)) + log_marginals).max(f64::MIN);

            parts[1] =
                (mode.main.log_density(dot(normalised, normalised)) + log_jacobian).max(f64::MIN);
            top = top.max(parts[0]).max(parts[1]);
        }
        out.parts
            .iter_mut()
            .for_each(|part| *part = if *part == top { 1.0 } else { (*part - top).exp() });
        let total = out.parts.iter().sum::<f64>();
        out.log_density = if top > f64::MIN { top + total.ln() } else { f64::NAN };
    }

    /// A move that is reversible for the proposal: t-preconditioned Crank-Nicolson (Grumitt,
    /// Karamanis and Seljak 2024) within a part.
    ///
    /// A draw from the proposal is a part, a radius and a standard normal vector. The first two
    /// are drawn given the position; the vector keeps a correlation of `correlation` with its old
    /// value. An `is_independent` move then draws the part and the radius afresh.
    #[inline]
    pub fn propose(
        &self,
        from: &Latent,
        (correlation, is_independent): (f64, bool),
        work: &mut [f64],
        to: &mut [f64],
        random: &mut impl Random,
    ) {
        let size = to.len();
        let mut part = random.choose(from.parts.iter().copied());
        let latent = &from.coordinates[part * size..][..size];
        let old = self.part(part).radius_given(dot(latent, latent), size, random);
        let mut new = old;
        if is_independent {
            let own = part / 2 * 2;
            let parts = if self.keeps_apart { own..own + 2 } else { 0..from.parts.len() };
            part = parts.start + random.choose(parts.map(|part| self.part(part).weight));
            new = self.part(part).radius_given(0.0, 0, random);
        }
        let (kept, fresh) =
            (correlation * new / old, (1.0 - correlation * correlation).sqrt() * new);
        for (value, old) in work.iter_mut().zip(latent) {
            *value = kept * old + fresh * random.normal();
        }
        let mode = &self.modes[part / 2];
        if part % 2 == 1 {
            conditional::inverse(&mode.transport, work);
        }
        mode.affine.displace(&mode.affine.centre, work, to);
        mode.marginals
            .iter()
            .for_each(|marginal| to[marginal.parameter] = marginal.inverse(to[marginal.parameter]));
    }

    #[inline]
    fn part(&self, part: usize) -> &StudentT {
        let mode = &self.modes[part / 2];
        if part % 2 == 1 { &mode.main } else { &mode.defensive }
    }
}
