//! The tuned constants of the passes, which a benchmark can change without recompiling. Each pass
//! declares its own. Size limits and mathematical constants are not among them.

use crate::{differentiate, machine, pipeline, simplify, translate, vectorise};

/// Gives the new value of an option, by its name: `native.pass.field`.
pub type Overrides<'a> = &'a dyn Fn(&str) -> Option<f64>;

pub trait Setting {
    fn from_number(number: f64) -> Self;
}

impl Setting for f64 {
    fn from_number(number: f64) -> Self {
        number
    }
}

/// No pass is written for a count of zero.
impl Setting for usize {
    fn from_number(number: f64) -> Self {
        (number as Self).max(1)
    }
}

impl Setting for bool {
    fn from_number(number: f64) -> Self {
        number != 0.0
    }
}

/// Declares a pass's options, each with its default.
macro_rules! options {
    ($name:ident $pass:literal {
        $($(#[$doc:meta])* $field:ident: $type:ty = $default:expr,)*
    }) => {
        #[derive(Clone, Copy, Debug)]
        pub struct $name {
            $($(#[$doc])* pub $field: $type,)*
        }

        impl $name {
            pub fn new(overrides: $crate::tuning::Overrides) -> Self {
                Self {$(
                    $field: overrides(concat!("native.", $pass, ".", stringify!($field)))
                        .map_or($default, $crate::tuning::Setting::from_number),
                )*}
            }
        }
    };
}
pub(crate) use options;

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub(crate) pipeline: pipeline::PipelineOptions,
    pub(crate) translate: translate::TranslateOptions,
    pub(crate) split: vectorise::SplitOptions,
    pub(crate) squares: simplify::SquaresOptions,
    pub(crate) distinct: simplify::DistinctOptions,
    pub(crate) tape: differentiate::TapeOptions,
    pub(crate) copies: machine::CopyOptions,
    pub(crate) schedule: machine::ScheduleOptions,
}

impl Tuning {
    pub fn new(overrides: Overrides) -> Self {
        Self {
            pipeline: pipeline::PipelineOptions::new(overrides),
            translate: translate::TranslateOptions::new(overrides),
            split: vectorise::SplitOptions::new(overrides),
            squares: simplify::SquaresOptions::new(overrides),
            distinct: simplify::DistinctOptions::new(overrides),
            tape: differentiate::TapeOptions::new(overrides),
            copies: machine::CopyOptions::new(overrides),
            schedule: machine::ScheduleOptions::new(overrides),
        }
    }
}

impl Default for Tuning {
    fn default() -> Self {
        Self::new(&|_| None)
    }
}
