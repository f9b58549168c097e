//! Numbers outside the function that it assigns to by `<<-`. Each gets a frame of its own, which
//! stands in for its environment. That must be older than all the code, so a translation that finds
//! a new one starts again.

use super::scope::{Binding, Env};
use super::value::{Kind, Value};
use super::{Flow, Reach, Translator, refuse_finally};
use crate::host::{Lookup, Name, Object, Type};
use crate::ir::{Op, Width};
use crate::limits::MOST_COUNTERS;
use crate::outside::{Counter, Shared};

pub const CHANGES_OUTSIDE: &str = "changes a variable outside the function";

#[derive(Clone)]
pub struct OuterCounter {
    owner: Object,
    name: Name,
    access: Shared<dyn Counter>,
    kind: Type,
    frame: usize,
}

impl Translator<'_> {
    pub(super) fn read_counters(&mut self) {
        for counter in &mut self.counters {
            let value = self.code.compute(
                Op::ReadCounter(counter.access.clone()),
                Vec::new(),
                Width::Scalar,
            );
            counter.frame = self.scope.new_frame(Env::Outer(counter.owner), true);
            let value = Value::scalar(Kind::of(counter.kind), value);
            self.scope.define(counter.frame, &counter.name, Binding::Value(value));
        }
    }

    pub(super) fn write_counters(&mut self) -> Flow<()> {
        for OuterCounter { name, access, frame, .. } in self.counters.clone() {
            let value = self.variable(&name, Env::Local(frame))?;
            let Value::Numbers(number) = self.open(&value)? else {
                return refuse_finally(CHANGES_OUTSIDE);
            };
            let is_plain = number.data.length() == Some(1)
                && number.attributes.entries.is_empty()
                && number.kind.lowest != Type::Logical;
            if !is_plain {
                return refuse_finally(CHANGES_OUTSIDE);
            }
            let value = self.element(&number.data, 0);
            self.code.emit(Op::WriteCounter(access, number.kind.highest), None, vec![value]);
        }
        Ok(())
    }

    /// The frame of the counter that a lookup in `env` finds, if it finds one.
    pub(super) fn counter_frame(
        &mut self,
        env: Object,
        name: &str,
        how: Lookup,
    ) -> Flow<Option<Env>> {
        if how == Lookup::Function || !self.counters.iter().any(|counter| &*counter.name == name) {
            return Ok(None);
        }
        let owner = self.host.owner(env, name, how)?;
        let is_it =
            |counter: &&OuterCounter| Some(counter.owner) == owner && &*counter.name == name;
        Ok(self.counters.iter().find(is_it).map(|counter| Env::Local(counter.frame)))
    }

    /// Where `<<-` assigns, once its search has come to `env`.
    pub(super) fn outer_owner(&mut self, env: Object, name: &str) -> Flow<Env> {
        if let Some(frame) = self.counter_frame(env, name, Lookup::Variable)? {
            return Ok(frame);
        }
        if self.reach != Reach::Nothing
            && self.counters.len() + self.found_counters.len() < MOST_COUNTERS
        {
            if let Some(owner) = self.host.owner(env, name, Lookup::Variable)? {
                if let Some((access, kind)) = self.host.counter(owner, name)? {
                    let (name, access) = (name.into(), Shared(access));
                    self.found_counters.push(OuterCounter { owner, name, access, kind, frame: 0 });
                }
            }
        }
        refuse_finally(CHANGES_OUTSIDE)
    }
}
