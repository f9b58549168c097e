//! Integer parameters that have one value in all the draws.
//!
//! One may be certain, or held in place by continuous parameters that would have to move with it.
//! So each neighbouring value is weighed by Laplace's approximation over those.

use super::draws::{Draws, as_slices};
use crate::approx::{Gaussian, Optimiser, conditional_sds};
use crate::core::{Halt, options};
use crate::density::Density;
use crate::space::{Restricted, Space, Usage};

options! {
    "stuck" {
        /// A neighbouring value should have been visited if it has this share of the mass.
        missed_share: f64 = 0.01,
        /// Beyond this many such parameters times continuous ones, all of them are reported.
        most_work: usize = 2000,
        /// The draws that give the continuous parameters' scales.
        rows: usize = 200,
    }
}

fn unmoved_integers(draws: &Draws) -> Vec<usize> {
    let elements = draws.space.integers().map(|(j, _)| draws.space.column_of(j));
    let is_unmoved = |&element: &usize| {
        let column = draws.column(element);
        column.first().is_some_and(|first| column.iter().all(|value| value == first))
    };
    elements.filter(is_unmoved).collect()
}

/// The elements of the integer parameters that never moved, and may be stuck.
pub fn stuck_integers(draws: &Draws, model: &mut dyn Density) -> Result<Vec<usize>, Halt> {
    let (space, unmoved) = (draws.space, unmoved_integers(draws));
    if unmoved.is_empty() || unmoved.len() * space.continuous() > OPTIONS.most_work {
        return Ok(unmoved);
    }
    let rows = draws.free_rows(OPTIONS.rows);
    let (spread, last) = (
        Gaussian::diagonal_of_rows(&as_slices(&rows), space.dimension()),
        draws.point(draws.count() - 1),
    );
    let least = log_mass(&last, &spread, space, model)? + OPTIONS.missed_share.ln();
    let mut stuck = Vec::new();
    for element in unmoved {
        for step in [-1.0, 1.0] {
            let mut beside = last.clone();
            beside[element] += step;
            if space.contains(&beside) && log_mass(&beside, &spread, space, model)? >= least {
                stuck.push(element);
                break;
            }
        }
    }
    Ok(stuck)
}

/// The log mass of the integer values in `point`, up to a constant, with a diagonal Hessian.
fn log_mass(
    point: &[f64],
    spread: &Gaussian,
    space: &Space,
    model: &mut dyn Density,
) -> Result<f64, Halt> {
    let (mut start, mut usage) = (vec![0.0; space.dimension()], Usage::default());
    space.to_free(point, &mut start);
    let mut density = Restricted::new(model, space, &mut usage);
    density.pin_integers(&start, &spread.sds);
    // The Jacobian of the integers' own coordinates is no part of their mass.
    let log_jacobian: f64 =
        space.integers().map(|(j, _)| space.axes()[j].log_jacobian(start[j])).sum();
    if space.continuous() == 0 {
        return Ok(density.log_density(&start)? - log_jacobian);
    }
    let Some(best) = Optimiser::new(spread).maximise(&mut density, start)?.best() else {
        return Ok(f64::NEG_INFINITY);
    };
    let around = conditional_sds(&mut density, &best, &spread.sds)?;
    Ok(best.log_density + around.as_ref().unwrap_or(spread).log_volume() - log_jacobian)
}

#[cfg(test)]
mod tests {
    use super::super::draws::Sample;
    use super::*;
    use crate::core::{Random, Stream};
    use crate::density::FnDensity;
    use crate::space::Kind;

    #[test]
    fn a_neighbour_counts_by_its_mass_and_not_by_its_height() {
        // Given `k`, `x` is normal about `k`. The value 3 has `odds` against 2, and its own width.
        for (odds, width, is_stuck) in
            [(0.05, 1e-4, true), (0.05, 1e-2, true), (0.002, 1e-4, false), (0.002, 1e-6, false)]
        {
            let log_density = |p: &[f64]| {
                let (weight, sd): (f64, f64) =
                    if p[0] == 2.0 { (1.0, 1e-4) } else { (odds, width) };
                (weight / sd).ln() - 0.5 * ((p[1] - p[0]) / sd).powi(2)
            };
            let limits = [&[2.0, f64::NEG_INFINITY][..], &[9.0, f64::INFINITY], &[2.0, 2.0]];
            let space = Space::new(&[Kind::Integer(1), Kind::Real(1)], limits, true);
            let draw = |random: &mut Stream| vec![2.0, 2.0 + 1e-4 * random.normal()];
            let sample = Sample::new(space, 1, log_density, draw);
            let found = stuck_integers(&sample.draws(), &mut FnDensity(log_density)).unwrap();
            assert_eq!(found, if is_stuck { &[0][..] } else { &[] }, "{odds} {width}");
        }
    }
}
