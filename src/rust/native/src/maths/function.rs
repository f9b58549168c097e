//! What the translator knows about an element-wise function.

use std::cell::RefCell;

pub use super::flags::Flags;
use super::opcode::Opcode;
use super::partials::{Node, Partials, Site};

/// The most arguments that an implementation takes, hoisted constants included.
pub const MAX_ARGS: usize = 5;

/// One argument of a pass: a single value, or as many values as the pass has and then any
/// others, up to its [`padded`](super::padded) length.
#[derive(Clone, Copy, Debug)]
pub enum Arg<'a> {
    Scalar(f64),
    Vector(&'a [f64]),
}

impl Arg<'_> {
    /// The value for one element of the pass.
    #[inline]
    pub fn at(self, index: usize) -> f64 {
        match self {
            Arg::Scalar(value) => value,
            Arg::Vector(values) => values[index],
        }
    }
}

/// An element-wise function, ready to run.
#[derive(Clone, Copy, Debug)]
pub struct Implementation {
    /// One element. Entries past its arguments are arbitrary.
    pub scalar: fn(&[f64; MAX_ARGS]) -> f64,
    /// Fills that many elements of an output that is padded as the arguments are. If `may_defer`,
    /// it returns whether one of them is NaN.
    pub vector: fn(&[Arg], usize, &mut [f64]) -> bool,
    /// The sum of that many elements in one pass. A sum that is not finite means nothing:
    /// the caller then uses `vector`.
    pub sum: fn(&[Arg], usize) -> f64,
    /// Whether a NaN from arguments that hold none means "ask R": R would warn or stop there,
    /// or this would not be accurate.
    pub may_defer: bool,
}

/// Which of the [`Flags`] R's function takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Options {
    None,
    Log,
    TailAndLog,
}

/// The R type of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    Double,
    Logical,
    /// Integer if no argument is a double. The translator checks for overflow.
    Widest,
}

/// How R recycles the arguments and passes their attributes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// As `+`: uneven lengths warn, dimensions must agree, and both sides give attributes.
    Operator,
    /// As `dnorm`: any lengths, and the attributes of the first longest argument.
    Maths,
}

/// What one element costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cost {
    /// Too little to be worth saving.
    Arithmetic,
    /// As `exp` or `dnorm`.
    Function,
    /// A short series or recurrence, one element at a time.
    Series,
    /// A continued fraction or a long series, likewise.
    Iteration,
}

/// How the value behaves as an argument moves. In one that has no partial, it moves in steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Regularity {
    Smooth,
    /// It may switch something on or off at a kink, as `pmax` does.
    Kinked,
    /// It jumps, though it has partials, as `%%` does.
    Discontinuous,
    /// It steps where its two arguments meet.
    Comparison,
    /// It is the same for all finite numbers, as `is.na` is.
    Classification,
}

/// A numeric argument, under the name that R gives it.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub name: &'static str,
    pub default: Option<f64>,
}

/// An implementation, and the constants that follow the parameters in its arguments.
/// Each constant has one element, or one for each element of the pass.
#[derive(Clone, Debug)]
pub struct Specialised {
    pub implementation: Implementation,
    pub hoisted: Vec<Vec<f64>>,
}

/// One parameterisation of one R function.
#[derive(Debug)]
pub struct Function {
    pub opcode: Opcode,
    /// Empty for a step of our own, which no R code can name.
    pub package: &'static str,
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    pub options: Options,
    pub returns: Returns,
    pub style: Style,
    /// As [`Implementation::may_defer`], before any argument is known.
    pub may_defer: bool,
    pub cost: Cost,
    pub regularity: Regularity,
    /// Picks the implementation, given each parameter's value where that is constant.
    pub specialise: fn(Flags, &[Option<Arg>]) -> Specialised,
    /// The parameters that it has a derivative in. It is a step function of the others.
    pub smooth: &'static [&'static str],
    /// Its derivatives in those, in that order.
    pub derivatives: fn(Site) -> Vec<Node>,
}

impl Function {
    fn place_among_smooth(&self, argument: usize) -> Option<usize> {
        self.smooth.iter().position(|&name| name == self.parameters[argument].name)
    }

    pub fn is_smooth_in(&self, argument: usize) -> bool {
        self.place_among_smooth(argument).is_some()
    }

    pub fn partials(&self, flags: Flags) -> Partials {
        let (calls, arity) = (RefCell::default(), self.parameters.len());
        let nodes = (self.derivatives)(Site::new(&calls, flags, arity));
        let by_argument = (0..arity).map(|k| Some(nodes[self.place_among_smooth(k)?])).collect();
        Partials { calls: calls.into_inner(), by_argument }
    }
}
