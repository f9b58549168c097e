//! Linear algebra on column-major slices.

mod cholesky;
mod eigen;
mod linear;
mod lu;
mod products;
mod tall;
mod triangle;

/// From these many rows on, faer's blocked algebra is quicker than our own, which allocates nothing:
/// for a Cholesky factor, and for all else.
const BLOCKED_CHOLESKY: usize = 128;
const BLOCKED: usize = 96;
/// With fewer columns on the other side, there is nothing for blocks to reuse.
const BLOCKED_COLUMNS: usize = 16;

pub use cholesky::cholesky_adjoint;
pub use eigen::{eigen_adjoint, symmetric_eigenvalues, symmetric_eigenvectors};
pub use linear::Linear;
pub use lu::Lu;
pub use products::{column_sums, cross, multiply, row_sums};
pub use tall::{cross_tall, multiply_tall};
pub use triangle::subtract_multiple;
