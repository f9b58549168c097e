//! Turns a program into one run of instructions on vectors of known length, with no variables. Where
//! the program would defer, the result is NaN. `control.rs` has the branches and loops.

use std::collections::HashMap;
use std::rc::Rc;

use super::IntegerOptions;
use super::control::Paths;
use super::values::{Element, Emitter, Value};
use crate::ir::{INPUT, Instruction, Op, Program, Reduction, Reg, Routine, Width, remove_unused};
use crate::maths::Opcode;

/// The values of the registers that may differ from path to path.
pub type Variables = HashMap<Reg, Value>;

pub struct Straightener<'a> {
    pub program: &'a Program,
    pub out: Emitter,
    /// The values of the other registers.
    fixed: Vec<Option<Value>>,
    pub paths: Paths,
}

/// `known` are inputs to take as constants, by their offsets. `None` if a length or a number of
/// turns varies, or the program is too long.
pub fn straighten(
    program: &Program,
    known: impl IntoIterator<Item = (usize, f64)>,
    options: IntegerOptions,
) -> Option<Program> {
    let mut out = Emitter::new(vec![program.registers[INPUT.index()].clone()], options);
    let mut input = out.elements(&Value::Whole(INPUT))?;
    known.into_iter().for_each(|(offset, value)| input[offset] = Element::Number(value));
    let mut fixed = vec![None; program.registers.len()];
    fixed[INPUT.index()] = Some(Value::Elements(input.into()));
    let mut this = Straightener { program, out, fixed, paths: Paths::of(program) };
    let variables = this.region(&program.body, Variables::new())??;
    let result = this.operand(program.results[0], &variables)?;
    let result = this.unless_deferred(result);
    let mut straight = this.out.code.finish(vec![result]);
    remove_unused(&mut straight);
    Some(straight)
}

impl Straightener<'_> {
    fn value(&mut self, reg: Reg, variables: &Variables) -> Option<Value> {
        match (&self.program.registers[reg.index()].constant, self.program.width(reg)) {
            (Some(values), Width::Scalar) => Some(Value::Whole(self.out.code.number(values[0]))),
            (Some(values), Width::Vector(_)) => Some(Value::Whole(self.out.code.numbers(values))),
            (None, _) => variables.get(&reg).or(self.fixed[reg.index()].as_ref()).cloned(),
        }
    }

    pub fn operand(&mut self, reg: Reg, variables: &Variables) -> Option<Reg> {
        let value = self.value(reg, variables)?;
        self.out.register(&value)
    }

    pub fn instruction(&mut self, next: &Instruction, variables: &mut Variables) -> Option<()> {
        self.out.spend(1)?;
        let args = next.args.iter().map(|&reg| self.value(reg, variables));
        let (args, result) = (args.collect::<Option<Vec<_>>>()?, next.result?);
        let mut value = self.compute(&next.op, &args, self.program.width(result))?;
        if let (&Value::Whole(reg), Width::Vector(_)) = (&value, self.program.width(result)) {
            if self.out.code.width(reg) == Width::Scalar {
                value = Value::Elements(self.out.elements(&value)?.into());
            }
        }
        if self.paths.varies(result) {
            variables.insert(result, value);
        } else {
            self.fixed[result.index()] = Some(value);
        }
        Some(())
    }

    /// The one number of a constant.
    fn constant(&self, value: &Value) -> Option<f64> {
        let Element::Number(number) = self.out.element(value, 0)? else { return None };
        Some(number).filter(|_| self.out.count(value) == Some(1))
    }

    fn compute(&mut self, op: &Op, args: &[Value], width: Width) -> Option<Value> {
        let list = |elements: Vec<Element>| Some(Value::Elements(Rc::new(elements)));
        match (op, args) {
            (Op::Copy, [value]) => Some(value.clone()),
            (Op::Elementwise(operation), _) => self.elementwise(*operation, args),
            (Op::Concatenate, _) => {
                let parts = args.iter().map(|part| self.out.elements(part));
                list(parts.collect::<Option<Vec<_>>>()?.concat())
            }
            (Op::Load, [from, position]) => {
                let picked = self.pick(from, position)?;
                let element = self.out.element(&picked, 0)?;
                Some(Value::Whole(self.out.scalar(element)))
            }
            (Op::Routine(Routine::Pick), [from, positions]) => self.pick(from, positions),
            (Op::Routine(Routine::Gather(offsets)), [from, base]) => {
                self.gather(from, offsets.iter().copied(), base)
            }
            (Op::Routine(Routine::Slice(length)), [from, base]) => {
                self.gather(from, 0..*length as u32, base)
            }
            (Op::Store { grow }, [to, value, position]) => {
                let (mut to, position) = (self.out.elements(to)?, self.constant(position)?);
                if *grow && position == to.len() as f64 + 1.0 {
                    to.push(Element::Number(f64::NAN));
                }
                *to.get_mut((position as usize).wrapping_sub(1))? = self.out.element(value, 0)?;
                list(to)
            }
            (Op::Routine(Routine::Scatter(offsets)), [to, values, base]) => {
                let (mut to, base) = (self.out.elements(to)?, self.constant(base)? as usize);
                for (&offset, &value) in
                    offsets.iter().zip(self.out.elements(values)?.iter().cycle())
                {
                    *to.get_mut(base + offset as usize)? = value;
                }
                list(to)
            }
            (Op::Routine(Routine::Recycle), [from, length]) => {
                let length =
                    self.constant(length).filter(|&own| self.out.spend(own as usize).is_some())?;
                list(self.out.elements(from)?.into_iter().cycle().take(length as usize).collect())
            }
            (Op::Routine(Routine::Sequence), [from, to]) => {
                let (from, to) = (self.constant(from)?, self.constant(to)?);
                self.out.spend((to - from).abs() as usize)?;
                let step = |k: usize| Element::Number(from + (k as f64).copysign(to - from));
                list((0..=(to - from).abs() as usize).map(step).collect())
            }
            (Op::Routine(Routine::Which { .. }), [mask]) => {
                let positions = (1..=self.out.count(mask)?).map(|position| position as f64);
                let values = self.out.code.numbers(&positions.collect());
                Some(Value::Masked { mask: self.out.register(mask)?, values })
            }
            (Op::Offset(extent), [position]) => {
                let position = self.out.register(position)?;
                let is_within = self.is_within(position, *extent);
                // No offset that is added to this brings it back within a vector.
                let [one, far] = [1.0, -1e15].map(|number| self.out.code.number(number));
                let whole = self.out.apply(Opcode::Trunc, &[position]);
                let offset = self.out.apply(Opcode::Subtract, &[whole, one]);
                Some(Value::Whole(self.out.apply(Opcode::Select, &[is_within, offset, far])))
            }
            (Op::Reduce(reduction), [value]) => self.reduce(*reduction, value).map(Value::Whole),
            (Op::Total | Op::Routine(_), _) if width != Width::Vector(None) && !op.updates() => {
                let args = args.iter().map(|arg| self.out.register(arg)).collect::<Option<_>>()?;
                Some(Value::Whole(self.out.code.compute(op.clone(), args, width)))
            }
            _ => None,
        }
    }

    /// Masked vectors stay so if they have one mask.
    fn elementwise(&mut self, operation: crate::ir::Operation, args: &[Value]) -> Option<Value> {
        let (mut regs, mut masks) = (Vec::new(), Vec::new());
        for arg in args {
            let (reg, mask) = match *arg {
                Value::Masked { mask, values } => (values, Some(mask)),
                _ => (self.out.register(arg)?, None),
            };
            regs.push(reg);
            masks.extend(
                (self.out.code.width(reg) != Width::Scalar).then(|| (self.out.length(reg), mask)),
            );
        }
        masks.iter().all(|own| *own == masks[0]).then_some(())?;
        let values = match (operation.opcode, &regs[..]) {
            // That two such vectors are as long as each other.
            (Opcode::NotEqual, &[a, b]) if a == b && masks.is_empty() => self.out.code.number(0.0),
            _ => self.out.apply(operation, &regs),
        };
        Some(match masks.first() {
            Some(&(_, Some(mask))) => Value::Masked { mask, values },
            _ => Value::Whole(values),
        })
    }

    fn reduce(&mut self, reduction: Reduction, value: &Value) -> Option<Reg> {
        let zero = self.out.code.number(0.0);
        let is_sum = matches!(reduction, Reduction::Sum(_) | Reduction::CompensatedSum(_));
        let terms = match (value, reduction) {
            (&Value::Masked { mask, .. }, Reduction::Length) => {
                self.out.apply(Opcode::NotEqual, &[mask, zero])
            }
            (&Value::Masked { mask, values }, _) if is_sum => {
                self.out.apply(Opcode::Select, &[mask, values, zero])
            }
            (_, Reduction::Length) => {
                return Some(self.out.code.number(self.out.count(value)? as f64));
            }
            _ => self.out.register(value)?,
        };
        let length = Some(self.out.length(terms));
        let reduction = match reduction {
            Reduction::Length | Reduction::Sum(_) => Reduction::Sum(length),
            Reduction::CompensatedSum(_) => Reduction::CompensatedSum(length),
            other => other,
        };
        Some(self.out.code.compute(Op::Reduce(reduction), vec![terms], Width::Scalar))
    }

    fn gather(
        &mut self,
        from: &Value,
        offsets: impl Iterator<Item = u32>,
        base: &Value,
    ) -> Option<Value> {
        let first = self.out.code.numbers(&offsets.map(|offset| f64::from(offset) + 1.0).collect());
        let base = self.out.register(base)?;
        let positions = self.out.apply(Opcode::Add, &[first, base]);
        self.pick(from, &Value::Whole(positions))
    }

    fn is_within(&mut self, positions: Reg, length: usize) -> Reg {
        let [first, end] = [1, length + 1].map(|position| self.out.code.number(position as f64));
        let above = self.out.apply(Opcode::GreaterOrEqual, &[positions, first]);
        let below = self.out.apply(Opcode::Less, &[positions, end]);
        self.out.apply(Opcode::And, &[above, below])
    }

    /// NaN at a position that is out of range.
    fn pick(&mut self, from: &Value, positions: &Value) -> Option<Value> {
        if let &Value::Masked { mask, values } = positions {
            let picked = self.pick(from, &Value::Whole(values))?;
            return Some(Value::Masked { mask, values: self.out.register(&picked)? });
        }
        let positions = self.out.register(positions)?;
        self.out.spend(self.out.length(positions))?;
        if let Some(known) = self.out.code.constant(positions) {
            let element = |&at: &f64| self.out.element(from, (at as usize).wrapping_sub(1));
            return Some(Value::Elements(
                known.iter().map(element).collect::<Option<Vec<_>>>()?.into(),
            ));
        }
        let (length, width) = (self.out.count(from)?, self.out.code.width(positions));
        let mut padded = self.out.elements(from)?;
        padded.push(Element::Number(f64::NAN));
        let padded = self.out.register(&Value::Elements(padded.into()))?;
        let (is_within, last) =
            (self.is_within(positions, length), self.out.code.number(length as f64 + 1.0));
        let safe = self.out.apply(Opcode::Select, &[is_within, positions, last]);
        let op = if width == Width::Scalar { Op::Load } else { Op::Routine(Routine::Pick) };
        Some(Value::Whole(self.out.code.compute(op, vec![padded, safe], width)))
    }
}
