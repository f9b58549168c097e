//! Each fast path against its slow twin, on every instruction set that the processor has.
//! The comparison with R itself is among the package's tests.

mod elementary;
mod kernels;
mod known_values;
mod matrices;
mod reductions;

use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn inverse_link(function: &super::Function) -> Option<fn(f64) -> f64> {
    match function.name {
        "dpois_log" => Some(f64::exp),
        "dbinom_logit" => Some(|eta| 1.0 / (1.0 + (-eta).exp())),
        _ => None,
    }
}

/// Whether two numbers are the same, both NaN, or finite and within `tolerance` of each other.
fn agree(a: f64, b: f64, tolerance: f64) -> bool {
    a == b || a.is_nan() && b.is_nan() || (a - b).is_finite() && (a - b).abs() <= tolerance
}
