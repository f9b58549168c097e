//! Reading and adding at constant offsets, as for `alpha[group]` and its adjoint.

use std::sync::Arc;

use super::matrix::subtract_multiple;
use super::simd::{Lanes, MAX_WIDTH, Simd, Task, dispatch};
use super::table::chain;

/// Elements in a block of a pass: 4 kB, so that its blocks fit the first-level cache together.
pub const BLOCK: usize = 512;
/// Runs that are shorter than this on average cost more than their elements one by one.
const SHORTEST_RUN: usize = 6;

/// From this length on, a gather's first elements are in the cache before the next step loads them.
const LONG_GATHER: usize = 64;
/// With no more groups, each addition would often wait for the one before.
const FEW_GROUPS: usize = 32;

/// One offset repeated, as for sorted groups, or consecutive ones, as in recycling.
#[derive(Clone, Copy, Debug)]
struct OffsetRun {
    offset: usize,
    count: usize,
    repeats: bool,
}

#[derive(Debug)]
pub struct Pattern {
    offsets: Arc<[u32]>,
    /// One more than the greatest offset.
    extent: usize,
    /// The runs of each block, or nothing if they are short.
    runs: Vec<Vec<OffsetRun>>,
}

fn runs_of(mut offsets: &[u32]) -> Vec<OffsetRun> {
    let mut runs = Vec::new();
    while let Some(&first) = offsets.first() {
        let length =
            |step: u32| (0..).zip(offsets).take_while(|&(k, &at)| at == first + k * step).count();
        let (repeated, consecutive) = (length(0), length(1));
        let count = repeated.max(consecutive);
        runs.push(OffsetRun { offset: first as usize, count, repeats: repeated >= consecutive });
        offsets = &offsets[count..];
    }
    runs
}

impl Pattern {
    pub fn of(offsets: &Arc<[u32]>) -> Self {
        let mut runs: Vec<_> = offsets.chunks(BLOCK).map(runs_of).collect();
        if runs.iter().map(Vec::len).sum::<usize>() * SHORTEST_RUN > offsets.len() {
            runs = Vec::new();
        }
        let extent = offsets.iter().max().map_or(0, |&offset| offset as usize + 1);
        Self { offsets: offsets.clone(), extent, runs }
    }

    /// The runs of the whole blocks from element `start` on that cover `length` elements.
    fn runs(&self, start: usize, length: usize) -> &[Vec<OffsetRun>] {
        &self.runs[start / BLOCK..][..length.div_ceil(BLOCK)]
    }

    /// Fills `out` with the elements from `start`, the first of a block, on.
    pub fn gather(&self, from: &[f64], start: usize, out: &mut [f64]) -> Option<()> {
        let from = from.get(..self.extent)?;
        if !self.runs.is_empty() {
            dispatch(GatherRuns { runs: self.runs(start, out.len()), from, out });
            return Some(());
        }
        let offsets = &self.offsets[start..][..out.len()];
        if out.len() < LONG_GATHER {
            dispatch(GatherEach { offsets, from, out });
            return Some(());
        }
        for k in 0..out.len() {
            // SAFETY: every offset is below the extent, which is the length of `from`.
            out[k] = unsafe { *from.get_unchecked(offsets[k] as usize) };
        }
        Some(())
    }

    /// Adds `scale * values` where [`Self::gather`] would read them.
    pub fn scatter_add(
        &self,
        values: &[f64],
        scale: f64,
        start: usize,
        to: &mut [f64],
    ) -> Option<()> {
        let (to, offsets) = (to.get_mut(..self.extent)?, &self.offsets[start..][..values.len()]);
        if !scale.is_normal() {
            offsets.iter().zip(values).for_each(|(&at, &x)| to[at as usize] += chain(scale, x));
        } else if self.runs.is_empty() && self.extent <= FEW_GROUPS && self.offsets.len() > BLOCK {
            for (offsets, values) in offsets.chunks(BLOCK).zip(values.chunks(BLOCK)) {
                add_to_few(offsets, values, scale, to);
            }
        } else if self.runs.is_empty() {
            for (&offset, value) in offsets.iter().zip(values) {
                // SAFETY: every offset is below the extent, which is the length of `to`.
                *unsafe { to.get_unchecked_mut(offset as usize) } += scale * value;
            }
        } else {
            dispatch(ScatterRuns { runs: self.runs(start, values.len()), values, scale, to });
        }
        Some(())
    }
}

/// A scatter-add of one block, by way of four copies of the sums.
fn add_to_few(offsets: &[u32], values: &[f64], scale: f64, to: &mut [f64]) {
    let (mut sums, values) = ([[0.0; 4]; FEW_GROUPS], &values[..offsets.len()]);
    for k in 0..offsets.len() {
        sums[offsets[k] as usize % FEW_GROUPS][k % 4] += values[k];
    }
    for (total, [a, b, c, d]) in to.iter_mut().zip(sums) {
        *total += scale * ((a + b) + (c + d));
    }
}

/// Every offset is below the length of `from`.
struct GatherEach<'a> {
    offsets: &'a [u32],
    from: &'a [f64],
    out: &'a mut [f64],
}

impl Task for GatherEach<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        // SAFETY: `from` is as long as the extent of the offsets.
        let at = |offset: u32| unsafe { *self.from.get_unchecked(offset as usize) };
        let (mut outs, offsets) =
            (self.out.chunks_exact_mut(R::WIDTH), self.offsets.chunks_exact(R::WIDTH));
        let rest = offsets.remainder();
        // Whole registers are stored, since the next step cannot load one from recent parts.
        for (out, offsets) in (&mut outs).zip(offsets) {
            let mut values = [0.0; MAX_WIDTH];
            values.iter_mut().zip(offsets).for_each(|(value, &offset)| *value = at(offset));
            Lanes::<R>::load(&values).store(out);
        }
        outs.into_remainder().iter_mut().zip(rest).for_each(|(out, &offset)| *out = at(offset));
    }
}

struct GatherRuns<'a> {
    runs: &'a [Vec<OffsetRun>],
    from: &'a [f64],
    out: &'a mut [f64],
}

impl Task for GatherRuns<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        let Self { runs, from, mut out } = self;
        for &OffsetRun { offset, count, repeats } in runs.iter().flatten() {
            // Whole registers may overshoot, since the next run writes over the excess.
            let reach = count.next_multiple_of(R::WIDTH);
            match (out.get_mut(..reach), from.get(offset..offset + reach)) {
                (Some(wide), _) if repeats => {
                    let value = Lanes::<R>::from(from[offset]);
                    for to in wide.chunks_exact_mut(R::WIDTH) {
                        value.store(to);
                    }
                }
                (Some(wide), Some(values)) => {
                    for (to, part) in
                        wide.chunks_exact_mut(R::WIDTH).zip(values.chunks_exact(R::WIDTH))
                    {
                        Lanes::<R>::load(part).store(to);
                    }
                }
                _ if repeats => out[..count].fill(from[offset]),
                _ => out[..count].copy_from_slice(&from[offset..][..count]),
            }
            out = &mut out[count..];
        }
    }
}

struct ScatterRuns<'a> {
    runs: &'a [Vec<OffsetRun>],
    values: &'a [f64],
    scale: f64,
    to: &'a mut [f64],
}

impl Task for ScatterRuns<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        let Self { runs, mut values, scale, to } = self;
        for &OffsetRun { offset, count, repeats } in runs.iter().flatten() {
            let (run, rest) = values.split_at(count);
            if repeats {
                let parts = run.chunks_exact(R::WIDTH);
                let mut total = Lanes::<R>::load(parts.remainder());
                for part in parts {
                    total = total + Lanes::load(part);
                }
                to[offset] += scale * total.total();
            } else {
                add_lanes::<R>(&mut to[offset..][..count], scale, run);
            }
            values = rest;
        }
    }
}

/// `y += scale * x`, where zero times anything is zero.
pub fn add_multiple(y: &mut [f64], scale: f64, x: &[f64]) {
    if scale.is_normal() {
        dispatch(AddMultiple { y, scale, x });
    } else {
        y.iter_mut().zip(x).for_each(|(y, &x)| *y += chain(scale, x));
    }
}

struct AddMultiple<'a> {
    y: &'a mut [f64],
    scale: f64,
    x: &'a [f64],
}

impl Task for AddMultiple<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        add_lanes::<R>(self.y, self.scale, self.x);
    }
}

#[inline(always)]
fn add_lanes<R: Simd>(y: &mut [f64], scale: f64, x: &[f64]) {
    subtract_multiple::<R>(y, -scale, x, false);
}
