//! Chains on threads. The calling thread evaluates the points that they cannot, and watches for
//! interrupts. The threads end with each chunk, so a later fork is safe.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::executor::{Executor, InTurn, SHORT_CHUNK, Timed};
use crate::chains::Job;
use crate::core::{Halt, Stream, Watch};
use crate::density::{Capabilities, Density};

/// Set when the threads are to stop.
#[derive(Clone, Default)]
pub struct StopFlag {
    is_set: Arc<AtomicBool>,
}

impl StopFlag {
    pub fn is_set(&self) -> bool {
        self.is_set.load(Ordering::Relaxed)
    }

    fn set(&self) {
        self.is_set.store(true, Ordering::Relaxed);
    }
}

impl Watch for StopFlag {
    fn check(&mut self) -> Result<(), Halt> {
        if self.is_set() { Err(Halt::Outside) } else { Ok(()) }
    }
}

pub struct Threads<P, M, W> {
    replicate: P,
    home: InTurn<M, W>,
    count: usize,
    /// The time that one thread would need for an iteration of all chains.
    seconds_per_iteration: f64,
    /// Whether the threads mostly wait for the calling one, which is then faster alone.
    is_congested: bool,
}

struct Question {
    position: Vec<f64>,
    key: u64,
    wants_gradient: bool,
    answer: Sender<Answer>,
}

struct Answer {
    log_density: f64,
    /// Empty unless it was wanted.
    gradient: Vec<f64>,
}

/// The density as one thread has it.
struct Delegate<D> {
    own: D,
    key: u64,
    questions: Sender<Question>,
    stopped: StopFlag,
}

impl<D: Density> Density for Delegate<D> {
    fn capabilities(&self) -> Capabilities {
        self.own.capabilities()
    }

    fn draw_summed(&mut self, position: &mut [f64], random: &mut Stream) -> Result<(), Halt> {
        self.own.draw_summed(position, random)
    }

    fn sweep_integers(&mut self, position: &mut [f64], proposals: &[[f64; 2]]) -> Result<(), Halt> {
        self.own.sweep_integers(position, proposals)
    }

    fn set_key(&mut self, key: u64) -> bool {
        self.key = key;
        self.own.set_key(key)
    }

    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        match self.own.log_density(position) {
            Err(Halt::Deferred) => Ok(self.ask(position, false)?.log_density),
            outcome => outcome,
        }
    }

    #[inline]
    fn with_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        // One iteration may take a thousand gradients, too long to wait for the loop's check.
        self.stopped.check()?;
        match self.own.with_gradient(position, gradient) {
            Err(Halt::Deferred) => {
                let answer = self.ask(position, true)?;
                gradient.copy_from_slice(&answer.gradient);
                Ok(answer.log_density)
            }
            outcome => outcome,
        }
    }
}

impl<D> Delegate<D> {
    #[cold]
    fn ask(&mut self, position: &[f64], wants_gradient: bool) -> Result<Answer, Halt> {
        self.stopped.check()?;
        let (answer, answered) = channel();
        let question =
            Question { position: position.to_vec(), key: self.key, wants_gradient, answer };
        self.questions.send(question).ok().and_then(|()| answered.recv().ok()).ok_or(Halt::Outside)
    }
}

impl<D: Density, P: Fn(StopFlag) -> D + Sync, M: Density, W: Watch> Threads<P, M, W> {
    /// Less work than this is done sooner than threads start.
    const WORTHWHILE_SECONDS: f64 = 3e-4;
    /// What a window trip to the calling thread costs.
    const SECONDS_PER_QUESTION: f64 = 2e-5;
    const CHECK_EVERY: Duration = Duration::from_millis(50);
    /// As much as R's own thread has, for deeply nested programs.
    const STACK_BYTES: usize = 8 << 20;

    /// `replicate` gives a thread its own copy of `home`'s density, which must draw random
    /// numbers only from its key. The copy returns [`Halt::Deferred`] to leave a point to the calling thread.
    pub fn new(replicate: P, home: InTurn<M, W>, count: usize) -> Self {
        Self { replicate, home, count, seconds_per_iteration: 0.0, is_congested: false }
    }

    /// Returns how many points the calling thread evaluated.
    fn share_out(&mut self, jobs: Vec<Job>, stop: Option<Instant>) -> Result<u64, Halt> {
        let (jobs, stopped) = (Mutex::new(jobs.into_iter()), StopFlag::default());
        let (ask, questions) = channel();
        let work = |questions| {
            let mut stopped = stopped.clone();
            let own = (self.replicate)(stopped.clone());
            let mut model = Delegate { own, key: 0, questions, stopped: stopped.clone() };
            let next_job = || jobs.lock().ok()?.next();
            while let Some(job) = next_job() {
                stopped.check()?;
                let outcome = job(&mut model, &mut stopped);
                outcome.inspect_err(|_| stopped.set())?;
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let spawn = |ask| {
                let builder = std::thread::Builder::new().stack_size(Self::STACK_BYTES);
                builder.spawn_scoped(scope, move || work(ask)).ok()
            };
            let threads: Vec<_> = std::iter::repeat_n(ask, self.count).filter_map(spawn).collect();
            if threads.is_empty() {
                return Err(Halt::Failed(
                    "The system refused a thread. Try `cores = 1`.".to_owned(),
                ));
            }
            let mut outcome = Self::serve(&mut self.home, questions, stop);
            if outcome.is_err() {
                stopped.set();
            }
            for thread in threads {
                match thread.join() {
                    Ok(Ok(()) | Err(Halt::Outside)) => {}
                    Ok(Err(halt)) => outcome = outcome.and(Err(halt)),
                    Err(panic) => std::panic::resume_unwind(panic),
                }
            }
            outcome
        })
    }

    /// Answers questions until every thread has ended. Leaving early drops the questions that
    /// wait, which releases the threads that asked them.
    fn serve(
        home: &mut InTurn<M, W>,
        questions: Receiver<Question>,
        stop: Option<Instant>,
    ) -> Result<u64, Halt> {
        let mut watch = Timed { watch: &mut home.watch, stop };
        let mut answered = 0;
        loop {
            watch.check()?;
            match questions.recv_timeout(Self::CHECK_EVERY) {
                Ok(Question { position, key, wants_gradient, answer }) => {
                    home.model.set_key(key);
                    answered += 1;
                    let mut gradient = Vec::new();
                    let value = if wants_gradient {
                        gradient.resize(position.len(), 0.0);
                        home.model.with_gradient(&position, &mut gradient)?
                    } else {
                        home.model.log_density(&position)?
                    };
                    // The asker waits for this, so it cannot have gone.
                    let _ = answer.send(Answer { log_density: value, gradient });
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(answered),
            }
        }
    }
}

impl<P, M, W: Watch> Watch for Threads<P, M, W> {
    fn check(&mut self) -> Result<(), Halt> {
        self.home.check()
    }
}

impl<D: Density, P: Fn(StopFlag) -> D + Sync, M: Density, W: Watch> Executor for Threads<P, M, W> {
    fn execute(&mut self, jobs: Vec<Job>, length: u64, stop: Option<Instant>) -> Result<(), Halt> {
        let iterations = length as f64;
        let began = Instant::now();
        if self.is_congested || iterations * self.seconds_per_iteration < Self::WORTHWHILE_SECONDS {
            self.home.execute(jobs, length, stop)?;
            self.seconds_per_iteration = began.elapsed().as_secs_f64() / iterations;
        } else {
            let answered = self.share_out(jobs, stop)?;
            let at_most = began.elapsed().as_secs_f64() * self.count as f64 / iterations;
            self.seconds_per_iteration = self.seconds_per_iteration.min(at_most);
            let serial = iterations * self.seconds_per_iteration;
            self.is_congested = answered as f64 * Self::SECONDS_PER_QUESTION > serial;
        }
        Ok(())
    }

    fn longest_chunk(&self, iteration: u64) -> u64 {
        // The first chunk is run on the calling thread, to be timed.
        if self.seconds_per_iteration == 0.0 {
            1
        } else {
            iteration.saturating_mul(4).max(SHORT_CHUNK)
        }
    }

    fn model(&mut self) -> &mut dyn Density {
        &mut self.home.model
    }
}
