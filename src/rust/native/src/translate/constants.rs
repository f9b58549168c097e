//! Moves constants between the translator and R, and has R compute with them.

use std::rc::Rc;

use super::calls::Given;
use super::value::{Attributes, Data, Kind, List, Numbers, Value};
use super::{Flow, Translator, refuse, refuse_finally};
use crate::host::{Content, Failure, Name, Object, Passed, Sort};
use crate::limits::{ALL_VECTORS, LONGEST_VECTOR, has_memory_for};

/// A call to R counts as `STEPS_PER_CALL + length / ELEMENTS_PER_STEP` steps of the translation.
const STEPS_PER_CALL: usize = 8;
pub const ELEMENTS_PER_STEP: usize = 64;

/// No vector counts as more steps than this, since long data do not make a program long.
const MOST_STEPS_PER_VECTOR: usize = 100_000;

pub fn steps_for(length: usize) -> usize {
    (length / ELEMENTS_PER_STEP).min(MOST_STEPS_PER_VECTOR)
}

/// The most copies of a vector that one step of the translation makes.
const COPIES: usize = 4;

pub const TOO_LONG: &str = "has more than";

pub fn check_length(length: usize) -> Flow<usize> {
    if length > LONGEST_VECTOR {
        return refuse_finally(format!("{TOO_LONG} {LONGEST_VECTOR} elements"));
    }
    if !has_memory_for(COPIES * length) {
        return refuse_finally(format!("{TOO_LONG} the free memory can hold"));
    }
    Ok(length)
}

impl Translator<'_> {
    pub(super) fn wrap(&self, object: Object) -> Value {
        if self.host.outline(object).sort == Sort::Null {
            Value::Null
        } else {
            Value::Foreign(object)
        }
    }

    pub(super) fn sort(&self, value: &Value) -> Sort {
        match value {
            Value::Null => Sort::Null,
            Value::Numbers(numbers) => Sort::Numbers(numbers.kind.highest),
            Value::List(_) => Sort::List,
            Value::Closure(_) => Sort::Function,
            Value::Foreign(object) => self.host.outline(*object).sort,
            _ => Sort::Other,
        }
    }

    /// Reads R's numbers and lists into our own form. Other values stay as they are.
    pub(super) fn open(&mut self, value: &Value) -> Flow<Value> {
        let &Value::Foreign(object) = value else { return Ok(value.clone()) };
        if let Some(opened) = self.opened.get(&object) {
            return Ok(opened.clone());
        }
        let outline = self.host.outline(object);
        let origin = Some(object);
        let opened = match outline.sort {
            Sort::Numbers(only) => {
                self.spend(steps_for(check_length(outline.length)?))?;
                self.opened_numbers += outline.length;
                if self.opened_numbers > ALL_VECTORS {
                    return refuse_finally(format!("{TOO_LONG} {ALL_VECTORS} numbers in its data"));
                }
                let data = Data::Constant(self.host.numbers(object)?.into());
                let attributes = self.read_attributes(object)?;
                Value::Numbers(Rc::new(Numbers { kind: Kind::of(only), data, attributes, origin }))
            }
            Sort::List => {
                self.spend(outline.length / 4)?;
                let items =
                    self.host.items(object)?.into_iter().map(|item| self.wrap(item)).collect();
                let attributes = self.read_attributes(object)?;
                Value::List(Rc::new(List::new(items, attributes, origin)))
            }
            _ => return Ok(value.clone()),
        };
        self.opened.insert(object, opened.clone());
        Ok(opened)
    }

    pub(super) fn read_attributes(&mut self, object: Object) -> Flow<Attributes> {
        let mut attributes = Vec::new();
        for (name, value) in self.host.attributes(object)? {
            let value = Value::Foreign(value);
            let value = if &*name == "dim" { self.open(&value)? } else { value };
            attributes.push((name, value));
        }
        Ok(Attributes { entries: attributes })
    }

    /// A constant, as an R value.
    pub(super) fn export(&mut self, value: &Value) -> Flow<Object> {
        match value {
            Value::Foreign(object) => Ok(*object),
            Value::Null => Ok(self.host.create(Content::Null, &[])?),
            Value::Numbers(numbers) => match (&numbers.data, numbers.origin) {
                (_, Some(origin)) => Ok(origin),
                (Data::Constant(values), _) if value.is_constant() => {
                    self.create(Content::Numbers(numbers.kind.lowest, values), &numbers.attributes)
                }
                _ => refuse("needs a constant where the value depends on the parameters"),
            },
            Value::List(list) => match list.origin {
                Some(origin) => Ok(origin),
                None => {
                    let items = list.items.iter().map(|item| self.export(item));
                    let items = items.collect::<Flow<Vec<_>>>()?;
                    self.create(Content::List(&items), &list.attributes)
                }
            },
            _ => refuse("needs a constant where the value depends on the parameters"),
        }
    }

    fn create(&mut self, content: Content, attributes: &Attributes) -> Flow<Object> {
        let mut exported = Vec::new();
        for (name, value) in &attributes.entries {
            exported.push((name.clone(), self.export(value)?));
        }
        Ok(self.host.create(content, &exported)?)
    }

    pub(super) fn text(&mut self, strings: &[Name]) -> Flow<Value> {
        Ok(Value::Foreign(self.host.create(Content::Text(strings), &[])?))
    }

    /// The `names` attribute for arguments' names, or `NULL` if none has one.
    pub(super) fn names_from(&mut self, names: Vec<Option<Name>>) -> Flow<Value> {
        if names.iter().all(Option::is_none) {
            return Ok(Value::Null);
        }
        self.text(&names.into_iter().map(Option::unwrap_or_default).collect::<Vec<_>>())
    }

    pub(super) fn strings(&mut self, value: &Value) -> Flow<Option<Vec<Option<Name>>>> {
        Ok(match *value {
            Value::Foreign(object) if self.sort(value) == Sort::Text => {
                check_length(self.host.outline(object).length)?;
                Some(self.host.strings(object)?)
            }
            _ => None,
        })
    }

    /// The text of a single string.
    pub(super) fn string(&mut self, value: &Value) -> Flow<Option<Name>> {
        let is_single =
            matches!(*value, Value::Foreign(text) if self.host.outline(text).length == 1);
        Ok(if is_single { self.strings(value)?.and_then(|mut one| one.pop()?) } else { None })
    }

    /// The value of a single constant number or logical.
    pub(super) fn constant_number(&mut self, value: &Value) -> Flow<Option<f64>> {
        let Value::Numbers(numbers) = self.open(value)? else { return Ok(None) };
        Ok(match numbers.data {
            Data::Constant(ref values) if values.len() == 1 => Some(values[0]),
            _ => None,
        })
    }

    /// An option such as `log` or `na.rm`.
    pub(super) fn option(&mut self, value: Option<&Value>, default: bool) -> Flow<bool> {
        let Some(value) = value else { return Ok(default) };
        match self.constant_number(value)? {
            Some(number) if number == 0.0 || number == 1.0 => Ok(number == 1.0),
            _ => refuse("has an option that is not a constant TRUE or FALSE"),
        }
    }

    /// Calls R. Where R warns or stops, the program will hand the point to R.
    pub(super) fn call_r(&mut self, function: Object, arguments: &[Passed]) -> Flow<Object> {
        match self.host.call(function, arguments) {
            Ok(called) => {
                self.spend(STEPS_PER_CALL + steps_for(self.host.outline(called.value).length))?;
                if called.warned && !self.is_quiet {
                    self.warn()?;
                }
                Ok(called.value)
            }
            Err(Failure::Error(message)) => self.fail(&message),
            Err(failure) => Err(failure.into()),
        }
    }

    pub(super) fn call_on_constants(&mut self, function: Object, given: &[Given]) -> Flow<Value> {
        let mut passed = Vec::new();
        for argument in given {
            let value = argument.value.as_ref().map(|value| self.export(value)).transpose()?;
            passed.push((argument.name.clone(), value));
        }
        let value = self.call_r(function, &passed)?;
        Ok(self.wrap(value))
    }

    /// A function of base R, on constants.
    pub(super) fn call_base(&mut self, name: &str, arguments: &[Value]) -> Flow<Value> {
        let function = self.host.base(name)?;
        let given: Vec<Given> = arguments.iter().cloned().map(Given::new).collect();
        self.call_on_constants(function, &given)
    }
}
