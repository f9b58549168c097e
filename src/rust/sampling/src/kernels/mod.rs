//! The kernels of `ironwalk()`. Each implements [`Kernel`], and has a line in the list below.

pub mod adaptive;
pub mod componentwise;
pub mod dram;
pub mod emulator;
pub mod fitted;
pub mod hastings;
mod nuts;
mod pooled;
pub mod random_walk;

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

use crate::adapt::{Erased, Kernel, Settings, StoredTuned, Tuned};
use crate::chains::{pick, put_back};
use crate::core::Mirror;

macro_rules! kernels {
    ($($name:literal => $variant:ident($kernel:ty),)*) => {
        /// Any kernel, with its chains' tunings.
        #[derive(Clone, Debug)]
        pub enum AnyKernel {
            $($variant(Tuned<$kernel>),)*
        }

        impl AnyKernel {
            /// `None` if no kernel has that name.
            pub fn new(name: &str, settings: &Settings) -> Option<Self> {
                match name {
                    $($name => {
                        let shared = <$kernel>::new(settings);
                        Some(Self::$variant(Tuned { shared, tunings: Vec::new() }))
                    })*
                    _ => None,
                }
            }

            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$variant(_) => $name,)*
                }
            }

            /// A copy for the chains at `indices`.
            pub(crate) fn pick(&self, indices: &[usize]) -> Self {
                match self {
                    $(Self::$variant(Tuned { shared, tunings }) => {
                        let tunings = pick(tunings, indices);
                        Self::$variant(Tuned { shared: shared.clone(), tunings })
                    })*
                }
            }

            /// Takes the tunings of a copy from [`Self::pick`].
            pub(crate) fn put_back(&mut self, indices: &[usize], picked: Self) {
                match (self, picked) {
                    $((Self::$variant(own), Self::$variant(picked)) => {
                        put_back(&mut own.tunings, indices, picked.tunings);
                    })*
                    _ => {}
                }
            }
        }

        impl Deref for AnyKernel {
            type Target = dyn Erased;

            fn deref(&self) -> &Self::Target {
                match self {
                    $(Self::$variant(tuned) => tuned,)*
                }
            }
        }

        impl DerefMut for AnyKernel {
            fn deref_mut(&mut self) -> &mut Self::Target {
                match self {
                    $(Self::$variant(tuned) => tuned,)*
                }
            }
        }

        #[derive(Serialize, Deserialize)]
        pub enum StoredKernel {
            $(#[serde(rename = $name)] $variant(StoredTuned<$kernel>),)*
        }

        impl Mirror<AnyKernel> for StoredKernel {
            fn of(kernel: &AnyKernel) -> Self {
                match kernel {
                    $(AnyKernel::$variant(tuned) => Self::$variant(Mirror::of(tuned)),)*
                }
            }

            fn restore(self) -> AnyKernel {
                match self {
                    $(Self::$variant(stored) => AnyKernel::$variant(stored.restore()),)*
                }
            }
        }
    };
}

impl AnyKernel {
    /// Whether it emulates the density's costly model, and asks for runs of that in batches.
    pub fn emulates(&self) -> bool {
        matches!(self, Self::Emulator(_))
    }
}

// A name is that of the R constructor, and the one that is stored.
kernels! {
    "adaptive" => Adaptive(adaptive::Adaptive),
    "componentwise" => Componentwise(componentwise::Componentwise),
    "dram" => Dram(dram::Dram),
    "emulator" => Emulator(emulator::Emulator),
    "hastings" => Hastings(hastings::Hastings),
    "nuts" => Nuts(nuts::Nuts),
    "random_walk" => RandomWalk(random_walk::RobustWalk),
}
