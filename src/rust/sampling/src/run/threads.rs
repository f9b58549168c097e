//! Chains on threads. The calling thread evaluates the points that they cannot, and watches for
//! interrupts. The threads end with each chunk, so a later fork is safe.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use super::executor::{Executor, InTurn, SHORT_CHUNK, Timed};
use crate::chains::Job;
use crate::core::{Halt, Watch};
use crate::density::{Model, Target};

/// A form of the density that any thread can evaluate, at most points.
pub trait Portable: Clone + Sync {
    /// `None` leaves the point to the calling thread. A long evaluation asks `go_on` now and then.
    fn log_density(&mut self, position: &[f64], go_on: &mut dyn FnMut() -> bool) -> Option<f64>;

    /// As [`Self::log_density`], for [`Model::with_gradient`].
    fn with_gradient(
        &mut self,
        _position: &[f64],
        _gradient: &mut [f64],
        _go_on: &mut dyn FnMut() -> bool,
    ) -> Option<f64> {
        None
    }
}

pub struct Threads<P, M, W> {
    portable: P,
    home: InTurn<M, W>,
    count: usize,
    /// The time that one thread would need for an iteration of all chains.
    seconds_per_iteration: f64,
    /// Whether the threads mostly wait for the calling one, which is then faster alone.
    is_congested: bool,
}

struct Question {
    position: Vec<f64>,
    wants_gradient: bool,
    /// For the log density, and the gradient if it is wanted.
    answer: Sender<(f64, Vec<f64>)>,
}

/// The density as one thread has it.
struct Delegate<'a, P> {
    portable: P,
    questions: Sender<Question>,
    stopped: Flag<'a>,
}

#[derive(Clone, Copy)]
struct Flag<'a>(&'a AtomicBool);

impl Watch for Flag<'_> {
    fn check(&mut self) -> Result<(), Halt> {
        if self.0.load(Ordering::Relaxed) { Err(Halt::Outside) } else { Ok(()) }
    }
}

impl<P: Portable> Target for Delegate<'_, P> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        if let Some(value) =
            self.portable.log_density(position, &mut || self.stopped.check().is_ok())
        {
            return Ok(value);
        }
        Ok(self.ask(position, false)?.0)
    }
}

impl<P: Portable> Model for Delegate<'_, P> {
    #[inline]
    fn with_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        // One iteration may take a thousand gradients, too long to wait for the loop's check.
        self.stopped.check()?;
        let go_on = &mut || self.stopped.check().is_ok();
        if let Some(value) = self.portable.with_gradient(position, gradient, go_on) {
            return Ok(value);
        }
        let (value, answered) = self.ask(position, true)?;
        gradient.copy_from_slice(&answered);
        Ok(value)
    }
}

impl<P> Delegate<'_, P> {
    fn ask(&mut self, position: &[f64], wants_gradient: bool) -> Result<(f64, Vec<f64>), Halt> {
        self.stopped.check()?;
        let (answer, answered) = channel();
        let question = Question { position: position.to_vec(), wants_gradient, answer };
        self.questions.send(question).ok().and_then(|()| answered.recv().ok()).ok_or(Halt::Outside)
    }
}

impl<P: Portable, M: Model, W: Watch> Threads<P, M, W> {
    /// Less work than this is done sooner than threads start.
    const WORTHWHILE_SECONDS: f64 = 3e-4;
    /// What a window trip to the calling thread costs.
    const SECONDS_PER_QUESTION: f64 = 2e-5;
    const CHECK_EVERY: Duration = Duration::from_millis(50);
    /// As much as R's own thread has, for deeply nested programs.
    const STACK_BYTES: usize = 8 << 20;

    /// `home`'s model must be the same density as `portable`, and draw no random numbers.
    pub fn new(portable: P, home: InTurn<M, W>, count: usize) -> Self {
        Self { portable, home, count, seconds_per_iteration: 0.0, is_congested: false }
    }

    /// Returns how many points the calling thread evaluated.
    fn share_out(&mut self, jobs: Vec<Job>, stop: Option<Instant>) -> Result<u64, Halt> {
        let (jobs, stopped) = (Mutex::new(jobs.into_iter()), AtomicBool::new(false));
        let (ask, questions) = channel();
        let work = |questions| {
            let mut stopped = Flag(&stopped);
            let mut model = Delegate { portable: self.portable.clone(), questions, stopped };
            let next_job = || jobs.lock().ok()?.next();
            while let Some(job) = next_job() {
                stopped.check()?;
                let outcome = job(&mut model, &mut stopped);
                outcome.inspect_err(|_| stopped.0.store(true, Ordering::Relaxed))?;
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
                stopped.store(true, Ordering::Relaxed);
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
        let mut watch = Timed(&mut home.watch, stop);
        let mut answered = 0;
        loop {
            watch.check()?;
            match questions.recv_timeout(Self::CHECK_EVERY) {
                Ok(Question { position, wants_gradient, answer }) => {
                    answered += 1;
                    let mut gradient = Vec::new();
                    let value = if wants_gradient {
                        gradient.resize(position.len(), 0.0);
                        home.model.with_gradient(&position, &mut gradient)?
                    } else {
                        home.model.log_density(&position)?
                    };
                    // The asker waits for this, so it cannot have gone.
                    let _ = answer.send((value, gradient));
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

impl<P: Portable, M: Model, W: Watch> Executor for Threads<P, M, W> {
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

    fn model(&mut self) -> &mut dyn Model {
        &mut self.home.model
    }
}
