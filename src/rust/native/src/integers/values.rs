//! The values of a program that is being straightened. Vectors are followed element by element, so
//! that what only moves elements leaves no instruction, and constants stay constant.

use std::rc::Rc;

use super::IntegerOptions;
use crate::ir::{Builder, Op, Operation, Reg, Register, Routine, Width};
use crate::maths::Opcode;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Element {
    Number(f64),
    Scalar(Reg),
    /// Of a vector, at that offset.
    Of(Reg, u32),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// A scalar, or a vector of known length.
    Whole(Reg),
    Elements(Rc<Vec<Element>>),
    /// The elements of `values` where `mask` is true.
    Masked {
        mask: Reg,
        values: Reg,
    },
}

/// Emits code that never defers for its arithmetic, but gives NaN.
pub struct Emitter {
    pub code: Builder,
    options: IntegerOptions,
    moved: usize,
}

impl Emitter {
    /// For code that follows a program with these registers.
    pub fn new(registers: Vec<Register>, options: IntegerOptions) -> Self {
        Self { code: Builder::after(registers), options, moved: 0 }
    }

    /// `None` once the work is past its limits.
    pub fn spend(&mut self, elements: usize) -> Option<()> {
        self.moved += elements;
        let is_short = self.code.next_register().index() < self.options.most_instructions;
        (is_short && self.moved < self.options.most_elements).then_some(())
    }

    /// 1 for a scalar.
    pub fn length(&self, reg: Reg) -> usize {
        match self.code.width(reg) {
            Width::Scalar => 1,
            Width::Vector(length) => length.unwrap_or(0),
        }
    }

    pub fn number(&self, reg: Reg) -> Option<f64> {
        self.code.constant(reg).filter(|_| self.code.width(reg) == Width::Scalar).map(|own| own[0])
    }

    fn element_of(&self, reg: Reg, offset: usize) -> Element {
        match (self.code.constant(reg), self.code.width(reg)) {
            (Some(values), _) => Element::Number(values[offset]),
            (None, Width::Scalar) => Element::Scalar(reg),
            (None, Width::Vector(_)) => Element::Of(reg, offset as u32),
        }
    }

    pub fn count(&self, value: &Value) -> Option<usize> {
        match value {
            Value::Whole(reg) => Some(self.length(*reg)),
            Value::Elements(elements) => Some(elements.len()),
            Value::Masked { .. } => None,
        }
    }

    /// NaN past the end.
    pub fn element(&self, value: &Value, offset: usize) -> Option<Element> {
        Some(match value {
            _ if offset >= self.count(value)? => Element::Number(f64::NAN),
            Value::Elements(elements) => elements[offset],
            Value::Whole(reg) | Value::Masked { values: reg, .. } => self.element_of(*reg, offset),
        })
    }

    pub fn elements(&mut self, value: &Value) -> Option<Vec<Element>> {
        let count = self.count(value)?;
        self.spend(count)?;
        (0..count).map(|offset| self.element(value, offset)).collect()
    }

    pub fn scalar(&mut self, element: Element) -> Reg {
        match element {
            Element::Number(value) => self.code.number(value),
            Element::Scalar(reg) => reg,
            Element::Of(vector, offset) => {
                let position = self.code.number(f64::from(offset) + 1.0);
                self.code.compute(Op::Load, vec![vector, position], Width::Scalar)
            }
        }
    }

    /// The register that holds a value.
    pub fn register(&mut self, value: &Value) -> Option<Reg> {
        let elements = match value {
            Value::Whole(reg) => return Some(*reg),
            Value::Elements(elements) => elements,
            Value::Masked { .. } => return None,
        };
        self.spend(elements.len())?;
        let are_alike = |a: &Element, b: &Element| match (a, b) {
            (Element::Of(a, _), Element::Of(b, _)) => a == b,
            (a, b) => matches!((a, b), (Element::Number(_), Element::Number(_))),
        };
        let parts: Vec<Reg> = elements.chunk_by(are_alike).map(|run| self.run(run)).collect();
        Some(match parts[..] {
            [] => self.code.numbers(&[].into()),
            [only] if self.code.width(only) != Width::Scalar => only,
            [only] if self.number(only).is_some() => {
                self.code.numbers(&[self.number(only)?].into())
            }
            _ => self.code.compute(Op::Concatenate, parts, Width::Vector(Some(elements.len()))),
        })
    }

    /// Elements that are all numbers, or all of one vector.
    fn run(&mut self, run: &[Element]) -> Reg {
        let (&[Element::Of(vector, first), _, ..], length) = (run, run.len()) else {
            let number =
                |element: &Element| if let Element::Number(x) = element { *x } else { 0.0 };
            return match *run {
                [only] => self.scalar(only),
                _ => self.code.numbers(&run.iter().map(number).collect()),
            };
        };
        let offset = |element: &Element| if let Element::Of(_, at) = element { *at } else { 0 };
        let is_slice = run.iter().map(offset).eq(first..first + length as u32);
        let (routine, base) = match is_slice {
            true if length == self.length(vector) => return vector,
            true => (Routine::Slice(length), first),
            false => (Routine::Gather(run.iter().map(offset).collect()), 0),
        };
        let args = vec![vector, self.code.number(base.into())];
        self.code.compute(Op::Routine(routine), args, Width::Vector(Some(length)))
    }

    /// An element-wise function of scalars, and of vectors of one length.
    pub fn apply(&mut self, operation: impl Into<Operation>, args: &[Reg]) -> Reg {
        let operation = operation.into();
        let width = args.iter().map(|&reg| self.code.width(reg)).find(|&own| own != Width::Scalar);
        let width = width.unwrap_or(Width::Scalar);
        if let Some(known) =
            args.iter().map(|&reg| self.code.constant(reg)).collect::<Option<Vec<_>>>()
        {
            return match width {
                Width::Vector(length) => {
                    self.code.numbers(&operation.on_constants(&known, length.unwrap_or(0)).into())
                }
                Width::Scalar => self.code.number(operation.on_constants(&known, 1)[0]),
            };
        }
        if let (Opcode::Select, &[test, yes, no]) = (operation.opcode, args) {
            let is_all = |holds: fn(&f64) -> bool| {
                self.code.constant(test).is_some_and(|own| own.iter().all(holds))
            };
            let chosen = match (is_all(|x| x.abs() > 0.0), is_all(|x| *x == 0.0)) {
                (true, _) => Some(yes),
                (_, true) => Some(no),
                _ => Some(yes).filter(|_| yes == no),
            };
            if let Some(arm) = chosen.filter(|&arm| self.code.width(arm) == width) {
                return arm;
            }
        }
        self.code.compute(Op::Elementwise(operation), args.to_vec(), width)
    }

    /// One value or the other. `None` if they differ in length.
    pub fn select(&mut self, condition: Reg, yes: &Value, no: &Value) -> Option<Value> {
        let count = self.count(yes).filter(|&count| Some(count) == self.count(no))?;
        if let (&Value::Whole(yes), &Value::Whole(no)) = (yes, no) {
            return Some(Value::Whole(self.apply(Opcode::Select, &[condition, yes, no])));
        }
        self.spend(count)?;
        let element = |offset| {
            let (yes, no) = (self.element(yes, offset)?, self.element(no, offset)?);
            if yes == no {
                return Some(yes);
            }
            let args = [condition, self.scalar(yes), self.scalar(no)];
            let chosen = self.apply(Opcode::Select, &args);
            Some(self.element_of(chosen, 0))
        };
        Some(Value::Elements((0..count).map(element).collect::<Option<Vec<_>>>()?.into()))
    }
}
