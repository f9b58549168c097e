//! The optimal scaling of a random walk on a standard normal (Roberts, Gelman and Gilks 1997).

/// The best standard deviation of a step that moves `size` parameters.
pub fn ideal_scale(size: usize) -> f64 {
    2.38 / (size as f64).sqrt()
}

/// The acceptance rate at that scale: 0.44 for one parameter, falling to 0.234.
pub fn ideal_acceptance(size: usize) -> f64 {
    0.234 + 0.206 / size as f64
}
