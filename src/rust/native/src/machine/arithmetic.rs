//! Runs of scalar arithmetic. Nearly every step is `a * b + c`, so a run needs no table of jumps;
//! and a step takes the result before it from the processor's register, since a round trip through
//! memory takes longer than the arithmetic.

use super::registers::Slot;
use crate::maths::chain;

/// The bits of a step's form. They are tested one by one, which the compiler leaves as branches.
const LAST_IS_FIRST: u8 = 1;
const LAST_IS_OTHER: u8 = 2;
const DIVIDES: u8 = 4;

#[derive(Clone, Copy, Debug)]
pub struct Arithmetic {
    to: Slot,
    a: Slot,
    b: Slot,
    c: Slot,
    sign: f64,
    form: u8,
    is_chain: bool,
}

impl Arithmetic {
    /// `sign * a * b + c`, where the sign is 1 or -1.
    pub fn product(to: Slot, sign: f64, [a, b, c]: [Slot; 3]) -> Self {
        Self { to, a, b, c, sign, form: 0, is_chain: false }
    }

    /// `a * b + c`, where zero times anything is zero.
    pub fn chain(to: Slot, operands: [Slot; 3]) -> Self {
        Self { is_chain: true, ..Self::product(to, 1.0, operands) }
    }

    /// `a / c`
    pub fn quotient(to: Slot, a: Slot, c: Slot) -> Self {
        Self { form: DIVIDES, ..Self::product(to, 1.0, [a, a, c]) }
    }

    pub fn slots(&self) -> [Slot; 4] {
        [self.to, self.a, self.b, self.c]
    }

    /// The same step, as it follows `before` in a run.
    pub fn after(mut self, before: &Self) -> Self {
        if self.b == before.to {
            (self.a, self.b) = (self.b, self.a);
        }
        if self.a == before.to {
            self.form |= LAST_IS_FIRST;
        } else if self.c == before.to {
            self.form |= LAST_IS_OTHER;
        }
        self
    }
}

/// # Safety
/// Every slot that a step names is among the scalars.
#[inline(always)]
pub unsafe fn run(steps: &[Arithmetic], scalars: &mut [f64]) {
    let mut last = 0.0;
    for step in steps {
        // SAFETY: the caller vouches for the slots.
        let at = |slot: Slot| unsafe { *scalars.get_unchecked(slot as usize) };
        let Arithmetic { to, a, b, c, sign, form, .. } = *step;
        last = if form == 0 {
            at(a) * (at(b) * sign) + at(c)
        } else if form & DIVIDES == 0 {
            let factor = at(b) * sign;
            if form & LAST_IS_FIRST != 0 { last * factor + at(c) } else { at(a) * factor + last }
        } else if form & LAST_IS_FIRST != 0 {
            last / at(c)
        } else {
            at(a) / if form & LAST_IS_OTHER != 0 { last } else { at(c) }
        };
        if last.is_nan() && step.is_chain {
            last = chain(at(a), at(b)) + at(c);
        }
        // SAFETY: as above.
        *unsafe { scalars.get_unchecked_mut(to as usize) } = last;
    }
}
