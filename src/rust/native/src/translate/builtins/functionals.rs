//! Functions that call functions, and the few forms that the shims in R are written with.

use super::super::calls::{Given, Written};
use super::super::scope::Env;
use super::super::value::{Attributes, Data, Kind, UNKNOWN, Value};
use super::super::{Exit, Flow, Refusal, Translator, refuse, refuse_finally};
use super::Invocation;
use crate::host::Sort;
use crate::ir::INPUT;
use crate::maths::Opcode;

impl Translator<'_> {
    /// A function, or the one that a string names in the user's own environment.
    fn as_function(&mut self, value: Option<&Value>, mut env: Env) -> Flow<Value> {
        let Some(value) = value else { return self.fail("a function is missing") };
        let Some(name) = self.string(value)? else { return Ok(value.clone()) };
        while let Some(activation) =
            self.scope.activation(env).filter(|_| self.scope.is_library(env))
        {
            env = activation.caller;
        }
        self.function(&name, env)
    }

    pub(super) fn match_fun(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([function]) = call.exactly() else { return refuse_finally("has an option") };
        // It looks in the caller of the function that calls it.
        let env = self.scope.activation(call.env).map_or(call.env, |activation| activation.caller);
        let function = self.as_function(Some(function), env)?;
        match self.sort(&function) {
            Sort::Function => Ok(Some(function)),
            _ => refuse("needs a function"),
        }
    }

    pub(super) fn do_call(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched(call)?;
        let (true, Some(arguments)) = (matched.has_only(&["what", "args"]), matched.get("args"))
        else {
            return refuse_finally("has arguments that have no native form");
        };
        let hint = matched.get("what").map(|what| self.string(what)).transpose()?.flatten();
        let function = match &hint {
            Some(name) => self.function(name, call.env)?,
            None => self.as_function(matched.get("what"), call.env)?,
        };
        let given = self.spread(arguments)?;
        // R would evaluate a symbol or a call among them.
        let is_code =
            |value: &Value| matches!(value, Value::Foreign(_)) && self.sort(value) == Sort::Other;
        if given.iter().flat_map(|given| &given.value).any(is_code) {
            return refuse_finally("passes on an object that has no native form");
        }
        self.call_with(&function, &hint.unwrap_or_default(), given, call.env).map(Some)
    }

    pub(super) fn lapply(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched(call)?;
        let function = self.as_function(matched.get("FUN"), call.env)?;
        let Some(sequence) = matched.get("X") else {
            return self.fail("argument \"X\" is missing");
        };
        let is_plain_list = self.sort(sequence) == Sort::List && self.classes(sequence)?.is_empty();
        let list = match is_plain_list {
            true => sequence.clone(),
            false => self.call_named("as.list", vec![Given::new(sequence.clone())], call.env)?,
        };
        let Value::List(list) = self.open(&list)? else {
            return refuse("needs a list or a vector");
        };
        let outer = self.unrolled;
        self.unrolled = outer.saturating_mul(list.items.len());
        let results = list.items.iter().map(|item| {
            let given = [vec![Given::new(item.clone())], matched.dots.clone()].concat();
            self.call_with(&function, "", given, call.env)
        });
        let results = results.collect::<Flow<Vec<Value>>>();
        self.unrolled = outer;
        Ok(Some(Value::list(results?, list.attributes.only(&["names"]))))
    }

    pub(super) fn first_translatable(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [(_, first), (_, second)] = written else { return self.fail("two ways are needed") };
        self.attempt(|this| this.eval(first, env))?.or_else(|_| self.eval(second, env))
    }

    /// Not if the loop is short, or its first value is a constant, as the others will be.
    pub(super) fn is_worth_a_loop(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [(_, length), (_, first)] = written else {
            return self.fail("a length and a value are needed");
        };
        let length = self.eval(length, env)?;
        let Some(length) = self.constant_number(&length)? else { return Ok(Value::flag(true)) };
        if self.is_short(length as usize) {
            return Ok(Value::flag(false));
        }
        let snapshot = self.snapshot();
        let first = self.eval(first, env);
        self.rewind(&snapshot);
        match first {
            Err(Exit::Refused(refusal)) if refusal.is_final => Err(Exit::Refused(refusal)),
            first => Ok(Value::flag(first.is_ok_and(|first| !first.is_constant()))),
        }
    }

    pub(super) fn forget_labels(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([value]) = call.exactly() else { return Ok(None) };
        let value = self.open(value)?;
        let attributes: Attributes = value.attributes().cloned().unwrap_or_default();
        Ok(Some(value.with_attributes(attributes.forgetting_labels(true))))
    }

    pub(super) fn forget_nulls(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([value]) = call.exactly() else { return Ok(None) };
        let Value::List(list) = self.open(value)? else { return Ok(None) };
        let forget = |item: &Value| if let Value::Null = item { UNKNOWN } else { item.clone() };
        Ok(Some(Value::list(list.items.iter().map(forget).collect(), list.attributes.clone())))
    }

    pub(super) fn untranslatable(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let problem = call.exactly().map(|[problem]| self.string(problem)).transpose()?.flatten();
        let problem = problem.as_deref().unwrap_or("has no native form for these arguments");
        Err(Exit::Refused(Box::new(Refusal { is_explained: true, ..Refusal::new(problem, false) })))
    }

    pub(super) fn varying_zero(&mut self) -> Flow<Option<Value>> {
        let first = self.element(&Data::Vector(INPUT, Some(self.start.len())), 0);
        Ok(Some(Value::scalar(Kind::DOUBLE, self.code.scalar(Opcode::Subtract, &[first, first]))))
    }

    pub(super) fn list(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some(items) = call.given.iter().map(|given| given.value.clone()).collect() else {
            return self.fail("an argument of list() is empty");
        };
        let names = self.names_from(call.given.iter().map(|given| given.name.clone()).collect())?;
        Ok(Some(Value::list(items, Attributes::default().with("names", names))))
    }
}
