//! Calling R safely: its evaluator, its generator and its values.

pub mod callback;
pub mod export;
pub mod generator;
pub mod outcome;
pub mod session;
pub mod values;

mod seed;
mod twister;

use extendr_api::prelude::*;

extendr_module! {
    mod r;
    use seed;
    use session;
}
