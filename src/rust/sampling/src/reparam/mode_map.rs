//! A linear map from one mode onto another.

use nalgebra::DMatrix;

use crate::approx::Gaussian;
use crate::core::{dot, stored};
use crate::space::Reparameterisation;

/// Takes `u` to `to + M (u - from)`.
#[derive(Clone, Debug, PartialEq)]
pub struct ModeMap {
    from: Vec<f64>,
    to: Vec<f64>,
    /// If `M` has one entry in each row, its column; otherwise empty.
    sources: Vec<usize>,
    /// Those entries, or else all of a lower triangular `M`, row after row.
    entries: Vec<f64>,
    pub log_jacobian: f64,
}

stored! {
    StoredModeMap for ModeMap {
        "from" => from: Vec<f64>,
        "to" => to: Vec<f64>,
        "sources" => sources: Vec<usize>,
        "entries" => entries: Vec<f64>,
        "log_jacobian" => log_jacobian: f64,
    }
}

impl ModeMap {
    /// Parameter `j` is parameter `sources[j]` times `factors[j]`, about the two centres.
    pub fn exchanging(from: &[f64], to: &[f64], sources: Vec<usize>, factors: Vec<f64>) -> Self {
        let log_jacobian = factors.iter().map(|factor| factor.abs().ln()).sum();
        Self { from: from.to_vec(), to: to.to_vec(), sources, entries: factors, log_jacobian }
    }

    /// Parameter `j` is itself times `factors[j]`, about the two centres.
    pub fn scaling(from: &[f64], to: &[f64], factors: Vec<f64>) -> Self {
        Self::exchanging(from, to, (0..from.len()).collect(), factors)
    }

    pub fn identity(size: usize) -> Self {
        Self::scaling(&vec![0.0; size], &vec![0.0; size], vec![1.0; size])
    }

    /// Takes one Gaussian onto the other, if both have a full covariance.
    pub fn matching(from: &Gaussian, to: &Gaussian) -> Option<Self> {
        let size = from.centre.len();
        let inverse = from.factor()?.solve_lower_triangular(&DMatrix::identity(size, size))?;
        Some(Self {
            entries: (to.factor()? * inverse).transpose().data.into(),
            log_jacobian: to.log_volume() - from.log_volume(),
            from: from.centre.clone(),
            to: to.centre.clone(),
            sources: Vec::new(),
        })
    }

    pub fn image_of(&self, local: &[f64]) -> Vec<f64> {
        let mut position = self.to.clone();
        self.apply(local, &mut position);
        position
    }

    pub fn invert(&self, position: &[f64], local: &mut [f64]) {
        let size = self.to.len();
        for j in 0..size {
            let offset = position[j] - self.to[j];
            match self.sources.get(j) {
                Some(&i) => local[i] = offset / self.entries[j],
                None => {
                    let row = &self.entries[j * size..][..=j];
                    local[j] = (offset - dot(&row[..j], &local[..j])) / row[j];
                }
            }
        }
        local.iter_mut().zip(&self.from).for_each(|(value, from)| *value += from);
    }

    pub fn is_sound(&self, size: usize) -> bool {
        let shape = (self.sources.len(), self.entries.len());
        self.from.len() == size
            && self.to.len() == size
            && (shape == (size, size) || shape == (0, size * size))
            && self.sources.iter().all(|&source| source < size)
    }
}

impl Reparameterisation for ModeMap {
    fn apply(&self, local: &[f64], position: &mut [f64]) {
        let size = self.to.len();
        for (j, value) in position[..size].iter_mut().enumerate() {
            let offset = |i: usize| local[i] - self.from[i];
            *value = self.to[j]
                + match self.sources.get(j) {
                    Some(&i) => self.entries[j] * offset(i),
                    None => (0..=j).map(|i| self.entries[j * size + i] * offset(i)).sum(),
                };
        }
    }

    fn pull_back(&self, gradient: &[f64], local: &mut [f64]) {
        let size = self.to.len();
        for j in 0..size {
            match self.sources.get(j) {
                Some(&i) => local[i] = self.entries[j] * gradient[j],
                None => {
                    local[j] = (j..size).map(|i| self.entries[i * size + j] * gradient[i]).sum()
                }
            }
        }
    }

    fn log_jacobian(&self) -> f64 {
        self.log_jacobian
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::{Random, Stream};

    #[test]
    fn each_kind_of_map_is_inverted_and_transposed() {
        let mut random = Stream::new(1, 0);
        let mut vector = || (0..3).map(|_| random.normal()).collect::<Vec<f64>>();
        let mut gaussian = || {
            let root = DMatrix::from_vec(3, 3, [vector(), vector(), vector()].concat());
            Gaussian::full(vector(), &(&root * root.transpose())).unwrap()
        };
        let (from, to) = (gaussian(), gaussian());
        let matching = ModeMap::matching(&from, &to).unwrap();
        let exchanging =
            ModeMap::exchanging(&from.centre, &to.centre, vec![2, 0, 1], vec![-1.0, 2.0, 0.3]);
        let (local, gradient, mut work) = (vector(), vector(), vec![0.0; 3]);
        assert!(
            (to.distance(&matching.image_of(&local)) / from.distance(&local) - 1.0).abs() < 1e-9
        );
        for map in [matching, exchanging] {
            let image = map.image_of(&local);
            map.invert(&image, &mut work);
            assert!(work.iter().zip(&local).all(|(a, b)| (a - b).abs() < 1e-9));

            let column = |i: usize| {
                let mut moved = local.clone();
                moved[i] += 1.0;
                map.image_of(&moved).iter().zip(&image).map(|(a, b)| a - b).collect::<Vec<f64>>()
            };
            map.pull_back(&gradient, &mut work);
            assert!((0..3).all(|i| (work[i] - dot(&column(i), &gradient)).abs() < 1e-9));
            let jacobian = DMatrix::from_vec(3, 3, [column(0), column(1), column(2)].concat());
            assert!((jacobian.determinant().abs().ln() - map.log_jacobian).abs() < 1e-9);
        }
    }
}
