//! An increasing vector. Each element lies between the one before and the upper bound, and is
//! mapped as any bounded number is.

use super::blocks::Block;
use super::bounds::{Axis, Map};
use crate::core::stored;

/// The bounds that all elements share. One that is not mapped away is a wall.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OrderBounds {
    pub lower: f64,
    pub upper: f64,
    maps_lower: bool,
    maps_upper: bool,
}

stored! {
    StoredOrderBounds for OrderBounds {
        "lower" => lower: f64,
        "upper" => upper: f64,
        "maps_lower" => maps_lower: bool,
        "maps_upper" => maps_upper: bool,
    }
}

impl OrderBounds {
    const NONE: Self = Self {
        lower: f64::NEG_INFINITY,
        upper: f64::INFINITY,
        maps_lower: false,
        maps_upper: false,
    };

    /// `None` if both are infinite. `start` is that of the elements.
    pub fn new(lower: f64, upper: f64, start: &[f64]) -> Option<Self> {
        let size = start.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let map = Axis::new(lower, upper, size, true).map;
        (lower.is_finite() || upper.is_finite()).then_some(Self {
            lower,
            upper,
            maps_lower: matches!(map, Map::Above | Map::Between),
            maps_upper: matches!(map, Map::Below | Map::Between),
        })
    }
}

/// The axis of element `k`, given the elements before it.
pub fn axis(block: &Block, k: usize, natural: &[f64]) -> Axis {
    let bounds = block.bounds.unwrap_or(OrderBounds::NONE);
    let lower = if k == 0 { bounds.lower } else { natural[block.at(k - 1)] };
    let map = match (k > 0 || bounds.maps_lower, bounds.maps_upper) {
        (true, true) => Map::Between,
        (true, false) => Map::Above,
        (false, true) => Map::Below,
        (false, false) => Map::Same,
    };
    Axis { lower, upper: bounds.upper, map }
}

pub fn to_natural(block: &Block, own: &[f64], natural: &mut [f64]) -> f64 {
    let mut log_jacobian = 0.0;
    for (k, &free) in own.iter().enumerate() {
        let axis = axis(block, k, natural);
        let (value, log_derivative) = axis.natural(free);
        natural[block.at(k)] = value;
        log_jacobian += log_derivative + axis.log_constant();
    }
    if block.contains(natural) { log_jacobian } else { f64::NEG_INFINITY }
}

pub fn to_free(block: &Block, natural: &[f64], own: &mut [f64]) {
    for (k, free) in own.iter_mut().enumerate() {
        *free = axis(block, k, natural).free(natural[block.at(k)]);
    }
}

pub fn contains(block: &Block, natural: &[f64]) -> bool {
    let OrderBounds { lower, upper, .. } = block.bounds.unwrap_or(OrderBounds::NONE);
    let elements = (0..block.size).map(|k| natural[block.at(k)]);
    [lower].into_iter().chain(elements).chain([upper]).is_sorted_by(|a, b| a < b)
}

pub fn pull_back(
    block: &Block,
    (own, natural): (&[f64], &[f64]),
    by_natural: &[f64],
    gradient: &mut [f64],
) {
    // The derivative in an element, with the later coordinates held.
    let mut total = 0.0;
    for (k, derivative) in gradient.iter_mut().enumerate().rev() {
        let (axis, value) = (axis(block, k, natural), natural[block.at(k)]);
        total += by_natural[block.at(k)];
        *derivative = match axis.map {
            Map::Above => total * own[k].exp() + 1.0,
            _ => axis.pull_back(value, total),
        };
        if axis.map == Map::Between {
            total = (total * (axis.upper - value) - 1.0) / (axis.upper - axis.lower);
        }
    }
}
