//! A constant sparse matrix times a vector.

/// `out[row] += weight * x[column]`
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub row: u32,
    pub column: u32,
    pub weight: f64,
}

/// Compressed rows.
#[derive(Debug)]
pub struct LinearMap {
    starts: Vec<u32>,
    columns: Vec<u32>,
    weights: Vec<f64>,
    width: usize,
}

impl LinearMap {
    /// The entries of one row keep their order.
    pub fn new(height: usize, width: usize, mut entries: Vec<Entry>) -> Self {
        let is_within = |own: &Entry| (own.row as usize) < height && (own.column as usize) < width;
        assert!(entries.iter().all(is_within), "an entry is out of range");
        entries.sort_by_key(|entry| entry.row);
        let mut starts = vec![0; height + 1];
        entries.iter().for_each(|entry| starts[entry.row as usize + 1] += 1);
        (0..height).for_each(|row| starts[row + 1] += starts[row]);
        let (columns, weights) = entries.iter().map(|entry| (entry.column, entry.weight)).unzip();
        Self { starts, columns, weights, width }
    }

    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// The columns and the weights of a row.
    #[inline]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let range = self.starts[row] as usize..self.starts[row + 1] as usize;
        (&self.columns[range.clone()], &self.weights[range])
    }

    pub fn transposed(&self) -> Self {
        let mirrored = |row: usize| {
            let (columns, weights) = self.row(row);
            let entry = move |(&own, &weight)| Entry { row: own, column: row as u32, weight };
            columns.iter().zip(weights).map(entry)
        };
        Self::new(self.width, self.height(), (0..self.height()).flat_map(mirrored).collect())
    }

    pub fn apply(&self, x: &[f64], out: &mut [f64]) -> Option<()> {
        let x = x.get(..self.width)?;
        for (row, total) in out.iter_mut().enumerate() {
            let (columns, weights) = self.row(row);
            // Two sums, so that neither waits for the other.
            let (mut next, mut other) = (0.0, 0.0);
            for (&column, weight) in columns.iter().zip(weights) {
                // SAFETY: `new` has seen that every column is below the width.
                (next, other) =
                    (other, next + weight * unsafe { x.get_unchecked(column as usize) });
            }
            *total = next + other;
        }
        Some(())
    }
}
