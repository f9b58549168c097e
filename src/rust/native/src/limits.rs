//! Past these limits a function stays in R. The help page on native densities states them.

/// Elements in one vector, if the memory is there. Its positions must fit 31 bits.
pub const LONGEST_VECTOR: usize = if usize::BITS < 64 { 10_000_000 } else { 500_000_000 };
/// Elements in all of a program's vectors together, likewise.
pub const ALL_VECTORS: usize = 8 * LONGEST_VECTOR;
/// Elements in a vector that grows by assignment past its end, and in all vectors whose lengths
/// depend on the parameters. Past these a point goes to R.
pub const LONGEST_GROWN: usize = 10_000_000;
pub const UNPLANNED: usize = 50_000_000;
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

/// Whether a running program may give that length to a vector that has `room`.
#[inline]
pub fn may_grow_to(length: usize, room: usize) -> bool {
    length <= room.max(LONGEST_GROWN) || (length <= LONGEST_VECTOR && has_memory_for(2 * length))
}

/// Whether the system would give the memory for that many numbers. An allocation that fails in Rust
/// aborts R, so a large one is tried first; its pages are never touched.
pub fn has_memory_for(numbers: usize) -> bool {
    const SURELY_THERE: usize = 1 << 20;
    let mut trial = Vec::<f64>::new();
    numbers <= SURELY_THERE
        || free_bytes().is_none_or(|free| numbers as u64 <= free / size_of::<f64>() as u64)
            && std::hint::black_box(&mut trial).try_reserve_exact(numbers).is_ok()
}

/// Linux promises more memory than it has, and ends a process that uses it. So this is what the
/// system has left, or what this process's container has if that is less.
fn free_bytes() -> Option<u64> {
    let number = |path: &str, label: &str| {
        let text = std::fs::read_to_string(path).ok()?;
        let line = text.lines().find_map(|line| line.strip_prefix(label))?;
        line.split_whitespace().next()?.parse::<u64>().ok()
    };
    let in_system = 1024 * number("/proc/meminfo", "MemAvailable:")?;
    let in_container = number("/sys/fs/cgroup/memory.max", "").map(|most| {
        most.saturating_sub(number("/sys/fs/cgroup/memory.stat", "anon ").unwrap_or(0))
    });
    Some(in_system.min(in_container.unwrap_or(u64::MAX)))
}
