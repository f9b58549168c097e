//! A vector register: it keeps its memory between evaluations, and starts on a cache line,
//! since SIMD loads that straddle two are much slower. It has room to end on one too, so that a
//! pass needs no partial register.

use std::ops::{Deref, DerefMut, Range};

use crate::maths::padded;

const LINE: usize = 64;

#[derive(Debug, Default)]
pub struct Buffer {
    store: Box<[f64]>,
    start: u32,
    end: u32,
}

impl Buffer {
    pub fn holding(values: &[f64]) -> Self {
        let mut buffer = Self::default();
        buffer.set(values);
        buffer
    }

    #[inline]
    pub fn capacity(&self) -> usize {
        self.store.len()
    }

    #[inline]
    pub fn has_room(&self, length: usize) -> bool {
        self.start as usize + padded(length) <= self.store.len()
    }

    /// Those elements and the padding after them, if it has them.
    #[inline(always)]
    pub fn padded(&self, range: Range<usize>) -> Option<&[f64]> {
        let start = self.start as usize;
        self.store
            .get(start + range.start..start + padded(range.end))
            .filter(|_| range.end <= (self.end - self.start) as usize)
    }

    /// As [`Self::padded`]. It panics if there is no room.
    #[inline(always)]
    pub fn padded_mut(&mut self, range: Range<usize>) -> &mut [f64] {
        let start = self.start as usize;
        &mut self.store[start + range.start..start + padded(range.end)]
    }

    /// Sets the length. Elements that were there stay; new ones are arbitrary.
    #[inline]
    pub fn resize(&mut self, length: usize) -> &mut [f64] {
        if !self.has_room(length) {
            self.grow(length);
        }
        self.end = self.start + length as u32;
        self
    }

    #[inline]
    pub fn set(&mut self, values: &[f64]) {
        self.resize(values.len()).copy_from_slice(values);
    }

    /// Sets the length, with `padding` in any new elements.
    pub fn pad(&mut self, length: usize, padding: f64) {
        let before = self.len().min(length);
        self.resize(length)[before..].fill(padding);
    }

    /// Fills it from an iterator of at most `most` elements.
    pub fn collect(&mut self, most: usize, values: impl Iterator<Item = f64>) {
        let count = self.resize(most).iter_mut().zip(values).map(|(to, from)| *to = from).count();
        self.resize(count);
    }

    #[cold]
    fn grow(&mut self, length: usize) {
        let spare = LINE / size_of::<f64>();
        let mut store = vec![0.0; padded(length.max(2 * self.len())) + spare].into_boxed_slice();
        let start = (store.as_ptr() as usize).wrapping_neg() % LINE / size_of::<f64>();
        store[start..start + self.len()].copy_from_slice(self);
        *self = Self { store, start: start as u32, end: (start + self.len()) as u32 };
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.store[self.start as usize..self.end as usize]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.store[self.start as usize..self.end as usize]
    }
}
