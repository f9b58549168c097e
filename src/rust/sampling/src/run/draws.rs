//! A run's rows as the arrays that R holds, and back.

use super::driver::Run;
use crate::chains::PreviousRows;

/// Arrays of rows, chains and columns, with rows varying fastest.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Columns<T> {
    pub draws: T,
    pub log_densities: T,
    /// A column for each of [`Run::statistics`].
    pub statistics: T,
}

/// This many rows stay in the cache while their columns are read or written.
const BLOCK: usize = 256;

impl Run {
    /// Rows, chains and parameters of the draws. Until there are any, the latest rows of warm-up
    /// stand in.
    pub fn shape(&self) -> (usize, usize, usize) {
        let chains = &self.sampler.chains;
        let rows = self.stand_in().map_or(self.own_rows(), PreviousRows::rows);
        (rows, chains.members.len(), chains.space.width())
    }

    fn own_rows(&self) -> usize {
        let chains = &self.sampler.chains;
        self.warmup.pool.rows(chains.layout().width()) + chains.common_rows()
    }

    /// The rows of the last window, if a new one has begun and there are no others to show.
    pub(crate) fn stand_in(&self) -> Option<&PreviousRows> {
        Some(&self.sampler.chains.previous).filter(|rows| self.own_rows() == 0 && rows.rows() > 0)
    }

    pub(super) fn shows_warmup(&self) -> bool {
        !self.sampler.chains.window.is_sampling() || self.stand_in().is_some()
    }

    /// The names of what the kernel reports with each draw. Warm-up rows have none.
    pub fn statistics(&self) -> &'static [&'static str] {
        if self.shows_warmup() { &[] } else { self.sampler.kernel.traits().statistics }
    }

    /// One chain's latest rows of warm-up, each a position on the natural scale and its log
    /// density.
    fn warmup_rows(&self, chain: usize) -> Vec<f64> {
        let (chains, (rows, _, size)) = (&self.sampler.chains, self.shape());
        let pooled = self.warmup.pool.chains.get(chain).map_or(&[][..], |rows| rows);
        let (parts, width) = match self.stand_in() {
            Some(previous) => ([&previous.records[chain][..], &[]], previous.width),
            None => ([pooled, &chains.records[chain]], chains.layout().width()),
        };
        let mut natural = vec![0.0; rows * (size + 1)];
        let free = parts.into_iter().flat_map(|all| all.chunks_exact(width));
        for (row, free) in natural.chunks_exact_mut(size + 1).zip(free) {
            row[size] = free[chains.size()] - chains.space.to_natural(free, row);
        }
        natural
    }

    /// Fills arrays of [`Self::shape`].
    pub fn write_draws(&self, out: Columns<&mut [f64]>) {
        let (rows, count, size) = self.shape();
        let chains = &self.sampler.chains;
        let width = size + 1 + self.statistics().len();
        let arrays = [out.draws, out.log_densities, out.statistics].into_iter();
        let mut columns: Vec<_> =
            arrays.flat_map(|all| all.chunks_mut((rows * count).max(1))).collect();
        let mut natural;
        for (k, record) in chains.records.iter().enumerate() {
            let record = if self.shows_warmup() {
                natural = self.warmup_rows(k);
                &natural
            } else {
                &record[..rows * width]
            };
            for (b, block) in record.chunks(BLOCK * width).enumerate() {
                for (j, column) in columns.iter_mut().enumerate() {
                    let values = block.chunks_exact(width).map(|row| row[j]);
                    column[k * rows + BLOCK * b..]
                        .iter_mut()
                        .zip(values)
                        .for_each(|(to, x)| *to = x);
                }
            }
        }
    }

    /// Puts the draws of [`Self::write_draws`] before the rows that the chains have, and says
    /// whether the arrays fit.
    pub(crate) fn read_draws(&mut self, held: &Columns<&[f64]>) -> bool {
        let (total, reported) = (held.log_densities.len(), self.statistics().len());
        let are_draws = !self.shows_warmup();
        let chains = &mut self.sampler.chains;
        let (rows, width) = (total / chains.members.len(), chains.layout().width());
        let fits = rows * chains.members.len() == total
            && held.draws.len() == total * chains.space.width()
            && held.statistics.len() == total * reported;
        if fits && rows > 0 && are_draws {
            let arrays = [held.draws, held.log_densities, held.statistics];
            let columns: Vec<_> = arrays.iter().flat_map(|all| all.chunks(total)).collect();
            for (k, record) in chains.records.iter_mut().enumerate() {
                let mut whole = vec![0.0; rows * width];
                for (b, block) in whole.chunks_mut(BLOCK * width).enumerate() {
                    for (j, column) in columns.iter().enumerate() {
                        let values = &column[k * rows + BLOCK * b..];
                        block.chunks_exact_mut(width).zip(values).for_each(|(row, x)| row[j] = *x);
                    }
                }
                whole.append(record);
                *record = whole;
            }
        }
        fits
    }
}
