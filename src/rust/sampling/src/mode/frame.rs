//! Axes along which the density is about a standard normal. The optimiser and all differences work
//! in them, so that neither the parameters' units nor their correlations cost digits.

use nalgebra::{DMatrix, DVector};

use super::objective::Objective;
use crate::approx::{Gaussian, Optimiser, Optimum, Precision};
use crate::core::{Halt, Point, options};
use crate::density::{Capabilities, Density};
use crate::space::{Restricted, Space, Usage};

options! {
    "frame" {
        /// The optimiser's: `g' H^-1 g` at 1e-5 standard deviations from the maximum.
        tolerance: f64 = 1e-10,
        memory: usize = 24,
        /// The Hessian's differences, in standard deviations. Those of values are second
        /// differences, and so lose twice the digits to rounding and to a solver's error.
        gradient_span: f64 = 1e-3,
        value_span: f64 = 5e-3,
        /// An axis is weak if the axes before it leave less than this of its curvature: a
        /// multiple correlation of 0.9995. The Hessian's own error may be a tenth of that.
        weak: f64 = 1e-3,
        /// The least curvature that is believed, so that an axis grows 100-fold at most.
        least_curvature: f64 = 1e-4,
    }
}

#[derive(Clone)]
pub struct Frame {
    /// The coordinates that move, and the scale of each.
    pub moving: Vec<usize>,
    pub sds: Vec<f64>,
    /// A column for each axis, in units of `sds`. `None` is the identity.
    axes: Option<DMatrix<f64>>,
}

/// A frame that was fitted to the Hessian in another.
pub struct Whitened {
    pub frame: Frame,
    /// The least curvature that any axis had left, in the old frame.
    pub least_curvature: f64,
    /// The weakest first.
    pub weak: Vec<WeakAxis>,
}

pub struct WeakAxis {
    /// Its number in the new frame, and that of the old axis which it stems from.
    pub axis: usize,
    pub source: usize,
    /// Whether other axes make up for it. Otherwise it is weak by itself.
    pub is_collinear: bool,
    curvature: f64,
}

impl Frame {
    pub fn diagonal(moving: Vec<usize>, all_sds: &[f64]) -> Self {
        Self { sds: moving.iter().map(|&j| all_sds[j]).collect(), moving, axes: None }
    }

    /// The number of axes.
    pub fn size(&self) -> usize {
        self.axes.as_ref().map_or(self.moving.len(), DMatrix::ncols)
    }

    /// Adds `white` steps along the axes to `position`.
    pub fn displace(&self, position: &mut [f64], white: &[f64]) {
        let mut steps = DVector::from_column_slice(white);
        if let Some(axes) = &self.axes {
            // A difference moves along one or two axes.
            steps = DVector::zeros(self.moving.len());
            for (k, &step) in white.iter().enumerate().filter(|&(_, &step)| step != 0.0) {
                steps.axpy(step, &axes.column(k), 1.0);
            }
        }
        for ((&j, sd), step) in self.moving.iter().zip(&self.sds).zip(&steps) {
            position[j] += sd * step;
        }
    }

    /// One step along an axis, in all `dimension` coordinates.
    pub fn axis(&self, axis: usize, dimension: usize) -> Vec<f64> {
        let (mut white, mut step) = (vec![0.0; self.size()], vec![0.0; dimension]);
        white[axis] = 1.0;
        self.displace(&mut step, &white);
        step
    }

    /// The derivatives along the axes of a function with these `derivatives` in some coordinates.
    pub fn along_axes(&self, derivatives: &[(usize, f64)]) -> DVector<f64> {
        let mut along = DVector::zeros(self.size());
        for &(j, derivative) in derivatives {
            let Ok(row) = self.moving.binary_search(&j) else { continue };
            let scaled = derivative * self.sds[row];
            match &self.axes {
                Some(axes) => along.axpy(scaled, &axes.row(row).transpose(), 1.0),
                None => along[row] = scaled,
            }
        }
        along
    }

    fn dense_axes(&self) -> DMatrix<f64> {
        self.axes.clone().unwrap_or_else(|| DMatrix::identity(self.size(), self.size()))
    }

    pub fn without_axes(&self, dropped: &[usize]) -> Self {
        let kept: Vec<usize> = (0..self.size()).filter(|k| !dropped.contains(k)).collect();
        Self { axes: Some(self.dense_axes().select_columns(&kept)), ..self.clone() }
    }

    /// The frame in which a function with these `derivatives` varies only `share` as much.
    pub fn narrowed(&self, derivatives: &[(usize, f64)], share: f64) -> Self {
        let Some(unit) = self.along_axes(derivatives).try_normalize(0.0) else {
            return self.clone();
        };
        let mut axes = self.dense_axes();
        let step = &axes * &unit;
        axes.ger(share - 1.0, &step, &unit, 1.0);
        Self { axes: Some(axes), ..self.clone() }
    }

    /// The frame of the other coordinates, given this one.
    pub fn given(&self, coordinate: usize) -> Self {
        let mut frame = self.narrowed(&[(coordinate, 1.0)], 0.0);
        if let Ok(row) = frame.moving.binary_search(&coordinate) {
            frame.axes = Some(frame.dense_axes().remove_row(row));
            frame.moving.remove(row);
            frame.sds.remove(row);
        }
        frame
    }

    /// Moves `point` uphill, and says whether the optimiser came to a stop by itself.
    pub fn maximise(&self, objective: &mut Objective, point: &mut Point) -> Result<bool, Halt> {
        if self.moving.is_empty() || self.size() == 0 {
            return Ok(true);
        }
        let origin = vec![0.0; self.size()];
        let metric = Gaussian::diagonal(origin.clone(), vec![1.0; self.size()]);
        let (memory, tolerance) = (OPTIONS.memory, OPTIONS.tolerance);
        let optimiser = Optimiser { memory, tolerance, ..Optimiser::new(&metric) };
        let optimum = self.view(objective, point, |view| optimiser.maximise(view, origin))?;
        let has_stopped = matches!(optimum, Optimum::Maximum(_));
        if let Some(best) = optimum.best() {
            self.displace(&mut point.position, &best.position);
            point.log_density = best.log_density;
        }
        Ok(has_stopped)
    }

    /// `None` if the Hessian needs a point that has no density.
    pub fn whitened(
        &self,
        objective: &mut Objective,
        point: &Point,
    ) -> Result<Option<Whitened>, Halt> {
        let size = self.size();
        if size == 0 {
            return Ok(Some(Whitened { frame: self.clone(), least_curvature: 1.0, weak: vec![] }));
        }
        let origin = Point { position: vec![0.0; size], log_density: point.log_density };
        let has_gradient = objective.model.capabilities().has_gradient;
        let precision = self.view(objective, point, |view| {
            Ok(if has_gradient {
                let ones = vec![1.0; size];
                Precision::from_gradients(view, &origin.position, &ones, OPTIONS.gradient_span)?
                    .map(Precision::into_scaled)
            } else {
                Precision::from_values(view, &origin, OPTIONS.value_span, &mut vec![0.0; size])?
                    .map(|precision| precision.into_scaled() / OPTIONS.value_span.powi(2))
            })
        })?;
        Ok(precision.and_then(|precision| self.fitted_to(precision)))
    }

    /// By Cholesky's factorisation, with the most curved axis taken next. The weak ones come last,
    /// and each becomes the direction in which it is best made up for by those that are not weak.
    fn fitted_to(&self, mut factor: DMatrix<f64>) -> Option<Whitened> {
        let size = self.size();
        let (mut order, diagonal) = (Vec::from_iter(0..size), factor.diagonal());
        let (mut weak, mut least_curvature) = (Vec::new(), f64::INFINITY);
        for k in 0..size {
            let pivot = (k..size).max_by(|&a, &b| factor[(a, a)].total_cmp(&factor[(b, b)]))?;
            factor.swap_rows(k, pivot);
            factor.swap_columns(k, pivot);
            order.swap(k, pivot);
            let (curvature, rest) = (factor[(k, k)], size - k - 1);
            least_curvature = least_curvature.min(curvature);
            factor[(k, k)] = curvature.abs().max(OPTIONS.least_curvature).sqrt();
            let mut column = factor.view((k + 1, k), (rest, 1)).column(0) / factor[(k, k)];
            if curvature < OPTIONS.weak {
                let is_collinear = curvature < OPTIONS.weak * diagonal[order[k]];
                weak.push(WeakAxis { axis: k, source: order[k], is_collinear, curvature });
                column.fill(0.0);
            }
            factor.view_mut((k + 1, k + 1), (rest, rest)).ger(-1.0, &column, &column, 1.0);
            factor.view_mut((k + 1, k), (rest, 1)).copy_from(&column);
        }
        weak.sort_by(|a, b| a.curvature.total_cmp(&b.curvature));
        let inverse = factor.solve_lower_triangular(&DMatrix::identity(size, size))?;
        let mut turn = DMatrix::zeros(size, size);
        order.iter().zip(inverse.column_iter()).for_each(|(&row, own)| {
            turn.row_mut(row).tr_copy_from(&own);
        });
        let axes = self.axes.as_ref().map_or_else(|| turn.clone(), |axes| axes * &turn);
        let is_finite = axes.iter().all(|entry| entry.is_finite());
        let frame = Self { moving: self.moving.clone(), sds: self.sds.clone(), axes: Some(axes) };
        is_finite.then_some(Whitened { frame, least_curvature, weak })
    }

    /// Gives `task` the objective as a function of the steps along the axes from `centre`.
    fn view<T>(
        &self,
        objective: &mut Objective,
        centre: &Point,
        task: impl FnOnce(&mut Restricted) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let mut view = View { objective, frame: self, centre: &centre.position };
        let (space, mut usage) = (Space::unbounded(self.size()), Usage::default());
        task(&mut Restricted::new(&mut view, &space, &mut usage))
    }
}

struct View<'a, 'b> {
    objective: &'a mut Objective<'b>,
    frame: &'a Frame,
    centre: &'a [f64],
}

impl View<'_, '_> {
    fn position(&self, white: &[f64]) -> Vec<f64> {
        let mut position = self.centre.to_vec();
        self.frame.displace(&mut position, white);
        position
    }
}

impl Density for View<'_, '_> {
    fn log_density(&mut self, white: &[f64]) -> Result<f64, Halt> {
        self.objective.value(&self.position(white))
    }

    fn with_gradient(&mut self, white: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let (Frame { moving, sds, axes }, mut all) = (self.frame, vec![0.0; self.centre.len()]);
        let value = self.objective.with_gradient(&self.position(white), &mut all)?;
        let scaled = moving.iter().zip(sds).map(|(&j, sd)| all[j] * sd);
        let scaled = DVector::from_iterator(moving.len(), scaled);
        if value.is_finite() && !scaled.iter().all(|entry| entry.is_finite()) {
            return Err(Halt::Deferred);
        }
        let along = axes.as_ref().map(|axes| axes.tr_mul(&scaled));
        gradient.copy_from_slice(along.as_ref().unwrap_or(&scaled).as_slice());
        Ok(value)
    }

    fn capabilities(&self) -> Capabilities {
        self.objective.model.capabilities()
    }
}
