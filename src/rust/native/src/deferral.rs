//! Why the machine hands a point to R.

/// R evaluates the point either way. The difference matters to whatever cannot ask R.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Deferral {
    /// R itself warns, stops or gives NaN there.
    Invalid,
    /// R may well have a value, but it is beyond our accuracy or our forms.
    Beyond,
}
