//! The reference distribution that the adaptive kernel proposes from: a fit to the warm-up draws.
//!
//! It has two parts for each mode found. A mode squeezes long tails ([`Warp`]), whitens the
//! parameters ([`Affine`]), then straightens curves and evens out skew ([`Bend`]); what is left is
//! a Student t, the *body*. A heavy-tailed t without the bends, the *guard*, takes a small share,
//! for where they extrapolate badly (Hesterberg's 1995 defensive mixture).

mod affine;
mod bend;
mod fit_bends;
mod fit_mode;
mod fit_modes;
mod radial;
mod shape;
mod warp;

use serde::{Deserialize, Serialize};

pub use affine::Affine;
use bend::Bend;
pub use fit_modes::Evidence;
use radial::Radial;
use warp::Warp;

use crate::Random;
use crate::diagnostics::dot;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    /// The heaviest first.
    modes: Vec<Mode>,
    /// Whether a leap stays within its mode.
    keeps_apart: bool,
    /// For how many fits in a row there have been several modes.
    rounds_apart: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Mode {
    weight: f64,
    /// The mean and covariance before any warp.
    plain: Affine,
    warps: Vec<Warp>,
    affine: Affine,
    /// In order of their coordinates.
    bends: Vec<Bend>,
    body: Radial,
    guard: Radial,
    /// The effective size of the draws behind it.
    ess: f64,
    /// A rough estimate, up to a constant that all modes share.
    log_mass: f64,
    /// The log likelihood that the bends gain for each draw.
    bending: f64,
}

/// A position as the reference sees it. Parts are numbered guard, body, guard, body, ...
#[derive(Clone)]
pub struct View {
    /// The position in each part's own coordinates.
    latent: Vec<f64>,
    /// Each part's density, relative to the largest.
    parts: Vec<f64>,
    /// NaN where the reference has no mass, so that no move by it leads there or away.
    pub log_density: f64,
}

impl Mode {
    const GUARD_FREEDOM: f64 = 3.0;

    fn new(
        weight: f64,
        plain: Affine,
        (warps, affine, bends): (Vec<Warp>, Affine, Vec<Bend>),
        (freedom, scale): (f64, f64),
    ) -> Self {
        // The lighter the body's tails, the better it fitted, and the less it needs a guard.
        let guard_share = 0.06 + 0.3 / freedom;
        let (size, log_volume) = (affine.dimension(), affine.log_volume());
        let part = |share, freedom, scale| Radial::new(size, share, freedom, scale, log_volume);
        let body = part(weight * (1.0 - guard_share), freedom, scale);
        let guard = part(weight * guard_share, Self::GUARD_FREEDOM, 1.0);
        Self {
            weight,
            plain,
            warps,
            affine,
            bends,
            body,
            guard,
            ess: 0.0,
            log_mass: 0.0,
            bending: 0.0,
        }
    }

    fn reweighted(&self, weight: f64) -> Self {
        let [body, guard] = [&self.body, &self.guard].map(|part| part.times(weight / self.weight));
        Self { weight, body, guard, ..self.clone() }
    }

    fn plain(weight: f64, affine: Affine) -> Self {
        Self::new(weight, affine.clone(), (Vec::new(), affine, Vec::new()), (6.0, 1.0))
    }
}

impl Reference {
    /// A first guess, from the lower Cholesky factor of a covariance.
    pub fn around(centre: Vec<f64>, factor: Vec<f64>) -> Self {
        Self {
            modes: vec![Mode::plain(1.0, Affine::from_factor(centre, factor))],
            keeps_apart: false,
            rounds_apart: 0,
        }
    }

    /// The mean and covariance of the heaviest mode.
    pub fn spread(&self) -> &Affine {
        &self.modes[0].plain
    }

    /// Whether the posterior has proved far from normal.
    pub fn is_bent(&self) -> bool {
        self.modes.iter().any(|mode| mode.bending > 0.1)
    }

    pub fn is_sound(&self, size: usize) -> bool {
        let is_sound = |mode: &Mode| {
            mode.plain.is_sound(size)
                && mode.affine.is_sound(size)
                && mode.warps.iter().all(|warp| warp.parameter < size)
                && mode.bends.iter().all(|bend| bend.is_sound(size))
        };
        !self.modes.is_empty() && self.modes.iter().all(is_sound)
    }

    pub fn blank_view(&self) -> View {
        let parts = 2 * self.modes.len();
        let latent = vec![0.0; parts * self.spread().dimension()];
        View { latent, parts: vec![0.0; parts], log_density: f64::NAN }
    }

    #[inline]
    pub fn look(&self, position: &[f64], view: &mut View) {
        let latents = view.latent.chunks_exact_mut(2 * position.len());
        let mut top = f64::NEG_INFINITY;
        for ((mode, latent), parts) in self.modes.iter().zip(latents).zip(view.parts.chunks_mut(2))
        {
            let (white, straight) = latent.split_at_mut(position.len());
            straight.copy_from_slice(position);
            let log_warp = warp::apply(&mode.warps, straight);
            mode.affine.whiten(straight, white);
            let log_jacobian = log_warp + bend::straighten(&mode.bends, white, straight); // Far out, the maps overflow, and the reference has no mass there.
            parts[0] = (mode.guard.log_density(dot(white, white)) + log_warp).max(f64::MIN);

            parts[1] =
                (mode.body.log_density(dot(straight, straight)) + log_jacobian).max(f64::MIN);
            top = top.max(parts[0]).max(parts[1]);
        }
        view.parts
            .iter_mut()
            .for_each(|part| *part = if *part == top { 1.0 } else { (*part - top).exp() });
        let total = view.parts.iter().sum::<f64>();
        view.log_density = if top > f64::MIN { top + total.ln() } else { f64::NAN };
    }

    /// A move that is reversible for the reference: t-preconditioned Crank-Nicolson (Grumitt,
    /// Karamanis and Seljak 2024) within a part.
    ///
    /// A draw from the reference is a part, a size and a standard normal vector. The first two
    /// are drawn given the position; the vector keeps a correlation of `memory` with its old
    /// value. A `leap` then draws the part and the size afresh.
    #[inline]
    pub fn propose(
        &self,
        from: &View,
        (memory, leap): (f64, bool),
        work: &mut [f64],
        to: &mut [f64],
        random: &mut impl Random,
    ) {
        let size = to.len();
        let mut part = choose(from.parts.iter().copied(), random);
        let latent = &from.latent[part * size..][..size];
        let old = self.part(part).size_given(dot(latent, latent), size, random);
        let mut new = old;
        if leap {
            let own = part / 2 * 2;
            let parts = if self.keeps_apart { own..own + 2 } else { 0..from.parts.len() };
            part = parts.start + choose(parts.map(|part| self.part(part).weight()), random);
            new = self.part(part).size_given(0.0, 0, random);
        }
        let (kept, fresh) = (memory * new / old, (1.0 - memory * memory).sqrt() * new);
        for (value, old) in work.iter_mut().zip(latent) {
            *value = kept * old + fresh * random.normal();
        }
        let mode = &self.modes[part / 2];
        if part % 2 == 1 {
            bend::curve(&mode.bends, work);
        }
        mode.affine.displace(mode.affine.centre(), work, to);
        mode.warps.iter().for_each(|warp| to[warp.parameter] = warp.inverse(to[warp.parameter]));
    }

    #[inline]
    fn part(&self, part: usize) -> &Radial {
        let mode = &self.modes[part / 2];
        if part % 2 == 1 { &mode.body } else { &mode.guard }
    }
}

/// An index, with a chance in proportion to its weight.
#[inline]
fn choose(mut weights: impl Iterator<Item = f64> + Clone, random: &mut impl Random) -> usize {
    let mut left = random.uniform() * weights.clone().sum::<f64>();
    let is_chosen = |weight| {
        left -= weight;
        left <= 0.0
    };
    weights.position(is_chosen).unwrap_or(0)
}
