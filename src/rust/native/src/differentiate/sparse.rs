//! The chain rule through sparse matrices: the dense rules, on the pattern alone.

use super::algebra::{Scalar, Term};
use super::sweep::ReverseSweep;
use crate::ir::{Reg, Routine, SparseRoutine, SystemTask};
use crate::outside::Shared;

impl ReverseSweep<'_> {
    /// As [`Self::dense_adjoint`].
    pub fn sparse_adjoint(
        &mut self,
        routine: &SparseRoutine,
        args: &[Reg],
        result: Reg,
        g: Reg,
        place: usize,
    ) -> Term {
        let own = self.lengths[args[place].index()];
        let (system, task) = match routine {
            SparseRoutine::Product(map) => {
                let back = SparseRoutine::Product(Shared(map.transposed().into()));
                return Term::scaled(Scalar::ONE, self.routine(Routine::Sparse(back), &[g], own));
            }
            // The factors get no adjoint.
            SparseRoutine::System(..) if place == 1 => return Term::ZERO,
            SparseRoutine::System(system, task) => (system, *task),
        };
        let on_system = |task| Routine::Sparse(SparseRoutine::System(system.clone(), task));
        let factors = self.primal(args[1]);
        let (scale, task, operands) = match task {
            SystemTask::LogDeterminant => {
                let first = self.code().number(1.0);
                (self.load(g, first), SystemTask::Inverse, vec![factors])
            }
            SystemTask::Root => (Scalar::ONE, SystemTask::RootAdjoint, vec![factors, g]),
            SystemTask::Solve { transpose: false } => {
                let (back, length) =
                    (SystemTask::Solve { transpose: true }, self.lengths[result.index()]);
                let in_b = self.routine(on_system(back), &[factors, factors, g], length);
                if place == 2 {
                    return Term::scaled(Scalar::ONE, in_b);
                }
                (Scalar::number(-1.0), SystemTask::Outer, vec![in_b, self.primal(result)])
            }
            _ => unreachable!("{task:?} never has an adjoint"),
        };
        Term::scaled(scale, self.routine(on_system(task), &operands, own))
    }
}
