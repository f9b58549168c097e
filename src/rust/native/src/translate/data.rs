//! Moves numbers between their three forms: constants, scalar registers and a vector register.

use std::rc::Rc;
use std::sync::Arc;

use super::constants::{check_length, steps_for};
use super::known::Origin;
use super::value::{Attributes, Data, Kind, Numbers, Value};
use super::{Flow, Translator, refuse};
use crate::ir::{INPUT, Op, Operation, Reduction, Reg, Routine, Width};
use crate::maths::Opcode;

impl Translator<'_> {
    /// The numbers of a value that is used as such.
    pub(super) fn numbers(&mut self, value: &Value) -> Flow<Rc<Numbers>> {
        match self.open(value)? {
            Value::Proxy(_) => self.resolved(value).and_then(|numbers| self.numbers(&numbers)),
            Value::Numbers(numbers) if numbers.kind.or_null => {
                let (length, zero) = (self.length(&numbers.data), self.code.number(0.0));
                let is_null = self.code.scalar(Opcode::Equal, &[length, zero]);
                self.code.defer_if(is_null);
                let kind = Kind { or_null: false, ..numbers.kind };
                Ok(Rc::new(Numbers { kind, ..(*numbers).clone() }))
            }
            Value::Numbers(numbers) => Ok(numbers),
            Value::Unknown { .. } => refuse("uses a value whose type depends on the parameters"),
            Value::Matrix(_) => refuse("has no native form for a matrix of the Matrix package"),
            Value::Columns(_) => refuse("uses a matrix whose size depends on the parameters"),
            _ => refuse("has no native form for a value that is not numeric"),
        }
    }

    /// As [`Self::numbers`], where `NULL` counts as an empty vector.
    pub(super) fn numbers_or_null(&mut self, value: &Value) -> Flow<Rc<Numbers>> {
        match self.open(value)? {
            Value::Numbers(numbers) => Ok(numbers),
            Value::Null => Ok(Rc::new(Numbers {
                kind: Kind { or_null: true, ..Kind::LOGICAL },
                data: Data::Constant(Arc::new([])),
                attributes: Attributes::default(),
                origin: None,
            })),
            other => self.numbers(&other),
        }
    }

    pub(super) fn known_length(&self, data: &Data) -> Flow<usize> {
        data.length()
            .map_or_else(|| refuse("needs a length that does not depend on the parameters"), Ok)
    }

    pub(super) fn length(&mut self, data: &Data) -> Reg {
        match *data {
            Data::Vector(reg, None) => self.reduce(Reduction::Length, reg),
            _ => self.code.number(data.length().unwrap_or(0) as f64),
        }
    }

    pub(super) fn reduce(&mut self, reduction: Reduction, vector: Reg) -> Reg {
        self.code.compute(Op::Reduce(reduction), vec![vector], Width::Scalar)
    }

    /// Defers unless two scalars are equal.
    pub(super) fn expect_equal(&mut self, a: Reg, b: Reg) {
        if a != b {
            let differ = self.code.scalar(Opcode::NotEqual, &[a, b]);
            self.code.defer_if(differ);
        }
    }

    /// Defers wherever a varying length is not the expected one.
    pub(super) fn expect_length(&mut self, data: &Data, expected: usize) -> Data {
        let Data::Vector(reg, None) = *data else { return data.clone() };
        let (length, wanted) = (self.length(data), self.code.number(expected as f64));
        self.expect_equal(length, wanted);
        Data::Vector(reg, Some(expected))
    }

    /// The one number of a value that R requires to have one.
    pub(super) fn single(&mut self, value: &Value) -> Flow<Reg> {
        let numbers = self.numbers(value)?;
        let data = self.expect_length(&numbers.data, 1);
        if data.length() != Some(1) {
            return refuse("needs a single number where there is a vector");
        }
        Ok(self.element(&data, 0))
    }

    pub(super) fn element(&mut self, data: &Data, offset: usize) -> Reg {
        match data {
            Data::Constant(values) => self.code.number(values[offset]),
            Data::Scalars(regs) => regs[offset],
            Data::Vector(reg, _) => {
                if let Some(value) = self.known_element(data, offset) {
                    return self.code.number(value);
                }
                let position = self.code.number(offset as f64 + 1.0);
                self.code.compute(Op::Load, vec![*reg, position], Width::Scalar)
            }
        }
    }

    pub(super) fn elements(&mut self, data: &Data) -> Flow<Vec<Reg>> {
        Ok((0..self.known_length(data)?).map(|offset| self.element(data, offset)).collect())
    }

    pub(super) fn scalars(&self, regs: Vec<Reg>) -> Data {
        let constants = regs.iter().map(|&reg| self.code.constant(reg).map(|value| value[0]));
        constants.collect::<Option<_>>().map_or_else(|| Data::Scalars(regs.into()), Data::Constant)
    }

    pub(super) fn vector(&mut self, data: &Data) -> Reg {
        match data {
            Data::Constant(values) => self.code.numbers(values),
            Data::Scalars(regs) => self.part_of_input(regs).unwrap_or_else(|| {
                self.code.compute(Op::Concatenate, regs.to_vec(), Width::Vector(Some(regs.len())))
            }),
            Data::Vector(reg, _) => *reg,
        }
    }

    /// The input, whose elements are separate scalars if they are few.
    pub(super) fn input_data(&mut self, length: usize) -> Flow<Data> {
        let whole = Data::Vector(INPUT, Some(length));
        if length > self.options.loose_vector {
            return Ok(whole);
        }
        self.input_elements = self.elements(&whole)?;
        Ok(Data::Scalars(self.input_elements.as_slice().into()))
    }

    /// A vector of these scalars, if they are a long run of the input's elements.
    fn part_of_input(&mut self, regs: &[Reg]) -> Option<Reg> {
        let start = self
            .input_elements
            .binary_search(regs.first().filter(|_| regs.len() > self.options.short_vector)?)
            .ok()?;
        self.input_elements[start..].starts_with(regs).then_some(())?;
        if regs.len() == self.input_elements.len() {
            return Some(INPUT);
        }
        let (args, length) = (vec![INPUT, self.code.number(start as f64)], regs.len());
        Some(self.code.compute(
            Op::Routine(Routine::Slice(length)),
            args,
            Width::Vector(Some(length)),
        ))
    }

    /// A scalar register for one element, and otherwise a vector register.
    pub(super) fn operand(&mut self, data: &Data) -> Reg {
        if data.length() == Some(1) { self.element(data, 0) } else { self.vector(data) }
    }

    pub(super) fn routine(
        &mut self,
        routine: Routine,
        args: &[&Data],
        length: Option<usize>,
    ) -> Data {
        let args = args.iter().map(|data| self.operand(data)).collect();
        Data::Vector(self.code.compute(Op::Routine(routine), args, Width::Vector(length)), length)
    }

    /// The elements at these offsets.
    pub(super) fn gather(&mut self, data: &Data, offsets: &[u32]) -> Flow<Data> {
        self.spend(steps_for(offsets.len()))?;
        let is_whole = data.length() == Some(offsets.len())
            && offsets.iter().copied().eq(0..offsets.len() as u32);
        Ok(match data {
            _ if is_whole => data.clone(),
            Data::Constant(values) => {
                Data::Constant(offsets.iter().map(|&at| values[at as usize]).collect())
            }
            _ if offsets.len()
                <= if matches!(data, Data::Scalars(_)) {
                    self.options.loose_vector
                } else {
                    self.options.short_vector
                } =>
            {
                let regs = offsets.iter().map(|&at| self.element(data, at as usize)).collect();
                self.scalars(regs)
            }
            _ => {
                let known = offsets.iter().map(|&at| self.known_element(data, at as usize));
                if let Some(values) = known.collect() {
                    return Ok(Data::Constant(values));
                }
                let zero = self.code.number(0.0);
                let gathered = self.gather_from(data, offsets, zero);
                if let (Data::Vector(reg, _), true) = (&gathered, self.may_hold_constants(data)) {
                    let origin = Origin::Gathered { from: data.clone(), offsets: offsets.into() };
                    self.origins.insert(*reg, origin);
                }
                gathered
            }
        })
    }

    /// The elements at these offsets past `base`, which may vary.
    pub(super) fn gather_from(&mut self, data: &Data, offsets: &[u32], base: Reg) -> Data {
        let (vector, length) = (self.vector(data), Some(offsets.len()));
        let is_run = offsets.windows(2).all(|pair| pair[1] == pair[0] + 1);
        if offsets.len() <= self.options.short_vector {
            let load = |&offset: &u32| {
                let position = self.shifted(base, offset + 1);
                self.code.compute(Op::Load, vec![vector, position], Width::Scalar)
            };
            return Data::Scalars(offsets.iter().map(load).collect());
        }
        let (routine, base) = match is_run {
            true => (Routine::Slice(offsets.len()), self.shifted(base, offsets[0])),
            false => (Routine::Gather(offsets.into()), base),
        };
        let reg =
            self.code.compute(Op::Routine(routine), vec![vector, base], Width::Vector(length));
        Data::Vector(reg, length)
    }

    pub(super) fn shifted(&mut self, base: Reg, by: u32) -> Reg {
        let amount = self.code.number(f64::from(by));
        if by == 0 { base } else { self.code.scalar(Opcode::Add, &[base, amount]) }
    }

    /// A copy of `data` with `values`, recycled, at these offsets past `base`.
    pub(super) fn scatter(
        &mut self,
        data: &Data,
        offsets: &[u32],
        base: Reg,
        values: &Data,
    ) -> Flow<Data> {
        let count = self.known_length(values)?;
        let fixed = self.code.constant(base).map(|base| base[0] as usize);
        let stays_loose = match data.length() {
            Some(length) => {
                length
                    <= if matches!(data, Data::Scalars(_)) {
                        self.options.loose_vector
                    } else {
                        self.options.short_vector
                    }
            }
            None => false,
        };
        if let (Some(base), Data::Constant(old), Data::Constant(new)) = (fixed, data, values) {
            self.spend(steps_for(old.len()))?;
            let mut changed = old.to_vec();
            for (&offset, &value) in offsets.iter().zip(new.iter().cycle()) {
                changed[base + offset as usize] = value;
            }
            return Ok(Data::Constant(changed.into()));
        }
        if let Some(base) = fixed.filter(|_| stays_loose) {
            let mut regs = self.elements(data)?;
            for (place, &offset) in offsets.iter().enumerate() {
                regs[base + offset as usize] = self.element(values, place % count);
            }
            return Ok(self.scalars(regs));
        }
        let mut vector = self.vector(data);
        if offsets.len() <= self.options.short_vector {
            for (place, &offset) in offsets.iter().enumerate() {
                let args = vec![
                    vector,
                    self.element(values, place % count),
                    self.shifted(base, offset + 1),
                ];
                vector = self.code.update(Op::Store { grow: false }, args, None);
            }
        } else {
            let args = vec![vector, self.operand(values), base];
            vector = self.code.update(Op::Routine(Routine::Scatter(offsets.into())), args, None);
        }
        let is_mixed = self.may_hold_constants(data) || self.may_hold_constants(values);
        if let Some(base) = fixed.filter(|_| is_mixed && !offsets.is_empty()) {
            self.origins.insert(vector, Origin::scattered(data, values, offsets, base));
        }
        Ok(Data::Vector(vector, data.length()))
    }

    pub(super) fn recycle(&mut self, data: &Data, length: usize) -> Flow<Data> {
        let have = self.known_length(data)?;
        if have == length {
            return Ok(data.clone());
        }
        let offsets: Vec<u32> = (0..have as u32).cycle().take(check_length(length)?).collect();
        self.gather(data, &offsets)
    }

    pub(super) fn concatenate(&mut self, parts: &[Data]) -> Flow<Data> {
        let parts: Vec<&Data> = parts.iter().filter(|part| part.length() != Some(0)).collect();
        let length = parts.iter().map(|part| part.length()).sum::<Option<usize>>();
        self.spend(steps_for(check_length(length.unwrap_or(0))?))?;
        let constants = parts.iter().map(|part| match part {
            Data::Constant(values) => Some(&values[..]),
            _ => None,
        });
        if let Some(constants) = constants.collect::<Option<Vec<_>>>() {
            return Ok(Data::Constant(constants.concat().into()));
        }
        if let [only] = parts[..] {
            return Ok(only.clone());
        }
        let has_vector = parts.iter().any(|part| matches!(part, Data::Vector(..)));
        let is_loose = length.is_some_and(|length| {
            length <= if has_vector { self.options.short_vector } else { self.options.loose_vector }
        });
        let mut regs = Vec::new();
        for &part in &parts {
            match part {
                Data::Scalars(scalars) => regs.extend(scalars.iter()),
                _ if is_loose => regs.extend(self.elements(part)?),
                _ => regs.push(self.operand(part)),
            }
        }
        if is_loose {
            return Ok(self.scalars(regs));
        }
        let joined = self.code.compute(Op::Concatenate, regs, Width::Vector(length));
        if parts.iter().any(|part| self.may_hold_constants(part)) {
            // Nothing is known after a part whose length varies.
            let starts = parts.iter().scan(Some(0), |next, &part| {
                let start = (*next)?;
                *next = part.length().map(|length| start + length);
                Some((start, part.clone()))
            });
            self.origins.insert(joined, Origin::Joined(starts.collect()));
        }
        Ok(Data::Vector(joined, length))
    }

    /// Applies an operation to each element, recycling as R does.
    pub(super) fn map(&mut self, operation: impl Into<Operation>, args: &[&Data]) -> Flow<Data> {
        let operation = operation.into();
        let longest = args.iter().filter_map(|data| data.length()).max().unwrap_or(1);
        if args.iter().any(|data| data.length() == Some(0)) {
            return Ok(Data::Constant(Arc::new([])));
        }
        let mut varying = args.iter().filter(|data| data.length().is_none());
        if let Some(first) = varying.next().filter(|_| longest == 1) {
            for other in varying {
                let (a, b) = (self.length(first), self.length(other));
                self.expect_equal(a, b);
            }
            let regs = args.iter().map(|data| self.operand(data)).collect();
            return Ok(Data::Vector(self.code.operate(operation, regs, Width::Vector(None)), None));
        }
        let args: Vec<Data> = args.iter().map(|data| self.expect_length(data, longest)).collect();
        if longest <= self.options.short_vector {
            let one = |place: usize| {
                let element = |data: &Data| self.element(data, place % data.length().unwrap_or(1));
                let regs = args.iter().map(element).collect();
                self.code.operate(operation, regs, Width::Scalar)
            };
            let regs = (0..longest).map(one).collect();
            return Ok(self.scalars(regs));
        }
        let mut regs = Vec::new();
        for data in &args {
            let data =
                if data.length() == Some(1) { data.clone() } else { self.recycle(data, longest)? };
            regs.push(self.operand(&data));
        }
        let length = Some(longest);
        Ok(Data::Vector(self.code.operate(operation, regs, Width::Vector(length)), length))
    }

    pub(super) fn defer_if_any(&mut self, flags: &Data) -> Flow<()> {
        let any = self.fold(Reduction::Any, flags)?;
        self.code.defer_if(any);
        Ok(())
    }

    /// Defers where an integer would overflow, or is `NA`.
    pub(super) fn check_integers(&mut self, data: &Data) -> Flow<()> {
        let size = self.map(Opcode::Abs, &[data])?;
        let over =
            self.map(Opcode::Greater, &[&size, &Data::Constant(Arc::new([f64::from(i32::MAX)]))])?;
        self.defer_if_any(&over)
    }

    /// Reduces to a scalar; a short vector goes element by element.
    pub(super) fn fold(&mut self, reduction: Reduction, data: &Data) -> Flow<Reg> {
        let step = match reduction {
            Reduction::All => Some(Opcode::And),
            Reduction::Any => Some(Opcode::Or),
            Reduction::Min => Some(Opcode::Pmin),
            Reduction::Max => Some(Opcode::Pmax),
            _ => None,
        };
        let is_short =
            data.length().is_some_and(|length| (1..=self.options.short_vector).contains(&length));
        let Some(step) = step.filter(|_| is_short) else {
            let vector = self.vector(data);
            return Ok(self.reduce(reduction, vector));
        };
        let regs = self.elements(data)?;
        Ok(regs[1..].iter().fold(regs[0], |so_far, &next| self.code.scalar(step, &[so_far, next])))
    }
}
