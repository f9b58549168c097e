//! The metric, as a linear map from whitened coordinates: a scale for each parameter, after a
//! stretch along a few orthogonal directions. Applying it costs parameters times rank.

use crate::core::{add_multiple, dot, stored};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Metric {
    pub centre: Vec<f64>,
    pub scales: Vec<f64>,
    /// Orthonormal vectors, one after another.
    pub directions: Vec<f64>,
    /// For each direction, its standard deviation relative to the others.
    pub stretches: Vec<f64>,
}

stored! {
    StoredMetric for Metric {
        "centre" => centre: Vec<f64>,
        "scales" => scales: Vec<f64>,
        "directions" => directions: Vec<f64>,
        "stretches" => stretches: Vec<f64>,
    }
}

impl Metric {
    pub fn diagonal(centre: Vec<f64>, scales: Vec<f64>) -> Self {
        Self { centre, scales, ..Self::default() }
    }

    pub fn rank(&self) -> usize {
        self.stretches.len()
    }

    pub fn is_sound(&self, size: usize) -> bool {
        [self.centre.len(), self.scales.len()] == [size; 2]
            && self.directions.len() == size * self.rank()
    }

    /// The directions are orthogonal, so they can be stretched one after another.
    #[inline]
    fn stretch(&self, values: &mut [f64], factor: impl Fn(f64) -> f64) {
        for (direction, &stretch) in self.directions.chunks_exact(values.len()).zip(&self.stretches)
        {
            let change = (factor(stretch) - 1.0) * dot(direction, values);
            add_multiple(values, change, direction);
        }
    }

    /// Turns whitened coordinates into a position, in place.
    #[inline]
    pub fn forward(&self, values: &mut [f64]) {
        self.stretch(values, |stretch| stretch);
        for ((value, scale), centre) in values.iter_mut().zip(&self.scales).zip(&self.centre) {
            *value = centre + scale * *value;
        }
    }

    pub fn inverse(&self, values: &mut [f64]) {
        for ((value, scale), centre) in values.iter_mut().zip(&self.scales).zip(&self.centre) {
            *value = (*value - centre) / scale;
        }
        self.stretch(values, f64::recip);
    }

    /// Turns a gradient by the position into one by the whitened coordinates.
    #[inline]
    pub fn pull_back(&self, gradient: &mut [f64]) {
        gradient.iter_mut().zip(&self.scales).for_each(|(entry, scale)| *entry *= scale);
        self.stretch(gradient, |stretch| stretch);
    }
}
