//! magrittr's pipe, and the forms that the shims of verbs on data frames are written with.

use std::rc::Rc;

use super::super::calls::{Given, Written};
use super::super::scope::{Actual, Binding, Env};
use super::super::value::{Attributes, Closure, UNKNOWN, Value};
use super::super::{Flow, Translator, refuse, refuse_finally};
use super::Invocation;
use super::environments::NOT_SIMPLE;
use crate::host::Expr;

fn is_named(expr: &Expr, wanted: &str) -> bool {
    matches!(expr, Expr::Symbol(name) if &**name == wanted)
}

impl Translator<'_> {
    pub(super) fn pipe(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [left @ (_, piped_code), (_, right)] = written else {
            return refuse_finally(NOT_SIMPLE);
        };
        let piped = self.promise_arguments(std::slice::from_ref(left), env)?;
        let ([piped], false) = (&piped[..], is_named(piped_code, ".")) else {
            return refuse_finally(NOT_SIMPLE);
        };
        let frame = self.scope.new_frame(env, self.scope.is_library(env));
        self.scope.define(
            frame,
            &".".into(),
            piped.promise.map_or(Binding::Missing, Binding::Argument),
        );
        let (head, others) = match right {
            Expr::Call(call) if is_named(&call.function, "{") => {
                return self.eval(right, Env::Local(frame));
            }
            Expr::Call(call) if !is_named(&call.function, "(") => {
                (&call.function, &call.arguments[..])
            }
            _ => (right, &[][..]),
        };
        let is_placed = others.iter().any(|(_, argument)| is_named(argument, "."));
        let first = (!is_placed).then(|| (None, Expr::Symbol(".".into())));
        let arguments: Vec<_> = first.into_iter().chain(others.iter().cloned()).collect();
        let (function, hint) = self.callee(head, env)?;
        self.call(&function, &hint, &arguments, Env::Local(frame))
    }

    /// The form `arguments_as_code(...)`, of a shim's own arguments. It gives, for each, its `code`
    /// and a function `among(code, columns)` that evaluates code where the argument was written.
    pub(super) fn arguments_as_code(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let among = self.host.own("evaluate_among")?;
        let Some(among) = self.read_closure(among, true)? else { return refuse(NOT_SIMPLE) };
        let mut items = Vec::new();
        for Actual { name, promise, expr } in self.promise_arguments(written, env)? {
            let formal = match (&expr, env) {
                (Expr::Symbol(_), _) if matches!(written, [(_, dots)] if is_named(dots, "...")) => {
                    None
                }
                (Expr::Symbol(formal), Env::Local(frame)) => self.scope.find(frame, formal),
                _ => None,
            };
            let promise = match formal.map(|cell| self.scope.get(cell)) {
                Some(Binding::Argument(promise)) => Some(*promise),
                _ => promise,
            };
            let Some(promise) = promise else { return refuse(NOT_SIMPLE) };
            let (code, home) = match self.scope.get(promise).clone() {
                Binding::Lazy(thunk, _)
                | Binding::Forced(thunk, ..)
                | Binding::Early(thunk, ..) => (self.quoted(&thunk.expr)?, thunk.env),
                Binding::Value(value) if value.is_constant() => (value, env),
                _ => return refuse("is given a value where it reads code"),
            };
            let is_library = self.scope.is_library(home);
            let among = Closure { definition: among.definition.clone(), env: home, is_library };
            let parts = [("code", code), ("among", Value::Closure(Rc::new(among)))];
            let parts = parts.into_iter().map(|(name, part)| (Some(name.into()), part));
            items.push((name, self.named_list(parts)?));
        }
        self.named_list(items.into_iter())
    }

    /// The form `like_frame(columns, frame, has_its_rows)`.
    pub(super) fn like_frame(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([columns, frame, has_its_rows]) = call.exactly() else { return Ok(None) };
        let (columns, frame) = (self.open(columns)?, self.open(frame)?);
        let names = match &columns {
            Value::Null => return Ok(Some(Value::list(Vec::new(), Attributes::default()))),
            Value::List(list) => list.attributes.get("names").cloned().unwrap_or(Value::Null),
            _ => return refuse("needs a data frame or a list"),
        };
        let mut attributes = frame.attributes().cloned().unwrap_or_default().with("names", names);
        if attributes.has("row.names") && !self.option(Some(has_its_rows), true)? {
            attributes = attributes.with("row.names", UNKNOWN);
        }
        Ok(Some(columns.with_attributes(attributes)))
    }

    /// The form `on_tracers(f, ...)`.
    pub(super) fn on_tracers(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let [Given { value: Some(Value::Foreign(function)), .. }, given @ ..] = &call.given[..]
        else {
            return Ok(None);
        };
        let (name, given) = (call.name.clone(), given.to_vec());
        self.rearrange(&Invocation { name, function: *function, given, env: call.env }).map(Some)
    }
}
