//! The tuned constants of the passes, which a benchmark can change without recompiling. Each pass
//! declares its own. Size limits and mathematical constants are not among them.

use crate::{
    differences, differentiate, integers, ir, machine, ode, pipeline, simplify, translate,
    vectorise,
};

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
macro_rules! count_settings {
    ($($count:ty),*) => {$(
        impl Setting for $count {
            fn from_number(number: f64) -> Self {
                (number as Self).max(1)
            }
        }
    )*};
}
count_settings!(usize, u32, u64);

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

        impl Default for $name {
            fn default() -> Self {
                Self::new(&|_| None)
            }
        }
    };
}
pub(crate) use options;

/// Declares the collection of all the options.
macro_rules! tuning {
    ($($field:ident: $options:ty,)*) => {
        #[derive(Clone, Copy, Debug, Default)]
        pub struct Tuning {
            $(pub(crate) $field: $options,)*
        }

        impl Tuning {
            pub fn new(overrides: Overrides) -> Self {
                Self { $($field: <$options>::new(overrides),)* }
            }
        }
    };
}

tuning! {
    pipeline: pipeline::PipelineOptions,
    translate: translate::TranslateOptions,
    sparse: translate::SparseOptions,
    split: vectorise::SplitOptions,
    squares: simplify::SquaresOptions,
    distinct: simplify::DistinctOptions,
    tape: differentiate::TapeOptions,
    copies: machine::CopyOptions,
    schedule: machine::ScheduleOptions,
    cost: ir::CostOptions,
    differences: differences::DifferenceOptions,
    integers: integers::IntegerOptions,
    solve: machine::SolveOptions,
    breaks: machine::BreakOptions,
    step: ode::StepOptions,
    defect: ode::DefectOptions,
    tolerance: ode::ToleranceOptions,
    adjoint: ode::AdjointOptions,
}
