//! Runs a program.

/// The end of one evaluation.
pub enum Evaluation<'a> {
    Value(&'a [f64]),
    /// Something unusual happened: R must evaluate this point.
    Deferred,
    Interrupted,
}

/// A program with its own registers. Clone it for each thread.
#[derive(Clone)]
pub struct Machine;

impl Machine {
    /// In a long evaluation `go_on` is asked now and then whether to continue.
    pub fn evaluate(&mut self, _input: &[f64], _go_on: &mut dyn FnMut() -> bool) -> Evaluation<'_> {
        Evaluation::Deferred
    }
}
