//! A density as a costly model and the cheap likelihood around it.

/// The costly part of a density.
pub trait BlackBox {}
