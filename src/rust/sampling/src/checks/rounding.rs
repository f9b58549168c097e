//! Mass that floating point cannot hold. A value that rounds onto a bound, or onto its neighbour in
//! an ordered vector, is rejected, and so is a singular covariance. Draws that crowd up to such a
//! limit show that the posterior goes on beyond it.

use nalgebra::DMatrix;

use super::draws::{Draws, End};
use crate::core::options;
use crate::space::{Block, Shape};

options! {
    "rounding" {
        /// A value is at a limit `b` if `|x - b| < steps * EPSILON * |b|`.
        steps: f64 = 1000.0,
        /// The share of the draws that may be there. If `P(|x - b| < g)` is `g^a`, about as much
        /// is then lost. Even `a` near 0, where nearly all is lost, gives three times this share.
        most_share: f64 = 0.003,
        /// A covariance is at its limit if `n tr(S) tr(S^-1)` is above this: a hundredth of the
        /// value from which it is rejected.
        most_condition: f64 = 1e13,
        /// The draws of a covariance that are looked at.
        matrices: usize = 80,
    }
}

#[derive(Debug, Default, PartialEq)]
pub struct Rounding {
    /// The ends whose draws crowd a bound.
    pub at_bounds: Vec<End>,
    /// The elements of ordered vectors that crowd the one before.
    pub tied: Vec<usize>,
    /// The first element of each covariance with draws that are nearly singular.
    pub singular: Vec<usize>,
}

pub fn lost_to_rounding(draws: &Draws) -> Rounding {
    let (space, mut found) = (draws.space, Rounding::default());
    let is_at = |x: f64, limit: f64| (x - limit).abs() < OPTIONS.steps * f64::EPSILON * limit.abs();
    let is_crowd = |count: usize| count as f64 > OPTIONS.most_share * draws.count() as f64;
    for (j, axis) in space.axes()[..space.continuous()].iter().enumerate() {
        let element = space.column_of(j);
        for (bound, is_upper) in [(axis.lower, false), (axis.upper, true)] {
            let at_bound = draws.column(element).iter().filter(|&&x| is_at(x, bound));
            if bound.is_finite() && is_crowd(at_bound.count()) {
                found.at_bounds.push(End { element, is_upper });
            }
        }
    }
    for block in space.constraints().iter().flat_map(|all| &all.blocks) {
        if let Some(bounds) = block.bounds {
            for (k, bound, is_upper) in
                [(0, bounds.lower, false), (block.size - 1, bounds.upper, true)]
            {
                let at_bound = draws.column(block.at(k)).iter().filter(|&&x| is_at(x, bound));
                if bound.is_finite() && is_crowd(at_bound.count()) {
                    found.at_bounds.push(End { element: block.at(k), is_upper });
                }
            }
        }
        match block.shape {
            Shape::Ordered => found.tied.extend((1..block.size).filter_map(|k| {
                let pairs = draws.column(block.at(k)).iter().zip(draws.column(block.at(k - 1)));
                is_crowd(pairs.filter(|&(&x, &before)| is_at(x, before)).count())
                    .then(|| block.at(k))
            })),
            Shape::Covariance | Shape::Correlation => {
                let is_at_limit = |draw| condition(draws, block, draw) > OPTIONS.most_condition;
                found.singular.extend(
                    draws.spread(OPTIONS.matrices).any(is_at_limit).then_some(block.column),
                );
            }
            // A small share keeps its digits down to the least positive number.
            Shape::Simplex | Shape::ZeroSum => {}
        }
    }
    found
}

fn condition(draws: &Draws, block: &Block, draw: usize) -> f64 {
    let entries = (0..block.width()).map(|k| draws.column(block.at(k))[draw]);
    let factor = DMatrix::from_iterator(block.size, block.size, entries).cholesky();
    factor.map_or(f64::INFINITY, |factor| Block::condition(&factor.unpack()))
}

#[cfg(test)]
mod tests {
    use super::super::draws::Sample;
    use super::*;
    use crate::core::{Random, Stream};
    use crate::space::{Kind, Space};

    const INF: f64 = f64::INFINITY;

    /// A gap with `P(gap < g) = g^power`, but for those that `limit` would round away.
    fn gap(random: &mut Stream, power: f64, limit: f64) -> f64 {
        let gaps = std::iter::repeat_with(|| random.uniform().powf(power.recip()));
        gaps.into_iter().find(|gap| limit + gap != limit && limit - gap != limit).unwrap()
    }

    #[test]
    fn a_bound_is_named_if_mass_is_lost_there() {
        // The shares that are lost at 7 are 35%, 3% and 1e-6.
        for (power, bound, is_lost) in
            [(0.03, 7.0, true), (0.1, -7.0, true), (0.4, 7.0, false), (0.03, 0.0, false)]
        {
            let limits = [&[bound, -INF][..], &[INF, bound], &[bound + 1.0, bound - 1.0]];
            let draw = |random: &mut Stream| {
                vec![bound + gap(random, power, bound), bound - gap(random, power, bound)]
            };
            let sample = Sample::new(Space::new(&[Kind::Real(2)], limits, true), 1, |_| 0.0, draw);
            let both = [End { element: 0, is_upper: false }, End { element: 1, is_upper: true }];
            let found = lost_to_rounding(&sample.draws()).at_bounds;
            assert_eq!(found, if is_lost { &both[..] } else { &[] });
        }
    }

    #[test]
    fn so_is_an_element_of_an_ordered_vector() {
        let space =
            Space::new(&[Kind::Ordered(3)], [&[-INF; 3], &[INF; 3], &[1.0, 2.0, 3.0]], true);
        let draw = |random: &mut Stream| vec![random.uniform(), 2.0, 2.0 + gap(random, 0.05, 2.0)];
        assert_eq!(lost_to_rounding(&Sample::new(space, 1, |_| 0.0, draw).draws()).tied, [2]);
    }
}
