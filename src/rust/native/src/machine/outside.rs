//! The instructions that reach R. They run outside the loop over the code.

use super::evaluate::{Evaluation, Machine, Unfinished};
use super::registers::{Operand, Registers, Slot};
use crate::deferral::Deferral;
use crate::differences::CallSite;
use crate::host::Type;
use crate::ir::{Op, Program, each_instruction};
use crate::outside::{Counter, Shared, Unanswered};

/// Gives the value of a call in R's place, from the place of its site among
/// [`Machine::call_sites`] and its input.
pub type Answerer<'a> = &'a mut dyn FnMut(usize, &[f64], &mut [f64]) -> Result<(), Unanswered>;

impl From<Unanswered> for Unfinished {
    fn from(why: Unanswered) -> Self {
        match why {
            Unanswered::Unusual => Self::Deferred(Deferral::Beyond),
            Unanswered::Interrupted => Self::Interrupted,
        }
    }
}

/// The scalars that hold counters. One is read before the code runs, and written only once the
/// point has a value, so that R finds it unchanged at a point that is deferred.
#[derive(Default)]
pub struct Counters {
    pub reads: Vec<(Shared<dyn Counter>, Slot)>,
    pub writes: Vec<(Shared<dyn Counter>, Type, Slot)>,
}

impl Counters {
    #[inline(never)]
    pub fn read(&self, scalars: &mut [f64], asks_r: bool) -> Result<(), Unanswered> {
        self.reads.iter().try_for_each(|(counter, slot)| {
            let value = if asks_r { counter.read()? } else { counter.first() };
            scalars[*slot as usize] = value;
            Ok(())
        })
    }

    #[inline(never)]
    pub fn write(&self, scalars: &[f64]) -> Result<(), Unanswered> {
        self.writes
            .iter()
            .try_for_each(|(counter, kind, slot)| counter.write(scalars[*slot as usize], *kind))
    }
}

/// `Op::Call`, or `Op::CallAdjoint` if it has that one's three arguments.
#[derive(Debug)]
pub struct CallToR {
    pub site: Shared<CallSite>,
    pub result: Slot,
    pub args: Vec<Operand>,
}

impl CallToR {
    #[inline(never)]
    pub fn run(
        &self,
        Registers { files, .. }: &mut Registers,
        calls: &mut Calls,
        answerer: Option<&mut Answerer>,
    ) -> Result<(), Unanswered> {
        let mut out = std::mem::take(&mut files.vectors[self.result as usize]);
        let input = files.read(self.args[0]);
        let answer = if let [_, value, g] = self.args[..] {
            self.site.adjoint([input, files.read(value), files.read(g)], out.resize(input.len()))
        } else {
            let place = calls.sites.iter().position(|site| *site == self.site);
            let place = place.expect("each call of the program is listed");
            calls.made.push(place);
            match answerer {
                Some(answerer) => answerer(place, input, out.resize(self.site.results())),
                None => self.site.trial.callee.call(input, out.resize(self.site.results())),
            }
        };
        files.vectors[self.result as usize] = out;
        answer
    }
}

/// A program's calls to R. None is in a loop, so an evaluation makes each at most once.
#[derive(Clone, Default)]
pub struct Calls {
    sites: Vec<Shared<CallSite>>,
    /// The places of those that the last evaluation made, in order.
    pub made: Vec<usize>,
}

impl Calls {
    pub fn of(program: &Program) -> Self {
        let mut sites = Vec::new();
        each_instruction(&program.body, |instruction| {
            if let Op::Call(site) = &instruction.op {
                sites.push(site.clone());
            }
        });
        Self { sites, made: Vec::new() }
    }
}

impl Machine {
    /// Its calls to R, in the order of the code.
    pub fn call_sites(&self) -> impl ExactSizeIterator<Item = &CallSite> {
        self.calls.sites.iter().map(|site| &***site)
    }

    /// The places among those of the calls that the last evaluation made, in order.
    pub fn calls_made(&self) -> &[usize] {
        &self.calls.made
    }

    /// As [`Self::evaluate`], with `answerer` in place of each call to R. It touches no counter,
    /// and so needs nothing of R.
    pub fn evaluate_answering(
        &mut self,
        input: &[f64],
        mut answerer: Answerer,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Evaluation<'_> {
        match self.run_with(input, Some(&mut answerer), go_on) {
            Ok(()) => self.value(),
            Err(unfinished) => unfinished.into(),
        }
    }

    /// The value at the starting point, where each call has the value of its trial.
    pub fn evaluate_at_start(
        &mut self,
        start: &[f64],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Evaluation<'_> {
        let sites = self.calls.sites.clone();
        let mut as_tried = |place: usize, _: &[f64], out: &mut [f64]| {
            out.copy_from_slice(&sites[place].trial.value);
            Ok(())
        };
        self.evaluate_answering(start, &mut as_tried, go_on)
    }
}
