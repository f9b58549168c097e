//! The normal random walk: its step, and the plain Metropolis kernel.

use nalgebra::DMatrix;

use super::recording_generator::RecordingGenerator;
use crate::core::{Halt, Point, Random, Step, Transition, accept};
use crate::density::Density;

/// Turns standard normals `z` into a step.
#[derive(Clone, Debug, PartialEq)]
pub enum ProposalScale {
    /// A standard deviation for each parameter: the step is `sd * z`.
    Deviations(Vec<f64>),
    /// Any square matrix `A`: the step is `A z`, whose covariance is `A A'`.
    Factor(DMatrix<f64>),
}

impl ProposalScale {
    /// The lower Cholesky factor of `covariance`, if it has a finite one.
    pub fn from_covariance(covariance: DMatrix<f64>) -> Option<Self> {
        let factor = covariance.cholesky()?.unpack();
        factor.iter().all(|entry| entry.is_finite()).then_some(Self::Factor(factor))
    }

    /// As [`Self::from_covariance`], from the upper triangle of a matrix of R's, as `chol()` reads
    /// it.
    pub fn from_covariance_entries(entries: &[f64]) -> Option<Self> {
        let dimension = entries.len().isqrt();
        Self::from_covariance(DMatrix::from_row_slice(dimension, dimension, entries))
    }

    /// A factor from its `dimension * dimension` entries, column after column.
    pub fn from_columns(dimension: usize, entries: &[f64]) -> Self {
        Self::Factor(DMatrix::from_column_slice(dimension, dimension, entries))
    }

    pub fn dimension(&self) -> usize {
        match self {
            Self::Deviations(sds) => sds.len(),
            Self::Factor(factor) => factor.nrows(),
        }
    }

    pub fn covariance(&self) -> DMatrix<f64> {
        match self {
            Self::Deviations(sds) => {
                let variance = |row, column| if row == column { sds[row] } else { 0.0_f64 };
                DMatrix::from_fn(sds.len(), sds.len(), |i, j| variance(i, j).powi(2))
            }
            Self::Factor(factor) => factor * factor.transpose(),
        }
    }

    /// Makes every step `multiplier` times as long.
    pub fn stretch(&mut self, multiplier: f64) {
        let entries = match self {
            Self::Deviations(sds) => sds.as_mut_slice(),
            Self::Factor(factor) => factor.as_mut_slice(),
        };
        entries.iter_mut().for_each(|entry| *entry *= multiplier);
    }

    /// Writes `from` plus the step for `normals` to `to`.
    #[inline]
    pub fn displace(&self, from: &[f64], normals: &[f64], to: &mut [f64]) {
        match self {
            Self::Deviations(sds) => {
                for (((to, from), sd), z) in to.iter_mut().zip(from).zip(sds).zip(normals) {
                    *to = from + sd * z;
                }
            }
            Self::Factor(factor) => {
                to.copy_from_slice(from);
                for (column, z) in factor.as_slice().chunks_exact(from.len()).zip(normals) {
                    to.iter_mut().zip(column).for_each(|(to, entry)| *to += entry * z);
                }
            }
        }
    }

    /// As [`Self::displace`], after drawing `normals`: one for each parameter, in order.
    #[inline]
    pub fn propose(
        &self,
        from: &[f64],
        normals: &mut [f64],
        to: &mut [f64],
        random: &mut impl Random,
    ) {
        let Self::Deviations(sds) = self else {
            normals.fill_with(|| random.normal());
            return self.displace(from, normals, to);
        };
        // In one loop, since a wide load of values that were just stored singly must wait for them.
        for (((to, from), sd), z) in to.iter_mut().zip(from).zip(sds).zip(normals) {
            *z = random.normal();
            *to = from + sd * *z;
        }
    }
}

/// Random-walk Metropolis (Metropolis et al. 1953). A proposal whose density is NaN is rejected.
#[derive(Clone, Debug, PartialEq)]
pub struct RandomWalk {
    /// An adapter may replace it between steps, by one of the same dimension.
    pub scale: ProposalScale,
    normals: Vec<f64>,
    proposal: Vec<f64>,
    uniform: Option<f64>,
}

impl RandomWalk {
    pub fn new(scale: ProposalScale) -> Self {
        let zeros = vec![0.0; scale.dimension()];
        Self { scale, normals: zeros.clone(), proposal: zeros, uniform: None }
    }

    /// The standard normals behind the last proposal.
    pub fn normals(&self) -> &[f64] {
        &self.normals
    }

    pub fn proposal(&self) -> &[f64] {
        &self.proposal
    }

    /// The uniform that decided on the last proposal, if one was needed.
    pub fn uniform(&self) -> Option<f64> {
        self.uniform
    }
}

impl<T: Density> Step<T> for RandomWalk {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        self.scale.propose(&point.position, &mut self.normals, &mut self.proposal, random);
        let log_density = target.log_density(&self.proposal)?;
        let log_ratio = log_density - point.log_density;
        let accepted = accept(log_ratio, &mut RecordingGenerator::new(random, &mut self.uniform));
        if accepted {
            point.move_to(&self.proposal, log_density);
        }
        Ok(Transition { accepted, log_ratio })
    }
}
