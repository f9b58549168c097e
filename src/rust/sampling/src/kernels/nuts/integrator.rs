//! Leapfrog steps that refine themselves where the energy is not conserved, as in WALNUTS
//! (Bou-Rabee, Carpenter, Kleppe and Liu 2025).
//!
//! A step is cut into 1, 2, 4, ... parts, until the energy stays within a tolerance along it. It
//! is reversible only if the way back would be cut alike, which is checked. An ordinary step is
//! in one part, and costs nothing extra.

use std::rc::Rc;

use crate::core::{Halt, Point, Random, dot, options};
use crate::density::Density;
use crate::reparam::Metric;
use crate::reparam::field::{Field, FieldRoom};
use crate::reparam::noncentring::Noncentring;
use crate::space::FreeDensity;

options! {
    "nuts_integrator" {
        /// A step is refined if the energy ranges over more than this. An ordinary step's error is
        /// a quarter of it, and any more would leave a state with little weight.
        tolerance: f64 = 2.0,
        /// From the second on, each halving multiplies the tolerance by this. A smooth density's
        /// error falls fourfold, so little is lost, and a discontinuity, which no refinement
        /// removes, is let through sooner.
        lenience: f64 = 1.5,
        /// An energy this far above the start's is a divergence, as in Stan.
        divergence: f64 = 1000.0,
        /// A density of zero may be an overflow after a wild step. After this many halvings it is a
        /// wall.
        halvings_to_wall: u32 = 2,
    }
}

/// A point of a trajectory.
#[derive(Clone)]
pub struct State {
    /// In whitened coordinates, where the mass matrix is the identity.
    pub white: Vec<f64>,
    pub momentum: Vec<f64>,
    white_gradient: Vec<f64>,
    /// On the chains' own scale. Only the position includes whole numbers, which stay as they are.
    pub point: Point,
    pub gradient: Vec<f64>,
    pub energy: f64,
}

pub enum Outcome {
    Reached {
        state: Rc<State>,
        is_refined: bool,
    },
    /// The way back would be cut differently.
    Irreversible,
    Wall,
    Divergent,
}

/// How a step fared at one level of refinement.
#[derive(PartialEq)]
enum Attempt {
    Smooth,
    TooCoarse,
    Wall,
}

pub struct Integrator<'a> {
    noncentring: &'a Noncentring,
    metric: &'a Metric,
    field: &'a Field,
    room: FieldRoom,
    /// If there is a field: what non-centring last gave it.
    before_field: Vec<f64>,
    most_halvings: u32,
    /// States are reused once no trajectory holds them.
    pool: Vec<Rc<State>>,
    /// Leapfrog steps since [`Self::start`].
    pub steps: u64,
}

/// Any function of the position may stand in for the gradient, so an entry that is not finite
/// becomes zero. Where there is no gradient at all, it stays NaN.
#[inline]
pub fn evaluate(
    target: &mut FreeDensity,
    position: &[f64],
    gradient: &mut [f64],
) -> Result<f64, Halt> {
    let log_density = target.with_gradient(position, gradient)?;
    if !gradient.iter().all(|entry| entry.is_nan()) {
        gradient
            .iter_mut()
            .for_each(|entry| *entry = if entry.abs() < f64::INFINITY { *entry } else { 0.0 });
    }
    Ok(log_density)
}

/// Whether a step ended beyond a wall that is written as a huge finite penalty. Where the density
/// bends too sharply, its gradient throws the momentum too; a penalty leaves that alone.
fn is_penalty(from: &State, to: &State) -> bool {
    const MOST_KINETIC_SHARE: f64 = 0.01;
    let (rise, kinetic) =
        (to.energy - from.energy, |state: &State| 0.5 * dot(&state.momentum, &state.momentum));
    rise.is_finite() && (kinetic(to) - kinetic(from)).abs() < MOST_KINETIC_SHARE * rise
}

impl<'a> Integrator<'a> {
    pub fn new(
        metric: &'a Metric,
        noncentring: &'a Noncentring,
        field: &'a Field,
        most_halvings: u32,
    ) -> Self {
        let (room, before_field, pool) = Default::default();
        Self { noncentring, metric, field, room, before_field, most_halvings, pool, steps: 0 }
    }

    /// A state that nothing else holds. It comes back to the pool by [`Self::share`].
    fn spare(&mut self) -> Rc<State> {
        if let Some(free) = self.pool.iter().rposition(|state| Rc::strong_count(state) == 1) {
            return self.pool.swap_remove(free);
        }
        let blank = || vec![0.0; self.metric.scales.len()];
        let point = Point { position: blank(), log_density: 0.0 };
        Rc::new(State {
            white: blank(),
            momentum: blank(),
            white_gradient: blank(),
            point,
            gradient: blank(),
            energy: 0.0,
        })
    }

    fn share(&mut self, state: Rc<State>) -> Rc<State> {
        self.pool.push(state.clone());
        state
    }

    /// The state at `point`, with a fresh momentum.
    pub fn start(
        &mut self,
        point: &Point,
        gradient: &[f64],
        random: &mut impl Random,
    ) -> Rc<State> {
        let mut spare = self.spare();
        let state = Rc::make_mut(&mut spare);
        state.point.position.clone_from(&point.position);
        state.point.log_density = point.log_density;
        state.gradient.copy_from_slice(gradient);
        state.white.copy_from_slice(&point.position[..gradient.len()]);
        let mut log_jacobian = self.field.inverse(&mut state.white, &mut self.room);
        self.keep_for_pull_back(&state.white);
        log_jacobian += self.noncentring.inverse(&mut state.white);
        self.metric.inverse(&mut state.white);
        self.whiten_gradient(state);
        state.momentum.fill_with(|| random.normal());
        state.energy =
            0.5 * dot(&state.momentum, &state.momentum) - point.log_density - log_jacobian;
        self.steps = 0;
        self.share(spare)
    }

    #[inline]
    fn keep_for_pull_back(&mut self, values: &[f64]) {
        if !self.field.is_identity() && !self.noncentring.scales.is_empty() {
            values.clone_into(&mut self.before_field);
        }
    }

    #[inline]
    fn whiten_gradient(&mut self, state: &mut State) {
        if state.gradient[0].is_nan() {
            // Without a gradient a trajectory would never turn. The fitted normal's stands in.
            return state
                .white_gradient
                .iter_mut()
                .zip(&state.white)
                .for_each(|(white_gradient, white)| *white_gradient = -white);
        }
        state.white_gradient.copy_from_slice(&state.gradient);
        let position = &state.point.position[..state.white.len()];
        self.field.pull_back(&mut state.white_gradient, &mut self.room);
        let values = if self.field.is_identity() { position } else { &self.before_field };
        self.noncentring.pull_back(values, &mut state.white_gradient);
        self.metric.pull_back(&mut state.white_gradient);
    }

    /// One step of signed length `step`, on a trajectory that began with the energy `first`.
    pub fn step(
        &mut self,
        from: &State,
        step: f64,
        first: f64,
        target: &mut FreeDensity,
    ) -> Result<Outcome, Halt> {
        let mut spare = self.spare();
        let to = Rc::make_mut(&mut spare);
        let mut halvings = 0;
        let attempt = loop {
            match self.attempt(from, to, step, halvings, target)? {
                Attempt::TooCoarse if halvings < self.most_halvings => halvings += 1,
                attempt => break attempt,
            }
        };
        let state = self.share(spare);
        Ok(match attempt {
            Attempt::Wall => Outcome::Wall,
            Attempt::Smooth if state.energy - first < OPTIONS.divergence => {
                if halvings == 0 || self.is_reversible(&state, -step, halvings, target)? {
                    Outcome::Reached { state, is_refined: halvings > 0 }
                } else {
                    Outcome::Irreversible
                }
            }
            Attempt::TooCoarse if self.most_halvings > 0 && is_penalty(from, &state) => {
                Outcome::Wall
            }
            _ => Outcome::Divergent,
        })
    }

    /// Whether the step back would also need `halvings`.
    fn is_reversible(
        &mut self,
        from: &State,
        step: f64,
        halvings: u32,
        target: &mut FreeDensity,
    ) -> Result<bool, Halt> {
        let mut spare = self.spare();
        let mut is_alike = true;
        for fewer in (0..halvings).rev() {
            is_alike = is_alike
                && self.attempt(from, Rc::make_mut(&mut spare), step, fewer, target)?
                    == Attempt::TooCoarse;
        }
        self.pool.push(spare);
        Ok(is_alike)
    }

    /// The step in `2^halvings` parts. The range of the energy is the same in both directions,
    /// and lets a failure end early.
    #[inline]
    fn attempt(
        &mut self,
        from: &State,
        to: &mut State,
        step: f64,
        halvings: u32,
        target: &mut FreeDensity,
    ) -> Result<Attempt, Halt> {
        let is_finest = halvings == self.most_halvings;
        let allowed = OPTIONS.tolerance * OPTIONS.lenience.powi(halvings.saturating_sub(1) as i32);
        let (parts, tolerance) =
            (1_u32 << halvings, if is_finest { OPTIONS.divergence } else { allowed });
        let (mut lowest, mut highest) = (from.energy, from.energy);
        to.point.position.truncate(from.white.len());
        to.point.position.extend_from_slice(&from.point.position[from.white.len()..]);
        to.white.copy_from_slice(&from.white);
        to.momentum.copy_from_slice(&from.momentum);
        to.white_gradient.copy_from_slice(&from.white_gradient);
        for _ in 0..parts {
            self.leapfrog(to, step / f64::from(parts), target)?;
            if to.point.log_density == f64::NEG_INFINITY {
                let is_wall = is_finest || halvings >= OPTIONS.halvings_to_wall;
                return Ok(if is_wall { Attempt::Wall } else { Attempt::TooCoarse });
            }
            (lowest, highest) = (lowest.min(to.energy), highest.max(to.energy));
            // Without refinement a chain is on its way in, and any fall in energy is welcome.
            let range = highest - if self.most_halvings == 0 { from.energy } else { lowest };
            if range > tolerance || !to.energy.is_finite() {
                return Ok(Attempt::TooCoarse);
            }
        }
        Ok(Attempt::Smooth)
    }

    #[inline]
    fn leapfrog(
        &mut self,
        state: &mut State,
        step: f64,
        target: &mut FreeDensity,
    ) -> Result<(), Halt> {
        self.steps += 1;
        let State { white, momentum, white_gradient, point, gradient, .. } = state;
        for (((white, momentum), white_gradient), position) in
            white.iter_mut().zip(momentum).zip(white_gradient).zip(&mut point.position)
        {
            *momentum += 0.5 * step * *white_gradient;
            *white += step * *momentum;
            *position = *white;
        }
        let moved = &mut point.position[..gradient.len()];
        self.metric.forward(moved);
        let mut log_jacobian = self.noncentring.forward(moved);
        self.keep_for_pull_back(moved);
        log_jacobian += self.field.forward(moved, &mut self.room);
        point.log_density = evaluate(target, &point.position, gradient)?;
        self.whiten_gradient(state);
        state
            .momentum
            .iter_mut()
            .zip(&state.white_gradient)
            .for_each(|(momentum, white_gradient)| *momentum += 0.5 * step * white_gradient);
        state.energy =
            0.5 * dot(&state.momentum, &state.momentum) - state.point.log_density - log_jacobian;
        Ok(())
    }
}
