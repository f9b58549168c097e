//! The register machine. After its first evaluations it allocates nothing.

mod buffer;
mod code;
mod lower;
mod pass;
mod routine;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use buffer::Buffer;
use code::{Code, Operand, RoutineCall, ScalarCall, Slot};
pub(crate) use lower::lower;

use crate::limits::{ALL_VECTORS, LONGEST_VECTOR};
use crate::maths::{self, Linear};

/// The end of one evaluation.
#[derive(Debug, PartialEq)]
pub enum Evaluation<'a> {
    Value(&'a [f64]),
    /// Something unusual happened: R must evaluate this point.
    Deferred,
    Interrupted,
}

/// A program with its own registers. Clone it for each thread.
#[derive(Clone)]
pub struct Machine {
    code: Arc<[Code]>,
    inputs: usize,
    registers: Registers,
}

#[derive(Default)]
struct Registers {
    scalars: Vec<f64>,
    vectors: Vec<Buffer>,
    linear: Linear,
    /// Roughly the elements handled since `go_on` was last asked.
    work: usize,
    /// The elements that the vectors have grown by.
    grown: usize,
}

impl Clone for Registers {
    fn clone(&self) -> Self {
        Self { scalars: self.scalars.clone(), vectors: self.vectors.clone(), ..Self::default() }
    }
}

/// Some milliseconds of work.
const WORK_BETWEEN_QUESTIONS: usize = 1 << 22;

enum End {
    Value(Operand),
    Interrupted,
}

impl Machine {
    /// The length of the input.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// In a long evaluation `go_on` is asked now and then whether to continue.
    #[inline]
    pub fn evaluate(&mut self, input: &[f64], go_on: &mut dyn FnMut() -> bool) -> Evaluation<'_> {
        if input.len() != self.inputs {
            return Evaluation::Deferred;
        }
        self.registers.scalars[..input.len()].copy_from_slice(input);
        match self.registers.run(&self.code, go_on) {
            Some(End::Value(operand)) => {
                let value = self.registers.read(operand);
                // Only R can say whether a NaN is `NA`.
                let has_nan = value.iter().fold(false, |found, x| found | x.is_nan());
                if has_nan { Evaluation::Deferred } else { Evaluation::Value(value) }
            }
            Some(End::Interrupted) => Evaluation::Interrupted,
            None => Evaluation::Deferred,
        }
    }
}

/// TRUE, FALSE or `NA`. It takes no branch, which a sampler's random points would mispredict.
#[inline(always)]
fn logical(holds: bool, is_missing: bool) -> f64 {
    let bits_if = |flag: bool, value: f64| u64::from(flag).wrapping_neg() & value.to_bits();
    f64::from_bits(bits_if(holds, 1.0) | bits_if(is_missing, f64::NAN))
}

/// A comparison's result: `NA` if either side is.
#[inline(always)]
fn compared(holds: bool, a: f64, b: f64) -> f64 {
    logical(holds, a.is_nan() | b.is_nan())
}

/// The offset of an R position, which R truncates. Any that is not positive is out of range.
#[inline(always)]
fn offset_of(position: f64) -> usize {
    (position as i32 as isize).wrapping_sub(1) as usize
}

impl Registers {
    fn read(&self, operand: Operand) -> &[f64] {
        match operand {
            Operand::Scalar(slot) => std::slice::from_ref(&self.scalars[slot as usize]),
            Operand::Vector(slot) => &self.vectors[slot as usize],
        }
    }

    /// `None` defers.
    fn run(&mut self, code: &[Code], go_on: &mut dyn FnMut() -> bool) -> Option<End> {
        let mut place = 0;
        loop {
            place = self.run_scalars(code, place)?;
            match &code[place] {
                Code::Return(operand) => return Some(End::Value(*operand)),
                Code::Next { .. } | Code::Repeat(_) => {
                    self.work = 0;
                    if !go_on() {
                        return Some(End::Interrupted);
                    }
                    continue;
                }
                other => self.run_vector(other)?,
            }
            place += 1;
        }
    }

    /// The hot loop. It returns the place of the first instruction that is not for it.
    #[inline(always)]
    fn run_scalars(&mut self, code: &[Code], mut place: usize) -> Option<usize> {
        let scalars = &mut self.scalars[..];
        let vectors = &mut self.vectors[..];
        macro_rules! at {
            ($slot:expr) => {
                scalars[$slot as usize]
            };
        }
        macro_rules! turn {
            () => {
                self.work += 16;
                if self.work > WORK_BETWEEN_QUESTIONS {
                    return Some(place - 1);
                }
            };
        }
        loop {
            let instruction = &code[place];
            place += 1;
            match *instruction {
                Code::Move(to, a) => at!(to) = at!(a),
                Code::Add(to, a, b) => at!(to) = at!(a) + at!(b),
                Code::Subtract(to, a, b) => at!(to) = at!(a) - at!(b),
                Code::Multiply(to, a, b) => at!(to) = at!(a) * at!(b),
                Code::Divide(to, a, b) => at!(to) = at!(a) / at!(b),
                Code::MultiplyAdd(to, a, b, c) => at!(to) = at!(a) * at!(b) + at!(c),
                Code::MultiplySubtract(to, a, b, c) => at!(to) = at!(c) - at!(a) * at!(b),
                Code::Less(to, a, b) => at!(to) = compared(at!(a) < at!(b), at!(a), at!(b)),
                Code::LessOrEqual(to, a, b) => at!(to) = compared(at!(a) <= at!(b), at!(a), at!(b)),
                Code::Equal(to, a, b) => at!(to) = compared(at!(a) == at!(b), at!(a), at!(b)),
                Code::And(to, a, b) => {
                    let (a, b) = (at!(a), at!(b));
                    let neither_fails = (a != 0.0) & (b != 0.0);
                    at!(to) = logical(neither_fails, neither_fails & (a.is_nan() | b.is_nan()));
                }
                Code::Or(to, a, b) => {
                    let (a, b) = (at!(a), at!(b));
                    let either = (a.abs() > 0.0) | (b.abs() > 0.0);
                    at!(to) = logical(either, !either & (a.is_nan() | b.is_nan()));
                }
                Code::Negate(to, a) => at!(to) = -at!(a),
                Code::Abs(to, a) => at!(to) = at!(a).abs(),
                Code::Sqrt(_, a) | Code::Log(_, a) if at!(a) < 0.0 => return None,
                Code::Sqrt(to, a) => at!(to) = at!(a).sqrt(),
                Code::Log(to, a) => at!(to) = at!(a).ln(),
                Code::Exp(to, a) => at!(to) = at!(a).exp(),
                Code::Call(ref call) => at!(call.result) = call.run(scalars)?,
                Code::Total(to, ref terms) => at!(to) = total(scalars, terms)?,
                Code::Load { result, vector, position } => {
                    at!(result) = *vectors[vector as usize].get(offset_of(at!(position)))?;
                }
                Code::Store { vector, value, position, grow } => {
                    let (vector, offset) =
                        (&mut vectors[vector as usize], offset_of(at!(position)));
                    match vector.get_mut(offset) {
                        Some(element) => *element = at!(value),
                        None if grow => extend(vector, offset, at!(value))?,
                        None => return None,
                    }
                }
                Code::Offset { result, position, extent } => {
                    let offset = offset_of(at!(position));
                    at!(result) = (offset < extent as usize).then_some(offset as i32)?.into();
                }
                Code::Take(to, from) => vectors.swap(to as usize, from as usize),
                Code::DeferIf(condition) if at!(condition) == 0.0 => {}
                Code::DeferIf(_) | Code::Defer => return None,
                Code::Jump(to) => place = to as usize,
                Code::Branch(condition, to) if at!(condition) == 0.0 => place = to as usize,
                Code::Branch(condition, _) if at!(condition).is_nan() => return None,
                Code::Branch(..) => {}
                Code::Repeat(start) => {
                    turn!();
                    place = start as usize;
                }
                Code::Next { counter, limit, start } => {
                    turn!();
                    if at!(counter) < at!(limit) {
                        at!(counter) += 1.0;
                        place = start as usize;
                    }
                }
                _ => return Some(place - 1),
            }
        }
    }

    fn run_vector(&mut self, instruction: &Code) -> Option<()> {
        match instruction {
            Code::Pass(pass) => pass.run(self)?,
            Code::Reduce(to, reduction, from) => {
                let values = &self.vectors[*from as usize];
                self.work += values.len();
                self.scalars[*to as usize] = routine::reduce(*reduction, values)?;
            }
            Code::Pack(to, parts) => {
                let packed = self.vectors[*to as usize].resize(parts.len());
                for (element, &part) in packed.iter_mut().zip(parts.iter()) {
                    *element = self.scalars[part as usize];
                }
            }
            Code::Copy(to, from) => self.write(*to, |registers, out| {
                out.set(&registers.vectors[*from as usize]);
                Some(())
            })?,
            Code::Concatenate(to, parts) => self.write(*to, |registers, out| {
                let length = parts.iter().map(|&part| registers.read(part).len()).sum();
                let mut rest = out.resize((length <= LONGEST_VECTOR).then_some(length)?);
                for part in parts.iter().map(|&part| registers.read(part)) {
                    let (filled, tail) = rest.split_at_mut(part.len());
                    filled.copy_from_slice(part);
                    rest = tail;
                }
                Some(())
            })?,
            Code::Routine(call) => {
                self.write(call.result, |registers, out| call.run(registers, out))?
            }
            _ => unreachable!("scalar instructions run in their own loop"),
        }
        Some(())
    }

    /// Lends a vector register out, so that the others can be read while it is written.
    #[inline]
    fn write(
        &mut self,
        slot: Slot,
        fill: impl FnOnce(&mut Self, &mut Buffer) -> Option<()>,
    ) -> Option<()> {
        let mut out = std::mem::take(&mut self.vectors[slot as usize]);
        let before = out.capacity();
        let done = fill(self, &mut out);
        self.work += out.len();
        if self.grown + (out.capacity() - before) > ALL_VECTORS {
            self.grown = self.grown.saturating_sub(before);
            return None;
        }
        self.grown += out.capacity() - before;
        self.vectors[slot as usize] = out;
        done
    }
}

impl ScalarCall {
    #[inline(always)]
    fn run(&self, scalars: &[f64]) -> Option<f64> {
        let args = self.args.map(|slot| scalars[slot as usize]);
        let value = (self.function)(&args);
        let is_new = |count: usize| !args[..count].iter().any(|x| x.is_nan());
        (!(value.is_nan() && self.checked.is_some_and(is_new))).then_some(value)
    }
}

impl RoutineCall {
    fn run(&self, registers: &mut Registers, out: &mut Buffer) -> Option<()> {
        let Registers { scalars, vectors, linear, work, .. } = registers;
        let mut args: [&[f64]; 4] = [&[]; 4];
        for (arg, operand) in args.iter_mut().zip(&self.args) {
            *arg = match *operand {
                Operand::Scalar(slot) => std::slice::from_ref(&scalars[slot as usize]),
                Operand::Vector(slot) => &vectors[slot as usize],
            };
        }
        *work += args[0].len();
        routine::run(&self.routine, args, out, linear)
    }
}

/// The most terms in a `Total`.
pub(crate) const MOST_TERMS: usize = 16;

#[inline]
fn total(scalars: &[f64], terms: &[Slot]) -> Option<f64> {
    let mut values = [0.0; MOST_TERMS];
    for (value, &term) in values.iter_mut().zip(terms) {
        *value = scalars[term as usize];
    }
    maths::sum(&values[..terms.len()])
}

/// Assigns past the end of a vector, which R pads with `NA`.
#[cold]
fn extend(vector: &mut Buffer, offset: usize, value: f64) -> Option<()> {
    let length = vector.len();
    vector.resize((offset < LONGEST_VECTOR).then(|| offset + 1)?)[length..].fill(f64::NAN);
    vector[offset] = value;
    Some(())
}
