//! Looks names up as R does, and forces promises.

use std::rc::Rc;

use super::counters::CHANGES_OUTSIDE;
use super::scope::{Binding, Cell, Env, ScopeMark, Thunk, Time};
use super::value::Value;
use super::{Exit, Flow, Translator, refuse, refuse_finally};
use crate::host::{Expr, Lookup, Name, Object, Sort};

/// A promise is being forced at another time than R may force it. That gives R's value only if
/// it changes no variable, and reads none that changed in between.
pub struct Replay {
    start: ScopeMark,
    unchanged_since: Time,
    reads: Vec<Cell>,
}

const ORDER_MATTERS: &str = "depends on when, or whether, R evaluates an argument";

impl Translator<'_> {
    pub(super) fn outer(&mut self, env: Object, name: &Name, how: Lookup) -> Flow<Option<Value>> {
        if let Some(frame) = self.counter_frame(env, name, how)? {
            return self.variable(name, frame).map(Some);
        }
        let key = (env, name.clone(), how);
        let found = match self.lookups.get(&key) {
            Some(&found) => found,
            None => {
                let found = self.host.lookup(env, name, how)?;
                self.looked_up.push(key.clone());
                self.lookups.insert(key, found);
                found
            }
        };
        Ok(found.map(|object| self.wrap(object)))
    }

    /// Takes back all lookups but the first `kept`. A call that is left to R reads its own
    /// variables, and may change them.
    pub(super) fn forget_lookups(&mut self, kept: usize) -> Flow<()> {
        for key in self.looked_up.split_off(kept.min(self.looked_up.len())) {
            self.lookups.remove(&key);
            let (env, name, how) = key;
            self.host.forget(env, &name, how)?;
        }
        Ok(())
    }

    fn read(&mut self, cell: Cell) -> Flow<Binding> {
        for replay in &mut self.replays {
            if self.scope.is_older(cell, replay.start) {
                if self.scope.written(cell) > replay.unchanged_since {
                    return refuse(ORDER_MATTERS);
                }
                replay.reads.push(cell);
            }
        }
        Ok(self.scope.get(cell).clone())
    }

    /// The variable's cell in `frame`. During a replay one is made, so that its absence is noted.
    fn cell_to_read(&mut self, frame: usize, name: &Name) -> Option<Cell> {
        match self.replays.is_empty() {
            true => self.scope.find(frame, name),
            false => Some(self.scope.find_or_add(frame, name)),
        }
    }

    pub(super) fn variable(&mut self, name: &Name, mut env: Env) -> Flow<Value> {
        loop {
            let frame = match env {
                Env::Local(frame) => frame,
                Env::Outer(outer) => {
                    let found = self.outer(outer, name, Lookup::Variable)?;
                    return found
                        .map_or_else(|| self.fail(&format!("object '{name}' not found")), Ok);
                }
            };
            env = self.scope.frame(frame).parent;
            let Some(cell) = self.cell_to_read(frame, name) else { continue };
            return match self.read(cell)? {
                Binding::Value(Value::Unbound) => continue,
                Binding::Value(Value::Partial(value, is_set)) => {
                    self.choose(is_set, |_| Ok((*value).clone()), |this| this.variable(name, env))
                }
                Binding::Value(value) => Ok(value),
                Binding::Argument(promise) => self.force(promise),
                _ => self.fail(&format!("argument \"{name}\" is missing, with no default")),
            };
        }
    }

    pub(super) fn is_defined(&mut self, name: &Name, env: Env) -> Flow<bool> {
        let frame = match env {
            Env::Local(frame) => frame,
            Env::Outer(outer) => return Ok(self.outer(outer, name, Lookup::Variable)?.is_some()),
        };
        match self.cell_to_read(frame, name).map(|cell| self.read(cell)).transpose()? {
            None | Some(Binding::Value(Value::Unbound)) => {
                self.is_defined(name, self.scope.frame(frame).parent)
            }
            Some(Binding::Value(Value::Partial(..))) => {
                refuse("uses a variable that only some paths set")
            }
            Some(_) => Ok(true),
        }
    }

    /// As R does for a call, this passes over variables that are not functions.
    pub(super) fn find_function(&mut self, name: &Name, mut env: Env) -> Flow<Option<Value>> {
        loop {
            let frame = match env {
                Env::Local(frame) => frame,
                Env::Outer(outer) => return self.outer(outer, name, Lookup::Function),
            };
            env = self.scope.frame(frame).parent;
            let Some(cell) = self.cell_to_read(frame, name) else { continue };
            let value = match self.read(cell)? {
                Binding::Value(value) => value,
                Binding::Argument(promise) => self.force(promise)?,
                _ => return self.fail(&format!("argument \"{name}\" is missing, with no default")),
            };
            if self.sort(&value) == Sort::Function {
                return Ok(Some(value));
            }
            if self.may_be_function(&value) {
                return refuse("calls a function that is chosen by the parameters");
            }
        }
    }

    pub(super) fn function(&mut self, name: &Name, env: Env) -> Flow<Value> {
        match self.find_function(name, env)? {
            Some(function) => Ok(function),
            // Another path may load or define it, so this is not taken for an error.
            None => refuse_finally(format!("calls `{name}`, which is not defined")),
        }
    }

    pub(super) fn may_be_function(&self, value: &Value) -> bool {
        match value {
            Value::Unknown { may_be_function } => *may_be_function,
            Value::Partial(value, _) => self.may_be_function(value),
            other => self.sort(other) == Sort::Function,
        }
    }

    pub(super) fn set_variable(&mut self, name: &Name, value: Value, env: Env) -> Flow<()> {
        let Env::Local(frame) = env else {
            return refuse_finally(CHANGES_OUTSIDE);
        };
        let cell = self.scope.find_or_add(frame, name);
        if self.replays.iter().any(|replay| self.scope.is_older(cell, replay.start)) {
            return refuse(ORDER_MATTERS);
        }
        self.scope.set(cell, Binding::Value(value));
        Ok(())
    }

    /// The environment that `<<-` assigns in.
    pub(super) fn enclosing_owner(&mut self, name: &str, env: Env) -> Flow<Env> {
        let mut env = env;
        while let Env::Local(inner) = env {
            env = self.scope.frame(inner).parent;
            let frame = match env {
                Env::Local(frame) => frame,
                Env::Outer(outer) => return self.outer_owner(outer, name),
            };
            match self.scope.find(frame, name).map(|cell| self.scope.get(cell)) {
                None | Some(Binding::Value(Value::Unbound)) => {}
                Some(Binding::Value(Value::Partial(..))) => break,
                Some(_) => return Ok(env),
            }
        }
        refuse_finally(CHANGES_OUTSIDE)
    }

    pub(super) fn force(&mut self, promise: Cell) -> Flow<Value> {
        match self.scope.get(promise).clone() {
            Binding::Value(value) | Binding::Forced(_, _, value) => Ok(value),
            Binding::Lazy(thunk, None) => self.run_thunk(promise, thunk, self.scope.now()),
            Binding::Lazy(thunk, Some(since)) => {
                Ok(self.out_of_order(since, |this| this.run_thunk(promise, thunk, since))?.0)
            }
            Binding::Early(_, since, value, reads) => self
                .out_of_order(since, |this| {
                    reads.iter().try_for_each(|&cell| this.read(cell).map(drop)).map(|()| value)
                })
                .map(|(value, _)| value),
            _ => self.fail("promise already under evaluation"),
        }
    }

    fn run_thunk(&mut self, promise: Cell, thunk: Rc<Thunk>, time: Time) -> Flow<Value> {
        // To try it again would double the work at each link of a chain of promises.
        if matches!(&thunk.expr, Expr::Call(call) if self.just_refused.contains(&call.source)) {
            return refuse("has an argument with no native form");
        }
        self.scope.set(promise, Binding::Forcing);
        let value = self.eval(&thunk.expr, thunk.env)?;
        self.scope.set(promise, Binding::Forced(thunk, time, value.clone()));
        Ok(value)
    }

    /// R forces a promise in a loop's first turn only, so we force it before the loop.
    pub(super) fn force_early(&mut self, promise: Cell) -> Flow<()> {
        if let Binding::Lazy(thunk, since) = self.scope.get(promise).clone() {
            let since = since.unwrap_or(self.scope.now());
            let (value, reads) =
                self.out_of_order(since, |this| this.eval(&thunk.expr, thunk.env))?;
            self.scope.set(promise, Binding::Early(thunk, since, value, reads.into()));
        }
        Ok(())
    }

    /// Evaluates something that R may pass over, so that the promises it forces may not have been.
    pub(super) fn speculatively(
        &mut self,
        evaluate: impl FnOnce(&mut Self) -> Flow<Value>,
    ) -> Flow<Value> {
        let start = self.scope.mark();
        let (value, _) = self.out_of_order(Time::MAX, evaluate)?;
        for (cell, binding) in self.scope.writes_since(start) {
            if let (Binding::Forced(thunk, time, _), true) =
                (binding, self.scope.is_older(cell, start))
            {
                self.scope.set(cell, Binding::Lazy(thunk, Some(time)));
            }
        }
        Ok(value)
    }

    /// Evaluates something that R may evaluate at another time, or never. It returns the
    /// variables that were read, too.
    fn out_of_order(
        &mut self,
        unchanged_since: Time,
        evaluate: impl FnOnce(&mut Self) -> Flow<Value>,
    ) -> Flow<(Value, Vec<Cell>)> {
        let snapshot = self.snapshot();
        self.replays.push(Replay { start: snapshot.scope, unchanged_since, reads: Vec::new() });
        let value = evaluate(self);
        let reads = self.replays.pop().map(|replay| replay.reads).unwrap_or_default();
        match value {
            Ok(value) if !self.has_left(&snapshot) => Ok((value, reads)),
            Err(Exit::Refused(refusal)) => Err(Exit::Refused(refusal)),
            _ => refuse(ORDER_MATTERS),
        }
    }
}
