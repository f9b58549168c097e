//! The options of R's distribution functions.

/// The values of `log` or `log.p`, and of `lower.tail`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flags {
    pub log: bool,
    pub lower_tail: bool,
}

impl Flags {
    /// R's defaults, and the flags of a function that takes none.
    pub const PLAIN: Self = Self { log: false, lower_tail: true };
}
