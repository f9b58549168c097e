//! Runs the programs that give an equation's switching functions.

use std::sync::Arc;

use super::super::evaluate::{Machine, Unfinished};
use crate::ir::{Monitor, Site};
use crate::ode::{Failure, Search, Signal, Watch};
use crate::pipeline::Pipeline;
use crate::tuning::options;

options! { BreakOptions "breaks" {
    /// The intervals in which functions of the time are searched. They are few if each function is
    /// monotone, and many if one search serves for every solve.
    monotone_intervals: u32 = 4,
    repeated_intervals: u32 = 128,
    shared_intervals: u32 = 4096,
}}

#[derive(Clone)]
pub struct MonitorMachine {
    machine: Machine,
    sites: Arc<[Site]>,
    /// The offsets in the input of the parameters that it reads.
    parameters: Arc<[usize]>,
    is_monotone: bool,
    is_positive: bool,
}

impl MonitorMachine {
    pub fn new(monitor: Monitor, pipeline: Pipeline) -> Option<Self> {
        let Monitor { program, sites, parameters, is_monotone, is_positive } = monitor;
        let (machine, sites, parameters) =
            (pipeline.machine(program)?, sites.into(), parameters.into());
        Some(Self { machine, sites, parameters, is_monotone, is_positive })
    }

    /// When a solve with this input must look at its switching functions.
    pub fn watch(&self, input: &[f64]) -> Watch {
        let is_positive = self.is_positive && self.parameters.iter().all(|&k| input[k] >= 0.0);
        if is_positive { Watch::BelowZero } else { Watch::Always }
    }

    /// The signals in the order that they were computed. There are none if the program defers.
    pub fn sample(
        &mut self,
        input: &[f64],
        go_on: &mut dyn FnMut() -> bool,
        signals: &mut Vec<Signal>,
    ) -> Result<(), Failure> {
        signals.clear();
        let mut tape = match self.machine.run(input, go_on) {
            Ok(()) => self.machine.result(0),
            Err(Unfinished::Deferred(_)) => &[],
            Err(Unfinished::Interrupted) => return Err(Failure::Interrupted),
        };
        while let [rest @ .., last, site] = tape {
            let site = *site as usize;
            let Site { threshold, is_vector } = self.sites[site];
            let (before, values) = match is_vector {
                true => rest.split_at(rest.len() - *last as usize),
                false => (rest, std::slice::from_ref(last)),
            };
            signals.extend(values.iter().rev().map(|&value| Signal { site, threshold, value }));
            tape = before;
        }
        signals.reverse();
        Ok(())
    }
}

/// The times at which functions of the time alone switch, kept for as long as they stay the same.
#[derive(Clone)]
pub struct Breaks {
    options: BreakOptions,
    monitor: MonitorMachine,
    search: Search,
    /// The bits of the first and last time, and of the parameters, that `times` were found for.
    found_for: Vec<u64>,
    times: Vec<f64>,
}

impl Breaks {
    pub fn new(monitor: Monitor, pipeline: Pipeline) -> Option<Self> {
        let (search, found_for, times) = Default::default();
        let (options, monitor) = (pipeline.tuning.breaks, MonitorMachine::new(monitor, pipeline)?);
        Some(Self { options, monitor, search, found_for, times })
    }

    /// `input` is that of the derivatives. `pay` is called before each sample.
    pub fn within(
        &mut self,
        ends: [f64; 2],
        input: &mut [f64],
        go_on: &mut dyn FnMut() -> bool,
        mut pay: impl FnMut(&mut dyn FnMut() -> bool) -> Result<(), Failure>,
    ) -> Result<&[f64], Failure> {
        let Self { options, monitor, search, found_for, times } = self;
        if !key(ends, &monitor.parameters, input).eq(found_for.iter().copied()) {
            found_for.clear();
            let intervals = match (monitor.parameters.is_empty(), monitor.is_monotone) {
                (_, true) => options.monotone_intervals,
                (true, false) => options.shared_intervals,
                (false, false) => options.repeated_intervals,
            };
            search.find_breaks(ends, intervals, times, |sample| {
                pay(go_on)?;
                input[0] = sample.at;
                monitor.sample(input, go_on, &mut sample.signals)
            })?;
            found_for.extend(key(ends, &monitor.parameters, input));
        }
        Ok(times)
    }
}

fn key(ends: [f64; 2], parameters: &[usize], input: &[f64]) -> impl Iterator<Item = u64> {
    ends.into_iter().chain(parameters.iter().map(|&offset| input[offset])).map(f64::to_bits)
}
