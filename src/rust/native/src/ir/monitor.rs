//! Programs that take the input of an equation's derivatives, and give its switching functions.
//!
//! One has those of the time alone, which can be searched before a solve. The other has the rest.

use super::iterates::iterates;
use super::op::{Op, Reduction, Routine};
use super::optimise::remove_unused;
use super::program::{
    Derivatives, Instruction, Program, Reg, Region, Statement, Uses, Width, each_instruction,
    each_instruction_mut,
};
use super::state_dependence::{Role, StateDependence, certain_exit, without_exit};
use super::switches::{Switches, Threshold};
use crate::maths::Opcode;

/// The place in the code that gives one switching function, or a vector of them.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub threshold: Threshold,
    pub is_vector: bool,
}

pub struct Monitor {
    /// Its result lists each visit to a site: the values, their count if they are a vector, and the
    /// number of the site.
    pub program: Program,
    pub sites: Vec<Site>,
    /// The offsets in its input of the parameters that it reads.
    pub parameters: Vec<usize>,
    /// Whether each switching function moves one way for as long as none switches.
    pub is_monotone: bool,
    /// Whether none can switch while no state, and no parameter that it reads, is negative.
    pub is_positive: bool,
}

pub struct Monitors {
    pub of_time: Option<Monitor>,
    pub of_state: Option<Monitor>,
    /// Whether some derivative moves smoothly with the time.
    pub is_forced: bool,
}

pub fn monitors(derivatives: &Derivatives) -> Monitors {
    let Derivatives { program, time, state, .. } = derivatives;
    let moving = state.iter().copied().chain([*time]);
    let moves = program.reached_from(moving, |next, place| next.op.is_smooth_in(place));
    let dependence = StateDependence::of(derivatives);
    let iterates = iterates(program);
    let [of_time, of_state] = [true, false].map(|is_of_time| {
        let mut program = Program { body: Region::new(), ..program.clone() };
        let length = program.add_register(Width::Scalar, None);
        let (moves, dependence, iterates) = (&moves[..], &dependence, &iterates[..]);
        let (sites, watched) = Default::default();
        Writer {
            derivatives,
            moves,
            dependence,
            iterates,
            is_of_time,
            program,
            length,
            sites,
            watched,
        }
        .finish()
    });
    let forced = program.reached_from([*time], |next, place| next.op.is_smooth_in(place));
    Monitors { of_time, of_state, is_forced: program.results.iter().any(|reg| forced[reg.index()]) }
}

struct Writer<'a> {
    derivatives: &'a Derivatives,
    moves: &'a [bool],
    dependence: &'a StateDependence,
    iterates: &'a [bool],
    is_of_time: bool,
    program: Program,
    /// The variable that counts the numbers on the tape.
    length: Reg,
    sites: Vec<Site>,
    /// The register of each site.
    watched: Vec<Reg>,
}

fn push(reg: Reg) -> Statement {
    Statement::Do(Instruction { op: Op::Push, result: None, args: vec![reg], may_defer: false })
}

impl Writer<'_> {
    fn finish(mut self) -> Option<Monitor> {
        let zero = self.program.add_number(0.0);
        let mut body = vec![Statement::quiet(Op::Copy, self.length, vec![zero])];
        self.region(&self.derivatives.program.body, &mut body);
        if self.sites.is_empty() {
            return None;
        }
        // With its length on top, the whole tape comes off as one vector.
        let (all, pop) = self.program.add_result(Op::Pop, Vec::new(), Width::Vector(None), false);
        body.extend([push(self.length), pop]);
        each_instruction_mut(&mut body, &mut |instruction| {
            instruction.may_defer = matches!(instruction.op, Op::Defer(_));
        });
        (self.program.body, self.program.results) = (body, vec![all]);
        prune(&mut self.program);
        Some(Monitor {
            parameters: self.parameters_read(),
            is_monotone: self.is_monotone(),
            is_positive: self.is_positive(),
            program: self.program,
            sites: self.sites,
        })
    }

    fn region(&mut self, region: &[Statement], out: &mut Region) {
        for statement in region {
            let role = self.dependence.role(statement);
            match (statement, role) {
                (_, Role::Dropped | Role::BothArms) if self.is_of_time => {
                    let arms = statement.regions().filter(|_| role == Role::BothArms);
                    arms.for_each(|arm| self.region(without_exit(arm), out));
                    // What follows may read results that only another path computes.
                    out.extend(certain_exit(statement).cloned());
                }
                (Statement::Do(instruction), _) => self.instruction(instruction, role, out),
                _ => {
                    let mut copy = statement.clone();
                    for inner in copy.regions_mut() {
                        self.region(&std::mem::take(inner), inner);
                    }
                    out.push(copy);
                }
            }
        }
    }

    fn instruction(&mut self, instruction: &Instruction, role: Role, out: &mut Region) {
        let Self { moves, is_of_time, .. } = *self;
        let is_iterate = instruction.result.is_some_and(|reg| self.iterates[reg.index()]);
        let is_watched = (is_of_time || role == Role::Dropped) && !is_iterate;
        let mut found = match is_watched {
            true => Switches { program: &mut self.program, moves, is_of_time, code: out }
                .of(instruction),
            false => Vec::new(),
        };
        found.dedup();
        let (own, others): (Vec<_>, Vec<_>) =
            found.into_iter().partition(|&(reg, _)| Some(reg) == instruction.result);
        others.into_iter().for_each(|(reg, threshold)| self.record(reg, threshold, out));
        out.push(Statement::Do(instruction.clone()));
        own.into_iter().for_each(|(reg, threshold)| self.record(reg, threshold, out));
    }

    fn record(&mut self, reg: Reg, threshold: Threshold, out: &mut Region) {
        let is_vector = self.program.width(reg) != Width::Scalar;
        let site = self.program.add_number(self.sites.len() as f64);
        self.sites.push(Site { threshold, is_vector });
        self.watched.push(reg);
        out.extend([push(reg), push(site)]);
        let two = self.program.add_number(2.0);
        self.lengthen(two, out);
        if is_vector {
            let op = Op::Reduce(Reduction::Length);
            let (count, statement) = self.program.add_result(op, vec![reg], Width::Scalar, false);
            out.push(statement);
            self.lengthen(count, out);
        }
    }

    fn lengthen(&mut self, by: Reg, out: &mut Region) {
        let (op, args) = (Op::Elementwise(Opcode::Add.into()), vec![self.length, by]);
        let (sum, statement) = self.program.add_result(op, args, Width::Scalar, false);
        out.extend([statement, Statement::quiet(Op::Copy, self.length, vec![sum])]);
    }

    fn parameters_read(&self) -> Vec<usize> {
        let (uses, parameters) = (self.program.uses(), &self.derivatives.parameters);
        let total: usize = parameters.iter().map(|&(_, length)| length).sum();
        let (mut offset, mut read) = (self.program.input_length() - total, Vec::new());
        for &(reg, length) in parameters {
            read.extend((offset..offset + length).filter(|_| uses[reg.index()].reads > 0));
            offset += length;
        }
        read
    }

    /// An element-wise function of one moving argument turns only where that is watched.
    fn is_monotone(&self) -> bool {
        let is_smooth = |next: &Instruction, place| next.op.is_smooth_in(place);
        let moves = self.program.reached_from([self.derivatives.time], is_smooth);
        let mut holds = true;
        each_instruction(&self.program.body, |Instruction { op, args, .. }| {
            let most = match op {
                Op::Concatenate => usize::MAX,
                Op::Reduce(Reduction::Length) | Op::Routine(Routine::Interpolate { .. }) => 1,
                Op::Reduce(_) | Op::Routine(_) => 0,
                _ => 1,
            };
            holds &= args.iter().filter(|arg| moves[arg.index()]).count() <= most;
        });
        holds
    }

    /// As in a saturating rate, whose divisor is a sum of states and parameters.
    fn is_positive(&self) -> bool {
        let program = &self.program;
        let has_negative = |reg: &Reg| {
            program.constant(*reg).is_some_and(|values| values.iter().any(|&x| x < 0.0))
        };
        let mut unsure: Vec<Reg> =
            (0..program.registers.len() as u32).map(Reg).filter(has_negative).collect();
        unsure.push(self.derivatives.time);
        each_instruction(&program.body, |Instruction { op, result, .. }| {
            let keeps_sign = match op {
                Op::Elementwise(operation) => {
                    matches!(
                        operation.opcode,
                        Opcode::Plus
                            | Opcode::Add
                            | Opcode::Multiply
                            | Opcode::Divide
                            | Opcode::Power
                            | Opcode::Sqrt
                            | Opcode::Pmin
                            | Opcode::Pmax
                    )
                }
                Op::Routine(routine) => matches!(routine, Routine::Slice(_) | Routine::Gather(_)),
                Op::Reduce(reduction) => matches!(reduction, Reduction::Sum(_)),
                _ => matches!(op, Op::Load | Op::Total | Op::Concatenate | Op::Copy),
            };
            unsure.extend(result.filter(|_| !keeps_sign));
        });
        let is_unsure = program.reached_from(unsure, |_, _| true);
        let mut sites = self.sites.iter().zip(&self.watched);
        sites.all(|(site, reg)| site.threshold == Threshold::Zero && !is_unsure[reg.index()])
    }
}

/// Removes what no site needs, with the branches and loops that this leaves empty.
fn prune(program: &mut Program) {
    fn remove_empty(region: &mut Region, uses: &[Uses]) -> bool {
        let (count, mut is_changed) = (region.len(), false);
        region.retain_mut(|statement| {
            statement.regions_mut().for_each(|inner| is_changed |= remove_empty(inner, uses));
            matches!(statement, Statement::Do(_) | Statement::Leave(_))
                || statement.regions().any(|inner| !inner.is_empty())
                || statement.result().is_some_and(|counter| uses[counter.index()].reads > 0)
        });
        is_changed || region.len() < count
    }
    loop {
        remove_unused(program);
        let uses = program.uses();
        if !remove_empty(&mut program.body, &uses) {
            return;
        }
    }
}
