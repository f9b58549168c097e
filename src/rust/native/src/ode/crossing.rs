//! Finds where switching functions pass their thresholds.

use super::step::Failure;
use crate::ir::Threshold;

/// The value of one switching function.
#[derive(Clone, Copy, Debug)]
pub struct Signal {
    /// Two lists of signals can be compared for as long as they come from the same sites.
    pub site: usize,
    pub threshold: Threshold,
    pub value: f64,
}

impl Signal {
    /// It changes where the function switches.
    fn level(self) -> f64 {
        match self.threshold {
            _ if self.value.is_nan() => f64::MIN,
            Threshold::Zero => f64::from(self.value > 0.0),
            Threshold::Whole => self.value.floor(),
            Threshold::Change => self.value,
        }
    }

    /// The share of the way to `other` at which a straight line switches, or NaN.
    fn share_to(self, other: Self) -> f64 {
        let target = match self.threshold {
            Threshold::Zero => 0.0,
            Threshold::Whole => self.value.floor() + f64::from(other.value > self.value),
            Threshold::Change => f64::NAN,
        };
        (target - self.value) / (other.value - self.value)
    }
}

/// The switching functions at one place on a line.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub at: f64,
    pub signals: Vec<Signal>,
}

impl Sample {
    #[inline]
    pub fn agrees_with(&self, other: &Self) -> bool {
        let mut pairs = self.signals.iter().zip(&other.signals);
        self.signals.len() == other.signals.len()
            && pairs.all(|(a, b)| a.site == b.site && a.level() == b.level())
    }

    fn share_to(&self, other: &Self) -> f64 {
        let pairs = self.signals.iter().zip(&other.signals).take_while(|(a, b)| a.site == b.site);
        let switched = pairs.filter(|(a, b)| a.level() != b.level());
        switched.map(|(a, b)| a.share_to(*b)).fold(f64::NAN, f64::min)
    }
}

/// A search along a line, from the `start` to the `end`.
#[derive(Clone, Debug, Default)]
pub struct Search {
    pub start: Sample,
    pub end: Sample,
    beyond: Sample,
    probe: Sample,
}

impl Search {
    /// Moves the start to just past the first switch, if there is one before the end. `sample`
    /// fills in the signals, and `resolution` tells how near is near enough at a place.
    ///
    /// This is regula falsi, with a bisection at every third turn.
    pub fn pass_switch(
        &mut self,
        resolution: impl Fn(f64) -> f64,
        mut sample: impl FnMut(&mut Sample) -> Result<(), Failure>,
    ) -> Result<bool, Failure> {
        let Self { start, end, beyond, probe } = self;
        if start.agrees_with(end) {
            return Ok(false);
        }
        beyond.at = end.at;
        beyond.signals.clone_from(&end.signals);
        for turn in 1_u32.. {
            let (width, share) = (beyond.at - start.at, start.share_to(beyond));
            let guess =
                start.at + width * if turn % 3 == 0 || share.is_nan() { 0.5 } else { share };
            let least = resolution(guess);
            if width <= 2.0 * least {
                break;
            }
            probe.at = guess.max(start.at + least).min(beyond.at - least);
            sample(probe)?;
            std::mem::swap(
                if start.agrees_with(probe) { &mut *start } else { &mut *beyond },
                probe,
            );
        }
        std::mem::swap(start, beyond);
        Ok(true)
    }

    /// Fills `breaks` with the times at which functions of the time alone switch. It sees every
    /// switch of a function that moves one way within each of that many equal `intervals`.
    pub fn find_breaks(
        &mut self,
        [first, last]: [f64; 2],
        intervals: u32,
        breaks: &mut Vec<f64>,
        mut sample: impl FnMut(&mut Sample) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        /// Past this many, the solve is left to deSolve.
        const MOST_BREAKS: usize = 200_000;
        /// So it is if this many lie within a millionth of the span: they follow rounding errors.
        const CROWD: usize = 32;
        // Near zero, a time is resolved no more finely than at a millionth of the span.
        let resolution = |time: f64| 2.0 * f64::EPSILON * time.abs().max(1e-6 * (last - first));
        breaks.clear();
        let last_seen = last - resolution(last);
        self.start.at = first + resolution(first);
        sample(&mut self.start)?;
        for interval in 1..=intervals {
            let end = first + (last - first) * (f64::from(interval) / f64::from(intervals));
            self.end.at = end.min(last_seen).max(self.start.at);
            sample(&mut self.end)?;
            while self.pass_switch(resolution, &mut sample)? {
                breaks.push(self.start.at);
                let earlier = breaks.iter().nth_back(CROWD);
                let is_crowded =
                    earlier.is_some_and(|time| self.start.at - time < 1e-6 * (last - first));
                if breaks.len() > MOST_BREAKS || is_crowded {
                    return Err(Failure::Refused);
                }
            }
            std::mem::swap(&mut self.start, &mut self.end);
        }
        Ok(())
    }
}
