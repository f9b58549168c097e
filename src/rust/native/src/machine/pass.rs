//! A fused pass: element-wise steps and their sums, run block by block so that what lies
//! between the steps never leaves the cache.

use std::ops::Range;

use super::Registers;
use super::code::Slot;
use crate::maths::{self, Arg, Kernel, MAX_ARGS};

/// Elements in a block: 4 kB, so that a pass's blocks fit the first-level cache together.
pub const BLOCK: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Scalar(Slot),
    Whole(Slot),
    /// A vector register that holds only the current block.
    Block(Slot),
}

impl Source {
    #[inline(always)]
    pub fn slot(self) -> Slot {
        let (Self::Scalar(slot) | Self::Whole(slot) | Self::Block(slot)) = self;
        slot
    }
}

#[derive(Clone, Debug)]
pub struct Map {
    pub kernel: Kernel,
    pub args: Vec<Source>,
    /// How many of `args` are R's own; the rest are hoisted constants.
    pub own: usize,
    pub result: Source,
}

#[derive(Clone, Debug)]
pub enum Step {
    Map(Map),
    Sum {
        total: Slot,
        of: Source,
    },
    /// A sum that never stores its terms, unless it must look for a NaN among them.
    MapSum {
        total: Slot,
        map: Map,
    },
}

#[derive(Clone, Debug)]
pub struct Pass {
    /// `Err` holds the vector that has the length, if that varies.
    pub length: Result<usize, Slot>,
    pub steps: Vec<Step>,
}

impl Pass {
    pub fn run(&self, registers: &mut Registers) -> Option<()> {
        let length = self.length.unwrap_or_else(|slot| registers.vectors[slot as usize].len());
        registers.work += length * self.steps.len();
        // A lone step has nothing to keep in the cache.
        let mut block = 0..if self.steps.len() == 1 { length } else { length.min(BLOCK) };
        loop {
            for step in &self.steps {
                step.run(registers, &block, length)?;
            }
            if block.end == length {
                return Some(());
            }
            block = block.end..length.min(block.end + BLOCK);
        }
    }
}

impl Step {
    #[inline(always)]
    fn run(&self, registers: &mut Registers, block: &Range<usize>, length: usize) -> Option<()> {
        let (total, part) = match self {
            Self::Map(map) => return map.run(registers, block, length),
            Self::Sum { total, of } => (total, sum_of(*of, registers, block)?),
            Self::MapSum { total, map } => {
                let args = map.arguments(registers, block)?;
                let part = map.kernel.sum.map(|sum| sum(&args[..map.args.len()], block.len()));
                match part.filter(|part| part.is_finite()) {
                    Some(part) => (total, part),
                    None => {
                        map.run(registers, block, length)?;
                        (total, sum_of(map.result, registers, block)?)
                    }
                }
            }
        };
        let total = &mut registers.scalars[*total as usize];
        let before = if block.start == 0 { 0.0 } else { *total };
        *total = before + part;
        // R's wider accumulator may not overflow where ours does.
        (total.is_finite() || !before.is_finite() || !part.is_finite()).then_some(())
    }
}

#[inline(always)]
fn read<'a>(source: Source, registers: &'a Registers, block: &Range<usize>) -> Option<Arg<'a>> {
    Some(match source {
        Source::Scalar(slot) => Arg::Scalar(registers.scalars[slot as usize]),
        Source::Whole(slot) => Arg::Vector(registers.vectors[slot as usize].get(block.clone())?),
        Source::Block(slot) => Arg::Vector(&registers.vectors[slot as usize]),
    })
}

fn sum_of(source: Source, registers: &Registers, block: &Range<usize>) -> Option<f64> {
    match read(source, registers, block)? {
        Arg::Vector(values) => maths::sum(values),
        Arg::Scalar(_) => None,
    }
}

impl Map {
    #[inline(always)]
    fn arguments<'a>(
        &self,
        registers: &'a Registers,
        block: &Range<usize>,
    ) -> Option<[Arg<'a>; MAX_ARGS]> {
        let mut args = [Arg::Scalar(0.0); MAX_ARGS];
        for (arg, &source) in args.iter_mut().zip(&self.args) {
            *arg = read(source, registers, block)?;
        }
        Some(args)
    }

    #[inline(always)]
    fn run(&self, registers: &mut Registers, block: &Range<usize>, length: usize) -> Option<()> {
        registers.write(self.result.slot(), |registers, out| {
            let out = match self.result {
                Source::Whole(_) => &mut out.resize(length)[block.clone()],
                _ => out.resize(block.len()),
            };
            let args = self.arguments(registers, block)?;
            let wrote_nan = (self.kernel.vector)(&args[..self.args.len()], out);
            let defers = wrote_nan && self.kernel.may_defer && has_new_nan(&args[..self.own], out);
            (!defers).then_some(())
        })
    }
}

/// Whether a NaN came from arguments that held none. Missing data pass through in silence.
#[cold]
fn has_new_nan(args: &[Arg], out: &[f64]) -> bool {
    let is_nan = |arg: &Arg, place: usize| match arg {
        Arg::Scalar(value) => value.is_nan(),
        Arg::Vector(values) => values[place].is_nan(),
    };
    let mut places = (0..out.len()).filter(|&place| out[place].is_nan());
    places.any(|place| !args.iter().any(|arg| is_nan(arg, place)))
}
