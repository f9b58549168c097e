//! The translator: a partial evaluator for R in which only the inputs vary. It follows R's own
//! rules, has R compute whatever is constant, and emits instructions for the rest.

mod assign;
mod builtins;
mod calls;
mod calls_to_r;
mod constants;
mod control;
mod counters;
mod data;
mod eval;
mod items;
mod known;
mod loops;
mod merge;
mod methods;
mod scope;
mod value;
mod variables;

use std::collections::HashMap;

pub use builtins::{SparseOptions, vocabulary};
use calls::Given;
use constants::check_length;
use control::Join;
pub use counters::CHANGES_OUTSIDE;
use counters::OuterCounter;
use scope::{Env, Scope};
use value::{Data, Kind, Value};
use variables::Replay;

use crate::host::{Failure, Host, Identity, Lookup, Name, Object, Sort};
use crate::ir::{Builder, Reg, gains_on_r};
use crate::limits::{DEEPEST_LIST, MOST_STEPS, MOST_STEPS_IN_ALL};
use crate::machine::{Evaluation, Machine};
use crate::maths::sparse::System;
use crate::outside::Shared;
use crate::pipeline::{Compiled, Pipeline};
use crate::tuning::options;

options! { TranslateOptions "translate" {
    /// Up to this length, arithmetic on a vector is quicker on its separate scalars.
    short_vector: usize = 8,
    /// Scalars that are only rearranged stay scalars up to this length.
    loose_vector: usize = 64,
    /// A matrix product with no more multiplications than this is done on scalars.
    small_product: usize = 32,
    /// Loops are unrolled while the product of their lengths is at most this.
    unrolled_turns: usize = 16,
    /// Each trial of a loop finds variables that change; a longer chain is left to unrolling.
    most_trials: usize = 24,

}}

/// What a program may ask of R as it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Nothing,
    /// It may read and write numbers outside the function, if they do not change its value.
    Counters,
    /// It may have counters, and draw random numbers from a key. R must then draw from that too.
    Draws,
    /// It may have counters, and make the calls that have no native form.
    Calls,
}

/// An argument of the function to translate, and its name.
pub type Argument = (Option<Name>, Object);

pub struct Translation {
    pub machine: Machine,
    /// A value with the result's type and attributes, if they are the same at every point.
    pub pattern: Option<Object>,
    /// How far its value may be from R's, relative to the larger of that value and 1.
    pub tolerance: f64,
    /// Whether it is quicker than R, for all its calls to R.
    pub gains_on_r: bool,
}

/// Allows for sums that cancel.
const TOLERANCE: f64 = 1e-9;
/// R's own builds differ by this much on the factor of a nearly singular matrix.
const RELAXED_TOLERANCE: f64 = 1e-6;
/// Two solvers at deSolve's usual tolerances, after a likelihood has magnified their errors.
const SOLVER_TOLERANCE: f64 = 2e-2;

/// Why a function stays in R.
#[derive(Debug)]
pub struct Refusal {
    /// Completes a sentence about the expression.
    pub problem: String,
    /// The calls around it that are not R's own or ours, innermost first, each with the environment
    /// that its function was made in.
    pub calls: Vec<[Object; 2]>,
    /// All the calls around it.
    failed: Vec<Object>,
    /// Whether a shim has put the problem in words for the user.
    is_explained: bool,
    /// Whether it would be refused with its loops unrolled too.
    is_final: bool,
}

/// How an evaluation ends without a value.
enum Exit {
    /// Control went elsewhere, and the place it went to knows.
    Gone,
    /// The only path goes straight to that join, with that value.
    Direct(usize, Value),
    Refused(Box<Refusal>),
}

const TOO_NESTED: &str = "has a list that is too large or too deeply nested";

type Flow<T> = Result<T, Exit>;

impl Refusal {
    fn new(problem: impl Into<String>, is_final: bool) -> Self {
        let (calls, failed) = Default::default();
        Self { problem: problem.into(), calls, failed, is_final, is_explained: false }
    }
}

/// Refuses something that is not known well enough; unrolling a loop may make it known.
fn refuse<T>(problem: impl Into<String>) -> Flow<T> {
    Err(Exit::Refused(Box::new(Refusal::new(problem, false))))
}

fn refuse_finally<T>(problem: impl Into<String>) -> Flow<T> {
    Err(Exit::Refused(Box::new(Refusal::new(problem, true))))
}

impl From<Failure> for Exit {
    fn from(failure: Failure) -> Self {
        Self::Refused(Box::new(Refusal::new(format!("could not be translated ({failure})"), true)))
    }
}

struct Translator<'a> {
    host: &'a mut dyn Host,
    pipeline: Pipeline<'a>,
    options: TranslateOptions,
    reach: Reach,
    counters: Vec<OuterCounter>,
    /// Those that this translation met too late.
    found_counters: Vec<OuterCounter>,
    /// How many it has tried.
    calls_to_r: usize,
    code: Builder,
    scope: Scope,
    /// The places that `return`, `break`, `next` and the arms of an `if` can go to.
    joins: Vec<Join>,
    replays: Vec<Replay>,
    opened: HashMap<Object, Value>,
    /// The elements of the vectors among those.
    opened_numbers: usize,
    lookups: HashMap<(Object, Name, Lookup), Option<Object>>,
    /// The keys of those, in the order that they were made.
    looked_up: Vec<(Object, Name, Lookup)>,
    identities: HashMap<Object, Identity>,
    /// While a refused call is tried as a constant: the calls around the cause of its refusal.
    just_refused: Vec<Object>,
    steps: usize,
    /// The steps, with those of the attempts that were given up.
    all_steps: usize,
    depth: usize,
    calls: usize,
    list_depth: usize,
    /// The product of the lengths of the loops that are being unrolled.
    unrolled: usize,
    style: LoopStyle,
    /// The input that the arguments hold now.
    start: Vec<f64>,
    input_elements: Vec<Reg>,
    effect_free: HashMap<Object, bool>,
    /// How each vector that may hold constants was put together.
    origins: HashMap<Reg, known::Origin>,
    /// Holds what is known of the state of the R session.
    session_frame: usize,
    /// The sparse matrices that have been analysed.
    systems: Vec<Shared<System>>,
    made_loop: bool,
    /// Whether `suppressWarnings()` is the innermost handler.
    is_quiet: bool,
    /// Whether there is any other handler, as of `try()`.
    is_guarded: bool,
}

/// Translates `function` into a program from its first argument, a double vector, to its numeric
/// value. The other arguments are constants. `flatten` is a function that is applied to the value.
pub fn translate(
    host: &mut dyn Host,
    function: Object,
    arguments: &[Argument],
    flatten: Option<Object>,
    pipeline: Pipeline,
    reach: Reach,
) -> Result<Translation, Refusal> {
    let (mut counters, mut at_assignment) = (Vec::new(), None);
    let mut first = None;
    for style in [LoopStyle::Split, LoopStyle::Plain, LoopStyle::Growing, LoopStyle::Unrolled] {
        let (translator, mut done) = loop {
            let mut translator = Translator::new(host, style, pipeline, reach, counters.clone());
            match translator.run(function, arguments, flatten) {
                Err(refusal) if !translator.found_counters.is_empty() => {
                    counters.append(&mut translator.found_counters);
                    at_assignment.get_or_insert(refusal);
                }
                // A counter turned out to be more than that. The first refusal says where it is.
                Err(refusal) if refusal.problem == CHANGES_OUTSIDE && refusal.calls.is_empty() => {
                    break (translator, Err(at_assignment.take().unwrap_or(refusal)));
                }
                done => break (translator, done),
            }
        };
        let is_settled = match &mut done {
            Ok(Translation { machine, .. }) => {
                let at_start = machine.evaluate_at_start(&translator.start, &mut || false);
                if !matches!(at_start, Evaluation::Deferred(_)) {
                    return done;
                }
                false
            }
            Err(refusal) => refusal.is_final,
        };
        let kept = first
            .take()
            .filter(|first: &Result<_, _>| first.is_ok() || done.is_err())
            .unwrap_or(done);
        if is_settled || (style == LoopStyle::Split && !translator.made_loop) {
            return kept;
        }
        first = Some(kept);
    }
    first.expect("there is a first style")
}

/// Ways to translate long loops, tried in order until a program does not defer at the start.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LoopStyle {
    /// As `Plain`, with all that can be done on whole vectors taken out of the loop.
    Split,
    /// `x[i] <- value` is taken to keep the length of `x`.
    Plain,
    /// It may lengthen `x`, whose length is then unknown.
    Growing,
    /// Slow to translate, but every length, name and index is known.
    Unrolled,
}

impl<'a> Translator<'a> {
    fn new(
        host: &'a mut dyn Host,
        style: LoopStyle,
        pipeline: Pipeline<'a>,
        reach: Reach,
        counters: Vec<OuterCounter>,
    ) -> Self {
        Self {
            host,
            pipeline,
            reach,
            counters,
            found_counters: Vec::new(),
            calls_to_r: 0,
            options: pipeline.tuning.translate,
            code: Builder::default(),
            scope: Scope::default(),
            joins: Vec::new(),
            replays: Vec::new(),
            opened: HashMap::new(),
            opened_numbers: 0,
            lookups: HashMap::new(),
            looked_up: Vec::new(),
            identities: HashMap::new(),
            just_refused: Vec::new(),
            steps: 0,
            all_steps: 0,
            depth: 0,
            calls: 0,
            list_depth: 0,
            unrolled: 1,
            style,
            start: Vec::new(),
            input_elements: Vec::new(),
            effect_free: HashMap::new(),
            origins: HashMap::new(),
            session_frame: 0,
            systems: Vec::new(),
            made_loop: false,
            is_quiet: false,
            is_guarded: false,
        }
    }

    fn run(
        &mut self,
        function: Object,
        arguments: &[Argument],
        flatten: Option<Object>,
    ) -> Result<Translation, Refusal> {
        self.program(function, arguments, flatten).map_err(|exit| match exit {
            Exit::Refused(refusal) => *refusal,
            _ => Refusal::new("never returns a value", true),
        })
    }

    fn program(
        &mut self,
        function: Object,
        arguments: &[Argument],
        flatten: Option<Object>,
    ) -> Flow<Translation> {
        let mut given = Vec::new();
        for (name, object) in arguments {
            let value = if given.is_empty() { self.input(*object)? } else { self.wrap(*object) };
            given.push(Given::named(name.clone(), value));
        }
        let global = self.call_base("globalenv", &[])?;
        let global = Env::Outer(self.export(&global)?);
        self.session_frame = self.scope.new_frame(global, true);
        self.read_counters();
        self.read_key();
        let mut value = self.call_with(&Value::Foreign(function), "", given, global)?;
        if let Some(flatten) = flatten.filter(|_| self.sort(&value) == Sort::List) {
            value =
                self.call_with(&Value::Foreign(flatten), "", vec![Given::new(value)], global)?;
        }
        self.require_options_restored()?;
        self.write_counters()?;
        let result = self.numbers(&value).or_else(|_| refuse("does not return numbers"))?;
        let results = vec![self.operand(&result.data)];
        let program = std::mem::take(&mut self.code).finish(results);
        let gains_on_r = gains_on_r(&program, &self.pipeline.tuning.cost);
        let Compiled { machine, is_relaxed } = self
            .pipeline
            .compile(program, self.style == LoopStyle::Split)
            .or_else(refuse_finally)?;
        let tolerance = match (machine.solves(), is_relaxed) {
            (true, _) => SOLVER_TOLERANCE,
            (false, true) => RELAXED_TOLERANCE,
            (false, false) => TOLERANCE,
        };
        let is_settled =
            result.kind.lowest == result.kind.highest && result.attributes.is_constant();
        let pattern = match result.data.length().filter(|_| is_settled) {
            Some(length) => {
                let zeros = Data::Constant(vec![0.0; length].into());
                Some(self.export(&Value::numbers(result.kind, zeros, result.attributes.clone()))?)
            }
            None => None,
        };
        Ok(Translation { machine, pattern, tolerance, gains_on_r })
    }

    /// A value with the length and attributes of `object`, whose numbers are the input.
    fn input(&mut self, object: Object) -> Flow<Value> {
        check_length(self.host.outline(object).length)?;
        self.start = self.host.numbers(object)?;
        self.code = Builder::new(self.start.len());
        let data = self.input_data(self.start.len())?;
        Ok(Value::numbers(Kind::DOUBLE, data, self.read_attributes(object)?))
    }

    /// Goes one level into a list of R's, which may be of any depth.
    fn within_list<T>(&mut self, walk: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        self.spend(1)?;
        self.list_depth += 1;
        let done =
            if self.list_depth > DEEPEST_LIST { refuse_finally(TOO_NESTED) } else { walk(self) };
        self.list_depth -= 1;
        done
    }

    fn spend(&mut self, steps: usize) -> Flow<()> {
        /// A few milliseconds of translation.
        const BETWEEN_CHECKS: usize = 1 << 14;
        let is_due = self.all_steps / BETWEEN_CHECKS != (self.all_steps + steps) / BETWEEN_CHECKS;
        self.steps += steps;
        self.all_steps += steps;
        if is_due && !self.host.may_go_on() {
            return Err(Failure::Interrupted.into());
        }
        if self.steps > MOST_STEPS || self.all_steps > MOST_STEPS_IN_ALL {
            return refuse_finally("makes the program too long to translate");
        }
        Ok(())
    }
}
