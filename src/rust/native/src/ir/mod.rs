//! The typed program: instructions on scalar and vector registers, in nested regions.

mod builder;
mod continuity;
mod cost;
mod factors;
mod iterates;
mod linearity;
mod monitor;
mod op;
mod optimise;
mod outline;
mod print;
mod program;
mod properties;
mod regions;
mod sensitivity;
mod signs;
mod sparse;
mod state_dependence;
mod switches;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod verify;

pub use builder::{Builder, CodeMark};
pub use continuity::{Continuity, continuity, depends_on_counters};
pub use cost::{CostOptions, cost, gains_on_r, instruction_cost};
pub use factors::relax_multiplied_factors;
pub use linearity::has_constant_coefficients;
pub use monitor::{Monitor, Monitors, Site, monitors};
pub use op::{AdjointRoutine, Op, Operation, Reduction, Routine};
pub use optimise::{compose_steps, remove_unused};
pub use program::{
    Count, Equations, INPUT, Instruction, Label, Loop, Program, Reg, Region, Register, Statement,
    Tolerance, Uses, Width, each_instruction, each_statement, may_leave,
};
pub use regions::Block;
pub use sensitivity::{relax_sums, rounding_sensitive};
pub use signs::ignores_signs;
pub use sparse::{SparseRoutine, SystemTask};
pub use switches::Threshold;
pub use verify::verify;
