//! Code as data: `quote()`, `eval()`, formulas and `subset()`.

use super::super::calls::{Given, Written};
use super::super::control::Destination;
use super::super::scope::Env;
use super::super::value::{Attributes, Value};
use super::super::{Flow, Translator, refuse, refuse_finally};
use super::environments::NOT_SIMPLE;
use super::language::arguments;
use super::{Invocation, entries, is_strict};
use crate::host::{Expr, Name, Sort};

/// What a formula may call besides pure functions.
const FORMULA_FUNCTIONS: [&str; 3] = ["(", "I", "offset"];

impl Translator<'_> {
    pub(super) fn quoted(&mut self, expr: &Expr) -> Flow<Value> {
        match expr {
            Expr::Call(call) => Ok(Value::Foreign(call.source)),
            Expr::Constant(object) => Ok(self.wrap(*object)),
            Expr::Symbol(_) => {
                let name = self.name_in(expr)?;
                self.call_base("as.name", &[name])
            }
            _ => refuse_finally(NOT_SIMPLE),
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
        let (mut variables, mut parts) =
            (Vec::new(), vec![self.quoted(&Expr::Symbol("~".into()))?]);
        for (_, side) in written {
            self.collect_variables(side, env, &mut variables)?;
            parts.push(self.quoted(side)?);
        }
        self.evaluate_among(Value::list(parts, Attributes::default()), variables)
    }

    /// Has R evaluate the call with these parts, where it sees just these constants.
    pub(super) fn evaluate_among(
        &mut self,
        parts: Value,
        variables: Vec<(Name, Value)>,
    ) -> Flow<Value> {
        let call = self.call_base("as.call", &[parts])?;
        let (names, values) =
            variables.into_iter().map(|(name, value)| (Some(name), value)).unzip();
        let variables =
            Value::list(values, Attributes::default().with("names", self.names_from(names)?));
        let base = self.call_base("baseenv", &[])?;
        self.call_base("eval", &[call, variables, base])
    }

    /// Gives a model's formula from outside the same treatment, so that what it reads is known.
    pub(super) fn close_formulas(&mut self, call: &mut Invocation) -> Flow<()> {
        let takes_formula = call.name.starts_with("model.");
        for value in
            call.given.iter_mut().flat_map(|given| &mut given.value).filter(|_| takes_formula)
        {
            let &mut Value::Foreign(object) = value else { continue };
            let classes = self.classes(value)?;
            if !classes.iter().any(|class| &**class == "formula") {
                continue;
            }
            let home = self.call_base("environment", std::slice::from_ref(value))?;
            match (&self.host.code(object)?[..], home, classes.len()) {
                ([Expr::Call(sides)], Value::Foreign(home), 1) => {
                    *value = self.formula(&sides.arguments, Env::Outer(home))?
                }
                _ => return refuse_finally("needs a plain formula"),
            }
        }
        Ok(())
    }

    pub(super) fn collect_variables(
        &mut self,
        expr: &Expr,
        env: Env,
        found: &mut Vec<(Name, Value)>,
    ) -> Flow<()> {
        match expr {
            // A name that is not defined is taken for a column of the data.
            Expr::Symbol(name) if self.is_defined(name, env)? => {
                let value = self.variable(name, env)?;
                if self.sort(&value) == Sort::Environment {
                    return refuse_finally("reads an environment");
                }
                found.push((name.clone(), value));
            }
            Expr::Call(call) => {
                let (function, name) = self.callee(&call.function, env)?;
                let identity = self.identity(&function, &name)?;
                let known = identity.name.as_deref().unwrap_or("");
                let is_pure =
                    is_strict(&identity) && entries().get(known).is_some_and(|entry| entry.is_pure);
                if !is_pure && !FORMULA_FUNCTIONS.contains(&known) {
                    return refuse_finally(format!("calls `{name}` in a formula or a verb"));
                }
                found.push((name, function));
                for (_, argument) in &call.arguments {
                    self.collect_variables(argument, env, found)?;
                }
            }
            Expr::Function(_) => return refuse_finally(NOT_SIMPLE),
            _ => {}
        }
        Ok(())
    }

    /// `subset(x, condition)` of a vector or a data frame.
    pub(super) fn subset_rows(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [Some(x), Some(condition)] = arguments(written, ["x", "subset"])? else {
            return refuse_finally(NOT_SIMPLE);
        };
        let x = self.eval(x, env)?;
        let classes = self.classes(&x)?;
        let is_frame = classes.iter().map(|class| &**class).eq(["data.frame"]);
        let is_vector =
            classes.is_empty() && self.open(&x)?.attributes().is_some_and(|all| !all.has("dim"));
        if !is_frame && !is_vector {
            return refuse("needs a plain vector or data frame");
        }
        let inner = if is_frame { self.frame_of(&x, env)? } else { env };
        let keep = self.eval(condition, inner)?;
        let rows = self.call_named("which", vec![Given::new(keep.clone())], env)?;
        let length = self.call_named("NROW", vec![Given::new(x.clone())], env)?;
        let length = self.constant_number(&length)?.map(|rows| rows as usize);
        if length.is_none() || self.length_if_known(&keep)? != length {
            return refuse("has a condition of another length than its data");
        }
        let mut given = vec![Given::new(x), Given::new(rows)];
        if is_frame {
            let all_columns = Given { name: None, value: None, expr: Expr::Empty };
            given.extend([all_columns, Given::named(Some("drop".into()), Value::flag(false))]);
        }
        self.call_named("[", given, env)
    }
}
