//! A vector that sums to zero, in Helmert's orthonormal basis. Exchangeable normal elements then
//! have independent coordinates with one scale.
//!
//! Basis vector `k`, from 1, is `k` ones and then `-k`, over `sqrt(k (k + 1))`.

use super::blocks::Block;

fn norm(k: usize) -> f64 {
    (k as f64 * (k + 1) as f64).sqrt()
}

/// Returns the log Jacobian of all the elements but the last.
pub fn to_natural(block: &Block, own: &[f64], natural: &mut [f64]) -> f64 {
    let mut later = 0.0;
    for k in (1..block.size).rev() {
        let weight = own[k - 1] / norm(k);
        natural[block.at(k)] = later - k as f64 * weight;
        later += weight;
    }
    natural[block.at(0)] = later;
    let is_finite = (0..block.size).all(|k| natural[block.at(k)].is_finite());
    if is_finite { -0.5 * (block.size as f64).ln() } else { f64::NEG_INFINITY }
}

/// The products of the block's `elements` with the basis: the inverse map, and also the gradient's.
pub fn project(block: &Block, elements: &[f64], own: &mut [f64]) {
    let mut earlier = 0.0;
    for k in 1..block.size {
        earlier += elements[block.at(k - 1)];
        own[k - 1] = (earlier - k as f64 * elements[block.at(k)]) / norm(k);
    }
}
