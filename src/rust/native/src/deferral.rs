//! Why the machine hands a point to R.

/// R can evaluate the point in any case. The difference matters to whatever need not or cannot ask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Deferral {
    /// R itself warns, stops or gives NaN there.
    Invalid,
    /// R may well have a value, but it is beyond our accuracy or our forms.
    Beyond,
    /// Our solver gave up before rows that the value needs. deSolve may yet reach them.
    Stalled,
    /// A solution grows without bound before rows that the value needs.
    Diverged,
}
