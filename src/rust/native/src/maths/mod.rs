//! R's numerical functions on plain slices.
//!
//! Logicals and integers are held as `f64`, and every NaN counts as `NA`. Matrices are
//! column-major. Nothing but the eigenvalues allocates per call, once buffers have their size.

#[macro_use]
mod macros;

mod formula;
mod function;
mod matrix;
mod pass;
mod reductions;
mod simd;
mod special;
mod table;
#[cfg(test)]
mod tests;

pub use function::{
    Arg, Flags, Function, Kernel, MAX_ARGS, Options, Parameter, Returns, Specialised, Style,
};
pub use matrix::{Linear, column_sums, row_sums, symmetric_eigenvalues};
pub use reductions::{
    all, any, cummax, cummin, cumprod, cumsum, max, mean, min, prod, sum, variance,
};
pub use table::functions;
