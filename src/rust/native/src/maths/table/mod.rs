//! The element-wise functions that translate. To add one, add an `entry!` to its family's list.

mod bessel;
mod composed;
mod continuous;
mod cumulative;
mod derivative_steps;
mod discrete;
mod families;
mod math_group;
mod operators;
mod quantiles;

pub use operators::chain;

use super::function::Function;

/// Every entry. Those that share a name are in the order in which to try them.
pub fn functions() -> impl Iterator<Item = &'static Function> {
    [
        operators::TABLE,
        math_group::TABLE,
        bessel::TABLE,
        continuous::TABLE,
        discrete::TABLE,
        cumulative::TABLE,
        quantiles::TABLE,
        composed::TABLE,
        derivative_steps::TABLE,
    ]
    .into_iter()
    .flatten()
}
