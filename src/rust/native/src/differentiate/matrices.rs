//! The chain rule through running totals, interpolation and linear algebra (Giles 2008,
//! "Collected matrix derivative results for forward and reverse mode algorithmic differentiation").

use std::sync::Arc;

use super::algebra::{Length, Scalar, Term};
use super::sweep::ReverseSweep;
use crate::ir::{AdjointRoutine, Op, Reg, Routine, Width};
use crate::maths::Opcode;

impl ReverseSweep<'_> {
    /// The adjoint of the argument at `place`, which has the length `own`, where `g` is that of
    /// the result.
    pub fn dense_adjoint(
        &mut self,
        routine: &Routine,
        args: &[Reg],
        result: Reg,
        g: Reg,
        place: usize,
        own: Length,
    ) -> Term {
        let (routine, operands) = match *routine {
            Routine::CumulativeSum => (AdjointRoutine::CumulativeSum, vec![g]),
            Routine::CumulativeProduct => {
                (AdjointRoutine::CumulativeProduct, vec![g, self.primal(args[0])])
            }
            Routine::CumulativeMin | Routine::CumulativeMax => {
                (AdjointRoutine::CumulativeExtreme, vec![g, self.primal(result)])
            }
            Routine::Interpolate { in_steps } => {
                let operands = args.iter().map(|&arg| self.primal(arg)).chain([g]).collect();
                (AdjointRoutine::Interpolate { in_steps, argument: place }, operands)
            }
            Routine::Cholesky { size, .. } => {
                (AdjointRoutine::Cholesky { size }, vec![g, self.primal(result)])
            }
            Routine::Eigenvalues { size } | Routine::Eigenvectors { size } => {
                let of_vectors = matches!(routine, Routine::Eigenvectors { .. });
                (AdjointRoutine::Eigen { size, of_vectors }, vec![g, self.primal(args[0])])
            }
            Routine::Sparse(ref own) => return self.sparse_adjoint(own, args, result, g, place),
            _ => return self.linear_adjoint(routine, args, result, g, place),
        };
        Term::scaled(Scalar::ONE, self.routine(Routine::Adjoint(routine), &operands, own.known))
    }

    pub fn recurrence(&mut self, args: &[Reg], result: Reg, adjoint: Term, turns: usize) {
        let length = self.algebra.known(turns);
        let ((scale, g), slope) =
            (self.algebra.scaled_vector(adjoint, length), self.primal(args[1]));
        let shares =
            self.routine(Routine::Adjoint(AdjointRoutine::Recurrence), &[g, slope], length.known);
        self.add_vector(args[0], scale, shares, length);
        let [zero, one] = [0.0, 1.0].map(|number| self.code().number(number));
        if self.is_active(args[1]) {
            let parts = vec![self.primal(args[2]), self.primal(result)];
            let path = self.code().compute(Op::Concatenate, parts, Width::Vector(Some(turns + 1)));
            let before = self.routine(Routine::Slice(turns), &[path, zero], length.known);
            let products =
                self.algebra.elementwise(Opcode::Multiply, &[shares, before], length.known);
            self.add_vector(args[1], scale, products, length);
        }
        let first_slope = if self.is_scalar(args[1]) {
            self.algebra.scalar_of(slope)
        } else {
            self.load(slope, one)
        };
        let factors = [self.load(shares, one), first_slope];
        let share = factors.into_iter().fold(scale, |a, b| self.algebra.scalar_product(a, b));
        self.add_scalar(args[2], share);
    }

    fn linear_adjoint(
        &mut self,
        routine: &Routine,
        args: &[Reg],
        result: Reg,
        g: Reg,
        place: usize,
    ) -> Term {
        let mut scale = Scalar::ONE;
        let adjoint = match (routine, place) {
            (&Routine::RowSums { rows, columns }, _) => {
                self.gather(g, rows * columns, |k| k % rows)
            }
            (&Routine::ColumnSums { rows, columns }, _) => {
                self.gather(g, rows * columns, |k| k / rows)
            }
            (&Routine::Multiply { rows, inner, columns }, 0) => {
                let b = self.factor(args[1]);
                self.times_transpose(g, b, [rows, columns, inner])
            }
            (&Routine::Cross { rows, inner, columns }, 0) => {
                let b = self.factor(args[1]);
                self.times_transpose(b, g, [inner, columns, rows])
            }
            (
                &(Routine::Multiply { rows, inner, columns }
                | Routine::Cross { rows, inner, columns }),
                _,
            ) => {
                let back = match routine {
                    Routine::Multiply { .. } => {
                        Routine::Cross { rows: inner, inner: rows, columns }
                    }
                    _ => Routine::Multiply { rows: inner, inner: rows, columns },
                };
                let a = self.factor(args[0]);
                self.routine(back, &[a, g], Some(inner * columns))
            }
            (
                &(Routine::Solve { size, columns, transpose }
                | Routine::TriangularSolve { size, columns, transpose, .. }),
                _,
            ) => {
                let mut back = routine.clone();
                if let Routine::Solve { transpose, .. }
                | Routine::TriangularSolve { transpose, .. } = &mut back
                {
                    *transpose ^= true;
                }
                let a = self.primal(args[0]);
                let in_b = self.routine(back, &[a, g], Some(size * columns));
                if place == 1 {
                    return Term::scaled(scale, in_b);
                }
                let x = self.primal(result);
                let (left, right) = if transpose { (x, in_b) } else { (in_b, x) };
                let full = self.times_transpose(left, right, [size, columns, size]);
                scale = Scalar::number(-1.0);
                let &Routine::TriangularSolve { upper, .. } = routine else {
                    return Term::scaled(scale, full);
                };
                let is_read =
                    self.matrix(size, |row, column| row == column || (row < column) == upper);
                self.algebra.elementwise(Opcode::Chain, &[full, is_read], Some(size * size))
            }
            (&Routine::LogDeterminant { size }, _) => {
                let (first, identity) = (self.code().number(1.0), self.matrix(size, |i, j| i == j));
                scale = self.load(g, first);
                let args = [self.primal(args[0]), identity];
                let inverse = Routine::Solve { size, columns: size, transpose: true };
                self.routine(inverse, &args, Some(size * size))
            }
            _ => unreachable!("{routine:?} has no derivative"),
        };
        Term::scaled(scale, adjoint)
    }

    /// A square matrix of ones and zeros.
    fn matrix(&mut self, size: usize, is_one: impl Fn(usize, usize) -> bool) -> Reg {
        let values = (0..size * size).map(|place| f64::from(is_one(place % size, place / size)));
        self.code().numbers(&values.collect())
    }

    /// A factor of a product, with zero for what is not finite. What such an element gives can
    /// only have been dropped, so it meets adjoints of zero.
    fn factor(&mut self, reg: Reg) -> Reg {
        let (value, length) = (self.primal(reg), self.lengths[reg.index()]);
        if self.code().constant(value).is_some_and(|all| all.iter().all(|x| x.is_finite())) {
            return value;
        }
        self.algebra.elementwise(Opcode::FiniteOrZero, &[value], length)
    }

    fn gather(&mut self, from: Reg, length: usize, offset: impl Fn(usize) -> usize) -> Reg {
        if let Some(values) = self.algebra.code.constant(from) {
            let gathered: Arc<[f64]> = (0..length).map(|place| values[offset(place)]).collect();
            return self.code().numbers(&gathered);
        }
        let offsets = (0..length).map(|place| offset(place) as u32).collect();
        let args = [from, self.code().number(0.0)];
        self.routine(Routine::Gather(offsets), &args, Some(length))
    }

    fn transpose(&mut self, a: Reg, rows: usize, columns: usize) -> Reg {
        if rows == 1 || columns == 1 || self.code().width(a) == Width::Scalar {
            return a;
        }
        self.gather(a, rows * columns, |place| place / columns + place % columns * rows)
    }

    /// `a %*% t(b)`, which is `rows` by `columns`.
    fn times_transpose(&mut self, a: Reg, b: Reg, [rows, inner, columns]: [usize; 3]) -> Reg {
        let args = [a, self.transpose(b, columns, inner)];
        self.routine(Routine::Multiply { rows, inner, columns }, &args, Some(rows * columns))
    }
}
