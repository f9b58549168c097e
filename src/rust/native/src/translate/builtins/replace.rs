//! `[<-`, `[[<-` and `$<-`.

use super::super::calls::Given;
use super::super::value::{Data, Kind, List, Numbers, Value};
use super::super::{Flow, LoopStyle, Translator, refuse, refuse_finally};
use super::Invocation;
use super::index::{VARYING_INDEX, are_constant};
use super::subscript::Selection;
use crate::host::{Name, Sort};
use crate::ir::{Op, Routine};
use crate::maths::Opcode;

impl Translator<'_> {
    pub(super) fn replace(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let [Given { value: Some(x), .. }, indices @ .., Given { value: Some(new), .. }] =
            &call.given[..]
        else {
            return Ok(None);
        };
        let is_single = &*call.name != "[<-";
        let is_numeric = |sort: Sort| matches!(sort, Sort::Numbers(_));
        match (self.open(x)?, indices) {
            (Value::Foreign(_), _) if self.sort(x) == Sort::Environment => {
                return refuse_finally("changes an environment");
            }
            (Value::List(list), [Given { value: Some(index), .. }]) if is_single => {
                if let Some(changed) = self.replace_item(&list, index, new)? {
                    return Ok(Some(changed));
                }
            }
            // Since R 4.0, `[[<-` makes a list of NULL.
            (Value::Null, _) if is_single => {}
            (Value::Numbers(_) | Value::Null, _)
                if &*call.name != "$<-" && is_numeric(self.sort(new)) =>
            {
                let old = self.numbers_or_null(x)?;
                if !self.suits_tracers(&old, indices, false)? {
                    let new = self.numbers(new)?;
                    if is_single && (old.kind.or_null || new.data.length() != Some(1)) {
                        return refuse("assigns something other than one number to an element");
                    }
                    let indices =
                        if is_single { self.single_positions(indices)? } else { indices.to_vec() };
                    return self.replace_numbers(&old, &indices, &new).map(Some);
                }
            }
            _ => {}
        }
        if !are_constant(indices) {
            return refuse(VARYING_INDEX);
        }
        // A method, such as a factor's, may convert the value, and so lose its tracers.
        match self.rearrange(call)? {
            changed
                if changed.is_constant() && !new.is_constant() && !self.classes(x)?.is_empty() =>
            {
                refuse("assigns into a factor")
            }
            changed => Ok(Some(changed)),
        }
    }

    /// Sets or appends one item of a list that has no rules of its own.
    fn replace_item(&mut self, list: &List, index: &Value, new: &Value) -> Flow<Option<Value>> {
        let may_be_null = match new {
            Value::Numbers(numbers) => numbers.kind.or_null,
            other => matches!(other, Value::Null | Value::Unknown { .. }),
        };
        if may_be_null || list.attributes.has("row.names") || list.attributes.has("dim") {
            return Ok(None);
        }
        let (end, mut attributes) = (list.items.len(), list.attributes.clone());
        if attributes.has("names") {
            self.spend(end / 16)?;
        }
        if let Some(place) = self.item_place(list, index)? {
            return Ok(Some(list.with_item(place, new.clone(), attributes)));
        }
        if let Some(name) = self.string(index)? {
            let Some(mut names) =
                self.names_of(&attributes)?.into_iter().collect::<Option<Vec<Name>>>()
            else {
                return Ok(None);
            };
            names.resize(end, Name::default());
            names.push(name);
            attributes = attributes.with("names", self.text(&names)?);
        } else if attributes.has("names") || self.constant_number(index)? != Some(end as f64 + 1.0)
        {
            return Ok(None);
        }
        Ok(Some(list.with_item(end, new.clone(), attributes)))
    }

    fn replace_numbers(&mut self, old: &Numbers, indices: &[Given], new: &Numbers) -> Flow<Value> {
        if old.attributes.has("levels") || old.attributes.is_unknown("dim") {
            return refuse("assigns into a factor, or into a value that is a matrix on some paths");
        }
        let old = &self.lengthened(old, indices)?;
        let (kind, attributes) = (old.kind.combined(new.kind), old.attributes.clone());
        if let Some(data) = self.replace_where(old, indices, new)? {
            return Ok(Value::numbers(kind, data, attributes));
        }
        let data = match self.select(old, indices, true)?.0 {
            Selection::Offsets { offsets, base } => {
                let values = self.expect_length(&new.data, offsets.len());
                match values.length() {
                    _ if offsets.is_empty() => old.data.clone(),
                    Some(count @ 1..) if offsets.len() % count == 0 => {
                        self.scatter(&old.data, &offsets, base, &values)?
                    }
                    _ => return self.fail("the replacement has the wrong length"),
                }
            }
            Selection::Positions(position) if position.length() == Some(1) => {
                let values = self.expect_length(&new.data, 1);
                if values.length() != Some(1) {
                    return self.fail("the replacement has the wrong length");
                }
                let may_grow =
                    self.style == LoopStyle::Growing || !matches!(old.data.length(), Some(2..));
                let grow = may_grow && !attributes.has("dim") && !attributes.has("class");
                let (value, position) = (self.element(&values, 0), self.element(&position, 0));
                let args = vec![self.vector(&old.data), value, position];
                let changed = self.code.update(Op::Store { grow }, args, None);
                let data = Data::Vector(changed, old.data.length().filter(|_| !grow));
                let has_names = grow && attributes.has("names");
                return Ok(Value::numbers(kind, data, attributes.forgetting_labels(has_names)));
            }
            Selection::Positions(positions) => {
                let (values, positions) = (self.operand(&new.data), self.vector(&positions));
                let args = vec![self.vector(&old.data), values, positions];
                Data::Vector(
                    self.code.update(Op::Routine(Routine::Put), args, None),
                    old.data.length(),
                )
            }
        };
        Ok(Value::numbers(kind, data, attributes))
    }

    /// A logical index that is longer than its vector fills it up with `NA`, whatever it selects.
    fn lengthened(&mut self, old: &Numbers, indices: &[Given]) -> Flow<Numbers> {
        let added = match (indices, old.data.length()) {
            ([Given { value: Some(Value::Numbers(mask)), .. }], Some(length))
                if mask.kind == Kind::LOGICAL && old.attributes.entries.is_empty() =>
            {
                mask.data.length().unwrap_or(0).saturating_sub(length)
            }
            _ => 0,
        };
        if added == 0 {
            return Ok(old.clone());
        }
        let missing = Data::Constant(vec![f64::NAN; added].into());
        let data = self.concatenate(&[old.data.clone(), missing])?;
        Ok(Numbers { data, origin: None, ..old.clone() })
    }

    /// `x[mask] <- one_number`, as a pass. R leaves alone the elements where the mask is `NA`.
    fn replace_where(
        &mut self,
        old: &Numbers,
        indices: &[Given],
        new: &Numbers,
    ) -> Flow<Option<Data>> {
        let [Given { value: Some(Value::Numbers(mask)), .. }] = indices else { return Ok(None) };
        if mask.kind != Kind::LOGICAL
            || new.data.length() != Some(1)
            || mask.data.length() != old.data.length()
        {
            return Ok(None);
        }
        let mask = self.missing_as_zero(&mask.data)?;
        self.map(Opcode::Select, &[&mask, &new.data, &old.data]).map(Some)
    }
}
