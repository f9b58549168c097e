//! A cumulative probability, held as whichever tail is known accurately.

use crate::maths::formula::DEFER;
use crate::maths::function::Flags;
use std::f64::consts::LN_2;

/// `ln(1 - exp(x))` (Mächler 2012).
pub fn ln_complement(x: f64) -> f64 {
    if x > -LN_2 { (-x.exp_m1()).ln() } else { (-x.exp()).ln_1p() }
}

#[derive(Clone, Copy, Debug)]
pub struct Tail {
    ln: f64,
    is_lower: bool,
}

impl Tail {
    /// Left of the support.
    pub const BEFORE: Self = Self::lower(f64::NEG_INFINITY);
    /// Right of the support.
    pub const AFTER: Self = Self::upper(f64::NEG_INFINITY);
    pub const DEFER: Self = Self::lower(DEFER);

    pub const fn lower(ln: f64) -> Self {
        Self { ln, is_lower: true }
    }

    pub const fn upper(ln: f64) -> Self {
        Self { ln, is_lower: false }
    }

    /// A step from zero to one.
    pub fn step(after: bool) -> Self {
        if after { Self::AFTER } else { Self::BEFORE }
    }

    pub fn mirrored(self) -> Self {
        Self { is_lower: !self.is_lower, ..self }
    }

    /// The probability that `lower.tail` and `log.p` ask for.
    pub fn get(self, flags: Flags) -> f64 {
        match (self.is_lower == flags.lower_tail, flags.log) {
            (true, true) => self.ln,
            (true, false) => self.ln.exp(),
            (false, true) => ln_complement(self.ln),
            (false, false) => 0.0 - self.ln.exp_m1(),
        }
    }
}
