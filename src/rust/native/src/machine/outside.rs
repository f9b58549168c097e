//! The instructions that reach R. They run outside the loop over the code.

use super::evaluate::Unfinished;
use super::registers::{Operand, Registers, Slot};
use crate::deferral::Deferral;
use crate::differences::CallSite;
use crate::host::Type;
use crate::outside::{Counter, Shared, Unanswered};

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
    pub fn read(&self, scalars: &mut [f64]) -> Result<(), Unanswered> {
        self.reads.iter().try_for_each(|(counter, slot)| {
            counter.read().map(|value| scalars[*slot as usize] = value)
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
    pub fn run(&self, Registers { files, .. }: &mut Registers) -> Result<(), Unanswered> {
        let mut out = std::mem::take(&mut files.vectors[self.result as usize]);
        let input = files.read(self.args[0]);
        let answer = match self.args[..] {
            [_, value, g] => self
                .site
                .adjoint([input, files.read(value), files.read(g)], out.resize(input.len())),
            _ => self.site.callee.call(input, out.resize(self.site.results)),
        };
        files.vectors[self.result as usize] = out;
        answer
    }
}
