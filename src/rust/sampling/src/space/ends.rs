//! What a search for the maximum on the natural scale needs to know of the map: where each
//! coordinate leads, and gradients without the Jacobian.

use super::blocks::{Block, Shape};
use super::bounds::Map;
use super::map::Space;
use super::ordered;

impl Space {
    /// The block that a coordinate belongs to, and its number there.
    pub(crate) fn block_of(&self, coordinate: usize) -> Option<(&Block, usize)> {
        let blocks = &self.constraints().as_ref()?.blocks;
        let block = blocks[..blocks.partition_point(|b| b.coordinate <= coordinate)].last()?;
        let k = coordinate - block.coordinate;
        (k < block.dimension()).then_some((block, k))
    }

    /// The kind of map that a coordinate goes through: none, a log or a logit.
    fn map_of(&self, coordinate: usize) -> Map {
        let Some((block, k)) = self.block_of(coordinate) else {
            return self.axes()[coordinate].map;
        };
        match block.shape {
            Shape::Simplex | Shape::Correlation => Map::Between,
            Shape::Ordered => ordered::axis(block, k, &vec![0.0; self.width()]).map,
            Shape::Covariance if block.triangle().nth(k).is_some_and(|(i, j)| i == j) => Map::Above,
            Shape::Covariance | Shape::ZeroSum => Map::Same,
        }
    }

    /// Whether a coordinate is a log or a logit, so that a step of 1 is never small or huge.
    pub(crate) fn is_logarithmic(&self, coordinate: usize) -> bool {
        self.map_of(coordinate) != Map::Same
    }

    /// Whether a coordinate that rises, or falls, without end comes to the edge of a constraint.
    pub(crate) fn tends_to_bound(&self, coordinate: usize, rises: bool) -> bool {
        match self.map_of(coordinate) {
            Map::Same => false,
            Map::Above | Map::Below => !rises,
            Map::Between => true,
        }
    }

    /// Whether a coordinate's element falls as the coordinate rises.
    pub(crate) fn is_reversed(&self, coordinate: usize) -> bool {
        self.map_of(coordinate) == Map::Below
    }

    /// The elements that are on a bound when a coordinate has come to it.
    pub(crate) fn elements_at_bound(&self, coordinate: usize, rises: bool) -> Vec<usize> {
        let is_upper = rises != self.is_reversed(coordinate);
        let first = match self.block_of(coordinate) {
            Some((block, k)) if rises && block.shape == Shape::Simplex => Some((block, k + 1)),
            Some((block, k)) if is_upper && block.shape == Shape::Ordered => Some((block, k)),
            _ => None,
        };
        match first {
            Some((block, first)) => (first..block.size).map(|k| block.at(k)).collect(),
            None => vec![self.column_of(coordinate)],
        }
    }

    /// As [`Self::pull_back`], without the log Jacobian.
    pub(crate) fn chain_rule(
        &self,
        at: (&[f64], &[f64]),
        by_natural: &[f64],
        gradient: &mut [f64],
    ) {
        let mut of_jacobian = vec![0.0; gradient.len()];
        self.pull_back(at, &vec![0.0; by_natural.len()], &mut of_jacobian);
        self.pull_back(at, by_natural, gradient);
        gradient.iter_mut().zip(of_jacobian).for_each(|(total, part)| *total -= part);
    }

    /// The derivatives of one element in the coordinates that it depends on.
    pub(crate) fn derivatives_of(&self, element: usize, free: &[f64]) -> Vec<(usize, f64)> {
        let [mut natural, mut unit] = [(); 2].map(|()| vec![0.0; self.width()]);
        let mut gradient = vec![0.0; self.dimension()];
        self.to_natural(free, &mut natural);
        // So large that a tiny derivative keeps its digits beside that of the log Jacobian.
        const WEIGHT: f64 = 1e100;
        unit[element] = WEIGHT;
        self.chain_rule((free, &natural), &unit, &mut gradient);
        let derivatives = gradient.into_iter().map(|derivative| derivative / WEIGHT).enumerate();
        derivatives.filter(|&(_, derivative)| derivative != 0.0).collect()
    }
}
