//! The routine behind `modMCMC()`.

use std::cell::Cell;

use extendr_api::prelude::*;
use sampling::{
    CovarianceUpdates, DelayedRejection, Halt, JumpFunction, ModMcmc, ModMcmcOutput, Posterior,
    ProposalScale, Thinning, VariancePrior,
};

use super::objective::{Grouping, Objective};
use crate::r::callback::Returned;
use crate::r::export::Value;
use crate::r::generator::Generator;
use crate::r::outcome::with_draws_so_far;
use crate::r::session::Session;
use crate::r::values::{Fields, malformed};
use crate::user_function::{UserFunction, describe};

#[extendr]
fn mod_mcmc(request: Robj) -> Robj {
    with_draws_so_far(|session| sample(session, &Fields::new(&request)?))
}

fn sample(session: &Session, request: &Fields) -> Result<(Value, Option<Halt>), Halt> {
    let thinning = Thinning {
        burn_in: request.count("burn_in")? as u64,
        step: request.count("step")? as u64,
        rows: request.count("rows")? as u64,
    };
    let (start, variances) = (request.numbers("start")?, request.numbers("variances")?);
    let rows = thinning.rows as usize;
    let pars = session.matrix(rows, start.len(), request.get("labels")?)?;
    let mut sig = session.matrix(rows, variances.len(), &request.or_null("variance_labels"))?;
    let (mut squares, mut prior) = (session.vector(rows)?, session.vector(rows)?);

    let mut random = Generator::borrow(session, request.get("bind_seed")?)?;
    let (mut posterior, priors) = posterior_of(session, request)?;
    let squares_at_start: f64 = posterior.current().squares.iter().sum();
    let mut point = match request.optional("precisions") {
        Some(_) => posterior.resume(request.numbers("precisions")?),
        None => posterior.start(&mut random)?,
    };
    let mut filled = pars.clone();
    let positions = Cell::from_mut(writable(&mut filled)?).as_slice_of_cells();
    let mut kernel = kernel_of(session, request, posterior, thinning, positions)?;
    let mut output = ModMcmcOutput::new(
        thinning,
        positions,
        writable(&mut squares)?,
        writable(&mut prior)?,
        if variances.is_empty() { &mut [] } else { writable(&mut sig)? },
    );

    let (total, every) = (thinning.iterations(), request.count("report_every")?);
    let ended = (0..total).step_by(every).try_for_each(|first| {
        let end = first + every as u64;
        let (stretch, watch) = (first..end.min(total), &mut &*session);
        sampling::run(&mut kernel, &mut point, &mut (), &mut random, &mut output, watch, stretch)?;
        if end <= total {
            session.call(request.get("report")?, &[(end as f64).into()])?;
        }
        Ok(())
    });

    let (iterations, posterior) = (output.iterations() as f64, kernel.posterior());
    let (tries, objective, incidents) = (kernel.tries(), &posterior.model, posterior.incidents());
    let count = [tries.later_tries(), tries.ratios(), kernel.accepted(), kernel.updates()];
    let of_priors = |field: fn(&VariancePrior) -> f64| priors.iter().map(field).collect::<Value>();
    // Only a covariance update replaces the proposal that R holds.
    let adapted = (kernel.updates() > 0).then(|| kernel.scale().covariance().as_slice().into());
    let result = Value::record([
        ("iterations", iterations.into()),
        ("final", point.position.into()),
        ("precisions", posterior.precisions().into()),
        ("adapted", adapted.unwrap_or_else(|| ().into())),
        ("squares_at_start", squares_at_start.into()),
        ("squares_at_end", posterior.current().squares.iter().sum::<f64>().into()),
        ("shared_generator", random.was_used_by_r().into()),
        ("pars", pars.into()),
        ("SS", squares.into()),
        ("sig", sig.into()),
        ("prior", prior.into()),
        ("bestpar", posterior.best().position.clone().into()),
        ("bestfunp", (-posterior.best().log_density).into()),
        ("count", count.iter().map(|&count| count as f64).collect::<Value>()),
        ("n0", of_priors(|prior| prior.weight)),
        ("N", of_priors(|prior| prior.observations)),
        ("variables", (objective.variables().len() as f64).into()),
        ("variable_names", objective.variable_names().clone().into()),
        ("per_point", (objective.grouping() == Grouping::PerPoint).into()),
        ("left_bounds", incidents.left_bounds.into()),
        ("met_infinity", incidents.met_infinity.into()),
        ("met_nan", incidents.met_nan.into()),
        ("gained_residuals", incidents.gained_residuals.into()),
        ("short", (objective.short() as f64).into()),
        ("evaluations", (objective.evaluations() as f64).into()),
    ]);
    Ok((result, ended.err()))
}

fn writable(numbers: &mut Robj) -> Result<&mut [f64], Halt> {
    numbers.as_real_slice_mut().ok_or_else(|| malformed("output"))
}

fn posterior_of<'a>(
    session: &'a Session,
    request: &Fields,
) -> Result<(Posterior<Objective<'a>>, Vec<VariancePrior>), Halt> {
    let (start, variances) = (request.numbers("start")?, request.numbers("variances")?);
    let f = UserFunction::new(session, request.get("f")?)?;
    let prior = request.optional("prior").map(|prior| UserFunction::new(session, prior));
    let weights = request.numbers("weights")?;
    let (objective, misfit) =
        Objective::at_start(f, prior.transpose()?, start, variances.len(), !weights.is_empty())?;

    let relative = request.flag("relative_weights")?;
    let prior_of = |(i, (&variance, &weight)): (usize, (&f64, &f64))| {
        let (observations, unit) = match objective.grouping() {
            Grouping::PerVariable => (objective.variables()[i], objective.variables()[i]),
            Grouping::PerPoint => (1.0, misfit.residuals as f64),
            _ => (misfit.residuals as f64, misfit.residuals as f64),
        };
        VariancePrior {
            variance,
            weight: if relative { weight * unit } else { weight },
            observations,
        }
    };
    let priors: Vec<_> = variances.iter().zip(weights).enumerate().map(prior_of).collect();

    let (lower, upper) = (request.numbers("lower")?, request.numbers("upper")?);
    let bounds = lower.iter().copied().zip(upper.iter().copied()).collect();
    let variances = if variances.is_empty() { &[1.0] } else { variances };
    Ok((Posterior::new(objective, start, misfit, bounds, variances, priors.clone()), priors))
}

fn kernel_of<'a>(
    session: &'a Session,
    request: &Fields,
    posterior: Posterior<Objective<'a>>,
    thinning: Thinning,
    scratch: &'a [Cell<f64>],
) -> Result<ModMcmc<'a, Objective<'a>>, Halt> {
    let deviations = request.numbers("deviations")?;
    let size = deviations.len();
    let scale = match request.optional("factor") {
        Some(_) => ProposalScale::from_columns(size, request.numbers("factor")?),
        None => ProposalScale::Deviations(deviations.to_vec()),
    };
    let free = deviations.iter().map(|&deviation| deviation > 0.0).collect();
    let jump = request.optional("jump").map(|jump| jump_function(session, jump)).transpose()?;
    let tries = DelayedRejection::new(size, request.count("tries")?, request.numbers("shrinkage")?);
    let (interval, multiplier) = (request.number("updatecov")?, request.number("covscale")?);
    let adaptation = request
        .flag("adapts")?
        .then(|| CovarianceUpdates::new(thinning, interval, multiplier, scratch));
    Ok(ModMcmc::new(posterior, scale, free, jump, tries, adaptation))
}

fn jump_function<'a>(session: &'a Session, jump: &Robj) -> Result<JumpFunction<'a>, Halt> {
    let mut jump = UserFunction::new(session, jump)?;
    Ok(Box::new(move |from, to| {
        let returned = match jump.evaluate(from)? {
            Returned::Numbers(numbers) if numbers.iter().any(|number| number.is_nan()) => {
                "NaN or NA".to_owned()
            }
            Returned::Numbers(numbers) if numbers.len() == to.len() => {
                to.copy_from_slice(numbers);
                return Ok(());
            }
            other => format!("{}, not the {} parameters,", describe(&other), to.len()),
        };
        Err(Halt::unusable("jump", returned, from))
    }))
}

extendr_module! {
    mod mod_mcmc;
    fn mod_mcmc;
}
