//! Chains on their way through one round. A team needs nothing else, so it can be sent to
//! another process.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::crew::Crew;
use super::kernels::Mix;
use super::plan::Plan;
use super::space::Space;
use super::walker::Walker;
use crate::Halt;
use crate::reference::Reference;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Stage {
    Scouting,
    Tuning,
    Sampling,
}

/// What all chains share, and none changes, during a round.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Course {
    pub plan: Plan,
    pub space: Space,
    pub stage: Stage,
    /// The iteration after which the records begin: the round's start, or the end of warm-up.
    pub origin: u64,
    /// The iteration at which the chains meet next.
    pub end: u64,
    /// Iterations between rows of the records.
    pub every: u64,
    pub tuning_began: u64,
    pub reference: Option<Reference>,
    pub mix: Mix,
}

impl Course {
    /// The length of a row of a record.
    pub fn width(&self) -> usize {
        self.space.dimension() + 1
    }

    pub fn rows_at(&self, iteration: u64) -> usize {
        (iteration.saturating_sub(self.origin) / self.every) as usize
    }
}

/// When to hand control back, if the work is not done by then.
#[derive(Clone, Copy, Debug, Default)]
pub struct Until {
    /// After the stretch in which this passes.
    pub pause: Option<Instant>,
    /// At once, giving up the stretch.
    pub stop: Option<Instant>,
}

impl Until {
    pub(super) fn has_passed(moment: Option<Instant>) -> bool {
        moment.is_some_and(|moment| Instant::now() >= moment)
    }

    pub(super) fn is_over(self) -> bool {
        Self::has_passed(self.pause) || Self::has_passed(self.stop)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Team {
    pub(super) course: Course,
    pub(super) walkers: Vec<Walker>,
    /// Each chain's rows. They are stored apart, since R holds most of them.
    #[serde(skip)]
    pub(super) records: Vec<Vec<f64>>,
    /// The iterations that fill a stretch here.
    #[serde(skip)]
    pub(super) stretch: u64,
}

impl Team {
    /// At most this much work is lost to a halt.
    const STRETCH: Duration = Duration::from_millis(100);

    /// The iteration of the chain that is furthest behind.
    pub fn iteration(&self) -> u64 {
        self.walkers.iter().map(|walker| walker.iteration).min().unwrap_or(0)
    }

    pub(super) fn has_arrived(&self) -> bool {
        self.iteration() >= self.course.end
    }

    /// Goes on to the end of the round, or for as long as `until` allows, but always one stretch.
    pub fn advance(&mut self, crew: &mut impl Crew, until: Until) -> Result<(), Halt> {
        while !self.has_arrived() {
            let from = self.iteration();
            let length =
                self.stretch.clamp(1, crew.longest_stretch(from)).min(self.course.end - from);
            let began = Instant::now();
            let stretch = (&self.course, from + length);
            match crew.advance(stretch, &mut self.walkers, &mut self.records, until.stop) {
                Err(Halt::Outside) if Until::has_passed(until.stop) => break,
                outcome => outcome?,
            }
            let fitting = length as f64 * Self::STRETCH.div_duration_f64(began.elapsed());
            self.stretch = (fitting as u64).min(self.stretch.max(2).saturating_mul(8));
            if until.is_over() {
                break;
            }
        }
        Ok(())
    }

    /// Drops the rows of stretches that were given up, which are about to be made again.
    pub(super) fn tidy(&mut self) {
        for (walker, record) in self.walkers.iter().zip(&mut self.records) {
            record.truncate(
                self.course.rows_at(walker.iteration).saturating_mul(self.course.width()),
            );
        }
    }

    /// How many rows every chain has.
    pub(super) fn common_rows(&self) -> usize {
        let shortest = self.records.iter().map(Vec::len).min().unwrap_or(0) / self.course.width();
        shortest.min(self.course.rows_at(self.course.end))
    }
}
