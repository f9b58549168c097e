//! Stored types, and how they are tied to the engine's.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::core::Stream;

/// The stored form of the engine's type `E`.
pub trait Mirror<E>: Serialize + DeserializeOwned {
    fn of(engine: &E) -> Self;
    fn restore(self) -> E;
}

/// Declares stored structs, each as `Stored for Engine { "key" => field: StoredType }`.
///
/// The keys and the stored types are the format; the engine's names are not. A field that the
/// engine gains must be listed before it compiles, with `#[serde(default)]` once a format is
/// released.
macro_rules! stored {
    ($($name:ident for $engine:ident {
        $($(#[$attribute:meta])* $key:literal => $field:ident: $type:ty),* $(,)?
    })*) => {$(
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $name {
            $($(#[$attribute])* #[serde(rename = $key)] $field: $type,)*
        }

        impl $crate::core::Mirror<$engine> for $name {
            fn of(engine: &$engine) -> Self {
                Self { $($field: $crate::core::Mirror::of(&engine.$field),)* }
            }

            fn restore(self) -> $engine {
                $engine { $($field: $crate::core::Mirror::restore(self.$field),)* }
            }
        }
    )*};
}

/// As [`stored`], for enums without data.
macro_rules! stored_variants {
    ($($name:ident for $engine:ident { $($key:literal => $variant:ident),* $(,)? })*) => {$(
        #[derive(serde::Serialize, serde::Deserialize)]
        pub enum $name {
            $(#[serde(rename = $key)] $variant,)*
        }

        impl $crate::core::Mirror<$engine> for $name {
            fn of(engine: &$engine) -> Self {
                match engine {
                    $($engine::$variant => Self::$variant,)*
                }
            }

            fn restore(self) -> $engine {
                match self {
                    $(Self::$variant => $engine::$variant,)*
                }
            }
        }
    )*};
}

pub(crate) use {stored, stored_variants};

macro_rules! as_they_are {
    ($($type:ty),*) => {$(
        impl Mirror<$type> for $type {
            fn of(engine: &Self) -> Self {
                engine.to_owned()
            }

            fn restore(self) -> Self {
                self
            }
        }
    )*};
}

// Only `rand` can reach a generator's state. It writes `{s: [four words]}`, which the fixtures pin.
as_they_are!((), bool, i16, i32, u16, u32, u64, usize, f64, [f64; 3], Stream);

impl<E, S: Mirror<E>> Mirror<Vec<E>> for Vec<S> {
    fn of(engine: &Vec<E>) -> Self {
        engine.iter().map(S::of).collect()
    }

    fn restore(self) -> Vec<E> {
        self.into_iter().map(S::restore).collect()
    }
}

impl<E, S: Mirror<E>> Mirror<Option<E>> for Option<S> {
    fn of(engine: &Option<E>) -> Self {
        engine.as_ref().map(S::of)
    }

    fn restore(self) -> Option<E> {
        self.map(S::restore)
    }
}

impl<E, F, S: Mirror<E>, T: Mirror<F>> Mirror<(E, F)> for (S, T) {
    fn of((first, second): &(E, F)) -> Self {
        (S::of(first), T::of(second))
    }

    fn restore(self) -> (E, F) {
        let (first, second) = self;
        (first.restore(), second.restore())
    }
}
