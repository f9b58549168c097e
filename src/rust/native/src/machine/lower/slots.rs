//! Gives each register its place in the machine's files, when it is first met.

use super::Lowering;
use crate::ir::{Operation, Reg, Width};
use crate::machine::buffer::Buffer;
use crate::machine::registers::{Operand, Slot};
use crate::maths::{Arg, Implementation};

impl Lowering<'_> {
    pub(super) fn new_scalar(&mut self, value: f64) -> Operand {
        self.scalars.push(value);
        Operand::Scalar(self.scalars.len() as Slot - 1)
    }

    pub(super) fn new_vector(&mut self) -> Slot {
        self.vectors += 1;
        self.vectors as Slot - 1
    }

    pub(super) fn new_constant(&mut self, values: &[f64]) -> Operand {
        self.elements += values.len();
        self.constants.push(Buffer::holding(values));
        Operand::Constant(self.constants.len() as Slot - 1)
    }

    pub(super) fn operand(&mut self, reg: Reg) -> Operand {
        if let Some(operand) = self.operands[reg.index()] {
            return operand;
        }
        let register = &self.listing.registers[reg.index()];
        let operand = match (register.width, register.constant.as_deref()) {
            (Width::Scalar, value) => self.new_scalar(value.map_or(0.0, |value| value[0])),
            (Width::Vector(_), Some(values)) => self.new_constant(values),
            (Width::Vector(length), None) => {
                self.elements += length.unwrap_or(0);
                Operand::Vector(self.new_vector())
            }
        };
        *self.operands[reg.index()].insert(operand)
    }

    pub(super) fn slot(&mut self, reg: Reg) -> Slot {
        self.operand(reg).slot()
    }

    /// The slot of a register that the scalar loop reads or writes.
    pub(super) fn scalar(&mut self, reg: Reg) -> Slot {
        assert_eq!(self.listing.width(reg), Width::Scalar);
        self.slot(reg)
    }

    /// The loops for these arguments, and the registers of what they hoist out of them.
    pub(super) fn specialise(
        &mut self,
        operation: Operation,
        args: &[Reg],
    ) -> (Implementation, Vec<Operand>) {
        let constant = |&reg: &Reg| {
            let values = self.listing.registers[reg.index()].constant.as_deref()?;
            let is_scalar = self.listing.width(reg) == Width::Scalar;
            Some(if is_scalar { Arg::Scalar(values[0]) } else { Arg::Vector(values) })
        };
        let constants: Vec<Option<Arg>> = args.iter().map(constant).collect();
        let specialised = (operation.function().specialise)(operation.flags, &constants);
        let hoisted = specialised.hoisted.iter().map(|values| match values[..] {
            [value] => self.new_scalar(value),
            _ => self.new_constant(values),
        });
        (specialised.implementation, hoisted.collect())
    }
}
