//! R's numerical functions on plain slices.
//!
//! Logicals and integers are held as `f64`, and every NaN counts as `NA`. Matrices are
//! column-major. Nothing but the eigenvalues allocates per call, once buffers have their size.

#[macro_use]
mod macros;

mod approx;
mod flags;
mod formula;
mod function;
mod gather;
mod inversion;
mod loops;
mod matrix;
mod opcode;
mod partials;
mod product;
mod recurrence;
mod reductions;
mod simd;
pub mod sparse;
mod special;
mod specialise;
mod table;
#[cfg(test)]
pub(crate) mod tests;

pub use approx::{Bracket, approx, approx_derivatives};
pub use formula::deferral_of;
pub use function::{
    Arg, Cost, Flags, Function, Implementation, MAX_ARGS, Options, Parameter, Regularity, Returns,
    Specialised, Style,
};
pub use gather::{BLOCK, Pattern, add_multiple};
pub use inversion::{inverted_probability, normals_by_inversion};
pub use matrix::{
    Linear, Lu, cholesky_adjoint, column_sums, cross, cross_tall, eigen_adjoint, multiply,
    multiply_tall, row_sums, symmetric_eigenvalues, symmetric_eigenvectors,
};
pub use opcode::Opcode;
pub use partials::{Node, Partials};
pub use product::{cumprod, cumprod_adjoint, prod};
pub use recurrence::{Rounding, recurrence, recurrence_adjoint};
pub use reductions::{
    all, any, compensated_sum, cummax, cummin, cumsum, max, mean, min, short_sum, sum, two_sum,
    unbounded_sum, variance,
};
pub use simd::padded;
pub use special::LN_SQRT_2PI;
pub use table::{chain, functions};
