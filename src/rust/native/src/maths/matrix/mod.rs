//! Linear algebra on column-major slices.

mod cholesky;
mod eigen;
mod linear;
mod lu;
mod products;
mod triangle;

pub use cholesky::cholesky_adjoint;
pub use eigen::{eigen_adjoint, symmetric_eigenvalues, symmetric_eigenvectors};
pub use linear::Linear;
pub use lu::Lu;
pub use products::{column_sums, cross, multiply, row_sums};
pub use triangle::subtract_multiple;
