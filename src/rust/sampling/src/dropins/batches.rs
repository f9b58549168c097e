//! Batch means of a function of the state (Geyer 2011, section 1.10).

use crate::core::{Halt, Point, Recorder, Transition};

/// A vector-valued function of the state, whose mean is wanted.
pub trait Functional {
    /// Adds the value at `position` to `sums`.
    fn add_to(&mut self, position: &[f64], sums: &mut [f64]) -> Result<(), Halt>;
}

/// The elements of the state at these indices.
pub struct Elements(pub Vec<usize>);

impl Functional for Elements {
    #[inline]
    fn add_to(&mut self, position: &[f64], sums: &mut [f64]) -> Result<(), Halt> {
        let Self(indices) = self;
        sums.iter_mut().zip(indices.iter()).for_each(|(sum, &index)| *sum += position[index]);
        Ok(())
    }
}

/// How iterations make up batches.
#[derive(Clone, Copy, Debug)]
pub struct Batching {
    pub batches: usize,
    /// The states in a batch.
    pub length: u64,
    /// The iterations from one of those states to the next.
    pub spacing: u64,
}

impl Batching {
    pub fn iterations(&self) -> u64 {
        self.batches as u64 * self.length * self.spacing
    }
}

/// Fills a column-major matrix that has a row for each batch.
pub struct BatchMeans<'a> {
    batching: Batching,
    means: &'a mut [f64],
    sums: Vec<f64>,
    row: usize,
    states_left: u64,
    iterations_left: u64,
}

impl<'a> BatchMeans<'a> {
    pub fn new(batching: Batching, means: &'a mut [f64]) -> Self {
        Self {
            batching,
            sums: vec![0.0; means.len() / batching.batches],
            means,
            row: 0,
            states_left: batching.length,
            iterations_left: batching.spacing,
        }
    }

    /// Counts an iteration. If it is one that contributes, `add` adds its values to the sums.
    #[inline]
    pub fn count(&mut self, add: impl FnOnce(&mut [f64]) -> Result<(), Halt>) -> Result<(), Halt> {
        self.iterations_left -= 1;
        if self.iterations_left > 0 {
            return Ok(());
        }
        self.iterations_left = self.batching.spacing;
        add(&mut self.sums)?;
        self.states_left -= 1;
        if self.states_left == 0 {
            let Batching { batches, length, .. } = self.batching;
            self.states_left = length;
            for (column, sum) in self.sums.iter_mut().enumerate() {
                let mean = if length == 1 { *sum } else { *sum / length as f64 };
                (self.means[column * batches + self.row], *sum) = (mean, 0.0);
            }
            self.row += 1;
        }
        Ok(())
    }
}

/// Keeps the batch means of a functional, and each batch's acceptance rate.
pub struct BatchRecorder<'a, F> {
    functional: F,
    means: BatchMeans<'a>,
    rates: BatchMeans<'a>,
    pub accepted: u64,
}

impl<'a, F: Functional> BatchRecorder<'a, F> {
    pub fn new(
        batching: Batching,
        functional: F,
        means: &'a mut [f64],
        rates: &'a mut [f64],
    ) -> Self {
        let unspaced =
            Batching { length: batching.length * batching.spacing, spacing: 1, ..batching };
        Self {
            functional,
            means: BatchMeans::new(batching, means),
            rates: BatchMeans::new(unspaced, rates),
            accepted: 0,
        }
    }
}

impl<K, F: Functional> Recorder<K> for BatchRecorder<'_, F> {
    #[inline]
    fn record(&mut self, _: &K, point: &Point, step: Transition) -> Result<(), Halt> {
        self.accepted += u64::from(step.accepted);
        self.rates.count(|sum| {
            sum[0] += f64::from(step.accepted);
            Ok(())
        })?;
        self.means.count(|sums| self.functional.add_to(&point.position, sums))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_skip_spaced_states_and_rates_do_not() {
        let batching = Batching { batches: 2, length: 2, spacing: 3 };
        let (mut means, mut rates) = ([0.0; 4], [0.0; 2]);
        let mut recorder =
            BatchRecorder::new(batching, Elements(vec![2, 0]), &mut means, &mut rates);
        for iteration in 1..=batching.iterations() {
            let x = iteration as f64;
            let point = Point { position: vec![x, 0.0, -x], log_density: 0.0 };
            let step = Transition { accepted: iteration <= 9, log_ratio: 0.0 };
            recorder.record(&(), &point, step).unwrap();
        }
        assert_eq!(recorder.accepted, 9);
        assert_eq!(means, [-4.5, -10.5, 4.5, 10.5]);
        assert_eq!(rates, [1.0, 0.5]);
    }
}
