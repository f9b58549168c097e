//! Chains with their kernel. They need nothing else to get through a window, so they can be sent to
//! another process.

use std::time::{Duration, Instant};

use super::executor::{Executor, Until};
use crate::adapt::ScaleSearch;
use crate::chains::{Chains, PreviousRows, Stage, pick, put_back};
use crate::core::Halt;
use crate::kernels::AnyKernel;

#[derive(Clone, Debug)]
pub struct Sampler {
    pub(crate) chains: Chains,
    pub(crate) kernel: AnyKernel,
    /// One for each chain during the scale search, and none after it.
    pub(crate) searches: Vec<ScaleSearch>,
    /// The iterations that fill a chunk here. It is not stored.
    pub(crate) chunk: u64,
}

impl Sampler {
    /// At most this much work is lost to a halt.
    const CHUNK: Duration = Duration::from_millis(100);
    /// A short chunk is timed poorly, so the next is at most this many times as long.
    const MOST_GROWTH: u64 = 8;

    /// Goes on to the end of the window, or for as long as `until` allows, but always one chunk.
    pub fn advance(&mut self, executor: &mut dyn Executor, until: Until) -> Result<(), Halt> {
        while !self.chains.have_arrived() {
            let (from, window) = (self.chains.iteration(), self.chains.window);
            let length = self.chunk.clamp(1, executor.longest_chunk(from)).min(window.end - from);
            let began = Instant::now();
            let jobs = if window.stage == Stage::ScaleSearch {
                self.chains.jobs(from + length, &mut self.searches, |search, _, chunk| {
                    search.advance(chunk)
                })
            } else {
                self.kernel.jobs(&mut self.chains, from + length)
            };
            match executor.execute(jobs, length, until.stop) {
                Err(Halt::Outside) if Until::has_passed(until.stop) => break,
                outcome => outcome?,
            }
            let fitting = length as f64 * Self::CHUNK.div_duration_f64(began.elapsed());
            self.chunk = (fitting as u64).min(self.chunk.max(2).saturating_mul(Self::MOST_GROWTH));
            if until.is_over() {
                break;
            }
        }
        Ok(())
    }

    /// How many numbers a row holds beside a position and its log density.
    pub(crate) fn reported(&self, stage: Stage) -> usize {
        match stage {
            Stage::ScaleSearch => 0,
            Stage::Tuning => self.kernel.warmup_report(&self.chains.space),
            Stage::Sampling => self.kernel.traits().statistics.len(),
        }
    }

    /// A copy of the chains at `indices`, without their rows.
    pub(crate) fn lend(&mut self, indices: &[usize]) -> Self {
        self.chains.tidy();
        let Chains { plan, space, modes, window, members, .. } = &self.chains;
        let chains = Chains {
            plan: plan.clone(),
            space: space.clone(),
            modes: modes.clone(),
            window: *window,
            members: pick(members, indices),
            records: vec![Vec::new(); indices.len()],
            previous: PreviousRows::default(),
        };
        Self {
            chains,
            kernel: self.kernel.pick(indices),
            searches: pick(&self.searches, indices),
            chunk: 0,
        }
    }

    /// Takes back chains that were lent, with the rows that they have made since.
    pub(crate) fn take_back(&mut self, indices: &[usize], lent: Self) {
        put_back(&mut self.chains.members, indices, lent.chains.members);
        put_back(&mut self.searches, indices, lent.searches);
        self.kernel.put_back(indices, lent.kernel);
        for (&k, rows) in indices.iter().zip(lent.chains.records) {
            self.chains.records[k].extend(rows);
        }
    }
}
