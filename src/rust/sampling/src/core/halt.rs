//! Why a run ended early. Leaving the support is a rejection, not a halt.

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Halt {
    /// The caller stopped the run, for an error or an interrupt of its own, and holds the cause.
    #[error("the run was stopped from outside")]
    Outside,
    /// This form of the density cannot give what was asked at this point. The caller may have
    /// another way to it: R for a value, or differences for a gradient.
    #[error("the density could not be evaluated as asked")]
    Deferred,
    #[error("`{}` returned {}", .0.function, .0.returned)]
    Unusable(Box<Unusable>),
    /// Any other failure, as a sentence for the user.
    #[error("{0}")]
    Failed(String),
}

/// A user's function returned something that the sampler cannot work with.
#[derive(Debug, Clone, PartialEq)]
pub struct Unusable {
    /// The name of the argument that the function was given as.
    pub function: String,
    /// Completes "`function` returned ...".
    pub returned: String,
    pub position: Vec<f64>,
    /// Counted from 1, and filled in by the loop. `None` means the starting point.
    pub iteration: Option<u64>,
}

impl Halt {
    #[cold]
    pub fn unusable(function: &str, returned: impl Into<String>, position: &[f64]) -> Self {
        Self::Unusable(Box::new(Unusable {
            function: function.to_owned(),
            returned: returned.into(),
            position: position.to_vec(),
            iteration: None,
        }))
    }

    #[cold]
    pub(crate) fn at_iteration(mut self, iteration: u64) -> Self {
        if let Self::Unusable(unusable) = &mut self {
            unusable.iteration = Some(iteration);
        }
        self
    }
}
