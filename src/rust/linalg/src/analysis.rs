//! A sparse matrix's ordering and the pattern of its factor, and the factorisations that use them.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Par, Side};

use crate::triangle::Triangle;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ordering {
    AsGiven,
    /// Approximate minimum degree (Amestoy, Davis and Duff 1996).
    LeastFill,
}

#[derive(Debug)]
pub struct Analysis {
    matrix: Triangle,
    symbolic: SymbolicCholesky<u32>,
    factor: Triangle,
    order: Vec<u32>,
    ranks: Vec<u32>,
    /// Where each column begins among faer's values, if those are dense blocks.
    block_starts: Vec<u32>,
}

/// Room that is kept between calls, so that they allocate nothing.
#[derive(Default)]
pub struct Scratch {
    stack: Option<MemBuffer>,
    pub(crate) numbers: Vec<f64>,
    pub(crate) slots: Vec<u32>,
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl std::fmt::Debug for Scratch {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("Scratch")
    }
}

/// Room that begins on a cache line, so that no sum's order can depend on where it was allocated.
pub(crate) fn aligned(room: &mut Vec<f64>, length: usize) -> &mut [f64] {
    const LINE: usize = 64;
    room.resize(room.len().max(length + LINE), 0.0);
    let offset = room.as_ptr().align_offset(LINE).min(LINE);
    &mut room[offset..][..length]
}

fn pattern_of(matrix: &Triangle) -> SymbolicSparseColMatRef<'_, u32> {
    let size = matrix.size();
    // SAFETY: a triangle's starts ascend, and so do each column's rows, which are below its size.
    unsafe {
        SymbolicSparseColMatRef::new_unchecked(size, size, &matrix.starts, None, &matrix.rows)
    }
}

impl Analysis {
    /// Of a symmetric pattern, from its lower triangle. `None` if the factor would have more than
    /// `most_entries`.
    pub fn new(matrix: Triangle, ordering: Ordering, most_entries: usize) -> Option<Self> {
        let identity: Vec<u32> = (0..matrix.size() as u32).collect();
        let ordering = match ordering {
            // faer's own `Identity` would read the upper triangle.
            Ordering::AsGiven => {
                SymmetricOrdering::Custom(PermRef::new_checked(&identity, &identity, matrix.size()))
            }
            Ordering::LeastFill => SymmetricOrdering::Amd,
        };
        let symbolic = factorize_symbolic_cholesky(
            pattern_of(&matrix),
            Side::Lower,
            ordering,
            Default::default(),
        )
        .ok()?;
        // Dense blocks hold their upper triangles too.
        (symbolic.len_val() / 2 <= most_entries.min(i32::MAX as usize)).then_some(())?;
        let (factor, block_starts) = columns_of(symbolic.raw());
        let (order, ranks) = symbolic.perm()?.arrays();
        let (order, ranks) = (order.to_vec(), ranks.to_vec());
        (factor.entries() <= most_entries).then_some(Self {
            matrix,
            symbolic,
            factor,
            order,
            ranks,
            block_starts,
        })
    }

    pub fn matrix(&self) -> &Triangle {
        &self.matrix
    }

    /// The pattern of the factor of `A[order, order]`.
    pub fn factor(&self) -> &Triangle {
        &self.factor
    }

    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// Where an entry of `A` lies in `A[order, order]`.
    pub fn permuted(&self, pair: [u32; 2]) -> [u32; 2] {
        pair.map(|index| self.ranks[index as usize])
    }

    /// Writes the Cholesky factor to `lower`, unless the matrix is not positive definite.
    pub fn cholesky(&self, values: &[f64], lower: &mut [f64], scratch: &mut Scratch) -> Option<()> {
        let Scratch { stack, numbers: blocks, .. } = scratch;
        let needed =
            self.symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        if !stack.as_mut().is_some_and(|stack| MemStack::new(stack).can_hold(needed)) {
            *stack = Some(MemBuffer::try_new(needed).ok()?);
        }
        let is_blocked = !self.block_starts.is_empty();
        let blocks = aligned(blocks, if is_blocked { self.symbolic.len_val() } else { 0 });
        self.symbolic
            .factorize_numeric_llt(
                if is_blocked { blocks } else { lower },
                SparseColMatRef::new(pattern_of(&self.matrix), values),
                Side::Lower,
                Default::default(),
                Par::Seq,
                MemStack::new(stack.as_mut()?),
                Default::default(),
            )
            .ok()?;
        for (j, &start) in self.block_starts.iter().enumerate() {
            let column = &mut lower[self.factor.column(j)];
            column.copy_from_slice(&blocks[start as usize..][..column.len()]);
        }
        self.factor.diagonal().all(|place| lower[place].is_normal()).then_some(())
    }

    /// Factors `A[order, order] = L t(U)` without pivoting, where `L` and `U` have the factor's
    /// pattern and diagonals of equal size. They begin as its lower triangle and as that of its
    /// transpose. faer's LU pivots, and so has no fixed pattern on which to find the inverse.
    pub fn eliminate(&self, lower: &mut [f64], upper: &mut [f64]) -> Option<()> {
        let rows = self.factor.rows();
        for j in 0..self.factor.size() {
            let column = self.factor.column(j);
            let pivot = Some(lower[column.start]).filter(|pivot| pivot.is_normal())?;
            let root = pivot.abs().sqrt();
            (lower[column.start], upper[column.start]) = (root, root.copysign(pivot));
            for place in column.start + 1..column.end {
                lower[place] /= root.copysign(pivot);
                upper[place] /= root;
            }
            for first in column.start + 1..column.end {
                let mut target = self.factor.column(rows[first] as usize).start;
                for second in first..column.end {
                    while rows[target] < rows[second] {
                        target += 1;
                    }
                    lower[target] -= lower[second] * upper[first];
                    upper[target] -= upper[second] * lower[first];
                }
            }
        }
        Some(())
    }
}

/// The factor's pattern by columns, and where each begins if faer keeps it in blocks.
fn columns_of(symbolic: &SymbolicCholeskyRaw<u32>) -> (Triangle, Vec<u32>) {
    let (mut factor, mut block_starts) =
        (Triangle { starts: vec![0], rows: Vec::new() }, Vec::new());
    match symbolic {
        SymbolicCholeskyRaw::Simplicial(own) => {
            factor = Triangle { starts: own.col_ptr().to_vec(), rows: own.row_idx().to_vec() };
        }
        SymbolicCholeskyRaw::Supernodal(own) => {
            for block in 0..own.n_supernodes() {
                let (first, end) = (own.supernode_begin()[block], own.supernode_end()[block]);
                let below = own.supernode(block).pattern();
                let height = end - first + below.len() as u32;
                for j in first..end {
                    factor.rows.extend((j..end).chain(below.iter().copied()));
                    factor.starts.push(factor.rows.len() as u32);
                    block_starts.push(own.col_ptr_for_val()[block] + (j - first) * (height + 1));
                }
            }
        }
    }
    let is_sound = |j: usize| {
        let rows = &factor.rows[factor.column(j)];
        rows[0] as usize == j && rows.is_sorted() && (rows[rows.len() - 1] as usize) < factor.size()
    };
    assert!((0..factor.size()).all(is_sound), "a factor's rows are out of order");
    (factor, block_starts)
}
