//! What ties a model's parameters beyond their bounds, and where each lies among the coordinates.

use super::angle::{Angle, StoredAngle};
use super::blocks::{Block, Shape, StoredBlock};
use super::bounds::Axis;
use super::integer::{Integer, StoredInteger};
use super::ordered::OrderBounds;
use crate::core::stored;

/// A parameter as the user declared it. The numbers count its elements.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Real(usize),
    Integer(usize),
    Angle(usize),
    Ordered(usize),
    /// A matrix, each of whose rows is a simplex.
    Simplex {
        rows: usize,
        size: usize,
    },
    Covariance {
        rows: usize,
    },
    Correlation {
        rows: usize,
    },
    /// A matrix, each of whose rows sums to zero.
    ZeroSum {
        rows: usize,
        size: usize,
    },
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Constraints {
    /// The number of elements on the natural scale.
    pub width: usize,
    /// For each free coordinate, its element.
    pub columns: Vec<usize>,
    /// The elements that have no coordinate, with their values.
    pub fixed: Vec<(usize, f64)>,
    pub blocks: Vec<Block>,
    pub angles: Vec<Angle>,
    /// These have the last coordinates, so that a kernel can leave them out.
    pub integers: Vec<Integer>,
}

stored! {
    StoredConstraints for Constraints {
        "width" => width: usize,
        "columns" => columns: Vec<usize>,
        "fixed" => fixed: Vec<(usize, f64)>,
        "blocks" => blocks: Vec<StoredBlock>,
        "angles" => angles: Vec<StoredAngle>,
        "wholes" => integers: Vec<StoredInteger>,
    }
}

impl Constraints {
    /// With the axis of each free coordinate. `lower`, `upper` and `start` have an entry for each
    /// element, and equal bounds fix a real or a whole one. An ordered vector has the bounds of its
    /// first element.
    pub fn new(
        kinds: &[Kind],
        [lower, upper, start]: [&[f64]; 3],
        transform: bool,
    ) -> (Self, Vec<Axis>) {
        let (mut all, mut axes, mut integers) = (Self::default(), Vec::new(), Vec::new());
        for &kind in kinds {
            let first = all.width;
            match kind {
                Kind::Real(count) | Kind::Integer(count) | Kind::Angle(count) => {
                    all.width += count;
                    for j in first..all.width {
                        match kind {
                            _ if lower[j] == upper[j] => all.fixed.push((j, lower[j])),
                            Kind::Integer(_) => integers.push(j),
                            _ => {
                                if let Kind::Angle(_) = kind {
                                    all.angles.push(Angle::new(axes.len(), start[j]));
                                }
                                all.columns.push(j);
                                axes.push(Axis::new(lower[j], upper[j], start[j], transform));
                            }
                        }
                    }
                }
                Kind::Ordered(size) => {
                    let bounds =
                        OrderBounds::new(lower[first], upper[first], &start[first..][..size]);
                    all.add_blocks(Shape::Ordered, size, 1);
                    all.blocks.last_mut().into_iter().for_each(|block| block.bounds = bounds);
                }
                Kind::Correlation { rows } => {
                    all.add_blocks(Shape::Correlation, rows, 1);
                    all.fixed.extend((0..rows).map(|i| (first + i * (rows + 1), 1.0)));
                }
                Kind::ZeroSum { rows, size } => all.add_blocks(Shape::ZeroSum, size, rows),
                Kind::Simplex { rows, size } => all.add_blocks(Shape::Simplex, size, rows),
                Kind::Covariance { rows } => all.add_blocks(Shape::Covariance, rows, 1),
            }
            axes.resize(all.columns.len(), Axis::UNBOUNDED);
        }
        for j in integers {
            all.columns.push(j);
            all.integers.push(Integer::new(start[j]));
            axes.push(Integer::axis(lower[j], upper[j], start[j], transform));
        }
        (all, axes)
    }

    /// Adds `count` blocks whose elements alternate, as those of a matrix's rows do.
    fn add_blocks(&mut self, shape: Shape, size: usize, count: usize) {
        for column in self.width..self.width + count {
            let block = Block {
                shape,
                size,
                coordinate: self.columns.len(),
                column,
                stride: count,
                bounds: None,
            };
            self.width += block.width();
            self.columns.extend(block.columns());
            self.blocks.push(block);
        }
    }

    /// Whether each element is its own coordinate, and has at most bounds.
    pub fn are_none(&self) -> bool {
        self.fixed.len() + self.blocks.len() + self.angles.len() + self.integers.len() == 0
    }

    /// Whether no index can be out of range.
    pub fn is_sound(&self, dimension: usize) -> bool {
        // A covariance has under two elements for each coordinate, and a simplex one to spare.
        self.width <= 2 * dimension + self.fixed.len() + self.blocks.len()
            && self.columns.len() == dimension
            && self.integers.len() <= dimension
            && self
                .columns
                .iter()
                .chain(self.fixed.iter().map(|(column, _)| column))
                .all(|&j| j < self.width)
            && self.blocks.iter().all(|block| block.is_sound(dimension, self.width))
            && self.angles.iter().all(|angle| angle.coordinate < dimension)
    }
}
