//! Checks the finished code once, so that the scalar loop need not check each jump and each slot.

use std::ops::Deref;

use super::code::{Code, Place};
use super::registers::Slot;

/// Code that ends with `Return`, jumps only to its own instructions, and names only the first
/// [`Self::scalars`] scalars wherever the scalar loop takes a slot on trust. It cannot be changed.
pub struct VerifiedCode {
    code: Box<[Code]>,
    scalars: usize,
}

impl VerifiedCode {
    pub fn new(code: Vec<Code>, scalars: usize) -> Result<Self, String> {
        if !matches!(code.last(), Some(Code::Return)) {
            return Err("the code does not end with a return".to_owned());
        }
        let is_scalar = |slot: Slot| (slot as usize) < scalars;
        let is_place = |place: Place| (place as usize) < code.len();
        match code.iter().find(|next| !names_only(next, is_scalar, is_place)) {
            Some(faulty) => {
                Err(format!("{faulty:?} names a scalar or a place that does not exist"))
            }
            None => Ok(Self { code: code.into(), scalars }),
        }
    }

    #[inline(always)]
    pub fn scalars(&self) -> usize {
        self.scalars
    }
}

impl Deref for VerifiedCode {
    type Target = [Code];

    #[inline(always)]
    fn deref(&self) -> &[Code] {
        &self.code
    }
}

/// Every field is named, so that a new one cannot be overlooked. Vectors and constants are always
/// reached by a checked index.
fn names_only(
    code: &Code,
    is_scalar: impl Fn(Slot) -> bool,
    is_place: impl Fn(Place) -> bool,
) -> bool {
    let all = |slots: &[Slot]| slots.iter().all(|&slot| is_scalar(slot));
    match *code {
        Code::Move(to, a)
        | Code::Abs(to, a)
        | Code::Sqrt(to, a)
        | Code::Exp(to, a)
        | Code::Log(to, a) => all(&[to, a]),
        Code::Less(to, a, b)
        | Code::LessOrEqual(to, a, b)
        | Code::Equal(to, a, b)
        | Code::And(to, a, b)
        | Code::Or(to, a, b) => all(&[to, a, b]),
        Code::Arithmetic(ref steps) => steps.iter().all(|step| all(&step.slots())),
        Code::Call(ref call) => is_scalar(call.result) && all(&call.args),
        Code::Total(to, ref terms) => is_scalar(to) && all(terms),
        Code::Load { result, vector: _, position }
        | Code::LoadConstant { result, constant: _, position }
        | Code::Offset { result, position, extent: _ } => all(&[result, position]),
        Code::Store { vector: _, value, position, grow: _ }
        | Code::Increment { vector: _, value, position } => all(&[value, position]),
        Code::Push(slot) | Code::Pop(slot) | Code::DeferIf(slot) => is_scalar(slot),
        Code::Jump(to) | Code::Repeat { start: to, cost: _ } => is_place(to),
        Code::Branch { condition, when: _, to } => is_scalar(condition) && is_place(to),
        Code::Next { counter, last, start, cost: _ }
        | Code::Previous { counter, last, start, cost: _ } => {
            all(&[counter, last]) && is_place(start)
        }
        Code::Take(_, _)
        | Code::Defer(_)
        | Code::Vector(_)
        | Code::Solve(_)
        | Code::CallToR(_)
        | Code::Return => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::arithmetic::Arithmetic;
    use crate::machine::registers::Registers;
    use crate::machine::run::run;

    #[test]
    fn code_that_would_leave_its_bounds_is_refused() {
        let is_accepted = |first: Code| VerifiedCode::new(vec![first, Code::Return], 2).is_ok();
        let sum = |c: Slot| Code::Arithmetic(vec![Arithmetic::product(0, 1.0, [0, 1, c])]);
        assert!([Code::Move(0, 1), Code::Jump(1), sum(1)].into_iter().all(is_accepted));
        let branch = Code::Branch { condition: 0, when: true, to: 2 };
        let turn = Code::Next { counter: 2, last: 0, start: 0, cost: 1 };
        assert!(
            ![Code::Move(0, 2), Code::Jump(2), sum(2), branch, turn].into_iter().any(is_accepted)
        );
        assert!(VerifiedCode::new(vec![Code::Move(0, 1)], 2).is_err());
    }

    #[test]
    #[should_panic(expected = "other registers")]
    fn code_does_not_run_on_too_few_scalars() {
        let code = VerifiedCode::new(vec![Code::Move(0, 1), Code::Return], 2).unwrap();
        let _ = run(&code, 0, &mut Registers::new(vec![0.0], 0, [].into(), 0), &mut || true);
    }
}
