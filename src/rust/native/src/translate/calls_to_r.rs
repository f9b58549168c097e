//! Leaves to R the innermost call of the user's code that has no native form, and whose arguments
//! are constants or numbers. The call is tried at the start, for the shape of its value.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::calls::{Given, Written};
use super::constants::check_length;
use super::scope::Env;
use super::value::{Data, Kind, Numbers, UNKNOWN, Value};
use super::{Flow, Reach, Translator};
use crate::differences::CallSite;
use crate::host::{Failure, Sort};
use crate::ir::{Op, Reg, Width};
use crate::limits::MOST_CALLS_TO_R;
use crate::outside::{Callee, Shared, Unanswered};

/// Keeps the input that it is given, and ends the run.
#[derive(Default)]
struct Recorder {
    input: OnceLock<Vec<f64>>,
}

impl Callee for Recorder {
    fn call(&self, input: &[f64], _: &mut [f64]) -> Result<(), Unanswered> {
        self.input.get_or_init(|| input.to_vec());
        Err(Unanswered::Unusual)
    }
}

/// The arguments of a call, with zeros in those that vary.
#[derive(Default)]
struct Template {
    given: Vec<Given>,
    /// For each of those: its place, its data, and where that lies in the call's input.
    places: Vec<usize>,
    parts: Vec<Data>,
    ranges: Vec<Range<usize>>,
}

impl Translator<'_> {
    /// The value of a call that was refused, if R can make it as the program runs.
    pub(super) fn leave_to_r(
        &mut self,
        function: &Value,
        written: &Written,
        env: Env,
    ) -> Flow<Option<Value>> {
        let is_fit = self.reach == Reach::Calls
            && self.calls_to_r < MOST_CALLS_TO_R
            && !self.scope.is_library(env)
            && !self.code.is_in_loop()
            && self.replays.is_empty();
        let (&Value::Foreign(function), true) = (function, is_fit) else { return Ok(None) };
        self.calls_to_r += 1;
        let given = self.evaluate_arguments(written, env)?;
        let Some(Template { given, places, parts, ranges }) = template(given) else {
            return Ok(None);
        };
        let input = self.concatenate(&parts)?;
        let input = self.operand(&input);
        let Some(at_start) = self.value_at_start(input) else { return Ok(None) };
        let list = self.host.base("list")?;
        let arguments = self.call_on_constants(list, &given)?;
        let arguments = self.export(&arguments)?;
        let Some((callee, value)) = self.host.callee(function, arguments, &places, &at_start)?
        else {
            return Ok(None);
        };
        let value = self.open(&Value::Foreign(value))?;
        let items = match &value {
            Value::List(list) => &list.items[..],
            other => std::slice::from_ref(other),
        };
        let mut numbers = Vec::new();
        for item in items {
            numbers.push(
                matches!(self.sort(item), Sort::Numbers(_))
                    .then(|| self.numbers(item))
                    .transpose()?,
            );
        }
        let length_of = |numbers: &Numbers| numbers.data.length().unwrap_or(0);
        let results = check_length(numbers.iter().flatten().map(|own| length_of(own)).sum())?;
        let most = (self.start.len() / self.options.parameters_per_call)
            .saturating_sub(self.code.differenced_calls());
        let site = match CallSite::plain(callee, results).survey(&at_start, &ranges, most) {
            Ok(Some(site)) if results > 0 => site,
            Err(Unanswered::Interrupted) => return Err(Failure::Interrupted.into()),
            Ok(_) | Err(Unanswered::Unusual) => return Ok(None),
        };
        let all = Data::Vector(self.emit_call(site, input), Some(results));
        let (mut parts, mut start) = (Vec::new(), 0);
        for own in numbers {
            let Some(own) = own else {
                parts.push(UNKNOWN);
                continue;
            };
            let offsets: Vec<u32> = (start..).take(length_of(&own)).collect();
            start += offsets.len() as u32;
            parts.push(Value::numbers(
                own.kind,
                self.gather(&all, &offsets)?,
                own.attributes.clone(),
            ));
        }
        Ok(match value {
            Value::List(list) => Some(Value::list(parts, list.attributes.clone())),
            _ => parts.pop(),
        })
    }

    fn emit_call(&mut self, site: CallSite, input: Reg) -> Reg {
        let result = self.code.register(Width::Vector(Some(site.results)));
        self.code.emit(Op::Call(Shared(site.into())), Some(result), vec![input]);
        result
    }

    /// What a register holds at the starting point, if the code so far gets here.
    fn value_at_start(&mut self, reg: Reg) -> Option<Vec<f64>> {
        let (recorder, mark) = (Arc::new(Recorder::default()), self.code.mark());
        self.emit_call(CallSite::plain(recorder.clone(), 1), reg);
        let program = self.code.so_far(self.pending_blocks());
        self.code.rewind(mark);
        self.pipeline.machine(program)?.defers_at(&self.start);
        recorder.input.get().cloned()
    }
}

/// `None` unless some arguments are plain doubles that vary, and the others are constant.
fn template(given: Vec<Given>) -> Option<Template> {
    let mut template = Template::default();
    for (place, mut argument) in given.into_iter().enumerate() {
        match argument.value.as_ref()? {
            constant if constant.is_constant() => {}
            Value::Numbers(numbers) => {
                let Numbers { kind, data, attributes, .. } = Numbers::clone(numbers);
                (kind == Kind::DOUBLE && attributes.is_constant() && !attributes.has("class"))
                    .then_some(())?;
                let (start, length) =
                    (template.ranges.last().map_or(0, |last| last.end), data.length()?);
                argument.value = Some(Value::numbers(
                    kind,
                    Data::Constant(vec![0.0; length].into()),
                    attributes,
                ));
                template.places.push(place);
                template.parts.push(data);
                template.ranges.push(start..start + length);
            }
            _ => return None,
        }
        template.given.push(argument);
    }
    template.ranges.last().is_some_and(|last| last.end > 0).then_some(template)
}
