//! The loop that runs the machine's code.

use super::arithmetic;
use super::buffer::Buffer;
use super::code::{Code, ScalarCall, SolveCall, VectorCode};
use super::outside::CallToR;
use super::registers::{Done, Files, OrBeyond, Registers, Slot, offset_of};
use super::routine::{self, MOST_OPERANDS};
use super::verify::VerifiedCode;
use crate::deferral::Deferral;
use crate::ir::Routine;
use crate::limits::{LONGEST_GROWN, LONGEST_TAPE, may_grow_to};
use crate::maths::{self, MAX_ARGS};

/// Some milliseconds of work.
pub const WORK_BETWEEN_QUESTIONS: u64 = 1 << 22;

pub enum End<'a> {
    /// The caller is to do this, and go on from that place.
    Solve(&'a SolveCall, usize),
    CallToR(&'a CallToR, usize),
    Returned,
    Interrupted,
}

/// Runs from `place`, which is 0 or from an [`End`].
#[inline(always)]
pub fn run<'a>(
    code: &'a VerifiedCode,
    mut place: usize,
    registers: &mut Registers,
    go_on: &mut dyn FnMut() -> bool,
) -> Done<End<'a>> {
    loop {
        place = run_scalars(code, registers, place)?;
        match &code[place] {
            Code::Return => return Ok(End::Returned),
            Code::Solve(call) => return Ok(End::Solve(call, place + 1)),
            Code::CallToR(call) => return Ok(End::CallToR(call, place + 1)),
            Code::Vector(instruction) => {
                match **instruction {
                    VectorCode::Pass(ref pass) => pass.run(registers)?,
                    _ => run_vector(instruction, registers)?,
                }
                place += 1;
            }
            _ => {
                registers.work = 0;
                if !go_on() {
                    return Ok(End::Interrupted);
                }
            }
        }
    }
}

/// Makes room for that many more numbers, within the tape's limit.
#[inline(always)]
fn reserve(tape: &mut Vec<f64>, more: usize) -> Done {
    #[cold]
    fn grow(tape: &mut Vec<f64>, needed: usize) -> Done {
        (needed <= LONGEST_TAPE).then_some(()).or_beyond()?;
        tape.try_reserve_exact((2 * needed).min(LONGEST_TAPE) - tape.len()).ok().or_beyond()
    }
    if tape.capacity() - tape.len() < more { grow(tape, tape.len() + more) } else { Ok(()) }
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

/// The hot loop. It returns the place of the first instruction that is not for it, or of the end
/// of a turn when it is time to ask whether to go on.
#[inline(always)]
fn run_scalars(code: &VerifiedCode, registers: &mut Registers, mut place: usize) -> Done<usize> {
    let Registers {
        files: Files { scalars, vectors, constants },
        tape,
        work,
        grown,
        allowance,
        ..
    } = registers;
    let (scalars, vectors) = (&mut scalars[..], &mut vectors[..]);
    assert!(
        place < code.len() && code.scalars() <= scalars.len(),
        "the code is for other registers"
    );
    let code: &[Code] = code;
    macro_rules! at {
        ($slot:expr) => {
            // SAFETY: the verifier has seen that each slot is below `code.scalars()`.
            *unsafe { scalars.get_unchecked_mut($slot as usize) }
        };
    }
    macro_rules! turn {
        ($cost:expr) => {
            if *work > WORK_BETWEEN_QUESTIONS {
                return Ok(place - 1);
            }
            *work += u64::from($cost);
        };
    }
    loop {
        // SAFETY: the verifier has seen that each jump is to an instruction, and that the last
        // instruction leaves this loop.
        let instruction = unsafe { code.get_unchecked(place) };
        place += 1;
        match *instruction {
            Code::Move(to, a) => at!(to) = at!(a),
            // SAFETY: as for `at!`.
            Code::Arithmetic(ref steps) => unsafe { arithmetic::run(steps, scalars) },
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
            Code::Abs(to, a) => at!(to) = at!(a).abs(),
            Code::Sqrt(_, a) | Code::Log(_, a) if at!(a) < 0.0 => return Err(Deferral::Invalid),
            Code::Sqrt(to, a) => at!(to) = at!(a).sqrt(),
            Code::Log(to, a) => at!(to) = at!(a).ln(),
            Code::Exp(to, a) => at!(to) = at!(a).exp(),
            Code::Call(ref call) => scalars[call.result as usize] = call.run(scalars)?,
            Code::Total(to, ref terms) => at!(to) = total(scalars, terms)?,
            Code::Load { result, vector, position } => {
                at!(result) =
                    *vectors[vector as usize].get(offset_of(at!(position))).or_beyond()?;
            }
            Code::LoadConstant { result, constant, position } => {
                let offset = offset_of(at!(position));
                at!(result) = *constants[constant as usize].get(offset).or_beyond()?;
            }
            Code::Store { vector, value, position, grow } => {
                let (vector, offset) = (&mut vectors[vector as usize], offset_of(at!(position)));
                match vector.get_mut(offset) {
                    Some(element) => *element = at!(value),
                    None if grow => extend(vector, offset, at!(value), grown, *allowance)?,
                    None => return Err(Deferral::Beyond),
                }
            }
            Code::Increment { vector, value, position } => {
                let offset = offset_of(at!(position));
                *vectors[vector as usize].get_mut(offset).or_beyond()? += at!(value);
            }
            Code::Offset { result, position, extent } => {
                let offset = offset_of(at!(position));
                at!(result) =
                    (offset < extent as usize).then_some(offset as i32).or_beyond()?.into();
            }
            Code::Take(to, from) => vectors.swap(to as usize, from as usize),
            Code::Push(from) => {
                reserve(tape, 1)?;
                tape.push(at!(from));
            }
            Code::Pop(to) => at!(to) = tape.pop().or_beyond()?,
            Code::DeferIf(condition) if at!(condition) == 0.0 => {}
            Code::DeferIf(_) => return Err(Deferral::Beyond),
            Code::Defer(why) => return Err(why),
            Code::Jump(to) => place = to as usize,
            Code::Branch { condition, .. } if at!(condition).is_nan() => {
                return Err(Deferral::Invalid);
            }
            Code::Branch { condition, when, to } => {
                if (at!(condition) != 0.0) == when {
                    place = to as usize;
                }
            }
            Code::Repeat { start, cost } => {
                turn!(cost);
                place = start as usize;
            }
            Code::Next { counter, last, start, cost } => {
                turn!(cost);
                if at!(counter) < at!(last) {
                    at!(counter) += 1.0;
                    place = start as usize;
                }
            }
            Code::Previous { counter, last, start, cost } => {
                turn!(cost);
                if at!(counter) > at!(last) {
                    at!(counter) -= 1.0;
                    place = start as usize;
                }
            }
            Code::Vector(_) | Code::Solve(_) | Code::CallToR(_) | Code::Return => {
                return Ok(place - 1);
            }
        }
    }
}

#[inline(never)]
fn run_vector(instruction: &VectorCode, registers: &mut Registers) -> Done {
    let Registers { files, tape, work, .. } = registers;
    match *instruction {
        VectorCode::Pass(ref pass) => pass.run(registers)?,
        VectorCode::Reduce(to, reduction, from) => {
            let values = files.read(from);
            *work += values.len() as u64;
            files.scalars[to as usize] = routine::reduce(reduction, values).or_beyond()?;
        }
        VectorCode::Pack(to, ref parts) => {
            let packed = files.vectors[to as usize].resize(parts.len());
            for (element, &part) in packed.iter_mut().zip(parts) {
                *element = files.scalars[part as usize];
            }
        }
        VectorCode::Resize { vector, length } => {
            files.vectors[vector as usize].pad(files.scalars[length as usize] as usize, 0.0);
        }
        VectorCode::Merge(to, from) => {
            if files.vectors[to as usize].len() < files.vectors[from as usize].len() {
                files.vectors.swap(to as usize, from as usize);
            }
            registers.write(to, |registers, out| {
                let terms = registers.files.vectors[from as usize].iter();
                out.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                Ok(())
            })?;
        }
        VectorCode::Push(from) => {
            let values = files.read(from);
            reserve(tape, values.len() + 1)?;
            tape.extend_from_slice(values);
            tape.push(values.len() as f64);
        }
        VectorCode::Pop(to) => {
            let length = tape.pop().or_beyond()? as usize;
            let start = tape.len().checked_sub(length).or_beyond()?;
            files.vectors[to as usize].set(&tape[start..]);
            tape.truncate(start);
        }
        VectorCode::Copy(to, from) => registers.write(to, |registers, out| {
            out.set(registers.files.read(from));
            registers.work += out.len() as u64;
            Ok(())
        })?,
        VectorCode::Concatenate(to, ref parts) => registers.write(to, |registers, out| {
            let parts = parts.iter().map(|&part| registers.files.read(part));
            let length = parts.clone().map(<[f64]>::len).sum();
            let mut rest =
                out.resize(may_grow_to(length, out.capacity()).then_some(length).or_beyond()?);
            for part in parts {
                let (filled, tail) = rest.split_at_mut(part.len());
                filled.copy_from_slice(part);
                rest = tail;
            }
            registers.work += length as u64;
            Ok(())
        })?,
        VectorCode::Routine(to, Routine::Draw(family), ref operands) => {
            registers.write(to, |Registers { files, scratch, work, .. }, out| {
                let [key, count, a, b] = [0, 1, 2, 3].map(|place| files.read(operands[place]));
                let out = out.resize(family.length(count[0], b.len()).or_beyond()?);
                *work += (b.len() + out.len()) as u64;
                family.draw(key[0], [a, b], out, scratch).map_err(|_| Deferral::Invalid)?;
                // R would give doubles.
                let is_large = |large: bool, &x: &f64| large | (x > f64::from(i32::MAX));
                (!(family.is_whole() && out.iter().fold(false, is_large))).then_some(()).or_beyond()
            })?;
        }
        VectorCode::Routine(to, ref routine, ref operands) => {
            registers.write(to, |Registers { files, linear, work, .. }, out| {
                let mut args: [&[f64]; MOST_OPERANDS] = [&[]; MOST_OPERANDS];
                args.iter_mut().zip(operands).for_each(|(arg, &from)| *arg = files.read(from));
                let done = routine::run(routine, args, out, linear).or_beyond();
                *work += (args[0].len() + out.len()) as u64;
                done
            })?;
        }
    }
    Ok(())
}

impl ScalarCall {
    #[inline(always)]
    fn run(&self, scalars: &[f64]) -> Done<f64> {
        let mut args = [0.0; MAX_ARGS];
        args.iter_mut().zip(self.args).for_each(|(arg, slot)| *arg = scalars[slot as usize]);
        let value = (self.function)(&args);
        let is_new = |count: usize| !args[..count].iter().any(|x| x.is_nan());
        if value.is_nan() && self.checked.is_some_and(is_new) {
            return Err(maths::deferral_of(value));
        }
        Ok(value)
    }
}

#[inline(always)]
fn total(scalars: &[f64], terms: &[Slot]) -> Done<f64> {
    let terms = terms.iter().map(|&term| scalars[term as usize]);
    let total = maths::short_sum(terms.clone());
    if total.is_finite() { Ok(total) } else { maths::unbounded_sum(terms).or_beyond() }
}

/// Assigns past the end of a vector, which R pads with `NA`.
#[cold]
fn extend(
    vector: &mut Buffer,
    offset: usize,
    value: f64,
    grown: &mut usize,
    allowance: usize,
) -> Done {
    let before = vector.capacity();
    let fits = offset < LONGEST_GROWN && *grown + offset.saturating_sub(before) < allowance;
    vector.pad(fits.then(|| offset + 1).or_beyond()?, f64::NAN);
    *grown += vector.capacity() - before;
    vector[offset] = value;
    Ok(())
}
