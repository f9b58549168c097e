//! R's control flow and conditions.

use super::super::calls::{Given, Written, match_arguments};
use super::super::control::Destination;
use super::super::scope::Env;
use super::super::value::{Data, Kind, UNKNOWN, Value};
use super::super::{Flow, Translator, refuse, refuse_finally};
use crate::host::{Expr, Name, Sort, Type};
use crate::ir::{Reduction, Reg};
use crate::maths::Opcode;

/// The expression given for each of `formals`. Anything else in the call is refused.
pub(super) fn arguments<'a, const COUNT: usize>(
    written: &'a Written,
    formals: [&str; COUNT],
) -> Flow<[Option<&'a Expr>; COUNT]> {
    let names: Vec<Option<&str>> = written.iter().map(|(name, _)| name.as_deref()).collect();
    let has_dots =
        written.iter().any(|(_, expr)| matches!(expr, Expr::Symbol(name) if &**name == "..."));
    match match_arguments(&formals.map(Name::from), &names).filter(|_| !has_dots) {
        Some(matching) => Ok(std::array::from_fn(|formal| {
            matching.formals[formal].map(|place| &written[place]).map(|(_, expr)| expr)
        })),
        None => refuse_finally("has arguments that have no native form"),
    }
}

impl Translator<'_> {
    pub(super) fn block(&mut self, written: &Written, env: Env) -> Flow<Value> {
        written.iter().try_fold(Value::Null, |_, (_, expr)| self.eval(expr, env))
    }

    pub(super) fn first_argument(&mut self, written: &Written, env: Env) -> Flow<Value> {
        match written {
            [] => Ok(Value::Null),
            [(_, only)] => self.eval(only, env),
            _ => refuse_finally("has arguments that have no native form"),
        }
    }

    /// The value of an `if` or `while` condition.
    pub(in crate::translate) fn condition(&mut self, expr: &Expr, env: Env) -> Flow<Reg> {
        let value = self.eval(expr, env)?;
        match self.length_if_known(&value)? {
            Some(0) => self.fail("argument is of length zero"),
            _ => self.single(&value),
        }
    }

    pub(super) fn if_else(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [(_, condition), (_, yes), no @ ..] = written else {
            return self.fail("a malformed if");
        };
        let holds = self.condition(condition, env)?;
        self.choose(holds, |this| this.eval(yes, env), |this| this.first_argument(no, env))
    }

    /// A condition as TRUE, FALSE or NA.
    fn truth(&mut self, expr: &Expr, env: Env) -> Flow<Reg> {
        let value = self.eval(expr, env)?;
        let (reg, zero) = (self.single(&value)?, self.code.number(0.0));
        let is_logical = self.sort(&value) == Sort::Numbers(Type::Logical);
        Ok(if is_logical { reg } else { self.code.scalar(Opcode::NotEqual, &[reg, zero]) })
    }

    /// `||` if `decisive` is true, and `&&` if it is false.
    pub(super) fn short_circuit(
        &mut self,
        written: &Written,
        env: Env,
        decisive: bool,
    ) -> Flow<Value> {
        let [(_, left), (_, right)] = written else { return self.fail("a malformed && or ||") };
        let left = self.truth(left, env)?;
        let logical = |this: &Self, reg: Reg| Value::plain(Kind::LOGICAL, this.scalars(vec![reg]));
        if self.code.constant(left).is_some_and(|value| value[0].is_nan()) {
            let right = self.truth(right, env)?;
            let both =
                self.code.scalar(if decisive { Opcode::Or } else { Opcode::And }, &[left, right]);
            return Ok(logical(self, both));
        }
        let decided = |_: &mut Self| Ok(Value::flag(decisive));
        let undecided = |this: &mut Self| this.truth(right, env).map(|reg| logical(this, reg));
        if decisive {
            self.choose(left, decided, undecided)
        } else {
            self.choose(left, undecided, decided)
        }
    }

    pub(super) fn ifelse(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [Some(test), Some(yes), Some(no)] = arguments(written, ["test", "yes", "no"])? else {
            return refuse_finally("lacks an argument");
        };
        let test_value = self.eval(test, env)?;
        let test = self.numbers(&test_value)?;
        if test.attributes.has("levels") {
            return refuse("tests a factor");
        }
        if let (Data::Scalars(_) | Data::Vector(..), Some(1)) = (&test.data, test.data.length()) {
            let first_of = |this: &mut Self, arm: &Expr| {
                let arm = this.eval(arm, env)?;
                let (kind, data) = this.plain_arm(&arm)?;
                Ok(Value::numbers(kind, this.recycle(&data, 1)?, test.attributes.clone()))
            };
            let holds = self.element(&test.data, 0);
            return self.choose(holds, |this| first_of(this, yes), |this| first_of(this, no));
        }
        let mut arms = Vec::new();
        for (arm, taken_if) in [(yes, true), (no, false)] {
            arms.push(match &test.data {
                Data::Constant(flags)
                    if flags.iter().any(|flag| !flag.is_nan() && (*flag != 0.0) == taken_if) =>
                {
                    self.eval(arm, env)?
                }
                Data::Constant(_) => Value::number(Kind::LOGICAL, f64::NAN),
                // R evaluates an arm only if some element takes it.
                _ => self.speculatively(|this| this.eval(arm, env))?,
            });
        }
        if test_value.is_constant() && arms.iter().all(Value::is_constant) {
            return self.call_base("ifelse", &[&[test_value], &arms[..]].concat());
        }
        let (yes_kind, mut yes) = self.plain_arm(&arms[0])?;
        let (no_kind, mut no) = self.plain_arm(&arms[1])?;
        for data in [&mut yes, &mut no] {
            match (test.data.length(), data.length()) {
                (_, Some(1) | None) => {}
                (Some(length), _) => *data = self.recycle(data, length)?,
                (None, _) => {
                    return refuse("needs a length that does not depend on the parameters");
                }
            }
        }
        if test.data.length() == Some(1) {
            (yes, no) = (self.expect_length(&yes, 1), self.expect_length(&no, 1));
        }
        let is_fixed = matches!(test.data, Data::Constant(_));
        let kind = if is_fixed { yes_kind.combined(no_kind) } else { yes_kind.either(no_kind) };
        let data = self.map(Opcode::Select, &[&test.data, &yes, &no])?;
        Ok(Value::numbers(kind, data, test.attributes.clone()))
    }

    fn plain_arm(&mut self, arm: &Value) -> Flow<(Kind, Data)> {
        let numbers = self.numbers(arm)?;
        if numbers.data.length() == Some(0) {
            return refuse("has an arm of length zero");
        }
        Ok((numbers.kind, numbers.data.clone()))
    }

    pub(super) fn switch(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let [(_, selector), cases @ ..] = written else { return self.fail("'EXPR' is missing") };
        if cases.is_empty()
            || cases.iter().any(|(_, case)| matches!(case, Expr::Symbol(name) if &**name == "..."))
        {
            return refuse_finally("has cases that have no native form");
        }
        let selector = self.eval(selector, env)?;
        let chosen = if let Some(text) = self.string(&selector)? {
            if cases.iter().filter(|(name, _)| name.is_none()).count() > 1 {
                return self.fail("duplicate 'switch' defaults");
            }
            match cases.iter().position(|(name, _)| name.as_ref() == Some(&text)) {
                Some(found) => cases[found..].iter().find(|(_, case)| !matches!(case, Expr::Empty)),
                None => cases.iter().find(|(name, _)| name.is_none()),
            }
        } else {
            if !self.classes(&selector)?.is_empty() {
                return refuse("switches on an object with a class");
            }
            let number = self.single(&selector)?;
            let place = self.code.scalar(Opcode::Trunc, &[number]);
            return self.numbered_case(place, 1, cases, env);
        };
        chosen.map_or(Ok(Value::Null), |(_, case)| self.eval(case, env))
    }

    fn numbered_case(&mut self, place: Reg, first: u32, cases: &Written, env: Env) -> Flow<Value> {
        const MOST_CASES: u32 = 50;
        let [(_, case), rest @ ..] = cases else { return Ok(Value::Null) };
        if first > MOST_CASES {
            return refuse_finally("has too many cases");
        }
        let number = self.code.number(f64::from(first));
        let is_this = self.code.scalar(Opcode::Equal, &[place, number]);
        self.choose(
            is_this,
            |this| this.eval(case, env),
            |this| this.numbered_case(place, first + 1, rest, env),
        )
    }

    pub(super) fn while_loop(&mut self, written: &Written, env: Env) -> Flow<Value> {
        match written {
            [(_, condition), (_, body)] => self.open_ended_loop(Some(condition), body, env),
            [(_, body)] => self.open_ended_loop(None, body, env),
            _ => self.fail("a malformed loop"),
        }
    }

    pub(super) fn break_loop(&mut self, env: Env) -> Flow<Value> {
        self.leave(Destination::Break(env), Value::Null)
    }

    pub(super) fn next_turn(&mut self, env: Env) -> Flow<Value> {
        self.leave(Destination::Next(env), Value::Null)
    }

    pub(super) fn return_from(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let value = self.first_argument(written, env)?;
        self.leave(Destination::Return(env), value)
    }

    pub(super) fn stop_if_not(&mut self, written: &Written, env: Env) -> Flow<Value> {
        for claim @ (name, _) in written {
            if matches!(name.as_deref(), Some("exprs" | "exprObject" | "local")) {
                return refuse_finally("has arguments that have no native form");
            }
            for Given { value, .. } in self.evaluate_arguments(std::slice::from_ref(claim), env)? {
                let value = value.unwrap_or(Value::Null);
                if self.sort(&value) != Sort::Numbers(Type::Logical) {
                    return self.fail("a condition of stopifnot() is not logical");
                }
                let flags = self.numbers(&value)?;
                let holds = match &flags.data {
                    Data::Constant(flags) => {
                        self.code.number(f64::from(flags.iter().all(|&flag| flag == 1.0)))
                    }
                    data => self.fold(Reduction::All, data)?,
                };
                self.choose(
                    holds,
                    |_| Ok(Value::Null),
                    |this| this.fail("a condition of stopifnot() is false"),
                )?;
            }
        }
        Ok(Value::Null)
    }

    pub(super) fn warning(&mut self) -> Flow<Value> {
        self.warn().map(|()| UNKNOWN)
    }

    pub(super) fn without_messages(&mut self, written: &Written, env: Env) -> Flow<Value> {
        let was_guarded = std::mem::replace(&mut self.is_guarded, true);
        let value = self.first_argument(written, env);
        self.is_guarded = was_guarded;
        value
    }

    /// `try()`, `tryCatch()` and `suppressWarnings()`. Wherever there would be a condition to
    /// handle, the point goes to R, which runs the handler too.
    pub(super) fn guarded(&mut self, written: &Written, env: Env, muffles: bool) -> Flow<Value> {
        let is = |wanted: Option<&'static str>| {
            move |(name, _): &&(Option<Name>, Expr)| name.as_deref() == wanted
        };
        let body = written.iter().find(is(Some("expr"))).or_else(|| written.iter().find(is(None)));
        let (Some((_, body)), None) = (body, written.iter().find(is(Some("finally")))) else {
            return refuse_finally("has arguments that have no native form");
        };
        for (_, other) in written.iter().filter(|(_, other)| !std::ptr::eq(other, body)) {
            self.eval(other, env)?;
        }
        let was_quiet = std::mem::replace(&mut self.is_quiet, muffles && written.len() == 1);
        let was_guarded = self.is_guarded;
        self.is_guarded |= !self.is_quiet;
        let value = self.eval(body, env);
        (self.is_quiet, self.is_guarded) = (was_quiet, was_guarded);
        value
    }
}
