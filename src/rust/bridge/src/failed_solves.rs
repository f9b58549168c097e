//! The rule of `?failures` for a user's function whose solver fails. Samplers and optimisers read
//! the count of observations that `modCost()` has skipped around each call of the function, since a
//! solver that stops early would otherwise fit best.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

use extendr_api::prelude::*;
use native::Deferral;
use sampling::Halt;

use crate::r::callback::{Callback, Returned};
use crate::r::session::{Session, bare_number};
use crate::r::values::Fields;

thread_local! {
    pub static SKIPPED: Cell<f64> = const { Cell::new(0.0) };
}

/// A callback that gives the value `rejected` at a point where a failed solve loses observations.
pub struct GuardedCallback<'a> {
    callback: Callback<'a>,
    session: &'a Session,
    /// The value that stands for such a point, if the caller has one.
    rejected: Option<[f64; 1]>,
    /// R's function of the count of skipped observations, which says whether any were lost.
    on_skipped: Robj,
}

impl<'a> GuardedCallback<'a> {
    /// `function` is a result of `user_function()` in R.
    pub fn new(session: &'a Session, function: Fields) -> Result<Self, Halt> {
        Ok(Self {
            session,
            rejected: function.numbers("rejected").ok().and_then(|value| value.try_into().ok()),
            on_skipped: function.get("on_skipped")?.clone(),
            callback: Callback::new(session, function)?,
        })
    }

    pub fn name(&self) -> &str {
        self.callback.name()
    }

    #[inline]
    pub fn call(&mut self, position: &[f64]) -> Result<Returned<'_>, Halt> {
        self.call_in(None, 0.0, position)
    }

    /// Notes that R jumped out of the function at this point.
    pub fn blame(&self, position: &[f64]) {
        self.callback.blame(position);
    }

    /// The value at a point that the native program has left to R for this reason.
    #[cold]
    pub fn call_after(&mut self, why: Deferral, position: &[f64]) -> Result<Returned<'_>, Halt> {
        self.resume(why, None, 0.0, position)
    }

    /// As [`Self::call_after`], with the function that `scope` holds, which replays calls that were
    /// made. Those have `skipped` so many observations.
    #[cold]
    pub fn replay(
        &mut self,
        why: Deferral,
        scope: &Robj,
        skipped: f64,
        position: &[f64],
    ) -> Result<Returned<'_>, Halt> {
        self.resume(why, Some(scope), skipped, position)
    }

    fn resume(
        &mut self,
        why: Deferral,
        scope: Option<&Robj>,
        skipped: f64,
        position: &[f64],
    ) -> Result<Returned<'_>, Halt> {
        match why {
            Deferral::Diverged if self.rejected.is_some() => {
                count_diverged();
                Ok(Returned::Numbers(self.rejected.as_slice().as_flattened()))
            }
            // R's `on_stalled` gives a scope in which the point is rejected if deSolve fails too.
            Deferral::Stalled if self.rejected.is_some() => {
                let inner: Vec<_> = scope.into_iter().map(|scope| scope.clone().into()).collect();
                let scope = self.session.call(self.callback.field("on_stalled")?, &inner)?;
                self.call_in(Some(&scope), skipped, position)
            }
            _ => self.call_in(scope, skipped, position),
        }
    }

    #[inline]
    fn call_in(
        &mut self,
        scope: Option<&Robj>,
        skipped: f64,
        position: &[f64],
    ) -> Result<Returned<'_>, Halt> {
        let outside = SKIPPED.replace(skipped);
        let returned = match scope {
            Some(scope) => self.callback.call_in(scope, position),
            None => self.callback.call(position),
        };
        let (skipped, returned) = (SKIPPED.replace(outside), returned?);
        let is_lost = || Ok(!self.session.call(&self.on_skipped, &[skipped.into()])?.is_null());
        match &self.rejected {
            Some(rejected) if skipped > 0.0 && is_lost()? => Ok(Returned::Numbers(rejected)),
            _ => Ok(returned),
        }
    }
}

/// Sets the count, and returns what it was.
#[extendr]
fn swap_skipped(count: f64) -> Robj {
    bare_number(SKIPPED.replace(count))
}

static DIVERGED: AtomicU64 = AtomicU64::new(0);

/// Counts a point that is rejected because a native solution diverged. Any thread may call it.
#[cold]
pub fn count_diverged() {
    DIVERGED.fetch_add(1, Ordering::Relaxed);
}

/// Sets the count of those points, and returns what it was.
#[extendr]
fn swap_diverged(count: f64) -> Robj {
    bare_number(DIVERGED.swap(count as u64, Ordering::Relaxed) as f64)
}

extendr_module! {
    mod failed_solves;
    fn swap_skipped;
    fn swap_diverged;
}
