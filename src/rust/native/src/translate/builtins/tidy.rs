//! magrittr's pipe, and dplyr's verbs on constants.

use super::super::calls::Written;
use super::super::scope::{Binding, Env};
use super::super::value::{Attributes, Value};
use super::super::{Flow, Translator, refuse, refuse_finally};
use super::environments::NOT_SIMPLE;
use crate::host::Expr;

/// The name under which the host identifies every verb.
pub const VERB: &str = "*verb*";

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

    /// A verb reads its arguments among the columns of its first. R runs it, in an environment
    /// that holds just the constants that they name.
    pub(in crate::translate) fn verb(
        &mut self,
        function: &Value,
        written: &Written,
        env: Env,
    ) -> Flow<Value> {
        let [(None, table), rest @ ..] = written else { return refuse_finally(NOT_SIMPLE) };
        let (mut parts, mut names) =
            (vec![function.clone(), self.eval(table, env)?], vec![None, None]);
        let mut variables = Vec::new();
        for (name, argument) in rest {
            self.collect_variables(argument, env, &mut variables)?;
            parts.push(self.quoted(argument)?);
            names.push(name.clone());
        }
        if !parts.iter().chain(variables.iter().map(|(_, value)| value)).all(Value::is_constant) {
            return refuse("has no native form for values that depend on the parameters");
        }
        let names = Attributes::default().with("names", self.names_from(names)?);
        self.evaluate_among(Value::list(parts, names), variables)
    }
}
