//! Constraints that tie several elements together, each as a bijection from free coordinates.

use nalgebra::DMatrix;

use super::ordered::{self, OrderBounds, StoredOrderBounds};
use super::{correlation, zero_sum};
use crate::core::{stored, stored_variants};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// By stick-breaking, under which a Dirichlet's coordinates are independent.
    Simplex,
    /// Without bounds, the first element and the logs of the gaps.
    Ordered,
    /// The Cholesky factor, column after column, with its diagonal logged.
    Covariance,
    /// Its diagonal is among the fixed elements.
    Correlation,
    ZeroSum,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub shape: Shape,
    /// The number of elements, or of a matrix's rows.
    pub size: usize,
    /// Its first free coordinate. The others follow it.
    pub coordinate: usize,
    /// Its first element's place on the natural scale, and the distance to each next one.
    pub column: usize,
    pub stride: usize,
    /// Those of an ordered vector, if it has any.
    pub bounds: Option<OrderBounds>,
}

stored_variants! {
    StoredShape for Shape {
        "simplex" => Simplex, "ordered" => Ordered, "covariance" => Covariance,
        "correlation" => Correlation, "zero_sum" => ZeroSum,
    }
}

stored! {
    StoredBlock for Block {
        "shape" => shape: StoredShape,
        "size" => size: usize,
        "coordinate" => coordinate: usize,
        "column" => column: usize,
        "stride" => stride: usize,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        "bounds" => bounds: Option<StoredOrderBounds>,
    }
}

impl Block {
    /// R's `solve()` stops at a condition number of 4.5e15, so a matrix beyond this is outside.
    const SINGULAR: f64 = 1e15;
    /// How far a given simplex may be from a sum of 1, or a matrix from symmetry.
    const TOLERANCE: f64 = 1e-8;

    pub fn dimension(&self) -> usize {
        match self.shape {
            Shape::Simplex | Shape::ZeroSum => self.size - 1,
            Shape::Ordered => self.size,
            Shape::Covariance => self.size * (self.size + 1) / 2,
            Shape::Correlation => self.size * (self.size - 1) / 2,
        }
    }

    /// The number of elements on the natural scale.
    pub fn width(&self) -> usize {
        let is_matrix = matches!(self.shape, Shape::Covariance | Shape::Correlation);
        if is_matrix { self.size * self.size } else { self.size }
    }

    pub fn is_sound(&self, dimension: usize, width: usize) -> bool {
        [self.size, self.stride].iter().all(|count| (1..=width).contains(count))
            && self.width() <= width
            && self.coordinate <= dimension
            && self.column < width
            && self.coordinate + self.dimension() <= dimension
            && self.at(self.width() - 1) < width
    }

    /// For each free coordinate, the element that it has most to do with.
    pub fn columns(&self) -> Vec<usize> {
        match self.shape {
            Shape::Covariance | Shape::Correlation => {
                self.triangle().map(|(i, j)| self.entry(i, j)).collect()
            }
            Shape::ZeroSum => (1..self.size).map(|k| self.at(k)).collect(),
            _ => (0..self.dimension()).map(|k| self.at(k)).collect(),
        }
    }

    #[inline]
    pub fn at(&self, element: usize) -> usize {
        self.column + element * self.stride
    }

    #[inline]
    pub(super) fn entry(&self, row: usize, column: usize) -> usize {
        self.at(row + column * self.size)
    }

    /// The rows and columns of a matrix's free entries, which are in its lower triangle.
    pub(super) fn triangle(&self) -> impl Iterator<Item = (usize, usize)> {
        let below = usize::from(self.shape == Shape::Correlation);
        (0..self.size).flat_map(move |j| (j + below..self.size).map(move |i| (i, j)))
    }

    fn factor(&self, own: &[f64]) -> DMatrix<f64> {
        let mut factor = DMatrix::zeros(self.size, self.size);
        for ((i, j), value) in self.triangle().zip(own) {
            factor[(i, j)] = if i == j { value.exp() } else { *value };
        }
        factor
    }

    /// Fills its elements, and returns the log Jacobian: negative infinity where rounding breaks
    /// the constraint.
    pub fn to_natural(&self, free: &[f64], natural: &mut [f64]) -> f64 {
        let own = &free[self.coordinate..][..self.dimension()];
        match self.shape {
            Shape::Simplex => {
                let mut left = 1.0;
                for (k, logit) in own.iter().enumerate() {
                    // Both parts come from the smaller one's odds, so that neither loses digits.
                    let odds = (-logit.abs()).exp();
                    let (large, small) = (left / (1.0 + odds), left * odds / (1.0 + odds));
                    (natural[self.at(k)], left) =
                        if *logit > 0.0 { (large, small) } else { (small, large) };
                }
                natural[self.at(own.len())] = left;
                let log =
                    |share: f64| if share.is_normal() { share.ln() } else { f64::NEG_INFINITY };
                (0..self.size).map(|k| log(natural[self.at(k)])).sum()
            }
            Shape::Ordered => ordered::to_natural(self, own, natural),
            Shape::Correlation => correlation::to_natural(self, own, natural),
            Shape::ZeroSum => zero_sum::to_natural(self, own, natural),
            Shape::Covariance => {
                let (factor, mut log_jacobian) = (self.factor(own), 0.0);
                for ((i, j), value) in self.triangle().zip(own) {
                    let product = (0..=j).map(|k| factor[(i, k)] * factor[(j, k)]).sum();
                    (natural[self.entry(i, j)], natural[self.entry(j, i)]) = (product, product);
                    if i == j {
                        log_jacobian += (self.size - j + 1) as f64 * value + std::f64::consts::LN_2;
                    }
                }
                if Self::is_regular(&factor) { log_jacobian } else { f64::NEG_INFINITY }
            }
        }
    }

    pub(super) fn is_regular(factor: &DMatrix<f64>) -> bool {
        Self::condition(factor) < Self::SINGULAR
    }

    /// `n tr(S) tr(S^-1)` for `S = factor factor'`: an upper limit to its condition number.
    pub fn condition(factor: &DMatrix<f64>) -> f64 {
        let mut inverse = DMatrix::identity(factor.nrows(), factor.nrows());
        if !factor.solve_lower_triangular_mut(&mut inverse) {
            return f64::INFINITY;
        }
        factor.norm_squared() * inverse.norm_squared() * factor.nrows() as f64
    }

    /// The inverse of [`Self::to_natural`], for elements that it [contains](Self::contains).
    pub fn to_free(&self, natural: &[f64], free: &mut [f64]) {
        let own = &mut free[self.coordinate..][..self.dimension()];
        let element = |k| natural[self.at(k)];
        match self.shape {
            Shape::Simplex => {
                let mut rest = element(own.len());
                for (k, logit) in own.iter_mut().enumerate().rev() {
                    *logit = element(k).ln() - rest.ln();
                    rest += element(k);
                }
            }
            Shape::Ordered => ordered::to_free(self, natural, own),
            Shape::Correlation => correlation::to_free(self, natural, own),
            Shape::ZeroSum => zero_sum::project(self, natural, own),
            Shape::Covariance => {
                let factor = self.cholesky(natural);
                for ((i, j), value) in self.triangle().zip(own) {
                    let entry = factor.as_ref().map_or(f64::NAN, |factor| factor[(i, j)]);
                    *value = if i == j { entry.ln() } else { entry };
                }
            }
        }
    }

    pub(super) fn cholesky(&self, natural: &[f64]) -> Option<DMatrix<f64>> {
        let matrix = DMatrix::from_fn(self.size, self.size, |i, j| natural[self.entry(i, j)]);
        Some(matrix.cholesky()?.unpack())
    }

    pub fn contains(&self, natural: &[f64]) -> bool {
        let elements = || (0..self.width()).map(|k| natural[self.at(k)]);
        let entry = |i, j| natural[self.entry(i, j)];
        let is_symmetric = |(i, j)| {
            (entry(i, j) - entry(j, i)).abs()
                <= Self::TOLERANCE * (entry(i, i) * entry(j, j)).sqrt()
        };
        elements().all(f64::is_finite)
            && match self.shape {
                Shape::Simplex => {
                    elements().all(|share| share > 0.0)
                        && (elements().sum::<f64>() - 1.0).abs() < Self::TOLERANCE
                }
                Shape::Ordered => ordered::contains(self, natural),
                Shape::ZeroSum => {
                    elements().sum::<f64>().abs()
                        <= Self::TOLERANCE * elements().map(f64::abs).sum::<f64>()
                }
                Shape::Covariance | Shape::Correlation => {
                    self.triangle().all(is_symmetric)
                        && self.cholesky(natural).is_some_and(|factor| Self::is_regular(&factor))
                }
            }
    }

    /// Turns the gradient `by_natural` into the gradient in its free coordinates, log Jacobian
    /// included.
    pub fn pull_back(
        &self,
        (free, natural): (&[f64], &[f64]),
        by_natural: &[f64],
        gradient: &mut [f64],
    ) {
        let own = &free[self.coordinate..][..self.dimension()];
        let gradient = &mut gradient[self.coordinate..][..own.len()];
        match self.shape {
            Shape::Simplex => {
                let by_log = |k| natural[self.at(k)] * by_natural[self.at(k)] + 1.0;
                let (mut rest, mut by_rest) = (natural[self.at(own.len())], by_log(own.len()));
                for (k, derivative) in gradient.iter_mut().enumerate().rev() {
                    let share = natural[self.at(k)];
                    *derivative = (by_log(k) * rest - by_rest * share) / (share + rest);
                    (rest, by_rest) = (rest + share, by_rest + by_log(k));
                }
            }
            Shape::Ordered => ordered::pull_back(self, (own, natural), by_natural, gradient),
            Shape::Correlation => correlation::pull_back(self, own, by_natural, gradient),
            Shape::ZeroSum => zero_sum::project(self, by_natural, gradient),
            Shape::Covariance => {
                let factor = self.factor(own);
                let both = |i, k| by_natural[self.entry(i, k)] + by_natural[self.entry(k, i)];
                for ((i, j), derivative) in self.triangle().zip(gradient) {
                    *derivative = (j..self.size).map(|k| both(i, k) * factor[(k, j)]).sum();
                    if i == j {
                        *derivative = *derivative * factor[(j, j)] + (self.size - j + 1) as f64;
                    }
                }
            }
        }
    }
}
