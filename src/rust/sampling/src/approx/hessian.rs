//! The Hessian of a log density by central differences, and the covariance that it implies.

use nalgebra::DMatrix;

use crate::core::{Halt, Point};
use crate::space::Restricted;

/// The negative Hessian at a point.
pub struct Precision {
    /// In units of `scales`, so that parameters of very different sizes do not make it singular.
    scaled: DMatrix<f64>,
    scales: Vec<f64>,
}

impl Precision {
    /// From the gradients at `span` standard deviations either side of `centre`. `None` if one of
    /// those points has no density.
    pub fn from_gradients(
        density: &mut Restricted,
        centre: &[f64],
        sds: &[f64],
        span: f64,
    ) -> Result<Option<Self>, Halt> {
        let size = centre.len();
        let (mut position, mut gradient) = (centre.to_vec(), vec![0.0; size]);
        let mut scaled = DMatrix::<f64>::zeros(size, size);
        for j in 0..size {
            for span in [-span, span] {
                position[j] = centre[j] + span * sds[j];
                if !density.with_gradient(&position, sds, &mut gradient)?.is_finite() {
                    return Ok(None);
                }
                (0..size).for_each(|i| scaled[(i, j)] -= gradient[i] * sds[i] / (2.0 * span));
            }
            position[j] = centre[j];
        }
        Ok(Some(Self { scaled: (&scaled + scaled.transpose()) * 0.5, scales: sds.to_vec() }))
    }

    /// The same from `2 d^2` values, where the gradient's own differences have the same `step`.
    /// Those values give the `gradient` too.
    pub fn from_values(
        density: &mut Restricted,
        centre: &Point,
        step: f64,
        gradient: &mut [f64],
    ) -> Result<Option<Self>, Halt> {
        let (size, mut position) = (gradient.len(), centre.position.clone());
        let mut scaled = DMatrix::<f64>::zeros(size, size);
        for i in 0..size {
            let [below, above] = density.either_side(&mut position, i, 2.0 * step)?;
            gradient[i] = (above - below) / (4.0 * step);
            scaled[(i, i)] = 0.25 * ((centre.log_density - below) - (above - centre.log_density));
            for side in [-1.0, 1.0] {
                position[i] = centre.position[i] + side * step;
                for j in 0..i {
                    let [below, above] = density.either_side(&mut position, j, step)?;
                    scaled[(i, j)] -= 0.25 * side * (above - below);
                    scaled[(j, i)] = scaled[(i, j)];
                }
            }
            position[i] = centre.position[i];
        }
        let is_finite = scaled.iter().all(|entry| entry.is_finite());
        Ok(is_finite.then(|| Self { scaled, scales: vec![step; size] }))
    }

    /// From a Hessian that is known already, column after column.
    pub fn from_hessian(entries: &[f64], size: usize) -> Self {
        Self { scaled: -DMatrix::from_column_slice(size, size, entries), scales: vec![1.0; size] }
    }

    /// In units of the standard deviations, or of the step, that it was found with.
    pub fn into_scaled(self) -> DMatrix<f64> {
        self.scaled
    }

    /// A matrix `A` for which `A A'` is the covariance: each column is a step of one standard
    /// deviation. `None` unless the precision is positive definite.
    pub fn axes(self) -> Option<DMatrix<f64>> {
        let size = self.scales.len();
        let factor = self.scaled.cholesky()?.unpack();
        let mut axes = factor.tr_solve_lower_triangular(&DMatrix::identity(size, size))?;
        axes.row_iter_mut().zip(&self.scales).for_each(|(mut row, &scale)| row *= scale);
        axes.iter().all(|entry| entry.is_finite()).then_some(axes)
    }
}
