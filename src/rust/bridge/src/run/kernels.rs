//! The kernels, as R asks about them.

use extendr_api::prelude::*;
use native::Continuity;
use sampling::run::{Policy, Problem};
use sampling::{AnyKernel, Capabilities, Halt, Settings};

use super::model::differentiated_of;
use crate::r::export::Value;
use crate::r::outcome::with_value;
use crate::r::values::{Fields, malformed};

fn named(request: &Fields, settings: &Settings) -> Result<AnyKernel, Halt> {
    AnyKernel::new(request.text("name")?, settings).ok_or_else(|| malformed("kernel"))
}

/// From a list of a `name` and `settings`, a named list of numbers.
pub fn kernel_of(kernel: &Fields) -> Result<(AnyKernel, Policy), Halt> {
    let list = kernel.get("settings")?.as_list().ok_or_else(|| malformed("settings"))?;
    let settings: Settings =
        list.iter().filter_map(|(name, value)| Some((name, value.as_real()?))).collect();
    let (rival_cost, may_hand_back) =
        (settings.number("rival_cost"), settings.flag("may_hand_back"));
    Ok((named(kernel, &settings)?, Policy { rival_cost, may_hand_back }))
}

#[extendr]
fn kernel_traits(request: Robj) -> Robj {
    with_value(|_| {
        let kernel = named(&Fields::new(&request)?, &Settings::default())?;
        let traits = kernel.traits();
        Ok(Value::record([
            ("needs_gradient", traits.needs_gradient.into()),
            ("has_user_proposal", traits.has_user_proposal.into()),
            ("moves_singly", traits.moves_singly.into()),
            ("moves_integers", traits.moves_integers.into()),
            ("emulates", kernel.emulates().into()),
            ("may_diverge", traits.statistics.contains(&"divergent").into()),
            ("is_general_purpose", Policy::is_general_purpose(kernel.name()).into()),
            ("most_parameters", traits.most_parameters.map_or(f64::INFINITY, |n| n as f64).into()),
        ]))
    })
}

/// The field `density` is a result of `user_function()` in R, and may be absent.
#[extendr]
fn choose_kernel(request: Robj) -> Robj {
    with_value(|_| {
        let request = Fields::new(&request)?;
        let compiled = request.optional("density").and_then(differentiated_of);
        let density = Capabilities {
            has_gradient: request.flag("has_gradient")?,
            may_be_discontinuous: compiled
                .is_some_and(|own| own.machine.borrow().continuity() != Continuity::Continuous),
            ..Capabilities::default()
        };
        let (continuous, integers) = (request.count("continuous")?, request.count("integers")?);
        let (name, policy) = Policy::choose(Problem { continuous, integers, density });
        Ok(Value::record([
            ("name", name.into()),
            ("rival_cost", policy.rival_cost.into()),
            ("may_hand_back", policy.may_hand_back.into()),
        ]))
    })
}

extendr_module! {
    mod kernels;
    fn kernel_traits;
    fn choose_kernel;
}
