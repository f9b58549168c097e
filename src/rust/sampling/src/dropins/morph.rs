//! Isotropic changes of variable that make heavy tails light (Johnson and Geyer 2012,
//! Annals of Statistics 40, 3050-3076). The chain runs on the morphed scale.

use std::f64::consts::E;

use super::Functional;
use crate::core::Halt;
use crate::density::Density;

/// Beyond `radius`, a length `s` gains `(s - radius)^power`.
#[derive(Clone, Copy, Debug)]
pub struct Polynomial {
    pub radius: f64,
    pub power: f64,
}

/// A length `s` becomes `exp(rate * s) - e / 3`, joined smoothly to a cubic below `1 / rate`.
#[derive(Clone, Copy, Debug)]
pub struct Exponential {
    pub rate: f64,
}

// Each `stretch` gives the new length and its derivative, and `shrink` undoes it.
impl Polynomial {
    #[inline]
    fn stretch(self, length: f64) -> (f64, f64) {
        let excess = length - self.radius;
        if excess <= 0.0 {
            return (length, 1.0);
        }
        let lower = if self.power == 3.0 { excess * excess } else { excess.powf(self.power - 1.0) };
        (length + lower * excess, 1.0 + self.power * lower)
    }

    /// Newton's method, which on a convex function falls steadily to the root from above.
    fn shrink(self, stretched: f64) -> f64 {
        let excess = (stretched - self.radius).max(0.0);
        let mut length = stretched.min(self.radius + excess.powf(self.power.recip()));
        loop {
            let (value, slope) = self.stretch(length);
            let next = length - (value - stretched) / slope;
            if next < length {
                length = next;
            } else {
                return length;
            }
        }
    }
}

impl Exponential {
    #[inline]
    fn stretch(self, length: f64) -> (f64, f64) {
        let u = self.rate * length;
        if u > 1.0 {
            let grown = u.exp();
            (grown - E / 3.0, self.rate * grown)
        } else {
            (E / 6.0 * u * (u * u + 3.0), self.rate * E / 2.0 * (u * u + 1.0))
        }
    }

    fn shrink(self, stretched: f64) -> f64 {
        let u = if stretched > 2.0 * E / 3.0 {
            (stretched + E / 3.0).ln()
        } else {
            2.0 * ((3.0 * stretched / E).asinh() / 3.0).sinh()
        };
        u / self.rate
    }
}

/// From the morphed scale to the original: the polynomial, the exponential, then the shift.
#[derive(Clone, Debug)]
pub struct Morph {
    pub polynomial: Option<Polynomial>,
    pub exponential: Option<Exponential>,
    /// One value for each parameter.
    pub center: Vec<f64>,
}

impl Morph {
    /// Writes the original position, and returns the factors by which lengths grow across the
    /// radius and along it.
    #[inline]
    fn expand(&self, morphed: &[f64], original: &mut [f64]) -> (f64, f64) {
        let length = norm(morphed);
        let (inner, first) = self.polynomial.map_or((length, 1.0), |part| part.stretch(length));
        let (outer, second) = self.exponential.map_or((inner, 1.0), |part| part.stretch(inner));
        let along = first * second;
        let across = if length > 0.0 { outer / length } else { along };
        for ((x, y), center) in original.iter_mut().zip(morphed).zip(&self.center) {
            *x = y * across + center;
        }
        (across, along)
    }

    /// Writes the original position, and returns the log Jacobian of this map.
    #[inline]
    pub fn to_original(&self, morphed: &[f64], original: &mut [f64]) -> f64 {
        let (across, along) = self.expand(morphed, original);
        match morphed.len() {
            1 => along.ln(),
            dimension => along.ln() + (dimension - 1) as f64 * across.ln(),
        }
    }

    pub fn to_morphed(&self, original: &[f64]) -> Vec<f64> {
        let mut morphed: Vec<f64> = original.iter().zip(&self.center).map(|(x, c)| x - c).collect();
        let outer = morphed.iter().fold(0.0, |length: f64, &x| length.hypot(x));
        if outer > 0.0 {
            let inner = self.exponential.map_or(outer, |part| part.shrink(outer));
            let length = self.polynomial.map_or(inner, |part| part.shrink(inner));
            morphed.iter_mut().for_each(|y| *y *= length / outer);
        }
        morphed
    }
}

#[inline]
fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// A target or a functional of the original scale, as one of the morphed scale.
pub struct Morphed<'a, T> {
    morph: &'a Morph,
    inner: T,
    original: Vec<f64>,
}

impl<'a, T> Morphed<'a, T> {
    pub fn new(morph: &'a Morph, inner: T) -> Self {
        Self { morph, inner, original: vec![0.0; morph.center.len()] }
    }
}

impl<T: Density> Density for Morphed<'_, T> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let log_jacobian = self.morph.to_original(position, &mut self.original);
        // Overflow: the point lies beyond the numbers that a density can be given.
        if !log_jacobian.is_finite() {
            return Ok(f64::NEG_INFINITY);
        }
        Ok(self.inner.log_density(&self.original)? + log_jacobian)
    }
}

impl<F: Functional> Functional for Morphed<'_, F> {
    #[inline]
    fn add_to(&mut self, position: &[f64], sums: &mut [f64]) -> Result<(), Halt> {
        self.morph.expand(position, &mut self.original);
        self.inner.add_to(&self.original, sums)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use proptest::prelude::*;

    use super::*;
    use crate::density::FnDensity;

    fn morph_and_point() -> impl Strategy<Value = (Morph, Vec<f64>)> {
        let polynomial =
            (0.0..2.0, 2.1..4.0).prop_map(|(radius, power)| Polynomial { radius, power });
        let exponential = (0.1..1.5).prop_map(|rate| Exponential { rate });
        let pairs = prop::collection::vec((-1.2..1.2, -3.0..3.0), 1..4);
        (prop::option::of(polynomial), prop::option::of(exponential), pairs).prop_map(
            |(polynomial, exponential, pairs)| {
                let (point, center) = pairs.into_iter().unzip();
                (Morph { polynomial, exponential, center }, point)
            },
        )
    }

    fn original(morph: &Morph, point: &[f64]) -> (Vec<f64>, f64) {
        let mut original = point.to_vec();
        let log_jacobian = morph.to_original(point, &mut original);
        (original, log_jacobian)
    }

    proptest! {
        #![proptest_config(crate::core::seeded::seeded())]

        #[test]
        fn the_two_maps_undo_each_other((morph, point) in morph_and_point()) {
            let (image, _) = original(&morph, &point);
            let back = morph.to_morphed(&image);
            prop_assert!(back.iter().zip(&point).all(|(a, b)| (a - b).abs() < 1e-12));
        }

        #[test]
        fn the_jacobian_matches_finite_differences((morph, point) in morph_and_point()) {
            let moved = |column: usize, by: f64| {
                let mut point = point.clone();
                point[column] += by;
                let (image, _) = original(&morph, &point);
                image
            };
            let slopes = DMatrix::from_fn(point.len(), point.len(), |row, column| {
                (moved(column, 1e-6)[row] - moved(column, -1e-6)[row]) / 2e-6
            });
            let (_, log_jacobian) = original(&morph, &point);
            prop_assert!((slopes.determinant().ln() - log_jacobian).abs() < 1e-5);
        }
    }

    #[test]
    fn a_point_that_overflows_is_rejected_unseen() {
        let exponential = Some(Exponential { rate: 1.0 });
        let morph = Morph { polynomial: None, exponential, center: vec![0.0; 2] };
        let mut target = Morphed::new(&morph, FnDensity(|_: &[f64]| panic!("evaluated")));
        assert_eq!(target.log_density(&[800.0, 0.0]), Ok(f64::NEG_INFINITY));
    }
}
