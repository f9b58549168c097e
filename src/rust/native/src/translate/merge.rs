//! One value that can stand for several: where they differ it has registers of its own, and
//! knows only what is true of all.

use std::rc::Rc;

use super::scope::Binding;
use super::value::{Attributes, Data, Kind, Numbers, UNKNOWN, Value};
use super::{Flow, Translator};
use crate::host::Sort;
use crate::ir::{Block, Op, Reg, Width};

/// The registers that a join has made, and whether it has had to give anything up.
pub struct Widening {
    first: Reg,
    pub own: Vec<Reg>,
    pub changed: bool,
}

impl Widening {
    pub fn new(first: Reg) -> Self {
        Self { first, own: Vec::new(), changed: false }
    }

    pub fn owns(&self, reg: Reg) -> bool {
        reg >= self.first && self.own.binary_search(&reg).is_ok()
    }
}

impl Binding {
    pub fn value(&self) -> Option<Value> {
        match self {
            Self::Value(value) | Self::Forced(_, _, value) | Self::Early(_, _, value, _) => {
                Some(value.clone())
            }
            _ => None,
        }
    }
}

impl Value {
    pub fn holds_closure(&self) -> bool {
        match self {
            Self::Closure(_) => true,
            Self::List(list) => !list.is_constant() && list.items.iter().any(Self::holds_closure),
            Self::Partial(value, _) => value.holds_closure(),
            _ => false,
        }
    }

    pub fn is_same_object(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Proxy(a), Self::Proxy(b)) => Rc::ptr_eq(a, b),
            (Self::Null, Self::Null) | (Self::Unbound, Self::Unbound) => true,
            (Self::Foreign(a), Self::Foreign(b)) => a == b,
            (Self::Numbers(a), Self::Numbers(b)) => Rc::ptr_eq(a, b),
            (Self::List(a), Self::List(b)) => Rc::ptr_eq(a, b),
            (Self::Closure(a), Self::Closure(b)) => Rc::ptr_eq(a, b),
            (Self::Matrix(a), Self::Matrix(b)) => Rc::ptr_eq(a, b),
            (Self::Columns(a), Self::Columns(b)) => Rc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl Translator<'_> {
    fn own(&mut self, width: Width, widening: &mut Widening) -> Reg {
        widening.changed = true;
        widening.own.push(self.code.register(width));
        widening.own[widening.own.len() - 1]
    }

    pub(super) fn are_identical(&mut self, a: &Value, b: &Value) -> Flow<bool> {
        if a.is_same_object(b) || !(a.is_constant() && b.is_constant()) {
            return Ok(a.is_same_object(b));
        }
        let verdict = self.call_base("identical", &[a.clone(), b.clone()])?;
        Ok(self.constant_number(&verdict)? == Some(1.0))
    }

    /// `so_far`, made general enough to stand for `next` too. No register of `next` is kept.
    pub(super) fn widen(
        &mut self,
        so_far: &Value,
        next: &Value,
        widening: &mut Widening,
    ) -> Flow<Value> {
        if so_far.is_same_object(next) {
            return Ok(so_far.clone());
        }
        let is_numeric = |sort: Sort| matches!(sort, Sort::Numbers(_) | Sort::Null);
        let may_be_function = self.may_be_function(so_far) || self.may_be_function(next);
        match (so_far, next) {
            (Value::Partial(value, is_set), _) => {
                let value = match next {
                    Value::Unbound => (**value).clone(),
                    Value::Partial(next, _) => self.widen(value, next, widening)?,
                    _ => self.widen(value, next, widening)?,
                };
                let is_set = if widening.owns(*is_set) {
                    *is_set
                } else {
                    self.own(Width::Scalar, widening)
                };
                return Ok(Value::Partial(Rc::new(value), is_set));
            }
            (Value::Unbound, _) => {
                let value = if let Value::Partial(value, _) = next { value } else { next };
                let value = self.rehouse(value, widening)?;
                return Ok(Value::Partial(Rc::new(value), self.own(Width::Scalar, widening)));
            }
            (_, Value::Unbound | Value::Partial(..)) => {
                let always = Value::Partial(Rc::new(so_far.clone()), self.code.number(1.0));
                return self.widen(&always, next, widening);
            }
            _ if is_numeric(self.sort(so_far)) && is_numeric(self.sort(next)) => {
                let (a, b) = (self.numbers_or_null(so_far)?, self.numbers_or_null(next)?);
                return self.widen_numbers(&a, &b, widening);
            }
            _ => {}
        }
        if let (Value::List(a), Value::List(b)) = (self.open(so_far)?, self.open(next)?) {
            if a.items.len() == b.items.len() {
                let items = a
                    .items
                    .iter()
                    .zip(&b.items)
                    .map(|(a, b)| self.within_list(|this| this.widen(a, b, widening)));
                let items = items.collect::<Flow<Vec<Value>>>()?;
                return Ok(Value::list(
                    items,
                    self.widen_attributes(&a.attributes, &b.attributes, widening)?,
                ));
            }
        } else if self.are_identical(so_far, next)? {
            return Ok(so_far.clone());
        }
        widening.changed |=
            !matches!(so_far, Value::Unknown { may_be_function: was } if *was == may_be_function);
        Ok(Value::Unknown { may_be_function })
    }

    fn widen_numbers(&mut self, a: &Numbers, b: &Numbers, widening: &mut Widening) -> Flow<Value> {
        let is_null = |numbers: &Numbers| numbers.kind.or_null && numbers.data.length() == Some(0);
        let kind = match (is_null(a), is_null(b)) {
            (true, _) => Kind { or_null: true, ..b.kind },
            (_, true) => Kind { or_null: true, ..a.kind },
            _ => a.kind.either(b.kind),
        };
        let length = a.data.length().filter(|_| a.data.length() == b.data.length());
        widening.changed |= kind != a.kind || length != a.data.length();
        let data = match (&a.data, &b.data) {
            (Data::Vector(reg, _), _) if widening.owns(*reg) => Data::Vector(*reg, length),
            (Data::Vector(x, _), Data::Vector(y, _)) if x == y => Data::Vector(*x, length),
            (Data::Constant(x), Data::Constant(y)) if is_same_bits(x, y) => a.data.clone(),
            (Data::Scalars(x), Data::Scalars(y)) if x == y => a.data.clone(),
            _ if length.is_some_and(|length| length <= self.options.short_vector) => {
                let mut regs = Vec::new();
                for place in 0..length.unwrap_or(0) {
                    regs.push(match self.loose(&a.data, place) {
                        Some(reg)
                            if widening.owns(reg) || self.loose(&b.data, place) == Some(reg) =>
                        {
                            reg
                        }
                        _ => self.own(Width::Scalar, widening),
                    });
                }
                self.scalars(regs)
            }
            _ => Data::Vector(self.own(Width::Vector(length), widening), length),
        };
        Ok(Value::numbers(
            kind,
            data,
            self.widen_attributes(&a.attributes, &b.attributes, widening)?,
        ))
    }

    /// An element's register, if reading it takes no instruction.
    fn loose(&mut self, data: &Data, place: usize) -> Option<Reg> {
        (!matches!(data, Data::Vector(..))).then(|| self.element(data, place))
    }

    fn widen_attributes(
        &mut self,
        a: &Attributes,
        b: &Attributes,
        widening: &mut Widening,
    ) -> Flow<Attributes> {
        let mut widened = a.clone();
        for (name, _) in a.entries.iter().chain(&b.entries) {
            let agree = match (a.get(name), b.get(name)) {
                (Some(x), Some(y)) => self.are_identical(x, y)?,
                _ => false,
            };
            if !agree && !a.is_unknown(name) {
                widening.changed = true;
                widened = widened.with(name, UNKNOWN);
            }
        }
        Ok(widened)
    }

    /// The same structure, in the join's own registers.
    fn rehouse(&mut self, value: &Value, widening: &mut Widening) -> Flow<Value> {
        let constant_attributes = |attributes: &Attributes| {
            let keep = |value: &Value| if value.is_constant() { value.clone() } else { UNKNOWN };
            let kept = attributes.entries.iter().map(|(name, value)| (name.clone(), keep(value)));
            Attributes { entries: kept.collect() }
        };
        Ok(match value {
            _ if value.is_constant() => value.clone(),
            Value::Numbers(numbers) => {
                let data = match numbers.data.length() {
                    Some(length) if length <= self.options.short_vector => Data::Scalars(
                        (0..length).map(|_| self.own(Width::Scalar, widening)).collect(),
                    ),
                    length => Data::Vector(self.own(Width::Vector(length), widening), length),
                };
                Value::numbers(numbers.kind, data, constant_attributes(&numbers.attributes))
            }
            Value::List(list) => {
                let items = list.items.iter().map(|item| self.rehouse(item, widening));
                Value::list(items.collect::<Flow<_>>()?, constant_attributes(&list.attributes))
            }
            other => Value::Unknown { may_be_function: self.may_be_function(other) },
        })
    }

    /// The copies, as (to, from), that put `value` into the join's own registers in `united`.
    /// Whatever it takes to read `value` is emitted at the end of `block`.
    pub(super) fn moves(
        &mut self,
        value: &Value,
        united: &Value,
        widening: &Widening,
        block: Block,
    ) -> Flow<Vec<(Reg, Reg)>> {
        let mut moves = Vec::new();
        match united {
            Value::Partial(inner, is_set) => {
                let (value, flag) = match value {
                    Value::Unbound => (None, self.code.number(0.0)),
                    Value::Partial(value, flag) => (Some(&**value), *flag),
                    other => (Some(other), self.code.number(1.0)),
                };
                moves.extend(widening.owns(*is_set).then_some((*is_set, flag)));
                if let Some(value) = value {
                    moves.extend(self.moves(value, inner, widening, block)?);
                }
            }
            Value::List(to) if to.origin.is_none() => {
                if let Value::List(from) = self.open(value)? {
                    for (item, united) in from.items.iter().zip(&to.items) {
                        moves.extend(self.moves(item, united, widening, block)?);
                    }
                }
            }
            Value::Numbers(to) => match &to.data {
                Data::Vector(reg, _) if widening.owns(*reg) => {
                    let from = self.numbers_or_null(value)?;
                    moves.push((*reg, self.vector_in(&from.data, block)));
                }
                Data::Scalars(regs) => {
                    let from = self.numbers_or_null(value)?;
                    for (place, &reg) in
                        regs.iter().enumerate().filter(|(_, reg)| widening.owns(**reg))
                    {
                        moves.push((reg, self.element_in(&from.data, place, block)));
                    }
                }
                _ => {}
            },
            _ => {}
        }
        Ok(moves)
    }

    fn vector_in(&mut self, data: &Data, block: Block) -> Reg {
        let Data::Scalars(regs) = data else { return self.vector(data) };
        let packed = self.code.register(Width::Vector(Some(regs.len())));
        self.code.emit_in(block, Op::Concatenate, Some(packed), regs.to_vec());
        packed
    }

    fn element_in(&mut self, data: &Data, place: usize, block: Block) -> Reg {
        let &Data::Vector(vector, _) = data else { return self.element(data, place) };
        let (loaded, position) =
            (self.code.register(Width::Scalar), self.code.number(place as f64 + 1.0));
        self.code.emit_in(block, Op::Load, Some(loaded), vec![vector, position]);
        loaded
    }

    /// What is known of `united` where it has just been given `value`.
    pub(super) fn narrow(&mut self, united: &Value, value: &Value) -> Flow<Value> {
        Ok(match (united, value) {
            _ if value.is_constant() => value.clone(),
            (Value::Partial(..), Value::Unbound | Value::Partial(..)) => united.clone(),
            (Value::Partial(inner, _), _) => self.narrow(inner, value)?,
            (Value::Numbers(to), Value::Numbers(from)) => {
                let data = match to.data {
                    Data::Vector(reg, _) => Data::Vector(reg, from.data.length()),
                    _ => to.data.clone(),
                };
                let attributes =
                    if from.attributes.is_constant() { from } else { to }.attributes.clone();
                Value::numbers(from.kind, data, attributes)
            }
            _ => united.clone(),
        })
    }
}

fn is_same_bits(a: &[f64], b: &[f64]) -> bool {
    a.iter().map(|x| x.to_bits()).eq(b.iter().map(|x| x.to_bits()))
}
