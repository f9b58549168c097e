//! What a running program may ask of R. The bridge implements it, and answers only on R's thread.

use std::fmt::{Debug, Formatter};
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

use crate::host::Type;

/// Why R gave no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unanswered {
    /// Something is unusual: R must evaluate the whole point.
    Unusual,
    Interrupted,
}

/// A number outside the function that it assigns to by `<<-`, such as a count of its calls.
pub trait Counter: Send + Sync {
    /// Its value when the function was translated.
    fn first(&self) -> f64;
    fn read(&self) -> Result<f64, Unanswered>;
    fn write(&self, value: f64, kind: Type) -> Result<(), Unanswered>;
}

/// A call that has no native form, from the numbers of its arguments that vary to those of its
/// value.
pub trait Callee: Send + Sync {
    /// Makes the call as R would. R keeps its outcome, in case the point is deferred after it.
    fn call(&self, input: &[f64], out: &mut [f64]) -> Result<(), Unanswered>;
    /// Makes a call that R would not, for a derivative. Its conditions reach no handler.
    fn probe(&self, input: &[f64], out: &mut [f64]) -> Result<(), Unanswered>;
}

/// Part of an instruction that is known by its address.
pub struct Shared<T: ?Sized>(pub Arc<T>);

impl<T: ?Sized> Deref for Shared<T> {
    type Target = Arc<T>;

    fn deref(&self) -> &Arc<T> {
        let Self(shared) = self;
        shared
    }
}

impl<T: ?Sized> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(self))
    }
}

impl<T: ?Sized> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(self, other)
    }
}

impl<T: ?Sized> Eq for Shared<T> {}

impl<T: ?Sized> Hash for Shared<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(self).cast::<()>().hash(state);
    }
}

impl<T: ?Sized> Debug for Shared<T> {
    fn fmt(&self, out: &mut Formatter) -> std::fmt::Result {
        out.write_str("R")
    }
}
