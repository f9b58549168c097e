//! A correlation matrix, from the inverse hyperbolic tangents of its canonical partial correlations
//! (Lewandowski, Kurowicka and Joe 2009). They are independent under the LKJ distribution.

use nalgebra::DMatrix;

use super::blocks::Block;

/// The Cholesky factor, whose rows have length 1.
fn factor(block: &Block, own: &[f64]) -> DMatrix<f64> {
    // The diagonal holds what is left of each row's length.
    let mut factor = DMatrix::identity(block.size, block.size);
    for ((i, j), free) in block.triangle().zip(own) {
        factor[(i, j)] = factor[(i, i)] * free.tanh();
        factor[(i, i)] /= free.cosh();
    }
    factor
}

pub fn to_natural(block: &Block, own: &[f64], natural: &mut [f64]) -> f64 {
    let (factor, mut log_jacobian) = (factor(block, own), 0.0);
    for ((i, j), free) in block.triangle().zip(own) {
        let product = (0..=j).map(|k| factor[(i, k)] * factor[(j, k)]).sum();
        (natural[block.entry(i, j)], natural[block.entry(j, i)]) = (product, product);
        log_jacobian -= (block.size - j) as f64 * free.cosh().ln();
    }
    if Block::is_regular(&factor) { log_jacobian } else { f64::NEG_INFINITY }
}

pub fn to_free(block: &Block, natural: &[f64], own: &mut [f64]) {
    let Some(factor) = block.cholesky(natural) else { return own.fill(f64::NAN) };
    for ((i, j), free) in block.triangle().zip(own) {
        let rest: f64 = (j + 1..=i).map(|k| factor[(i, k)].powi(2)).sum();
        *free = (factor[(i, j)] / rest.sqrt()).asinh();
    }
}

pub fn pull_back(block: &Block, own: &[f64], by_natural: &[f64], gradient: &mut [f64]) {
    let (size, factor) = (block.size, factor(block, own));
    let both = |i, k| by_natural[block.entry(i, k)] + by_natural[block.entry(k, i)];
    let by_factor =
        |i, j| (j..size).filter(|&k| k != i).map(|k| both(i, k) * factor[(k, j)]).sum::<f64>();
    // For each row, the length of the part after column `j`, and the derivative in its log.
    let mut rest: Vec<f64> = factor.diagonal().iter().copied().collect();
    let mut by_log_rest: Vec<f64> = (0..size).map(|i| by_factor(i, i) * rest[i]).collect();
    let places: Vec<(usize, usize)> = block.triangle().collect();
    for ((&(i, j), free), derivative) in places.iter().zip(own).zip(gradient).rev() {
        let by_entry = by_factor(i, j);
        *derivative =
            by_entry * rest[i] / free.cosh() - free.tanh() * (by_log_rest[i] + (size - j) as f64);
        by_log_rest[i] += by_entry * factor[(i, j)];
        rest[i] *= free.cosh();
    }
}
