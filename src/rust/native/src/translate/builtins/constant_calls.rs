//! Calls that are the same at every point. R makes such a call once, as it is written, in an
//! environment that holds just the constants that it names.

use super::super::calls::{Given, Written};
use super::super::scope::{Actual, Binding, Env};
use super::super::value::{Attributes, Value};
use super::super::{Exit, Flow, Refusal, Translator, refuse};
use super::environments::NOT_SIMPLE;
use crate::host::{Call, Expr, Name, Object, Sort};

/// What some constant code names.
#[derive(Default)]
pub(super) struct Named {
    variables: Vec<(Name, Value)>,
    functions: Vec<(Name, Value)>,
    /// The formals of the functions that the code defines, around the part being read.
    locals: Vec<Name>,
    depth: usize,
}

impl Translator<'_> {
    /// A function of this package, on constants.
    pub(super) fn call_own(&mut self, name: &str, arguments: &[Value]) -> Flow<Value> {
        let function = self.host.own(name)?;
        let given: Vec<Given> = arguments.iter().cloned().map(Given::new).collect();
        self.call_on_constants(function, &given)
    }

    /// Whether a function belongs to a package, and only computes.
    pub(super) fn is_effect_free(&mut self, function: &Value, hint: &str) -> Flow<bool> {
        let &Value::Foreign(object) = function else { return Ok(false) };
        if let Some(&known) = self.effect_free.get(&object) {
            return Ok(known);
        }
        let hint = self.text(&[hint.into()])?;
        let answer = self.call_own("is_effect_free", &[function.clone(), hint])?;
        let is_free = self.constant_number(&answer)? == Some(1.0);
        self.effect_free.insert(object, is_free);
        Ok(is_free)
    }

    /// The value of a call that did not translate, if it is constant; or else the `refusal` again.
    pub(in crate::translate) fn constant_instead(
        &mut self,
        (function, hint): (&Value, &str),
        call: &Call,
        env: Env,
        refusal: Box<Refusal>,
    ) -> Flow<Value> {
        let outer = std::mem::replace(&mut self.just_refused, refusal.failed.clone());
        let found = self.if_possible(|this| {
            let actuals = this.promise_arguments(&call.arguments, env)?;
            let Some((parts, named)) = this.constant_arguments(&actuals, &refusal.failed)? else {
                return Ok(None);
            };
            match this.is_effect_free(function, hint)? {
                true => this.call_in_r(function, parts, named, env),
                false => Ok(None),
            }
        });
        self.just_refused = outer;
        found?.ok_or(Exit::Refused(refusal))
    }

    /// As [`Self::constant_call`], for a function that reads its later arguments among the columns
    /// of its first. Evaluated where they are written, they might find other variables.
    pub(in crate::translate) fn constant_verb(
        &mut self,
        function: &Value,
        actuals: &[Actual],
        env: Env,
    ) -> Flow<Option<Value>> {
        let code = |actual: &Actual| match &actual.expr {
            Expr::Call(call) => Some(call.source),
            _ => None,
        };
        let unevaluated: Vec<Object> = actuals.iter().skip(1).filter_map(code).collect();
        self.constant_call(function, actuals, &unevaluated, env)
    }

    /// The value of a call of a function that is known to have no effect, if it is constant.
    fn constant_call(
        &mut self,
        function: &Value,
        actuals: &[Actual],
        unevaluated: &[Object],
        env: Env,
    ) -> Flow<Option<Value>> {
        self.if_possible(|this| match this.constant_arguments(actuals, unevaluated)? {
            Some((parts, named)) => this.call_in_r(function, parts, named, env),
            None => Ok(None),
        })
    }

    /// The form `computed_by_r(f, ...)`.
    pub(super) fn computed_by_r(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [(_, function), arguments @ ..] = written else { return refuse(NOT_SIMPLE) };
        let (function, actuals) =
            (self.eval(function, env)?, self.promise_arguments(arguments, env)?);
        let value = self.constant_call(&function, &actuals, &[], env)?;
        value.map_or_else(|| refuse("has a key or an option that is not a constant"), Ok)
    }

    /// Takes back whatever `way` did, unless it gives a value.
    fn if_possible<T>(
        &mut self,
        way: impl FnOnce(&mut Self) -> Flow<Option<T>>,
    ) -> Flow<Option<T>> {
        let snapshot = self.snapshot();
        match way(self) {
            Ok(Some(value)) => Ok(Some(value)),
            Err(Exit::Refused(refusal)) if !self.host.may_go_on() => Err(Exit::Refused(refusal)),
            _ => {
                self.rewind(&snapshot);
                Ok(None)
            }
        }
    }

    /// Each argument as code, if all are constant. Those among the calls `refused` are not tried
    /// again, or a nest of calls would take time exponential in its depth.
    fn constant_arguments(
        &mut self,
        actuals: &[Actual],
        refused: &[Object],
    ) -> Flow<Option<(Vec<Given>, Named)>> {
        let (mut parts, mut named) = (Vec::new(), Named::default());
        for (place, Actual { name, promise, expr }) in actuals.iter().enumerate() {
            let Some(promise) = *promise else { return Ok(None) };
            let code = match self.scope.get(promise).clone() {
                _ if matches!(expr, Expr::Constant(_))
                    && self.read_constants(expr, Env::Local(self.session_frame), &mut named)? =>
                {
                    expr.clone()
                }
                Binding::Lazy(thunk, None)
                    if self.read_constants(&thunk.expr, thunk.env, &mut named)? =>
                {
                    thunk.expr.clone()
                }
                _ if matches!(expr, Expr::Call(call) if refused.contains(&call.source)) => {
                    return Ok(None);
                }
                _ => {
                    let (variable, value) = (format!("*{place}*").into(), self.force(promise)?);
                    if self.sort(&value) == Sort::Function && !self.is_effect_free(&value, "")? {
                        return Ok(None);
                    }
                    if !self.note_variable(&variable, value, &mut named)? {
                        return Ok(None);
                    }
                    Expr::Symbol(variable)
                }
            };
            parts.push(Given::named(name.clone(), self.quoted(&code)?));
        }
        Ok(Some((parts, named)))
    }

    /// `None` if R finds that the call has an effect after all, or warns or stops.
    fn call_in_r(
        &mut self,
        function: &Value,
        parts: Vec<Given>,
        named: Named,
        env: Env,
    ) -> Flow<Option<Value>> {
        let code = self.call_of(function.clone(), parts)?;
        let (home, is_quiet) = (Value::Foreign(self.scope.home(env)), Value::flag(self.is_quiet));
        let scope = self.scope_of(named)?;
        let found = self.call_own("constant_value", &[code, scope, home, is_quiet])?;
        Ok(match self.open(&found)? {
            Value::List(found) => found.items.first().cloned(),
            _ => None,
        })
    }

    pub(super) fn call_of(&mut self, function: Value, parts: Vec<Given>) -> Flow<Value> {
        let parts = [Given::new(function)].into_iter().chain(parts);
        let list = self.named_list(parts.filter_map(|part| Some((part.name, part.value?))))?;
        self.call_base("as.call", &[list])
    }

    pub(super) fn named_list(
        &mut self,
        items: impl Iterator<Item = (Option<Name>, Value)>,
    ) -> Flow<Value> {
        let (names, values) = items.unzip();
        Ok(Value::list(values, Attributes::default().with("names", self.names_from(names)?)))
    }

    /// An R environment of the variables, whose parent has the functions.
    pub(super) fn scope_of(&mut self, Named { variables, functions, .. }: Named) -> Flow<Value> {
        let mut scope = self.call_base("baseenv", &[])?;
        for items in [functions, variables] {
            let list = self.named_list(items.into_iter().map(|(name, item)| (Some(name), item)))?;
            scope = self.call_base("list2env", &[list, Value::Null, scope])?;
        }
        Ok(scope)
    }

    /// Whether code names only constants and functions without effects, which it adds to `named`.
    /// A name that is not defined is taken for a column of some data.
    pub(super) fn read_constants(
        &mut self,
        expr: &Expr,
        env: Env,
        named: &mut Named,
    ) -> Flow<bool> {
        self.spend(1)?;
        match expr {
            Expr::Empty => Ok(true),
            Expr::Constant(object) => {
                let value = self.wrap(*object);
                Ok(self.sort(&value) != Sort::Function || self.is_effect_free(&value, "")?)
            }
            Expr::Symbol(name) if named.locals.contains(name) => Ok(true),
            Expr::Symbol(name) if &**name == "..." => Ok(false),
            Expr::Symbol(name) if !self.is_defined(name, env)? => Ok(true),
            Expr::Symbol(name) => {
                let value = self.variable(name, env)?;
                self.note_variable(name, value, named)
            }
            Expr::Function(definition) => {
                let outer = named.locals.len();
                named.locals.extend(definition.formals.iter().cloned());
                named.depth += 1;
                let parts = definition.defaults.iter().chain([&definition.body]);
                let is_constant = self.all_constant(parts, env, named);
                named.depth -= 1;
                named.locals.truncate(outer);
                is_constant
            }
            Expr::Call(call) => self.read_call(expr, call, env, named),
        }
    }

    fn read_call(&mut self, expr: &Expr, call: &Call, env: Env, named: &mut Named) -> Flow<bool> {
        let arguments = call.arguments.iter().map(|(_, argument)| argument);
        let Expr::Symbol(name) = &call.function else {
            return self.all_constant([&call.function].into_iter().chain(arguments), env, named);
        };
        let function = match named.locals.contains(name) {
            true => None,
            false => self.find_function(name, env)?,
        };
        let Some(function) = function else { return self.all_constant(arguments, env, named) };
        let identity = self.identity(&function, name)?;
        let read = match identity.name.as_deref() {
            Some("::" | ":::") => {
                let (member, hint) = self.callee(expr, env)?;
                return Ok(match self.sort(&member) {
                    Sort::Function => self.is_effect_free(&member, &hint)?,
                    sort => sort != Sort::Environment,
                });
            }
            // An assignment is harmless only in a function of the code's own.
            Some("<-" | "=" | "for" | "return") if named.depth == 0 => return Ok(false),
            _ if !self.is_effect_free(&function, name)? => return Ok(false),
            Some("$" | "@") => 1,
            _ => call.arguments.len(),
        };
        Ok(note(&mut named.functions, name, function)
            && self.all_constant(arguments.take(read), env, named)?)
    }

    fn all_constant<'a>(
        &mut self,
        parts: impl Iterator<Item = &'a Expr>,
        env: Env,
        named: &mut Named,
    ) -> Flow<bool> {
        for part in parts {
            if !self.read_constants(part, env, named)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn note_variable(&mut self, name: &Name, value: Value, named: &mut Named) -> Flow<bool> {
        let value = match self.sort(&value) {
            // The name may be meant for a column, such as `date`. If it is called, R stops.
            Sort::Function if !self.is_effect_free(&value, name)? => {
                Value::Foreign(self.host.own("not_constant")?)
            }
            Sort::Environment => return Ok(false),
            _ if !value.is_constant() => return Ok(false),
            _ => self.closed(value)?,
        };
        Ok(note(&mut named.variables, name, value))
    }
}

/// Adds a name, unless it is there with another meaning.
fn note(known: &mut Vec<(Name, Value)>, name: &Name, value: Value) -> bool {
    match known.iter().find(|(other, _)| other == name) {
        Some((_, old)) => old.is_same_object(&value),
        None => {
            known.push((name.clone(), value));
            true
        }
    }
}
