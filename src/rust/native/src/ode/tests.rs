//! The solvers and their adjoint against a closed form, stiff and not.

use super::{Failure, Integrator, Limits, Problem, RightSide, solve_adjoint};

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
    Limits { tolerances: vec![(tolerance, tolerance); 2], longest_step: 8.0, most_steps: 1e5 }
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
        let [loose, tight] = [1e-5, 1e-9].map(|tolerance| error(rate, 3.0, tolerance).unwrap());
        assert!(loose.0 < 3e-4 && tight.0 < 3e-8, "{rate}: {loose:?} {tight:?}");
        assert!(loose.1 < 2_000 && tight.1 < 60_000, "{rate}: {loose:?} {tight:?}");
    }
}

#[test]
fn a_solution_that_blows_up_stalls() {
    assert_eq!(error(1.0, -1.0, 1e-6), Err(Failure::Stalled));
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
