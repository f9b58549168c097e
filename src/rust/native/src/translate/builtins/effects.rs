//! Side effects that a program can do without: output on a rare branch, and a setting that is put
//! back.

use super::super::calls::{NOT_NATIVE, Written};
use super::super::scope::Env;
use super::super::value::{Attributes, Kind, UNKNOWN, Value};
use super::super::{Flow, Translator, refuse_finally};
use super::language::arguments;
use crate::deferral::Deferral;
use crate::host::{Expr, Name};

/// They only decide what becomes of a condition, and a point that has one goes to R.
const HARMLESS_OPTIONS: [&str; 4] = ["error", "show.error.messages", "showWarnCalls", "warn"];
/// The hidden variable that counts the changes of options in force, and the attribute by which the
/// value of `options()` remembers it.
const CHANGES: &str = "*changes of options*";

impl Translator<'_> {
    /// `print()`, `cat()` and `message()`. A point that gets here goes to R, which prints.
    pub(super) fn output(&mut self, written: &Written, env: Env) -> Flow<Value> {
        self.defer_unless_certain(Deferral::Beyond, NOT_NATIVE)?;
        match written.first() {
            Some((None, shown @ Expr::Symbol(name))) if &**name != "..." => self.eval(shown, env),
            _ => Ok(UNKNOWN),
        }
    }

    pub(in crate::translate) fn changes_of_options(&mut self) -> Flow<Option<f64>> {
        match self
            .scope
            .find(self.session_frame, CHANGES)
            .and_then(|cell| self.scope.get(cell).value())
        {
            None | Some(Value::Unbound) => Ok(Some(0.0)),
            Some(count) => self.constant_number(&count),
        }
    }

    pub(super) fn options(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let given = self.evaluate_arguments(written, env)?;
        let before = self.changes_of_options()?;
        let is_harmless = |name: &Option<Name>| {
            name.as_deref().is_some_and(|name| HARMLESS_OPTIONS.contains(&name))
        };
        let after = match &given[..] {
            [only] if only.name.is_none() => {
                only.value.as_ref().and_then(|old| old.attributes()?.get(CHANGES).cloned())
            }
            [_, ..] if given.iter().all(|given| is_harmless(&given.name)) => {
                before.map(|count| Value::number(Kind::DOUBLE, count + 1.0))
            }
            _ => None,
        };
        let (Some(before), Some(after)) = (before, after) else {
            return refuse_finally(NOT_NATIVE);
        };
        self.set_variable(&CHANGES.into(), after, Env::Local(self.session_frame))?;
        // The old values can be put back, but not read.
        let old = Attributes::default().with("names", UNKNOWN);
        Ok(Value::list(
            vec![UNKNOWN; given.len()],
            old.with(CHANGES, Value::number(Kind::DOUBLE, before)),
        ))
    }

    pub(in crate::translate) fn require_options_restored(&mut self) -> Flow<()> {
        match self.changes_of_options()? {
            Some(0.0) => Ok(()),
            _ => refuse_finally("sets an option, and does not always put it back"),
        }
    }

    pub(super) fn on_exit(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [Some(code), add, None] = arguments(written, ["expr", "add", "after"])? else {
            return refuse_finally(NOT_NATIVE);
        };
        let add = add.map(|add| self.eval(add, env)).transpose()?;
        let is_added = self.option(add.as_ref(), false)?;
        let Some(exits) = self.exit_code_of(env) else {
            return refuse_finally("is not reached by every call of its function");
        };
        exits.truncate(if is_added { exits.len() } else { 0 });
        exits.push(code.clone());
        Ok(Value::Null)
    }
}
