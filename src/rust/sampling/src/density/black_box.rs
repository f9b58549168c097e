//! A density as a costly model and the cheap likelihood around it.

use crate::core::Halt;

/// Stands in for one call of the costly model. It is given the call's site and its input, fills in
/// the outputs, and says whether it could.
pub type Answer<'a> = dyn FnMut(usize, &[f64], &mut [f64]) -> bool + 'a;

/// A density whose calls of a costly model can be answered from outside.
pub trait BlackBox {
    /// The log density with `answer` in place of each call. It is NaN if an answer is refused, or
    /// if the density cannot be evaluated on the answers.
    fn log_density_given(&mut self, position: &[f64], answer: &mut Answer) -> Result<f64, Halt>;
}
