//! Whole runs with the emulator, on models whose posteriors are known.

use super::tests::{draws, executor, kernel, plan, reload};
use super::{Ending, Phase, Run, Start, Until};
use crate::chains::Plan;
use crate::core::{Halt, Random, Stream, Unwatched};
use crate::density::{Answer, BlackBox, Density};
use crate::diagnostics::diagnose;
use crate::space::Kind;

type Model = fn(&[f64]) -> Vec<f64>;

/// Two parameters in `[0.1, 10]`, of which the model makes two outputs.
#[derive(Clone, Copy)]
struct Case {
    model: Model,
    likelihood: fn(&[f64]) -> f64,
    /// What the emulator is told in place of the model's outputs.
    told: Option<Model>,
}

const LOGS: Case = Case {
    model: |p| vec![p[0].ln(), (p[0] * p[1]).ln()],
    likelihood: |y| -0.5 * (y[0] * y[0] + y[1] * y[1]) / 0.04,
    told: None,
};

impl Density for Case {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        Ok((self.likelihood)(&(self.model)(position)))
    }

    fn black_box(&mut self) -> Option<&mut dyn BlackBox> {
        Some(self)
    }
}

impl BlackBox for Case {
    fn log_density_given(&mut self, position: &[f64], answer: &mut Answer) -> Result<f64, Halt> {
        let mut outputs = [0.0; 2];
        Ok(if answer(0, position, &mut outputs) { (self.likelihood)(&outputs) } else { f64::NAN })
    }
}

fn start(mut case: Case, plan: Plan, seed: u64) -> Run {
    let start = Start {
        kinds: &[Kind::Real(2)],
        lower: &[0.1; 2],
        upper: &[10.0; 2],
        positions: &[0.9, 2.0].repeat(4),
        scale: &[],
        seed,
        policy: Default::default(),
        finds_modes: false,
        checks_tails: false,
    };
    Run::start(plan, kernel(("emulator", &[])), &start, &mut case).unwrap()
}

/// Answers requests from the last, `at_once` at a time, and passes the run through `between`.
fn finish(mut run: Run, mut case: Case, at_once: usize, between: fn(Run) -> Run) -> Run {
    loop {
        let requests = run.ask(&mut case, &mut Unwatched, None).unwrap();
        if requests.is_empty() {
            run.advance(&mut executor(case), Until::default(), 1).unwrap();
            return run;
        }
        for request in requests.iter().rev().take(at_once) {
            let values = match request.site {
                Some(_) => case.told.unwrap_or(case.model)(&request.input),
                None => vec![case.log_density(&request.input).unwrap()],
            };
            run.answer(request.trial, &values);
        }
        run = between(run);
    }
}

fn whole(case: Case, plan: Plan) -> Run {
    finish(start(case, plan, 1), case, usize::MAX, |run| run)
}

/// The mean of `f` must be within 4 standard errors of that on a fine grid.
fn assert_mean(run: &Run, mut case: Case, f: impl Fn(&[f64]) -> f64 + Sync) {
    const CELLS: usize = 800;
    let at = |k: usize| 0.1 * 100f64.powf((k as f64 + 0.5) / CELLS as f64);
    let (mut total, mut mass) = (0.0, 0.0);
    for p in (0..CELLS * CELLS).map(|k| [at(k / CELLS), at(k % CELLS)]) {
        let weight = (case.log_density(&p).unwrap().exp() * p[0] * p[1]).max(0.0);
        (total, mass) = (total + weight * f(&p), mass + weight);
    }
    let ((rows, chains, _), all) = (run.shape(), draws(run).draws);
    let count = rows * chains;
    let values: Vec<f64> = (0..count).map(|i| f(&[all[i], all[count + i]])).collect();
    let mean = values.iter().sum::<f64>() / count as f64;
    let variance = values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count as f64;
    let gather = |_, into: &mut Vec<f64>| into.extend_from_slice(&values);
    let ess = diagnose((rows, chains, 1), gather, 1, &mut Unwatched).unwrap()[0].ess_mean;
    let score = (mean - total / mass) / (variance / ess).sqrt();
    assert!(score.abs() < 4.0, "{mean} against {}: {score} standard errors", total / mass);
}

fn assert_exact(run: &Run, case: Case) {
    assert_eq!(run.phase(), &Phase::Ended(Ending::TargetsMet));
    for j in 0..2 {
        assert_mean(run, case, |p| p[j].ln());
        assert_mean(run, case, |p| p[j].ln().powi(2));
    }
}

#[test]
fn a_smooth_model_takes_few_runs() {
    let run = whole(LOGS, plan(2000.0));
    assert_exact(&run, LOGS);
    assert!(run.is_emulating() && run.status().evaluations < 4000.0);
}

#[test]
fn an_emulator_of_the_wrong_model_costs_runs_and_not_truth() {
    let case = Case { told: Some(|p| vec![p[0].ln() - 0.12, 1.1 * (p[0] * p[1]).ln()]), ..LOGS };
    let run = whole(case, plan(3000.0));
    assert!(run.is_emulating() && run.emulator_status().unwrap().inefficiency > Some(1.3));
    assert_exact(&run, case);
}

#[test]
fn modes_get_their_shares() {
    let model = |p: &[f64]| vec![(p[0].ln().powi(2) - 1.0) * 2.0, p[1].ln()];
    let case = Case { model, ..LOGS };
    let run = whole(case, plan(1000.0));
    assert_exact(&run, case);
    assert_mean(&run, case, |p| f64::from(p[0] < 1.0));
}

#[test]
fn a_model_is_sampled_where_it_works() {
    let model = |p: &[f64]| if p[0] > 1.0 { vec![f64::NAN; 2] } else { (LOGS.model)(p) };
    let case = Case { model, ..LOGS };
    let run = whole(case, plan(1000.0));
    assert!(run.is_emulating() && run.status().nans > 0.0);
    assert_exact(&run, case);
}

#[test]
fn a_model_that_cannot_be_followed_is_handed_over() {
    let noise = |p: &[f64]| {
        let mut random = Stream::new(p[0].to_bits(), p[1].to_bits());
        (LOGS.model)(p).iter().map(|y| y + 2.0 * random.normal()).collect()
    };
    let case = Case { told: Some(noise), ..LOGS };
    let run = finish(start(case, plan(1000.0), 1), case, usize::MAX, |run| reload(&run));
    assert_eq!(run.status().kernel, "adaptive");
    assert_exact(&reload(&run), case);
}

#[test]
fn the_draws_do_not_depend_on_how_batches_are_answered_or_stored() {
    let cut = finish(start(LOGS, plan(200.0), 1), LOGS, 7, |run| reload(&run));
    let whole = whole(LOGS, plan(200.0));
    assert_eq!(draws(&cut), draws(&whole));
    assert_eq!(cut.status(), whole.status());
}

#[test]
fn a_longer_run_continues_a_shorter_one() {
    let counted = |draws| Plan { draws: Some(draws), thin: 3, ..plan(100.0) };
    let mut run = reload(&whole(LOGS, counted(90)));
    run.reopen(Some(60));
    let run = finish(run, LOGS, usize::MAX, |run| run);
    assert_eq!(draws(&run), draws(&whole(LOGS, counted(150))));
}
