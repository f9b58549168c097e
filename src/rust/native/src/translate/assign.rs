//! `<-` and `<<-`, with R's rule for `f(x, ...) <- value`.

use super::calls::{Given, Written};
use super::scope::Env;
use super::value::Value;
use super::{Flow, Translator, refuse_finally};
use crate::host::{Call, Expr, Name};

impl Translator<'_> {
    pub(super) fn assign(&mut self, written: &Written, env: Env, encloses: bool) -> Flow<Value> {
        let [(_, target), (_, source)] = written else {
            return self.fail("a malformed assignment");
        };
        let name = self.assigned_name(target)?;
        let owner = if encloses { self.enclosing_owner(&name, env)? } else { env };
        let value = self.eval(source, env)?;
        // The variable, then each part of it that the target names, outermost last.
        let mut calls = Vec::new();
        let mut part = target;
        while let Expr::Call(call) = part {
            calls.push(&**call);
            let (_, first) = &call.arguments[0];
            part = first;
        }
        let mut parts = Vec::new();
        if !calls.is_empty() {
            parts.push(self.variable(&name, owner)?);
        }
        for call in calls.iter().skip(1).rev() {
            let (function, hint) = self.callee(&call.function, env)?;
            let given = self.arguments_around(call, parts[parts.len() - 1].clone(), env)?;
            parts.push(self.call_with(&function, &hint, given, env)?);
        }
        let mut changed = value.clone();
        for (call, part) in calls.iter().zip(parts.into_iter().rev()) {
            let (function, hint) = self.replacement_function(&call.function, env)?;
            let mut given = self.arguments_around(call, part, env)?;
            given.push(Given::named(Some("value".into()), changed));
            changed = self.call_with(&function, &hint, given, env)?;
        }
        self.set_variable(&name, changed, owner)?;
        Ok(value)
    }

    fn assigned_name(&mut self, target: &Expr) -> Flow<Name> {
        let name = match target {
            Expr::Symbol(name) => Some(name.clone()),
            Expr::Constant(text) => self.string(&Value::Foreign(*text))?,
            Expr::Call(call) if !call.arguments.is_empty() => {
                let (_, first) = &call.arguments[0];
                Some(self.assigned_name(first)?)
            }
            _ => None,
        };
        name.map_or_else(|| self.fail("invalid left-hand side to assignment"), Ok)
    }

    fn replacement_function(&mut self, head: &Expr, env: Env) -> Flow<(Value, Name)> {
        match head {
            Expr::Symbol(name) => {
                let name: Name = format!("{name}<-").into();
                Ok((self.function(&name, env)?, name))
            }
            // `package::name(x) <- value`
            Expr::Call(call) => match &call.arguments[..] {
                [package, (_, Expr::Symbol(name))] => {
                    let name: Name = format!("{name}<-").into();
                    let (access, hint) = self.callee(&call.function, env)?;
                    let member = [package.clone(), (None, Expr::Symbol(name.clone()))];
                    Ok((self.call(&access, &hint, &member, env)?, name))
                }
                _ => refuse_finally("assigns in a way that has no native form"),
            },
            _ => self.fail("invalid function in complex assignment"),
        }
    }

    /// The arguments of `call`, with `first` in place of its first.
    fn arguments_around(&mut self, call: &Call, first: Value, env: Env) -> Flow<Vec<Given>> {
        let rest = match (&call.function, &call.arguments[1..]) {
            (Expr::Symbol(head), [(_, Expr::Symbol(member))]) if matches!(&**head, "$" | "@") => {
                vec![Given::new(self.text(std::slice::from_ref(member))?)]
            }
            (_, rest) => self.evaluate_arguments(rest, env)?,
        };
        Ok([vec![Given::new(first)], rest].concat())
    }
}
