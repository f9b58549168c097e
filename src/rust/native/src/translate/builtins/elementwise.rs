//! Operators and element-wise maths, with R's rules for recycling, types and attributes.

use std::rc::Rc;
use std::sync::Arc;

use super::super::value::{Attributes, Data, Kind, Numbers, UNKNOWN, Value};
use super::super::{Flow, Translator, refuse};
use super::{Invocation, Matched};
use crate::host::Type;
use crate::ir::Operation;
use crate::maths::{Flags, Function, Opcode, Options, Returns, Style};

const SHAPE: [&str; 3] = ["dim", "dimnames", "names"];
const FLAGS: [&str; 3] = ["log", "log.p", "lower.tail"];

/// The length of the result, if it is known.
fn longest(args: &[Rc<Numbers>]) -> Option<usize> {
    let known = || args.iter().filter_map(|arg| arg.data.length());
    match known().max() {
        _ if known().any(|length| length == 0) => Some(0),
        Some(1) if known().count() < args.len() => None,
        length => length,
    }
}

/// Whether an argument is as long as the result. A varying length is checked to be.
fn spans(arg: &Numbers, length: Option<usize>) -> bool {
    arg.data.length().is_none() || arg.data.length() == length
}

/// The constant that settles `&` or `|` in every element, whatever the other side holds.
fn decisive_constant(opcode: Opcode, args: &[Rc<Numbers>]) -> Option<f64> {
    let decisive = match opcode {
        Opcode::And => 0.0,
        Opcode::Or => 1.0,
        _ => return None,
    };
    let decides = |arg: &Rc<Numbers>| match &arg.data {
        Data::Constant(all) => all.iter().all(|&x| x == decisive),
        _ => false,
    };
    let has_lengths = args.iter().all(|arg| arg.data.length().is_some());
    (has_lengths && args.iter().any(decides)).then_some(decisive)
}

impl Translator<'_> {
    pub(super) fn elementwise(
        &mut self,
        candidates: &[&'static Function],
        call: &Invocation,
    ) -> Flow<Value> {
        let (function, values, flags) = match self.select_entry(candidates, call)? {
            Some(found) => found,
            None => return refuse("has no native form for these arguments"),
        };
        let args = values.iter().map(|value| self.numbers(value)).collect::<Flow<Vec<_>>>()?;
        if args.iter().any(|arg| arg.attributes.has("levels")) {
            return refuse("computes with a factor");
        }
        let length = longest(&args);
        let mut attributes = match function.style {
            Style::Operator => self.operator_attributes(&args, length)?,
            Style::Maths => maths_attributes(&args, length)?,
        };
        if function.returns == Returns::Logical && !(args.len() == 2 && attributes.has("tsp")) {
            attributes = attributes.only(&SHAPE);
        }
        let is_square = function.opcode == Opcode::Power
            && matches!(&args[1].data, Data::Constant(power) if power[..] == [2.0]);
        if let Some((decisive, length)) = decisive_constant(function.opcode, &args).zip(length) {
            return Ok(Value::numbers(
                Kind::LOGICAL,
                Data::Constant(vec![decisive; length].into()),
                attributes,
            ));
        }
        let mut data = match is_square {
            true => self.map(Opcode::Multiply, &[&args[0].data, &args[0].data])?,
            false => self.map(
                Operation { opcode: function.opcode, flags },
                &args.iter().map(|arg| &arg.data).collect::<Vec<_>>(),
            )?,
        };
        let kind = match function.returns {
            Returns::Double => Kind::DOUBLE,
            Returns::Logical => Kind::LOGICAL,
            Returns::Widest => args.iter().fold(Kind::INTEGER, |kind, arg| kind.combined(arg.kind)),
        };
        let is_small = args.iter().all(|arg| arg.kind.highest == Type::Logical);
        let has_flag = args.iter().any(|arg| arg.kind.highest == Type::Logical);
        let is_sum = matches!(function.opcode, Opcode::Add | Opcode::Subtract);
        let can_grow = !is_small && (is_sum || function.opcode == Opcode::Multiply && !has_flag);
        // R's integers have no negative zero.
        if kind == Kind::INTEGER && !is_sum {
            data = self.map(Opcode::Add, &[&data, &Data::Constant(Arc::new([0.0]))])?;
        }
        if can_grow && kind.may_overflow() {
            self.check_integers(&data)?;
        }
        Ok(Value::numbers(kind, data, attributes))
    }

    /// The parameterisation that fits the call, with a value for each of its parameters.
    fn select_entry(
        &mut self,
        candidates: &[&'static Function],
        call: &Invocation,
    ) -> Flow<Option<(&'static Function, Vec<Value>, Flags)>> {
        let is_plain = |function: &&&Function| {
            function.options == Options::None && function.parameters.len() == call.given.len()
        };
        let is_unnamed = call.given.iter().all(|given| given.name.is_none());
        if let Some(&function) = candidates.iter().find(is_plain).filter(|_| is_unnamed) {
            let values: Option<Vec<Value>> =
                call.given.iter().map(|given| given.value.clone()).collect();
            return Ok(values.map(|values| (function, values, Flags::PLAIN)));
        }
        let matched: Matched = self.matched(call)?;
        let log = self.option(matched.get("log").or(matched.get("log.p")), false)?;
        let flags = Flags { log, lower_tail: self.option(matched.get("lower.tail"), true)? };
        Ok(candidates.iter().find_map(|&function| {
            let names: Vec<&str> =
                function.parameters.iter().map(|parameter| parameter.name).chain(FLAGS).collect();
            let values = function.parameters.iter().map(|parameter| {
                let default = parameter.default.map(|default| Value::number(Kind::DOUBLE, default));
                matched.get(parameter.name).cloned().or(default)
            });
            let values =
                values.collect::<Option<Vec<Value>>>().filter(|_| matched.has_only(&names))?;
            Some((function, values, flags))
        }))
    }

    fn operator_attributes(
        &mut self,
        args: &[Rc<Numbers>],
        length: Option<usize>,
    ) -> Flow<Attributes> {
        let [a, b] = args else { return Ok(args[0].attributes.clone()) };
        if let (Some(x @ 1..), Some(y @ 1..)) = (a.data.length(), b.data.length()) {
            if x % y != 0 && y % x != 0 {
                self.warn()?;
            }
        }
        for (array, other) in [(a, b), (b, a)] {
            let has_layout = array.attributes.has("dim") || array.attributes.has("tsp");
            if has_layout && !spans(array, length) {
                // An error, or for a 1 x 1 matrix a warning, whose wording is R's business.
                return match (array.attributes.is_unknown("dim"), other.data.length()) {
                    (false, Some(1..)) => {
                        self.fail("an array is recycled to the length of a vector")
                    }
                    _ => refuse("recycles a value that is a matrix on some paths"),
                };
            }
        }
        match (a.attributes.extents(), b.attributes.extents()) {
            (Some(x), Some(y)) if x != y => return self.fail("non-conformable arrays"),
            (None, _) | (_, None)
                if a.attributes.has("dim") && b.attributes.has("dim") && length != Some(1) =>
            {
                return refuse("uses a matrix whose shape depends on the parameters");
            }
            _ => {}
        }
        let mut attributes = Attributes::default();
        for arg in [b, a].into_iter().filter(|arg| spans(arg, length)) {
            for (name, value) in &arg.attributes.entries {
                attributes = attributes.with(name, value.clone());
            }
        }
        // Names of one side serve only where the other may have none.
        if length.is_none() && (a.attributes.has("names") || b.attributes.has("names")) {
            attributes = attributes.with("names", UNKNOWN);
        }
        Ok(match attributes.get("dim") {
            Some(Value::Unknown { .. }) => {
                let has_labels = attributes.has_labels();
                attributes.forgetting_labels(has_labels)
            }
            Some(_) => attributes.with("names", Value::Null),
            None => attributes,
        })
    }

    /// Only R can tell NaN from NA, so a point that has either goes to R.
    pub(super) fn is_nan(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([x]) = call.exactly() else { return Ok(None) };
        let x = self.numbers(x)?;
        let missing = self.map(Opcode::IsNa, &[&x.data])?;
        self.defer_if_any(&missing)?;
        Ok(Some(Value::numbers(Kind::LOGICAL, missing, x.attributes.only(&SHAPE))))
    }

    pub(super) fn parallel_extreme(
        &mut self,
        opcode: Opcode,
        call: &Invocation,
    ) -> Flow<Option<Value>> {
        let matched = self.matched(call)?;
        let skips_missing = self.option(matched.get("na.rm"), false)?;
        let values = matched.dots.iter().flat_map(|given| &given.value);
        let args = values.map(|value| self.numbers(value)).collect::<Flow<Vec<_>>>()?;
        let length = longest(&args);
        let fits = |arg: &Rc<Numbers>| match (arg.data.length(), length) {
            (Some(own @ 2..), Some(length)) => length % own == 0,
            (own, _) => own == Some(1) || spans(arg, length),
        };
        let is_plain = |arg: &Rc<Numbers>| !arg.attributes.has("class");
        let Some(first) =
            args.first().filter(|_| args.iter().all(fits) && args.iter().all(is_plain))
        else {
            return refuse("has no native form for these arguments");
        };
        let (mut kind, mut data) = (first.kind, first.data.clone());
        if let (Some(_), Some(length), true) = (data.length(), length, args.len() > 2) {
            data = self.recycle(&data, length)?;
        }
        for next in &args[1..] {
            kind = kind.combined(next.kind).combined(Kind::INTEGER);
            let mut extreme = self.map(opcode, &[&data, &next.data])?;
            for (missing, other) in
                [(&data, &next.data), (&next.data, &data)].into_iter().filter(|_| skips_missing)
            {
                let is_missing = self.map(Opcode::IsNa, &[missing])?;
                extreme = self.map(Opcode::Select, &[&is_missing, other, &extreme])?;
            }
            data = extreme;
        }
        let attributes =
            if spans(first, length) { first.attributes.clone() } else { Attributes::default() };
        Ok(Some(Value::numbers(kind, data, attributes)))
    }
}

fn maths_attributes(args: &[Rc<Numbers>], length: Option<usize>) -> Flow<Attributes> {
    let first = args.iter().find(|arg| spans(arg, length));
    let attributes = first.map(|arg| arg.attributes.clone()).unwrap_or_default();
    match length {
        Some(0) if !attributes.entries.is_empty() => {
            refuse("has no native form for an empty array")
        }
        // Where the length turns out to be 1, an earlier single number gives the names.
        None => {
            Ok(attributes.forgetting_labels(args.iter().any(|arg| arg.attributes.has_labels())))
        }
        _ => Ok(attributes),
    }
}
