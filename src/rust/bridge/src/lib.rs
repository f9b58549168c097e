//! Joins R to the `sampling` and `native` crates. It holds no sampling logic.

// R's `SEXP` is a pointer to a type that C leaves opaque and extendr marks as non-exhaustive.
#![allow(improper_ctypes)]

mod batch_output;
mod callback;
mod generator;
mod host;
mod metrop;
mod mod_cost;
mod mod_mcmc;
mod normal_walk;
mod objective;
mod ode;
mod outcome;
mod session;
mod syntax;
mod temper;
mod translation;
mod user_function;
mod values;
mod walk;

use extendr_api::prelude::*;

extendr_module! {
    mod ironwalk;
    use generator;
    use host;
    use ode;
    use translation;
    use metrop;
    use mod_cost;
    use mod_mcmc;
    use normal_walk;
    use temper;
    use walk;
}
