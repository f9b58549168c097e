//! Leaves to R the innermost call of the user's code that has no native form, and whose arguments
//! are constants, numbers or lists of those. It is tried at the start, for the form of its value.

use std::ops::Range;
use std::sync::Arc;

use super::constants::check_length;
use super::scope::Env;
use super::value::{Data, Kind, UNKNOWN, Value};
use super::{Exit, Flow, Refusal, Translator};
use crate::differences::{CallSite, Trial};
use crate::host::{Call, CallRequest, Object, Sort};
use crate::ir::{Op, Reg, Width};
use crate::limits::MOST_CALLS_TO_R;
use crate::outside::{Callee, Shared, Unanswered};

/// Stands for a call that is yet to be tried.
struct Untried;

impl Callee for Untried {
    fn call(&self, _: &[f64], _: &mut [f64]) -> Result<(), Unanswered> {
        Err(Unanswered::Unusual)
    }

    fn probe(&self, input: &[f64], out: &mut [f64]) -> Result<(), Unanswered> {
        self.call(input, out)
    }
}

/// The vectors among a call's arguments that vary.
#[derive(Default)]
struct Varying {
    /// For each: where it is in the arguments, its data, and where that lies in the call's input.
    paths: Vec<Vec<usize>>,
    parts: Vec<Data>,
    ranges: Vec<Range<usize>>,
}

impl Varying {
    fn length(&self) -> usize {
        self.ranges.last().map_or(0, |last| last.end)
    }

    /// Notes the vectors of a value that vary, and gives it with zeros in their place. `None` if
    /// anything else in it varies.
    fn take_from(&mut self, value: &Value, path: &[usize]) -> Option<Value> {
        if value.is_constant() {
            return Some(value.clone());
        }
        let attributes = value.attributes().filter(|own| own.is_constant())?.clone();
        match value {
            Value::Numbers(numbers) if numbers.kind == Kind::of(numbers.kind.lowest) => {
                let (start, length) = (self.length(), numbers.data.length()?);
                self.paths.push(path.to_vec());
                self.parts.push(numbers.data.clone());
                self.ranges.push(start..start + length);
                let zeros = Data::Constant(vec![0.0; length].into());
                Some(Value::numbers(numbers.kind, zeros, attributes))
            }
            Value::List(list) => {
                let item = |(place, item)| self.take_from(item, &[path, &[place]].concat());
                let items = list.items.iter().enumerate().map(item).collect::<Option<_>>()?;
                Some(Value::list(items, attributes))
            }
            _ => None,
        }
    }
}

impl Translator<'_> {
    /// The value of a call that was refused, if R can make it as the program runs; or else the
    /// `refusal` again.
    pub(super) fn leave_to_r(
        &mut self,
        function: &Value,
        call: &Call,
        env: Env,
        mut refusal: Box<Refusal>,
    ) -> Flow<Value> {
        let is_allowed = self.calls_to_r < MOST_CALLS_TO_R
            && !self.scope.is_library(env)
            && self.replays.is_empty()
            && self.changes_of_options()? == Some(0.0);
        let value = match *function {
            // Unrolling the loop gives each of its calls a site.
            Value::Foreign(_) if is_allowed && self.code.is_in_loop() => {
                refusal.is_final = false;
                None
            }
            Value::Foreign(function) if is_allowed => self.call_to_r(function, call, env)?,
            _ => None,
        };
        value.ok_or(Exit::Refused(refusal))
    }

    fn call_to_r(&mut self, function: Object, call: &Call, env: Env) -> Flow<Option<Value>> {
        self.calls_to_r += 1;
        let mark = self.code.mark();
        let mut given = self.evaluate_arguments(&call.arguments, env)?;
        let mut varying = Varying::default();
        for (place, argument) in given.iter_mut().enumerate() {
            argument.value =
                argument.value.as_ref().and_then(|own| varying.take_from(own, &[place]));
        }
        if varying.length() == 0 || given.iter().any(|argument| argument.value.is_none()) {
            return Ok(None);
        }
        let input = self.concatenate(&varying.parts)?;
        let input = self.operand(&input);
        let Some(at_start) = self.value_at_start(input) else { return Ok(None) };
        let list = self.host.base("list")?;
        let arguments = self.call_on_constants(list, &given)?;
        let request = CallRequest {
            function,
            source: call.source,
            home: self.scope.home(env),
            arguments: self.export(&arguments)?,
            paths: &varying.paths,
            input: at_start,
            locals: &self.scope.local_names(env),
            is_guarded: self.is_guarded,
            is_quiet: self.is_quiet,
            is_nested: self.code.calls_r_since(mark),
        };
        let Some((trial, form)) = self.host.try_call(request)? else { return Ok(None) };
        let results = check_length(trial.value.len())?;
        let numbers = Data::Vector(self.emit_call(trial, varying.ranges, input), Some(results));
        self.filled(&Value::Foreign(form), &numbers, &mut 0).map(Some)
    }

    /// A value of that `form` whose numbers are the `numbers` from `offset` on. Whatever else it
    /// holds may differ from call to call.
    fn filled(&mut self, form: &Value, numbers: &Data, offset: &mut u32) -> Flow<Value> {
        match (self.sort(form), self.open(form)?) {
            (Sort::Null, _) => Ok(Value::Null),
            (Sort::Numbers(_), Value::Numbers(own)) => {
                let offsets: Vec<u32> = (*offset..).take(self.known_length(&own.data)?).collect();
                *offset += offsets.len() as u32;
                Ok(Value::numbers(
                    own.kind,
                    self.gather(numbers, &offsets)?,
                    own.attributes.clone(),
                ))
            }
            (_, Value::List(list)) => self.within_list(|this| {
                let items = list.items.iter().map(|item| this.filled(item, numbers, offset));
                Ok(Value::list(items.collect::<Flow<_>>()?, list.attributes.clone()))
            }),
            // R has checked that these are the same at each call.
            (Sort::Text, _) => Ok(form.clone()),
            _ => Ok(UNKNOWN),
        }
    }

    fn emit_call(&mut self, trial: Trial, arguments: Vec<Range<usize>>, input: Reg) -> Reg {
        let site = CallSite::new(trial, arguments, self.pipeline.tuning.differences);
        let result = self.code.register(Width::Vector(Some(site.results())));
        self.code.emit(Op::Call(Shared(site.into())), Some(result), vec![input]);
        result
    }

    /// What a register holds at the starting point, if the code so far gets here.
    fn value_at_start(&mut self, reg: Reg) -> Option<Vec<f64>> {
        const UNTRIED: usize = usize::MAX;
        let (callee, (input, value)) = (Arc::new(Untried), Default::default());
        let mark = self.code.mark();
        self.emit_call(Trial { callee, number: UNTRIED, input, value }, Vec::new(), reg);
        let program = self.code.so_far(self.pending_blocks());
        self.code.rewind(mark);
        let mut machine = self.pipeline.machine(program)?;
        let tried =
            |site: &CallSite| (site.trial.number != UNTRIED).then(|| site.trial.value.clone());
        let (values, mut found): (Vec<_>, _) = (machine.call_sites().map(tried).collect(), None);
        let mut answer = |place: usize, input: &[f64], out: &mut [f64]| {
            found = values[place].is_none().then(|| input.to_vec());
            values[place]
                .as_ref()
                .map(|value| out.copy_from_slice(value))
                .ok_or(Unanswered::Unusual)
        };
        machine.evaluate_answering(&self.start, &mut answer, &mut || self.host.may_go_on());
        found
    }
}
