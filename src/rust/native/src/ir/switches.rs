//! Finds the times at which a derivative may jump or bend. A solver must end its steps there: it
//! could step over a pulse, and its estimate of the error is far too small across a jump.

use std::collections::HashMap;

use super::continuity::{Continuity, continuity};
use super::op::{Op, Reduction, Routine};
use super::program::{Derivatives, Instruction, Program, Reg, each_instruction};

const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];
/// Functions with a derivative almost everywhere, which may still switch something on or off.
const KINKED: [&str; 7] = ["abs", "pmin", "pmax", "remainder", "dunif", "dexp", "punif"];

#[derive(Debug, Default)]
pub struct Switches {
    pub times: Vec<f64>,
    /// Times that recur, as one of them and the period.
    pub cycles: Vec<(f64, f64)>,
    /// The parameters, by place, whose elements are such times.
    pub parameters: Vec<usize>,
    /// Whether there may be others in time, as for `sin(t) > 0`.
    pub has_unknown: bool,
    /// Whether the derivative may jump as the state moves.
    pub depends_on_state: bool,
}

/// `slope * t + offset`, perhaps modulo a number and then shifted.
#[derive(Clone, Copy)]
struct Clock {
    slope: f64,
    offset: f64,
    modulo: Option<(f64, f64)>,
}

impl Clock {
    /// The result of arithmetic on a clock and a constant.
    fn through(self, name: &str, is_first: bool, constant: f64) -> Option<Self> {
        let Self { slope, offset, modulo } = self;
        let (slope, offset, modulo) = match (name, is_first, modulo) {
            ("+", _, Some((period, shift))) => (slope, offset, Some((period, shift + constant))),
            (_, _, Some(_)) => return None,
            ("+", ..) => (slope, offset + constant, None),
            ("-", true, _) => (slope, offset - constant, None),
            ("-", false, _) => (-slope, constant - offset, None),
            ("*", ..) => (slope * constant, offset * constant, None),
            ("/", true, _) => (slope / constant, offset / constant, None),
            ("remainder", true, _) => (slope, offset, Some((constant, 0.0))),
            _ => return None,
        };
        (slope.is_normal() && offset.is_finite()).then_some(Self { slope, offset, modulo })
    }

    /// Notes when it reads `value`, and if there is a `step`, every multiple of that away.
    fn note(self, value: f64, step: Option<f64>, found: &mut Switches) -> Option<()> {
        let (period, shift) = self.modulo.unzip();
        let interval = step.or(period);
        // Steps must fit the period. Either stands for the other if that is absent.
        let [step, period] = [step, period].map(|own| own.or(interval).unwrap_or(1.0));
        (period % step == 0.0).then_some(())?;
        let time = (value - shift.unwrap_or(0.0) - self.offset) / self.slope;
        match interval {
            Some(step) if time.is_finite() => found.cycles.push((time, (step / self.slope).abs())),
            _ => found.times.push(time),
        }
        Some(())
    }
}

fn may_switch_in(instruction: &Instruction, place: usize) -> bool {
    match instruction.op {
        Op::Elementwise(operation) if operation.function.name.starts_with("is.") => false,
        Op::Elementwise(operation) if KINKED.contains(&operation.function.name) => true,
        Op::Reduce(Reduction::Min | Reduction::Max) => true,
        Op::Reduce(Reduction::Length) => false,
        Op::Routine(Routine::Interpolate { .. }) => place % 2 == 0,
        ref op => !op.is_smooth_in(place),
    }
}

fn name_of(op: &Op) -> &'static str {
    if let Op::Elementwise(operation) = op { operation.function.name } else { "" }
}

fn single(program: &Program, reg: Reg) -> Option<f64> {
    let &[value] = program.constant(reg)? else { return None };
    Some(value)
}

/// Notes when an instruction switches, as its argument at `place` follows `clock`, if that can be
/// told.
fn note_switches(
    Derivatives { program, time, parameters, .. }: &Derivatives,
    Instruction { op, args, .. }: &Instruction,
    (place, clock): (usize, Clock),
    found: &mut Switches,
) -> Option<()> {
    let edges = match (op, name_of(op), place) {
        (Op::Load | Op::Offset(_), ..) | (_, "floor" | "ceiling" | "trunc", _) => {
            return clock.note(0.0, Some(1.0), found);
        }
        (_, "round", _) if args.len() == 1 => return clock.note(0.5, Some(1.0), found),
        (_, "remainder" | "quotient", 0) => {
            return clock.note(0.0, Some(single(program, args[1])?), found);
        }
        (_, name, _) if COMPARISONS.contains(&name) || matches!(name, "pmin" | "pmax") => {
            args[1 - place]
        }
        (Op::Routine(Routine::Interpolate { .. }), _, 2) => args[0],
        (Op::Routine(Routine::Interval), _, 0) => args[1],
        _ => return None,
    };
    if let Some(values) = program.constant(edges) {
        return values.iter().try_for_each(|&value| clock.note(value, None, found));
    }
    let parameter = parameters.iter().position(|&(reg, _)| reg == edges && args[place] == *time)?;
    found.parameters.push(parameter);
    Some(())
}

pub fn switches(derivatives: &Derivatives) -> Switches {
    let Derivatives { ref program, time, ref state, .. } = *derivatives;
    let moves = program.reached_from([time], |next, place| next.op.is_smooth_in(place));
    let mut clocks = HashMap::from([(time, Clock { slope: 1.0, offset: 0.0, modulo: None })]);
    let depends_on_state = continuity(program, state.iter().copied()) == Continuity::Jumps;
    let mut found = Switches { depends_on_state, ..Switches::default() };
    each_instruction(&program.body, |instruction| {
        for (place, arg) in instruction.args.iter().enumerate() {
            let clock = clocks.get(arg).copied();
            if moves[arg.index()] && may_switch_in(instruction, place) {
                let noted = clock.and_then(|clock| {
                    note_switches(derivatives, instruction, (place, clock), &mut found)
                });
                found.has_unknown |= noted.is_none();
            }
            if let (Some(clock), &[a, b]) = (clock, &instruction.args[..]) {
                let other = single(program, if place == 0 { b } else { a });
                let next = other
                    .and_then(|other| clock.through(name_of(&instruction.op), place == 0, other));
                clocks.extend(instruction.result.zip(next));
            }
        }
    });
    found.times.sort_by(f64::total_cmp);
    found.times.dedup();
    found
}
