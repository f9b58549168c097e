//! The constants inside a vector that varies, such as the fixed values of `c(free, fixed)` or the
//! times of a solution. Each vector remembers how it was put together, and is asked on demand.

use std::sync::Arc;

use super::Translator;
use super::value::Data;

/// An element is followed back through at most this many rearrangements, which bounds the cost of
/// reading a vector that a long unrolled loop has filled.
const DEEPEST: usize = 16;

pub enum Origin {
    /// The parts, each with the offset at which it starts.
    Joined(Vec<(usize, Data)>),
    Gathered {
        from: Data,
        offsets: Arc<[u32]>,
    },
    /// `old`, with some elements replaced by those of `new`: pairs of their offsets, in order.
    Scattered {
        old: Data,
        new: Data,
        changes: Vec<(usize, usize)>,
    },
}

impl Origin {
    /// `new`, recycled, is written to the `offsets` past `base`, where the last write counts.
    pub fn scattered(old: &Data, new: &Data, offsets: &[u32], base: usize) -> Self {
        let count = new.length().unwrap_or(1);
        let change = |(place, &offset): (usize, &u32)| (base + offset as usize, place % count);
        let mut changes: Vec<_> = offsets.iter().enumerate().rev().map(change).collect();
        changes.sort_by_key(|&(offset, _)| offset);
        Self::Scattered { old: old.clone(), new: new.clone(), changes }
    }
}

impl Translator<'_> {
    /// Whether some elements may be constant, so that an origin is worth keeping.
    pub(super) fn may_hold_constants(&self, data: &Data) -> bool {
        match data {
            Data::Constant(_) => true,
            Data::Scalars(regs) => regs.iter().any(|&reg| self.code.constant(reg).is_some()),
            Data::Vector(reg, _) => self.origins.contains_key(reg),
        }
    }

    /// The value of an element, if it is the same at every point.
    pub(super) fn known_element<'a>(
        &'a self,
        mut data: &'a Data,
        mut offset: usize,
    ) -> Option<f64> {
        for _ in 0..DEEPEST {
            let origin = match data {
                Data::Constant(values) => return values.get(offset).copied(),
                Data::Scalars(regs) => return Some(self.code.constant(*regs.get(offset)?)?[0]),
                Data::Vector(reg, _) => self.origins.get(reg)?,
            };
            (data, offset) = match origin {
                Origin::Joined(parts) => {
                    let (start, part) =
                        &parts[parts.partition_point(|(start, _)| *start <= offset) - 1];
                    (part, offset - start)
                }
                Origin::Gathered { from, offsets } => (from, *offsets.get(offset)? as usize),
                Origin::Scattered { old, new, changes } => {
                    match changes.get(changes.partition_point(|&(at, _)| at < offset)) {
                        Some(&(at, place)) if at == offset => (new, place),
                        _ => (old, offset),
                    }
                }
            };
        }
        None
    }
}
