//! R's own functions: decides how each call is translated.

mod classes;
mod code;
mod constant_calls;
mod draws;
mod effects;
mod elementwise;
mod environments;
mod equations;
mod functionals;
mod index;
mod language;
mod matrices;
mod matrix_package;
mod proxies;
mod replace;
mod sizes;
mod sparse;
mod subscript;
mod summaries;
mod table;
mod tidy;
mod tracer;
mod vectors;

use std::collections::HashMap;
use std::sync::OnceLock;

pub use sparse::SparseOptions;

use super::calls::{Given, NOT_NATIVE, Written, match_arguments};
use super::constants::TOO_LONG;
use super::control::ALWAYS_STOPS;
use super::scope::Env;
use super::value::Value;
use super::{Exit, Flow, Translator, refuse};
use crate::host::{Expr, Identity, Name, Object, Sort};
use crate::maths::{self, Function};

/// Up to this length, copying a list costs less than a call to R.
const LONG_LIST: usize = 64;

type Special = fn(&mut Translator, &Written, Env) -> Flow<Value>;
/// `None` leaves the call to the next way of translating it.
type Builtin = fn(&mut Translator, &Invocation) -> Flow<Option<Value>>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Query {
    Type,
    Shape,
}

/// A call of one of R's functions, with its arguments evaluated.
pub struct Invocation {
    pub name: Name,
    pub function: Object,
    pub given: Vec<Given>,
    pub env: Env,
}

impl Invocation {
    /// Whether the code has this call itself. One made by `lapply()` or its kin would see their
    /// variables, not the user's.
    fn is_written(&self) -> bool {
        self.given.iter().all(|given| !matches!(given.expr, Expr::Empty))
    }

    /// The arguments, if there are just that many and none is empty.
    fn exactly<const COUNT: usize>(&self) -> Option<[&Value; COUNT]> {
        let values: Option<Vec<&Value>> =
            self.given.iter().map(|given| given.value.as_ref()).collect();
        values?.try_into().ok()
    }
}

/// Arguments under the names of the function's formals.
struct Matched {
    named: Vec<(Name, Value)>,
    dots: Vec<Given>,
}

impl Matched {
    fn get(&self, name: &str) -> Option<&Value> {
        self.named.iter().find(|(formal, _)| &**formal == name).map(|(_, value)| value)
    }

    /// Whether nothing was given but these.
    fn has_only(&self, names: &[&str]) -> bool {
        self.dots.is_empty() && self.named.iter().all(|(formal, _)| names.contains(&&**formal))
    }
}

#[derive(Default)]
struct Entry {
    special: Option<Special>,
    builtin: Option<Builtin>,
    maths: Vec<&'static Function>,
    rearranges: Option<&'static [&'static str]>,
    query: Option<Query>,
    is_strict: bool,
    is_pure: bool,
}

fn entries() -> &'static HashMap<&'static str, Entry> {
    static ENTRIES: OnceLock<HashMap<&str, Entry>> = OnceLock::new();
    ENTRIES.get_or_init(|| {
        let mut all: HashMap<&str, Entry> = HashMap::new();
        fn pure<'a>(
            all: &'a mut HashMap<&'static str, Entry>,
            name: &'static str,
        ) -> &'a mut Entry {
            let entry = all.entry(name).or_default();
            (entry.is_strict, entry.is_pure) = (true, true);
            entry
        }
        for &(name, special) in table::SPECIALS {
            all.entry(name).or_default().special = Some(special);
        }
        for &(name, builtin) in table::ALWAYS.iter().chain(matrix_package::FORMS) {
            all.insert(name, Entry { builtin: Some(builtin), is_strict: true, ..Entry::default() });
        }
        all.entry("@").or_default().special = Some(|t, args, env| t.slot(args, env));
        for &(name, builtin) in table::BUILTINS {
            pure(&mut all, name).builtin = Some(builtin);
        }
        for &(name, data) in table::REARRANGING {
            pure(&mut all, name).rearranges = Some(data);
        }
        for &(query, names) in table::QUERIES {
            names.split_whitespace().for_each(|name| pure(&mut all, name).query = Some(query));
        }
        for function in maths::functions().filter(|function| !function.package.is_empty()) {
            pure(&mut all, function.name).maths.push(function);
        }
        for name in table::PURE.split_whitespace() {
            pure(&mut all, name);
        }
        all
    })
}

/// The name of every function that has an entry.
pub fn vocabulary() -> impl Iterator<Item = &'static str> {
    entries().keys().copied()
}

pub(super) fn special(name: &str) -> Option<Special> {
    entries().get(name)?.special
}

pub(super) fn takes_values(special: &str) -> bool {
    table::SPECIALS_ON_VALUES.contains(&special)
}

/// Whether its arguments are evaluated before the call.
pub(super) fn is_strict(identity: &Identity) -> bool {
    let entry = identity.name.as_deref().and_then(|name| entries().get(name));
    !identity.is_lazy && (identity.shim.is_some() || entry.is_some_and(|entry| entry.is_strict))
}

impl Translator<'_> {
    pub(super) fn call_builtin(
        &mut self,
        identity: &Identity,
        mut call: Invocation,
    ) -> Flow<Value> {
        let entry = entries().get(&*call.name);
        self.name_after_variables(&mut call)?;
        self.close_formulas(&mut call)?;
        // A function, even by name, or an environment could hide a dependence or a side effect.
        let takes_function = table::TAKING_FUNCTIONS.contains(&&*call.name);
        let is_data = |value: &Value| {
            value.is_constant()
                && match self.sort(value) {
                    Sort::Function | Sort::Environment => false,
                    sort => sort != Sort::Text || !takes_function,
                }
        };
        let is_constant = !identity.is_functional
            && entry.is_none_or(|entry| entry.is_pure)
            && call.given.iter().flat_map(|given| &given.value).all(is_data);
        if !is_constant && entry.is_none_or(|entry| entry.is_pure) {
            if let Some(value) = self.call_on_matrices(&call)? {
                return Ok(value);
            }
        }
        if let Some(method) = self.check_methods(&call, is_constant)? {
            return self.call_method(method, call);
        }
        if is_constant && !self.is_item_of_long_list(&call) {
            self.check_size(&call)?;
            return self.call_on_constants(call.function, &call.given);
        }
        if let Some(entry) = entry {
            if let Some(value) = self.call_entry(entry, &call, identity.shim.is_some())? {
                return Ok(value);
            }
        }
        let Some(closure) = self.read_closure(identity.shim.unwrap_or(call.function), true)? else {
            return refuse(format!("{NOT_NATIVE} for these arguments"));
        };
        let actuals = self.as_actuals(call.given);
        let value = self.inline(closure, actuals, call.env, None);
        // With constant arguments, as unrolling may give it, R would have computed it.
        value.map_err(|mut exit| {
            if let Exit::Refused(refusal) = &mut exit {
                let is_explained = identity.shim.is_some()
                    && !refusal.problem.starts_with(ALWAYS_STOPS)
                    || refusal.problem.starts_with(TOO_LONG);
                if refusal.calls.is_empty() && !is_explained {
                    refusal.problem =
                        format!("{NOT_NATIVE} for these arguments, which depend on the parameters");
                    refusal.is_final = false;
                }
            }
            exit
        })
    }

    /// R would copy a whole list to read or change one item, which a loop may do at every turn.
    fn is_item_of_long_list(&self, call: &Invocation) -> bool {
        let list = call.given.first().and_then(|given| given.value.as_ref());
        let is_long = match list {
            Some(Value::List(list)) => list.items.len() > LONG_LIST,
            Some(&Value::Foreign(object)) => {
                let outline = self.host.outline(object);
                outline.sort == Sort::List && outline.length > LONG_LIST && !outline.has_class
            }
            _ => false,
        };
        is_long && call.name.starts_with("[[")
    }

    fn call_entry(
        &mut self,
        entry: &Entry,
        call: &Invocation,
        has_shim: bool,
    ) -> Flow<Option<Value>> {
        if let Some(value) = entry.builtin.map(|builtin| builtin(self, call)).transpose()?.flatten()
        {
            return Ok(Some(value));
        }
        if !entry.maths.is_empty() {
            // The shim of an element-wise function is for its non-central form.
            if has_shim && self.matched(call)?.get("ncp").is_some() {
                return Ok(None);
            }
            return self.elementwise(&entry.maths, call).map(Some);
        }
        if let Some(query) = entry.query {
            return self.query(query, call).map(Some);
        }
        let Some(data) = entry.rearranges else { return Ok(None) };
        let matched = self.matched(call)?;
        let is_control = |name: &str, value: &Value| !data.contains(&name) && !value.is_constant();
        let mut in_dots = matched.dots.iter().flat_map(|given| &given.value);
        if matched.named.iter().any(|(name, value)| is_control(name, value))
            || in_dots.any(|value| is_control("...", value))
        {
            return if has_shim {
                Ok(None)
            } else {
                refuse("has a size or an option that depends on the parameters")
            };
        }
        let first = data.first().and_then(|name| matched.get(name));
        if has_shim && matches!(first, Some(Value::Numbers(x)) if x.data.length().is_none()) {
            return Ok(None);
        }
        self.rearrange(call).map(Some)
    }

    /// A function of base R, on any values.
    pub(super) fn call_named(&mut self, name: &str, given: Vec<Given>, env: Env) -> Flow<Value> {
        let function = Value::Foreign(self.host.base(name)?);
        self.call_with(&function, name, given, env)
    }

    fn matched(&mut self, call: &Invocation) -> Flow<Matched> {
        let formals = self.host.formals(call.function)?;
        self.matched_to(&formals, &call.given)
    }

    fn matched_to<F: AsRef<str>>(&mut self, formals: &[F], given: &[Given]) -> Flow<Matched> {
        let formals: Vec<Name> = formals.iter().map(|formal| formal.as_ref().into()).collect();
        let names: Vec<Option<&str>> = given.iter().map(|given| given.name.as_deref()).collect();
        let Some(matching) = match_arguments(&formals, &names) else {
            return refuse("has arguments that do not match the function's");
        };
        let value = |place: Option<usize>| given[place?].value.clone();
        let named = formals.into_iter().zip(matching.formals);
        Ok(Matched {
            named: named.filter_map(|(formal, place)| Some((formal, value(place)?))).collect(),
            dots: matching.dots.into_iter().map(|place| given[place].clone()).collect(),
        })
    }

    /// These name a vector after its variable, which R cannot do when it is given a value.
    fn name_after_variables(&mut self, call: &mut Invocation) -> Flow<()> {
        if !matches!(&*call.name, "cbind" | "rbind" | "data.frame") {
            return Ok(());
        }
        let option = call.given.iter().find(|given| given.name.as_deref() == Some("deparse.level"));
        if !self.option(option.and_then(|given| given.value.as_ref()), true)? {
            return Ok(());
        }
        for given in call.given.iter_mut().filter(|given| given.name.is_none()) {
            let value = self.open(given.value.as_ref().unwrap_or(&Value::Null))?;
            let is_vector = match &value {
                Value::Numbers(numbers) => !numbers.attributes.has("dim"),
                other => self.sort(other) == Sort::Text,
            };
            match &given.expr {
                Expr::Symbol(name) if is_vector => given.name = Some(name.clone()),
                _ if is_vector && &*call.name == "data.frame" => {
                    return refuse("has a column without a name");
                }
                _ => {}
            }
        }
        Ok(())
    }
}
