//! Joins R to the `sampling` and `native` crates. It holds no sampling logic.

// R's `SEXP` is a pointer to a type that C leaves opaque and extendr marks as non-exhaustive.
#![allow(improper_ctypes)]

mod draws;
mod dropins;
mod failed_solves;
mod partial_program;
mod r;
mod run;
mod translation;
mod user_function;

use extendr_api::prelude::*;

extendr_module! {
    mod ironwalk;
    use draws;
    use dropins;
    use failed_solves;
    use r;
    use translation;
    use run;
}
