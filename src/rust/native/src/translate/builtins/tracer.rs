//! Has R itself rearrange values that vary. Each element is replaced by a tracer, a NaN that
//! carries its number; where the tracers end up tells us what to gather, and the result's
//! names, shape and class are R's own.

use std::collections::HashMap;
use std::sync::Arc;

use super::super::constants::{ELEMENTS_PER_STEP, check_length};
use super::super::value::{Attributes, Data, Kind, Numbers, UNKNOWN, Value};
use super::super::{Flow, Translator, refuse};
use super::{Invocation, Query};
use crate::host::{Failure, Name, Object, Passed, Sort, Type};

/// The upper half of a tracer. The lower half is odd, which that of R's `NA` is not.
const TRACER: u64 = 0x7FF8_17ED << 32;
/// Stands for each name that is not known. Any name that R makes from it contains it.
const UNKNOWN_LABEL: &str = "\u{1}?\u{1}";
const UNKNOWN_NAMES: &str = "needs names that are not the same on every path";
/// These, like `[` and its kin, treat a list's items as wholes.
const KEEPING_ITEMS: [&str; 6] = ["append", "attr", "c", "class<-", "names", "names<-"];

fn tracer(number: usize) -> f64 {
    f64::from_bits(TRACER | (number as u64) << 1 | 1)
}

fn traced(value: f64) -> Option<usize> {
    let bits = value.to_bits();
    (bits >> 32 == TRACER >> 32 && bits & 1 == 1).then_some((bits as u32 >> 1) as usize)
}

fn has_no_tracers(value: &Value) -> bool {
    match value {
        Value::Proxy(_) | Value::Unknown { .. } => true,
        Value::Numbers(numbers) if !value.is_constant() => {
            numbers.data.length().is_none() || numbers.attributes.has("levels")
        }
        _ => false,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Disguise {
    Tracers,
    /// Zeros of the lowest or highest type that each value may have.
    Lowest,
    Highest,
}

#[derive(Default)]
struct Tracing {
    sources: Vec<Source>,
    count: usize,
    /// What R passes through untouched is known by its address.
    originals: HashMap<Object, Value>,
    has_unknown_labels: bool,
    has_other_types: bool,
    /// Only the type matters, so a length need not be known.
    is_lenient: bool,
    /// The items of lists are not looked into, so those that have no tracers can pass through.
    keeps_items: bool,
}

/// An element of a traced vector.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Origin {
    source: usize,
    offset: u32,
}

struct Source {
    /// The number of its first tracer.
    first: usize,
    data: Data,
}

impl Tracing {
    /// `None` for a constant.
    fn origin(&self, value: f64) -> Option<Origin> {
        let number = traced(value).filter(|&number| number < self.count)?;
        let source = self.sources.partition_point(|source| source.first <= number) - 1;
        Some(Origin { source, offset: (number - self.sources[source].first) as u32 })
    }
}

impl Translator<'_> {
    fn disguise(&mut self, value: &Value, how: Disguise, tracing: &mut Tracing) -> Flow<Object> {
        let stand_in = match value {
            _ if value.is_constant() => value.clone(),
            Value::Numbers(numbers) => self.disguise_numbers(numbers, how, tracing)?,
            Value::List(list) => {
                let mut items = Vec::new();
                for item in &list.items {
                    items.push(if tracing.is_lenient {
                        Value::Null
                    } else if tracing.keeps_items && has_no_tracers(item) {
                        let token = self.call_base("new.env", &[])?;
                        tracing.originals.insert(self.export(&token)?, item.clone());
                        token
                    } else {
                        Value::Foreign(self.disguise(item, how, tracing)?)
                    });
                }
                let attributes =
                    self.disguise_attributes(&list.attributes, items.len(), how, tracing)?;
                Value::list(items, attributes)
            }
            Value::Proxy(_) => {
                let numbers = self.resolved(value)?;
                return self.disguise(&numbers, how, tracing);
            }
            Value::Closure(_) if tracing.is_lenient => Value::Foreign(self.host.base("identity")?),
            Value::Closure(_) => self.call_base("new.env", &[])?,
            _ => return refuse("uses a value whose type depends on the parameters"),
        };
        let object = self.export(&stand_in)?;
        tracing.originals.insert(object, value.clone());
        Ok(object)
    }

    fn disguise_numbers(
        &mut self,
        numbers: &Numbers,
        how: Disguise,
        tracing: &mut Tracing,
    ) -> Flow<Value> {
        if numbers.kind.or_null {
            return refuse("uses a value that is NULL on some paths");
        }
        let length = match numbers.data.length() {
            None if tracing.is_lenient => 1,
            _ => self.known_length(&numbers.data)?,
        };
        self.spend(length / ELEMENTS_PER_STEP)?;
        tracing.has_other_types |= numbers.kind != Kind::DOUBLE;
        let (only, values): (Type, Arc<[f64]>) = match how {
            Disguise::Lowest => (numbers.kind.lowest, vec![0.0; length].into()),
            Disguise::Highest => (numbers.kind.highest, vec![0.0; length].into()),
            Disguise::Tracers => {
                let first = tracing.count;
                tracing.sources.push(Source { first, data: numbers.data.clone() });
                tracing.count = check_length(first + length)?;
                (Type::Double, (first..first + length).map(tracer).collect())
            }
        };
        let attributes = self.disguise_attributes(&numbers.attributes, length, how, tracing)?;
        Ok(Value::numbers(Kind::of(only), Data::Constant(values), attributes))
    }

    fn disguise_attributes(
        &mut self,
        attributes: &Attributes,
        length: usize,
        how: Disguise,
        tracing: &mut Tracing,
    ) -> Flow<Attributes> {
        let mut disguised = Attributes::default();
        for (name, value) in &attributes.entries {
            let value = match (&**name, value) {
                _ if value.is_constant() => value.clone(),
                ("names" | "dimnames" | "row.names", _) if tracing.is_lenient => continue,
                ("dim", _) if tracing.is_lenient && length == 1 => match how {
                    Disguise::Lowest => continue,
                    _ => Value::plain(Kind::INTEGER, Data::Constant([1.0; 2].into())),
                },
                ("dim", _) => return refuse("uses a value that is a matrix on some paths"),
                ("names", _) => self.unknown_labels(length, tracing)?,
                ("dimnames", _) => {
                    let mut labels = Vec::new();
                    for (axis, extent) in
                        attributes.extents().unwrap_or_default().into_iter().enumerate()
                    {
                        labels.push(match value {
                            Value::List(known) if known.items[axis].is_constant() => {
                                known.items[axis].clone()
                            }
                            _ => self.unknown_labels(extent, tracing)?,
                        });
                    }
                    Value::list(labels, Attributes::default())
                }
                _ => Value::Foreign(self.disguise(value, how, tracing)?),
            };
            disguised = disguised.with(name, value);
        }
        Ok(disguised)
    }

    fn unknown_labels(&mut self, count: usize, tracing: &mut Tracing) -> Flow<Value> {
        tracing.has_unknown_labels = true;
        self.spend(count / 8)?;
        self.text(&vec![Name::from(UNKNOWN_LABEL); count])
    }

    fn call_disguised(
        &mut self,
        call: &Invocation,
        how: Disguise,
        tracing: &mut Tracing,
    ) -> Flow<Object> {
        let is_flattened =
            call.given.iter().any(|given| given.name.as_deref() == Some("recursive"));
        // The methods for data frames look into their columns.
        let mut has_frame = false;
        for value in call.given.iter().flat_map(|given| &given.value) {
            has_frame |= value.attributes().is_some_and(|all| all.has("row.names"))
                || matches!(value, Value::Foreign(_))
                    && self.sort(value) == Sort::List
                    && !self.classes(value)?.is_empty();
        }
        tracing.keeps_items = !is_flattened
            && !has_frame
            && (call.name.starts_with(['[', '$']) || KEEPING_ITEMS.contains(&&*call.name));
        let mut passed: Vec<Passed> = Vec::new();
        for given in &call.given {
            let object =
                given.value.as_ref().map(|value| self.disguise(value, how, tracing)).transpose()?;
            passed.push((given.name.clone(), object));
        }
        // An error might be the fault of the names that we made up.
        if tracing.has_unknown_labels
            && matches!(self.host.call(call.function, &passed), Err(Failure::Error(_)))
        {
            return refuse(UNKNOWN_NAMES);
        }
        self.call_r(call.function, &passed)
    }

    /// Constants of each type that a value may have.
    pub(in crate::translate) fn placeholders(&mut self, value: &Value) -> Flow<[Value; 2]> {
        let mut tracing = Tracing { is_lenient: true, ..Tracing::default() };
        let lowest = self.disguise(value, Disguise::Lowest, &mut tracing)?;
        let highest = self.disguise(value, Disguise::Highest, &mut tracing)?;
        Ok([self.wrap(lowest), self.wrap(highest)])
    }

    pub(super) fn query(&mut self, query: Query, call: &Invocation) -> Flow<Value> {
        let mut values = call.given.iter().flat_map(|given| &given.value);
        let first = values.next();
        if !values.all(Value::is_constant) {
            return refuse("has an option that depends on the parameters");
        }
        match (query, first) {
            (Query::Type, Some(Value::Numbers(numbers)))
                if numbers.kind.or_null && &*call.name == "is.null" =>
            {
                return refuse("asks whether a value is NULL, which depends on the parameters");
            }
            (Query::Shape, Some(first)) if self.sort(first) == Sort::Environment => {
                return refuse("reads an environment");
            }
            _ => {}
        }
        let mut tracing = Tracing { is_lenient: query == Query::Type, ..Tracing::default() };
        let lowest = self.call_disguised(call, Disguise::Lowest, &mut tracing)?;
        let highest = self.call_disguised(call, Disguise::Highest, &mut tracing)?;
        if !self.are_identical(&self.wrap(lowest), &self.wrap(highest))? {
            return refuse("asks for a type that depends on the parameters");
        }
        self.recover([lowest; 3], &tracing, false)
    }

    pub(super) fn rearrange(&mut self, call: &Invocation) -> Flow<Value> {
        let values: Vec<&Value> = call.given.iter().flat_map(|given| &given.value).collect();
        if let [first, rest @ ..] = &values[..] {
            if self.sort(first) == Sort::Environment {
                return refuse("reads or changes an environment");
            }
            // Looking a name up among made-up ones would find nothing, without an error.
            let is_lookup = call.name.starts_with(['[', '$'])
                && rest.iter().any(|value| self.sort(value) == Sort::Text);
            let has_unknown_names = first.attributes().is_some_and(|all| {
                all.is_unknown("names")
                    || (rest.len() < 2 + usize::from(call.name.ends_with("<-"))
                        && all.get("dimnames").is_some_and(|labels| !labels.is_constant()))
            });
            if has_unknown_names && (is_lookup || &*call.name == "modifyList") {
                return refuse(UNKNOWN_NAMES);
            }
        }
        self.check_size(call)?;
        let mut tracing = Tracing::default();
        let mut results = [self.call_disguised(call, Disguise::Tracers, &mut tracing)?; 3];
        if tracing.has_other_types {
            results[1] = self.call_disguised(call, Disguise::Lowest, &mut Tracing::default())?;
            results[2] = self.call_disguised(call, Disguise::Highest, &mut Tracing::default())?;
        }
        if self.host.outline(results[0]).sort == Sort::Text
            && &*call.name != "names"
            && !call.name.ends_with("names")
            && &*call.name != "attr"
        {
            return refuse("turns numbers that depend on the parameters into text");
        }
        self.recover(results, &tracing, false)
    }

    /// Reads R's result on tracers, with those on the lowest and highest types.
    fn recover(&mut self, results: [Object; 3], tracing: &Tracing, is_label: bool) -> Flow<Value> {
        let [object, lowest, highest] = results;
        if let Some(original) = tracing.originals.get(&object) {
            return Ok(original.clone());
        }
        check_length(self.host.outline(object).length)?;
        let sorts = results.map(|object| self.host.outline(object).sort);
        let value = match sorts {
            [Sort::Numbers(_), Sort::Numbers(lowest), Sort::Numbers(highest)] => {
                let values = self.host.numbers(object)?;
                Value::plain(
                    Kind { lowest, highest, or_null: false },
                    self.assemble(&values, tracing)?,
                )
            }
            [Sort::List, Sort::List, Sort::List] => {
                let (all, lowest, highest) =
                    (self.host.items(object)?, self.host.items(lowest)?, self.host.items(highest)?);
                let items = all.into_iter().zip(lowest).zip(highest);
                let items = items.map(|((a, b), c)| {
                    self.within_list(|this| this.recover([a, b, c], tracing, is_label))
                });
                Value::list(items.collect::<Flow<_>>()?, Attributes::default())
            }
            [Sort::Text, ..] => return self.recover_text(object, tracing, is_label),
            [Sort::Other, ..] if tracing.count > 0 => {
                return refuse("mixes numbers with another type");
            }
            _ => return Ok(self.wrap(object)),
        };
        let mut attributes = self.read_attributes(object)?;
        for (name, value) in &mut attributes.entries {
            let is_label = Attributes::LABELS.contains(&&**name) || &**name == "row.names";
            match *value {
                Value::Foreign(_) if is_label && !tracing.has_unknown_labels => {}
                Value::Foreign(attribute) => {
                    *value =
                        self.within_list(|this| this.recover([attribute; 3], tracing, is_label))?
                }
                _ => {}
            }
        }
        Ok(value.with_attributes(attributes))
    }

    fn recover_text(&mut self, object: Object, tracing: &Tracing, is_label: bool) -> Flow<Value> {
        self.spend(self.host.outline(object).length / 8)?;
        let strings = self.host.strings(object)?;
        let has = |part: &str| strings.iter().flatten().any(|text| text.contains(part));
        match (has(UNKNOWN_LABEL), is_label) {
            (true, true) => Ok(UNKNOWN),
            (true, false) => refuse(UNKNOWN_NAMES),
            _ if tracing.count > 0 && has("NaN") => {
                refuse("turns numbers that depend on the parameters into text")
            }
            _ => Ok(Value::Foreign(object)),
        }
    }

    /// The data that a mix of tracers and constants stands for.
    fn assemble(&mut self, values: &[f64], tracing: &Tracing) -> Flow<Data> {
        let varying = values.iter().filter(|&&value| tracing.origin(value).is_some()).count();
        if varying == 0 {
            return Ok(Data::Constant(values.into()));
        }
        if values.len() <= self.options.short_vector {
            let regs = values.iter().map(|&value| match tracing.origin(value) {
                Some(from) => {
                    self.element(&tracing.sources[from.source].data, from.offset as usize)
                }
                None => self.code.number(value),
            });
            let regs = regs.collect();
            return Ok(self.scalars(regs));
        }
        // A few changes to the first argument, or to constants, are cheaper made in place.
        let first = &tracing.sources[0].data;
        let is_as_long = first.length() == Some(values.len());
        let origin = |offset: u32| tracing.origin(values[offset as usize]);
        let has_stayed =
            |offset: u32| is_as_long && origin(offset) == Some(Origin { source: 0, offset });
        let all = 0..values.len() as u32;
        let stayed = all.clone().filter(|&offset| has_stayed(offset)).count();
        let (changes, background): (Vec<u32>, _) = if 4 * stayed >= 3 * values.len() {
            (all.filter(|&offset| !has_stayed(offset)).collect(), first.clone())
        } else if 4 * varying <= values.len() {
            let constants = values.iter().map(|&x| if traced(x).is_some() { 0.0 } else { x });
            (
                all.filter(|&offset| origin(offset).is_some()).collect(),
                Data::Constant(constants.collect()),
            )
        } else {
            return self.pool(values, tracing);
        };
        if changes.is_empty() {
            return Ok(background);
        }
        let changed: Vec<f64> = changes.iter().map(|&offset| values[offset as usize]).collect();
        let (new, zero) = (self.pool(&changed, tracing)?, self.code.number(0.0));
        self.scatter(&background, &changes, zero, &new)
    }

    /// Joins the sources in the order of their first use, then gathers from them.
    fn pool(&mut self, values: &[f64], tracing: &Tracing) -> Flow<Data> {
        let constants: Arc<[f64]> =
            values.iter().copied().filter(|&value| tracing.origin(value).is_none()).collect();
        let mut starts = vec![None; tracing.sources.len() + 1];
        let (mut parts, mut offsets) = (Vec::new(), Vec::with_capacity(values.len()));
        let (mut length, mut next_constant) =
            (0, Origin { source: tracing.sources.len(), offset: 0 });
        for &value in values {
            let origin = tracing.origin(value);
            let Origin { source, offset } = origin.unwrap_or(next_constant);
            next_constant.offset += u32::from(origin.is_none());
            let start = *starts[source].get_or_insert_with(|| {
                let data = tracing
                    .sources
                    .get(source)
                    .map_or(Data::Constant(constants.clone()), |source| source.data.clone());
                let start = length;
                length += data.length().unwrap_or(0) as u32;
                parts.push(data);
                start
            });
            offsets.push(start + offset);
        }
        let pooled = self.concatenate(&parts)?;
        self.gather(&pooled, &offsets)
    }
}
