//! Builds a fused pass. What lives only within it gets a register for one block.

use super::Lowering;
use crate::ir::{AdjointRoutine, Op, Reg, Routine, Uses, Width};
use crate::machine::code::{Code, VectorCode};
use crate::machine::listing::Line;
use crate::machine::pass::{Elementwise, Location, Pass, PassStep};
use crate::machine::registers::Slot;
use crate::maths::Pattern;

impl Lowering<'_> {
    pub(super) fn pass(&mut self, width: Width, lines: &[&Line]) {
        let length = match width {
            Width::Vector(Some(length)) => Ok(length),
            _ => {
                let is_vector = |reg: &&Reg| self.listing.width(**reg) != Width::Scalar;
                let vector = lines[0].args.iter().find(is_vector).expect("a pass reads a vector");
                Err(self.operand(*vector))
            }
        };
        let reads_in = |lines: &[&Line], reg: Reg| {
            lines.iter().flat_map(|line| line.reads()).filter(|&read| read == reg).count() as u32
        };
        // The results that live only within the pass, each in a shared block register.
        let mut held: Vec<(Reg, Slot)> = Vec::new();
        let mut steps = Vec::new();
        for (place, line) in lines.iter().enumerate() {
            self.cost = self.cost.saturating_add(line.cost);
            let reg = line.result.expect("a step has a result");
            let mut locate = |&reg: &Reg| match held.iter().find(|(holder, _)| *holder == reg) {
                Some(&(_, slot)) => Location::Vector { slot, is_block: true },
                None => self.operand(reg).into(),
            };
            let args: Vec<Location> = line.args.iter().map(&mut locate).collect();
            let is_local = self.listing.width(reg) != Width::Scalar
                && self.uses[reg.index()] == Uses { reads: reads_in(lines, reg), writes: 1 };
            let result = if is_local {
                let slot = self.free_block(&held);
                held.push((reg, slot));
                Location::Vector { slot, is_block: true }
            } else {
                self.operand(reg).into()
            };
            let step = self.step(line, args, result, &mut steps);
            steps.push(step);
            held.retain(|&(reg, _)| reads_in(&lines[place + 1..], reg) > 0);
        }
        // Scatter-adds are left out, since threads do not share them.
        let shared = lines.iter().filter(|line| !line.updates()).map(|line| line.cost as usize);
        let work = length.map_or(steps.len(), |length| 4 * shared.sum::<usize>() / length.max(1));
        self.code.push(Code::Vector(Box::new(VectorCode::Pass(Pass::new(length, steps, work)))));
    }

    /// It may absorb the last of the `earlier` steps.
    fn step(
        &mut self,
        line: &Line,
        mut args: Vec<Location>,
        result: Location,
        earlier: &mut Vec<PassStep>,
    ) -> PassStep {
        match line.op() {
            Some(&Op::Elementwise(operation)) => {
                let (implementation, hoisted) = self.specialise(operation, &line.args);
                let checked = (line.may_defer && implementation.may_defer).then_some(args.len());
                args.extend(hoisted.into_iter().map(Location::from));
                PassStep::Elementwise(Elementwise { implementation, args, checked, result })
            }
            Some(Op::Routine(Routine::Gather(offsets))) => PassStep::Gather {
                pattern: Pattern::of(offsets),
                from: self.operand(line.args[0]),
                base: args[1].slot(),
                result,
            },
            Some(Op::Routine(Routine::Adjoint(AdjointRoutine::Gather(offsets)))) => {
                PassStep::ScatterAdd {
                    pattern: Pattern::of(offsets),
                    values: args[0],
                    base: args[1].slot(),
                    scale: args[2].slot(),
                    target: result.slot(),
                }
            }
            _ => {
                let is_only_use = self.uses[line.args[0].index()] == Uses::ONCE;
                match earlier.pop() {
                    Some(PassStep::Elementwise(map)) if is_only_use && map.result == args[0] => {
                        PassStep::ElementwiseSum { total: result.slot(), map }
                    }
                    last => {
                        earlier.extend(last);
                        PassStep::Sum { total: result.slot(), of: args[0] }
                    }
                }
            }
        }
    }

    fn free_block(&mut self, held: &[(Reg, Slot)]) -> Slot {
        let is_free = |slot: &Slot| held.iter().all(|(_, taken)| taken != slot);
        self.blocks.iter().copied().find(is_free).unwrap_or_else(|| {
            let slot = self.new_vector();
            self.blocks.push(slot);
            slot
        })
    }
}
