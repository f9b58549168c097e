//! The highest of the maxima that are reached from several starts.

use super::ascent::Candidate;
use super::estimate::{Estimate, Group, unbounded_ends};
use super::line::{State, negligible};
use super::objective::Objective;
use crate::approx::Gaussian;
use crate::checks::{End, other_start};
use crate::core::{Halt, Stream, options};
use crate::density::Density;
use crate::space::{Restricted, Space, Usage};

options! {
    "find_mode" {
        /// The further starts of a native density: from `fewest`, and up to `most_native` while
        /// they have taken less than about so many nanoseconds, with `overhead` for each value.
        fewest: usize = 3,
        most_native: usize = 100,
        native_time: f64 = 1e8,
        overhead: f64 = 400.0,
        /// Those of a density in R, while they have taken fewer than so many evaluations.
        most_in_r: usize = 18,
        evaluations_in_r: f64 = 6000.0,
        /// One of them is given up after this multiple of the first one's work, and so much more.
        work_ratio: f64 = 4.0,
        spare_work: f64 = 1000.0,
        /// Two maxima whose log densities differ by less are equally high, and the earlier is kept.
        tie: f64 = 1e-3,
        /// A run that failed gets this share of its evaluations to find out whether a ridge is the
        /// cause, and a native one at least `native_time` times the share.
        run_share: f64 = 0.25,
    }
}

pub struct Search {
    pub estimate: Estimate,
    /// The log density that each start led to, the given ones first. It is infinite if the density
    /// grew without end, and NaN if the start was given up.
    pub values: Vec<f64>,
    /// How many of them are as high as the estimate.
    pub reached: usize,
    /// Where the density was first seen to grow without end.
    pub unbounded: Vec<End>,
    pub evaluations: u64,
    pub gradients: u64,
    /// Of the evaluations that were not the explorer's.
    pub nans: u64,
}

/// The maximum from the natural points in `starts` and from `further` starts of its own, or as many
/// as it can afford. `None` if no given start has any density.
///
/// The further starts see the `explorer`: the same density, but one that may give up on a point
/// that would be costly, as a failing solve is.
pub fn find_mode<'a>(
    (model, explorer): (&'a mut dyn Density, &'a mut dyn Density),
    space: &'a Space,
    starts: &[f64],
    further: Option<usize>,
) -> Result<Option<Search>, Halt> {
    let objective = &mut Objective::new(model, space);
    let (mut ends, mut origin) = (Ends::default(), None);
    for start in starts.chunks_exact(space.width()) {
        let Some(start) = candidate_at(objective, start)? else {
            ends.values.push(f64::NAN);
            continue;
        };
        let end = ascend_given(objective, origin.insert(start).clone())?;
        ends.add(objective, end);
    }
    let Some(origin) = origin else { return Ok(None) };
    let allowance =
        OPTIONS.work_ratio * objective.work() / ends.values.len() as f64 + OPTIONS.spare_work;
    let (most, budget) = match explorer.capabilities().cost {
        Some(cost) => (OPTIONS.most_native, OPTIONS.native_time / (cost + OPTIONS.overhead)),
        None => (OPTIONS.most_in_r, OPTIONS.evaluations_in_r),
    };
    let (explorer, mut random) = (&mut Objective::new(explorer, space), Stream::new(0, 0));
    for index in 0..further.unwrap_or(most) {
        if further.is_none() && index >= OPTIONS.fewest && explorer.work() > budget {
            break;
        }
        let mut density = Restricted::new(explorer.model, space, &mut explorer.usage);
        let Some(position) = other_start(index, &ends.base(&origin), &mut density, &mut random)?
        else {
            continue;
        };
        let mut end = Candidate::new(explorer, position)?;
        let has_ended = explorer.within(allowance, |explorer| end.ascend(explorer, None))?;
        let is_promising = !end.is_unbounded()
            && ends.best.as_ref().is_some_and(|best| end.is_above(best.value()));
        if is_promising {
            end.ascend(objective, None)?;
        }
        if has_ended.is_some() || is_promising {
            ends.add(objective, end);
        } else {
            ends.values.push(f64::NAN);
        }
    }
    let Ends { best, values, unbounded } = ends;
    let best = best.unwrap_or(origin);
    let is_as_high = |value: &&f64| (**value - best.value()).abs() <= OPTIONS.tie;
    let reached = values.iter().filter(is_as_high).count();
    let estimate = Estimate::at(objective, best)?;
    let Usage { mut evaluations, mut gradients, nans, .. } = objective.usage;
    evaluations += explorer.usage.evaluations;
    gradients += explorer.usage.gradients;
    Ok(Some(Search { estimate, values, reached, unbounded, evaluations, gradients, nans }))
}

/// The groups of elements at the maximum above `start`, if a run of so many `evaluations` can
/// afford to find them; and the evaluations that it took.
pub fn find_groups(
    model: &mut dyn Density,
    space: &Space,
    start: &[f64],
    evaluations: f64,
) -> Result<(Vec<Group>, u64), Halt> {
    let cost = model.capabilities().cost;
    let least = cost.map_or(0.0, |cost| OPTIONS.native_time / (cost + OPTIONS.overhead));
    let (objective, work) =
        (&mut Objective::new(model, space), OPTIONS.run_share * evaluations.max(least));
    let groups = objective.within(work, |objective| {
        let Some(start) = candidate_at(objective, start)? else { return Ok(Vec::new()) };
        let top = ascend_given(objective, start)?;
        Ok(Estimate::at(objective, top)?.groups)
    });
    let groups = match groups {
        Err(halt) if halt == random_density() => None,
        groups => groups?,
    };
    Ok((groups.unwrap_or_default(), objective.usage.evaluations))
}

fn random_density() -> Halt {
    Halt::Failed(
        "`log_density` gives two values at one point, so it has no maximum to find. If it \
         simulates, give it the same random numbers each time."
            .to_owned(),
    )
}

/// At a natural point or, if that lies on a bound, just inside.
fn candidate_at(objective: &mut Objective, start: &[f64]) -> Result<Option<Candidate>, Halt> {
    for position in objective.space.starts(start) {
        let candidate = Candidate::new(objective, position)?;
        if candidate.value().is_finite() {
            let change = objective.value(&candidate.point.position)? - candidate.value();
            let is_repeated = change.abs() < negligible(candidate.value());
            return if is_repeated { Ok(Some(candidate)) } else { Err(random_density()) };
        }
    }
    Ok(None)
}

/// A given start is often a point of symmetry: `a * b` is level along both axes at 0.
fn ascend_given(objective: &mut Objective, mut end: Candidate) -> Result<Candidate, Halt> {
    end.ascend(objective, None)?;
    let mut position = end.point.position.clone();
    for j in (0..end.states.len()).filter(|&j| end.states[j] == State::Level) {
        position[j] += end.sds[j];
    }
    if position != end.point.position {
        let mut other = Candidate::new(objective, position)?;
        if other.value().is_finite() {
            other.ascend(objective, None)?;
            return Ok(if other.is_above(end.value()) { other } else { end });
        }
    }
    Ok(end)
}

/// Where the starts have led.
#[derive(Default)]
struct Ends {
    best: Option<Candidate>,
    values: Vec<f64>,
    unbounded: Vec<End>,
}

impl Ends {
    /// Any maximum is preferred to an endless rise, as the likelihood of a mixture always has one.
    fn add(&mut self, objective: &Objective, end: Candidate) {
        self.values.push(if end.is_unbounded() { f64::INFINITY } else { end.value() });
        if self.unbounded.is_empty() {
            self.unbounded = unbounded_ends(objective, &end);
        }
        let is_better = |best: &Candidate| {
            let is_higher = end.value() > best.value() + OPTIONS.tie;
            let is_maximum = end.has_converged && end.states.iter().all(State::is_at_maximum);
            if best.is_unbounded() {
                is_maximum
            } else {
                is_higher && !end.is_unbounded() && (end.has_converged || !best.has_converged)
            }
        };
        if self.best.as_ref().is_none_or(is_better) {
            self.best = Some(end);
        }
    }

    /// What further starts spread around: the best end, but the `origin` where that has run off.
    fn base(&self, origin: &Candidate) -> Gaussian {
        let (mut centre, mut sds) = (origin.point.position.clone(), origin.sds.clone());
        if let Some(best) = self.best.as_ref().filter(|best| !best.is_unbounded()) {
            let is_inner = |&j: &usize| best.states.get(j).is_none_or(|&s| s == State::Moving);
            for j in (0..centre.len()).filter(is_inner) {
                (centre[j], sds[j]) = (best.point.position[j], best.sds[j]);
            }
        }
        Gaussian::diagonal(centre, sds)
    }
}
