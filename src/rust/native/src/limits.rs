//! Past these limits a function stays in R. The help page on native densities states them.

/// Elements in one vector.
pub const LONGEST_VECTOR: usize = 10_000_000;
/// Elements in all of a program's vectors together.
pub const ALL_VECTORS: usize = 50_000_000;
/// Entries in the factor of a sparse matrix.
pub const LONGEST_FACTOR: usize = 20_000_000;
/// Nested calls of R functions.
pub const DEEPEST_CALL: usize = 50;
/// Nested expressions, through all calls.
pub const DEEPEST_EXPRESSION: usize = 500;
/// Steps of the translation: one for each expression, more for each call to R.
pub const MOST_STEPS: usize = 2_000_000;
/// The same, with the steps of attempts that were given up: room for a few of full length.
pub const MOST_STEPS_IN_ALL: usize = 4 * MOST_STEPS;
/// Lists within lists.
pub const DEEPEST_LIST: usize = 100;
/// Numbers that the loops of one gradient keep for its reverse sweep. Past this a point has none.
pub const LONGEST_TAPE: usize = 50_000_000;
/// Scalars in one instruction that adds them as exactly as R does. More go through a vector.
pub const MOST_TERMS: usize = 16;
/// Variables outside a function that it assigns to.
pub const MOST_COUNTERS: usize = 8;
/// Calls that a translation tries to leave to R. One in an argument of another is tried several
/// times.
pub const MOST_CALLS_TO_R: usize = 512;
/// States of a differential equation. A stiff solve looks at each pair of them once.
pub const MOST_STATES: usize = 1000;

/// Whether the system would give the memory for that many numbers. An allocation that fails in Rust
/// aborts R, so a large one is tried first; its pages are never touched.
pub fn has_memory_for(numbers: usize) -> bool {
    const SURELY_THERE: usize = 1 << 20;
    let mut trial = Vec::<f64>::new();
    numbers <= SURELY_THERE || std::hint::black_box(&mut trial).try_reserve_exact(numbers).is_ok()
}
