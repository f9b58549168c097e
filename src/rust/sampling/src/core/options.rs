//! Tuned constants, as named fields that a benchmark can change without recompiling.
//!
//! The environment variable `IRONWALK_TUNING` lists the changes, as in
//! `stopping.margin=1.1,nuts.first_depth=6`. It is read once, so the options are the same in every
//! thread and for the whole life of a process, and workers inherit them.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

struct Override {
    name: String,
    /// `None` if what was given is no number.
    value: Option<f64>,
    is_used: AtomicBool,
}

static OVERRIDES: LazyLock<Vec<Override>> =
    LazyLock::new(|| parse(&std::env::var("IRONWALK_TUNING").unwrap_or_default()));

fn parse(list: &str) -> Vec<Override> {
    let entry = |entry: &str| {
        let (name, value) = entry.split_once('=').unwrap_or((entry, ""));
        let (name, value) = (name.trim().to_owned(), value.trim().parse().ok());
        Override { name, value, is_used: false.into() }
    };
    list.split(',').filter(|entry| !entry.trim().is_empty()).map(entry).collect()
}

fn look_up(overrides: &[Override], name: &str) -> Option<f64> {
    let entry = overrides.iter().rfind(|entry| entry.name == name)?;
    entry.value.inspect(|_| entry.is_used.store(true, Ordering::Relaxed))
}

fn unused(overrides: &[Override]) -> Vec<&str> {
    let unused = overrides.iter().filter(|entry| !entry.is_used.load(Ordering::Relaxed));
    unused.map(|entry| entry.name.as_str()).collect()
}

/// The names in `IRONWALK_TUNING` that have changed nothing so far, such as a misspelt one.
pub fn unused_overrides() -> Vec<&'static str> {
    unused(&OVERRIDES)
}

/// The value that `IRONWALK_TUNING` gives the option `name`, which is `component.field`.
pub fn option_override(name: &str) -> Option<f64> {
    look_up(&OVERRIDES, name)
}

/// Declares a component's `Options`, each field with its default, and their values as `OPTIONS`.
macro_rules! options {
    ($component:literal { $($(#[$doc:meta])* $field:ident: $type:ty = $default:expr),* $(,)? }) => {
        pub struct Options {
            $($(#[$doc])* pub $field: $type,)*
        }

        pub static OPTIONS: std::sync::LazyLock<Options> = std::sync::LazyLock::new(|| Options {
            $($field: $crate::core::option_override(concat!($component, ".", stringify!($field)))
                .map_or($default, |value| value as $type),)*
        });
    };
}

pub(crate) use options;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_number_given_for_a_name_is_used() {
        let overrides = parse("a.x=1, a.y = 2.5,,a.x=inf,a.z=many,a.w");
        let found = ["a.x", "a.y", "a.z", "a.w", "b.x"].map(|name| look_up(&overrides, name));
        assert_eq!(found, [Some(f64::INFINITY), Some(2.5), None, None, None]);
        assert_eq!(unused(&overrides), ["a.x", "a.z", "a.w"]);
    }
}
