//! The solvers and their adjoint against a closed form, stiff and not.

use super::{Failure, Integrator, Limits, Problem, RightSide, Search, Signal, solve_adjoint};
use crate::ir::{Threshold, Tolerance};

/// `u' = -rate (u - sin t) + cos t` and `v' = -v^2`, whose parameter is the rate.
struct Relaxing {
    rate: f64,
    calls: usize,
    pulled: [f64; 3],
}

impl RightSide for Relaxing {
    fn derivative(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.calls += 1;
        out.copy_from_slice(&[time.cos() - self.rate * (y[0] - time.sin()), -y[1] * y[1]]);
        Ok(())
    }

    fn pull_back(&mut self, time: f64, y: &[f64], w: &[f64]) -> Result<&[f64], Failure> {
        self.pulled = [-self.rate * w[0], -2.0 * y[1] * w[1], (time.sin() - y[0]) * w[0]];
        Ok(&self.pulled)
    }
}

const TIMES: [f64; 6] = [0.5, 0.5, 0.9, 2.0, 2.01, 10.0];

/// The solution at `[u, v, rate]` and then the times.
fn exact(at: &[f64]) -> Vec<f64> {
    let (&[u, v, rate], times) = at.split_first_chunk().unwrap();
    let first =
        times.iter().map(|t| t.sin() + (u - times[0].sin()) * (rate * (times[0] - t)).exp());
    first.chain(times.iter().map(|t| v / (1.0 + v * (t - times[0])))).collect()
}

fn limits(tolerance: f64) -> Limits {
    Limits {
        tolerances: vec![Tolerance { relative: tolerance, absolute: tolerance }; 2],
        longest_step: 8.0,
        most_steps: 1e5,
        ..Limits::default()
    }
}

/// The greatest error, and the calls of the derivative.
fn error(rate: f64, v: f64, tolerance: f64) -> Result<(f64, usize), Failure> {
    let (mut right_side, mut out) = (Relaxing { rate, calls: 0, pulled: [0.0; 3] }, [0.0; 12]);
    let problem =
        Problem { start: &[2.0, v], times: &TIMES, breaks: &[1.0], limits: &limits(tolerance) };
    problem.solve(&mut right_side, &mut Integrator::default(), &mut out, |_| Ok(()))?;
    let wanted = exact(&[&[2.0, v, rate], &TIMES[..]].concat());
    Ok((out.iter().zip(wanted).fold(0.0, |most, (a, b)| (a - b).abs().max(most)), right_side.calls))
}

#[test]
fn errors_follow_the_tolerance_and_work_follows_the_order() {
    for rate in [0.5, 30.0, 1e3, 1e8] {
        let [(loose, loose_calls), (tight, tight_calls)] =
            [1e-5, 1e-9].map(|tolerance| error(rate, 3.0, tolerance).unwrap());
        assert!(loose < 3e-4 && tight < 3e-8, "{rate}: {loose:?} {tight:?}");
        assert!(loose_calls < 2_000 && tight_calls < 60_000, "{rate}: {loose_calls} {tight_calls}");
    }
}

#[test]
fn a_solution_that_blows_up_diverges_and_one_out_of_steps_only_stalls() {
    assert_eq!(error(1.0, -1.0, 1e-6), Err(Failure::Diverged));
    let (mut right_side, mut out) = (Relaxing { rate: 1.0, calls: 0, pulled: [0.0; 3] }, [0.0; 12]);
    let limits = Limits { most_steps: 3.0, ..limits(1e-12) };
    let problem = Problem { start: &[2.0, 3.0], times: &TIMES, breaks: &[], limits: &limits };
    let solved = problem.solve(&mut right_side, &mut Integrator::default(), &mut out, |_| Ok(()));
    assert_eq!(solved, Err(Failure::Stalled));
    assert!(out[0] == 2.0 && out[5].is_nan());
}

#[test]
fn the_adjoint_gives_the_gradient_of_the_closed_form() {
    for rate in [0.5, 30.0, 1e4] {
        let g = [1.0, 0.0, -2.0, 0.0, 0.5, 1.5, 0.3, 0.0, 1.0, 0.0, -1.0, 2.0];
        let mut right_side = Relaxing { rate, calls: 0, pulled: [0.0; 3] };
        let problem =
            Problem { start: &[2.0, 3.0], times: &TIMES, breaks: &[1.0], limits: &limits(1e-8) };
        let (mut found, mut integrator) = ([0.0; 9], Integrator::default());
        let (out, of_times) = found.split_at_mut(3);
        solve_adjoint(&problem, &mut right_side, &mut integrator, &g, Some(of_times), out).unwrap();
        for (place, slope) in found.into_iter().enumerate() {
            let [below, above] = [-1e-6, 1e-6].map(|step| {
                let mut at = [&[2.0, 3.0, rate], &TIMES[..]].concat();
                at[place] += step;
                exact(&at).iter().zip(g).map(|(value, weight)| value * weight).sum::<f64>()
            });
            let wanted = (above - below) / 2e-6;
            assert!((slope - wanted).abs() < 2e-3, "{rate}, {place}: {slope} for {wanted}");
        }
    }
}

/// Diffusion along a chain of cells, whose states are in a scattered order. The parameter is its
/// rate. From the time `joined` on, the first cell also leaks into the last.
struct Chain {
    rate: f64,
    joined: f64,
    products: usize,
    pulled: Vec<f64>,
}

const CELLS: usize = 41;

fn state_of(cell: usize) -> usize {
    cell * 17 % CELLS
}

fn curvature(y: &[f64], cell: usize) -> f64 {
    let at = |cell: usize| if cell < CELLS { y[state_of(cell)] } else { 0.0 };
    at(cell.wrapping_sub(1)) - 2.0 * at(cell) + at(cell + 1)
}

impl RightSide for Chain {
    fn derivative(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        (0..CELLS).for_each(|cell| out[state_of(cell)] = self.rate * curvature(y, cell));
        if time > self.joined {
            out[state_of(CELLS - 1)] += self.rate * y[0];
        }
        Ok(())
    }

    fn pull_back(&mut self, time: f64, y: &[f64], w: &[f64]) -> Result<&[f64], Failure> {
        self.products += 1;
        self.pulled = vec![0.0; CELLS + 1];
        for cell in 0..CELLS {
            self.pulled[state_of(cell)] = self.rate * curvature(w, cell);
            self.pulled[CELLS] += w[state_of(cell)] * curvature(y, cell);
        }
        if time > self.joined {
            self.pulled[0] += self.rate * w[state_of(CELLS - 1)];
        }
        Ok(&self.pulled)
    }
}

/// The chain's slowest wave, and the rate at which a unit rate of diffusion damps it.
fn slowest_wave() -> (Vec<f64>, f64) {
    let (angle, mut wave) = (std::f64::consts::PI / (CELLS + 1) as f64, vec![0.0; CELLS]);
    (0..CELLS).for_each(|cell| wave[state_of(cell)] = (angle * (cell + 1) as f64).sin());
    (wave, 2.0 - 2.0 * angle.cos())
}

fn chain_limits() -> Limits {
    Limits {
        tolerances: vec![Tolerance { relative: 1e-7, absolute: 1e-7 }; CELLS],
        longest_step: 8.0,
        most_steps: 1e3,
        ..Limits::default()
    }
}

#[test]
fn a_stiff_chain_in_any_order_is_solved_and_differentiated_by_its_band() {
    let ((wave, damping), limits) = (slowest_wave(), chain_limits());
    let problem = Problem { start: &wave, times: &[0.0, 1.0], breaks: &[], limits: &limits };
    let mut chain = Chain { rate: 1e3, joined: f64::INFINITY, products: 0, pulled: Vec::new() };
    let (mut integrator, mut out, mut steps) = (Integrator::default(), [0.0; 2 * CELLS], 0);
    let count = |_: &Integrator| {
        steps += 1;
        Ok(())
    };
    problem.solve(&mut chain, &mut integrator, &mut out, count).unwrap();
    let left = (-chain.rate * damping).exp();
    assert!(out.chunks(2).zip(&wave).all(|(found, start)| (found[1] - left * start).abs() < 1e-6));
    assert!(chain.products < 5 * steps + CELLS, "{} for {steps} steps", chain.products);

    let g: Vec<f64> = wave.iter().flat_map(|&weight| [0.0, weight]).collect();
    let mut found = [0.0; CELLS + 1];
    solve_adjoint(&problem, &mut chain, &mut integrator, &g, None, &mut found).unwrap();
    assert!(found.iter().zip(&wave).all(|(slope, weight)| (slope - left * weight).abs() < 1e-5));
    let wanted = -damping * left * wave.iter().map(|x| x * x).sum::<f64>();
    assert!((found[CELLS] / wanted - 1.0).abs() < 1e-3, "{} for {wanted}", found[CELLS]);
}

#[test]
fn an_entry_that_appears_outside_the_band_is_found() {
    let ((wave, _), limits) = (slowest_wave(), chain_limits());
    let solve = |start: &[f64], times: &[f64], joined| {
        let problem = Problem { start, times, breaks: &[0.3], limits: &limits };
        let mut chain = Chain { rate: 1e3, joined, products: 0, pulled: Vec::new() };
        let mut out = [0.0; 2 * CELLS];
        problem.solve(&mut chain, &mut Integrator::default(), &mut out, |_| Ok(())).unwrap();
        out.into_iter().skip(1).step_by(2).collect::<Vec<_>>()
    };
    let in_parts = solve(&solve(&wave, &[0.0, 0.3], f64::INFINITY), &[0.3, 1.0], 0.0);
    let at_once = solve(&wave, &[0.0, 1.0], 0.3);
    assert!(in_parts.iter().zip(at_once).all(|(a, b)| (a - b).abs() < 1e-6));
}

#[test]
fn a_search_finds_every_switch_to_the_last_bits_in_a_few_samples_each() {
    let (mut breaks, mut samples) = (Vec::new(), 0);
    let signal = |threshold, value| Signal { site: 0, threshold, value };
    let found = Search::default().find_breaks([0.0, 10.0], 4, &mut breaks, |sample| {
        let time = sample.at;
        sample.signals =
            vec![signal(Threshold::Whole, time / 3.0), signal(Threshold::Zero, time - 7.1)];
        // As after `&&`, this is computed only once the one before it has switched.
        sample.signals.extend((time > 7.1).then(|| signal(Threshold::Zero, 50.5 - time * time)));
        samples += 1;
        Ok(())
    });
    let wanted = [3.0, 6.0, 7.1, 50.5_f64.sqrt(), 9.0];
    assert_eq!((found, breaks.len()), (Ok(()), wanted.len()));
    assert!(breaks.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-14), "{breaks:?}");
    assert!(samples < 50, "{samples}");
}

#[test]
fn a_small_state_is_solved_as_accurately_as_a_large_one() {
    for v in [1e-12, 1e-7, 1e-3] {
        // With the time in units of `1 / v`, the state falls to a tenth.
        let (times, mut out) = ([0.0, 9.0 / v], [0.0; 2]);
        let limits = Limits { longest_step: f64::INFINITY, ..limits(1e-6) };
        let problem = Problem { start: &[v], times: &times, breaks: &[], limits: &limits };
        problem.solve(&mut Dimerising, &mut Integrator::default(), &mut out, |_| Ok(())).unwrap();
        assert!((out[1] / (0.1 * v) - 1.0).abs() < 1e-4, "{v}: {out:?}");
    }
}

/// `v' = -v^2`
struct Dimerising;

impl RightSide for Dimerising {
    fn derivative(&mut self, _: f64, y: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        out[0] = -y[0] * y[0];
        Ok(())
    }

    fn pull_back(&mut self, _: f64, _: &[f64], _: &[f64]) -> Result<&[f64], Failure> {
        Err(Failure::Refused)
    }
}
