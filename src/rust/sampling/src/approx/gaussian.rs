//! A centre and a covariance, which is diagonal where a full one would cost too much.

use nalgebra::DMatrix;

use crate::approx::{Affine, StoredAffine};
use crate::core::{Moments, dot, options, products, stored};

options! {
    "gaussian" {
        /// Those of the Student t that assigns a position to a mode.
        assigning_degrees_of_freedom: f64 = 3.0,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Gaussian {
    pub centre: Vec<f64>,
    pub sds: Vec<f64>,
    /// The whole covariance, about the origin.
    full: Option<Affine>,
}

stored! {
    StoredGaussian for Gaussian {
        "centre" => centre: Vec<f64>,
        "deviations" => sds: Vec<f64>,
        "full" => full: Option<StoredAffine>,
    }
}

impl Gaussian {
    /// Up to this many parameters, a product with the covariance costs no more than a gradient.
    pub const MOST_FULL: usize = 40;

    pub fn diagonal(centre: Vec<f64>, sds: Vec<f64>) -> Self {
        Self { centre, sds, full: None }
    }

    /// `None` unless `covariance` is positive definite.
    pub fn full(centre: Vec<f64>, covariance: &DMatrix<f64>) -> Option<Self> {
        let size = centre.len();
        let full = Some(Affine::new(&vec![0.0; size], covariance, (0..size).collect())?);
        let sds = covariance.diagonal().iter().map(|variance| variance.sqrt()).collect();
        Some(Self { centre, sds, full })
    }

    /// With the covariance `axes axes'`, unless there are too many parameters for a full one.
    pub fn of_axes(centre: Vec<f64>, axes: &DMatrix<f64>) -> Option<Self> {
        (centre.len() <= Self::MOST_FULL).then(|| Self::full(centre, &(axes * axes.transpose())))?
    }

    /// Of rows that each begin with a position of `size` numbers. A parameter that has not moved
    /// gets a standard deviation of 1.
    pub fn of_rows(rows: &[&[f64]], size: usize) -> Self {
        if size <= Self::MOST_FULL {
            let mut moments = Moments::new(size);
            rows.iter().for_each(|row| moments.add(&row[..size]));
            if let Some(gaussian) = Self::full(moments.mean().to_vec(), &moments.covariance()) {
                return gaussian;
            }
        }
        Self::diagonal_of_rows(rows, size)
    }

    /// As [`Self::of_rows`], without the correlations.
    pub fn diagonal_of_rows(rows: &[&[f64]], size: usize) -> Self {
        let mean_of = |term: &dyn Fn(usize, f64) -> f64| {
            let mut sums = vec![0.0; size];
            for row in rows {
                sums.iter_mut().zip(*row).enumerate().for_each(|(j, (sum, &x))| *sum += term(j, x));
            }
            sums.into_iter().map(|sum| sum / rows.len() as f64).collect::<Vec<f64>>()
        };
        let centre = mean_of(&|_, x| x);
        let variances = mean_of(&|j, x| (x - centre[j]).powi(2));
        let sd = |variance: f64| if variance.is_normal() { variance.sqrt() } else { 1.0 };
        Self::diagonal(centre, variances.into_iter().map(sd).collect())
    }

    /// The slope of each parameter's mean on parameter `j`.
    pub fn regression_on(&self, j: usize) -> Vec<f64> {
        let mut unit = vec![0.0; self.centre.len()];
        unit[j] = self.sds[j].powi(-2);
        self.covariance_times(&unit)
    }

    /// That of the other parameters, with parameter `j` at its centre.
    pub fn given(&self, j: usize) -> Self {
        let others = |values: &[f64]| [&values[..j], &values[j + 1..]].concat();
        let conditional = self.full.as_ref().and_then(|full| {
            let covariance = full.covariance();
            let explained = covariance.column(j) * covariance.row(j) / covariance[(j, j)];
            Self::full(
                others(&self.centre),
                &(covariance - explained).remove_row(j).remove_column(j),
            )
        });
        conditional.unwrap_or_else(|| Self::diagonal(others(&self.centre), others(&self.sds)))
    }

    pub fn moved_to(&self, centre: Vec<f64>) -> Self {
        Self { centre, ..self.clone() }
    }

    /// With no axis shorter than `share` of the standard deviations of the parameters along it.
    pub fn thickened(&self, share: f64) -> Self {
        let thicker = self.full.as_ref().and_then(|full| {
            let mut covariance = full.covariance();
            covariance.set_diagonal(&(covariance.diagonal() * (1.0 + share * share)));
            Self::full(self.centre.clone(), &covariance)
        });
        thicker.unwrap_or_else(|| self.clone())
    }

    pub fn is_full(&self) -> bool {
        self.full.is_some()
    }

    /// The lower Cholesky factor of a full covariance.
    pub fn factor(&self) -> Option<DMatrix<f64>> {
        let size = self.centre.len();
        self.full.as_ref().map(|full| DMatrix::from_column_slice(size, size, &full.factor))
    }

    pub fn log_volume(&self) -> f64 {
        match &self.full {
            Some(full) => full.log_volume(),
            None => self.sds.iter().map(|sd| sd.ln()).sum(),
        }
    }

    /// The squared Mahalanobis distance from the centre.
    pub fn distance(&self, position: &[f64]) -> f64 {
        let offsets = position.iter().zip(&self.centre).map(|(x, centre)| x - centre);
        let Some(full) = &self.full else {
            return offsets.zip(&self.sds).map(|(offset, sd)| (offset / sd).powi(2)).sum();
        };
        let (mut offset, mut white) = ([0.0; Self::MOST_FULL], [0.0; Self::MOST_FULL]);
        offset.iter_mut().zip(offsets).for_each(|(slot, value)| *slot = value);
        let white = &mut white[..self.centre.len()];
        full.whiten(&offset, white);
        dot(white, white)
    }

    /// `from` plus the step whose whitened form is `white`.
    pub fn displace(&self, from: &[f64], mut white: Vec<f64>) -> Vec<f64> {
        let mut to = from.to_vec();
        match &self.full {
            Some(full) => full.displace(from, &mut white, &mut to),
            None => (0..to.len()).for_each(|j| to[j] += self.sds[j] * white[j]),
        }
        to
    }

    pub fn covariance_times(&self, vector: &[f64]) -> Vec<f64> {
        let white = match &self.full {
            Some(full) => full.factor.chunks_exact(vector.len()).map(|l| dot(l, vector)).collect(),
            None => products(vector, &self.sds),
        };
        self.displace(&vec![0.0; vector.len()], white)
    }

    /// The log density, but for its volume, of a Student t with this shape at a squared `distance`.
    /// A position belongs to the mode for which that is highest: the heavy tails leave a large mode
    /// its own beyond a small one.
    pub fn assignment_score(distance: f64, size: usize) -> f64 {
        let nu = OPTIONS.assigning_degrees_of_freedom;
        -0.5 * (nu + size as f64) * (distance / nu).ln_1p()
    }

    pub fn is_sound(&self, size: usize) -> bool {
        self.centre.len() == size
            && self.sds.len() == size
            && self.full.as_ref().is_none_or(|full| size <= Self::MOST_FULL && full.is_sound(size))
    }
}
