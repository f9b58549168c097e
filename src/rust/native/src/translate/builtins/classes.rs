//! The S3 methods that would take over a call that we treat as built in.

use super::index::are_constant;
use super::{Invocation, entries, table};
use crate::host::{Name, Object};
use crate::translate::calls::Given;
use crate::translate::scope::Env;
use crate::translate::value::Value;
use crate::translate::{Flow, Translator, refuse};

/// Classes whose methods are pure and, where they subset or bind, only move elements.
const TRUSTED: &str = "AsIs array data.frame factor grouped_df matrix rowwise_df mts ordered table tbl tbl_df spec_tbl_df ts xtabs";

const OPERATORS: &str = "+ - * / ^ %% %/% == != < <= > >= & | !";
const MATRIX_OPERATORS: &str = "%*% crossprod tcrossprod";
const SUMMARIES: &str = "all any max min prod range sum";

fn is_in(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|word| word == name)
}

fn is_indexing(name: &str) -> bool {
    name.starts_with(['[', '$'])
}

/// What takes over a call.
pub enum Method {
    /// The shim of an S3 method. One for a group such as `Ops` takes the generic first.
    Shim {
        shim: Object,
        is_of_group: bool,
    },
    OfProxy,
}

impl Translator<'_> {
    pub(super) fn call_method(&mut self, method: Method, call: Invocation) -> Flow<Value> {
        let Method::Shim { shim, is_of_group } = method else { return self.call_on_proxies(call) };
        let generic = is_of_group.then(|| Given::new(Value::Foreign(call.function)));
        let actuals = self.as_actuals(generic.into_iter().chain(call.given).collect());
        match self.read_closure(shim, true)? {
            Some(closure) => self.inline(closure, actuals, call.env, None),
            None => refuse("dispatches to a method that has no native form"),
        }
    }

    /// Refuses a call that a method would take over, unless that method has a shim.
    pub(super) fn check_methods(
        &mut self,
        call: &Invocation,
        is_constant: bool,
    ) -> Flow<Option<Method>> {
        self.check_generic(&call.name, call.env)?;
        // `list()`, `do.call()` and the like take any value as it is.
        let dispatches = entries().get(&*call.name).is_none_or(|entry| entry.is_pure);
        if dispatches && !is_constant && self.needs_proxy(call)? {
            return Ok(Some(Method::OfProxy));
        }
        if dispatches { self.check_classes(call, is_constant) } else { Ok(None) }
    }

    /// Looks for a method of the user's own on a type, such as `mean.numeric`.
    pub(super) fn check_generic(&mut self, generic: &str, env: Env) -> Flow<()> {
        if self.scope.is_library(env) || !is_in(table::GENERICS, generic) {
            return Ok(());
        }
        for class in ["default", "numeric", "double", "integer", "matrix", "list"] {
            let name: Name = format!("{generic}.{class}").into();
            if let Some(method) = self.find_function(&name, env)? {
                if !self.identity(&method, &name)?.is_library {
                    return refuse(format!("may dispatch to `{name}`"));
                }
            }
        }
        Ok(())
    }

    fn check_classes(&mut self, call: &Invocation, is_constant: bool) -> Flow<Option<Method>> {
        let name = &*call.name;
        let dispatching = if is_indexing(name) { 1 } else { call.given.len() };
        for value in call.given.iter().take(dispatching).flat_map(|given| &given.value) {
            for class in self.classes(value)? {
                let entry = entries().get(name);
                // Tracers cannot follow an index that varies.
                let indices =
                    call.given.get(1..call.given.len() - usize::from(name == "[<-")).unwrap_or(&[]);
                let needs_shim = &*class == "data.frame"
                    && matches!(name, "[" | "[<-")
                    && !are_constant(indices);
                let only_moves = is_indexing(name)
                    || matches!(name, "length" | "as.vector")
                    || entry
                        .is_some_and(|entry| entry.rearranges.is_some() || entry.query.is_some());
                if is_in(TRUSTED, &class) && (is_constant || only_moves) && !needs_shim {
                    continue;
                }
                let group = match entry {
                    _ if is_in(OPERATORS, name) => "Ops",
                    // R dispatches on this group from 4.3, and for the cross products from 4.4.
                    _ if is_in(MATRIX_OPERATORS, name) => "matrixOps",
                    _ if is_in(SUMMARIES, name) => "Summary",
                    Some(entry) if !entry.maths.is_empty() || name.starts_with("cum") => "Math",
                    _ => name,
                };
                // Many functions ask for the length with dispatch.
                let asks_length = !is_in(TRUSTED, &class) && !is_indexing(name);
                for generic in [name, group].into_iter().chain(asks_length.then_some("length")) {
                    if let Some(shim) = self.check_method(generic, &class, call, is_constant)? {
                        return Ok(Some(Method::Shim { shim, is_of_group: generic != name }));
                    }
                }
            }
        }
        Ok(None)
    }

    fn check_method(
        &mut self,
        generic: &str,
        class: &str,
        call: &Invocation,
        is_constant: bool,
    ) -> Flow<Option<Object>> {
        let base = self.host.base("identity")?;
        let home = self.read_closure(base, true)?.map_or(call.env, |closure| closure.env);
        let Some(method) = self.find_method(generic, class, call.env, home)? else {
            return Ok(None);
        };
        let name = format!("{generic}.{class}");
        let is_harmless = match &*name {
            _ if is_constant => true,
            "Ops.ts" => self.have_same_times(call)?,
            "Math.ts" => !call.name.starts_with("cum"),
            _ => false,
        };
        let identity = self.identity(&method, &name)?;
        if is_harmless && (identity.is_library || self.is_effect_free(&method, &name)?) {
            return Ok(None);
        }
        if identity.shim.is_some() {
            return Ok(identity.shim);
        }
        refuse(format!("dispatches to `{name}`"))
    }

    /// Time series with different times are aligned before any arithmetic.
    fn have_same_times(&mut self, call: &Invocation) -> Flow<bool> {
        let mut times: Vec<Value> = Vec::new();
        for value in call.given.iter().flat_map(|given| &given.value) {
            times.extend(self.open(value)?.attributes().and_then(|all| all.get("tsp")).cloned());
        }
        match &times[..] {
            [first, second] => self.are_identical(first, second),
            _ => Ok(true),
        }
    }
}
