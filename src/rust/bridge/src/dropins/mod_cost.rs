//! The routine behind `modCost()`. R finds the columns by name and words the errors; positions
//! here count from 1, as R's do.

use std::borrow::Cow;

use extendr_api::prelude::*;
use extendr_ffi::Rf_isFactor;
use native::model_cost::{Comparison, Observation, Weighting, fit_mean, fit_series};
use sampling::Halt;

use crate::failed_solves::SKIPPED;
use crate::r::export::Value;
use crate::r::outcome::with_value;
use crate::r::values::{Fields, append_numbers, malformed};

#[extendr]
fn mod_cost(request: Robj) -> Robj {
    with_value(|_| {
        let request = Fields::new(&request)?;
        let Some(variables) = observations(&request)? else {
            return Ok(fault("obs", 0, 0.0));
        };
        compare(&request, variables)
    })
}

/// What is wrong, with which variable, for R to put into words.
fn fault(kind: &str, variable: usize, value: f64) -> Value {
    let variable = (variable + 1) as f64;
    Value::record([("fault", kind.into()), ("variable", variable.into()), ("value", value.into())])
}

fn positions<'a>(request: &'a Fields, name: &str) -> Result<&'a [i32], Halt> {
    request.integers(name).ok_or_else(|| malformed(name))
}

/// A column of a double matrix or of a list, unless it is absent or does not hold `rows` numbers.
fn column(table: &Robj, rows: usize, position: i32) -> Option<Cow<'_, [f64]>> {
    let index = usize::try_from(position).ok()?.checked_sub(1)?;
    if let Some(matrix) = table.as_real_slice() {
        return matrix.get(index * rows..(index + 1) * rows).map(Cow::from);
    }
    let column = table.as_list()?.elt(index).ok()?;
    // SAFETY: it only reads the attributes of a protected value.
    let is_factor = bool::from(unsafe { Rf_isFactor(column.get()) });
    let mut numbers = Vec::new();
    let read = !is_factor && append_numbers(&column, &mut numbers).ok()? && numbers.len() == rows;
    read.then_some(numbers.into())
}

/// Each variable's observations that are not missing, or `None` if a column cannot be read.
fn observations(request: &Fields) -> Result<Option<Vec<Vec<Observation>>>, Halt> {
    let (obs, rows) = (request.get("obs")?, request.count("obs_rows")?);
    let or_zeros = |name| match positions(request, name) {
        Ok(&[position]) => column(obs, rows, position),
        _ => Some(vec![0.0; rows].into()),
    };
    let (Some(x), Some(errors)) = (or_zeros("obs_x"), or_zeros("obs_err")) else {
        return Ok(None);
    };
    // A long table has a variable for each row, and a wide one for each column.
    let (groups, long) = (positions(request, "groups")?, request.flag("long")?);
    let mut variables = vec![Vec::new(); positions(request, "model_values")?.len()];
    for (k, &position) in positions(request, "obs_values")?.iter().enumerate() {
        let Some(values) = column(obs, rows, position) else { return Ok(None) };
        for row in (0..rows).filter(|&row| !values[row].is_nan() && !x[row].is_nan()) {
            let group =
                groups.get(if long { row } else { k }).ok_or_else(|| malformed("groups"))?;
            let seen =
                Observation { x: x[row], value: values[row], error: errors[row], fitted: 0.0 };
            variables[*group as usize - 1].push(seen);
        }
    }
    Ok(Some(variables))
}

fn compare(request: &Fields, variables: Vec<Vec<Observation>>) -> Result<Value, Halt> {
    let (model, rows) = (request.get("model")?, request.count("model_rows")?);
    let knots = match positions(request, "model_x")? {
        &[position] => match column(model, rows, position) {
            None => return Ok(fault("x", 0, 0.0)),
            knots => knots,
        },
        _ => None,
    };
    let weighting = match request.text("weight")? {
        "err" => Weighting::Errors,
        "std" => Weighting::Deviation,
        "mean" => Weighting::Mean,
        _ => Weighting::None,
    };
    let (mut table, mut used, mut skipped) = (Comparison::default(), Vec::new(), 0);
    let mut unreached = None;
    let variables = variables.into_iter().zip(positions(request, "model_values")?).enumerate();
    for (k, (mut seen, &position)) in variables.filter(|(_, (seen, _))| !seen.is_empty()) {
        let Some(values) = column(model, rows, position).filter(|values| !values.is_empty()) else {
            return Ok(fault("model", k, 0.0));
        };
        let skipped_before = skipped;
        match &knots {
            Some(knots) => skipped += fit_series(&mut seen, knots, &values),
            None => fit_mean(&mut seen, &values),
        }
        if seen.is_empty() {
            unreached.get_or_insert(k as i32 + 1);
            continue;
        }
        if let Err(error) = table.add(&mut seen, weighting) {
            // What a failed solver left may be too few observations to have a spread.
            if skipped == skipped_before || weighting == Weighting::Errors {
                return Ok(fault("error", k, error));
            }
            skipped += seen.len();
            unreached.get_or_insert(k as i32 + 1);
            continue;
        }
        used.push(k as i32 + 1);
    }
    SKIPPED.set(SKIPPED.get() + skipped as f64);
    let column =
        |part: fn(&Observation) -> f64| table.observations.iter().map(part).collect::<Value>();
    Ok(Value::record([
        ("skipped", (skipped as f64).into()),
        ("unreached", unreached.into()),
        ("used", used.into()),
        ("N", table.counts.iter().map(|&count| count as i32).collect::<Value>()),
        ("x", column(|seen| seen.x)),
        ("obs", column(|seen| seen.value)),
        ("mod", column(|seen| seen.fitted)),
        ("error", column(|seen| seen.error)),
    ]))
}

extendr_module! {
    mod mod_cost;
    fn mod_cost;
}
