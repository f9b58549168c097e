//! Whitening by a mean and a Cholesky factor, with the parameters in a chosen order.

use nalgebra::DMatrix;

use crate::core::stored;

#[derive(Clone, Debug, PartialEq)]
pub struct Affine {
    /// The parameter behind each whitened coordinate.
    pub order: Vec<usize>,
    pub centre: Vec<f64>,
    /// The lower Cholesky factor of the reordered covariance, column after column.
    pub factor: Vec<f64>,
}

stored! {
    StoredAffine for Affine {
        "order" => order: Vec<usize>, "centre" => centre: Vec<f64>, "factor" => factor: Vec<f64>,
    }
}

impl Affine {
    /// From a lower Cholesky factor, with the parameters in their own order.
    pub fn from_factor(centre: Vec<f64>, factor: Vec<f64>) -> Self {
        Self { order: (0..centre.len()).collect(), centre, factor }
    }

    /// `None` unless `covariance` has a finite factor.
    pub fn new(centre: &[f64], covariance: &DMatrix<f64>, order: Vec<usize>) -> Option<Self> {
        let size = centre.len();
        let reordered = DMatrix::from_fn(size, size, |i, j| covariance[(order[i], order[j])]);
        let factor: Vec<f64> = reordered.cholesky()?.unpack().data.into();
        let is_finite = factor.iter().chain(centre).all(|entry| entry.is_finite());
        is_finite.then(|| Self { order, centre: centre.to_vec(), factor })
    }

    pub fn dimension(&self) -> usize {
        self.centre.len()
    }

    pub fn covariance(&self) -> DMatrix<f64> {
        let size = self.dimension();
        let mut factor = DMatrix::zeros(size, size);
        for (j, column) in self.factor.chunks_exact(size).enumerate() {
            self.order.iter().zip(column).for_each(|(&i, &entry)| factor[(i, j)] = entry);
        }
        &factor * factor.transpose()
    }

    pub fn log_volume(&self) -> f64 {
        self.factor.iter().step_by(self.dimension() + 1).map(|entry| entry.ln()).sum()
    }

    pub fn is_sound(&self, size: usize) -> bool {
        let mut sorted = self.order.clone();
        sorted.sort_unstable();
        sorted.into_iter().eq(0..size)
            && self.centre.len() == size
            && self.factor.len() == size * size
    }

    #[inline]
    pub fn whiten(&self, position: &[f64], white: &mut [f64]) {
        for (white, &i) in white.iter_mut().zip(&self.order) {
            *white = position[i] - self.centre[i];
        }
        for (j, column) in self.factor.chunks_exact(white.len()).enumerate() {
            // The reciprocal does not wait for the last column, as a quotient would.
            let value = white[j] * column[j].recip();
            white[j] = value;
            white[j + 1..]
                .iter_mut()
                .zip(&column[j + 1..])
                .for_each(|(x, entry)| *x -= entry * value);
        }
    }

    /// Writes `from` plus the step whose whitened form is `white`, which is used up.
    #[inline]
    pub fn displace(&self, from: &[f64], white: &mut [f64], to: &mut [f64]) {
        for (j, column) in self.factor.chunks_exact(white.len()).enumerate().rev() {
            let value = white[j];
            white[j] = column[j] * value;
            white[j + 1..]
                .iter_mut()
                .zip(&column[j + 1..])
                .for_each(|(x, entry)| *x += entry * value);
        }
        self.order.iter().zip(white).for_each(|(&i, step)| to[i] = from[i] + *step);
    }

    /// The squared Mahalanobis distance from the centre.
    pub fn distance(&self, position: &[f64]) -> f64 {
        let mut white = vec![0.0; position.len()];
        self.whiten(position, &mut white);
        white.iter().map(|value| value * value).sum()
    }
}
