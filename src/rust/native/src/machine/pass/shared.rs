//! A long pass on several threads, with the very result that it has on one.
//!
//! Each thread takes whole chunks of blocks. What must be done in order waits until they have
//! ended: the blocks' sums are then added up, and the scatter-adds made.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Elementwise, Location, Pass, PassStep, add_part, require_no_new_nan};
use crate::machine::buffer::Buffer;
use crate::machine::registers::{Done, Files, OrBeyond, Registers, Slot};
use crate::maths::{self, Arg, BLOCK, MAX_ARGS, padded};
use crate::threads::{CHUNK, share_out};

/// One thread's part of all that a pass writes.
struct Chunk<'a> {
    range: Range<usize>,
    /// For each step: its whole vector, its blocks' sums, or the values that it is to scatter.
    outputs: Vec<&'a mut [f64]>,
}

/// What a thread reads while it is at one block.
struct View<'a> {
    steps: &'a [PassStep],
    files: &'a Files,
    chunk: &'a Chunk<'a>,
    /// For each step, its latest block.
    blocks: &'a [Buffer],
    block: Range<usize>,
}

impl PassStep {
    fn result(&self) -> Option<Location> {
        match *self {
            Self::Elementwise(ref map) | Self::ElementwiseSum { ref map, .. } => Some(map.result),
            Self::Gather { result, .. } => Some(result),
            Self::Sum { .. } | Self::ScatterAdd { .. } => None,
        }
    }

    fn is_sum(&self) -> bool {
        matches!(self, Self::Sum { .. } | Self::ElementwiseSum { .. })
    }

    /// The register whose every element it writes.
    fn whole_result(&self) -> Option<Slot> {
        match self.result()? {
            Location::Vector { slot, is_block: false } if !self.is_sum() => Some(slot),
            _ => None,
        }
    }
}

impl View<'_> {
    /// As the step at `place` reads it.
    fn read(&self, location: Location, place: usize) -> Done<Arg<'_>> {
        let Some(writer) =
            self.steps[..place].iter().rposition(|own| own.result() == Some(location))
        else {
            return location.read(self.files, &self.block);
        };
        let values = match self.steps[writer].whole_result() {
            Some(_) => self.chunk.outputs[writer].get(self.in_chunk()),
            None => self.blocks[writer].padded(0..self.block.len()),
        };
        values.map(Arg::Vector).or_beyond()
    }

    fn read_vector(&self, location: Location, place: usize) -> Done<&[f64]> {
        let Arg::Vector(values) = self.read(location, place)? else { return None.or_beyond() };
        Ok(&values[..self.block.len()])
    }

    /// Where the block and its padding lie.
    fn in_chunk(&self) -> Range<usize> {
        self.block.start - self.chunk.range.start..padded(self.block.end - self.chunk.range.start)
    }

    fn arguments(&self, map: &Elementwise, place: usize) -> Done<[Arg<'_>; MAX_ARGS]> {
        let mut args = [Arg::Scalar(0.0); MAX_ARGS];
        for (arg, &location) in args.iter_mut().zip(&map.args) {
            *arg = self.read(location, place)?;
        }
        Ok(args)
    }

    fn map(&self, map: &Elementwise, place: usize, out: &mut [f64]) -> Done {
        let (args, count) = (self.arguments(map, place)?, self.block.len());
        let wrote_nan = (map.implementation.vector)(&args[..map.args.len()], count, out);
        match map.checked {
            Some(own) if wrote_nan => require_no_new_nan(&args[..own], &out[..count]),
            _ => Ok(()),
        }
    }

    /// Does one step on the block. `room` is a padded block of its own.
    fn step(&self, place: usize, output: &mut [f64], room: &mut [f64]) -> Done {
        let (step, count) = (&self.steps[place], self.block.len());
        let number = self.in_chunk().start / BLOCK;
        let out = if step.whole_result().is_some() { &mut output[self.in_chunk()] } else { room };
        match *step {
            PassStep::Elementwise(ref map) => self.map(map, place, out)?,
            PassStep::Gather { ref pattern, from, base, .. } => {
                let from = self.files.read(from).get(self.files.scalars[base as usize] as usize..);
                pattern
                    .gather(from.or_beyond()?, self.block.start, &mut out[..count])
                    .or_beyond()?;
            }
            PassStep::Sum { of, .. } => {
                output[number] = maths::sum(self.read_vector(of, place)?).or_beyond()?;
            }
            PassStep::ElementwiseSum { ref map, .. } => {
                let args = self.arguments(map, place)?;
                let mut part = (map.implementation.sum)(&args[..map.args.len()], count);
                if !part.is_finite() {
                    self.map(map, place, out)?;
                    part = maths::sum(&out[..count]).or_beyond()?;
                }
                output[number] = part;
            }
            PassStep::ScatterAdd { values, .. } => {
                output[self.in_chunk()][..count].copy_from_slice(self.read_vector(values, place)?);
            }
        }
        Ok(())
    }
}

impl Pass {
    /// `None` if a step defers. Nothing has then been added to anything, so that one thread can do
    /// the pass again, and find the first reason.
    #[inline(never)]
    pub(super) fn run_shared(
        &self,
        registers: &mut Registers,
        length: usize,
        threads: usize,
    ) -> Option<Done> {
        let whole = || self.steps.iter().map(PassStep::whole_result);
        whole().flatten().try_for_each(|slot| registers.resize(slot, length).map(drop)).ok()?;
        let mut outputs: Vec<Buffer> = Vec::new();
        for (step, slot) in self.steps.iter().zip(whole()) {
            let is_scatter = matches!(step, PassStep::ScatterAdd { .. });
            outputs.push(match slot {
                Some(slot) => std::mem::take(&mut registers.files.vectors[slot as usize]),
                None if is_scatter => registers.spare.pop().unwrap_or_default(),
                None => Buffer::default(),
            });
            let sums = if step.is_sum() { length.div_ceil(BLOCK) } else { 0 };
            outputs.last_mut()?.resize(if is_scatter || slot.is_some() { length } else { sums });
        }
        let done = self.run_chunks(&registers.files, &mut outputs, length, threads);
        for (slot, output) in whole().zip(&mut outputs) {
            slot.inspect(|&slot| registers.files.vectors[slot as usize] = std::mem::take(output));
        }
        let mut all = self.steps.iter().zip(outputs);
        done.then(|| all.try_for_each(|(step, output)| step.finish(registers, output)))
    }

    /// Returns whether no step deferred.
    fn run_chunks(
        &self,
        files: &Files,
        outputs: &mut [Buffer],
        length: usize,
        threads: usize,
    ) -> bool {
        let pieces = self.steps.iter().zip(outputs).map(|(step, output)| match output.len() {
            0 => [].chunks_mut(1),
            _ if step.is_sum() => output.chunks_mut(CHUNK / BLOCK),
            _ => output.padded_mut(0..length).chunks_mut(CHUNK),
        });
        let mut pieces: Vec<_> = pieces.collect();
        let chunks = (0..length).step_by(CHUNK).map(|start| Chunk {
            range: start..length.min(start + CHUNK),
            outputs: pieces.iter_mut().map(|own| own.next().unwrap_or_default()).collect(),
        });
        let has_deferred = AtomicBool::new(false);
        let room = || self.steps.iter().map(|_| Buffer::holding(&[0.0; BLOCK])).collect::<Vec<_>>();
        share_out(threads, chunks, room, |chunk, blocks| {
            if !has_deferred.load(Ordering::Relaxed)
                && self.run_chunk(files, chunk, blocks).is_err()
            {
                has_deferred.store(true, Ordering::Relaxed);
            }
        });
        !has_deferred.into_inner()
    }

    fn run_chunk(&self, files: &Files, mut chunk: Chunk, blocks: &mut [Buffer]) -> Done {
        for start in chunk.range.clone().step_by(BLOCK) {
            let block = start..chunk.range.end.min(start + BLOCK);
            for place in 0..self.steps.len() {
                let output = std::mem::take(&mut chunk.outputs[place]);
                let (earlier, own) = blocks.split_at_mut(place);
                let (steps, room) = (&self.steps[..], own[0].padded_mut(0..block.len()));
                View { steps, files, chunk: &chunk, blocks: earlier, block: block.clone() }
                    .step(place, output, room)?;
                chunk.outputs[place] = output;
            }
        }
        Ok(())
    }
}

impl PassStep {
    /// Does in order what the threads have left in `output`.
    fn finish(&self, registers: &mut Registers, output: Buffer) -> Done {
        match *self {
            Self::Sum { total, .. } | Self::ElementwiseSum { total, .. } => {
                let total = &mut registers.files.scalars[total as usize];
                *total = 0.0;
                output.iter().try_for_each(|&part| add_part(total, part))
            }
            Self::ScatterAdd { ref pattern, base, scale, target, .. } => {
                let done = registers.write(target, |Registers { files, .. }, out| {
                    let to = out.get_mut(files.scalars[base as usize] as usize..).or_beyond()?;
                    pattern.scatter_add(&output, files.scalars[scale as usize], 0, to).or_beyond()
                });
                registers.spare.push(output);
                done
            }
            Self::Elementwise(_) | Self::Gather { .. } => Ok(()),
        }
    }
}
