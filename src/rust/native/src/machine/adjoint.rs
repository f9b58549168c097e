//! The whole-vector instructions of the reverse sweep. `None` leaves a point without a gradient.

use super::buffer::Buffer;
use super::registers::offset_of;
use crate::ir::AdjointRoutine;
use crate::maths::{self, chain};

/// The target of an update is in `out`, and not among `args`.
pub fn run(routine: &AdjointRoutine, args: [&[f64]; 5], out: &mut Buffer) -> Option<()> {
    let [g, x, y, ..] = args;
    match *routine {
        AdjointRoutine::Gather(_) => unreachable!("it is a step of a pass"),
        AdjointRoutine::Slice => {
            maths::add_multiple(out.get_mut(x[0] as usize..)?.get_mut(..g.len())?, y[0], g);
        }
        AdjointRoutine::Pick => {
            for (&position, &adjoint) in x.iter().zip(g) {
                *out.get_mut(offset_of(position))? += chain(y[0], adjoint);
            }
        }
        AdjointRoutine::Recycle => {
            let sums = out.resize(x[0] as usize);
            sums.fill(0.0);
            for part in g.chunks(sums.len().max(1)) {
                maths::add_multiple(sums.get_mut(..part.len())?, 1.0, part);
            }
        }
        AdjointRoutine::Recurrence => maths::recurrence_adjoint(g, x, out.resize(g.len()))?,
        AdjointRoutine::CumulativeSum => {
            let mut total = 0.0;
            for (element, adjoint) in out.resize(g.len()).iter_mut().zip(g).rev() {
                total += adjoint;
                *element = total;
            }
        }
        AdjointRoutine::CumulativeProduct => {
            maths::cumprod_adjoint(g, x, out.resize(2 * x.len()));
            out.resize(x.len());
        }
        AdjointRoutine::CumulativeExtreme => {
            let (sums, mut holder) = (out.resize(g.len()), 0);
            sums.fill(0.0);
            for (place, adjoint) in g.iter().enumerate() {
                holder = if x[place] == x[holder] { holder } else { place };
                sums[holder] += adjoint;
            }
        }
        AdjointRoutine::Interpolate { in_steps, argument } => {
            let [x, y, at, settings, g] = args;
            let sums = out.resize(args[argument].len());
            sums.fill(0.0);
            for (place, (&at, &adjoint)) in at.iter().zip(g).enumerate() {
                let mut add = |of: usize, offset: Option<usize>, partial: f64| {
                    if of == argument {
                        sums[offset.unwrap_or(place)] += chain(adjoint, partial);
                    }
                };
                maths::approx_derivatives(x, y, at, settings[2], in_steps, &mut add);
            }
        }
        AdjointRoutine::Cholesky { size } => {
            out.set(g);
            maths::cholesky_adjoint(x, size, out);
        }
        AdjointRoutine::Eigen { size, of_vectors } => {
            maths::eigen_adjoint(x, g, of_vectors, size, out.resize(size * size));
        }
    }
    Some(())
}
