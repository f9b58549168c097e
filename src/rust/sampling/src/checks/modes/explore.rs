//! Optimises from start after start, for as long as the budget lasts.

use super::maps::symmetry;
use super::peaks::Peaks;
use super::starts::start;
use crate::approx::{Gaussian, Optimiser, Optimum};
use crate::core::{Halt, Point, Random, Stream, options};
use crate::reparam::ModeMap;
use crate::space::Restricted;

options! {
    "search" {
        /// The search ends after so many starts without a new mode. It then finds a basin that
        /// holds 0.3% of the starts 19 times in 20.
        starts: usize = 1000,
        /// Or it ends when it has done this share of the warm-up's work since the last new mode.
        share_of_warmup: f64 = 0.25,
        /// But a cheap density gets `least_time / (1 + d / halving_size)` nanoseconds.
        least_time: f64 = 1.2e7,
        halving_size: f64 = 20.0,
        /// The search's own work for an evaluation is `overhead + overhead_per_parameter * d`
        /// nanoseconds.
        overhead: f64 = 150.0,
        overhead_per_parameter: f64 = 25.0,
        /// The chains' own positions are optimised while less than this share of the budget is
        /// spent.
        chains_share: f64 = 0.5,
        /// A density in R is searched only on request, and then gets so many evaluations for each
        /// parameter.
        evaluations_in_r: f64 = 5000.0,
        /// New modes lengthen the search to at most so many times its budget.
        most_extension: f64 = 4.0,
        /// Beyond so many peaks, looking each one up would take all the time.
        most_peaks: usize = 600,
        /// A search that must stop within this share of its budget after a find was still finding
        /// modes.
        still_finding: f64 = 0.25,
        /// The optimiser's first step covers this share of the way back to the mode that it came
        /// from.
        first_step: f64 = 0.2,
        /// Each try halves the gap at some peak, and a ring has few peaks.
        ridge_tries: usize = 6,
        /// Mirror images are equally high, to within the optimiser's tolerance.
        equal_heights: f64 = 1e-3,
    }
}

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

    /// Optimises from where the chains are, and then from elsewhere. Returns whether it was still
    /// finding modes when it had to stop.
    pub fn explore(&mut self, chains: &[&Point], warmup_work: f64) -> Result<bool, Halt> {
        let budget = self.budget(warmup_work);
        for chain in chains {
            if self.density.work() < OPTIONS.chains_share * budget {
                self.optimise_from(chain.position.clone(), &self.peaks.spread.clone(), true)?;
            }
        }
        self.peaks.look_for_a_spike(&mut self.density)?;
        let (mut starts_at_find, mut work_at_find) = (0, 0.0);
        loop {
            let work = self.density.work();
            let idle = ((self.starts - starts_at_find) as f64 / OPTIONS.starts as f64)
                .max((work - work_at_find) / budget);
            let is_full = self.peaks.all.len() >= OPTIONS.most_peaks;
            let is_long = work >= OPTIONS.most_extension * budget;
            if is_full || (self.images.is_empty() && (idle >= 1.0 || is_long)) {
                self.look_for_a_ridge()?;
                return Ok(is_full || idle < OPTIONS.still_finding);
            }
            let base = self.choose_base();
            let start = match self.images.pop() {
                Some(image) => Some(image),
                None => {
                    self.starts += 1;
                    start(self.starts - 1, &base, &mut self.density, &mut self.random)?
                }
            };
            if start.map_or(Ok(false), |start| self.optimise_from(start, &base, false))? {
                (starts_at_find, work_at_find) = (self.starts, self.density.work());
            }
        }
    }

    /// On a ridge, the maximum from between two neighbouring peaks joins them.
    fn look_for_a_ridge(&mut self) -> Result<(), Halt> {
        for attempt in 0..OPTIONS.ridge_tries {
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
            let optimiser = Optimiser { first_step: OPTIONS.first_step, ..Optimiser::new(&own) };
            if let Optimum::Maximum(maximum) =
                optimiser.maximise(&mut self.density, middle.collect())?
            {
                self.peaks.add(maximum, false, &mut self.density)?;
            }
        }
        Ok(())
    }

    /// In evaluations.
    fn budget(&self, warmup_work: f64) -> f64 {
        let size = self.density.space.dimension() as f64;
        let least = self.density.cost().map_or(OPTIONS.evaluations_in_r * size, |cost| {
            OPTIONS.least_time
                / (1.0 + size / OPTIONS.halving_size)
                / (cost + OPTIONS.overhead + OPTIONS.overhead_per_parameter * size)
        });
        least.max(OPTIONS.share_of_warmup * warmup_work)
    }

    /// The heaviest mode for half of the starts, and any that matters for the others.
    fn choose_base(&mut self) -> Gaussian {
        let peaks = self.peaks.that_matter();
        let place = ((2.0 * self.random.uniform() - 1.0) * peaks.len() as f64) as usize;
        peaks.get(place).map_or(&self.peaks.spread, |peak| &peak.gaussian).clone()
    }

    /// Returns whether it found a mode that matters and that the chains have not seen.
    fn optimise_from(
        &mut self,
        start: Vec<f64>,
        base: &Gaussian,
        is_visited: bool,
    ) -> Result<bool, Halt> {
        let first_step = (OPTIONS.first_step * base.distance(&start).sqrt()).max(1.0);
        let known = |point: &Point| self.peaks.reached_by(point);
        let optimiser = Optimiser { first_step, ..Optimiser::new(base) };
        let mut optimum = optimiser.maximise_until(&mut self.density, start, known)?;
        // An angle's cut may have stopped the optimiser. If it goes on beyond, that was no peak.
        let space = self.density.space;
        if let Some(image) =
            optimum.maximum().and_then(|maximum| space.across_cuts(&maximum.position))
        {
            let beyond = Optimiser::new(base).maximise_until(&mut self.density, image, known)?;
            let has_left = match &beyond {
                Optimum::Maximum(maximum) => space.across_cuts(&maximum.position).is_none(),
                Optimum::Known(k) => {
                    space.across_cuts(&self.peaks.all[*k].gaussian.centre).is_none()
                }
                Optimum::Unfinished(_) | Optimum::Outside => false,
            };
            if has_left {
                optimum = beyond;
            }
        }
        let maximum = match optimum {
            Optimum::Maximum(maximum) => maximum,
            Optimum::Known(peak) => {
                self.peaks.all[peak].is_visited |= is_visited;
                return Ok(false);
            }
            Optimum::Unfinished(_) | Optimum::Outside => return Ok(false),
        };
        let Some(peak) = self.peaks.add(maximum, is_visited, &mut self.density)?.cloned() else {
            return Ok(false);
        };
        self.follow_symmetries(&peak.gaussian, peak.log_density)?;
        Ok(!peak.is_visited)
    }

    /// Four labels have 24 orders, which starts by chance would not all find.
    fn follow_symmetries(&mut self, new: &Gaussian, log_density: f64) -> Result<(), Halt> {
        let is_image = !self.images.is_empty();
        let old = self.peaks.all.split_last().map_or(&[][..], |(_, old)| old);
        let equal = old
            .iter()
            .find(|peak| (peak.log_density - log_density).abs() < OPTIONS.equal_heights)
            .filter(|_| !is_image);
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
