//! R's numerical functions on plain slices.
//!
//! Logicals and integers are held as `f64`, and every NaN counts as `NA`. Matrices are
//! column-major. Nothing here allocates per call, once buffers have reached their size.

mod function;

pub use function::{
    Arg, Flags, Function, Kernel, MAX_ARGS, Options, Parameter, Returns, Specialised, Style,
};
