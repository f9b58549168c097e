//! One iteration of multinomial NUTS (Hoffman and Gelman 2014; Betancourt 2017, appendix A).

use std::rc::Rc;

use super::integrator::{Integrator, Outcome, State};
use crate::core::{Halt, Random, accept, dot_of_difference, options};
use crate::space::FreeDensity;

options! {
    "nuts_trajectory" {
        /// In many dimensions one step's energy error is about half a trajectory's, and it counts
        /// in either direction. This multiple keeps `smoothness` the lower measure.
        harshness: f64 = 4.0,
    }
}

/// What became of an iteration.
pub struct Transition {
    pub draw: Rc<State>,
    pub has_moved: bool,
    pub depth: u32,
    pub is_divergent: bool,
    /// The mean chance of acceptance over the steps tried. One that had to be refined counts as
    /// refused, so that the step size is tuned to need that seldom.
    pub acceptance: f64,
    /// A harsher measure of each step alone, which for a smooth density is below `acceptance`. But
    /// a discontinuity in the density spoils the rest of a trajectory at any step size, and only
    /// one step here.
    pub smoothness: f64,
}

/// Consecutive states, from the `inner` one outward, and a draw from among them.
struct Tree {
    inner: Rc<State>,
    outer: Rc<State>,
    draw: Rc<State>,
    log_weight: f64,
}

struct Builder<'a, 'b, 'c, R> {
    integrator: &'a mut Integrator<'b>,
    target: &'a mut FreeDensity<'c>,
    random: &'a mut R,
    /// Negative while the trajectory grows backward in time.
    step: f64,
    first_energy: f64,
    tried: f64,
    accepted: f64,
    smooth: f64,
    is_divergent: bool,
}

/// Doubles a trajectory from `start` until it turns back, or is `2^max_depth` states long.
pub fn transition(
    integrator: &mut Integrator,
    start: Rc<State>,
    (step, max_depth): (f64, u32),
    target: &mut FreeDensity,
    random: &mut impl Random,
) -> Result<Transition, Halt> {
    let first_energy = start.energy;
    let mut builder = Builder {
        integrator,
        target,
        random,
        step,
        first_energy,
        tried: 0.0,
        accepted: 0.0,
        smooth: 0.0,
        is_divergent: false,
    };
    let (mut tree, mut depth) = (Tree::leaf(start.clone(), 0.0), 0);
    while depth < max_depth {
        if builder.random.uniform() < 0.5 {
            builder.step = -builder.step;
            std::mem::swap(&mut tree.inner, &mut tree.outer);
        }
        let Some(new) = builder.grow(&tree.outer, depth)? else { break };
        let has_turned = builder.has_turned(&tree, &new, depth);
        // The newer half is favoured, which moves the draw further.
        let log_ratio = new.log_weight - tree.log_weight;
        tree = tree.join(new, |_| accept(log_ratio, builder.random));
        depth += 1;
        if has_turned {
            break;
        }
    }
    Ok(Transition {
        has_moved: !Rc::ptr_eq(&tree.draw, &start),
        draw: tree.draw,
        depth,
        is_divergent: builder.is_divergent,
        acceptance: builder.accepted / builder.tried.max(1.0),
        smoothness: builder.smooth / builder.tried.max(1.0),
    })
}

impl Tree {
    fn leaf(state: Rc<State>, log_weight: f64) -> Self {
        Self { inner: state.clone(), outer: state.clone(), draw: state, log_weight }
    }

    /// `takes_new` is given the log of the new tree's share of the weight.
    fn join(self, new: Self, takes_new: impl FnOnce(f64) -> bool) -> Self {
        let gap = (self.log_weight - new.log_weight).abs();
        let log_weight = self.log_weight.max(new.log_weight) + (1.0 + (-gap).exp()).ln();
        let draw = if takes_new(new.log_weight - log_weight) { new.draw } else { self.draw };
        Self { inner: self.inner, outer: new.outer, draw, log_weight }
    }
}

impl<R: Random> Builder<'_, '_, '_, R> {
    /// The `2^depth` states after `from`, unless they turn back or cannot all be reached.
    fn grow(&mut self, from: &State, depth: u32) -> Result<Option<Tree>, Halt> {
        if depth == 0 {
            return self.one_step(from);
        }
        let Some(old) = self.grow(from, depth - 1)? else { return Ok(None) };
        let Some(new) = self.grow(&old.outer, depth - 1)? else { return Ok(None) };
        if self.has_turned(&old, &new, depth - 1) {
            return Ok(None);
        }
        Ok(Some(old.join(new, |log_share| accept(log_share, self.random))))
    }

    fn one_step(&mut self, from: &State) -> Result<Option<Tree>, Halt> {
        let outcome = self.integrator.step(from, self.step, self.first_energy, self.target)?;
        // No step size avoids a wall, but it must be small enough to take one step.
        self.tried += f64::from(self.tried == 0.0 || !matches!(outcome, Outcome::Wall));
        self.is_divergent |= matches!(outcome, Outcome::Divergent);
        let Outcome::Reached { state, is_refined } = outcome else { return Ok(None) };
        let log_weight = self.first_energy - state.energy;
        if !is_refined {
            self.accepted += log_weight.min(0.0).exp();
            self.smooth += (-OPTIONS.harshness * (state.energy - from.energy).abs()).exp();
        }
        Ok(Some(Tree::leaf(state, log_weight)))
    }

    /// Whether two adjacent trees of this depth turn back. The spans that reach one state across
    /// their joint are checked too, as in Stan: the whole may have gone a full circle.
    fn has_turned(&self, old: &Tree, new: &Tree, depth: u32) -> bool {
        let turns = |inner, outer| is_u_turn(inner, outer, self.step);
        turns(&old.inner, &new.outer)
            || (depth > 0 && (turns(&old.inner, &new.inner) || turns(&old.outer, &new.outer)))
    }
}

/// Whether going on at either end would bring the two closer.
#[inline]
fn is_u_turn(inner: &State, outer: &State, direction: f64) -> bool {
    let along = |momentum| dot_of_difference(&outer.white, &inner.white, momentum);
    direction * along(&inner.momentum) < 0.0 || direction * along(&outer.momentum) < 0.0
}
