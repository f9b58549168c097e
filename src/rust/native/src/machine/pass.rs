//! A fused pass: element-wise steps, gathers and sums, run block by block so that what lies
//! between the steps never leaves the cache.

use std::ops::Range;

use super::registers::{Done, Files, Operand, OrBeyond, Registers, Slot};
use crate::maths::{self, Arg, BLOCK, Implementation, MAX_ARGS, Pattern};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    Scalar(Slot),
    Whole(Slot),
    Constant(Slot),
    /// A vector register that holds only the current block.
    Block(Slot),
}

impl From<Operand> for Location {
    fn from(operand: Operand) -> Self {
        match operand {
            Operand::Scalar(slot) => Self::Scalar(slot),
            Operand::Vector(slot) => Self::Whole(slot),
            Operand::Constant(slot) => Self::Constant(slot),
        }
    }
}

impl Location {
    #[inline(always)]
    pub fn slot(self) -> Slot {
        let (Self::Scalar(slot) | Self::Whole(slot) | Self::Constant(slot) | Self::Block(slot)) =
            self;
        slot
    }

    #[inline(always)]
    fn read<'a>(self, files: &'a Files, block: &Range<usize>) -> Done<Arg<'a>> {
        let slot = self.slot() as usize;
        let values = match self {
            Self::Scalar(_) => return Ok(Arg::Scalar(files.scalars[slot])),
            Self::Whole(_) => files.vectors[slot].get(block.clone()),
            Self::Constant(_) => files.constants[slot].get(block.clone()),
            Self::Block(_) => Some(&*files.vectors[slot]),
        };
        values.map(Arg::Vector).or_beyond()
    }

    #[inline(always)]
    fn read_vector<'a>(self, files: &'a Files, block: &Range<usize>) -> Done<&'a [f64]> {
        let Arg::Vector(values) = self.read(files, block)? else { return None.or_beyond() };
        Ok(values)
    }

    #[inline(always)]
    fn write(
        self,
        registers: &mut Registers,
        (block, length): (&Range<usize>, usize),
        fill: impl FnOnce(&Files, &mut [f64]) -> Done,
    ) -> Done {
        registers.write(self.slot(), |registers, out| {
            let out = match self {
                Self::Block(_) => out.resize(block.len()),
                _ => &mut out.resize(length)[block.clone()],
            };
            fill(&registers.files, out)
        })
    }
}

#[derive(Debug)]
pub struct Map {
    pub implementation: Implementation,
    pub args: Vec<Location>,
    /// How many of `args` are R's own, if the function may defer. The rest are hoisted constants.
    pub checked: Option<usize>,
    pub result: Location,
}

#[derive(Debug)]
pub enum Stage {
    Map(Map),
    Sum {
        total: Slot,
        of: Location,
    },
    /// A sum that never stores its terms, unless it must look for a NaN among them.
    MapSum {
        total: Slot,
        map: Map,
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
    pub length: Result<usize, Operand>,
    pub steps: Vec<Stage>,
}

impl Pass {
    pub fn run(&self, registers: &mut Registers) -> Done {
        let length = self.length.unwrap_or_else(|vector| {
            let length = registers.files.read(vector).len();
            registers.work += length as u64;
            length
        });
        // A lone step has nothing to keep in the cache.
        let mut block = 0..if self.steps.len() == 1 { length } else { length.min(BLOCK) };
        loop {
            for step in &self.steps {
                step.run(registers, &block, length)?;
            }
            if block.end == length {
                return Ok(());
            }
            block = block.end..length.min(block.end + BLOCK);
        }
    }
}

impl Stage {
    #[inline(always)]
    fn run(&self, registers: &mut Registers, block: &Range<usize>, length: usize) -> Done {
        let sum_of = |terms: Location, files: &Files| {
            maths::sum(terms.read_vector(files, block)?).or_beyond()
        };
        let (total, part) = match *self {
            Self::Map(ref map) => return map.run(registers, block, length),
            Self::Sum { total, of } => (total, sum_of(of, &registers.files)?),
            Self::MapSum { total, ref map } => {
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
                return result.write(registers, (block, length), |files, out| {
                    let from = files.read(from).get(files.scalars[base as usize] as usize..);
                    from.and_then(|from| pattern.gather(from, block.start, out)).or_beyond()
                });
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
        let before = if block.start == 0 { 0.0 } else { *total };
        *total = before + part;
        // R's wider accumulator may not overflow where ours does.
        (total.is_finite() || !before.is_finite() || !part.is_finite()).then_some(()).or_beyond()
    }
}

impl Map {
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
        self.result.write(registers, (block, length), |files, out| {
            let args = self.arguments(files, block)?;
            let wrote_nan = (self.implementation.vector)(&args[..self.args.len()], out);
            match self.checked {
                Some(own) if wrote_nan => require_no_new_nan(&args[..own], out),
                _ => Ok(()),
            }
        })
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
