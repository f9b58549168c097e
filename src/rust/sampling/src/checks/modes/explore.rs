//! Climbs from start after start, for as long as the budget lasts.

use super::maps::symmetry;
use super::peaks::Peaks;
use super::starts::start;
use crate::approx::{Gaussian, Optimiser, Optimum};
use crate::core::{Halt, Point, Random, Stream};
use crate::reparam::ModeMap;
use crate::space::Restricted;

/// The search ends after so many starts without a new mode. It then finds a basin that holds 0.3%
/// of the starts 19 times in 20.
const STARTS: usize = 1000;
/// Or it ends when it has done this share of the warm-up's work since the last new mode.
const SHARE_OF_WARMUP: f64 = 0.25;
/// But a cheap density gets so many nanoseconds, divided by one more for each so many parameters.
const LEAST_TIME: (f64, f64) = (1.2e7, 20.0);
/// The nanoseconds of the search's own work for an evaluation, and for each parameter.
const OVERHEAD: (f64, f64) = (150.0, 25.0);
/// A density in R is searched only on request, and then gets so many evaluations for each
/// parameter.
const EVALUATIONS_IN_R: f64 = 5000.0;
/// New modes lengthen the search to at most so many times its budget.
const MOST_EXTENSION: f64 = 4.0;
/// Beyond so many peaks, looking each one up would take all the time.
const MOST_PEAKS: usize = 600;
/// A search that must stop within this share of its budget after a find was still finding modes.
const STILL_FINDING: f64 = 0.25;
/// The first step of a climb covers this share of the way back to the mode that it came from.
const FIRST_REACH: f64 = 0.2;

pub struct Explorer<'a, 'b> {
    pub density: Restricted<'a>,
    pub peaks: Peaks<'b>,
    pub random: Stream,
    pub starts: usize,
    symmetries: Vec<ModeMap>,
    /// The images of peaks under the symmetries, which are peaks too.
    images: Vec<Vec<f64>>,
}

impl<'a, 'b> Explorer<'a, 'b> {
    pub fn new(density: Restricted<'a>, peaks: Peaks<'b>, random: Stream) -> Self {
        Self { density, peaks, random, starts: 0, symmetries: Vec::new(), images: Vec::new() }
    }

    /// Climbs from where the chains are, and then from elsewhere. Returns whether it was still
    /// finding modes when it had to stop.
    pub fn explore(&mut self, chains: &[&Point], warmup_work: f64) -> Result<bool, Halt> {
        let budget = self.budget(warmup_work);
        for chain in chains {
            if self.density.work() < 0.5 * budget {
                self.climb_from(chain.position.clone(), &self.peaks.spread.clone(), true)?;
            }
        }
        self.peaks.look_for_a_spike(&mut self.density)?;
        let mut at_last_find = (0, 0.0);
        loop {
            let work = self.density.work();
            let idle = ((self.starts - at_last_find.0) as f64 / STARTS as f64)
                .max((work - at_last_find.1) / budget);
            let is_full = self.peaks.all.len() >= MOST_PEAKS;
            let is_long = work >= MOST_EXTENSION * budget;
            if is_full || (self.images.is_empty() && (idle >= 1.0 || is_long)) {
                self.look_for_a_ridge()?;
                return Ok(is_full || idle < STILL_FINDING);
            }
            let base = self.choose_base();
            let start = match self.images.pop() {
                Some(image) => Some(image),
                None => {
                    self.starts += 1;
                    start(self.starts - 1, &base, &mut self.density, &mut self.random)?
                }
            };
            if start.map_or(Ok(false), |start| self.climb_from(start, &base, false))? {
                at_last_find = (self.starts, self.density.work());
            }
        }
    }

    /// On a ridge, a climb from between two neighbouring peaks ends on a top that joins them.
    fn look_for_a_ridge(&mut self) -> Result<(), Halt> {
        /// Each try halves the gap at some peak, and a ring has few peaks.
        const TRIES: usize = 6;
        for attempt in 0..TRIES {
            let mut peaks = self.peaks.that_matter();
            peaks.retain(|peak| peak.is_visited);
            if peaks.len() < 2 || self.peaks.has_ridge {
                break;
            }
            let own = self
                .peaks
                .spread
                .moved_to(peaks.remove(attempt % peaks.len()).gaussian.centre.clone());
            peaks.sort_by(|a, b| {
                own.distance(&a.gaussian.centre).total_cmp(&own.distance(&b.gaussian.centre))
            });
            let middle =
                own.centre.iter().zip(&peaks[0].gaussian.centre).map(|(a, b)| 0.5 * (a + b));
            let optimiser = Optimiser { first_step: FIRST_REACH, ..Optimiser::new(&own) };
            if let Optimum::Maximum(top) =
                optimiser.maximise(&mut self.density, middle.collect())?
            {
                self.peaks.add(top, false, &mut self.density)?;
            }
        }
        Ok(())
    }

    /// In evaluations.
    fn budget(&self, warmup_work: f64) -> f64 {
        let size = self.density.space.dimension() as f64;
        let least = self.density.cost().map_or(EVALUATIONS_IN_R * size, |cost| {
            LEAST_TIME.0 / (1.0 + size / LEAST_TIME.1) / (cost + OVERHEAD.0 + OVERHEAD.1 * size)
        });
        least.max(SHARE_OF_WARMUP * warmup_work)
    }

    /// The heaviest mode for half of the starts, and any that matters for the others.
    fn choose_base(&mut self) -> Gaussian {
        let peaks = self.peaks.that_matter();
        let place = ((2.0 * self.random.uniform() - 1.0) * peaks.len() as f64) as usize;
        peaks.get(place).map_or(&self.peaks.spread, |peak| &peak.gaussian).clone()
    }

    /// Returns whether it found a mode that matters and that the chains have not seen.
    fn climb_from(
        &mut self,
        start: Vec<f64>,
        base: &Gaussian,
        is_visited: bool,
    ) -> Result<bool, Halt> {
        let first_step = (FIRST_REACH * base.distance(&start).sqrt()).max(1.0);
        let known = |point: &Point| self.peaks.reached_by(point);
        let optimiser = Optimiser { first_step, ..Optimiser::new(base) };
        let mut optimum = optimiser.maximise_until(&mut self.density, start, known)?;
        // An angle's cut may have stopped the climb. If it goes on beyond, that was no peak.
        let space = self.density.space;
        if let Some(image) = optimum.maximum().and_then(|top| space.across_cuts(&top.position)) {
            let beyond = Optimiser::new(base).maximise_until(&mut self.density, image, known)?;
            let has_left = match &beyond {
                Optimum::Maximum(top) => space.across_cuts(&top.position).is_none(),
                Optimum::Known(k) => {
                    space.across_cuts(&self.peaks.all[*k].gaussian.centre).is_none()
                }
                Optimum::Unfinished(_) | Optimum::Outside => false,
            };
            if has_left {
                optimum = beyond;
            }
        }
        let top = match optimum {
            Optimum::Maximum(top) => top,
            Optimum::Known(peak) => {
                self.peaks.all[peak].is_visited |= is_visited;
                return Ok(false);
            }
            Optimum::Unfinished(_) | Optimum::Outside => return Ok(false),
        };
        let Some(peak) = self.peaks.add(top, is_visited, &mut self.density)?.cloned() else {
            return Ok(false);
        };
        self.follow_symmetries(&peak.gaussian, peak.level)?;
        Ok(!peak.is_visited)
    }

    /// Four labels have 24 orders, which starts by chance would not all find.
    fn follow_symmetries(&mut self, new: &Gaussian, level: f64) -> Result<(), Halt> {
        /// Mirror images are equally high, to within the tolerance of a climb.
        const EQUAL: f64 = 1e-3;
        let is_image = !self.images.is_empty();
        let old = self.peaks.all.split_last().map_or(&[][..], |(_, old)| old);
        let equal =
            old.iter().find(|peak| (peak.level - level).abs() < EQUAL).filter(|_| !is_image);
        let found = match equal {
            Some(equal) => symmetry((&equal.gaussian, new), &mut self.density, &mut self.random)?,
            None => None,
        };
        if let Some(map) = found {
            let peaks = self.peaks.that_matter();
            self.images.extend(peaks.iter().map(|peak| map.image_of(&peak.gaussian.centre)));
            self.symmetries.push(map);
        }
        self.images.extend(self.symmetries.iter().map(|map| map.image_of(&new.centre)));
        Ok(())
    }
}
