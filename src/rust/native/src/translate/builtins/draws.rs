//! The form `draw_variates()`, through which the shims of R's generators draw.

use super::super::scope::{Binding, Env};
use super::super::value::{Data, Kind, Value};
use super::super::{Flow, Reach, Translator, refuse, refuse_finally};
use super::Invocation;
use crate::draws::Family;
use crate::ir::{Op, Routine, Width};
use crate::maths::Opcode;

/// The hidden variable that holds the key of the next draw.
const KEY: &str = "*key*";

impl Translator<'_> {
    pub(in crate::translate) fn read_key(&mut self) {
        if self.reach == Reach::Draws {
            let key =
                Value::scalar(Kind::DOUBLE, self.code.compute(Op::Key, Vec::new(), Width::Scalar));
            self.scope.define(self.session_frame, &KEY.into(), Binding::Value(key));
        }
    }

    /// At a deferred point R must make the same draws, and a package's code cannot be made to.
    fn require_own_code(&mut self, mut env: Env) -> Flow<()> {
        while let Some(call) = self.scope.activation(env).filter(|_| self.scope.is_library(env)) {
            env = call.caller;
        }
        let is_package = self.call_own("is_package", &[Value::Foreign(self.scope.home(env))])?;
        match self.option(Some(&is_package), false)? {
            true => refuse_finally("draws random numbers in a package's code"),
            false => Ok(()),
        }
    }

    pub(super) fn draw_variates(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let (Reach::Draws, Some([family, count, a, b])) = (self.reach, call.exactly()) else {
            return refuse_finally("draws random numbers");
        };
        let Some(family) = self.string(family)?.and_then(|name| Family::named(&name)) else {
            return refuse("draws from a family that is not known");
        };
        self.require_own_code(call.env)?;
        let (count, a, b) = (self.single(count)?, self.numbers(a)?, self.numbers_or_null(b)?);
        let outcomes = b.data.length().or((family != Family::Multinomial).then_some(0));
        let known = self.code.constant(count).map(|count| count[0]).zip(outcomes);
        let length = known.and_then(|(count, outcomes)| family.length(count, outcomes));

        let (name, session) = (KEY.into(), Env::Local(self.session_frame));
        let key = self.variable(&name, session)?;
        let (key, one) = (self.single(&key)?, self.code.number(1.0));
        let next = self.code.scalar(Opcode::Add, &[key, one]);
        self.set_variable(&name, Value::scalar(Kind::DOUBLE, next), session)?;

        let arguments = [&Data::scalar(key), &Data::scalar(count), &a.data, &b.data];
        let data = self.routine(Routine::Draw(family), &arguments, length);
        Ok(Some(Value::plain(if family.is_whole() { Kind::INTEGER } else { Kind::DOUBLE }, data)))
    }
}
