//! Runs R functions without R: [`translate`] turns the expression into a typed program, and
//! the [`Pipeline`] turns that into code for a register [`Machine`].

mod deferral;
mod differences;
mod differentiate;
mod draws;
mod gradient;
mod host;
mod integers;
mod ir;
mod limits;
mod machine;
pub mod maths;
pub mod model_cost;
mod ode;
mod outside;
mod pipeline;
mod simplify;
mod threads;
mod translate;
mod tuning;
mod vectorise;

pub use deferral::Deferral;
pub use differences::{CallSite, Trial};
pub use draws::{Family, Scratch};
pub use gradient::Gradient;
pub use host::{
    Answer, Call, CallRequest, Called, Content, Definition, Expr, Failure, Host, Identity, Lookup,
    Name, Object, Outline, Passed, Sort, Type,
};
pub use integers::{Integer, Proposal, Summation, Sweep, Terms};
pub use ir::Continuity;
pub use limits::DEEPEST_EXPRESSION;
pub use machine::{Answerer, Evaluation, Machine};
pub use outside::{Callee, Counter, Unanswered};
pub use pipeline::{Pipeline, Stage};
pub use threads::CoreShare;
pub use translate::{Argument, Reach, Refusal, Translation, translate, vocabulary};
pub use tuning::Tuning;
