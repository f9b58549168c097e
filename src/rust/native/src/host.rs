//! What the translator needs from R. The bridge implements it, so that this crate needs no R.

use std::rc::Rc;
use std::sync::Arc;

use crate::differences::Trial;
use crate::outside::Counter;

pub type Name = Rc<str>;

/// An R value that the host keeps alive. Equal handles are the very same value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Object(pub u32);

/// R's numeric types, in the order in which they are coerced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Type {
    Logical,
    Integer,
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Null,
    Numbers(Type),
    Text,
    List,
    Function,
    Environment,
    Other,
}

/// What can be known of a value without reading it.
#[derive(Clone, Copy, Debug)]
pub struct Outline {
    pub sort: Sort,
    pub length: usize,
    pub has_class: bool,
}

/// The elements of a value to create.
pub enum Content<'a> {
    Null,
    Numbers(Type, &'a [f64]),
    Text(&'a [Name]),
    List(&'a [Object]),
}

#[derive(Clone, Debug)]
pub enum Expr {
    Symbol(Name),
    Constant(Object),
    /// An argument left empty, as in `x[, 1]`, or a formal without a default.
    Empty,
    Call(Rc<Call>),
    Function(Rc<Definition>),
}

#[derive(Debug)]
pub struct Call {
    pub function: Expr,
    pub arguments: Vec<(Option<Name>, Expr)>,
    /// The call itself, to show to the user.
    pub source: Object,
}

#[derive(Debug)]
pub struct Definition {
    pub formals: Vec<Name>,
    pub defaults: Vec<Expr>,
    pub body: Expr,
    /// The code itself, if it is part of other code.
    pub source: Option<Object>,
}

/// Where a function comes from.
#[derive(Clone, Debug, Default)]
pub struct Identity {
    /// Its name, if it is one of R's own functions or of the few others that we know.
    pub name: Option<Name>,
    /// Whether it belongs to R or to us, so that its insides mean nothing to the user.
    pub is_library: bool,
    /// An R function of ours that does the same in terms that translate.
    pub shim: Option<Object>,
    /// Whether the shim calls a function that it is given, so that R may not run it for us.
    pub is_functional: bool,
    /// Whether the shim reads its arguments as code, and so gets them unevaluated.
    pub is_lazy: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lookup {
    Variable,
    /// Passes over whatever is not a function.
    Function,
    /// In that environment alone.
    Field,
}

pub struct Called {
    pub value: Object,
    pub warned: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    Error(String),
    #[error("the translation was interrupted")]
    Interrupted,
}

pub type Answer<T> = Result<T, Failure>;

/// An argument of a call to R: its name, and its value unless it is empty.
pub type Passed = (Option<Name>, Option<Object>);

/// A call that a program is to leave to R.
pub struct CallRequest<'a> {
    pub function: Object,
    /// The call as it is written, and the environment that its function was made in.
    pub source: Object,
    pub home: Object,
    /// The list of its arguments, with zeros for the numbers that vary.
    pub arguments: Object,
    /// Where each vector that varies is in that list, as offsets from level to level.
    pub paths: &'a [Vec<usize>],
    /// The numbers of those vectors at the start.
    pub input: Vec<f64>,
    /// The variables that its caller has, and that R therefore does not.
    pub locals: &'a [Name],
    /// Whether the code around it handles conditions, and whether it muffles warnings.
    pub is_guarded: bool,
    pub is_quiet: bool,
    /// Whether its arguments make calls to R of their own.
    pub is_nested: bool,
}

pub trait Host {
    fn outline(&self, object: Object) -> Outline;
    /// With every `NA` as a NaN.
    fn numbers(&mut self, object: Object) -> Answer<Vec<f64>>;
    /// With `NA` as `None`.
    fn strings(&mut self, object: Object) -> Answer<Vec<Option<Name>>>;
    fn items(&mut self, object: Object) -> Answer<Vec<Object>>;
    fn attributes(&mut self, object: Object) -> Answer<Vec<(Name, Object)>>;
    fn create(&mut self, content: Content, attributes: &[(Name, Object)]) -> Answer<Object>;
    fn call(&mut self, function: Object, arguments: &[Passed]) -> Answer<Called>;
    /// A function of the base package.
    fn base(&mut self, name: &str) -> Answer<Object>;
    /// A function of this package.
    fn own(&mut self, name: &str) -> Answer<Object>;
    /// The argument of `stand_in()` in R, if that is to take the place of this call.
    fn stand_in(&self, call: Object) -> Option<Object>;
    /// Whether the user has not interrupted the translation, and its time is not up.
    fn may_go_on(&mut self) -> bool;
    /// The host notes every answer, so that it can tell when a program is out of date.
    fn lookup(&mut self, environment: Object, name: &str, how: Lookup) -> Answer<Option<Object>>;
    /// Takes back that note.
    fn forget(&mut self, environment: Object, name: &str, how: Lookup) -> Answer<()>;
    /// The environment in which such a lookup would find the variable.
    fn owner(&mut self, environment: Object, name: &str, how: Lookup) -> Answer<Option<Object>>;
    /// That variable of its `owner` and its type, if it is one plain number that may be assigned
    /// to.
    /// The host no longer expects it to keep its value.
    fn counter(&mut self, owner: Object, name: &str) -> Answer<Option<(Arc<dyn Counter>, Type)>>;
    /// Makes the call at the start, unless it is not fit to be left to R. With the trial is a value
    /// of the form that the call must keep.
    fn try_call(&mut self, request: CallRequest) -> Answer<Option<(Trial, Object)>>;
    /// `hint` is the name that the function was found under.
    fn identify(&mut self, function: Object, hint: &str) -> Answer<Identity>;
    /// The code and environment of a function, unless it is a primitive.
    fn closure(&mut self, function: Object) -> Answer<Option<(Rc<Definition>, Object)>>;
    /// The code in a symbol, a call or an expression vector.
    fn code(&mut self, object: Object) -> Answer<Vec<Expr>>;
    /// The names of a function's arguments; for a primitive, the documented ones.
    fn formals(&mut self, function: Object) -> Answer<Vec<Name>>;
}
