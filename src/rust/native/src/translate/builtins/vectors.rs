//! Making, joining and converting vectors, in the cases that tracers cannot follow: a length
//! that varies, or a change of type.

use std::sync::Arc;

use super::super::value::{Attributes, Data, Kind, Value};
use super::super::{Flow, Translator, refuse};
use super::Invocation;
use crate::host::{Sort, Type};
use crate::ir::{Reg, Routine};
use crate::maths::Opcode;

impl Translator<'_> {
    pub(super) fn combine(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let mut parts = Vec::new();
        for given in &call.given {
            let is_option = matches!(given.name.as_deref(), Some("use.names" | "recursive"));
            match given
                .value
                .as_ref()
                .filter(|value| matches!(self.sort(value), Sort::Numbers(_) | Sort::Null))
            {
                Some(value) if !is_option => parts.push(self.numbers_or_null(value)?),
                _ => return Ok(None),
            }
        }
        if parts.iter().any(|part| part.attributes.has("levels")) {
            return refuse("joins factors");
        }
        let has_names = call.given.iter().any(|given| given.name.is_some())
            || parts.iter().any(|part| {
                part.attributes.has("names")
                    || part.attributes.has("dimnames")
                        && part.attributes.extents().is_none_or(|dim| dim.len() == 1)
            });
        let can_be_traced = parts
            .iter()
            .all(|part| part.data.length().is_some() && !part.attributes.is_unknown("dim"));
        if has_names && can_be_traced {
            return Ok(None);
        }
        let kind = parts.iter().fold(Kind::LOGICAL, |kind, part| kind.combined(part.kind));
        let kind = Kind { or_null: parts.iter().all(|part| part.kind.or_null), ..kind };
        let data =
            self.concatenate(&parts.iter().map(|part| part.data.clone()).collect::<Vec<_>>())?;
        Ok(Some(Value::numbers(kind, data, Attributes::default().forgetting_labels(has_names))))
    }

    fn length_register(&mut self, value: &Value) -> Flow<Reg> {
        match (self.length_if_known(value)?, value) {
            (_, Value::Numbers(numbers)) => Ok(self.length(&numbers.data)),
            (Some(length), _) if self.sort(value) == Sort::List => {
                Ok(self.code.number(length as f64))
            }
            _ => refuse("has no native form for this argument"),
        }
    }

    pub(super) fn length_of(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([x]) = call.exactly() else { return Ok(None) };
        let length = self.length_register(x)?;
        Ok(Some(Value::plain(Kind::INTEGER, self.scalars(vec![length]))))
    }

    /// `dim` and `names`, where they are simply an attribute.
    pub(super) fn attribute(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some(attributes) = call.exactly().and_then(|[x]| x.attributes()) else {
            return Ok(None);
        };
        let is_array_names = &*call.name == "names" && attributes.has("dimnames");
        Ok(match attributes.get(&call.name) {
            Some(Value::Unknown { .. }) => {
                return refuse(format!("needs `{}` that are the same on every path", call.name));
            }
            Some(value) => Some(value.clone()),
            None => (!attributes.has("class") && !is_array_names).then_some(Value::Null),
        })
    }

    pub(super) fn set_names(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([x, names]) = call.exactly() else { return Ok(None) };
        let x = self.open(x)?;
        let Some(attributes) = x.attributes().filter(|all| !all.has("dim") && !all.has("class"))
        else {
            return Ok(None);
        };
        let fits = self.sort(names) == Sort::Text
            && self.length_if_known(names)? == self.length_if_known(&x)?;
        if !fits && self.sort(names) != Sort::Null {
            return Ok(None);
        }
        let names = self.call_base("as.vector", std::slice::from_ref(names))?;
        Ok(Some(x.with_attributes(attributes.clone().with("names", names))))
    }

    /// `unname`, `unlist` and `drop` of numbers, where they change attributes at most.
    pub(super) fn strip(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([x @ Value::Numbers(numbers)]) = call.exactly() else { return Ok(None) };
        let attributes = numbers.attributes.clone();
        Ok(match (&*call.name, attributes.extents()) {
            ("unname", _) => Some(x.with_attributes(
                attributes.with("names", Value::Null).with("dimnames", Value::Null),
            )),
            ("drop", Some(extents))
                if attributes.has("dimnames")
                    || extents.iter().filter(|&&extent| extent != 1).count() > 1 =>
            {
                None
            }
            ("drop", _)
                if attributes.has("dim")
                    && (numbers.data.length() == Some(1) || !attributes.is_unknown("dim")) =>
            {
                if attributes.extents().is_some_and(|extents| extents.len() == 1 && extents[0] != 1)
                {
                    return Ok(Some(x.clone()));
                }
                let had_labels = attributes.has("dimnames");
                let flat = attributes.with("dim", Value::Null).with("dimnames", Value::Null);
                Some(x.with_attributes(flat.forgetting_labels(had_labels)))
            }
            _ => Some(x.clone()),
        })
    }

    /// `as.double` and its kin.
    pub(super) fn convert(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched_to(&["x", "mode"], &call.given)?;
        let Some(x) = matched.get("x") else { return Ok(None) };
        let target = match matched.get("mode") {
            Some(mode) if &*call.name == "as.vector" => self.string(mode)?.unwrap_or_default(),
            _ => call.name["as.".len()..].into(),
        };
        let x = match (self.open(x)?, &*target) {
            (_, "list") | (Value::List(_), "vector" | "any") => return Ok(None),
            (Value::List(list), _) => {
                let items = list.items.iter().map(|item| {
                    let reg = self.single(item)?;
                    Ok(self.scalars(vec![reg]))
                });
                let items = items.collect::<Flow<Vec<Data>>>()?;
                let data = self.concatenate(&items)?;
                self.numbers(&Value::plain(Kind::LOGICAL.either(Kind::DOUBLE), data))?
            }
            (other, _) => self.numbers(&other)?,
        };
        let is_factor = x.attributes.has("levels");
        let (kind, data) = match &*target {
            "double" | "numeric" => (Kind::DOUBLE, x.data.clone()),
            "integer" if x.kind.highest == Type::Double => {
                let whole = self.map(Opcode::Trunc, &[&x.data])?;
                self.check_integers(&whole)?;
                // R's integers have no negative zero.
                (Kind::INTEGER, self.map(Opcode::Add, &[&whole, &Data::Constant(Arc::new([0.0]))])?)
            }
            "integer" => (Kind::INTEGER, x.data.clone()),
            "vector" | "any" if !is_factor => (x.kind, x.data.clone()),
            "logical" if !is_factor => (
                Kind::LOGICAL,
                self.map(Opcode::NotEqual, &[&x.data, &Data::Constant(Arc::new([0.0]))])?,
            ),
            _ => return refuse("converts to a type that has no native form"),
        };
        Ok(Some(Value::plain(kind, data)))
    }

    pub(super) fn colon(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([from, to]) = call.exactly() else { return Ok(None) };
        if !self.classes(from)?.is_empty() {
            return refuse("has an end with a class");
        }
        let ends = [Data::scalar(self.single(from)?), Data::scalar(self.single(to)?)];
        Ok(Some(Value::plain(
            Kind::INTEGER,
            self.routine(Routine::Sequence, &[&ends[0], &ends[1]], None),
        )))
    }

    fn repeated(&mut self, data: &Data, length: Reg) -> Data {
        self.routine(Routine::Recycle, &[data, &Data::scalar(length)], None)
    }

    /// `seq_len` and `seq_along`.
    pub(super) fn count_up(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([x]) = call.exactly() else { return Ok(None) };
        let length =
            if &*call.name == "seq_len" { self.single(x)? } else { self.length_register(x)? };
        if let Some(&[length]) = self.code.constant(length) {
            return self.call_base("seq_len", &[Value::number(Kind::DOUBLE, length)]).map(Some);
        }
        let ones = self.repeated(&Data::Constant(Arc::new([1.0])), length);
        let positions = self.routine(Routine::Which { skip_missing: true }, &[&ones], None);
        Ok(Some(Value::plain(Kind::INTEGER, positions)))
    }

    /// `numeric(n)` and its kin.
    pub(super) fn zeros(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([length]) = call.exactly() else { return Ok(None) };
        let kind = match &*call.name {
            "logical" => Kind::LOGICAL,
            "integer" => Kind::INTEGER,
            _ => Kind::DOUBLE,
        };
        let length = self.single(length)?;
        Ok(Some(Value::plain(kind, self.repeated(&Data::Constant(Arc::new([0.0])), length))))
    }

    /// `rep(x, times)` and `rep(x, length.out = )` for a length that varies.
    pub(super) fn repeat(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let formals = if &*call.name == "rep_len" {
            &["x", "length.out"][..]
        } else {
            &["x", "times", "length.out", "each"]
        };
        let matched = self.matched_to(formals, &call.given)?;
        let (Some(x), [_, (option, count)]) = (matched.get("x"), &matched.named[..]) else {
            return Ok(None);
        };
        let is_for_each = &**option == "each" || self.length_if_known(count)? != Some(1);
        if is_for_each || (count.is_constant() && self.length_if_known(x)?.is_some()) {
            return Ok(None);
        }
        let (x, mut length) = (self.numbers(x)?, self.single(count)?);
        if x.attributes.has("class") {
            return Ok(None);
        }
        if &**option == "times" {
            let (whole, each) = (self.code.scalar(Opcode::Floor, &[length]), self.length(&x.data));
            length = self.code.scalar(Opcode::Multiply, &[whole, each]);
        }
        let attributes = Attributes::default().forgetting_labels(x.attributes.has_labels());
        Ok(Some(Value::numbers(x.kind, self.repeated(&x.data, length), attributes)))
    }
}
