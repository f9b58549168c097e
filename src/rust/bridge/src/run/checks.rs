//! The checks of a result, for R to word. Each request has the fields of a space, and the result's
//! `draws`, `log_density` and `chains`. Elements and modes are numbered from 1.

use extendr_api::prelude::*;
use sampling::Halt;
use sampling::checks::{self, Draws, End, ModeRecord};
use sampling::run::Until;

use super::probe::UserProbe;
use super::space::space_of;
use crate::r::export::Value;
use crate::r::outcome::with_value;
use crate::r::session::{Session, moment_in};
use crate::r::values::{Fields, malformed};

fn with_draws(
    request: &Robj,
    routine: impl FnOnce(&Session, &Fields, &Draws) -> Result<Value, Halt>,
) -> Robj {
    with_value(|session| {
        let request = Fields::new(request)?;
        let (space, chains) = (space_of(&request)?, request.count("chains")?);
        let [values, log_densities] =
            ["draws", "log_density"].map(|name| request.numbers(name).unwrap_or(&[]));
        if chains == 0 || values.len() != log_densities.len() * space.width() {
            return Err(malformed("draws"));
        }
        routine(session, &request, &Draws { values, log_densities, chains, space: &space })
    })
}

pub fn numbered(places: &[usize]) -> Value {
    places.iter().map(|&place| place as i32 + 1).collect::<Vec<_>>().into()
}

pub fn ends(ends: &[End]) -> Value {
    Value::record([
        ("element", ends.iter().map(|end| end.element as i32 + 1).collect::<Vec<_>>().into()),
        ("is_upper", ends.iter().map(|end| end.is_upper).collect::<Vec<_>>().into()),
    ])
}

#[extendr]
fn check_neck(request: Robj) -> Robj {
    with_draws(&request, |_, _, draws| Ok(ends(checks::narrow_neck(draws).as_slice())))
}

#[extendr]
fn check_rounding(request: Robj) -> Robj {
    with_draws(&request, |_, _, draws| {
        let found = checks::lost_to_rounding(draws);
        Ok(Value::record([
            ("at_bounds", ends(&found.at_bounds)),
            ("tied", numbered(&found.tied)),
            ("singular", numbered(&found.singular)),
        ]))
    })
}

/// From the search's `regions` and `shares`, and with the draws' own clusters if `by_draws`.
#[extendr]
fn record_modes(request: Robj) -> Robj {
    with_draws(&request, |_, request, draws| {
        let shares = request.numbers("shares").unwrap_or(&[]);
        let regions = request.optional("regions").and_then(Robj::as_integer_slice).unwrap_or(&[]);
        let place = |&region: &i32| (region as usize).checked_sub(1).filter(|&k| k < shares.len());
        let regions: Option<Vec<usize>> = regions.iter().map(place).collect();
        let mut modes =
            ModeRecord::of_search(draws, &regions.ok_or_else(|| malformed("regions"))?, shares);
        if request.flag("by_draws")? {
            modes.add_clusters(draws, shares.len());
        }
        Ok(Value::record([
            ("labels", numbered(&modes.labels)),
            ("unweighed", numbered(&modes.unweighed)),
        ]))
    })
}

/// A check that tries the `density`. It gives `NULL` if the field `stop` ends it.
fn with_density(
    request: &Robj,
    check: impl FnOnce(&Fields, &Draws, &mut UserProbe) -> Result<Value, Halt>,
) -> Robj {
    with_draws(request, |session, request, draws| {
        let stop = moment_in(request.number("stop")?);
        session.deadline.set(stop);
        match check(request, draws, &mut UserProbe::new(session, request)?) {
            Err(Halt::Outside) if Until::has_passed(stop) => Ok(Value::Null),
            outcome => outcome,
        }
    })
}

#[extendr]
fn check_stuck(request: Robj) -> Robj {
    with_density(&request, |_, draws, density| {
        Ok(numbered(&checks::stuck_integers(draws, density)?))
    })
}

#[extendr]
fn check_plateau(request: Robj) -> Robj {
    with_density(&request, |request, draws, density| {
        let found = checks::find_plateau(draws, density, request.number("evaluations")?)?;
        Ok(Value::record([
            ("end", ends(found.end.as_slice())),
            ("is_checked", found.is_checked.into()),
            ("evaluations", (found.evaluations as f64).into()),
        ]))
    })
}

extendr_module! {
    mod checks;
    fn check_neck;
    fn check_rounding;
    fn record_modes;
    fn check_stuck;
    fn check_plateau;
}
