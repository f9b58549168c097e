//! The instructions on sparse matrices. `None` defers.

use super::buffer::Buffer;
use super::routine::MOST_OPERANDS;
use crate::ir::{SparseRoutine, SystemTask};
use crate::maths::sparse::Workspace;

pub fn run(
    routine: &SparseRoutine,
    [x, y, z, ..]: [&[f64]; MOST_OPERANDS],
    out: &mut Buffer,
    room: &mut Workspace,
) -> Option<()> {
    let (system, task) = match routine {
        SparseRoutine::Product(map) => return map.apply(x, out.resize(map.height())),
        SparseRoutine::System(system, task) => (system, *task),
    };
    match task {
        SystemTask::Factor => system.factor(x, out.resize(system.factors_length()), room)?,
        SystemTask::LogDeterminant => out.set(&system.log_determinant(y)),
        SystemTask::Solve { transpose } => {
            system.solve(y, z, transpose, out.resize(z.len()), room)?;
        }
        SystemTask::Root => out.set(system.root(y)?),
        SystemTask::Inverse => system.inverse(x, out.resize(system.entries()), room),
        SystemTask::RootAdjoint => system.root_adjoint(x, y, out.resize(system.entries()), room)?,
        SystemTask::Outer => system.outer(x, y, out.resize(system.entries())),
    }
    Some(())
}
