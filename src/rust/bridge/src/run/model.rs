//! The user's R functions, as the self-tuning sampler calls them.

use std::sync::LazyLock;

use extendr_api::prelude::*;
use native::{CoreShare, Deferral, Evaluation, Gradient, Machine};
use sampling::run::StopFlag;
use sampling::{Capabilities, Density, Halt, Stream, describe_non_finite};

use super::integers::IntegerMoves;
use crate::failed_solves::count_diverged;
use crate::r::callback::Returned;
use crate::r::session::Session;
use crate::r::values::{Fields, malformed};
use crate::translation::{Compiled, compiled};
use crate::user_function::{UserFunction, describe};

pub struct UserModel<'a> {
    session: &'a Session,
    density: UserFunction<'a>,
    /// The native one, or else the user's own.
    gradient: Option<Gradient>,
    user_gradient: Option<UserFunction<'a>>,
    /// The gradients since the last check for an interrupt.
    unchecked: u32,
    propose: Option<UserFunction<'a>>,
    /// `log_proposal`, as a function of `c(to, from)`.
    log_proposal: Option<UserFunction<'a>>,
    /// The R function of that name. Absent if nothing in the loop can draw random numbers.
    swap_seed: Option<Robj>,
    pair: Vec<f64>,
    integers: IntegerMoves,
    /// The cores that one evaluation may use while this lives.
    cores: usize,
    _share: CoreShare,
}

/// What was compiled of a result of `user_function()` in R, even if it is outdated.
pub fn compiled_of(function: &Robj) -> Option<ExternalPtr<Compiled>> {
    compiled_in(function, "program")
}

/// What gives its gradient: its program, or else one that leaves some calls to R.
pub fn differentiated_of(function: &Robj) -> Option<ExternalPtr<Compiled>> {
    compiled_of(function).or_else(|| compiled_in(function, "partial_program"))
}

fn compiled_in(function: &Robj, field: &str) -> Option<ExternalPtr<Compiled>> {
    let program = Fields::new(Fields::new(function).ok()?.optional(field)?).ok()?;
    compiled(program.optional("pointer")?)
}

/// The field `cores` is the most that all of the `threads` for chains may use together.
fn cores_per_chain(request: &Fields) -> Result<usize, Halt> {
    static PRESENT: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    if request.optional("cores").is_none() {
        return Ok(1);
    }
    Ok(request.count("cores")?.min(*PRESENT) / request.count("threads")?.max(1))
}

impl<'a> UserModel<'a> {
    pub fn new(session: &'a Session, request: &Fields) -> Result<Self, Halt> {
        let functions = Fields::new(request.get("functions")?)?;
        let optional =
            |name| functions.optional(name).map(|f| UserFunction::new(session, f)).transpose();
        let pointer = differentiated_of(functions.get("density")?);
        let cores = cores_per_chain(request)?;
        Ok(Self {
            cores,
            _share: CoreShare::new(cores),
            session,
            density: UserFunction::new(session, functions.get("density")?)?,
            integers: IntegerMoves::of(compiled_of(functions.get("density")?).as_deref()),
            gradient: pointer.and_then(|compiled| compiled.gradient.borrow().clone()),
            user_gradient: optional("gradient")?,
            unchecked: 0,
            propose: optional("propose")?,
            log_proposal: optional("log_proposal")?,
            swap_seed: functions.optional("swap_seed").cloned(),
            pair: Vec::new(),
        })
    }

    fn with_user_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        self.session.may_go_on().then_some(()).ok_or(Halt::Outside)?;
        let value = self.density.number(position)?;
        let Some(function) = self.user_gradient.as_mut().filter(|_| value.is_finite()) else {
            return Ok(value);
        };
        match function.evaluate(position)? {
            Returned::Numbers(values) if values.len() == gradient.len() => {
                gradient.copy_from_slice(values);
                Ok(value)
            }
            other => {
                let returned = format!("{}, not one number for each parameter,", describe(&other));
                Err(Halt::unusable("gradient", returned, position))
            }
        }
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

impl Density for UserModel<'_> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        self.density.number(position)
    }

    #[inline]
    fn with_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        /// One iteration may take a thousand gradients, too long to wait for the loop.
        const BETWEEN_CHECKS: u32 = 32;
        if self.user_gradient.is_some() {
            return self.with_user_gradient(position, gradient);
        }
        let native = self.gradient.as_mut().ok_or_else(|| {
            Halt::Failed(
                "This run needs the gradient of `log_density`, which no longer runs natively. \
                 Resume it where it does."
                    .to_owned(),
            )
        })?;
        let session = self.session;
        self.unchecked += 1;
        if self.unchecked > BETWEEN_CHECKS {
            self.unchecked = 0;
            session.may_go_on().then_some(()).ok_or(Halt::Outside)?;
        }
        if self.density.is_partly_native() {
            return self.density.number_with_gradient(position, (native, gradient));
        }
        // NUTS is exact with any gradient that depends on the position alone. So a program that is
        // outdated still serves for that, but R must give the value.
        match native.evaluate(position, gradient, &mut || session.may_go_on()) {
            Evaluation::Value(&[value]) if self.density.is_native()? => Ok(value),
            Evaluation::Interrupted => Err(Halt::Outside),
            _ => self.density.number(position),
        }
    }

    fn set_key(&mut self, key: u64) -> bool {
        self.density.set_key(key)
    }

    fn capabilities(&self) -> Capabilities {
        self.integers.capabilities(self.gradient.is_some() && !self.density.is_partly_native())
    }

    fn draw_summed(&mut self, position: &mut [f64], random: &mut Stream) -> Result<(), Halt> {
        self.integers.draw_summed(position, random, &mut || self.session.may_go_on())
    }

    fn sweep_integers(&mut self, position: &mut [f64], proposals: &[[f64; 2]]) -> Result<(), Halt> {
        if !self.density.is_native()? {
            return Err(Halt::Failed(
                "A variable that `log_density` reads changed during the run.".to_owned(),
            ));
        }
        self.integers.sweep(position, proposals, &mut || self.session.may_go_on())
    }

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
            let old = self.session.call(swap, &[seed.clone().into()])?;
            *seed = old.as_integer_slice().unwrap_or(&[]).to_vec();
        }
        Ok(())
    }
}

/// The density's native program, for another thread.
pub struct NativeDensity {
    machine: Machine,
    gradient: Option<Gradient>,
    integers: IntegerMoves,
    stopped: StopFlag,
    _share: CoreShare,
}

impl NativeDensity {
    /// What makes a copy for each thread, or `None` if each iteration needs R.
    pub fn replicator(model: &UserModel) -> Option<impl Fn(StopFlag) -> Self + Sync + use<>> {
        let needs_r = model.propose.is_some() || model.user_gradient.is_some();
        let machine = model.density.machine().filter(|_| !needs_r)?.clone();
        let (own, cores) = ((machine, model.gradient.clone(), model.integers.clone()), model.cores);
        Some(move |stopped| {
            let (machine, gradient, integers) = own.clone();
            Self { machine, gradient, integers, stopped, _share: CoreShare::new(cores) }
        })
    }
}

/// The log density, unless R must give it.
#[inline]
fn without_r(evaluation: Evaluation) -> Result<f64, Halt> {
    match evaluation {
        Evaluation::Value(&[value]) => Ok(value),
        Evaluation::Deferred(Deferral::Diverged) => {
            count_diverged();
            Ok(f64::NEG_INFINITY)
        }
        _ => Err(Halt::Deferred),
    }
}

impl Density for NativeDensity {
    fn capabilities(&self) -> Capabilities {
        self.integers.capabilities(self.gradient.is_some())
    }

    fn draw_summed(&mut self, position: &mut [f64], random: &mut Stream) -> Result<(), Halt> {
        self.integers.draw_summed(position, random, &mut || !self.stopped.is_set())
    }

    fn sweep_integers(&mut self, position: &mut [f64], proposals: &[[f64; 2]]) -> Result<(), Halt> {
        self.integers.sweep(position, proposals, &mut || !self.stopped.is_set())
    }

    fn set_key(&mut self, key: u64) -> bool {
        self.machine.set_key(key);
        self.machine.is_random()
    }

    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        without_r(self.machine.evaluate(position, &mut || !self.stopped.is_set()))
    }

    #[inline]
    fn with_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let native = self.gradient.as_mut().ok_or(Halt::Deferred)?;
        without_r(native.evaluate(position, gradient, &mut || !self.stopped.is_set()))
    }
}
