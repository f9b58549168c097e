//! Keeps the uniform that a decision drew, for debugging output.

use crate::core::Random;

/// Passes draws on, and writes each uniform to `uniform`, which it first clears.
pub(crate) struct RecordingGenerator<'a, R> {
    random: &'a mut R,
    uniform: &'a mut Option<f64>,
}

impl<'a, R> RecordingGenerator<'a, R> {
    #[inline]
    pub(crate) fn new(random: &'a mut R, uniform: &'a mut Option<f64>) -> Self {
        *uniform = None;
        Self { random, uniform }
    }
}

impl<R: Random> Random for RecordingGenerator<'_, R> {
    #[inline]
    fn uniform(&mut self) -> f64 {
        *self.uniform.insert(self.random.uniform())
    }

    fn normal(&mut self) -> f64 {
        self.random.normal()
    }

    fn gamma(&mut self, shape: f64, scale: f64) -> f64 {
        self.random.gamma(shape, scale)
    }
}
