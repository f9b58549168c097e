//! The routines behind `find_mode()`. Each request has the fields of a space and of a probe.
//! Elements are numbered from 1.

use extendr_api::prelude::*;
use sampling::mode::{self, Group, Search};
use sampling::run::Until;
use sampling::{Halt, Space};

use super::checks::{ends, numbered};
use super::probe::UserProbe;
use super::space::space_of;
use crate::r::export::Value;
use crate::r::outcome::with_value;
use crate::r::session::{Session, moment_in};
use crate::r::values::{Fields, malformed};

/// It gives `NULL` if the field `stop` ends the routine.
fn with_density(
    request: &Robj,
    routine: impl FnOnce(&Session, &Fields, &Space, &mut UserProbe) -> Result<Value, Halt>,
) -> Robj {
    with_value(|session| {
        let request = Fields::new(request)?;
        let stop = moment_in(request.number("stop")?);
        session.deadline.set(stop);
        match routine(
            session,
            &request,
            &space_of(&request)?,
            &mut UserProbe::new(session, &request)?,
        ) {
            Err(Halt::Outside) if Until::has_passed(stop) => Ok(Value::Null),
            outcome => outcome,
        }
    })
}

fn listed(groups: &[Group]) -> Value {
    let one = |group: &Group| {
        Value::record([("elements", numbered(&group.elements)), ("is_flat", group.is_flat.into())])
    };
    groups.iter().map(one).collect::<Vec<_>>().into()
}

fn report(search: Search) -> Value {
    let found = search.estimate;
    Value::record([
        ("estimate", found.point.into()),
        ("log_density", found.log_density.into()),
        ("position", found.position.into()),
        ("start", found.start.into()),
        ("covariance", found.covariance.into()),
        ("converged", found.has_converged.into()),
        ("is_smooth", found.is_smooth.into()),
        ("at_bounds", numbered(&found.at_bounds)),
        ("at_edges", numbered(&found.at_edges)),
        ("asymptotes", ends(&found.asymptotes)),
        ("unbounded", ends(&found.unbounded)),
        ("groups", listed(&found.groups)),
        ("values", search.values.into()),
        ("reached", (search.reached as f64).into()),
        ("unbounded_elsewhere", ends(&search.unbounded)),
        ("evaluations", (search.evaluations as f64).into()),
        ("gradients", (search.gradients as f64).into()),
        ("nans", (search.nans as f64).into()),
    ])
}

/// From the columns of `starts`, and from `further` ones. `NULL` if no start has any density.
#[extendr]
fn mode_find(request: Robj) -> Robj {
    with_density(&request, |session, request, space, density| {
        let further = request.optional("further").map(|_| request.count("further")).transpose()?;
        let mut explorer = UserProbe::new(session, &Fields::new(request.get("explorer")?)?)?;
        let found =
            mode::find_mode((density, &mut explorer), space, request.numbers("starts")?, further)?;
        Ok(found.map(report).into())
    })
}

#[extendr]
fn mode_profiles(request: Robj) -> Robj {
    with_density(&request, |_, request, space, density| {
        let elements = request.integers("elements").ok_or_else(|| malformed("elements"))?;
        let elements: Vec<usize> = elements.iter().map(|&element| element as usize - 1).collect();
        let (position, z) = (request.numbers("position")?, request.number("z")?);
        if position.len() != space.dimension() {
            return Err(malformed("position"));
        }
        let (value, profiles) = mode::profiles(density, space, position, &elements, z)?;
        let one = |profile: mode::Profile| {
            Value::record([
                ("value", profile.values.into()),
                ("log_density", profile.log_densities.into()),
                ("limits", profile.limits.to_vec().into()),
            ])
        };
        let profiles: Vec<Value> = profiles.into_iter().map(one).collect();
        Ok(Value::record([("log_density", value.into()), ("profiles", profiles.into())]))
    })
}

/// For a run of so many `evaluations` that has failed.
#[extendr]
fn check_ridges(request: Robj) -> Robj {
    with_density(&request, |_, request, space, density| {
        let (start, work) = (request.numbers("at")?, request.number("evaluations")?);
        let (groups, evaluations) = mode::find_groups(density, space, start, work)?;
        Ok(Value::record([
            ("groups", listed(&groups)),
            ("evaluations", (evaluations as f64).into()),
        ]))
    })
}

extendr_module! {
    mod mode;
    fn mode_find;
    fn mode_profiles;
    fn check_ridges;
}
