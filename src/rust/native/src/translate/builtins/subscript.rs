//! Works out which elements an index selects, when tracers cannot: the index varies, or the
//! length does. The same answer serves reading and assigning.

use std::sync::Arc;

use super::super::calls::Given;
use super::super::value::{Attributes, Data, Kind, Numbers, UNKNOWN, Value};
use super::super::{Flow, Translator, refuse};
use crate::host::{Expr, Sort, Type};
use crate::ir::{Op, Reg, Routine, Width};
use crate::maths::Opcode;

pub(super) enum Selection {
    /// Constant offsets past a base that may vary, and is in range.
    Offsets { offsets: Vec<u32>, base: Reg },
    /// Positions from 1, which the machine checks.
    Positions(Data),
}

/// What one index selects along one extent, and the names that go with it.
struct AxisSelection {
    selection: Selection,
    labels: Value,
}

fn is_negated(expr: &Expr) -> bool {
    let Expr::Call(call) = expr else { return false };
    match (&call.function, &call.arguments[..]) {
        (Expr::Symbol(head), [(_, inner)]) => {
            &**head == "-" || (&**head == "(" && is_negated(inner))
        }
        _ => false,
    }
}

impl Translator<'_> {
    /// Whether an index is empty or one constant position within `extent`.
    pub(super) fn is_simple_index(&mut self, index: &Given, extent: usize) -> Flow<bool> {
        let Some(value) = &index.value else { return Ok(true) };
        let is_number = matches!(self.sort(value), Sort::Numbers(Type::Integer | Type::Double));
        Ok(is_number
            && self
                .constant_number(value)?
                .is_some_and(|position| (1.0..extent as f64 + 1.0).contains(&position)))
    }

    /// The selection, and the attributes that the selected elements have when they are read.
    pub(super) fn select(
        &mut self,
        x: &Numbers,
        indices: &[Given],
        drops: bool,
    ) -> Flow<(Selection, Attributes)> {
        let extents = x.attributes.extents();
        match (indices, extents) {
            ([index], extents) => {
                let is_flat = extents.as_ref().is_none_or(|extents| extents.len() > 1);
                if !is_flat
                    || (x.attributes.is_unknown("dim") && x.data.length() != Some(1))
                    || index.value.is_none() && x.attributes.has("dim")
                {
                    return self.select_from_array(x, index);
                }
                if let Some(positions) = self.coordinates(index, extents.as_deref())? {
                    return Ok((Selection::Positions(positions), Attributes::default()));
                }
                let labels = x.attributes.get("names").cloned().unwrap_or(Value::Null);
                let axis = self.axis(index, &x.data, x.data.length(), labels)?;
                Ok((axis.selection, Attributes::default().with("names", axis.labels)))
            }
            (_, Some(extents)) if extents.len() == indices.len() => {
                self.select_by_axes(x, indices, &extents, drops)
            }
            _ => refuse("has indices that do not fit a known shape"),
        }
    }

    /// One index into an array of one dimension, such as a table; or `x[]`.
    fn select_from_array(&mut self, x: &Numbers, index: &Given) -> Flow<(Selection, Attributes)> {
        let axis = self.axis(index, &x.data, x.data.length(), UNKNOWN)?;
        let is_single =
            matches!(&axis.selection, Selection::Positions(data) if data.length() == Some(1));
        let attributes = match &index.value {
            None => x.attributes.clone(),
            Some(_) if is_single => {
                Attributes::default().forgetting_labels(x.attributes.has_labels())
            }
            Some(_) => Attributes::default()
                .with("dim", UNKNOWN)
                .forgetting_labels(x.attributes.has_labels()),
        };
        Ok((axis.selection, attributes))
    }

    /// The positions for a matrix with one column of coordinates for each dimension.
    fn coordinates(&mut self, index: &Given, extents: Option<&[usize]>) -> Flow<Option<Data>> {
        let (Some(value), Some(extents)) = (&index.value, extents) else { return Ok(None) };
        let index = self.numbers(value)?;
        if index.attributes.is_unknown("dim") && index.data.length() != Some(1) {
            return refuse("has an index that is a matrix on some paths");
        }
        let rows = match index.attributes.extents().as_deref() {
            Some(&[rows, columns])
                if columns == extents.len() && index.kind.lowest != Type::Logical =>
            {
                rows as u32
            }
            _ => return Ok(None),
        };
        let constant = |value: usize| Data::Constant(Arc::new([value as f64]));
        let (mut positions, mut stride) = (constant(1), 1);
        for (axis, &extent) in (0..).zip(extents) {
            let column =
                self.gather(&index.data, &(axis * rows..(axis + 1) * rows).collect::<Vec<_>>())?;
            let whole = self.map(Opcode::Trunc, &[&column])?;
            for (comparison, bound) in [(Opcode::Less, 1), (Opcode::Greater, extent)] {
                let is_outside = self.map(comparison, &[&whole, &constant(bound)])?;
                self.defer_if_any(&is_outside)?;
            }
            let offset = self.map(Opcode::Subtract, &[&whole, &constant(1)])?;
            positions = self.map(Opcode::MulAdd, &[&offset, &constant(stride), &positions])?;
            stride *= extent;
        }
        Ok(Some(positions))
    }

    fn select_by_axes(
        &mut self,
        x: &Numbers,
        indices: &[Given],
        extents: &[usize],
        drops: bool,
    ) -> Flow<(Selection, Attributes)> {
        let dimnames = self.open(x.attributes.get("dimnames").unwrap_or(&Value::Null))?;
        let (mut offsets, mut base, mut stride) = (vec![0u32], self.code.number(0.0), 1);
        let (mut varying, mut shape) = (None, Vec::new());
        for (place, (index, &extent)) in indices.iter().zip(extents).enumerate() {
            let labels = if let Value::List(all) = &dimnames {
                all.items[place].clone()
            } else {
                dimnames.clone()
            };
            let axis = self.axis(index, &x.data, Some(extent), labels)?;
            let step = self.code.number(stride as f64);
            let length = match axis.selection {
                Selection::Offsets { offsets: along, .. } => {
                    self.spend(along.len() * offsets.len() / 64)?;
                    super::super::constants::check_length(along.len() * offsets.len())?;
                    offsets = along
                        .iter()
                        .flat_map(|&at| {
                            offsets.iter().map(move |&inner| inner + at * stride as u32)
                        })
                        .collect();
                    Some(along.len())
                }
                Selection::Positions(positions) if positions.length() == Some(1) => {
                    let position = self.element(&positions, 0);
                    let mut offset =
                        self.code.compute(Op::Offset(extent), vec![position], Width::Scalar);
                    if stride > 1 {
                        offset = self.code.scalar(Opcode::Multiply, &[offset, step]);
                    }
                    base = if self.code.constant(base).is_some() {
                        offset
                    } else {
                        self.code.scalar(Opcode::Add, &[base, offset])
                    };
                    Some(1)
                }
                Selection::Positions(positions) if varying.is_none() => {
                    let table =
                        Data::Constant((0..extent).map(|at| (at * stride) as f64).collect());
                    let along =
                        self.routine(Routine::Pick, &[&table, &positions], positions.length());
                    varying = Some((along, offsets.len()));
                    positions.length()
                }
                Selection::Positions(_) => {
                    return refuse("has two vector indices that depend on the parameters");
                }
            };
            shape.push((length, axis.labels));
            stride *= extent;
        }
        let selection = match (varying, &offsets[..]) {
            (None, _) => Selection::Offsets { offsets, base },
            (Some((along, _)), &[offset]) => {
                let first = Data::scalar(self.shifted(base, offset + 1));
                Selection::Positions(self.map(Opcode::Add, &[&along, &first])?)
            }
            (Some((along, inner)), _) => {
                let Some(count) = along.length() else {
                    return refuse("selects a matrix whose size depends on the parameters");
                };
                let places = 0..super::super::constants::check_length(count * offsets.len())?;
                let picks: Vec<u32> = places.clone().map(|k| (k / inner % count) as u32).collect();
                let fixed = places.map(|k| offsets[k % inner + k / (inner * count) * inner] + 1);
                let fixed = Data::Constant(fixed.map(f64::from).collect());
                let along = self.map(Opcode::Add, &[&along, &Data::scalar(base)])?;
                let spread = self.gather(&along, &picks)?;
                Selection::Positions(self.map(Opcode::Add, &[&spread, &fixed])?)
            }
        };
        let has_labels = shape.iter().any(|(_, labels)| !matches!(labels, Value::Null));
        shape.retain(|(length, _)| !drops || *length != Some(1));
        let attributes = match (
            &shape[..],
            shape.iter().map(|(length, _)| *length).collect::<Option<Vec<usize>>>(),
        ) {
            ([(Some(_), labels)], _) if drops => {
                Attributes::default().with("names", labels.clone())
            }
            ([] | [_], _) if drops => Attributes::default().forgetting_labels(has_labels),
            (_, Some(extents)) => Attributes::shaped(&extents).forgetting_labels(has_labels),
            _ => return refuse("selects a matrix whose size depends on the parameters"),
        };
        Ok((selection, attributes))
    }

    /// `extent` is `None` if it is the varying length of `data`.
    fn axis(
        &mut self,
        index: &Given,
        data: &Data,
        extent: Option<usize>,
        labels: Value,
    ) -> Flow<AxisSelection> {
        let base = self.code.number(0.0);
        let unknown = if matches!(labels, Value::Null) { Value::Null } else { UNKNOWN };
        let value = match (&index.value, extent) {
            (None, Some(extent)) => {
                return Ok(AxisSelection {
                    selection: Selection::Offsets { offsets: (0..extent as u32).collect(), base },
                    labels,
                });
            }
            (Some(value), Some(extent)) if value.is_constant() => {
                return self.constant_axis(index, value, extent, labels);
            }
            (Some(value), _) => value,
            (None, None) => return refuse("needs a length that does not depend on the parameters"),
        };
        let numbers = self.numbers(value)?;
        let length = match extent {
            Some(extent) => self.code.number(extent as f64),
            None => self.length(data),
        };
        let is_negative = match &numbers.data {
            Data::Constant(values) => values.first().is_some_and(|&first| first < 0.0),
            _ => is_negated(&index.expr),
        };
        let positions = if numbers.kind == Kind::LOGICAL {
            let mask = match (extent, numbers.data.length()) {
                (Some(extent), Some(given @ 1..)) if given <= extent => {
                    self.recycle(&numbers.data, extent)?
                }
                (_, None) | (None, Some(2..)) => numbers.data.clone(),
                _ => return refuse("has a logical index of another length than its vector"),
            };
            let given = self.length(&mask);
            self.expect_equal(given, length);
            self.routine(Routine::Which { skip_missing: false }, &[&mask], None)
        } else if numbers.kind.lowest == Type::Logical {
            return refuse("has an index that is logical on some paths and numeric on others");
        } else if is_negative {
            let others =
                self.routine(Routine::Without, &[&numbers.data, &Data::scalar(length)], None);
            match (extent, numbers.data.length()) {
                (Some(extent @ 1..), Some(1)) => self.expect_length(&others, extent - 1),
                _ => others,
            }
        } else {
            numbers.data.clone()
        };
        Ok(AxisSelection { selection: Selection::Positions(positions), labels: unknown })
    }

    /// R resolves a constant index, on the positions themselves.
    fn constant_axis(
        &mut self,
        index: &Given,
        value: &Value,
        extent: usize,
        labels: Value,
    ) -> Flow<AxisSelection> {
        let base = self.code.number(0.0);
        let is_known = labels.is_constant();
        if matches!(labels, Value::Null | Value::Unknown { .. })
            && self.is_simple_index(index, extent)?
        {
            let offsets =
                self.constant_number(value)?.iter().map(|&position| position as u32 - 1).collect();
            return Ok(AxisSelection { selection: Selection::Offsets { offsets, base }, labels });
        }
        let names = if is_known { labels.clone() } else { Value::Null };
        let all = Data::Constant((0..extent).map(|offset| offset as f64).collect());
        let all = Value::numbers(Kind::DOUBLE, all, Attributes::default().with("names", names));
        let chosen = self.call_base("[", &[all, value.clone()])?;
        let chosen = self.numbers(&chosen)?;
        let is_too_long = self.sort(value) == Sort::Numbers(Type::Logical)
            && self.length_if_known(value)? > Some(extent);
        match &chosen.data {
            Data::Constant(offsets)
                if !is_too_long && !offsets.iter().any(|offset| offset.is_nan()) =>
            {
                Ok(AxisSelection {
                    selection: Selection::Offsets {
                        offsets: offsets.iter().map(|&offset| offset as u32).collect(),
                        base,
                    },
                    labels: if is_known {
                        chosen.attributes.get("names").cloned().unwrap_or(Value::Null)
                    } else {
                        labels
                    },
                })
            }
            _ => refuse("has an index that is missing or out of range"),
        }
    }
}
