//! The instruction that solves differential equations, with a machine of its own for the
//! derivatives.

mod monitor;

use std::sync::Arc;

use super::buffer::Buffer;
use super::evaluate::{Machine, Unfinished};
use super::registers::{Files, Operand};
use super::run::WORK_BETWEEN_QUESTIONS;
use crate::differentiate::pull_back;
use crate::ir::{
    Continuity, Equations, Monitors, Tolerance, continuity, has_constant_coefficients, monitors,
};
use crate::ode::{
    Failure, Integrator, Limits, MOST_LINEAR_STATES, Problem, RightSide, Signal, Watch,
    linear_adjoint, solve_adjoint, solve_linear,
};
use crate::pipeline::Pipeline;
use crate::tuning::options;
pub use monitor::BreakOptions;
use monitor::{Breaks, MonitorMachine};

options! { SolveOptions "solve" {
    /// If the derivative jumps as the state moves, the tolerances are this much tighter: the explicit
    /// pair may see only a 170th of the error that it makes there.
    tightening: f64 = 100.0,
    /// No tolerance is tightened below this, which rounding would not let it meet.
    tightest: f64 = 1e-12,
    /// The solver's own work for each call of the derivatives.
    call_cost: u64 = 30,
    /// Whether equations with constant coefficients are solved exactly.
    is_exact_if_linear: bool = true,
    /// With `maxsteps` below deSolve's default, a user means some solves to fail.
    usual_steps: f64 = 5000.0,
}}

#[derive(Clone)]
pub struct Solver {
    equations: Arc<Equations>,
    machines: Machines,
    integrator: Integrator,
    limits: Limits,
    breaks: Option<Breaks>,
    is_linear: bool,
}

#[derive(Clone)]
struct Machines {
    derivatives: Machine,
    /// Made when a Jacobian or a gradient is first needed.
    pull_back: Option<Machine>,
    /// The switching functions that depend on the state.
    monitor: Option<MonitorMachine>,
    cost: u64,
    /// The time, the state, the parameters, and then the weights of a pull-back.
    input: Vec<f64>,
    pulled: Vec<f64>,
}

impl Solver {
    pub fn new(equations: &Arc<Equations>, pipeline: Pipeline) -> Option<Self> {
        let (tuning, options) = (pipeline.tuning, pipeline.tuning.solve);
        let derivatives = pipeline.machine(equations.derivatives.program.clone())?;
        let cost = derivatives.cost().saturating_add(options.call_cost);
        let Monitors { of_time, of_state, is_forced } = monitors(&equations.derivatives);
        let states = equations.derivatives.state.iter().copied();
        let may_jump = continuity(&equations.derivatives.program, states) == Continuity::Jumps;
        let tightened = |&Tolerance { relative, absolute }: &Tolerance| {
            let by = if may_jump {
                (relative / options.tightest).clamp(1.0, options.tightening)
            } else {
                1.0
            };
            Tolerance { relative: relative / by, absolute: absolute / by }
        };
        Some(Self {
            equations: equations.clone(),
            is_linear: options.is_exact_if_linear
                && equations.states() <= MOST_LINEAR_STATES
                && equations.most_steps >= options.usual_steps
                && has_constant_coefficients(&equations.derivatives),
            machines: Machines {
                derivatives,
                pull_back: None,
                monitor: of_state
                    .map_or(Some(None), |own| MonitorMachine::new(own, pipeline).map(Some))?,
                cost,
                input: Vec::new(),
                pulled: Vec::new(),
            },
            integrator: Integrator::new(tuning.step, tuning.defect),
            limits: Limits {
                tolerances: equations.tolerances.iter().map(tightened).collect(),
                longest_step: 0.0,
                most_steps: equations.most_steps,
                is_forced,
                small_states: tuning.tolerance,
                adjoint: tuning.adjoint,
            },
            breaks: of_time.map_or(Some(None), |own| Breaks::new(own, pipeline).map(Some))?,
        })
    }

    /// Takes in the times and the parameters, unless deSolve might refuse them.
    fn prepare(&mut self, files: &Files, times: &[f64], parameters: &[Operand]) -> Option<()> {
        let span = times.last()? - times[0];
        (span > 0.0 && span.is_finite() && times.is_sorted()).then_some(())?;
        let (states, input) = (self.equations.states(), &mut self.machines.input);
        input.resize(1 + states, 0.0);
        for (&operand, &(_, length)) in
            parameters.iter().zip(&self.equations.derivatives.parameters)
        {
            input.extend(Some(files.read(operand)).filter(|values| values.len() == length)?);
        }
        input.resize(input.len() + states, 0.0);
        let widest = || times.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        self.limits.longest_step = self.equations.longest_step.unwrap_or_else(widest).min(span);
        Some(())
    }

    /// `args` and `out` are as for `Op::Solve`, or for `Op::SolveAdjoint` if `of_times` is given.
    pub fn run(
        &mut self,
        (files, args): (&Files, &[Operand]),
        of_times: Option<bool>,
        out: &mut Buffer,
        work: &mut u64,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Failure> {
        let (times, start) = (files.read(args[0]), files.read(args[1]));
        let is_fit = start.len() == self.equations.states() && start.iter().all(|x| x.is_finite());
        let is_fit = self.prepare(files, times, &args[2..]).is_some() && is_fit;
        let Machines { input, cost, .. } = &mut self.machines;
        let own = input.len().saturating_sub(start.len());
        let breaks = match &mut self.breaks {
            _ if !is_fit => Err(Failure::Refused),
            None => Ok(&[][..]),
            Some(breaks) => {
                let ends = [times[0], times[times.len() - 1]];
                breaks.within(ends, &mut input[..own], go_on, |go_on| pay(*cost, work, go_on))
            }
        };
        let breaks = breaks
            .inspect_err(|_| out.resize(times.len() * self.equations.states()).fill(f64::NAN))?;
        let (problem, unknowns) = (Problem { start, times, breaks, limits: &self.limits }, own - 1);
        let Machines { monitor, input, .. } = &self.machines;
        let watch = monitor.as_ref().map_or(Watch::States, |monitor| monitor.watch(input));
        let mut right_side =
            Calls { equations: &self.equations, machines: &mut self.machines, watch, work, go_on };
        let Some(of_times) = of_times else {
            let out = out.resize(times.len() * start.len());
            match self.is_linear.then(|| solve_linear(&problem, &mut right_side, out)) {
                None | Some(Err(Failure::Refused)) => {}
                Some(solved) => return solved,
            }
            return problem.solve(&mut right_side, &mut self.integrator, out, |_| Ok(()));
        };
        out.resize(times.len() + unknowns).fill(0.0);
        let (g, (first, rest)) = (files.read(args[args.len() - 1]), out.split_at_mut(times.len()));
        let mut first = of_times.then_some(first);
        if self.is_linear {
            match linear_adjoint(&problem, &mut right_side, g, first.as_deref_mut(), rest) {
                Err(Failure::Refused | Failure::Stalled) => {}
                solved => return solved,
            }
        }
        // Without a gradient the point may still have a value.
        solve_adjoint(&problem, &mut right_side, &mut self.integrator, g, first, rest).map_err(
            |failure| if failure == Failure::Interrupted { failure } else { Failure::Refused },
        )
    }
}

struct Calls<'a> {
    equations: &'a Equations,
    machines: &'a mut Machines,
    watch: Watch,
    work: &'a mut u64,
    go_on: &'a mut dyn FnMut() -> bool,
}

impl Calls<'_> {
    #[inline(always)]
    fn move_to(&mut self, time: f64, state: &[f64]) -> Result<(), Failure> {
        let input = &mut self.machines.input;
        input[0] = time;
        input[1..].iter_mut().zip(state).for_each(|(to, &from)| *to = from);
        pay(self.machines.cost, self.work, self.go_on)
    }
}

/// Counts work, and now and then asks whether to go on.
#[inline(always)]
fn pay(cost: u64, work: &mut u64, go_on: &mut dyn FnMut() -> bool) -> Result<(), Failure> {
    *work = work.saturating_add(cost);
    if *work > WORK_BETWEEN_QUESTIONS {
        *work = 0;
        return go_on().then_some(()).ok_or(Failure::Interrupted);
    }
    Ok(())
}

/// A deferral only rejects a step. If the solution itself goes there, the solve stalls.
#[inline(always)]
fn deliver(
    ended: Result<(), Unfinished>,
    machine: &Machine,
    out: &mut [f64],
) -> Result<(), Failure> {
    match ended {
        Ok(()) if machine.copy_results(out).is_some() => {}
        Err(Unfinished::Interrupted) => return Err(Failure::Interrupted),
        _ => out.fill(f64::NAN),
    }
    Ok(())
}

impl RightSide for Calls<'_> {
    #[inline]
    fn derivative(&mut self, time: f64, state: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.move_to(time, state)?;
        let Machines { derivatives, input, .. } = self.machines;
        deliver(derivatives.run(&input[..input.len() - state.len()], self.go_on), derivatives, out)
    }

    fn pull_back(&mut self, time: f64, state: &[f64], weights: &[f64]) -> Result<&[f64], Failure> {
        self.move_to(time, state)?;
        let Machines { pull_back: machine, derivatives, input, pulled, .. } = self.machines;
        if machine.is_none() {
            let pipeline = derivatives.pipeline();
            *machine =
                pull_back(self.equations, pipeline).ok().and_then(|own| pipeline.machine(own));
        }
        let (machine, own) = (machine.as_mut().ok_or(Failure::Stalled)?, input.len() - state.len());
        input[own..].copy_from_slice(weights);
        pulled.resize(input.len(), 0.0);
        deliver(machine.run(input, self.go_on), machine, pulled)?;
        Ok(&pulled[1..own])
    }

    fn watch(&self) -> Watch {
        self.watch
    }

    fn signals(&mut self, time: f64, state: &[f64], out: &mut Vec<Signal>) -> Result<(), Failure> {
        self.move_to(time, state)?;
        let Machines { monitor: Some(monitor), input, .. } = self.machines else { return Ok(()) };
        monitor.sample(&input[..input.len() - state.len()], self.go_on, out)
    }
}
