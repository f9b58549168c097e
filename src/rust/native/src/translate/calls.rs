//! Calls: matches arguments as R does, inlines closures, and hands R's own functions to
//! `builtins`.

use std::rc::Rc;

use super::builtins::{self, Invocation};
use super::constants::TOO_LONG;
use super::control::Destination;
use super::scope::{Activation, Actual, Binding, Env, Thunk};
use super::value::{Closure, Value};
use super::{Exit, Flow, TOO_NESTED, Translator, refuse, refuse_finally};
use crate::host::{Expr, Identity, Name, Object, Sort};
use crate::limits::{DEEPEST_CALL, DEEPEST_LIST, MOST_STEPS};

/// The arguments of a call, as written.
pub type Written = [(Option<Name>, Expr)];

/// An argument that has been evaluated. Its value is absent if it was left empty.
#[derive(Clone, Debug)]
pub struct Given {
    pub name: Option<Name>,
    pub value: Option<Value>,
    pub expr: Expr,
}

impl Given {
    pub fn new(value: Value) -> Self {
        Self::named(None, value)
    }

    pub fn named(name: Option<Name>, value: Value) -> Self {
        Self { name, value: Some(value), expr: Expr::Empty }
    }
}

/// Which argument went to each formal, and which to the dots.
pub struct Matching {
    pub formals: Vec<Option<usize>>,
    pub dots: Vec<usize>,
}

/// Exact names, then partial ones before the dots, then positions. `None` is an R error.
pub fn match_arguments(formals: &[Name], names: &[Option<&str>]) -> Option<Matching> {
    let dots = formals.iter().position(|formal| &**formal == "...");
    let before_dots = dots.unwrap_or(formals.len());
    let mut matched = vec![None; formals.len()];
    let mut left: Vec<usize> = (0..names.len()).collect();
    for exact in [true, false] {
        let taken: Vec<bool> = matched.iter().map(Option::is_some).collect();
        let mut unmatched = Vec::new();
        for place in left {
            let fits = |&formal: &usize| match names[place] {
                Some(name) if exact => &*formals[formal] == name && Some(formal) != dots,
                Some(name) => {
                    formal < before_dots && !taken[formal] && formals[formal].starts_with(name)
                }
                None => false,
            };
            let mut candidates = (0..formals.len()).filter(fits);
            match (candidates.next(), candidates.next()) {
                (None, _) => unmatched.push(place),
                (Some(formal), None) if matched[formal].is_none() => matched[formal] = Some(place),
                _ => return None,
            }
        }
        left = unmatched;
    }
    let mut rest = Vec::new();
    for place in left {
        match matched[..before_dots].iter_mut().find(|slot| slot.is_none()) {
            Some(slot) if names[place].is_none() => *slot = Some(place),
            _ => rest.push(place),
        }
    }
    (dots.is_some() || rest.is_empty()).then_some(Matching { formals: matched, dots: rest })
}

fn check_nesting(value: Value) -> Flow<Value> {
    match &value {
        Value::List(list) if list.depth > DEEPEST_LIST || list.size > MOST_STEPS => {
            refuse_finally(TOO_NESTED)
        }
        _ => Ok(value),
    }
}

fn is_dots(expr: &Expr) -> bool {
    matches!(expr, Expr::Symbol(name) if &**name == "...")
}

impl Translator<'_> {
    pub(super) fn identity(&mut self, function: &Value, hint: &str) -> Flow<Identity> {
        match *function {
            Value::Foreign(object) if self.sort(function) == Sort::Function => {
                if let Some(identity) = self.identities.get(&object) {
                    return Ok(identity.clone());
                }
                let identity = self.host.identify(object, hint)?;
                self.identities.insert(object, identity.clone());
                Ok(identity)
            }
            Value::Closure(_) => Ok(Identity::default()),
            Value::Unknown { .. } => refuse("calls a function that is chosen by the parameters"),
            _ => self.fail("attempt to apply non-function"),
        }
    }

    /// A call as the code has it.
    pub(super) fn call(
        &mut self,
        function: &Value,
        hint: &str,
        written: &Written,
        env: Env,
    ) -> Flow<Value> {
        let identity = self.identity(function, hint)?;
        if let Some(special) = identity.name.as_deref().and_then(builtins::special) {
            return special(self, written, env);
        }
        if builtins::is_strict(&identity) {
            let given = self.evaluate_arguments(written, env)?;
            return self.call_with(function, hint, given, env);
        }
        let actuals = self.promise_arguments(written, env)?;
        self.call_lazily(function, &identity, actuals, env, None)
    }

    /// A call on values, as `do.call()` and `lapply()` make.
    pub(super) fn call_with(
        &mut self,
        function: &Value,
        hint: &str,
        given: Vec<Given>,
        env: Env,
    ) -> Flow<Value> {
        let identity = self.identity(function, hint)?;
        if let (&Value::Foreign(object), Some(name)) = (function, &identity.name) {
            if builtins::is_strict(&identity) {
                let invocation = Invocation { name: name.clone(), function: object, given, env };
                return self.call_builtin(&identity, invocation).and_then(check_nesting);
            }
            if let Some(special) = builtins::special(name) {
                // It wants expressions: give it variables that hold the values.
                let frame = self.scope.new_frame(env, true);
                let mut written = Vec::new();
                for (place, argument) in given.into_iter().enumerate() {
                    let variable: Name = format!("*argument {place}*").into();
                    written.push((
                        argument.name,
                        match argument.value {
                            Some(Value::Foreign(constant)) => Expr::Constant(constant),
                            Some(value) => {
                                self.scope.define(frame, &variable, Binding::Value(value));
                                Expr::Symbol(variable)
                            }
                            None => Expr::Empty,
                        },
                    ));
                }
                return match builtins::takes_values(name) {
                    true => special(self, &written, Env::Local(frame)),
                    false => refuse_finally(format!("passes `{name}` as a function")),
                };
            }
        }
        let actuals = self.as_actuals(given);
        self.call_lazily(function, &identity, actuals, env, None)
    }

    pub(super) fn call_lazily(
        &mut self,
        function: &Value,
        identity: &Identity,
        actuals: Vec<Actual>,
        caller: Env,
        dispatch: Option<(Name, Vec<Name>)>,
    ) -> Flow<Value> {
        if identity.is_lazy {
            if let Some(value) = self.constant_verb(function, &actuals, caller)? {
                return Ok(value);
            }
        }
        let lazy_shim = identity.shim.filter(|_| identity.is_lazy).map(Value::Foreign);
        let closure = match lazy_shim.as_ref().unwrap_or(function) {
            Value::Closure(closure) => Some(closure.clone()),
            Value::Foreign(object) => self.read_closure(*object, identity.is_library)?,
            _ => None,
        };
        let mut value = match closure {
            Some(closure) => self.inline(closure, actuals, caller, dispatch),
            None => refuse_finally(NOT_NATIVE),
        };
        if let Err(Exit::Refused(refusal)) = &mut value {
            // What goes wrong inside one of R's functions would mean nothing to the user.
            let is_explained = builtins::is_strict(identity)
                || identity.is_lazy
                || refusal.problem.starts_with(TOO_LONG)
                || (refusal.is_explained && self.scope.is_library(caller));
            if identity.is_library && refusal.calls.is_empty() && !is_explained {
                refusal.problem = NOT_NATIVE.to_owned();
            }
        }
        value
    }

    pub(super) fn read_closure(
        &mut self,
        function: Object,
        is_library: bool,
    ) -> Flow<Option<Rc<Closure>>> {
        let parts = self.host.closure(function)?;
        Ok(parts.map(|(definition, env)| {
            Rc::new(Closure { definition, env: Env::Outer(env), is_library })
        }))
    }

    pub(super) fn inline(
        &mut self,
        closure: Rc<Closure>,
        actuals: Vec<Actual>,
        caller: Env,
        dispatch: Option<(Name, Vec<Name>)>,
    ) -> Flow<Value> {
        if self.calls >= DEEPEST_CALL {
            return refuse_finally(format!("is a recursion more than {DEEPEST_CALL} calls deep"));
        }
        let definition = closure.definition.clone();
        let names: Vec<Option<&str>> =
            actuals.iter().map(|actual| actual.name.as_deref()).collect();
        let Some(matching) = match_arguments(&definition.formals, &names) else {
            return self.fail("the arguments do not match the function's");
        };
        let frame = self.scope.new_frame(closure.env, closure.is_library);
        let env = Env::Local(frame);
        for (place, formal) in definition.formals.iter().enumerate() {
            let supplied = matching.formals[place].and_then(|actual| actuals[actual].promise);
            let binding = if &**formal == "..." {
                Binding::Dots(matching.dots.iter().map(|&actual| actuals[actual].clone()).collect())
            } else {
                let promise = supplied.or_else(|| self.promise(&definition.defaults[place], env));
                promise.map_or(Binding::Missing, Binding::Argument)
            };
            self.scope.define(frame, formal, binding);
        }
        let matched = matching.formals;
        self.scope.activate(frame, Activation { closure, actuals, matched, caller, dispatch });
        self.calls += 1;
        let value =
            self.joined(Destination::Return(env), false, |this| this.eval(&definition.body, env));
        self.calls -= 1;
        value
    }

    fn promise(&mut self, expr: &Expr, env: Env) -> Option<super::scope::Cell> {
        let binding = match expr {
            Expr::Empty => return None,
            Expr::Constant(object) => Binding::Value(self.wrap(*object)),
            _ => Binding::Lazy(Rc::new(Thunk { expr: expr.clone(), env }), None),
        };
        Some(self.scope.new_promise(binding))
    }

    pub(super) fn promise_arguments(&mut self, written: &Written, env: Env) -> Flow<Vec<Actual>> {
        let mut actuals = Vec::new();
        for (name, expr) in written {
            if is_dots(expr) {
                actuals.extend(self.dots(env)?.iter().cloned());
            } else {
                actuals.push(Actual {
                    name: name.clone(),
                    promise: self.promise(expr, env),
                    expr: expr.clone(),
                });
            }
        }
        Ok(actuals)
    }

    pub(super) fn evaluate_arguments(&mut self, written: &Written, env: Env) -> Flow<Vec<Given>> {
        let mut given = Vec::new();
        for (name, expr) in written {
            if is_dots(expr) {
                let dots = self.dots(env)?;
                given.extend(self.force_all(&dots)?);
            } else {
                let value =
                    if matches!(expr, Expr::Empty) { None } else { Some(self.eval(expr, env)?) };
                given.push(Given { name: name.clone(), value, expr: expr.clone() });
            }
        }
        Ok(given)
    }

    pub(super) fn force_all(&mut self, actuals: &[Actual]) -> Flow<Vec<Given>> {
        let mut given = Vec::new();
        for Actual { name, promise, expr } in actuals {
            let value = promise.map(|promise| self.force(promise)).transpose()?;
            given.push(Given { name: name.clone(), value, expr: expr.clone() });
        }
        Ok(given)
    }

    pub(super) fn as_actuals(&mut self, given: Vec<Given>) -> Vec<Actual> {
        let actual = |Given { name, value, expr }| {
            let promise = value.map(|value| self.scope.new_promise(Binding::Value(value)));
            Actual { name, promise, expr }
        };
        given.into_iter().map(actual).collect()
    }

    /// The items of a list, as named arguments.
    pub(super) fn spread(&mut self, list: &Value) -> Flow<Vec<Given>> {
        let Value::List(list) = self.open(list)? else { return refuse("needs a list") };
        let names = self.names_of(&list.attributes)?;
        let name =
            |place: usize| names.get(place).cloned().flatten().filter(|name| !name.is_empty());
        Ok(list
            .items
            .iter()
            .enumerate()
            .map(|(place, item)| Given::named(name(place), item.clone()))
            .collect())
    }

    pub(super) fn names_of(
        &mut self,
        attributes: &super::value::Attributes,
    ) -> Flow<Vec<Option<Name>>> {
        match attributes.get("names") {
            Some(Value::Unknown { .. }) => {
                refuse("needs names that are not the same on every path")
            }
            Some(names) => Ok(self.strings(names)?.unwrap_or_default()),
            None => Ok(Vec::new()),
        }
    }
}

pub const NOT_NATIVE: &str = "has no native form";

#[cfg(test)]
mod tests {
    use super::*;

    fn matched(formals: &[&str], names: &[&str]) -> Option<(Vec<Option<usize>>, Vec<usize>)> {
        let formals: Vec<Name> = formals.iter().map(|&formal| formal.into()).collect();
        let names: Vec<_> = names.iter().map(|&name| (!name.is_empty()).then_some(name)).collect();
        match_arguments(&formals, &names).map(|matching| (matching.formals, matching.dots))
    }

    #[test]
    fn exact_names_come_before_partial_ones_and_positions() {
        let found = matched(&["mean", "me", "sd"], &["", "m", "me"]);
        assert_eq!(found, Some((vec![Some(1), Some(2), Some(0)], vec![])));
    }

    #[test]
    fn formals_after_the_dots_need_their_whole_name() {
        let found = matched(&["x", "...", "log"], &["", "", "lo", "log"]);
        assert_eq!(found, Some((vec![Some(0), None, Some(3)], vec![1, 2])));
    }

    #[test]
    fn ambiguous_repeated_and_unused_arguments_are_errors() {
        assert_eq!(matched(&["shape", "scale"], &["s"]), None);
        assert_eq!(matched(&["x"], &["x", "x"]), None);
        assert_eq!(matched(&["mean"], &["m", "me"]), None);
        assert_eq!(matched(&["x"], &["", ""]), None);
    }
}
