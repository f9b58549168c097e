//! Functions that read or make the variables of a call.

use super::super::calls::{Given, Written};
use super::super::control::Target;
use super::super::scope::{Binding, Env};
use super::super::value::{Kind, UNKNOWN, Value};
use super::super::{Flow, Translator, refuse, refuse_finally};
use super::Invocation;
use super::language::arguments;
use crate::host::{Expr, Name, Sort};

const NOT_SIMPLE: &str = "has arguments that have no native form";

impl Translator<'_> {
    fn name_in(&mut self, expr: &Expr) -> Flow<Value> {
        match expr {
            Expr::Symbol(name) => self.text(std::slice::from_ref(name)),
            Expr::Constant(object) => Ok(self.wrap(*object)),
            _ => self.fail("a name was expected"),
        }
    }

    pub(super) fn dollar(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [(_, object), (_, member)] = written else { return self.fail("a malformed $") };
        let given = vec![Given::new(self.eval(object, env)?), Given::new(self.name_in(member)?)];
        self.call_named("$", given, env)
    }

    pub(super) fn namespace_member(&mut self, operator: &str, written: &Written) -> Flow<Value> {
        let names = written.iter().map(|(_, expr)| self.name_in(expr)).collect::<Flow<Vec<_>>>()?;
        self.call_base(operator, &names)
    }

    /// As `eval()` does, this makes a frame that `return()` leaves.
    fn eval_among(&mut self, variables: Vec<Given>, body: &Expr, env: Env) -> Flow<Value> {
        let frame = self.scope.new_frame(env, self.scope.is_library(env));
        for Given { name, value, .. } in variables {
            if let (Some(name), Some(value)) = (name, value) {
                self.scope.define(frame, &name, Binding::Value(value));
            }
        }
        let inner = Env::Local(frame);
        self.joined(Target::Return(inner), false, |this| this.eval(body, inner))
    }

    pub(super) fn with(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [Some(data), Some(body)] = arguments(written, ["data", "expr"])? else {
            return refuse_finally(NOT_SIMPLE);
        };
        self.check_generic("with", env)?;
        let data = self.eval(data, env)?;
        for class in self.classes(&data)? {
            if self.find_method("with", &class, env, env)?.is_some() {
                return refuse_finally(format!("dispatches to `with.{class}`"));
            }
        }
        let variables =
            if self.sort(&data) == Sort::Null { Vec::new() } else { self.spread(&data)? };
        self.eval_among(variables, body, env)
    }

    pub(super) fn local(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [Some(body)] = arguments(written, ["expr"])? else { return refuse_finally(NOT_SIMPLE) };
        self.eval_among(Vec::new(), body, env)
    }

    /// `list2env(x, environment())`
    pub(super) fn list_to_frame(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [Some(list), Some(Expr::Call(place))] = arguments(written, ["x", "envir"])? else {
            return refuse_finally(NOT_SIMPLE);
        };
        let (function, hint) = self.callee(&place.function, env)?;
        if self.identity(&function, &hint)?.name.as_deref() != Some("environment")
            || !place.arguments.is_empty()
        {
            return refuse_finally("changes an environment other than the function's own");
        }
        let list = self.eval(list, env)?;
        for given in self.spread(&list)? {
            let (Some(name), Some(value)) = (given.name, given.value) else {
                return refuse("needs names");
            };
            self.set_variable(&name, value, env)?;
        }
        Ok(UNKNOWN)
    }

    fn constant_name(&mut self, value: Option<&Value>) -> Flow<Name> {
        let name = value.map(|value| self.string(value)).transpose()?.flatten();
        name.map_or_else(|| refuse("needs a constant name"), Ok)
    }

    pub(super) fn get(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched(call)?;
        if !matched.has_only(&["x"]) {
            return refuse_finally(NOT_SIMPLE);
        }
        let name = self.constant_name(matched.get("x"))?;
        self.variable(&name, call.env).map(Some)
    }

    pub(super) fn assign_by_name(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched(call)?;
        // Called by `sapply()` and its kin, it would assign in their frames.
        let is_direct = call.given.iter().all(|given| !matches!(given.expr, Expr::Empty));
        let (true, Some(value)) =
            (is_direct && matched.has_only(&["x", "value"]), matched.get("value"))
        else {
            return refuse_finally("changes a variable outside the function");
        };
        let name = self.constant_name(matched.get("x"))?;
        self.set_variable(&name, value.clone(), call.env)?;
        Ok(Some(value.clone()))
    }

    pub(super) fn missing(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [(_, Expr::Symbol(name))] = written else { return refuse_finally(NOT_SIMPLE) };
        match self.is_missing(name, env)? {
            Some(is_missing) => Ok(Value::flag(is_missing)),
            None => self.fail("'missing' can only be used for arguments"),
        }
    }

    /// `None` if it is not an argument.
    fn is_missing(&mut self, name: &Name, env: Env) -> Flow<Option<bool>> {
        let (Env::Local(frame), Some(activation)) = (env, self.scope.activation(env)) else {
            return Ok(None);
        };
        let formal = activation.closure.definition.formals.iter().position(|formal| formal == name);
        let (Some(formal), Some(cell)) = (formal, self.scope.find(frame, name)) else {
            return Ok(None);
        };
        let actual = activation.matched[formal].map(|place| &activation.actuals[place]);
        let promise =
            actual.and_then(|actual| actual.promise).map(|cell| self.scope.get(cell).clone());
        // An argument that only passes on another function's missing one is missing too.
        let is_passed_on = match promise {
            Some(
                Binding::Lazy(thunk, _) | Binding::Forced(thunk, ..) | Binding::Early(thunk, ..),
            ) => match &thunk.expr {
                Expr::Symbol(outer) => Some(self.is_missing(outer, thunk.env)? == Some(true)),
                _ => Some(false),
            },
            other => other.map(|_| false),
        };
        match (self.scope.get(cell), is_passed_on) {
            (Binding::Dots(dots), _) => Ok(Some(dots.is_empty())),
            (_, Some(false)) => Ok(Some(false)),
            (Binding::Missing | Binding::Argument(_), _) => Ok(Some(true)),
            _ => refuse("asks whether an argument is missing after it may have been assigned"),
        }
    }

    pub(super) fn match_arg(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [Some(arg), choices, several] = arguments(written, ["arg", "choices", "several.ok"])?
        else {
            return refuse_finally(NOT_SIMPLE);
        };
        let definition =
            self.scope.activation(env).map(|activation| activation.closure.definition.clone());
        let default = definition.as_ref().and_then(|definition| {
            let is_arg = |formal: &Name| matches!(arg, Expr::Symbol(name) if name == formal);
            Some(&definition.defaults[definition.formals.iter().position(is_arg)?])
        });
        let Some(choices) = choices.or(default) else { return refuse_finally(NOT_SIMPLE) };
        let values = [Some(arg), Some(choices), several]
            .into_iter()
            .flatten()
            .map(|expr| self.eval(expr, env));
        let values = values.collect::<Flow<Vec<_>>>()?;
        self.call_base("match.arg", &values)
    }

    pub(super) fn dots_length(&mut self, env: Env) -> Flow<Value> {
        Ok(Value::number(Kind::INTEGER, self.dots(env)?.len() as f64))
    }

    pub(super) fn recall(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let Some(activation) = self.scope.activation(env) else {
            return refuse_finally(NOT_SIMPLE);
        };
        let actuals = self.promise_arguments(written, env)?;
        self.inline(activation.closure.clone(), actuals, env, None)
    }
}
