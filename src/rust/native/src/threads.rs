//! Threads within one evaluation, for long data.
//!
//! Work is cut into chunks of a fixed length, and their sums are added in order, so no result
//! depends on the number of threads. Those last for one instruction, so a fork of R finds none.

use std::cell::Cell;
use std::sync::Mutex;
use std::time::Instant;

use crate::maths::BLOCK;

/// The elements or rows of a chunk. Changing it changes how long sums round.
pub const CHUNK: usize = 16 * BLOCK;

/// Up to this length, work is done whole and by one thread.
pub const LONG: usize = 2 * CHUNK;

/// A thread takes some 40 microseconds to start, and must get several times that much work. This
/// is in elements times steps, each of which takes a quarter to a half of a nanosecond.
const WORK_PER_THREAD: usize = 300_000;

/// On a busy machine a thread may not get a core for milliseconds, and waiting for it costs more than
/// it saves. So instructions then run alone, twice as many after each such wait. No result depends on
/// that.
#[derive(Clone, Copy)]
struct Pause {
    left: u32,
    length: u32,
}

const LONGEST_PAUSE: u32 = 256;

thread_local! {
    static CORES: Cell<usize> = const { Cell::new(1) };
    static PAUSE: Cell<Pause> = const { Cell::new(Pause { left: 0, length: 0 }) };
}

/// While it lives, each evaluation on the thread that made it may use that many cores.
pub struct CoreShare {
    before: usize,
}

impl CoreShare {
    pub fn new(cores: usize) -> Self {
        Self { before: CORES.replace(cores.max(1)) }
    }
}

impl Drop for CoreShare {
    fn drop(&mut self) {
        CORES.set(self.before);
    }
}

/// How many threads repay themselves on `steps` for each of `length` elements.
#[inline]
pub fn threads_for(length: usize, steps: usize) -> usize {
    if length <= LONG {
        return 1;
    }
    if let pause @ Pause { left: 1.., .. } = PAUSE.get() {
        PAUSE.set(Pause { left: pause.left - 1, ..pause });
        return 1;
    }
    CORES
        .get()
        .min(length.saturating_mul(steps) / WORK_PER_THREAD)
        .min(length.div_ceil(CHUNK))
        .max(1)
}

/// Does each of the `tasks`, on this thread and others. Each thread has its own `room`. If the
/// system refuses a thread, the others do its share.
pub fn share_out<Task, Room>(
    threads: usize,
    tasks: impl Iterator<Item = Task> + Send,
    room: impl Fn() -> Room + Sync,
    work: impl Fn(Task, &mut Room) + Sync,
) {
    let tasks = Mutex::new(tasks);
    let next = || tasks.lock().ok()?.next();
    let work_through = || {
        let mut room = room();
        while let Some(task) = next() {
            work(task, &mut room);
        }
    };
    if threads == 1 {
        return work_through();
    }
    let began = Instant::now();
    let worked = std::thread::scope(|scope| {
        for _ in 1..threads {
            drop(std::thread::Builder::new().spawn_scoped(scope, work_through));
        }
        work_through();
        began.elapsed()
    });
    let (has_waited, last) = (began.elapsed() > 2 * worked, PAUSE.get().length);
    let length = if has_waited { (2 * last + 1).min(LONGEST_PAUSE) } else { last * 3 / 4 };
    PAUSE.set(Pause { left: if has_waited { length } else { 0 }, length });
}
