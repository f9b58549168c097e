//! Adjoint sensitivities (Cao, Li, Petzold and Serban 2003): one more solve, backwards in time,
//! gives the gradient in the start, the times and all the parameters.

use super::integrator::Integrator;
use super::problem::{Problem, RightSide};
use super::step::{Failure, Quartic, System};
use super::tolerance::Limits;
use crate::ir::Tolerance;
use crate::limits::LONGEST_TAPE;
use crate::tuning::options;

options! { AdjointOptions "adjoint" {
    /// The absolute tolerance, in units of the relative one times the largest adjoint of an output.
    absolute_share: f64 = 0.1,
    /// The backward solve may take this many times the steps that the forward one may.
    step_allowance: f64 = 4.0,
}}

#[derive(Clone, Copy)]
struct Span {
    start: f64,
    size: f64,
}

/// The states at any time of a solve.
#[derive(Default)]
struct Trajectory {
    /// The start and size of each step.
    steps: Vec<Span>,
    paths: Vec<Quartic>,
    /// The step that was last looked at.
    cursor: usize,
    state: Vec<f64>,
}

impl Trajectory {
    fn at(&mut self, time: f64) -> &[f64] {
        while self.cursor > 0 && time < self.steps[self.cursor].start {
            self.cursor -= 1;
        }
        while self.steps.get(self.cursor + 1).is_some_and(|next| time > next.start) {
            self.cursor += 1;
        }
        let Span { start, size } = self.steps[self.cursor];
        let (share, paths) = ((time - start) / size, &self.paths[self.cursor * self.state.len()..]);
        self.state.iter_mut().zip(paths).for_each(|(state, path)| *state = path.at(share));
        &self.state
    }
}

/// The adjoints of the states and then of the parameters, in negated time.
struct Backward<'a, F> {
    right_side: &'a mut F,
    trajectory: Trajectory,
}

impl<F: RightSide> System for Backward<'_, F> {
    const IS_TRANSPOSED: bool = false;

    fn coupled(&self) -> usize {
        self.trajectory.state.len()
    }

    fn derivative(&mut self, time: f64, adjoint: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let coupled = self.coupled();
        out.copy_from_slice(self.product(time, adjoint, &adjoint[..coupled])?);
        Ok(())
    }

    /// The equations are linear.
    fn product(&mut self, time: f64, _: &[f64], vector: &[f64]) -> Result<&[f64], Failure> {
        self.right_side.pull_back(-time, self.trajectory.at(-time), vector)
    }
}

impl<F: RightSide> Backward<'_, F> {
    /// `weights . derivative` on the trajectory.
    fn drift(&mut self, time: f64, weights: impl Iterator<Item = f64>) -> Result<f64, Failure> {
        let mut slopes = vec![0.0; self.coupled()];
        self.right_side.derivative(time, self.trajectory.at(time), &mut slopes)?;
        Ok(weights.zip(slopes).map(|(weight, slope)| weight * slope).sum())
    }
}

/// From the adjoint `g` of a solution, fills those of the times, if they are wanted, and `out` with
/// those of the start and then the parameters.
pub fn solve_adjoint(
    problem: &Problem,
    right_side: &mut impl RightSide,
    integrator: &mut Integrator,
    g: &[f64],
    mut of_times: Option<&mut [f64]>,
    out: &mut [f64],
) -> Result<(), Failure> {
    let mut trajectory = Trajectory { state: problem.start.to_vec(), ..Trajectory::default() };
    problem.solve(right_side, integrator, &mut vec![0.0; g.len()], |integrator| {
        let (start, size) = integrator.step();
        if start == problem.times[0] {
            trajectory.steps.clear();
            trajectory.paths.clear();
        }
        trajectory.steps.push(Span { start, size });
        trajectory.paths.extend(integrator.dense());
        let kept = trajectory.paths.len() * size_of::<Quartic>() / size_of::<f64>();
        if kept > LONGEST_TAPE { Err(Failure::Stalled) } else { Ok(()) }
    })?;
    let options = problem.limits.adjoint;
    let relative = problem.limits.tolerances.iter().map(|own| own.relative).fold(1e-12, f64::max);
    let absolute =
        options.absolute_share * relative * g.iter().fold(0.0, |most, x| x.abs().max(most));
    let limits = Limits {
        tolerances: vec![Tolerance { relative, absolute }; out.len()],
        is_forced: false,
        ..*problem.limits
    };
    let mut system = Backward { right_side, trajectory };
    integrator.with_fallback(|integrator| {
        let problem = Problem { limits: &limits, ..*problem };
        sweep_back(&problem, &mut system, integrator, g, of_times.as_deref_mut(), out)
    })
}

fn sweep_back(
    &Problem { times, breaks, limits, .. }: &Problem,
    system: &mut Backward<impl RightSide>,
    integrator: &mut Integrator,
    g: &[f64],
    mut of_times: Option<&mut [f64]>,
    out: &mut [f64],
) -> Result<(), Failure> {
    let rows = times.len();
    let in_row = |row: usize| g[row..].iter().step_by(rows).copied();
    let mut breaks = breaks.iter().rev().peekable();
    let mut stops =
        (0..rows).rev().filter(|&row| row == 0 || in_row(row).any(|x| x != 0.0)).peekable();
    let mut from = stops.peek().copied().unwrap_or(0);
    integrator.start(-times[from], out.iter().map(|_| 0.0), -times[0]);
    for row in stops {
        let mut allowed = limits.adjoint.step_allowance * limits.most_steps * (from - row) as f64;
        let ends = std::iter::from_fn(|| breaks.next_if(|&&time| time > times[row]));
        for end in ends.chain([&times[row]]) {
            allowed += 1.0;
            integrator.advance(system, limits, -end, &[], |_, _| {
                allowed -= 1.0;
                if allowed < 0.0 { Err(Failure::Stalled) } else { Ok(()) }
            })?;
        }
        if let Some(of_times) = &mut of_times {
            // A later start delays all that follows, but the first row is the start itself.
            of_times[row] = match row {
                0 => -system.drift(times[0], integrator.state().map(|adjoint| *adjoint))?,
                _ => system.drift(times[row], in_row(row))?,
            };
        }
        integrator.state().zip(in_row(row)).for_each(|(adjoint, share)| *adjoint += share);
        from = row;
    }
    out.iter_mut().zip(integrator.state()).for_each(|(to, adjoint)| *to = *adjoint);
    Ok(())
}
