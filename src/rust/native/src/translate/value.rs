//! What the translator knows of an R value: its structure always, its numbers where they do
//! not depend on the parameters.

use std::rc::Rc;
use std::sync::Arc;

use super::items::Items;
use super::scope::Env;
use crate::host::{Definition, Name, Object, Type};
use crate::ir::Reg;

#[derive(Clone, Debug)]
pub enum Value {
    Null,
    Numbers(Rc<Numbers>),
    List(Rc<List>),
    /// A constant, as R holds it. `open` gives the structure of numbers and lists.
    Foreign(Object),
    /// A function that the translated code itself defined.
    Closure(Rc<Closure>),
    /// Columns of a matrix, whose number depends on the parameters. It can only be multiplied by a
    /// vector.
    Columns(Rc<Columns>),
    /// A matrix of the Matrix package whose values depend on the parameters.
    Matrix(Rc<PackageMatrix>),
    /// Different things on different paths. It can be passed on but not used.
    Unknown {
        may_be_function: bool,
    },
    /// Only in a variable: never assigned.
    Unbound,
    /// Only in a variable: assigned on the paths where the flag is true.
    Partial(Rc<Value>, Reg),
    /// The parts of a value that R code stands in for: see `builtins/proxies.rs`.
    Proxy(Rc<Value>),
}

pub const UNKNOWN: Value = Value::Unknown { may_be_function: false };

#[derive(Debug)]
pub struct Columns {
    pub matrix: Value,
    pub positions: Value,
}

#[derive(Debug)]
pub struct PackageMatrix {
    /// A constant that only R reads.
    pub pattern: Value,
    pub values: Value,
}

#[derive(Debug)]
pub struct Closure {
    pub definition: Rc<Definition>,
    pub env: Env,
    pub is_library: bool,
}

#[derive(Clone, Debug)]
pub struct Numbers {
    pub kind: Kind,
    pub data: Data,
    pub attributes: Attributes,
    /// The R value that this was read from, unchanged.
    pub origin: Option<Object>,
}

#[derive(Clone, Debug)]
pub struct List {
    pub items: Items<Value>,
    pub attributes: Attributes,
    pub origin: Option<Object>,
    /// How many of its items are not constant.
    varying: usize,
    /// Its items at all levels, and its levels. Lists share items, so both can outgrow the work
    /// that made them.
    pub size: usize,
    pub depth: usize,
}

impl List {
    pub fn new(items: Vec<Value>, attributes: Attributes, origin: Option<Object>) -> Self {
        let (mut size, mut depth) = (items.len(), 1);
        for part in items.iter().chain(attributes.entries.iter().map(|(_, value)| value)) {
            if let Value::List(inner) = part {
                (size, depth) = (size.saturating_add(inner.size), depth.max(inner.depth + 1));
            }
        }
        let varying = items.iter().filter(|item| !item.is_constant()).count();
        Self { items: items.into(), attributes, origin, varying, size, depth }
    }

    pub fn is_constant(&self) -> bool {
        self.varying == 0 && self.attributes.is_constant()
    }

    /// A copy with `item` at `place`, which may be one past the last.
    pub fn with_item(&self, place: usize, item: Value, attributes: Attributes) -> Value {
        let extent = |item: &Value| match item {
            Value::List(inner) => (inner.size.saturating_add(1), inner.depth + 1),
            _ => (1, 1),
        };
        let old = (place < self.items.len()).then(|| self.items.at(place));
        let ((lost, _), (gained, depth)) = (old.map_or((0, 0), extent), extent(&item));
        Value::List(Rc::new(Self {
            varying: self.varying + usize::from(!item.is_constant())
                - usize::from(old.is_some_and(|old| !old.is_constant())),
            size: (self.size - lost).saturating_add(gained),
            depth: self.depth.max(depth),
            items: self.items.with(place, item),
            attributes,
            origin: None,
        }))
    }
}

#[derive(Clone, Debug)]
pub enum Data {
    Constant(Arc<[f64]>),
    Scalars(Rc<[Reg]>),
    /// With its length, unless that depends on the parameters.
    Vector(Reg, Option<usize>),
}

impl Data {
    pub fn scalar(reg: Reg) -> Self {
        Self::Scalars(Rc::new([reg]))
    }

    pub fn length(&self) -> Option<usize> {
        match self {
            Self::Constant(values) => Some(values.len()),
            Self::Scalars(regs) => Some(regs.len()),
            Self::Vector(_, length) => *length,
        }
    }
}

/// The types that a vector may have, over all paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind {
    pub lowest: Type,
    pub highest: Type,
    /// It is `NULL` where it is empty, as a vector that a loop grows from nothing.
    pub or_null: bool,
}

impl Kind {
    pub const LOGICAL: Self = Self::of(Type::Logical);
    pub const INTEGER: Self = Self::of(Type::Integer);
    pub const DOUBLE: Self = Self::of(Type::Double);

    pub const fn of(only: Type) -> Self {
        Self { lowest: only, highest: only, or_null: false }
    }

    /// The kind of one value or the other.
    pub fn either(self, other: Self) -> Self {
        Self {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            or_null: self.or_null || other.or_null,
        }
    }

    /// The kind that R coerces both to.
    pub fn combined(self, other: Self) -> Self {
        let lowest = |kind: Self| if kind.or_null { Type::Logical } else { kind.lowest };
        Self {
            lowest: lowest(self).max(lowest(other)),
            highest: self.highest.max(other.highest),
            or_null: false,
        }
    }

    pub fn may_overflow(self) -> bool {
        self.lowest != Type::Double
    }
}

/// Attributes by name. One that differs between paths, perhaps by being absent, is `Unknown`.
#[derive(Clone, Debug, Default)]
pub struct Attributes {
    pub entries: Vec<(Name, Value)>,
}

impl Attributes {
    pub const LABELS: [&str; 2] = ["names", "dimnames"];

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.entries.iter().find(|(key, _)| &**key == name).map(|(_, value)| value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub fn is_unknown(&self, name: &str) -> bool {
        matches!(self.get(name), Some(Value::Unknown { .. }))
    }

    pub fn has_labels(&self) -> bool {
        Self::LABELS.iter().any(|name| self.has(name))
    }

    /// `Value::Null` removes it.
    pub fn with(mut self, name: &str, value: Value) -> Self {
        match (self.entries.iter().position(|(key, _)| &**key == name), value) {
            (Some(place), Value::Null) => drop(self.entries.remove(place)),
            (Some(place), value) => {
                let (_, old) = &mut self.entries[place];
                *old = value;
            }
            (None, Value::Null) => {}
            (None, value) => self.entries.push((name.into(), value)),
        }
        self
    }

    pub fn only(&self, names: &[&str]) -> Self {
        let kept = self.entries.iter().filter(|(key, _)| names.contains(&&**key));
        Self { entries: kept.cloned().collect() }
    }

    pub fn shaped(extents: &[usize]) -> Self {
        let extents = extents.iter().map(|&extent| extent as f64).collect();
        Self::default().with("dim", Value::plain(Kind::INTEGER, Data::Constant(extents)))
    }

    /// Marks the names, or an array's dimnames, as not known, if `forget`.
    pub fn forgetting_labels(self, forget: bool) -> Self {
        match self.get("dim") {
            _ if !forget => self,
            Some(Value::Unknown { .. }) => self.with("names", UNKNOWN).with("dimnames", UNKNOWN),
            Some(_) => self.with("dimnames", UNKNOWN),
            None => self.with("names", UNKNOWN),
        }
    }

    /// The extents of an array whose shape is known.
    pub fn extents(&self) -> Option<Vec<usize>> {
        let Value::Numbers(dim) = self.get("dim")? else { return None };
        let Data::Constant(extents) = &dim.data else { return None };
        Some(extents.iter().map(|&extent| extent as usize).collect())
    }

    pub fn is_constant(&self) -> bool {
        self.entries.iter().all(|(_, value)| value.is_constant())
    }
}

impl Value {
    pub fn numbers(kind: Kind, data: Data, attributes: Attributes) -> Self {
        Self::Numbers(Rc::new(Numbers { kind, data, attributes, origin: None }))
    }

    pub fn plain(kind: Kind, data: Data) -> Self {
        Self::numbers(kind, data, Attributes::default())
    }

    pub fn scalar(kind: Kind, reg: Reg) -> Self {
        Self::plain(kind, Data::scalar(reg))
    }

    pub fn number(kind: Kind, value: f64) -> Self {
        Self::plain(kind, Data::Constant(Arc::new([value])))
    }

    pub fn flag(holds: bool) -> Self {
        Self::number(Kind::LOGICAL, f64::from(holds))
    }

    pub fn list(items: Vec<Value>, attributes: Attributes) -> Self {
        Self::List(Rc::new(List::new(items, attributes, None)))
    }

    /// Whether R could be given this very value.
    pub fn is_constant(&self) -> bool {
        match self {
            Self::Null | Self::Foreign(_) => true,
            Self::Numbers(numbers) => {
                matches!(numbers.data, Data::Constant(_))
                    && numbers.kind == Kind::of(numbers.kind.lowest)
                    && numbers.attributes.is_constant()
            }
            Self::List(list) => list.is_constant(),
            _ => false,
        }
    }

    /// The attributes of opened numbers or lists.
    pub fn attributes(&self) -> Option<&Attributes> {
        match self {
            Self::Numbers(numbers) => Some(&numbers.attributes),
            Self::List(list) => Some(&list.attributes),
            _ => None,
        }
    }

    /// Opened numbers or a list, with other attributes.
    pub fn with_attributes(&self, attributes: Attributes) -> Self {
        match self {
            Self::Numbers(numbers) => Self::numbers(numbers.kind, numbers.data.clone(), attributes),
            Self::List(list) => Self::list(list.items.to_vec(), attributes),
            other => other.clone(),
        }
    }
}
