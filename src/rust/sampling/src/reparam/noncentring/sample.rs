//! Warm-up draws with their gradients, as the fits read them.

use nalgebra::DMatrix;

use super::map::Noncentring;
use crate::core::{dot, sum};

/// A row for each draw, and a column for each parameter.
#[derive(Clone)]
pub struct Sample {
    pub draws: DMatrix<f64>,
    pub gradients: DMatrix<f64>,
}

impl Sample {
    /// From rows of a position, its log density and its gradient, as `noncentring` sees them.
    pub fn new(rows: &[&[f64]], noncentring: &Noncentring) -> Self {
        let size = rows[0].len() / 2;
        let mut sample = Self {
            draws: DMatrix::zeros(rows.len(), size),
            gradients: DMatrix::zeros(rows.len(), size),
        };
        let mut work = rows[0].to_vec();
        for (n, row) in rows.iter().enumerate() {
            work.copy_from_slice(row);
            noncentring.pull_back(&row[..size], &mut work[size + 1..]);
            noncentring.inverse(&mut work[..size]);
            sample.draws.row_mut(n).copy_from_slice(&work[..size]);
            sample.gradients.row_mut(n).copy_from_slice(&work[size + 1..]);
        }
        sample
    }

    pub fn count(&self) -> usize {
        self.draws.nrows()
    }

    pub fn size(&self) -> usize {
        self.draws.ncols()
    }

    pub fn draws_of(&self, parameter: usize) -> &[f64] {
        column(&self.draws, parameter)
    }

    pub fn gradients_of(&self, parameter: usize) -> &[f64] {
        column(&self.gradients, parameter)
    }

    /// A parameter's standard deviation times its gradient's. It is 1 for a normal parameter that
    /// is independent of the others, and otherwise more: twice the excess is its Fisher divergence.
    pub fn misfit(&self, parameter: usize) -> f64 {
        standard_deviation(self.draws_of(parameter))
            * standard_deviation(self.gradients_of(parameter))
    }

    pub fn total_misfit(&self) -> f64 {
        (0..self.size()).map(|j| self.misfit(j)).sum()
    }
}

pub fn column(matrix: &DMatrix<f64>, j: usize) -> &[f64] {
    &matrix.as_slice()[j * matrix.nrows()..][..matrix.nrows()]
}

pub fn mean(values: &[f64]) -> f64 {
    sum(values) / values.len() as f64
}

pub fn centred(values: &[f64]) -> Vec<f64> {
    let mean = mean(values);
    values.iter().map(|value| value - mean).collect()
}

pub fn standard_deviation(values: &[f64]) -> f64 {
    let centred = centred(values);
    (dot(&centred, &centred) / values.len() as f64).sqrt()
}

/// Centred, and of length 1 unless it is constant.
pub fn unit(values: &[f64]) -> Vec<f64> {
    let mut values = centred(values);
    let scale = Some(dot(&values, &values).sqrt().recip()).filter(|scale| scale.is_finite());
    values.iter_mut().for_each(|value| *value = scale.map_or(0.0, |scale| scale * *value));
    values
}
