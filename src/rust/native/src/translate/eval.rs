//! Evaluates one expression.

use std::rc::Rc;

use super::builtins::special;
use super::calls::Given;
use super::constants::TOO_LONG;
use super::counters::CHANGES_OUTSIDE;
use super::scope::{Actual, Binding, Env};
use super::value::{Closure, Value};
use super::{Exit, Flow, Reach, Refusal, TOO_NESTED, Translator, refuse_finally};
use crate::host::{Call, Expr, Name};
use crate::limits::DEEPEST_EXPRESSION;

/// Not if the call is too large for R to make in vain.
fn may_be_left_to_r(refusal: &Refusal) -> bool {
    ![TOO_LONG, TOO_NESTED].iter().any(|bar| refusal.problem.starts_with(bar))
}

impl Translator<'_> {
    pub(super) fn eval(&mut self, expr: &Expr, env: Env) -> Flow<Value> {
        self.spend(1)?;
        match expr {
            Expr::Constant(object) => Ok(self.wrap(*object)),
            Expr::Symbol(name) => self.symbol(name, env),
            Expr::Empty => self.fail("an argument is empty"),
            Expr::Function(definition) => {
                let is_library = self.scope.is_library(env);
                Ok(Value::Closure(Rc::new(Closure {
                    definition: definition.clone(),
                    env,
                    is_library,
                })))
            }
            Expr::Call(call) => {
                self.depth += 1;
                let mut value = self.eval_call(call, env);
                self.depth -= 1;
                if let Err(Exit::Refused(refusal)) = &mut value {
                    refusal.failed.push(call.source);
                    if !self.scope.is_library(env) {
                        refusal.calls.push([call.source, self.scope.home(env)]);
                    }
                }
                value
            }
        }
    }

    fn eval_call(&mut self, call: &Call, env: Env) -> Flow<Value> {
        if self.depth > DEEPEST_EXPRESSION {
            return refuse_finally(format!("is nested more than {DEEPEST_EXPRESSION} deep"));
        }
        if let Some(seen) = self.host.stand_in(call.source) {
            let stand_in = Value::Foreign(self.host.own("stand_in")?);
            return self.call_with(&stand_in, "", vec![Given::new(Value::Foreign(seen))], env);
        }
        let (function, hint) = self.callee(&call.function, env)?;
        let is_special =
            self.identity(&function, &hint)?.name.as_deref().and_then(special).is_some();
        if is_special || !matches!(function, Value::Foreign(_)) {
            return self.call(&function, &hint, &call.arguments, env);
        }
        let (snapshot, steps, lookups) = (self.snapshot(), self.steps, self.looked_up.len());
        match self.call(&function, &hint, &call.arguments, env) {
            Err(Exit::Refused(refusal))
                if may_be_left_to_r(&refusal) && self.found_counters.is_empty() =>
            {
                self.rewind(&snapshot);
                // The steps that were spent in vain do not count against a call that R makes.
                let wasted = std::mem::replace(&mut self.steps, steps) - steps;
                let constant = match refusal.problem.starts_with(CHANGES_OUTSIDE) {
                    true => Err(Exit::Refused(refusal)),
                    false => self.constant_instead((&function, &hint), call, env, refusal),
                };
                let value = match constant {
                    Err(Exit::Refused(refusal)) if self.reach == Reach::Calls => {
                        self.forget_lookups(lookups)?;
                        self.leave_to_r(&function, call, env, refusal)
                    }
                    value => value,
                };
                value.inspect_err(|_| self.steps += wasted)
            }
            value => value,
        }
    }

    /// The function at the head of a call, and the name that it goes by there.
    pub(super) fn callee(&mut self, head: &Expr, env: Env) -> Flow<(Value, Name)> {
        Ok(match head {
            Expr::Symbol(name) => (self.function(name, env)?, name.clone()),
            Expr::Call(call) => match call.arguments.last() {
                Some((_, Expr::Symbol(member))) => (self.eval(head, env)?, member.clone()),
                _ => (self.eval(head, env)?, Name::default()),
            },
            _ => (self.eval(head, env)?, Name::default()),
        })
    }

    fn symbol(&mut self, name: &Name, env: Env) -> Flow<Value> {
        let Some(place) = name.strip_prefix("..").and_then(|digits| digits.parse::<usize>().ok())
        else {
            return self.variable(name, env);
        };
        match self.dots(env)?.get(place.wrapping_sub(1)).and_then(|actual| actual.promise) {
            Some(promise) => self.force(promise),
            None => self.fail("the ... list is too short"),
        }
    }

    pub(super) fn dots(&mut self, mut env: Env) -> Flow<Rc<[Actual]>> {
        while let Env::Local(frame) = env {
            if let Some(Binding::Dots(dots)) =
                self.scope.find(frame, "...").map(|cell| self.scope.get(cell))
            {
                return Ok(dots.clone());
            }
            env = self.scope.frame(frame).parent;
        }
        self.outer_dots(env)
    }

    /// The dots of a factory that has returned, as constants.
    fn outer_dots(&mut self, env: Env) -> Flow<Rc<[Actual]>> {
        let Env::Outer(outer) = env else { unreachable!("local frames were searched") };
        let Some(list) = self.outer(outer, &"...".into(), crate::host::Lookup::Variable)? else {
            return self.fail("'...' used in an incorrect context");
        };
        let given = self.spread(&list)?;
        Ok(self.as_actuals(given).into())
    }
}
