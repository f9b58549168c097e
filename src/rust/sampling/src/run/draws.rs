//! A run's rows as the arrays that R holds, and back.

use super::whole::Run;

/// Arrays of rows, chains and columns, with rows varying fastest.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Columns<T> {
    pub draws: T,
    pub log_densities: T,
    /// A column for each of [`Run::statistics`].
    pub statistics: T,
}

/// So many rows stay in the cache while their columns are read or written.
const BLOCK: usize = 256;

impl Run {
    /// Rows, chains and parameters of the draws. During warm-up, its latest rows stand in.
    pub fn shape(&self) -> (usize, usize, usize) {
        let chains = &self.sampler.chains;
        let rows = self.warmup.pool.rows(chains.layout().width()) + chains.common_rows();
        (rows, chains.members.len(), chains.space.width())
    }

    /// The names of what the kernel reports with each draw. Warm-up rows have none.
    pub fn statistics(&self) -> &'static [&'static str] {
        let is_sampling = self.sampler.chains.window.is_sampling();
        if is_sampling { self.sampler.kernel.traits().statistics } else { &[] }
    }

    /// Fills arrays of [`Self::shape`].
    pub fn write_draws(&self, out: Columns<&mut [f64]>) {
        let (rows, count, size) = self.shape();
        let (chains, layout) = (&self.sampler.chains, self.sampler.chains.layout());
        let width = size + 1 + self.statistics().len();
        let arrays = [out.draws, out.log_densities, out.statistics].into_iter();
        let mut columns: Vec<_> =
            arrays.flat_map(|all| all.chunks_mut((rows * count).max(1))).collect();
        let mut natural;
        for (k, record) in chains.records.iter().enumerate() {
            let mut record = &record[..chains.common_rows() * layout.width()];
            if !chains.window.is_sampling() {
                let earlier = self.warmup.pool.chains.get(k).map_or(&[][..], |c| c);
                let free =
                    [earlier, record].into_iter().flat_map(|all| all.chunks_exact(layout.width()));
                natural = vec![0.0; rows * width];
                for (row, free) in natural.chunks_exact_mut(width).zip(free) {
                    row[size] = free[layout.size] - chains.space.to_natural(free, row);
                }
                record = &natural;
            }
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
        let chains = &mut self.sampler.chains;
        let (rows, width) = (total / chains.members.len(), chains.layout().width());
        let fits = rows * chains.members.len() == total
            && held.draws.len() == total * chains.space.width()
            && held.statistics.len() == total * reported;
        if fits && rows > 0 && chains.window.is_sampling() {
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
