//! Values that the machine cannot hold, such as complex numbers. A proxy stands for one, and R code
//! in `R/native-proxies.R` says what each function does with it.

use std::rc::Rc;

use super::super::calls::Given;
use super::super::scope::Env;
use super::super::value::Value;
use super::super::{Flow, Translator};
use super::{Invocation, entries};
use crate::host::Sort;

impl Translator<'_> {
    /// The form `as_proxy(parts)`.
    pub(super) fn new_proxy(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        Ok(call.exactly().map(|[parts]| Value::Proxy(Rc::new(parts.clone()))))
    }

    /// The form `proxy_parts(x)`.
    pub(super) fn proxy_parts(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        Ok(call.exactly().map(|[x]| match x {
            Value::Proxy(parts) => (**parts).clone(),
            _ => Value::Null,
        }))
    }

    /// Whether a call has a proxy, or makes one by computing with a complex constant.
    pub(super) fn needs_proxy(&mut self, call: &Invocation) -> Flow<bool> {
        let first = call.given.first().and_then(|given| given.value.as_ref());
        // A list holds a proxy as it is.
        if matches!(&*call.name, "[[<-" | "$<-")
            && first.is_some_and(|x| self.sort(x) == Sort::List)
        {
            return Ok(
                call.given.len() == 3 && matches!(call.given[1].value, Some(Value::Proxy(_)))
            );
        }
        let is_arithmetic = matches!(&*call.name, "c" | "%*%")
            || entries().get(&*call.name).is_some_and(|entry| !entry.maths.is_empty());
        for value in call.given.iter().flat_map(|given| &given.value) {
            let is_found = match value {
                Value::Proxy(_) => true,
                Value::Foreign(_) if is_arithmetic && self.sort(value) == Sort::Other => {
                    let is_complex = self.call_base("is.complex", std::slice::from_ref(value))?;
                    self.option(Some(&is_complex), false)?
                }
                _ => false,
            };
            if is_found {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The proxy's own way with a call; or else the call on the numbers that it stands for.
    pub(super) fn call_on_proxies(&mut self, mut call: Invocation) -> Flow<Value> {
        // An empty index selects all, as `TRUE` does.
        let arguments = self.named_list(call.given.iter().map(|given| {
            (given.name.clone(), given.value.clone().unwrap_or_else(|| Value::flag(true)))
        }))?;
        let (name, function) = (self.text(&[call.name.clone()])?, Value::Foreign(call.function));
        let given = [name, function.clone(), arguments].map(Given::new);
        let method = Value::Foreign(self.host.own("proxy_method")?);
        let library = Env::Local(self.session_frame);
        let found = self.call_with(&method, "proxy_method", given.into(), library)?;
        if let Value::List(found) = self.open(&found)? {
            return Ok(found.items.at(0).clone());
        }
        for value in call.given.iter_mut().flat_map(|given| &mut given.value) {
            *value = self.resolved(value)?;
        }
        self.call_with(&function, &call.name, call.given, call.env)
    }

    /// The numbers that a proxy stands for. Any other value stays as it is.
    pub(in crate::translate) fn resolved(&mut self, value: &Value) -> Flow<Value> {
        let Value::Proxy(parts) = value else { return Ok(value.clone()) };
        let resolve = Value::Foreign(self.host.own("proxy_numbers")?);
        let given = vec![Given::new((**parts).clone())];
        self.call_with(&resolve, "proxy_numbers", given, Env::Local(self.session_frame))
    }
}
