//! Loops. A short one is unrolled. A long one is translated once, for variables general enough
//! to stand for every turn; it is unrolled only if that cannot be done.

use std::collections::{BTreeMap, BTreeSet};

use super::calls::{Given, Written};
use super::control::Destination;
use super::merge::Widening;
use super::scope::{Binding, Cell, Env, ScopeMark};
use super::value::{Data, Kind, Value};
use super::{Exit, Flow, LoopStyle, Translator, refuse};
use crate::host::{Expr, Name, Sort};
use crate::ir::{Count, Op, Reg, Width};
use crate::limits::MOST_STEPS;
use crate::maths::Opcode;

const CHANGES_SHAPE: &str = "changes its variables in a way that has no native form";

/// The first and last value of a loop's counter.
#[derive(Clone, Copy)]
struct Ends {
    from: Reg,
    to: Reg,
}

/// What the trials have learnt of a loop.
struct Carried {
    start: ScopeMark,
    /// For each variable that a turn changes, a value that stands for it at the top of any turn.
    values: BTreeMap<Cell, Value>,
    /// The same variables as they were before the loop.
    entry: BTreeMap<Cell, Value>,
    widening: Widening,
    /// Promises from outside that a turn forces.
    forced: BTreeSet<Cell>,
}

impl Translator<'_> {
    pub(super) fn for_loop(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [(_, Expr::Symbol(variable)), (_, sequence), (_, body)] = written else {
            return self.fail("a malformed loop");
        };
        let sequence = self.eval(sequence, env)?;
        let sequence = self.loop_sequence(sequence)?;
        let turn = |this: &mut Self, item: Value| {
            this.set_variable(variable, item, env)?;
            this.eval(body, env)
        };
        let length = self.length_if_known(&sequence)?;
        let is_short = length.is_some_and(|length| self.is_short(length));
        let mut refusal = None;
        if !is_short && matches!(self.sort(&sequence), Sort::Numbers(_)) {
            match self.attempt(|this| this.loop_over(&sequence, variable, env, &turn))? {
                Ok(done) => return Ok(done),
                Err(exit) => refusal = Some(exit),
            }
        }
        let Some(length) = length else { return Err(refusal.unwrap_or(Exit::Gone)) };
        if refusal.is_some() && length > 1 {
            if let Ok(done) = self.attempt(|this| this.peeled(&sequence, variable, env, &turn))? {
                return Ok(done);
            }
        }
        if length == 0 {
            self.set_variable(variable, Value::Null, env)?;
        }
        self.unroll(Some(length), env, refusal, |this, place| {
            let position = Value::number(Kind::INTEGER, place as f64 + 1.0);
            let item = this.call_named(
                "[[",
                vec![Given::new(sequence.clone()), Given::new(position)],
                env,
            )?;
            turn(this, item)
        })
    }

    /// The first turn by itself and then a real loop, for a variable that the first turn gives its
    /// lasting shape, as `a <- a %*% m` does.
    fn peeled(
        &mut self,
        sequence: &Value,
        variable: &Name,
        env: Env,
        turn: &dyn Fn(&mut Self, Value) -> Flow<Value>,
    ) -> Flow<Value> {
        let numbers = self.numbers(sequence)?;
        let later: Vec<u32> = (1..self.known_length(&numbers.data)? as u32).collect();
        let first = Value::plain(numbers.kind, self.gather(&numbers.data, &[0])?);
        let rest = Value::plain(numbers.kind, self.gather(&numbers.data, &later)?);
        self.joined(Destination::Break(env), false, |this| {
            this.joined(Destination::Next(env), false, |this| {
                turn(this, first).map(|_| Value::Null)
            })?;
            this.loop_over(&rest, variable, env, turn)
        })
    }

    pub(super) fn is_short(&self, length: usize) -> bool {
        self.style == LoopStyle::Unrolled
            || length.saturating_mul(self.unrolled) <= self.options.unrolled_turns
    }

    /// `for` ignores classes, except that it gives a factor's labels.
    fn loop_sequence(&mut self, sequence: Value) -> Flow<Value> {
        let sequence = self.resolved(&sequence)?;
        let classes = self.classes(&sequence)?;
        if classes.iter().any(|class| &**class == "factor") {
            return self.call_base("as.character", &[sequence]);
        }
        match self.open(&sequence)? {
            _ if classes.is_empty() => Ok(sequence),
            Value::Foreign(_) => self.call_base("unclass", &[sequence]),
            opened => Ok(opened.with_attributes(Default::default())),
        }
    }

    pub(super) fn length_if_known(&mut self, value: &Value) -> Flow<Option<usize>> {
        Ok(match value {
            Value::Null => Some(0),
            Value::Numbers(numbers) => numbers.data.length(),
            Value::List(list) => Some(list.items.len()),
            Value::Foreign(object) => Some(self.host.outline(*object).length),
            _ => return refuse("uses a value whose type depends on the parameters"),
        })
    }

    /// `while`, or `repeat` if there is no condition.
    pub(super) fn open_ended_loop(
        &mut self,
        condition: Option<&Expr>,
        body: &Expr,
        env: Env,
    ) -> Flow<Value> {
        let turn = |this: &mut Self| {
            if let Some(condition) = condition {
                let holds = this.condition(condition, env)?;
                this.choose(
                    holds,
                    |_| Ok(Value::Null),
                    |this| this.leave(Destination::Break(env), Value::Null),
                )?;
            }
            this.eval(body, env)
        };
        let real = |this: &mut Self| this.real_loop(None, env, &|this, _| turn(this));
        let unrolled =
            |this: &mut Self, refusal| this.unroll(None, env, refusal, |this, _| turn(this));
        if self.style == LoopStyle::Unrolled {
            return self.attempt(|this| unrolled(this, None))?.or_else(|_| real(self));
        }
        self.attempt(real)?.or_else(|refusal| unrolled(self, Some(refusal)))
    }

    /// `refusal` is why it is not a real loop: the better thing to say if it is too long.
    fn unroll(
        &mut self,
        length: Option<usize>,
        env: Env,
        refusal: Option<Exit>,
        turn: impl Fn(&mut Self, usize) -> Flow<Value>,
    ) -> Flow<Value> {
        const OPEN_ENDED: usize = 1000;
        let (outer, steps) = (self.unrolled, self.steps);
        self.unrolled = outer
            .saturating_mul(length.unwrap_or(OPEN_ENDED).max(1))
            .min(self.options.unrolled_turns.saturating_add(1));
        let done = self.joined(Destination::Break(env), false, |this| {
            for place in 0..length.unwrap_or(usize::MAX) {
                let per_turn = (this.steps - steps) / place.max(1);
                let to_come = length.map_or(0, |length| (length - place).saturating_mul(per_turn));
                if (place >= 4 && this.steps.saturating_add(to_come) > MOST_STEPS)
                    || place == OPEN_ENDED && length.is_none()
                {
                    return refusal.map_or_else(|| refuse("is too long to unroll"), Err);
                }
                this.joined(Destination::Next(env), false, |this| {
                    turn(this, place).map(|_| Value::Null)
                })?;
            }
            Ok(Value::Null)
        });
        self.unrolled = outer;
        done
    }

    fn loop_over(
        &mut self,
        sequence: &Value,
        variable: &Name,
        env: Env,
        turn: &dyn Fn(&mut Self, Value) -> Flow<Value>,
    ) -> Flow<Value> {
        let sequence = self.numbers_or_null(sequence)?;
        let kind = Kind { or_null: false, ..sequence.kind };
        if let Data::Constant(values) = &sequence.data {
            let counts_up =
                values[0].fract() == 0.0 && values.windows(2).all(|pair| pair[1] - pair[0] == 1.0);
            if counts_up {
                let count = Ends {
                    from: self.code.number(values[0]),
                    to: self.code.number(values[values.len() - 1]),
                };
                return self.real_loop(Some(count), env, &|this, counter| {
                    turn(this, Value::scalar(kind, counter))
                });
            }
        }
        let count = Ends { from: self.code.number(1.0), to: self.length(&sequence.data) };
        let (vector, is_entered) = (
            self.vector(&sequence.data),
            self.code.scalar(Opcode::LessOrEqual, &[count.from, count.to]),
        );
        let load_and_turn = |this: &mut Self, counter: Reg| {
            let item = this.code.compute(Op::Load, vec![vector, counter], Width::Scalar);
            turn(this, Value::scalar(kind, item))
        };
        self.choose(
            is_entered,
            |this| this.real_loop(Some(count), env, &load_and_turn),
            |this| this.set_variable(variable, Value::Null, env).map(|()| Value::Null),
        )
    }

    /// Tries the body again and again, until its variables are general enough.
    fn real_loop(
        &mut self,
        count: Option<Ends>,
        env: Env,
        body: &dyn Fn(&mut Self, Reg) -> Flow<Value>,
    ) -> Flow<Value> {
        self.made_loop = true;
        let mut carried = self.nothing_carried();
        for _ in 0..self.options.most_trials {
            let snapshot = self.snapshot();
            carried.widening.changed = false;
            let done = self.joined(Destination::Break(env), true, |this| {
                this.trial(count, env, body, &mut carried)
            });
            if matches!(done, Err(Exit::Refused(_))) {
                return done;
            }
            if !carried.widening.changed && carried.forced.is_empty() {
                return done;
            }
            self.rewind(&snapshot);
            if !carried.forced.is_empty() {
                for cell in carried.forced {
                    self.force_early(cell)?;
                }
                carried = self.nothing_carried();
            }
        }
        refuse(CHANGES_SHAPE)
    }

    fn nothing_carried(&self) -> Carried {
        Carried {
            start: self.scope.mark(),
            values: BTreeMap::new(),
            entry: BTreeMap::new(),
            widening: Widening::new(self.code.next_register()),
            forced: BTreeSet::new(),
        }
    }

    /// Emits the loop on what is known so far, and learns from what its body changed.
    fn trial(
        &mut self,
        count: Option<Ends>,
        env: Env,
        body: &dyn Fn(&mut Self, Reg) -> Flow<Value>,
        carried: &mut Carried,
    ) -> Flow<Value> {
        let entry = carried.entry.clone();
        self.carry(&entry, carried)?;
        let counter = self.code.register(Width::Scalar);
        self.code.open_loop(carried.widening.own.iter().copied().chain([counter]));
        carried
            .values
            .iter()
            .for_each(|(&cell, value)| self.scope.set(cell, Binding::Value(value.clone())));
        let top = self.scope.mark();
        let turned = self
            .joined(Destination::Next(env), false, |this| body(this, counter).map(|_| Value::Null));
        let bottom = turned.and_then(|_| self.learn(top, carried));
        let bottom = bottom.and_then(|bottom| self.carry(&bottom, carried).map(|()| bottom));
        if !matches!(bottom, Err(Exit::Refused(_))) {
            self.code.close_loop(count.map(|Ends { from: first, to: last }| Count {
                counter,
                first,
                last,
                is_descending: false,
            }));
        }
        let bottom = bottom?;
        if count.is_none() {
            return Err(Exit::Gone);
        }
        for (cell, value) in &bottom {
            let after = self.narrow(&carried.values[cell], value)?;
            self.scope.set(*cell, Binding::Value(after));
        }
        Ok(Value::Null)
    }

    /// Widens the carried values to cover the end of this turn, and returns them as they are
    /// there. If that changed anything, this trial is over.
    fn learn(&mut self, top: ScopeMark, carried: &mut Carried) -> Flow<BTreeMap<Cell, Value>> {
        let mut writes = self.scope.writes_since(top);
        writes.retain(|&cell, _| self.scope.is_older(cell, carried.start));
        carried.forced.extend(writes.keys().filter(|&&cell| self.scope.is_promise(cell)));
        if !carried.forced.is_empty() {
            return Err(Exit::Gone);
        }
        let mut bottom = carried.values.clone();
        for (cell, binding) in writes {
            bottom
                .insert(cell, binding.value().unwrap_or(Value::Unknown { may_be_function: true }));
        }
        let is_new = bottom.len() > carried.values.len();
        if is_new {
            self.scope.undo(top);
        }
        for (&cell, value) in &bottom {
            let so_far = match carried.values.get(&cell) {
                Some(so_far) => so_far.clone(),
                None => carried.entry.entry(cell).or_insert(self.before_loop(cell)).clone(),
            };
            let widened = self.widen(&so_far, value, &mut carried.widening)?;
            carried.values.insert(cell, widened);
        }
        carried.widening.changed |= is_new;
        if carried.widening.changed { Err(Exit::Gone) } else { Ok(bottom) }
    }

    fn before_loop(&self, cell: Cell) -> Value {
        let binding = match self.scope.get(cell) {
            Binding::Argument(promise) => self.scope.get(*promise),
            other => other,
        };
        binding.value().unwrap_or(Value::Unknown { may_be_function: true })
    }

    /// Copies values into the loop's own registers, all as if at once.
    fn carry(&mut self, values: &BTreeMap<Cell, Value>, carried: &Carried) -> Flow<()> {
        let mut moves = Vec::new();
        for (cell, value) in values {
            moves.extend(self.moves(
                value,
                &carried.values[cell],
                &carried.widening,
                self.code.current(),
            )?);
        }
        self.code.copy_all(moves);
        Ok(())
    }
}
