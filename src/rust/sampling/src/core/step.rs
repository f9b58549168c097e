//! The sampling loop, and the parts that it joins.

use std::ops::Range;
use std::time::{Duration, Instant};

use crate::core::{Halt, Random};

/// Where a chain is. The position and its log density change together.
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub position: Vec<f64>,
    pub log_density: f64,
}

impl Point {
    #[inline]
    pub fn move_to(&mut self, position: &[f64], log_density: f64) {
        self.position.copy_from_slice(position);
        self.log_density = log_density;
    }
}

/// What a kernel reports of one iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transition {
    pub accepted: bool,
    /// The log acceptance ratio of the last proposal.
    pub log_ratio: f64,
}

/// One iteration of a sampler. `T` is a [`Density`](crate::density::Density), or whatever more the
/// kernel needs to know of the model.
pub trait Step<T> {
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Transition, Halt>;

    /// The chain or its target has changed since the last step, so what the kernel knew of its
    /// point no longer holds.
    fn resume_at(&mut self, _point: &Point, _target: &mut T) -> Result<(), Halt> {
        Ok(())
    }

    /// What more there is to keep of the last iteration, such as its statistics.
    fn report(&self) -> &[f64] {
        &[]
    }
}

/// Sees the chain after each iteration, and keeps what the caller wants of it.
pub trait Recorder<K> {
    fn record(&mut self, kernel: &K, point: &Point, step: Transition) -> Result<(), Halt>;
}

impl<K> Recorder<K> for () {
    fn record(&mut self, _: &K, _: &Point, _: Transition) -> Result<(), Halt> {
        Ok(())
    }
}

/// Is asked between iterations, ten to twenty times a second, whether to go on.
pub trait Watch {
    fn check(&mut self) -> Result<(), Halt>;
}

impl Watch for &mut dyn Watch {
    fn check(&mut self) -> Result<(), Halt> {
        (**self).check()
    }
}

pub struct Unwatched;

impl Watch for Unwatched {
    fn check(&mut self) -> Result<(), Halt> {
        Ok(())
    }
}

/// Advances a chain. `iterations` counts from 0 and only numbers the steps for messages.
pub fn run<T, K: Step<T>>(
    kernel: &mut K,
    point: &mut Point,
    target: &mut T,
    random: &mut impl Random,
    recorder: &mut impl Recorder<K>,
    watch: &mut impl Watch,
    iterations: Range<u64>,
) -> Result<(), Halt> {
    let mut pace = Pace::new();
    for iteration in iterations {
        kernel
            .step(point, target, random)
            .and_then(|step| recorder.record(kernel, point, step))
            .map_err(|halt| halt.at_iteration(iteration + 1))?;
        if pace.is_due() {
            watch.check()?;
        }
    }
    Ok(())
}

/// Times the checks. Reading the clock costs as much as a cheap iteration, so it is read
/// about once a millisecond.
struct Pace {
    stride: u32,
    left: u32,
    read: Instant,
    checked: Instant,
}

impl Pace {
    const LONGEST_STRIDE: u32 = 256;
    const READ_EVERY: Duration = Duration::from_millis(1);
    const CHECK_EVERY: Duration = Duration::from_millis(50);

    fn new() -> Self {
        let now = Instant::now();
        Self { stride: 1, left: 1, read: now, checked: now }
    }

    #[inline]
    fn is_due(&mut self) -> bool {
        self.left -= 1;
        self.left == 0 && self.read_clock()
    }

    fn read_clock(&mut self) -> bool {
        let now = Instant::now();
        let quick = now - self.read < Self::READ_EVERY;
        self.stride = if quick { (self.stride * 2).min(Self::LONGEST_STRIDE) } else { 1 };
        self.left = self.stride;
        self.read = now;
        let due = now - self.checked >= Self::CHECK_EVERY;
        if due {
            self.checked = now;
        }
        due
    }
}
