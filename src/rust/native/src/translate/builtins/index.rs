//! `[`, `[[` and `$`.

use std::rc::Rc;

use super::super::calls::Given;
use super::super::scope::Env;
use super::super::value::{Columns, Data, Kind, List, Numbers, Value};
use super::super::{Flow, Translator, refuse};
use super::Invocation;
use super::subscript::Selection;
use crate::host::{Lookup, Sort, Type};
use crate::ir::{Op, Routine, Width};
use crate::maths::Opcode;

pub(super) const VARYING_INDEX: &str =
    "has an index that depends on the parameters, into something other than numbers";

pub(super) fn are_constant(indices: &[Given]) -> bool {
    indices.iter().flat_map(|index| &index.value).all(Value::is_constant)
}

impl Translator<'_> {
    /// Whether tracers are the way. They follow any constant index, but cost as much as the
    /// vector is long, so the commonest indices go without them.
    pub(super) fn suits_tracers(
        &mut self,
        x: &Numbers,
        indices: &[Given],
        keeps_names: bool,
    ) -> Flow<bool> {
        let Some(length) = x.data.length().filter(|_| are_constant(indices)) else {
            return Ok(false);
        };
        let extents = if indices.len() == 1 {
            vec![length]
        } else {
            x.attributes.extents().unwrap_or_default()
        };
        let is_single = indices.iter().all(|index| index.value.is_some());
        let is_flat_array = x.attributes.extents().is_some_and(|extents| extents.len() == 1);
        let has_labels =
            keeps_names && x.attributes.has_labels() && !x.attributes.is_unknown("dim");
        if x.attributes.has("class")
            || has_labels
            || is_flat_array
            || extents.len() != indices.len()
            || (indices.len() == 1 && !is_single)
        {
            return Ok(true);
        }
        for (index, extent) in indices.iter().zip(extents) {
            if !self.is_simple_index(index, extent)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn subset(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let [Given { value: Some(x), .. }, rest @ ..] = &call.given[..] else { return Ok(None) };
        let (options, indices): (Vec<Given>, Vec<Given>) =
            rest.iter().cloned().partition(|given| given.name.as_deref() == Some("drop"));
        let drops = self.option(options.first().and_then(|option| option.value.as_ref()), true)?;
        let value = match self.open(x)? {
            Value::Numbers(x) if !self.suits_tracers(&x, &indices, true)? => {
                match self.varying_columns(&x, &indices, drops, call.env)? {
                    Some(columns) => columns,
                    None => self.read_selection(&x, &indices, drops)?,
                }
            }
            _ if are_constant(&indices) => self.rearrange(call)?,
            _ => return refuse(VARYING_INDEX),
        };
        Ok(Some(value))
    }

    /// `x[rows, columns]`, where the rows are constant and the number of columns varies.
    fn varying_columns(
        &mut self,
        x: &Numbers,
        indices: &[Given],
        drops: bool,
        env: Env,
    ) -> Flow<Option<Value>> {
        let (
            Some(&[_, count]),
            [rows, columns @ Given { value: Some(Value::Numbers(chosen)), .. }],
        ) = (x.attributes.extents().as_deref(), indices)
        else {
            return Ok(None);
        };
        let is_mask = chosen.kind == Kind::LOGICAL && !matches!(chosen.data, Data::Constant(_));
        if !(is_mask || chosen.data.length().is_none()) || !are_constant(&indices[..1]) {
            return Ok(None);
        }
        let all = Data::Constant((1..=count).map(|column| column as f64).collect());
        let all = Given::new(Value::plain(Kind::INTEGER, all));
        let positions = self.call_named("[", vec![all.clone(), columns.clone()], env)?;
        if drops {
            // R would make a vector of a single column.
            let count = self.call_named("length", vec![Given::new(positions.clone())], env)?;
            let [count, one] = [self.single(&count)?, self.code.number(1.0)];
            let is_single = self.code.scalar(Opcode::Equal, &[count, one]);
            self.code.defer_if(is_single);
        }
        let whole = Given::new(Value::numbers(x.kind, x.data.clone(), x.attributes.clone()));
        let matrix = self.call_named("[", vec![whole, rows.clone(), all], env)?;
        let is_matrix = self.open(&matrix)?.attributes().is_some_and(|all| all.has("dim"));
        Ok(is_matrix.then(|| Value::Columns(Rc::new(Columns { matrix, positions }))))
    }

    fn read_selection(&mut self, x: &Numbers, indices: &[Given], drops: bool) -> Flow<Value> {
        let x = self.numbers(&Value::numbers(x.kind, x.data.clone(), x.attributes.clone()))?;
        let (selection, mut attributes) = self.select(&x, indices, drops)?;
        let data = match selection {
            Selection::Offsets { offsets, base } if self.code.constant(base).is_some() => {
                self.gather(&x.data, &offsets)?
            }
            Selection::Offsets { offsets, base } => self.gather_from(&x.data, &offsets, base),
            Selection::Positions(positions)
                if positions.length().is_some_and(|length| length <= self.options.short_vector) =>
            {
                let vector = self.vector(&x.data);
                let positions = self.elements(&positions)?;
                let load =
                    |position| self.code.compute(Op::Load, vec![vector, position], Width::Scalar);
                Data::Scalars(positions.into_iter().map(load).collect())
            }
            Selection::Positions(positions) => {
                self.routine(Routine::Pick, &[&x.data, &positions], positions.length())
            }
        };
        if x.attributes.has("levels") {
            attributes.entries.extend(x.attributes.only(&["levels", "class"]).entries);
        } else if x.attributes.has("class")
            && data.length() != Some(1)
            && !(x.attributes.has("tsp") && indices.len() == 1)
        {
            return refuse(
                "has an index that depends on the parameters, into an object with a class",
            );
        }
        Ok(Value::numbers(x.kind, data, attributes))
    }

    /// The place of the item that a constant name or position picks.
    pub(super) fn item_place(&mut self, list: &List, index: &Value) -> Flow<Option<usize>> {
        if let Some(name) = self.string(index)?.filter(|name| !name.is_empty()) {
            return Ok(self
                .names_of(&list.attributes)?
                .iter()
                .position(|item| item.as_ref() == Some(&name)));
        }
        if !matches!(self.sort(index), Sort::Numbers(Type::Integer | Type::Double)) {
            return Ok(None);
        }
        let position = self.constant_number(index)?;
        Ok(position
            .map(|position| (position as usize).wrapping_sub(1))
            .filter(|&place| place < list.items.len()))
    }

    /// The place of the only item whose name starts as `index` does. A data frame may warn of it.
    fn partial_place(&mut self, list: &List, index: &Value) -> Flow<Option<usize>> {
        let Some(start) = self.string(index)?.filter(|_| !list.attributes.has("row.names")) else {
            return Ok(None);
        };
        let names = self.names_of(&list.attributes)?;
        let fits =
            |place: &usize| names[*place].as_ref().is_some_and(|name| name.starts_with(&*start));
        let mut places = (0..names.len()).filter(fits);
        Ok(places.next().filter(|_| places.next().is_none()))
    }

    /// `[[` and `$`.
    pub(super) fn extract(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let [Given { value: Some(x), .. }, indices @ ..] = &call.given[..] else { return Ok(None) };
        let is_plain = indices.iter().all(|index| index.name.is_none() && index.value.is_some());
        let only_index = call.exactly().map(|[_, index]| index).filter(|_| is_plain);
        match (self.open(x)?, only_index) {
            (Value::List(list), Some(index)) => {
                if let Some(place) = self.item_place(&list, index)? {
                    return Ok(Some(list.items.at(place).clone()));
                }
                if let Some(place) =
                    self.partial_place(&list, index)?.filter(|_| &*call.name == "$")
                {
                    return Ok(Some(list.items.at(place).clone()));
                }
            }
            (Value::Foreign(env), Some(index)) if self.sort(x) == Sort::Environment => {
                let Some(name) = self.string(index)? else {
                    return refuse("needs a constant name");
                };
                return Ok(Some(self.outer(env, &name, Lookup::Field)?.unwrap_or(Value::Null)));
            }
            (Value::Numbers(x), _)
                if is_plain
                    && &*call.name == "[["
                    && !self.suits_tracers(&x, indices, false)? =>
            {
                let indices = self.single_positions(indices)?;
                let value = self.read_selection(&x, &indices, true)?;
                let kept = value.attributes().map(|all| all.only(&["levels", "class"]));
                return Ok(Some(value.with_attributes(kept.unwrap_or_default())));
            }
            _ => {}
        }
        if are_constant(indices) { self.rearrange(call).map(Some) } else { refuse(VARYING_INDEX) }
    }

    /// The indices of `[[`, as those of a `[` that selects the same element.
    pub(super) fn single_positions(&mut self, indices: &[Given]) -> Flow<Vec<Given>> {
        let mut positions = Vec::new();
        for value in indices.iter().flat_map(|index| &index.value) {
            let position = self.single(value)?;
            if self.code.constant(position).is_some_and(|position| position[0] < 1.0) {
                return refuse("has an index below 1");
            }
            positions.push(Given::new(Value::plain(Kind::DOUBLE, self.scalars(vec![position]))));
        }
        Ok(positions)
    }
}
