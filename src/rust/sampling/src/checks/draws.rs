//! The draws of a result, as the checks read them.

use crate::diagnostics::Side;
use crate::space::{Map, Space};

/// Arrays of rows, chains and elements, with rows varying fastest, on the natural scale.
pub struct Draws<'a> {
    pub values: &'a [f64],
    pub log_densities: &'a [f64],
    pub chains: usize,
    /// It maps bounds away, whether or not the kernel did.
    pub space: &'a Space,
}

/// One end of one element, on the natural scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct End {
    pub element: usize,
    pub is_upper: bool,
}

impl End {
    pub(super) fn of(Side { coordinate, is_upper }: Side, space: &Space) -> Self {
        let is_reversed = space.axes()[coordinate].map == Map::Below;
        Self { element: space.column_of(coordinate), is_upper: is_upper != is_reversed }
    }
}

impl Draws<'_> {
    /// The number of draws, of all chains together.
    pub fn count(&self) -> usize {
        self.log_densities.len()
    }

    pub(super) fn column(&self, element: usize) -> &[f64] {
        &self.values[element * self.count()..][..self.count()]
    }

    pub(super) fn point(&self, draw: usize) -> Vec<f64> {
        self.values[draw..].iter().step_by(self.count()).copied().collect()
    }

    /// The numbers of at most `most` draws, evenly spread.
    pub(super) fn spread(&self, most: usize) -> impl Iterator<Item = usize> {
        let (all, count) = (self.count(), self.count().min(most));
        (0..count).map(move |k| k * all / count)
    }

    /// A draw's free position, and then its log density there.
    pub(super) fn free_row(&self, draw: usize, redraw: impl FnOnce(&mut [f64])) -> Vec<f64> {
        let (size, mut point) = (self.space.dimension(), self.point(draw));
        let mut row = vec![0.0; size + 1];
        self.space.to_free(&point, &mut row);
        redraw(&mut row[..size]);
        row[size] = self.log_densities[draw] + self.space.to_natural(&row[..size], &mut point);
        row
    }

    /// [`Self::free_row`] for at most `most` draws. One that lies on a bound has none.
    pub(super) fn free_rows(&self, most: usize) -> Vec<Vec<f64>> {
        let mut random = crate::core::Stream::new(0, 0);
        let rows = self.spread(most).map(|draw| {
            self.free_row(draw, |position| {
                self.space.redraw(position, &mut random);
            })
        });
        rows.filter(|row| row.iter().all(|value| value.is_finite())).collect()
    }
}

pub(super) fn as_slices(rows: &[Vec<f64>]) -> Vec<&[f64]> {
    rows.iter().map(Vec::as_slice).collect()
}

/// Draws in the arrays of a result, for tests.
#[cfg(test)]
pub(super) struct Sample {
    values: Vec<f64>,
    log_densities: Vec<f64>,
    space: Space,
}

#[cfg(test)]
impl Sample {
    pub fn new(
        space: Space,
        seed: u64,
        log_density: impl Fn(&[f64]) -> f64,
        draw: impl Fn(&mut crate::core::Stream) -> Vec<f64>,
    ) -> Self {
        let mut random = crate::core::Stream::new(seed, 0);
        let points: Vec<Vec<f64>> = (0..4000).map(|_| draw(&mut random)).collect();
        let values = (0..space.width()).flat_map(|j| points.iter().map(move |point| point[j]));
        let log_densities = points.iter().map(|point| log_density(point)).collect();
        Self { values: values.collect(), log_densities, space }
    }

    pub fn draws(&self) -> Draws<'_> {
        let Self { values, log_densities, space } = self;
        Draws { values, log_densities, chains: 4, space }
    }
}
