//! S3 dispatch. Classes never depend on the parameters, so it is all done here.

use super::builtins;
use super::calls::Written;
use super::control::Destination;
use super::scope::{Activation, Actual, Env};
use super::value::Value;
use super::{Flow, Translator, refuse, refuse_finally};
use crate::host::{Lookup, Name, Sort};

impl Translator<'_> {
    /// The `class` attribute.
    pub(super) fn classes(&mut self, value: &Value) -> Flow<Vec<Name>> {
        let class = match *value {
            Value::Foreign(object) if self.host.outline(object).has_class => {
                self.call_base("oldClass", std::slice::from_ref(value))?
            }
            _ => match value.attributes().and_then(|attributes| attributes.get("class")) {
                Some(class) => class.clone(),
                None => return Ok(Vec::new()),
            },
        };
        match self.strings(&class)? {
            Some(classes) => Ok(classes.into_iter().flatten().collect()),
            None => refuse("uses a value whose class depends on the parameters"),
        }
    }

    /// Looks where the call was made, then among the methods that packages registered.
    pub(super) fn find_method(
        &mut self,
        generic: &str,
        class: &str,
        caller: Env,
        home: Env,
    ) -> Flow<Option<Value>> {
        let name: Name = format!("{generic}.{class}").into();
        if let Some(method) = self.find_function(&name, caller)? {
            return Ok(Some(method));
        }
        let home = self.scope.home(home);
        match self.outer(home, &".__S3MethodsTable__.".into(), Lookup::Variable)? {
            Some(Value::Foreign(table)) => self.outer(table, &name, Lookup::Field),
            _ => Ok(None),
        }
    }

    pub(super) fn use_method(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let given = self.evaluate_arguments(written, env)?;
        let values: Vec<Value> = given.into_iter().filter_map(|given| given.value).collect();
        let generic = values.first().map(|generic| self.string(generic)).transpose()?.flatten();
        let (Some(generic), Some(activation)) = (generic, self.scope.activation(env)) else {
            return refuse_finally("has no native form");
        };
        let object = match values.get(1) {
            Some(object) => object.clone(),
            None => self.dispatch_object(&activation)?,
        };
        // Before R 4.4, the method would see the generic's own variables.
        if matches!(env, Env::Local(frame) if self.scope.count(frame) > activation.matched.len()) {
            return refuse_finally("is in a generic that has variables of its own");
        }
        let chain = self.class_chain(&generic, &object, &activation)?;
        let value = self.dispatch(generic, chain, &activation, activation.actuals.clone())?;
        self.leave(Destination::Return(env), value)
    }

    fn dispatch_object(&mut self, activation: &Activation) -> Flow<Value> {
        let first = activation.matched.first().copied().flatten().unwrap_or(0);
        match activation.actuals.get(first).and_then(|actual| actual.promise) {
            Some(promise) => self.force(promise),
            None => refuse_finally("has no object to dispatch on"),
        }
    }

    fn class_chain(&mut self, generic: &str, object: &Value, from: &Activation) -> Flow<Vec<Name>> {
        let mut chain = self.classes(object)?;
        if chain.is_empty() {
            let mut chains = Vec::new();
            for placeholder in self.placeholders(object)? {
                let implicit = self.call_base(".class2", &[placeholder])?;
                chains.push(
                    self.strings(&implicit)?.into_iter().flatten().flatten().collect::<Vec<Name>>(),
                );
            }
            let between = (chains[0] != chains[1]).then(|| Name::from("integer"));
            chain = chains[0].iter().filter(|class| chains[1].contains(class)).cloned().collect();
            for class in
                chains.concat().into_iter().chain(between).filter(|class| !chain.contains(class))
            {
                if self.find_method(generic, &class, from.caller, from.closure.env)?.is_some() {
                    return refuse("dispatches on a type that depends on the parameters");
                }
            }
        }
        chain.push("default".into());
        Ok(chain)
    }

    fn dispatch(
        &mut self,
        generic: Name,
        chain: Vec<Name>,
        from: &Activation,
        actuals: Vec<Actual>,
    ) -> Flow<Value> {
        for (place, class) in chain.iter().enumerate() {
            let Some(method) = self.find_method(&generic, class, from.caller, from.closure.env)?
            else {
                continue;
            };
            let hint = format!("{generic}.{class}");
            let identity = self.identity(&method, &hint)?;
            if builtins::is_strict(&identity) {
                let given = self.force_all(&actuals)?;
                return self.call_with(&method, &hint, given, from.caller);
            }
            let rest = Some((generic, chain[place + 1..].to_vec()));
            return self.call_lazily(&method, &identity, actuals, from.caller, rest);
        }
        refuse_finally(format!("finds no method of `{generic}` that translates"))
    }

    pub(super) fn next_method(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let activation = self.scope.activation(env);
        let dispatch = activation.as_ref().and_then(|activation| activation.dispatch.clone());
        let (Some(activation), Some((generic, chain))) = (activation, dispatch) else {
            return refuse_finally("is not in a method that `UseMethod()` called");
        };
        let names_generic = match written {
            [] => true,
            [(None, only)] => {
                let only = self.eval(only, env)?;
                self.sort(&only) == Sort::Text && self.string(&only)?.as_ref() == Some(&generic)
            }
            _ => false,
        };
        if !names_generic {
            return refuse_finally("passes new arguments to the next method");
        }
        self.dispatch(generic, chain, &activation, activation.actuals.clone())
    }
}
