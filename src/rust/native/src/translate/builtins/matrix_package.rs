//! Calls on the matrices of the Matrix package. R sees the patterns, and writes a function of the
//! values that vary, which is then translated: see `plan_matrix_call()`.

use std::rc::Rc;

use super::super::calls::{Given, NOT_NATIVE, Written};
use super::super::scope::Env;
use super::super::value::{Data, Kind, PackageMatrix, Value};
use super::super::{Exit, Flow, Refusal, Translator, refuse};
use super::{Builtin, Invocation};
use crate::host::{Expr, Sort};

/// As `table::ALWAYS`.
pub const FORMS: &[(&str, Builtin)] = &[
    ("new_matrix", |t, call| t.new_matrix(call)),
    ("if_finite", |t, call| t.if_finite(call)),
    ("linear_map", |t, call| t.linear_map(call)),
    ("sparse_system", |t, call| t.sparse_system(call)),
    ("methods::as", |t, call| t.planned_call(call)),
    ("@", |t, call| t.planned_call(call)),
    ("@<-", |t, call| t.planned_call(call)),
];

impl Translator<'_> {
    fn is_package_matrix(&self, value: &Value) -> bool {
        match *value {
            Value::Matrix(_) => true,
            Value::Foreign(object) => {
                self.sort(value) == Sort::Other && self.host.outline(object).has_class
            }
            _ => false,
        }
    }

    /// The value of a pure call on values that vary, if it takes or makes such a matrix.
    pub(super) fn call_on_matrices(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let mut values = call.given.iter().flat_map(|given| &given.value);
        if &*call.name == "*pure*" || values.any(|value| self.is_package_matrix(value)) {
            return self.planned_call(call);
        }
        Ok(None)
    }

    /// `object@name`
    pub(super) fn slot(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [(_, object), (_, Expr::Symbol(name))] = written else { return refuse(NOT_NATIVE) };
        let parts = [self.eval(object, env)?, self.text(std::slice::from_ref(name))?];
        self.call_named("@", parts.map(Given::new).into(), env)
    }

    fn planned_call(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let given = match call.exactly() {
            // As in `bdiag(list(a, b))`.
            Some([list @ Value::List(_)]) if &*call.name == "*pure*" => self.spread(list)?,
            _ => call.given.clone(),
        };
        let (mut shown, mut sorts, mut varying) = (Vec::new(), Vec::new(), Vec::new());
        for Given { name, value, .. } in given {
            let (sort, stand_in) = match value {
                None => ("empty", Value::Null),
                Some(constant) if constant.is_constant() => ("constant", constant),
                Some(Value::Matrix(matrix)) => {
                    varying.push(Given::new(matrix.values.clone()));
                    ("pattern", matrix.pattern.clone())
                }
                Some(Value::Numbers(numbers)) if !numbers.attributes.has("class") => {
                    let extents = match (numbers.attributes.extents(), numbers.data.length()) {
                        (Some(extents), Some(_)) => extents,
                        (None, Some(length)) if !numbers.attributes.has("dim") => vec![length],
                        _ => return Ok(None),
                    };
                    varying.push(Given::new(Value::plain(Kind::DOUBLE, numbers.data.clone())));
                    let extents = extents.into_iter().map(|extent| extent as f64).collect();
                    ("extents", Value::plain(Kind::DOUBLE, Data::Constant(extents)))
                }
                Some(_) => return Ok(None),
            };
            shown.push((name, stand_in));
            sorts.push(sort.into());
        }
        let arguments = [
            Value::Foreign(call.function),
            self.text(std::slice::from_ref(&call.name))?,
            self.named_list(shown.into_iter())?,
            self.text(&sorts)?,
        ];
        let plan = self.call_own("plan_matrix_call", &arguments)?;
        if let Some(problem) = self.string(&plan)? {
            let refusal = Refusal { is_explained: true, ..Refusal::new(&*problem, false) };
            return Err(Exit::Refused(Box::new(refusal)));
        }
        let Value::Foreign(plan) = plan else { return Ok(None) };
        let Some(closure) = self.read_closure(plan, true)? else { return Ok(None) };
        let actuals = self.as_actuals(varying);
        self.inline(closure, actuals, call.env, None).map(Some)
    }

    /// The form `new_matrix(pattern, values)`.
    fn new_matrix(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([pattern, values]) = call.exactly() else { return Ok(None) };
        let pattern = Value::Foreign(self.export(pattern)?);
        let values = Value::plain(Kind::DOUBLE, self.numbers(values)?.data.clone());
        Ok(Some(Value::Matrix(Rc::new(PackageMatrix { pattern, values }))))
    }
}
