//! The user's R functions, as the self-tuning sampler calls them.

use extendr_api::prelude::*;
use native::{Evaluation, Machine};
use sampling::run::Portable;
use sampling::{Halt, Model, Target, describe_non_finite};

use crate::r::callback::Returned;
use crate::r::session::Session;
use crate::r::values::{Fields, malformed};
use crate::user_function::{UserFunction, describe};

pub struct UserModel<'a> {
    session: &'a Session,
    density: UserFunction<'a>,
    propose: Option<UserFunction<'a>>,
    /// `log_proposal`, as a function of `c(to, from)`.
    log_proposal: Option<UserFunction<'a>>,
    /// The R function of that name. Absent if nothing in the loop can draw random numbers.
    swap_seed: Option<Robj>,
    pair: Vec<f64>,
}

impl<'a> UserModel<'a> {
    pub fn new(session: &'a Session, request: &Fields) -> Result<Self, Halt> {
        let functions = Fields::new(request.get("functions")?)?;
        let optional =
            |name| functions.optional(name).map(|f| UserFunction::new(session, f)).transpose();
        Ok(Self {
            session,
            density: UserFunction::new(session, functions.get("density")?)?,
            propose: optional("propose")?,
            log_proposal: optional("log_proposal")?,
            swap_seed: functions.optional("swap_seed").cloned(),
            pair: Vec::new(),
        })
    }

    fn log_proposal(&mut self, to: &[f64], from: &[f64]) -> Result<f64, Halt> {
        self.pair.clear();
        self.pair.extend(to.iter().chain(from));
        let function = self.log_proposal.as_mut().ok_or_else(|| malformed("log_proposal"))?;
        let returned = match function.evaluate(&self.pair)? {
            Returned::Numbers(&[value]) if value < f64::INFINITY => return Ok(value),
            Returned::Numbers(&[value]) => describe_non_finite(value).to_owned(),
            other => format!("{}, not a single number,", describe(&other)),
        };
        Err(Halt::unusable("log_proposal", returned, to))
    }
}

impl Target for UserModel<'_> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        self.density.number(position)
    }
}

impl Model for UserModel<'_> {
    fn propose(&mut self, from: &[f64], to: &mut [f64]) -> Result<(), Halt> {
        let function = self.propose.as_mut().ok_or_else(|| malformed("propose"))?;
        let returned = match function.evaluate(from)? {
            Returned::Numbers(values) if values.iter().any(|x| x.is_nan()) => {
                "NaN or NA".to_owned()
            }
            Returned::Numbers(values) if values.len() == to.len() => {
                to.copy_from_slice(values);
                return Ok(());
            }
            other => format!("{}, not one number for each parameter,", describe(&other)),
        };
        Err(Halt::unusable("propose", returned, from))
    }

    fn log_hastings(&mut self, from: &[f64], to: &[f64]) -> Result<f64, Halt> {
        let forward = self.log_proposal(to, from)?;
        if forward == f64::NEG_INFINITY {
            return Err(Halt::unusable("log_proposal", "-Inf for a move that `propose` made", to));
        }
        Ok(self.log_proposal(from, to)? - forward)
    }

    fn swap_seed(&mut self, seed: &mut Vec<i32>) -> Result<(), Halt> {
        if let Some(swap) = &self.swap_seed {
            let old = self.session.call(swap, &[Robj::from(seed.as_slice())])?;
            *seed = old.as_integer_slice().unwrap_or(&[]).to_vec();
        }
        Ok(())
    }
}

/// The density's native program, for other threads.
#[derive(Clone)]
pub struct NativeDensity(Machine);

impl NativeDensity {
    /// `None` if each iteration needs R.
    pub fn of(model: &UserModel) -> Option<Self> {
        model.density.machine().filter(|_| model.propose.is_none()).cloned().map(Self)
    }
}

impl Portable for NativeDensity {
    #[inline]
    fn log_density(&mut self, position: &[f64], go_on: &mut dyn FnMut() -> bool) -> Option<f64> {
        match self.0.evaluate(position, go_on) {
            Evaluation::Value(&[value]) => Some(value),
            _ => None,
        }
    }
}
