//! A fused pass: element-wise steps, gathers and sums, run block by block so that what lies
//! between the steps never leaves the cache.

mod shared;

use std::ops::Range;

use super::registers::{Done, Files, Operand, OrBeyond, Registers, Slot};
use crate::maths::{self, Arg, BLOCK, Implementation, MAX_ARGS, Pattern};
use crate::threads::{LONG, threads_for};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    Scalar(Slot),
    Constant(Slot),
    Vector {
        slot: Slot,
        /// It holds only the current block.
        is_block: bool,
    },
}

impl From<Operand> for Location {
    fn from(operand: Operand) -> Self {
        match operand {
            Operand::Scalar(slot) => Self::Scalar(slot),
            Operand::Vector(slot) => Self::Vector { slot, is_block: false },
            Operand::Constant(slot) => Self::Constant(slot),
        }
    }
}

impl Location {
    #[inline(always)]
    pub fn slot(self) -> Slot {
        let (Self::Scalar(slot) | Self::Constant(slot) | Self::Vector { slot, .. }) = self;
        slot
    }

    /// A vector comes with its padding.
    #[inline(always)]
    fn read<'a>(self, files: &'a Files, block: &Range<usize>) -> Done<Arg<'a>> {
        let slot = self.slot() as usize;
        let values = match self {
            Self::Scalar(_) => return Ok(Arg::Scalar(files.scalars[slot])),
            Self::Vector { is_block, .. } => files.vectors[slot].padded(within(block, is_block)),
            Self::Constant(_) => files.constants[slot].padded(block.clone()),
        };
        values.map(Arg::Vector).or_beyond()
    }

    #[inline(always)]
    fn read_vector<'a>(self, files: &'a Files, block: &Range<usize>) -> Done<&'a [f64]> {
        let Arg::Vector(values) = self.read(files, block)? else { return None.or_beyond() };
        Ok(&values[..block.end - block.start])
    }

    /// The files, and the padded room for a block of this result.
    ///
    /// # Safety
    /// The result's own register is not read through those files.
    #[inline(always)]
    unsafe fn room<'a>(
        self,
        registers: &'a mut Registers,
        block: &Range<usize>,
        length: usize,
    ) -> Done<(&'a Files, &'a mut [f64])> {
        let is_block = matches!(self, Self::Vector { is_block: true, .. });
        let range = within(block, is_block);
        let length = if is_block { range.end } else { length };
        let out: *mut [f64] = registers.resize(self.slot(), length)?.padded_mut(range);
        // SAFETY: a register's elements are an allocation of their own, which the caller does not
        // reach in any other way.
        Ok((&registers.files, unsafe { &mut *out }))
    }
}

/// Where a block lies in its register.
#[inline(always)]
fn within(block: &Range<usize>, is_block: bool) -> Range<usize> {
    let skipped = block.start * usize::from(is_block);
    block.start - skipped..block.end - skipped
}

#[derive(Debug)]
pub struct Elementwise {
    pub implementation: Implementation,
    pub args: Vec<Location>,
    /// How many of `args` are R's own, if the function may defer. The rest are hoisted constants.
    pub checked: Option<usize>,
    pub result: Location,
}

#[derive(Debug)]
pub enum PassStep {
    Elementwise(Elementwise),
    Sum {
        total: Slot,
        of: Location,
    },
    /// A sum that never stores its terms, unless it must look for a NaN among them.
    ElementwiseSum {
        total: Slot,
        map: Elementwise,
    },
    Gather {
        pattern: Pattern,
        from: Operand,
        base: Slot,
        result: Location,
    },
    ScatterAdd {
        pattern: Pattern,
        values: Location,
        base: Slot,
        scale: Slot,
        target: Slot,
    },
}

#[derive(Debug)]
pub struct Pass {
    /// `Err` holds the vector that has the length, if that varies.
    length: Result<usize, Operand>,
    steps: Vec<PassStep>,
    /// Of all its steps on one element, in quarters of the cost model's unit.
    work: usize,
}

impl Pass {
    pub fn new(length: Result<usize, Operand>, steps: Vec<PassStep>, work: usize) -> Self {
        let is_apart = |arg: Location, result: Location| {
            matches!(arg, Location::Scalar(_) | Location::Constant(_))
                || arg.slot() != result.slot()
        };
        assert!(steps.iter().all(|step| match step {
            PassStep::Elementwise(map) | PassStep::ElementwiseSum { map, .. } => {
                map.args.iter().all(|&arg| is_apart(arg, map.result))
            }
            PassStep::Gather { from, result, .. } => is_apart((*from).into(), *result),
            PassStep::Sum { .. } | PassStep::ScatterAdd { .. } => true,
        }));
        Self { length, steps, work }
    }

    #[inline(never)]
    pub fn run(&self, registers: &mut Registers) -> Done {
        let length = self.length.unwrap_or_else(|vector| {
            let length = registers.files.read(vector).len();
            registers.work += length as u64;
            length
        });
        let threads = if length > LONG { threads_for(length, self.work) } else { 1 };
        if let Some(done) =
            (threads > 1).then(|| self.run_shared(registers, length, threads)).flatten()
        {
            return done;
        }
        // A lone step has nothing to keep in the cache.
        let is_whole = self.steps.len() == 1 && length <= LONG;
        let mut block = 0..if is_whole { length } else { length.min(BLOCK) };
        loop {
            for step in &self.steps {
                match step {
                    PassStep::Elementwise(map) => map.run(registers, &block, length)?,
                    _ => step.run(registers, &block, length)?,
                }
            }
            if block.end == length {
                return Ok(());
            }
            block = block.end..length.min(block.end + BLOCK);
        }
    }
}

impl PassStep {
    #[inline(never)]
    fn run(&self, registers: &mut Registers, block: &Range<usize>, length: usize) -> Done {
        let sum_of = |terms: Location, files: &Files| {
            maths::sum(terms.read_vector(files, block)?).or_beyond()
        };
        let (total, part) = match *self {
            Self::Elementwise(ref map) => return map.run(registers, block, length),
            Self::Sum { total, of } => (total, sum_of(of, &registers.files)?),
            Self::ElementwiseSum { total, ref map } => {
                let args = map.arguments(&registers.files, block)?;
                let part = (map.implementation.sum)(&args[..map.args.len()], block.len());
                if part.is_finite() {
                    (total, part)
                } else {
                    map.run(registers, block, length)?;
                    (total, sum_of(map.result, &registers.files)?)
                }
            }
            Self::Gather { ref pattern, from, base, result } => {
                // SAFETY: `Pass::new` has checked that no step reads its result.
                let (files, out) = unsafe { result.room(registers, block, length)? };
                let from = files.read(from).get(files.scalars[base as usize] as usize..);
                let out = &mut out[..block.end - block.start];
                return pattern.gather(from.or_beyond()?, block.start, out).or_beyond();
            }
            Self::ScatterAdd { ref pattern, values, base, scale, target } => {
                return registers.write(target, |Registers { files, .. }, out| {
                    let values = values.read_vector(files, block)?;
                    let scale = files.scalars[scale as usize];
                    let to = out.get_mut(files.scalars[base as usize] as usize..);
                    to.and_then(|to| pattern.scatter_add(values, scale, block.start, to))
                        .or_beyond()
                });
            }
        };
        let total = &mut registers.files.scalars[total as usize];
        if block.start == 0 {
            *total = 0.0;
        }
        add_part(total, part)
    }
}

#[inline(always)]
fn add_part(total: &mut f64, part: f64) -> Done {
    let before = std::mem::replace(total, *total + part);
    // R's wider accumulator may not overflow where ours does.
    (total.is_finite() || !before.is_finite() || !part.is_finite()).then_some(()).or_beyond()
}

impl Elementwise {
    #[inline(always)]
    fn arguments<'a>(&self, files: &'a Files, block: &Range<usize>) -> Done<[Arg<'a>; MAX_ARGS]> {
        let mut args = [Arg::Scalar(0.0); MAX_ARGS];
        for (arg, location) in args.iter_mut().zip(&self.args) {
            *arg = location.read(files, block)?;
        }
        Ok(args)
    }

    #[inline(always)]
    fn run(&self, registers: &mut Registers, block: &Range<usize>, length: usize) -> Done {
        // SAFETY: `Pass::new` has checked that no step reads its result.
        let (files, out) = unsafe { self.result.room(registers, block, length)? };
        let (args, count) = (self.arguments(files, block)?, block.end - block.start);
        let wrote_nan = (self.implementation.vector)(&args[..self.args.len()], count, out);
        match self.checked {
            Some(own) if wrote_nan => require_no_new_nan(&args[..own], &out[..count]),
            _ => Ok(()),
        }
    }
}

/// Defers if a NaN came from arguments that held none. Missing data pass through in silence.
#[cold]
fn require_no_new_nan(args: &[Arg], out: &[f64]) -> Done {
    let is_new = |&(place, value): &(usize, &f64)| {
        value.is_nan() && !args.iter().any(|arg| arg.at(place).is_nan())
    };
    out.iter().enumerate().find(is_new).map_or(Ok(()), |(_, &nan)| Err(maths::deferral_of(nan)))
}
