//! Sums, extremes, running totals and positions.

use std::rc::Rc;
use std::sync::Arc;

use super::super::value::{Attributes, Data, Kind, Numbers, Value};
use super::super::{Flow, Translator, refuse};
use super::Invocation;
use crate::host::Type;
use crate::ir::{Op, Reduction, Reg, Routine, Width};
use crate::limits::MOST_TERMS;
use crate::maths::{self, Opcode};

impl Translator<'_> {
    fn without_missing(&mut self, data: &Data) -> Data {
        match data {
            Data::Constant(values) => {
                Data::Constant(values.iter().copied().filter(|x| !x.is_nan()).collect())
            }
            _ => self.routine(Routine::DropMissing, &[data], None),
        }
    }

    pub(super) fn missing_as_zero(&mut self, data: &Data) -> Flow<Data> {
        let is_missing = self.map(Opcode::IsNa, &[data])?;
        self.map(Opcode::Select, &[&is_missing, &Data::Constant(Arc::new([0.0])), data])
    }

    /// `sum`, `prod`, `min`, `max`, `all` and `any`.
    pub(super) fn summary(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched_to(&["...", "na.rm"], &call.given)?;
        let skips_missing = self.option(matched.get("na.rm"), false)?;
        let (mut kind, mut parts) = (Kind::LOGICAL, Vec::new());
        for value in matched.dots.iter().flat_map(|given| &given.value) {
            let numbers = self.numbers_or_null(value)?;
            kind = kind.combined(numbers.kind);
            parts.push(match &*call.name {
                _ if !skips_missing => numbers.data.clone(),
                "sum" => self.missing_as_zero(&numbers.data)?,
                _ => self.without_missing(&numbers.data),
            });
        }
        let (reduction, result) = match &*call.name {
            "sum" => {
                // Whole numbers add exactly, and a shim allows for its own rounding.
                let is_free = kind.highest != Type::Double || self.scope.is_library(call.env);
                let sum = if is_free { Reduction::Sum } else { Reduction::CompensatedSum };
                let total = self.total(&parts, sum)?;
                if kind.may_overflow() && kind.highest != Type::Logical {
                    self.check_integers(&Data::scalar(total))?;
                }
                return Ok(Some(Value::plain(
                    kind.combined(Kind::INTEGER),
                    self.scalars(vec![total]),
                )));
            }
            "prod" => (Reduction::Product, Kind::DOUBLE),
            "min" => (Reduction::Min, kind.combined(Kind::INTEGER)),
            "max" => (Reduction::Max, kind.combined(Kind::INTEGER)),
            _ if kind.highest != Type::Logical => return refuse("needs logical values"),
            "all" => (Reduction::All, Kind::LOGICAL),
            _ => (Reduction::Any, Kind::LOGICAL),
        };
        let data = self.concatenate(&parts)?;
        let reg = self.fold(reduction, &data)?;
        Ok(Some(Value::plain(result, self.scalars(vec![reg]))))
    }

    fn total(&mut self, parts: &[Data], sum: fn(Option<usize>) -> Reduction) -> Flow<Reg> {
        let mut terms = Vec::new();
        for part in parts {
            match part {
                Data::Scalars(regs) if regs.len() <= MOST_TERMS => terms.extend(regs.iter()),
                Data::Constant(values) if values.len() <= self.options.short_vector => {
                    terms.extend(self.elements(part)?)
                }
                Data::Constant(values) => match maths::compensated_sum(values) {
                    Some(sum) => terms.push(self.code.number(sum)),
                    None => return refuse("has a sum that overflows"),
                },
                _ => terms.push(self.fold(sum(part.length()), part)?),
            }
        }
        Ok(match terms[..] {
            [] => self.code.number(0.0),
            [only] => only,
            [_, _] => self.code.scalar(Opcode::Add, &terms),
            _ if terms.len() <= MOST_TERMS => self.code.compute(Op::Total, terms, Width::Scalar),
            _ => self.fold(sum(Some(terms.len())), &Data::Scalars(terms.into()))?,
        })
    }

    /// `mean` and `var` of a vector.
    pub(super) fn moment(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let is_mean = &*call.name != "var";
        let matched = match is_mean {
            true => self.matched_to(&["x", "trim", "na.rm", "..."], &call.given)?,
            false => self.matched(call)?,
        };
        let (true, Some(x)) = (matched.has_only(&["x", "na.rm"]), matched.get("x")) else {
            return Ok(None);
        };
        let x = self.numbers(x)?;
        if x.attributes.has("levels") || (!is_mean && x.attributes.has("dim")) {
            return Ok(None);
        }
        let skips_missing = self.option(matched.get("na.rm"), false)?;
        let data = if skips_missing { self.without_missing(&x.data) } else { x.data.clone() };
        let reg = self.fold(if is_mean { Reduction::Mean } else { Reduction::Variance }, &data)?;
        Ok(Some(Value::scalar(Kind::DOUBLE, reg)))
    }

    pub(super) fn cumulative(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([x]) = call.exactly() else { return Ok(None) };
        let x = self.numbers(x)?;
        let (routine, kind) = match &*call.name {
            "cumsum" => (Routine::CumulativeSum, x.kind.combined(Kind::INTEGER)),
            "cumprod" => (Routine::CumulativeProduct, Kind::DOUBLE),
            "cummin" => (Routine::CumulativeMin, x.kind.combined(Kind::INTEGER)),
            _ => (Routine::CumulativeMax, x.kind.combined(Kind::INTEGER)),
        };
        let data = self.routine(routine, &[&x.data], x.data.length());
        if kind.may_overflow() {
            self.check_integers(&data)?;
        }
        let is_labelled_array =
            x.attributes.has("dimnames") && x.attributes.extents().is_none_or(|dim| dim.len() == 1);
        Ok(Some(Value::numbers(
            kind,
            data,
            x.attributes.only(&["names"]).forgetting_labels(is_labelled_array),
        )))
    }

    /// `which`, `which.min`, `which.max` and `order`.
    pub(super) fn positions(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let (first, options): (Vec<_>, Vec<_>) =
            call.given.iter().partition(|given| given.name.is_none());
        let [Some(x)] = first.iter().map(|given| given.value.as_ref()).collect::<Vec<_>>()[..]
        else {
            return Ok(None);
        };
        let x: Rc<Numbers> = self.numbers(x)?;
        let is_decreasing = match options[..] {
            [] => false,
            [option] if option.name.as_deref() == Some("decreasing") && &*call.name == "order" => {
                self.option(option.value.as_ref(), false)?
            }
            _ => return Ok(None),
        };
        let data = match &*call.name {
            "which" if x.kind != Kind::LOGICAL => return Ok(None),
            "which" => self.routine(Routine::Which { skip_missing: true }, &[&x.data], None),
            "which.min" => Data::scalar(self.fold(Reduction::WhichMin, &x.data)?),
            "which.max" => Data::scalar(self.fold(Reduction::WhichMax, &x.data)?),
            _ => {
                let keys = if is_decreasing {
                    self.map(Opcode::Negate, &[&x.data])?
                } else {
                    x.data.clone()
                };
                let order = self.routine(Routine::Order, &[&keys], keys.length());
                return Ok(Some(Value::plain(Kind::INTEGER, order)));
            }
        };
        let attributes = Attributes::default().forgetting_labels(x.attributes.has_labels());
        Ok(Some(Value::numbers(Kind::INTEGER, data, attributes)))
    }

    pub(super) fn find_interval(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched(call)?;
        let (true, Some(at), Some(breaks)) =
            (matched.has_only(&["x", "vec"]), matched.get("x"), matched.get("vec"))
        else {
            return Ok(None);
        };
        let (at, breaks) = (self.numbers(at)?, self.numbers(breaks)?);
        let data = self.routine(Routine::Interval, &[&at.data, &breaks.data], at.data.length());
        Ok(Some(Value::plain(Kind::INTEGER, data)))
    }

    pub(super) fn interpolate(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([x, y, at, settings, in_steps]) = call.exactly() else { return Ok(None) };
        let in_steps = self.option(Some(in_steps), false)?;
        let args = [x, y, at, settings]
            .into_iter()
            .map(|value| self.numbers(value))
            .collect::<Flow<Vec<_>>>()?;
        let data: Vec<&Data> = args.iter().map(|arg| &arg.data).collect();
        let result = self.routine(Routine::Interpolate { in_steps }, &data, data[2].length());
        Ok(Some(Value::plain(Kind::DOUBLE, result)))
    }
}
