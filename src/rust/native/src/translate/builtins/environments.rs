//! Functions that read or make the variables of a call.

use super::super::calls::{Given, Written};
use super::super::control::Destination;
use super::super::scope::{Binding, Env};
use super::super::value::{Kind, UNKNOWN, Value};
use super::super::{Flow, Translator, refuse, refuse_finally};
use super::Invocation;
use super::language::arguments;
use crate::host::{Definition, Expr, Name, Sort};

pub(super) const NOT_SIMPLE: &str = "has arguments that have no native form";

impl Translator<'_> {
    pub(super) fn name_in(&mut self, expr: &Expr) -> Flow<Value> {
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

    /// A new frame whose variables are the items of a list.
    pub(super) fn frame_of(&mut self, list: &Value, parent: Env) -> Flow<Env> {
        let frame = self.scope.new_frame(parent, self.scope.is_library(parent));
        let items = if self.sort(list) == Sort::Null { Vec::new() } else { self.spread(list)? };
        for Given { name, value, .. } in items {
            if let (Some(name), Some(value)) = (name, value) {
                self.scope.define(frame, &name, Binding::Value(value));
            }
        }
        Ok(Env::Local(frame))
    }

    /// As for `eval()`, a `return()` leaves only the new frame.
    fn eval_among(&mut self, list: &Value, body: &Expr, env: Env) -> Flow<Value> {
        let inner = self.frame_of(list, env)?;
        self.joined(Destination::Return(inner), false, |this| this.eval(body, inner))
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
        self.eval_among(&data, body, env)
    }

    pub(super) fn local(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [Some(body)] = arguments(written, ["expr"])? else { return refuse_finally(NOT_SIMPLE) };
        self.eval_among(&Value::Null, body, env)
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
        if !call.is_written() || !matched.has_only(&["x", "mode"]) {
            return refuse_finally(NOT_SIMPLE);
        }
        let name = self.constant_name(matched.get("x"))?;
        match matched.get("mode").map(|mode| self.constant_name(Some(mode))).transpose()?.as_deref()
        {
            None | Some("any") => self.variable(&name, call.env).map(Some),
            Some("function") => self.function(&name, call.env).map(Some),
            Some(_) => refuse_finally(NOT_SIMPLE),
        }
    }

    pub(super) fn exists(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([name]) = call.exactly().filter(|_| call.is_written()) else {
            return refuse_finally(NOT_SIMPLE);
        };
        let name = self.constant_name(Some(name))?;
        Ok(Some(Value::flag(self.is_defined(&name, call.env)?)))
    }

    /// `rm()` of the call's own variables.
    pub(super) fn remove(&mut self, written: &Written, env: Env) -> Flow<Value> {
        for argument in written {
            let (Env::Local(frame), (None, Expr::Symbol(name))) = (env, argument) else {
                return refuse_finally(NOT_SIMPLE);
            };
            match self.scope.find(frame, name).map(|cell| self.scope.get(cell)) {
                None | Some(Binding::Value(Value::Unbound | Value::Partial(..))) => self.warn()?,
                Some(_) => {}
            }
            self.set_variable(name, Value::Unbound, env)?;
        }
        Ok(Value::Null)
    }

    /// `library()` and `require()` do nothing if the package is attached already.
    pub(super) fn attach(&mut self, written: &Written) -> Flow<Value> {
        let [Some(package), _] = arguments(written, ["package", "quietly"])? else {
            return refuse_finally(NOT_SIMPLE);
        };
        let package = self.name_in(package)?;
        let wanted: Name = format!("package:{}", self.constant_name(Some(&package))?).into();
        let attached = self.call_base("search", &[])?;
        match self.strings(&attached)?.is_some_and(|attached| attached.contains(&Some(wanted))) {
            true => Ok(Value::flag(true)),
            false => refuse_finally("attaches a package; attach it before the run"),
        }
    }

    pub(super) fn argument_count(&mut self, env: Env) -> Flow<Value> {
        let Some(activation) = self.scope.activation(env) else {
            return refuse_finally(NOT_SIMPLE);
        };
        Ok(Value::number(Kind::INTEGER, activation.actuals.len() as f64))
    }

    pub(super) fn assign_by_name(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched(call)?;
        let (true, Some(value)) =
            (call.is_written() && matched.has_only(&["x", "value"]), matched.get("value"))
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
                Expr::Symbol(outer) => {
                    let has_default = self.scope.activation(thunk.env).is_some_and(|call| {
                        let Definition { formals, defaults, .. } = &*call.closure.definition;
                        formals.iter().zip(defaults).any(|(formal, default)| {
                            formal == outer && !matches!(default, Expr::Empty)
                        })
                    });
                    Some(!has_default && self.is_missing(outer, thunk.env)? == Some(true))
                }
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
