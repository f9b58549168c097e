//! The element-wise functions that translate. To add one, add an opcode, and an `entry!`
//! to its family's list.

mod bessel;
mod composed;
mod continuous;
mod cumulative;
mod derivative_steps;
mod discrete;
mod families;
mod inverted;
mod math_group;
mod operators;
mod quantiles;

pub use operators::chain;

use super::function::Function;
use super::opcode::Opcode;

static TABLES: [&[Function]; 10] = [
    operators::TABLE,
    math_group::TABLE,
    bessel::TABLE,
    continuous::TABLE,
    discrete::TABLE,
    cumulative::TABLE,
    quantiles::TABLE,
    inverted::TABLE,
    composed::TABLE,
    derivative_steps::TABLE,
];

/// Every entry. Those that share a name are in the order in which to try them.
pub fn functions() -> impl Iterator<Item = &'static Function> {
    TABLES.into_iter().flatten()
}

static BY_OPCODE: [&Function; Opcode::COUNT] = {
    let (mut entries, mut is_set) = ([&TABLES[0][0]; Opcode::COUNT], [false; Opcode::COUNT]);
    let (mut table, mut count) = (0, 0);
    while table < TABLES.len() {
        let mut rest = TABLES[table];
        while let [entry, others @ ..] = rest {
            assert!(!is_set[entry.opcode as usize], "an opcode has two entries");
            (entries[entry.opcode as usize], is_set[entry.opcode as usize]) = (entry, true);
            (rest, count) = (others, count + 1);
        }
        table += 1;
    }
    assert!(count == Opcode::COUNT, "an opcode has no entry");
    entries
};

impl Opcode {
    #[inline]
    pub fn function(self) -> &'static Function {
        BY_OPCODE[self as usize]
    }
}
