//! A run as bytes: to be resumed later, or to be advanced in another process.
//!
//! The bytes are MessagePack with field names, in an envelope. What is written is never one of the
//! engine's types, but its stored [`Mirror`](crate::core::Mirror). `docs/runs.md` has the rules for
//! changing those.

mod bytes;
mod common;
mod envelope;
mod format1;
mod format2;
#[cfg(test)]
mod tests;

pub use envelope::{FORMAT, StorageError, open, write_file};
