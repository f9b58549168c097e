//! Code as data: `quote()`, `eval()` and formulas.

use super::super::calls::{Given, Written};
use super::super::control::Destination;
use super::super::scope::Env;
use super::super::value::Value;
use super::super::{Flow, Translator, refuse, refuse_finally};
use super::Invocation;
use super::constant_calls::Named;
use super::environments::NOT_SIMPLE;
use super::language::arguments;
use crate::host::{Expr, Sort};

impl Translator<'_> {
    pub(super) fn quoted(&mut self, expr: &Expr) -> Flow<Value> {
        match expr {
            Expr::Call(call) => Ok(Value::Foreign(call.source)),
            Expr::Constant(object) => Ok(self.wrap(*object)),
            Expr::Symbol(_) => {
                let name = self.name_in(expr)?;
                self.call_base("as.name", &[name])
            }
            Expr::Function(definition) => definition
                .source
                .map_or_else(|| refuse_finally(NOT_SIMPLE), |code| Ok(Value::Foreign(code))),
            Expr::Empty => refuse_finally(NOT_SIMPLE),
        }
    }

    pub(super) fn quote(&mut self, written: &Written) -> Flow<Value> {
        let [Some(expr)] = arguments(written, ["expr"])? else { return refuse_finally(NOT_SIMPLE) };
        self.quoted(expr)
    }

    /// `eval(code)` and `eval(code, list)`.
    pub(super) fn eval_code(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [Some(code), place] = arguments(written, ["expr", "envir"])? else {
            return refuse_finally(NOT_SIMPLE);
        };
        let code = match self.eval(code, env)? {
            Value::Foreign(object) => self.host.code(object)?,
            value => return Ok(value),
        };
        let env = match place {
            Some(place) => {
                let list = self.eval(place, env)?;
                self.frame_of(&list, env)?
            }
            None => env,
        };
        let run =
            |this: &mut Self| code.iter().try_fold(Value::Null, |_, expr| this.eval(expr, env));
        self.joined(Destination::Return(env), false, run)
    }

    /// A formula whose environment holds just the constants that it names, so that R can be
    /// left to evaluate it.
    pub(super) fn formula(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let (mut named, mut sides) = (Named::default(), Vec::new());
        for (_, side) in written {
            if !self.read_constants(side, env, &mut named)? {
                return refuse("is a formula that names something other than constants");
            }
            sides.push(Given::new(self.quoted(side)?));
        }
        let tilde = self.quoted(&Expr::Symbol("~".into()))?;
        let (code, scope) = (self.call_of(tilde, sides)?, self.scope_of(named)?);
        self.call_base("eval", &[code, scope])
    }

    /// Gives a formula from outside the same treatment, so that what it reads is known. Any other
    /// value stays as it is.
    pub(super) fn closed(&mut self, value: Value) -> Flow<Value> {
        let Value::Foreign(object) = value else { return Ok(value) };
        if self.sort(&value) != Sort::Other {
            return Ok(value);
        }
        let classes = self.classes(&value)?;
        if !classes.iter().any(|class| &**class == "formula") {
            return Ok(value);
        }
        let home = self.call_base("environment", std::slice::from_ref(&value))?;
        match (&self.host.code(object)?[..], home, classes.len()) {
            ([Expr::Call(sides)], Value::Foreign(home), 1) => {
                self.formula(&sides.arguments, Env::Outer(home))
            }
            _ => refuse_finally("needs a plain formula"),
        }
    }

    pub(super) fn close_formulas(&mut self, call: &mut Invocation) -> Flow<()> {
        let takes_formula = call.name.starts_with("model.");
        for value in
            call.given.iter_mut().flat_map(|given| &mut given.value).filter(|_| takes_formula)
        {
            *value = self.closed(value.clone())?;
        }
        Ok(())
    }
}
