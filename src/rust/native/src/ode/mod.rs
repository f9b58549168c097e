//! Adaptive solvers of ordinary differential equations.
//!
//! A problem starts on an explicit method, and moves to an implicit one for as long as it is stiff.
//! Both are from Hairer and Wanner's "Solving Ordinary Differential Equations", I and II.

mod adjoint;
mod band;
mod crossing;
mod defect;
mod dormand_prince;
mod integrator;
mod jacobian;
mod linear;
mod problem;
mod rosenbrock;
mod step;
#[cfg(test)]
mod tests;
mod tolerance;

pub use adjoint::{AdjointOptions, solve_adjoint};
pub use crossing::{Search, Signal};
pub use defect::DefectOptions;
pub use integrator::{Integrator, StepOptions};
pub use linear::{MOST_LINEAR_STATES, linear_adjoint, solve_linear};
pub use problem::{Problem, RightSide};
pub use step::{Failure, Watch};
pub use tolerance::{Limits, ToleranceOptions};
