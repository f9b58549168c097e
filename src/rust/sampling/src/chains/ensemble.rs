//! The chains of a run in their present window, apart from their kernel.

use super::chain::Chain;
use super::chunk::Chunk;
use super::plan::Plan;
use super::window::{Layout, Stage, Window};
use crate::core::Watch;
use crate::core::{Halt, Stream, Tally};
use crate::density::Density;
use crate::reparam::ModeSet;
use crate::space::{Noise, Space};

/// The work of taking one chain through a chunk.
pub type Job<'a> =
    Box<dyn FnOnce(&mut dyn Density, &mut dyn Watch) -> Result<(), Halt> + Send + 'a>;

#[derive(Clone, Debug)]
pub struct Chains {
    pub plan: Plan,
    pub space: Space,
    pub modes: ModeSet,
    pub window: Window,
    pub members: Vec<Chain>,
    /// Each chain's rows. They are stored apart, since R holds most of them.
    pub records: Vec<Vec<f64>>,
    pub previous: PreviousRows,
}

/// Each chain's rows of the window of warm-up before the present one, to show until there are
/// newer.
#[derive(Clone, Debug, Default)]
pub struct PreviousRows {
    pub records: Vec<Vec<f64>>,
    pub width: usize,
}

impl PreviousRows {
    pub fn rows(&self) -> usize {
        self.records.iter().map(Vec::len).min().map_or(0, |shortest| shortest / self.width)
    }

    pub fn is_sound(&self, chains: usize, size: usize) -> bool {
        self.records.is_empty() || (self.records.len() == chains && self.width > size)
    }
}

impl Chains {
    /// The number of free coordinates.
    pub fn size(&self) -> usize {
        self.space.dimension()
    }

    pub fn layout(&self) -> Layout {
        let size = if self.window.is_sampling() { self.space.width() } else { self.size() };
        Layout { size, reported: self.window.reported }
    }

    /// One in `every` of a chain's draws on the chains' own scale: a position, its log density,
    /// and what the kernel reported.
    pub fn free_rows(&self, chain: usize, every: usize) -> Vec<f64> {
        let (size, layout) = (self.size(), self.layout());
        let (mut rows, mut natural) = (Vec::new(), vec![0.0; layout.size]);
        let (mut free, mut random) = (vec![0.0; size], Stream::new(0, chain as u64));
        let draws = self.records[chain].chunks_exact(layout.width()).take(self.common_rows());
        for draw in draws.step_by(every) {
            self.space.to_free(draw, &mut free);
            self.space.redraw(&mut free, &mut random);
            rows.extend_from_slice(&free);
            rows.push(draw[layout.size] + self.space.to_natural(&free, &mut natural));
            rows.extend_from_slice(&draw[layout.size + 1..]);
        }
        rows
    }

    /// Whether an element is fixed, or is a whole number with one value in all the draws.
    pub fn is_constant(&self, column: usize) -> bool {
        let (width, rows) = (self.layout().width(), self.common_rows());
        let draws = self.records.iter().flat_map(|record| record.chunks_exact(width).take(rows));
        self.space.may_be_constant(column)
            && draws.map(|row| row[column]).all(|value| value == self.records[0][column])
    }

    /// The iteration of the chain that is furthest behind.
    pub fn iteration(&self) -> u64 {
        self.members.iter().map(|chain| chain.iteration).min().unwrap_or(0)
    }

    pub fn have_arrived(&self) -> bool {
        self.iteration() >= self.window.end
    }

    /// How many rows every chain has.
    pub fn common_rows(&self) -> usize {
        let shortest = self.records.iter().map(Vec::len).min().unwrap_or(0);
        (shortest / self.layout().width()).min(self.window.rows_at(self.window.end))
    }

    /// Each tally, summed over the chains.
    pub fn tallies(&self) -> Vec<Tally> {
        let mut totals = vec![Tally::default(); self.members[0].tallies.len()];
        for chain in &self.members {
            for (total, tally) in totals.iter_mut().zip(&chain.tallies) {
                total.proposed = total.proposed.saturating_add(tally.proposed);
                total.accepted = total.accepted.saturating_add(tally.accepted);
            }
        }
        totals
    }

    /// Starts a window of `length` iterations where the last one ended.
    pub fn schedule(&mut self, stage: Stage, length: u64, every: u64, reported: usize) {
        if self.common_rows() > 0 {
            self.previous.width = self.layout().width();
            self.previous.records.resize(self.records.len(), Vec::new());
            std::mem::swap(&mut self.previous.records, &mut self.records);
        }
        let (origin, end) = (self.window.end, self.window.end.saturating_add(length));
        self.window = Window { stage, origin, end, every, reported, ..self.window };
        self.records.iter_mut().for_each(Vec::clear);
        for chain in &mut self.members {
            chain.tallies.fill(Tally::default());
            chain.noise.iter_mut().for_each(Noise::begin_window);
            if let Some(moves) = chain.joint_moves.as_mut().filter(|_| stage != Stage::ScaleSearch)
            {
                moves.begin_window(&chain.point.position);
            }
        }
    }

    /// The mean over the chains of something about their noise, if the density is an estimate.
    pub fn mean_noise(&self, of: impl Fn(&Noise) -> f64) -> Option<f64> {
        let each = self.members.iter().map(|chain| chain.noise.as_ref().map(&of));
        Some(each.sum::<Option<f64>>()? / self.members.len() as f64)
    }

    /// Drops the rows of chunks that were given up, which are about to be made again.
    pub fn tidy(&mut self) {
        let width = self.layout().width();
        for (chain, record) in self.members.iter().zip(&mut self.records) {
            record.truncate(self.window.rows_at(chain.iteration).saturating_mul(width));
        }
    }

    /// For each chain, the work of taking it to iteration `end` by `steps`.
    pub fn jobs<'a, T: Clone + Send>(
        &'a mut self,
        end: u64,
        tunings: &'a mut [T],
        steps: impl Fn(&mut T, &mut [Tally], Chunk) -> Result<(), Halt> + Copy + Send + 'a,
    ) -> Vec<Job<'a>> {
        let span = (&self.space, &self.modes, self.window, end);
        let all = self.members.iter_mut().zip(tunings.iter_mut().zip(&mut self.records));
        all.map(|(chain, own)| -> Job<'a> {
            Box::new(move |model, watch| chain.advance(span, own, (model, watch), steps))
        })
        .collect()
    }
}

/// Copies of the entries at `indices`, of a list that is empty or has one for each chain.
pub fn pick<T: Clone>(all: &[T], indices: &[usize]) -> Vec<T> {
    indices.iter().filter_map(|&k| all.get(k).cloned()).collect()
}

/// The reverse of [`pick`].
pub fn put_back<T>(all: &mut [T], indices: &[usize], picked: Vec<T>) {
    indices.iter().zip(picked).for_each(|(&k, entry)| all[k] = entry);
}
