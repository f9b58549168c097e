//! When the proposal covariance is estimated again, and from which states.

use std::cell::Cell;

use nalgebra::DMatrix;

use crate::core::Moments;
use crate::metropolis::ProposalScale;

/// Which iterations are kept: after `burn_in`, every `step`-th, `rows` in all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Thinning {
    pub burn_in: u64,
    pub step: u64,
    pub rows: u64,
}

impl Thinning {
    pub fn iterations(&self) -> u64 {
        self.burn_in + self.step * self.rows
    }

    pub(super) fn first_kept(&self) -> u64 {
        self.burn_in + self.step
    }
}

enum Source<'a> {
    /// The kept rows; the next is written on this iteration.
    Kept { next: u64 },
    /// Every state so far. A window that slid for the whole run would never let the proposal
    /// settle, and would bias the chain (Roberts and Rosenthal 2007).
    All,
    /// During burn-in, the latest states: a ring of them, one after another.
    Window(&'a [Cell<f64>]),
}

pub struct CovarianceUpdates<'a> {
    source: Source<'a>,
    thinning: Thinning,
    interval: f64,
    multiplier: f64,
    moments: Moments,
    iteration: u64,
    /// How many of the states seen were reached by a move.
    moves: u64,
    mark: f64,
    state: Vec<f64>,
}

impl<'a> CovarianceUpdates<'a> {
    const RIDGE: f64 = 1e-16;
    const FEWEST_MOVES: u64 = 6;

    /// `scratch` has room for `thinning.rows` states, and is not used once the first kept
    /// iteration has ended. So it can be the output.
    pub fn new(
        thinning: Thinning,
        interval: f64,
        multiplier: f64,
        scratch: &'a [Cell<f64>],
    ) -> Self {
        let dimension = scratch.len() / thinning.rows as usize;
        let source = if thinning.burn_in > 0 {
            Source::Window(scratch)
        } else if thinning.rows as f64 > interval {
            Source::Kept { next: thinning.step }
        } else {
            Source::All
        };
        Self {
            source,
            thinning,
            interval,
            multiplier,
            moments: Moments::new(dimension),
            iteration: 0,
            moves: 0,
            mark: interval,
            state: vec![0.0; dimension],
        }
    }

    /// Sees the state that an iteration ended in, and says whether an update is due.
    #[inline]
    pub(super) fn observe(&mut self, position: &[f64], accepted: bool) -> bool {
        self.iteration += 1;
        let seen = match &mut self.source {
            Source::Kept { next } if self.iteration < *next => return false,
            Source::Window(_) if self.iteration > self.thinning.first_kept() => return false,
            Source::Kept { next } => {
                *next += self.thinning.step;
                self.moments.count() + 1
            }
            Source::All => self.iteration,
            &mut Source::Window(ring) => {
                self.slide(ring, position);
                self.iteration
            }
        };
        self.moments.add(position);
        self.moves += u64::from(accepted);
        let due = seen as f64 > self.mark && self.moves >= Self::FEWEST_MOVES;
        if due {
            self.mark = seen as f64 + self.interval;
        }
        due
    }

    /// The new proposal, if the covariance of the parameters that are `free` has a factor.
    pub(super) fn proposal(&mut self, free: &[bool]) -> Option<ProposalScale> {
        if let (Source::Window(ring), true) = (&self.source, self.moments.is_worn()) {
            self.moments.clear();
            for slot in ring.chunks_exact(free.len()) {
                self.state.iter_mut().zip(slot).for_each(|(value, cell)| *value = cell.get());
                self.moments.add(&self.state);
            }
        }
        let sample = self.moments.covariance();
        // A held parameter gets a block of its own, which its zero offset then cancels.
        ProposalScale::from_covariance(DMatrix::from_fn(free.len(), free.len(), |i, j| {
            let covariance = if free[i] && free[j] { sample[(i, j)] } else { 0.0 };
            (covariance + if i == j { Self::RIDGE } else { 0.0 }) * self.multiplier
        }))
    }

    /// Writes `position` over the oldest state, which leaves the moments.
    fn slide(&mut self, ring: &[Cell<f64>], position: &[f64]) {
        let slot = ((self.iteration - 1) % self.thinning.rows) as usize * position.len();
        for ((oldest, cell), &value) in self.state.iter_mut().zip(&ring[slot..]).zip(position) {
            *oldest = cell.replace(value);
        }
        if self.iteration > self.thinning.rows {
            self.moments.remove(&self.state);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The iterations that update, and their variances, when the state is `state(iteration)`.
    fn updates(thinning: Thinning, interval: f64, state: fn(u64) -> f64) -> Vec<(u64, f64)> {
        let scratch = vec![Cell::new(f64::NAN); thinning.rows as usize];
        let mut updates = CovarianceUpdates::new(thinning, interval, 1.0, &scratch);
        let update = |iteration| {
            let due = updates.observe(&[state(iteration)], true);
            due.then(|| (iteration, updates.proposal(&[true]).unwrap().covariance()[0]))
        };
        (1..=thinning.iterations()).filter_map(update).collect()
    }

    fn assert_updates(actual: &[(u64, f64)], expected: &[(u64, f64)]) {
        assert_eq!(actual.len(), expected.len(), "{actual:?}");
        for ((at, value), (due, truth)) in actual.iter().zip(expected) {
            assert!(at == due && (value - truth).abs() < 1e-9, "{actual:?}");
        }
    }

    /// Of `count` consecutive whole numbers.
    fn variance(count: f64) -> f64 {
        count * (count + 1.0) / 12.0
    }

    #[test]
    fn without_burn_in_the_kept_rows_count() {
        let seen = updates(Thinning { burn_in: 0, step: 3, rows: 25 }, 10.0, |i| i as f64);
        assert_updates(&seen, &[(33, 9.0 * variance(11.0)), (66, 9.0 * variance(22.0))]);
    }

    #[test]
    fn with_few_kept_rows_every_state_counts() {
        let seen = updates(Thinning { burn_in: 0, step: 5, rows: 5 }, 10.0, |i| i as f64);
        assert_updates(&seen, &[(11, variance(11.0)), (22, variance(22.0))]);
    }

    #[test]
    fn a_window_forgets_a_far_start_and_stops_with_burn_in() {
        let state = |i| if i < 3 { 1e12 } else { i as f64 };
        let seen = updates(Thinning { burn_in: 20, step: 2, rows: 8 }, 10.0, state);
        assert_updates(&seen, &[(11, variance(8.0)), (22, variance(8.0))]);
    }
}
