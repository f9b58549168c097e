//! What one machine has to itself, and the constants that it shares with its clones.

use std::sync::Arc;

use super::buffer::Buffer;
use crate::deferral::Deferral;
use crate::draws::Scratch;
use crate::limits::UNPLANNED;
use crate::maths::Linear;

pub type Slot = u32;
pub type Done<T = ()> = Result<T, Deferral>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Scalar(Slot),
    Vector(Slot),
    Constant(Slot),
}

impl Operand {
    pub fn slot(self) -> Slot {
        let (Self::Scalar(slot) | Self::Vector(slot) | Self::Constant(slot)) = self;
        slot
    }
}

#[derive(Default)]
pub struct Files {
    pub scalars: Vec<f64>,
    pub vectors: Vec<Buffer>,
    pub constants: Arc<[Buffer]>,
}

impl Files {
    #[inline(always)]
    pub fn read(&self, operand: Operand) -> &[f64] {
        match operand {
            Operand::Scalar(slot) => std::slice::from_ref(&self.scalars[slot as usize]),
            Operand::Vector(slot) => &self.vectors[slot as usize],
            Operand::Constant(slot) => &self.constants[slot as usize],
        }
    }
}

#[derive(Default)]
pub struct Registers {
    pub files: Files,
    pub tape: Vec<f64>,
    pub linear: Linear,
    /// Room for the tables of a draw.
    pub scratch: Scratch,
    /// The cost of what has run since `go_on` was last asked.
    pub work: u64,
    /// The elements that the vectors have grown by.
    pub grown: usize,
    /// The elements that the vectors may grow by.
    pub allowance: usize,
    /// Vectors that the threads of a pass may fill.
    pub spare: Vec<Buffer>,
}

impl Registers {
    /// `planned` counts the elements of the vectors whose lengths are known.
    pub fn new(
        scalars: Vec<f64>,
        vectors: usize,
        constants: Arc<[Buffer]>,
        planned: usize,
    ) -> Self {
        let vectors = (0..vectors).map(|_| Buffer::default()).collect();
        Self {
            files: Files { scalars, vectors, constants },
            allowance: planned + UNPLANNED,
            ..Self::default()
        }
    }

    /// Sets the length of a vector register, within the limit on memory.
    #[inline(always)]
    pub fn resize(&mut self, slot: Slot, length: usize) -> Done<&mut Buffer> {
        if !self.files.vectors[slot as usize].has_room(length) {
            self.grow(slot, length)?;
        }
        let buffer = &mut self.files.vectors[slot as usize];
        buffer.resize(length);
        Ok(buffer)
    }

    #[cold]
    fn grow(&mut self, slot: Slot, length: usize) -> Done {
        self.write(slot, |_, out| {
            out.resize(length);
            Ok(())
        })
    }

    /// Lends a vector register out, so that the others can be read while it is written.
    #[inline(always)]
    pub fn write(&mut self, slot: Slot, fill: impl FnOnce(&mut Self, &mut Buffer) -> Done) -> Done {
        let mut out = std::mem::take(&mut self.files.vectors[slot as usize]);
        let before = out.capacity();
        let done = fill(self, &mut out);
        if out.capacity() != before {
            if self.grown + (out.capacity() - before) > self.allowance {
                self.grown = self.grown.saturating_sub(before);
                return Err(Deferral::Beyond);
            }
            self.grown += out.capacity() - before;
        }
        std::mem::forget(std::mem::replace(&mut self.files.vectors[slot as usize], out));
        done
    }
}

/// No vector keeps anything from one evaluation to the next, so none is copied.
impl Clone for Registers {
    fn clone(&self) -> Self {
        let Files { scalars, vectors, constants } = &self.files;
        Self::new(scalars.clone(), vectors.len(), constants.clone(), self.allowance - UNPLANNED)
    }
}

/// The offset of an R position, which R truncates. Any that is not positive is out of range.
#[inline(always)]
pub fn offset_of(position: f64) -> usize {
    (position as i32 as isize).wrapping_sub(1) as usize
}

/// For what gives `None` wherever R might do anything else.
pub trait OrBeyond<T> {
    fn or_beyond(self) -> Done<T>;
}

impl<T> OrBeyond<T> for Option<T> {
    #[inline(always)]
    fn or_beyond(self) -> Done<T> {
        self.ok_or(Deferral::Beyond)
    }
}
